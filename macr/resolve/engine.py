"""Runs the branch and bound: under Python while the work is small, and compiled by numba once it is not.

Both give the same bits, so the switch never shows in a result. A small study never waits for numba,
which takes about half a second to load, and some seconds to compile on its first use after an install.
"""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from macr.resolve import active_set, tree
from macr.resolve.program import Program, Solution
from macr.units import Floats, Mask, SquareKm

SAVED_BYTES = 32 << 20
HERE = Path(__file__).parent

_work_left = 500_000 if any(HERE.glob("__pycache__/engine.*.nbi")) else 6_000_000
"""What this process may still do under Python: about as long as loading the compiled code takes, or making it."""


@dataclass(frozen=True, eq=False)
class Outcome:
    solution: Solution | None
    bound: SquareKm
    """No plan of the tree that was searched costs less."""
    exhausted: bool
    work: int


class Engine:
    """The memory for searching one group's programs."""

    def __init__(self, aircraft: int, windows: int) -> None:
        slots = 2 + min(windows, 64, SAVED_BYTES // (32 * aircraft**2))
        self._state = active_set.new_active_set(aircraft, slots)
        self._tree = tree.new_tree(aircraft, windows, slots)
        self._guide = np.zeros((aircraft + 1, 2))
        self._everyone = np.arange(aircraft + 1) < aircraft
        self._free = np.zeros(aircraft + 1, bool)

    def search(
        self,
        program: Program,
        cutoff: SquareKm,
        budget: float,
        guide: Floats | None = None,
        free: Mask | bool = False,
    ) -> Outcome:
        """The cheapest plan under `cutoff`. With a guide, only the `free` aircraft may change sides."""
        if guide is not None:
            self._guide[:-1], self._free[:-1] = guide, free
        cutoff = min(cutoff, program.dearest)
        freed = self._everyone if guide is None else self._free
        cost, bound, work = _run(
            program, self._state, self._tree, self._guide, freed, float(cutoff), budget=int(budget)
        )
        solution = None
        if cost < np.inf:
            wedges = self._tree.best_wedges[: self._tree.count[1]]
            solution = Solution(program, self._tree.best_shift.copy(), wedges.copy(), float(cost))
        return Outcome(solution, float(bound), bound >= min(cost, cutoff), int(work))


def expect(work: float) -> None:
    """Announce that about this much work is coming, so that a large study is compiled from its start."""
    global _work_left
    if work > _work_left:
        _work_left = 0


def _run(*arguments: Any, budget: int) -> tuple[float, float, int]:
    global _work_left
    if _work_left > 0:
        allowed = min(budget, _work_left)
        result = tree.branch_and_bound(*arguments, allowed)  # type: ignore[call-arg]
        _work_left -= result[2]
        if allowed == budget or result[2] <= allowed:
            return result
    return compiled()(*arguments, budget)


@cache
def compiled() -> Callable[..., tuple[float, float, int]]:
    import numba
    from numba.extending import register_jitable

    for module in (active_set, tree):
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                # The loops allocate nothing, so they need no reference counts.
                register_jitable(_nrt=False, no_cfunc_wrapper=True, error_model="numpy")(function)

    # numba's cache watches only this file, and the values that a function closes over.
    inputs = ("active_set", "flight_limits", "program", "tree")
    sources = hashlib.sha256(b"".join((HERE / f"{name}.py").read_bytes() for name in inputs)).hexdigest()

    def entry(program: Any, state: Any, path: Any, guide: Any, free: Any, cutoff: float, budget: int) -> Any:
        _ = sources
        return tree.branch_and_bound(program, state, path, guide, free, cutoff, budget)

    try:
        return numba.njit(cache=True)(entry)
    except RuntimeError:  # there is no folder in which the cache could be written
        return numba.njit(entry)
