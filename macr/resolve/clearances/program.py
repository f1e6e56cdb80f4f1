"""The integer program: one option for each aircraft of a group, solved by HiGHS.

Two options have a grade: 0 if they leave their pair what it is owed, 1 if it is short of that, 2 if it is still in
conflict, and 3 if they may not be flown together. The program leaves the fewest pairs at grade 2, then the fewest at
grade 1, then moves the fewest aircraft, and then costs least.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from macr.common.units import Floats, Indices

Grades = NDArray[np.int8]
SHORT, IN_CONFLICT, FORBIDDEN = 1, 2, 3
NODES = 200
LINEAR = 4
"""The linear relaxation is tried on programs up to this many times as large as the largest that is solved whole."""


class Model(NamedTuple):
    cost: Sequence[Floats]
    """For each aircraft, that of each option. Option 0 is its old path."""
    alone: Sequence[Grades]
    """For each aircraft, the (options, neighbours) grades against those that stay as they are."""
    pairs: Mapping[tuple[int, int], Grades]


class Program(NamedTuple):
    """A variable for each listed option, then the slacks. Each row sums to at most 1, plus any slack of its own."""

    listed: list[Indices]
    objective: list[float]
    rows: list[Indices]
    """The first are one for each aircraft, and sum to exactly 1."""
    slacks: list[int | None]

    @property
    def size(self) -> int:
        return sum(map(len, self.rows))


def best_choice(model: Model, largest: int) -> tuple[list[int] | None, int]:
    """The proven best choice, or None if that takes too large a program or too many nodes; and the work done."""
    price, fines = _prices(model)
    program = _program(model, price, fines, _undominated(price, model.pairs))
    if program.size > LINEAR * largest:
        return None, 0
    found, proven, work = _highs(program, whole=program.size <= largest)
    return found if proven else None, work


def better_choice(model: Model, present: Sequence[int], largest: int) -> list[int]:
    """A choice that is no worse than the present one: the best among short lists that hold the present options."""
    price, fines = _prices(model)
    kept = _undominated(price, model.pairs)
    # Half of a list are the best answers to the others' present options, and half those that clash with the fewest.
    answer, clashes = [own.copy() for own in price], [np.zeros(len(own)) for own in price]
    for (i, j), grades in model.pairs.items():
        for own, other, matrix in ((i, j, grades), (j, i, grades.T)):
            answer[own] += np.minimum(fines, 2 * fines[IN_CONFLICT])[matrix[:, present[other]]]
            clashes[own] += (matrix[:, kept[other]] > 0).mean(axis=1)
    program, most = _program(model, price, fines, kept), 16
    while program.size > largest and most > 1:
        lists = [
            np.unique(np.r_[now, own[0], own[np.argsort(a[own])[: most // 2]], own[np.argsort(c[own])[: most // 2]]])
            for own, now, a, c in zip(kept, present, answer, clashes, strict=True)
        ]
        program, most = _program(model, price, fines, lists), most * 2 // 3

    def total(choice: Sequence[int]) -> float:
        pairs = sum(fines[grades[choice[i], choice[j]]] for (i, j), grades in model.pairs.items())
        return pairs + sum(own[option] for own, option in zip(price, choice, strict=True))

    found, _, _ = _highs(program, whole=True)
    return list(present) if found is None or total(found) > total(present) - 1e-6 else found


def _prices(model: Model) -> tuple[list[Floats], Floats]:
    """The price of each option, and the fine for each grade. Each aim outweighs all that come after it."""
    moving = sum(own.max() for own in model.cost) + 1
    short = moving * (len(model.cost) + 1)
    in_conflict = short * (len(model.pairs) + sum(own.shape[1] for own in model.alone) + 1)
    fines = np.array([0, short, short + in_conflict, np.inf])
    prices = zip(model.cost, model.alone, strict=True)
    return [cost + moving * (np.arange(len(cost)) > 0) + fines[alone].sum(axis=1) for cost, alone in prices], fines


def _program(model: Model, price: Sequence[Floats], fines: Floats, listed: list[Indices]) -> Program:
    first = np.cumsum([0, *map(len, listed)])
    objective = [float(value) for own, places in zip(price, listed, strict=True) for value in own[places]]
    rows = [np.arange(first[i], first[i + 1]) for i in range(len(listed))]
    slacks: list[int | None] = [None] * len(rows)
    for (i, j), matrix in model.pairs.items():
        grades = matrix[np.ix_(listed[i], listed[j])]
        # Each grade that occurs gets rows, whose slack costs what it adds to the fine of the next lower one.
        levels = [level for level in (SHORT, IN_CONFLICT, FORBIDDEN) if (grades == level).any()]
        for lower, level in pairwise([0, *levels]):
            slack = None if level == FORBIDDEN else len(objective)
            objective += [] if slack is None else [fines[level] - fines[lower]]
            for own, other in _cliques(grades >= level):
                rows.append(np.concatenate([first[i] + own, first[j] + other]))
                slacks.append(slack)
    return Program(listed, objective, rows, slacks)


def _undominated(price: Sequence[Floats], pairs: Mapping[tuple[int, int], Grades]) -> list[Indices]:
    """Each aircraft's allowed options, cheapest first, but for those that a cheaper one beats against every other."""
    kept = [order[np.isfinite(own[order])] for own in price for order in [np.argsort(own.round(6), kind="stable")]]
    sides: list[list[tuple[int, Grades]]] = [[] for _ in price]
    for (i, j), matrix in pairs.items():
        sides[i].append((j, matrix))
        sides[j].append((i, matrix.T))
    for i in [*range(len(price))] * 2:
        if sides[i] and len(kept[i]) > 1:
            grades = np.hstack([matrix[kept[i]][:, kept[j]] for j, matrix in sides[i]])
            bad = np.hstack([grades >= level for level in (SHORT, IN_CONFLICT, FORBIDDEN)]).astype(np.float32)
            kept[i] = kept[i][~np.triu(bad @ (1 - bad).T == 0, 1).any(axis=0)]
    return kept


def _cliques(bad: NDArray[np.bool_]) -> list[tuple[Indices, Indices]]:
    """Sets of options of two aircraft that all clash, which cover every clash. At most one of a set may be chosen."""
    if len(bad) > bad.shape[1]:
        return [(own, other) for other, own in _cliques(bad.T)]
    patterns = {row.tobytes(): row for row in bad if row.any()}.values()
    return [(np.flatnonzero(bad[:, pattern].all(axis=1)), pattern.nonzero()[0]) for pattern in patterns]


def _highs(program: Program, *, whole: bool) -> tuple[list[int] | None, bool, int]:
    """A choice, whether it is proven, and the work done. Unless `whole`, only the linear relaxation is tried."""
    listed, objective, rows, slacks = program
    if len(rows) == len(listed):  # nothing clashes
        places = np.split(np.array(objective), np.cumsum([len(own) for own in listed]))
        return [int(own[price.round(6).argmin()]) for own, price in zip(listed, places, strict=False)], True, 0
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    eased = np.array([(row, slack) for row, slack in enumerate(slacks) if slack is not None], np.intp).reshape(-1, 2)
    row, column = np.arange(len(rows)).repeat(list(map(len, rows))), np.concatenate(rows)
    values = np.repeat([1.0, -1.0], [len(row), len(eased)])
    matrix = csc_array((values, (np.r_[row, eased[:, 0]], np.r_[column, eased[:, 1]])), (len(rows), len(objective)))
    constraints = LinearConstraint(matrix, np.where(np.arange(len(rows)) < len(listed), 1, -np.inf), 1)
    # The conflicts of most groups form a tree, whose relaxation is whole already and takes a fraction of the time.
    found, work = milp(objective, constraints=constraints, bounds=Bounds(0, 1)), len(values)
    if found.x is None or np.abs(found.x - found.x.round()).max() > 1e-7:
        if not whole:
            return None, False, work
        limits = {"node_limit": NODES, "mip_rel_gap": 0}
        found = milp(objective, constraints=constraints, bounds=Bounds(0, 1), integrality=1, options=limits)
        work *= 20 + (found.mip_node_count or 0)
    if found.x is None:
        return None, False, work
    chosen = (int(own[found.x[variables].argmax()]) for own, variables in zip(listed, rows, strict=False))
    return list(chosen), found.status == 0, work
