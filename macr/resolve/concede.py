"""A group whose pairs cannot all be cleared: clear as many as can be, and make none of the rest worse."""

from dataclasses import dataclass

import numpy as np

from macr.resolve.problem import Found, Problem
from macr.resolve.program import VIOLATION_KM, Group, Solution
from macr.resolve.sides import STEP_WORK
from macr.settings import Settings
from macr.units import Floats, Indices, Km

SMALL_GROUP = 8
PATIENCE = 10
"""How many budgets a group may spend on clearing pairs, which matters more than what they cost."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What has been found for a group at one separation."""

    problem: Problem
    found: Found
    solution: Solution
    conceded: bool
    """Whether some window is held to less than it is owed."""
    settled: bool
    """Whether more work would change nothing."""


def solve_group(
    group: Group,
    owed: Floats,
    standard: Km,
    settings: Settings,
    budget: float,
    before: Answer | None,
    guides: list[Floats],
) -> Answer:
    """Hold each window to what it is `owed`; failing that to `standard`; failing that to its straight distance."""
    if before is not None and not before.conceded:
        problem, found = before.problem, before.problem.solve(budget, before.found, guides)
    else:
        problem = Problem(group, owed, settings)
        found = problem.solve(budget, Found(), guides)
    if found.best is not None:
        return Answer(problem, found, found.best, conceded=False, settled=found.proven)

    if before is None:
        problem = Problem(group, np.minimum(owed, group.windows.distance), settings)
        found = problem.solve(budget, Found())
    else:
        problem, found = before.problem, before.found
    problem, found, certain = _clear_more(problem, found, owed, standard, settings, budget)
    if not found.proven:
        found = problem.solve(budget, found)
    assert found.best is not None, "straight flight keeps every straight distance"
    return Answer(problem, found, found.best, bool((problem.hold < owed).any()), certain and found.proven)


def _clear_more(
    problem: Problem, found: Found, owed: Floats, standard: Km, settings: Settings, budget: float
) -> tuple[Problem, Found, bool]:
    """Raise the short windows in batches, halving a batch that fails.

    Conflicts come first, and among them those nearest to either end of the horizon, which need both aircraft.
    """
    group, certain, allowance = problem.group, True, PATIENCE * budget
    failed = np.zeros(len(owed), bool)
    order = np.argsort(-np.abs(group.windows.time - group.horizon / 2).round(6), kind="stable")
    for goal in (np.minimum(owed, standard), owed):
        batches = [order[((problem.hold < goal - VIOLATION_KM) & ~failed)[order]]]
        while batches:
            rows = batches.pop()
            if not len(rows):
                continue
            if allowance <= 0:
                return problem, found, False
            hold = problem.hold.copy()
            hold[rows] = goal[rows]
            if (hold < owed).any() or len(group.aircraft) > SMALL_GROUP:
                trial = Problem(group, hold, settings)
                outcome = _attempt(trial, found, rows, budget)
                allowance -= trial.work
                if outcome.best is not None:
                    problem, found = trial, outcome
                    continue
                certain &= outcome.proven or settings.sides == "roundabout"
            if len(rows) > 1:
                batches += [rows[len(rows) // 2 :], rows[: len(rows) // 2]]
            else:
                failed[rows] = True
    return problem, found, certain


def _attempt(trial: Problem, near: Found, rows: Indices, budget: float) -> Found:
    n = len(trial.group.aircraft)
    assert near.best is not None
    if n <= SMALL_GROUP or near.best.cost == 0:
        return trial.solve(min(budget, 4 * STEP_WORK), Found())
    free = np.isin(np.arange(n), trial.group.ends[rows])
    return trial.repair(near.best, free, STEP_WORK)
