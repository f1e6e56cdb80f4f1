"""What one separation requires of each window, and how a plan for all the traffic stands against that."""

from dataclasses import dataclass

import numpy as np

from macr.common.units import SLACK_KM, Floats, Indices, Km, SquareKm
from macr.resolve.two_leg.windows import Reachable, hat
from macr.traffic.geometry import as_points, least_distance

PAD_KM = 1e-7
"""Plans aim this far past their separation, so that rounding leaves them on the safe side."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan for all the traffic, as the search measures it. The final ones are verified by other code."""

    turn_times: Floats
    shift: Floats
    distance: Floats
    """The least in each window; infinite where it is clearly more than the separation."""
    short: Indices
    """The windows that get less than they are owed."""
    merit: tuple[int, int, SquareKm]
    """Less is better: pairs left in conflict, pairs left short, cost."""


class Requirement:
    def __init__(self, traffic: Reachable, separation: Km) -> None:
        self.traffic, self.separation = traffic, separation
        straight, padded = traffic.windows.distance, np.minimum(separation + PAD_KM, traffic.ceiling)
        self._owed = np.minimum(separation, traffic.ceiling)
        self.violated = straight < self._owed - SLACK_KM
        """The windows that straight flight leaves short."""
        self.km = np.where(self.violated, padded, np.minimum(padded, straight))
        """The distance that the solvers aim at in each window."""

    def measure(self, turn_times: Floats, shift: Floats) -> Trial:
        windows, horizon, u = self.traffic.windows, self.traffic.scenario.horizon, as_points(shift)
        length = np.abs(u)
        (rows,) = (windows.distance - length[windows.i] - length[windows.j] < self.separation + PAD_KM).nonzero()
        w = windows[rows]
        own, other = turn_times[w.i], turn_times[w.j]
        times = np.array([w.first, np.minimum(own, other), np.maximum(own, other), w.last])
        times = np.minimum(np.maximum(times, w.first), w.last)
        bend = u[w.i] * hat(times, own, horizon) - u[w.j] * hat(times, other, horizon)
        distance = np.full(len(windows), np.inf)
        distance[rows] = least_distance(w.offset + w.rate * times + bend)
        (short,) = (distance < self._owed - SLACK_KM).nonzero()
        in_conflict = short[distance[short] < self.traffic.standard - SLACK_KM]
        merit = windows.pair_count(in_conflict), windows.pair_count(short), float(np.vdot(shift, shift))
        return Trial(turn_times, shift, distance, short, merit)

    def trust(self, turn_times: Floats, shift: Floats) -> Trial:
        """A plan in which one solver has held every window."""
        return Trial(turn_times, shift, self.km, np.empty(0, np.intp), (0, 0, float(np.vdot(shift, shift))))
