"""Every option of every aircraft, with its path, its cost and its price; and how close any two of them pass."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from macr.common.units import Floats, Indices, Km, Mask, Minutes
from macr.criteria.price import prices
from macr.criteria.restriction import own_restrictions
from macr.resolve.clearances.aims import FOR_THE_PILOT, Aim
from macr.resolve.clearances.flight import ClearedFlight
from macr.resolve.clearances.pretence import BEYOND_MIN, Pretence, strict_minimum
from macr.safety.encounters import Encounters
from macr.safety.erring import ErringTraffic, level_orders
from macr.safety.flying_errors import FlyingErrors
from macr.safety.probability import ROUGH_TICKS, STEP, Spans, chances, near_spans, reach, with_lag
from macr.scenario import Scenario
from macr.settings import Settings
from macr.traffic.neighbours import NO_BOXES, boxes_around, merged, near_slabs, slab_minutes
from macr.traffic.passes import Passes, for_minimum, least_distances, minimum_ft, passes_of
from macr.traffic.paths import Paths, Versions, greatest_distance
from macr.traffic.ragged import blocks

MOST_AT_ONCE = 1_000_000
"""The most cells of one pair that are measured at once, times the rows that each compares."""
ROWS_AT_ONCE = 50_000
NEAR_ROWS = 20
"""About so many lie around one meeting."""
CALL_WORK = 20_000
INSTANT_WORK = 4
"""A check of any size, and one instant of a risk, count as so many rows."""


class Meeting(NamedTuple):
    """Two aircraft, i < j, at their closest."""

    i: int
    j: int
    km: Km
    time: Minutes
    risk: float = 0.0
    at_risk: tuple[Minutes, Minutes] = (np.inf, -np.inf)
    """From when until when their errors matter."""

    @property
    def cell(self) -> "Cells":
        return Cells(np.array(self.km), np.array(self.risk))


class Cells(NamedTuple):
    """(options of one aircraft, options of another) or any part of that."""

    km: Floats
    risk: Floats

    def part(self, where: Any) -> "Cells":
        return Cells(self.km[where], self.risk[where])


class Stock:
    """Option 0 of an aircraft is its old path. A *choice* gives the number of one option for each aircraft."""

    def __init__(self, scenario: Scenario, settings: Settings, aims: Sequence[Aim]) -> None:
        self.scenario = scenario
        self.settings = settings
        self.aims = aims
        self.tightest_bound = min((aim.pair_risk for aim in aims if aim.pair_risk is not None), default=None)
        self.options: dict[int, list[ClearedFlight]] = {}
        """The menu of each aircraft that has one."""
        self.free: set[int] = set()
        """Those that may choose. The others have only what they were cleared for elsewhere."""
        self.cost: dict[int, Floats] = {}
        """The cost of each of its options."""
        self.instructions: dict[int, Indices] = {}
        """How many each takes."""
        self.price: dict[int, Floats] = {}
        self.restriction: dict[int, Floats] = {}
        """Their prices in kg, and how much is blocked for their own pilots, if any aim asks."""
        self.work = 0
        """The rows and the instants that have been compared: it grows with the time taken, on any machine."""

        self._paths = for_minimum(scenario.paths, settings.vertical)
        """The old paths, and after them those of all other options."""
        self._path_of = np.arange(len(scenario))[None]
        """(options, aircraft) the number of the path. Past the end of a menu it is the old path."""
        self._boxes = NO_BOXES
        self._boxed = 0
        """The boxes are around so many of the paths."""
        self._may_meet = np.empty((2, 0), np.intp)
        self._may_meet_when: Floats = np.empty((2, 0))
        """The pairs that any two options could bring near, and between which times."""
        self._pretence = Pretence(Versions(self._paths, self._path_of), settings)
        self._erring = self._with_errors()
        self._risky_km = np.inf if self._erring is None else self._risky_within(self._erring)

    @property
    def _slab(self) -> Minutes:
        return slab_minutes(self.scenario.paths)

    def _with_errors(self) -> ErringTraffic | None:
        """All the paths as crews would fly them, if there is a bound to keep."""
        if self.tightest_bound is None:
            return None
        orders = {}
        for aircraft, menu in self.options.items():
            for number, option in zip(self._path_of[:, aircraft].tolist(), menu, strict=False):
                orders[number] = level_orders(option.clearances)
        return ErringTraffic(Versions(self._paths, self._path_of), orders, FlyingErrors.of(self.settings))

    def _risky_within(self, erring: ErringTraffic) -> Km:
        """Paths that stay this far apart keep every bound."""
        assert self.tightest_bound is not None
        return reach(erring, self.settings, deviations=max(-NormalDist().inv_cdf(self.tightest_bound), 0))

    def size(self, aircraft: int) -> int:
        """How many options an aircraft has."""
        return len(self.options[aircraft]) if aircraft in self.options else 1

    def chosen(self, choice: Indices) -> dict[int, ClearedFlight]:
        """The flights of the aircraft that move."""
        return {i: self.options[i][choice[i]] for i in np.flatnonzero(choice).tolist()}

    def add(self, offers: Mapping[int, Iterable[ClearedFlight]], before: Encounters) -> list[int]:
        """Let these aircraft choose, from these options too. Returns those that gained any."""
        newly_free = offers.keys() - self.free
        self.free |= newly_free
        gained = self._store(offers)
        if gained:
            self._score_new_options(gained, before)
        if gained or newly_free:  # one with no option must still be checked against what the others were cleared for
            self._find_pairs_within_reach(self.free)
        return sorted(gained)

    def hold(
        self, cleared: Sequence[Mapping[int, ClearedFlight]], *, against_each_other: bool = False
    ) -> list[Indices]:
        """Take in flights that have been decided, for each aim. Returns the choices in which they are flown."""
        moved = sorted({aircraft for flights in cleared for aircraft in flights})
        self._store({i: [flights[i] for flights in cleared if i in flights] for i in moved})
        if against_each_other:
            self._find_pairs_within_reach(moved)

        choices = [np.zeros(len(self.scenario), np.intp) for _ in cleared]
        for choice, flights in zip(choices, cleared, strict=True):
            for aircraft, flight in flights.items():
                choice[aircraft] = list(map(_orders, self.options[aircraft])).index(_orders(flight))
        return choices

    def _store(self, offers: Mapping[int, Iterable[ClearedFlight]]) -> dict[int, int]:
        """Put these options on the menus. Returns how many each aircraft gained."""
        new = {aircraft: self._admit(aircraft, offered) for aircraft, offered in offers.items()}
        gained = {aircraft: len(options) for aircraft, options in new.items() if options}
        if not gained:
            return gained

        rows = [self._paths.rows]
        lengths = [np.diff(self._paths.bounds)]
        flights = list(chain.from_iterable(new.values()))
        # A few at a time, since the work on a path takes several times the memory of its rows.
        for some in blocks(np.array([len(flight.track) + len(flight.profile) for flight in flights]), ROWS_AT_ONCE):
            paths = Paths.of([flight.path() for flight in flights[some]], self.scenario.plane)
            paths = for_minimum(paths, self.settings.vertical)
            rows.append(paths.rows)
            lengths.append(np.diff(paths.bounds))

        self._number_new_paths(gained)
        del self._paths, self._pretence, self._erring  # or the old paths and the new would be held at once
        all_rows = np.concatenate(rows)
        rows.clear()
        self._paths = Paths(all_rows, np.append(0, np.concatenate(lengths).cumsum()), self.scenario.plane)
        self._pretence = Pretence(Versions(self._paths, self._path_of), self.settings)
        self._erring = self._with_errors()
        return gained

    def _admit(self, aircraft: int, offered: Iterable[ClearedFlight]) -> list[ClearedFlight]:
        """Put these options on one menu, but for those that are there. Returns the new ones."""
        if aircraft not in self.options:
            self.options[aircraft] = [ClearedFlight.as_filed(self.scenario.paths[aircraft])]
            self.cost[aircraft] = np.zeros(1)
            self.price[aircraft] = np.zeros(1)
            self.restriction[aircraft] = np.zeros(1)
        menu = self.options[aircraft]
        on_the_menu = set(map(_orders, menu))

        new = []
        for option in offered:
            orders = _orders(option)
            if orders not in on_the_menu:
                on_the_menu.add(orders)
                new.append(option)
        menu += new
        self.instructions[aircraft] = np.array([len(option.clearances) for option in menu])
        return new

    def _number_new_paths(self, gained: Mapping[int, int]) -> None:
        """The last options of these aircraft, so many of each, get the next numbers in turn."""
        count = len(self.scenario)
        longest_menu = max(map(self.size, gained))
        more_rows = max(longest_menu - len(self._path_of), 0)
        self._path_of = np.vstack([self._path_of, np.broadcast_to(np.arange(count), (more_rows, count))])

        number = len(self._paths)
        for aircraft, new in gained.items():
            size = self.size(aircraft)
            self._path_of[size - new : size, aircraft] = number + np.arange(new)
            number += new

    def _score_new_options(self, gained: Mapping[int, int], before: Encounters) -> None:
        """They are the last paths, and are scored in one go, as each call of OpenAP is slow."""
        objectives = {aim.objective for aim in self.aims} - {None}
        counts = list(gained.values())
        aircraft = np.repeat(list(gained), counts)
        new = np.arange(len(self._paths) - len(aircraft), len(self._paths))

        def keep(scores: dict[int, Floats], values: Floats) -> None:
            for each, own in zip(gained, np.split(values, np.cumsum(counts)[:-1]), strict=True):
                scores[each] = np.append(scores[each], own)

        keep(self.cost, self._costs(aircraft, new))
        if objectives:
            keep(self.price, prices(self.scenario, self._paths, aircraft, aircraft, new, self.settings.cost_index))
        if FOR_THE_PILOT in objectives:
            keep(self.restriction, own_restrictions(before, self._paths, aircraft, new))

    def _costs(self, old: Indices, new: Indices) -> Floats:
        """The paper's cost of each new path: its greatest deviation from the old one, squared."""
        km_per_ft = self.settings.standard / 1000
        km = [greatest_distance(self._paths, new[some], old[some], km_per_ft) for some in self._in_blocks(new)]
        return np.hstack(km) ** 2

    def _find_pairs_within_reach(self, of: Iterable[int]) -> None:
        within = max(aim.separation for aim in self.aims)
        vertical = strict_minimum(self.settings)
        if self._erring is not None:
            within = self._risky_km = self._risky_within(self._erring)
            vertical = with_lag(self.settings.vertical)
        self._box_new_paths()
        everyone = np.arange(len(self.scenario))
        feet = float(minimum_ft(vertical, np.inf))
        boxes = self._boxes.widened(np.full(len(everyone), within / 2), feet, self.scenario.plane)
        self._may_meet, slabs = near_slabs(boxes, np.isin(everyone, list(of)))
        self._may_meet_when = slabs.astype(float) * self._slab

    def _box_new_paths(self) -> None:
        new = np.arange(self._boxed, len(self._paths))
        if not len(new):
            return
        flier = Versions(self._paths, self._path_of).aircraft
        boxes = [self._boxes]
        for some in self._in_blocks(new):
            flown_on = self._paths.take(new[some]).prolonged(BEYOND_MIN)
            boxes.append(boxes_around(flown_on, flier[new[some]], self._slab))
        self._boxes = merged(boxes)
        self._boxed = len(self._paths)

    def _in_blocks(self, paths: Indices) -> Iterator[slice]:
        return blocks(np.diff(self._paths.bounds)[paths], ROWS_AT_ONCE)

    def _distances(
        self, own: Indices, other: Indices, around: tuple[Floats, Floats] | None = None
    ) -> tuple[Floats, Floats]:
        """The least distance of each two paths, and its time. Two that only seem clear get less than any is owed."""
        km, time = least_distances(self._paths, own, other, self.settings.vertical, around)
        return self._pretence.barred(own, other, km), time

    def passes(self, choice: Indices, pairs: Iterable[tuple[int, int]], within: Km) -> Passes:
        """Those of the chosen options of these pairs, as far as they come so near."""
        i, j = np.array(sorted(pairs), np.intp).reshape(-1, 2).T
        flown = self._path_of[choice, np.arange(len(choice))]
        return passes_of(Versions(self._paths, flown[None]), i, j, self.settings.vertical, within)

    def meetings(self, choice: Indices, among: Mask, aim: Aim) -> list[Meeting]:
        """The pairs with any of these aircraft whose chosen options come inside the separation, or over the bound."""
        wanted = among[self._may_meet].any(axis=0)
        return self.meetings_of(choice, self._may_meet[:, wanted], self._may_meet_when[:, wanted], aim)

    def meetings_of(self, choice: Indices, pairs: Indices, when: Floats, aim: Aim) -> list[Meeting]:
        """The same among (2, pairs) aircraft, the lower first, between (2, pairs) times."""
        i, j = pairs
        own = self._path_of[choice[i], i]
        other = self._path_of[choice[j], j]
        self.work += CALL_WORK + int(np.diff(self._paths.bounds)[[own, other]].sum())
        if self._erring is None or aim.pair_risk is None:
            km, time = self._distances(own, other, (when[0], when[1]))
            meet = km < aim.separation
            return list(map(Meeting, *(column[meet].tolist() for column in (i, j, km, time))))

        spans = near_spans(self._erring, self.settings, own, other, self._risky_km, when)
        at_risk = np.column_stack([spans.first, spans.last])
        first, last = np.nan_to_num(at_risk.T, posinf=0, neginf=0)
        self.work += round(INSTANT_WORK * (last - first).sum() / STEP)
        km, time = self._distances(own, other, (first, last))
        risk = chances(self._erring, self.settings, spans).after_warning
        time = np.where(np.isinf(km), first, time)  # apart in level, when flown exactly
        meet = (km < aim.separation) | (risk > aim.pair_risk)
        columns = i, j, km, time, risk, at_risk
        return list(map(Meeting, *(column[meet].tolist() for column in columns)))

    def roughly(self, flown: Indices, aircraft: Indices, for_km: Floats, for_risk: Floats) -> Cells:
        """How (2, pairs) options of so many aircraft pass, between (2, pairs) times. No risk is overstated."""
        own, other = self._path_of[flown, aircraft]
        km, _ = self._distances(own, other, (for_km[0], for_km[1]))
        if self._erring is None:
            return Cells(km, np.zeros(len(km)))
        self.work += len(km) * INSTANT_WORK * ROUGH_TICKS
        return Cells(km, chances(self._erring, self.settings, Spans(own, other, *for_risk), roughly=True).after_warning)

    def rows_of(self, i: int, j: int) -> int:
        """About how many rows two whole options of a pair have."""
        return len(self._paths[i]) + len(self._paths[j]) + NEAR_ROWS

    def can_part(self, i: int, j: int, km: Km) -> bool | None:
        """Whether any two options of a pair pass so far apart. None if that would take too long to find out."""
        rng = np.random.default_rng(0)
        cells = rng.permutation(self.size(i) * self.size(j))
        affordable = cells[: MOST_AT_ONCE // self.rows_of(i, j)]
        for some in np.split(affordable, [100]):  # most pairs are parted by one of the first
            options_of_i, options_of_j = np.divmod(some, self.size(j))
            found, _ = self._distances(self._path_of[options_of_i, i], self._path_of[options_of_j, j])
            if (found >= km).any():
                return True
        return False if len(affordable) == len(cells) else None


def _orders(option: ClearedFlight) -> tuple[object, ...]:
    """Two options are the same if the crew is told the same, whichever traffic is named."""
    return tuple((given.time_min, given.kind, given.value) for given in option.clearances)
