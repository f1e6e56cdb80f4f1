"""Splitting the traffic into groups that can be solved on their own."""

import numpy as np

from macr.common.limits import MAX_GROUP
from macr.common.units import Floats, Indices, Km, Mask, Minutes
from macr.resolve.two_leg.flight_limits import FlightLimits
from macr.resolve.two_leg.program import VIOLATION_KM, Group
from macr.resolve.two_leg.windows import Reachable, Windows
from macr.traffic.neighbours import components

Members = tuple[int, ...]
CROWD = 20
"""From this many aircraft, each in three conflicts or more on average, a group is crowded."""
MOST_TANGLED = 2e6
"""Conflicts times aircraft squared, which is what the tree's work for a first plan grows with."""


def make_group(windows: Windows, limits: FlightLimits, horizon: Minutes, aircraft: Indices, rows: Indices) -> Group:
    """The group of these aircraft, in rising order, with these rows of windows. No other aircraft may move."""
    windows = windows[rows]
    ends = np.array([windows.i, windows.j]).T.copy()
    place = np.searchsorted(aircraft, ends)
    place[aircraft[place % len(aircraft)] != ends] = len(aircraft)
    return Group(aircraft, rows, windows, place, limits[aircraft], horizon)


def _conflicts(group: Group, required_km: Floats) -> int:
    return int((group.windows.distance < required_km - VIOLATION_KM).sum())


def is_crowded(group: Group, required_km: Floats) -> bool:
    return len(group.aircraft) >= CROWD and 2 * _conflicts(group, required_km) >= 3 * len(group.aircraft)


def is_tangled(group: Group, required_km: Floats) -> bool:
    """Whether a group is too large for the tree to choose which pairs to relax. It may still clear them all."""
    n = len(group.aircraft)
    return n > MAX_GROUP or (n > CROWD and _conflicts(group, required_km) * n**2 > MOST_TANGLED)


class Grouping:
    """Finds groups, and builds each only once."""

    def __init__(self, traffic: Reachable, limits: FlightLimits) -> None:
        self._traffic, self.limits, self._built = traffic, limits, dict[Members, Group]()
        self._last: tuple[bytes, list[Group]] = b"", []
        fixed, windows = traffic.fixed, traffic.windows
        self._mover = np.where(fixed[windows.i], windows.j, windows.i)
        self._partner = np.where(fixed[windows.i] | fixed[windows.j], self._mover, windows.j)
        self._by_mover = np.argsort(self._mover, kind="stable")
        self._bounds = np.searchsorted(self._mover[self._by_mover], np.arange(len(fixed) + 1))

    def groups(self, links: Mask) -> list[Group]:
        """The groups that these windows join. A fixed aircraft joins nothing, as no plan depends on it."""
        key, (last_key, groups) = links.tobytes(), self._last
        if key != last_key:  # neighbouring separations often have the same links
            sets = components(zip(self._mover[links].tolist(), self._partner[links].tolist(), strict=True))
            groups = [self._built.get(members) or self._build(members) for members in sets]
            self._last = key, groups
        return groups

    def with_bystanders(self, links: Mask, within: Km) -> Mask:
        """Also link each aircraft that has no link to its nearest neighbour that has one, if that is near.

        Such an aircraft is often drawn in later, and then its whole group would be solved again.
        """
        linked = np.zeros(len(self._traffic.scenario), bool)
        linked[self._mover[links]] = linked[self._partner[links]] = True
        distance = self._traffic.windows.distance
        (rows,) = ((linked[self._mover] != linked[self._partner]) & (distance < within)).nonzero()
        if not len(rows):
            return links
        rows = rows[np.argsort(distance[rows], kind="stable")]
        bystander = np.where(linked[self._mover[rows]], self._partner[rows], self._mover[rows])
        links = links.copy()
        links[list(dict(zip(bystander[::-1].tolist(), rows[::-1].tolist(), strict=True)).values())] = True
        return links

    def _build(self, members: Members) -> Group:
        aircraft = np.array(members)
        rows = np.concatenate([self._by_mover[self._bounds[a] : self._bounds[a + 1]] for a in members])
        partner = self._partner[rows]
        rows = rows[aircraft[np.searchsorted(aircraft, partner) % len(aircraft)] == partner]
        windows, horizon = self._traffic.windows, self._traffic.scenario.horizon
        rows = rows[np.argsort(windows.distance[rows], kind="stable")]
        return self._built.setdefault(members, make_group(windows, self.limits, horizon, aircraft, rows))
