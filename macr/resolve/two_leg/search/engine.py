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

from macr.common.units import Floats, Indices, Mask, SquareKm
from macr.resolve.two_leg.program import Program, Solution
from macr.resolve.two_leg.search import active_set, tree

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

    def __init__(self, aircraft: int, bounds: Indices) -> None:
        windows = len(bounds) - 1
        slots = 2 + min(windows, 64, SAVED_BYTES // (32 * aircraft**2))
        self._state = active_set.new_active_set(aircraft, slots)
        self._tree = tree.new_tree(aircraft, windows, int((bounds[1:] - bounds[:-1]).max()), slots)
        self._guide = tree.Guide(np.zeros((aircraft + 1, 2)), np.zeros(windows), np.zeros(aircraft + 1, bool))

    def search(
        self,
        program: Program,
        cutoff: SquareKm,
        budget: float,
        shift: Floats | None = None,
        fines: Floats | float = 0.0,
        free: Mask | bool = False,
        patience: float = 0,
    ) -> Outcome:
        """The cheapest plan under `cutoff`. Given `shift`, all but the `free` aircraft keep its sides and `fines`.

        It stops after about `budget` work, or after `patience` while it has found nothing.
        """
        guide = self._guide
        if shift is None:
            guide.free[:-1] = True
        else:
            guide.shift[:-1], guide.fines[:], guide.free[:-1] = shift, fines, free
        cost, bound, work = _run(
            program,
            self._state,
            self._tree,
            guide,
            float(cutoff),
            budgets=(int(budget), int(max(budget, patience))),
        )
        solution = None
        if cost < np.inf:
            wedges = self._tree.best_wedges[: self._tree.depth[1]]
            solution = Solution(program, self._tree.best_shift.copy(), wedges.copy(), float(cost))
        return Outcome(solution, float(bound), bound >= min(cost, cutoff), int(work))


def expect(work: float) -> None:
    """Announce that about this much work is coming, so that a large study is compiled from its start."""
    global _work_left
    if work > _work_left:
        _work_left = 0


def _run(*arguments: Any, budgets: tuple[int, int]) -> tuple[float, float, int]:
    global _work_left
    if _work_left > 0:
        allowed = _work_left
        result = tree.branch_and_bound(*arguments, *(min(budget, allowed) for budget in budgets))
        _work_left -= result[2]
        if result[2] <= allowed:
            return result
    return compiled()(*arguments, *budgets)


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
    inputs = ("active_set", "tree", "../flight_limits", "../program")
    sources = hashlib.sha256(b"".join((HERE / f"{name}.py").read_bytes() for name in inputs)).hexdigest()

    def entry(program: Any, state: Any, path: Any, guide: Any, cutoff: float, budget: int, patience: int) -> Any:
        _ = sources
        return tree.branch_and_bound(program, state, path, guide, cutoff, budget, patience)

    try:
        return numba.njit(cache=True)(entry)
    except RuntimeError:  # there is no folder in which the cache could be written
        return numba.njit(entry)
