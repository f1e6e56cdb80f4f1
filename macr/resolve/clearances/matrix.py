"""Every option of every aircraft, and how close those of two aircraft pass, as far as that has been worked out."""

from collections.abc import Iterable, Mapping

import numpy as np

from macr.common.units import Floats, Indices, Km, Mask, Minutes
from macr.resolve.clearances.menu import Option, unchanged
from macr.scenario import ROOM_FT, ROOM_KM, Scenario
from macr.settings import Settings
from macr.traffic.passes import for_minimum, least_distances, neighbours
from macr.traffic.paths import Paths, Versions, greatest_distance

Link = tuple[int, int]
AROUND_MIN = 3.0
"""A first look at two aircraft's options covers only this long before and after the instant at which they met."""


class Matrix:
    """Option 0 of an aircraft is its old path. A distance that has not been worked out is infinite."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        self.scenario, self.settings = scenario, settings
        self.options: dict[int, list[Option]] = {}
        self.cost: dict[int, Floats] = {}
        self.known: dict[Link, Floats] = {}
        """For aircraft i < j, the (options of i, options of j) distances."""
        self.partners: dict[int, list[int]] = {}
        """The aircraft with which each has a matrix."""
        self.widened: set[int] = set()
        """The aircraft that have been given the wider menu."""
        self._looks: dict[Link, int] = {}
        self._paths, self._flown = for_minimum(scenario.paths, settings.vertical), np.arange(len(scenario))[None]
        self.pairs = np.empty((2, 0), np.intp)
        """The pairs that any two options could bring near."""

    def size(self, aircraft: int) -> int:
        return len(self.options[aircraft]) if aircraft in self.options else 1

    def add(self, more: Mapping[int, Iterable[Option]]) -> list[int]:
        """Put these options on the menus, with their paths and costs. Returns the aircraft that gained any."""
        gained, rows, sizes = dict[int, int](), [self._paths.rows], [np.diff(self._paths.bounds)]
        for aircraft, offered in more.items():
            if new := self._admit(aircraft, list(offered)):
                # One aircraft at a time, since the work on a path takes several times the memory of its rows.
                paths = Paths.of([self.scenario.paths[aircraft], *(option.path() for option in new)])
                each = np.arange(1, len(paths))
                km = greatest_distance(paths, each, np.zeros_like(each), self.settings.standard / 1000)
                self.cost[aircraft], gained[aircraft] = np.append(self.cost[aircraft], km**2), len(new)
                paths = for_minimum(paths, self.settings.vertical)
                rows.append(paths.rows[paths.bounds[1] :])
                sizes.append(np.diff(paths.bounds[1:]))
        if not gained:
            return []
        number, n = len(self._paths), len(self.scenario)
        longer = max(max(map(self.size, gained)) - len(self._flown), 0)
        self._flown = np.vstack([self._flown, np.broadcast_to(np.arange(n), (longer, n))])
        for aircraft, count in gained.items():
            self._flown[self.size(aircraft) - count : self.size(aircraft), aircraft] = number + np.arange(count)
            number += count
        del self._paths  # or the old paths and the new would be held at once
        self._paths = Paths(np.concatenate(rows), np.append(0, np.concatenate(sizes).cumsum()))
        for (i, j), old in self.known.items():
            if old.shape != (self.size(i), self.size(j)):
                self.known[i, j] = np.full((self.size(i), self.size(j)), np.inf)
                self.known[i, j][: len(old), : old.shape[1]], self._looks[i, j] = old, 0
        reach, movable = np.full(n, max(self.settings.separations) / 2), np.isin(np.arange(n), list(self.options))
        self.pairs = np.array(neighbours(Versions(self._paths, self._flown), reach, self.settings.vertical, movable))
        return sorted(gained)

    def _admit(self, aircraft: int, offered: list[Option]) -> list[Option]:
        """Put these options on one menu, but for those that are there. Returns the new ones."""
        menu = self.options.setdefault(aircraft, [unchanged(self.scenario, aircraft)])
        self.cost.setdefault(aircraft, np.zeros(1))
        there, old = {_key(option) for option in menu}, len(menu)
        for option in self._within_room(aircraft, offered):
            if (key := _key(option)) not in there:
                there.add(key)
                menu.append(option)
        return menu[old:]

    def _within_room(self, aircraft: int, offered: list[Option]) -> list[Option]:
        """Where a crop has left traffic out, an option must keep to the room in which it left none out."""
        unknown_below = self.scenario.complete_above_ft + 2000
        if unknown_below == -np.inf or not offered:
            return offered
        paths, km_per_ft = Paths.of([self.scenario.paths[aircraft], *(o.path() for o in offered)]), ROOM_KM / ROOM_FT
        away = greatest_distance(paths, np.arange(1, len(paths)), np.zeros(len(offered), np.intp), km_per_ft)
        room = ROOM_KM - np.hypot(self.settings.standard, 1000 * km_per_ft)
        return [
            option for option, km in zip(offered, away, strict=True) if km <= room or option.lowest_ft >= unknown_below
        ]

    def between(self, i: int, j: int) -> Floats:
        return self.known[i, j] if i < j else self.known[j, i].T

    def passing(self, choice: Indices, among: Mask, within: Km) -> Iterable[tuple[int, int, Km, Minutes]]:
        """The pairs with any of these aircraft that the chosen options bring `within`: how near, and when."""
        i, j = self.pairs[:, among[self.pairs].any(axis=0)]
        a, b = self._flown[choice[i], i], self._flown[choice[j], j]
        km, time = least_distances(self._paths, a, b, self.settings.vertical)
        return zip(*(column[km < within].tolist() for column in (i, j, km, time)), strict=True)

    def learn(self, choice: Indices, meetings: Iterable[tuple[int, int, Minutes]]) -> None:
        """Work out more of the matrix of each pair whose chosen options meet at a time.

        The first look sets each chosen option against all of the other aircraft's. The second takes every two options,
        still near that time, and the third takes their whole paths.
        """
        cells, columns = [], []
        for i, j, time in meetings:
            looks = self._looks[i, j] = self._looks.get((i, j), 0) + 1
            if (i, j) not in self.known:
                self.known[i, j] = np.full((self.size(i), self.size(j)), np.inf)
                self.partners.setdefault(i, []).append(j)
                self.partners.setdefault(j, []).append(i)
            wanted = np.full(self.known[i, j].shape, looks > 1)
            wanted[choice[i]] = wanted[:, choice[j]] = True
            a, b = wanted.nonzero()
            around = AROUND_MIN if looks < 3 else 2 * self.scenario.horizon + AROUND_MIN
            cells.append((self.known[i, j], a, b))
            columns.append(
                (self._flown[a, i], self._flown[b, j], np.full(len(a), time - around), np.full(len(a), time + around))
            )
        if cells:
            own, other, begin, end = map(np.concatenate, zip(*columns, strict=True))
            km, _ = least_distances(self._paths, own, other, self.settings.vertical, (begin, end))
            for (matrix, a, b), part in zip(
                cells, np.split(km, np.cumsum([len(a) for _, a, _ in cells])[:-1]), strict=True
            ):
                matrix[a, b] = np.minimum(matrix[a, b], part)

    def whole(self, i: int, j: int) -> Floats:
        """The pair's matrix with nothing left out. It is not kept."""
        a, b = np.indices((self.size(i), self.size(j))).reshape(2, -1)
        km, _ = least_distances(self._paths, self._flown[a, i], self._flown[b, j], self.settings.vertical)
        return km.reshape(self.size(i), -1)


def _key(option: Option) -> tuple[object, ...]:
    return tuple(clearance[1:4] for clearance in option.clearances)
