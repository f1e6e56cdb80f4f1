"""What one separation asks of each window, and how a whole plan stands against that."""

from dataclasses import dataclass

import numpy as np

from macr.conflicts import Encounters, passes
from macr.criteria.cost import deviation_cost
from macr.geometry import least_distance
from macr.plan import Plan
from macr.units import SLACK_KM, Floats, Indices, Km, SquareKm

PAD_KM = 1e-7
"""Plans aim this far past their separation, so that rounding leaves them on the safe side."""


@dataclass(frozen=True, eq=False)
class Judged:
    plan: Plan
    distance: Floats
    """The least in each window; infinite where it is clearly more than the separation."""
    short: Indices
    """The windows that get less than they are owed."""
    merit: tuple[int, int, SquareKm]
    """Less is better: pairs left in conflict, pairs left short, cost."""


class Target:
    def __init__(self, encounters: Encounters, separation: Km) -> None:
        self.encounters, self.separation = encounters, separation
        straight, padded = encounters.windows.distance, np.minimum(separation + PAD_KM, encounters.ceiling)
        self._owed = np.minimum(separation, encounters.ceiling)
        self.violated = straight < self._owed - SLACK_KM
        """The windows that straight flight leaves short."""
        self.hold = np.where(self.violated, padded, np.minimum(padded, straight))
        """The distance that the solvers aim at in each window."""

    def judge(self, plan: Plan) -> Judged:
        (batch,) = passes(self.encounters.windows, [plan], self.separation + PAD_KM)
        distance = np.full(len(self.hold), np.inf)
        distance[batch.window] = least_distance(batch.path)
        short = np.flatnonzero(distance < self._owed - SLACK_KM)
        lost, pairs = short[distance[short] < self.encounters.standard - SLACK_KM], self.encounters.pairs
        return Judged(plan, distance, short, (len(pairs(lost)), len(pairs(short)), deviation_cost(plan)))

    def trust(self, plan: Plan) -> Judged:
        """A plan in which one solver has held every window. It is verified later, like all others."""
        return Judged(plan, self.hold, np.empty(0, np.intp), (0, 0, deviation_cost(plan)))
