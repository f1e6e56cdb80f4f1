"""Solving a group whose pairs may not all be clearable: clear as many as can be, and make none of the rest worse."""

from dataclasses import dataclass

import numpy as np

from macr.common.units import SLACK_KM, Floats, Km
from macr.resolve.two_leg.program import VIOLATION_KM, Group, Solution
from macr.resolve.two_leg.search.problem import Found, Hint, Problem
from macr.resolve.two_leg.wedges import Wedges, all_wedges
from macr.settings import Settings

CONFLICT_FINES = 10
"""A pair that is left in conflict counts as this many that are only short of a wider separation."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What has been found for a group at one separation."""

    problem: Problem
    found: Found
    solution: Solution

    @property
    def conceded(self) -> bool:
        """Whether some window gets less than it is owed."""
        return bool(self.solution.fines.any())


def solve_group(
    group: Group,
    owed: Floats,
    standard: Km,
    settings: Settings,
    budget: float,
    before: Answer | None,
    hints: list[Hint],
) -> Answer:
    """Hold each window to what it is `owed`; failing that to `standard`; failing that to its straight distance."""
    problem = Problem(group, owed, settings) if before is None else before.problem
    found = problem.solve(budget, Found() if before is None else before.found, hints)
    if found.best is None:
        problem = Problem(group, owed, settings, _concessions(group, owed, standard))
        found = problem.solve(budget, Found(), hints)
    assert found.best is not None, "straight flight keeps every straight distance"
    return Answer(problem, found, found.best)


def _concessions(group: Group, owed: Floats, standard: Km) -> Wedges:
    """Wedges that give a short window less, each for a fine that is more than any plan costs."""
    straight, fine = group.windows.distance, float(group.limits.dearest(np.array(group.horizon / 2))) + 1
    short, in_conflict = straight < owed - VIOLATION_KM, straight < standard - SLACK_KM
    partly, wholly = np.flatnonzero(short & in_conflict & (owed > standard)), np.flatnonzero(short)
    rows = np.concatenate([partly, wholly])
    hold = np.concatenate([np.full(len(partly), standard), np.where(straight > VIOLATION_KM, straight, 0)[wholly]])
    fines = fine * np.concatenate([np.ones(len(partly)), np.where(in_conflict[wholly], CONFLICT_FINES, 1)])
    wedges = all_wedges(group.windows[rows], hold, group.horizon)
    # A pair that is held to no distance at all is free, and one wedge says so.
    kept = (wedges.hold > 0) | np.isin(np.arange(len(wedges.hold)), wedges.bounds)
    return Wedges(rows[wedges.window][kept], wedges.normals[kept], wedges.hold[kept], fines[wedges.window][kept])
