"""What one separation asks of each window, and how a whole plan stands against that."""

from dataclasses import dataclass

import numpy as np

from macr.common.units import SLACK_KM, Floats, Indices, Km, SquareKm
from macr.plan import Plan
from macr.resolve.two_leg.windows import Reachable, hat
from macr.traffic.geometry import as_points, least_distance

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
    def __init__(self, traffic: Reachable, separation: Km) -> None:
        self.traffic, self.separation = traffic, separation
        straight, padded = traffic.windows.distance, np.minimum(separation + PAD_KM, traffic.ceiling)
        self._owed = np.minimum(separation, traffic.ceiling)
        self.violated = straight < self._owed - SLACK_KM
        """The windows that straight flight leaves short."""
        self.hold = np.where(self.violated, padded, np.minimum(padded, straight))
        """The distance that the solvers aim at in each window."""

    def judge(self, plan: Plan) -> Judged:
        """The search's own quick measure, by window. Its final plans are verified by other code."""
        windows, horizon = self.traffic.windows, plan.scenario.horizon
        shift, (turn_times, _) = as_points(plan.shift), plan.two_legs
        length = np.abs(shift)
        (rows,) = (windows.distance - length[windows.i] - length[windows.j] < self.separation + PAD_KM).nonzero()
        w = windows[rows]
        own, other = turn_times[w.i], turn_times[w.j]
        times = np.minimum(
            np.maximum([w.first, np.minimum(own, other), np.maximum(own, other), w.last], w.first), w.last
        )
        bend = shift[w.i] * hat(times, own, horizon) - shift[w.j] * hat(times, other, horizon)
        distance = np.full(len(windows), np.inf)
        distance[rows] = least_distance(w.offset + w.rate * times + bend)
        (short,) = (distance < self._owed - SLACK_KM).nonzero()
        in_conflict = short[distance[short] < self.traffic.standard - SLACK_KM]
        conflicts, unresolved = (len(part) and len(set(self.traffic.pairs(part))) for part in (in_conflict, short))
        return Judged(plan, distance, short, (conflicts, unresolved, _cost(plan)))

    def trust(self, plan: Plan) -> Judged:
        """A plan in which one solver has held every window. It is verified later, like all others."""
        return Judged(plan, self.hold, np.empty(0, np.intp), (0, 0, _cost(plan)))


def _cost(plan: Plan) -> SquareKm:
    return float(np.vdot(plan.shift, plan.shift))
