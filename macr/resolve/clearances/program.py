"""The integer program: one option for each aircraft of a group, solved by HiGHS.

Two options have a grade: 0 if they leave their pair what it is owed, 1 if it is short of that, 2 if it is still in
conflict, and 3 if they may not be flown together. The program leaves the fewest pairs at grade 2, then the fewest at
grade 1, then moves the fewest aircraft, and then costs least.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from macr.common.units import Floats, Indices

Grades = NDArray[np.int8]
SHORT, IN_CONFLICT, FORBIDDEN = 1, 2, 3


class Model(NamedTuple):
    cost: Sequence[Floats]
    """For each aircraft, that of each option. Option 0 is its old path."""
    alone: Sequence[Grades]
    """For each aircraft, the (options, neighbours) grades against those that stay as they are."""
    pairs: Mapping[tuple[int, int], Grades]


class Result(NamedTuple):
    choice: list[int] | None
    proven: bool
    work: int


def solve(model: Model, nodes: int) -> Result:
    """The best choice that a tree of so many nodes finds."""
    moving = sum(own.max() for own in model.cost) + 1
    short = moving * (len(model.cost) + 1)
    in_conflict = short * (len(model.pairs) + sum(own.shape[1] for own in model.alone) + 1)
    penalty = np.array([0, short, short + in_conflict, np.inf])
    price = [
        cost + moving * (np.arange(len(cost)) > 0) + penalty[alone].sum(axis=1)
        for cost, alone in zip(model.cost, model.alone, strict=True)
    ]
    kept = _undominated(price, model.pairs)
    if not model.pairs or all(len(own) == 1 for own in kept):
        return Result([int(own[0]) for own in kept], True, 0)

    first = np.cumsum([0, *map(len, kept)])
    objective = [float(value) for own, places in zip(price, kept, strict=True) for value in own[places]]
    rows = [np.arange(first[i], first[i + 1]) for i in range(len(kept))]
    slacks: list[int | None] = [None] * len(rows)
    for (i, j), matrix in model.pairs.items():
        grades = matrix[np.ix_(kept[i], kept[j])]
        for level, fine in ((FORBIDDEN, None), (IN_CONFLICT, in_conflict), (SHORT, short)):
            if not (grades == level).any() and not (level == SHORT and (grades == IN_CONFLICT).any()):
                continue
            slack = None if fine is None else len(objective)
            objective += [] if fine is None else [fine]
            for own, other in _cliques(grades >= level):
                rows.append(np.concatenate([first[i] + own, first[j] + other]))
                slacks.append(slack)
    found, proven, work = _highs(np.array(objective), rows, slacks, len(kept), nodes)
    if found is None:
        return Result(None, False, work)
    return Result([int(own[found[first[i] : first[i + 1]].argmax()]) for i, own in enumerate(kept)], proven, work)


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


def _highs(
    objective: Floats, rows: list[Indices], slacks: list[int | None], aircraft: int, nodes: int
) -> tuple[Floats | None, bool, int]:
    """The first rows sum to 1, one for each aircraft. Each other sums to at most 1, and its slack if it has one."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    eased = np.array([(row, slack) for row, slack in enumerate(slacks) if slack is not None], np.intp).reshape(-1, 2)
    row, column = np.arange(len(rows)).repeat(list(map(len, rows))), np.concatenate(rows)
    values = np.repeat([1.0, -1.0], [len(row), len(eased)])
    matrix = csc_array(
        (values, (np.append(row, eased[:, 0]), np.append(column, eased[:, 1]))), (len(rows), len(objective))
    )
    constraints = LinearConstraint(matrix, np.where(np.arange(len(rows)) < aircraft, 1, -np.inf), 1)
    # Most groups are trees, whose linear relaxation is whole already, and takes a fraction of the time.
    relaxed = milp(objective, constraints=constraints, bounds=Bounds(0, 1))
    if relaxed.x is not None and np.abs(relaxed.x - relaxed.x.round()).max() < 1e-7:
        return relaxed.x, True, len(values)
    limits = {"node_limit": nodes, "mip_rel_gap": 0}
    found = milp(objective, constraints=constraints, bounds=Bounds(0, 1), integrality=1, options=limits)
    return found.x, found.status == 0, len(values) * (20 + (found.mip_node_count or 0))
