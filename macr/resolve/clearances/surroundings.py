"""The traffic that a part must know. On a day of Europe that is about a third of all flights."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from macr.common.units import Indices, Km
from macr.resolve.clearances.division import Members
from macr.resolve.clearances.flight import ClearedFlight
from macr.resolve.clearances.pretence import BEYOND_MIN
from macr.traffic.neighbours import Boxes, boxes_around, merged, near_slabs, slab_minutes
from macr.traffic.paths import Paths

STRAYS_KM = 200.0
DELAYED_MIN = 10.0
"""Few clearances take an aircraft further from its old path, or delay it longer. Those that do are checked."""
ANY_LEVEL_FT = 1e6


class Surroundings:
    def __init__(self, paths: Paths, radius: Km) -> None:
        """Aircraft that stay further apart than the `radius` are nothing to each other."""
        self._paths = paths
        self._radius = radius
        self._slab = slab_minutes(paths)
        self._boxes = self._boxes_of(paths, np.arange(len(paths)), BEYOND_MIN)
        """Around each aircraft's old path, and any that it has been cleared for."""
        self._overlooked: defaultdict[int, set[int]] = defaultdict(set)

    def of(self, members: Members) -> Indices:
        """These aircraft, and all others that their options are likely to meet."""
        aircraft = np.array(members)
        boxes = self._boxes_of(self._paths.take(aircraft), aircraft, BEYOND_MIN + DELAYED_MIN)
        _, near = self._near(boxes, STRAYS_KM + self._radius)
        overlooked = [other for own in members for other in self._overlooked.get(own, ())]
        return np.unique(np.r_[aircraft, near, np.array(overlooked, np.intp)])

    def admit(self, plans: Sequence[Mapping[int, ClearedFlight]], known: Indices) -> set[int]:
        """Take in these flights. Returns the aircraft that may now meet one that is not `known`, and will know it."""
        flights = [(aircraft, flight) for plan in plans for aircraft, flight in plan.items()]
        if not flights:
            return set()
        paths = Paths.of([flight.path() for _, flight in flights], self._paths.plane)
        boxes = self._boxes_of(paths, np.array([aircraft for aircraft, _ in flights]), BEYOND_MIN)
        pairs = self._near(boxes, self._radius)
        self._boxes = merged([self._boxes, boxes])

        own, other = pairs[:, ~np.isin(pairs[1], known)].tolist()
        for aircraft, unknown in zip(own, other, strict=True):
            self._overlooked[aircraft].add(unknown)
        return set(own)

    def _boxes_of(self, paths: Paths, aircraft: Indices, flown_on: float) -> Boxes:
        return boxes_around(paths.prolonged(flown_on), aircraft, self._slab)

    def _near(self, boxes: Boxes, km: Km) -> Indices:
        """(2, pairs) the aircraft of one of these boxes, and any that may come so near it."""
        count = len(self._paths)
        is_asking = np.arange(2 * count) >= count  # these boxes go under numbers of their own
        both = merged([self._boxes, boxes._replace(aircraft=boxes.aircraft + count)])
        reach = np.where(is_asking, km, 0.0)
        (other, own), _ = near_slabs(both.widened(reach, ANY_LEVEL_FT, self._paths.plane), is_asking)
        return np.array([own - count, other])[:, other < count]
