"""Straight traffic as the cone program sees it: for each pair within reach, one straight relative path."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from macr.common.units import Floats, Indices, Km, Mask, Minutes
from macr.plan import versions
from macr.safety.encounters import Encounters
from macr.scenario import Scenario
from macr.settings import Settings
from macr.traffic.geometry import Points, as_points, closest_approach
from macr.traffic.passes import neighbours, passes_of
from macr.traffic.ragged import run_starts


@dataclass(frozen=True, eq=False)
class Windows:
    """Spans of time in which aircraft i and j need horizontal separation. A pair may have several."""

    i: Indices
    j: Indices
    first: Floats
    last: Floats
    offset: Points
    """Position of i from j at time 0."""
    rate: Points
    """Velocity of i relative to j in straight flight."""
    distance: Floats
    """The least distance within the window in straight flight."""
    time: Floats
    """When that distance is reached."""

    @cached_property
    def motion(self) -> Floats:
        """(windows, 6) `first`, `last`, `offset` and `rate`, for the compiled loops."""
        offset, rate = self.offset, self.rate
        return np.array([self.first, self.last, offset.real, offset.imag, rate.real, rate.imag]).T.copy()

    @cached_property
    def ring(self) -> Indices:
        """(windows, 2) the next window of the same pair, round in a ring, and the pair's closest window."""
        ring = np.arange(len(self)).repeat(2).reshape(-1, 2)
        if self.first.any():  # or no pair has two
            rows = np.lexsort((self.distance, self.j, self.i))
            starts = run_starts(self.i[rows], self.j[rows])
            ring[rows, 1] = rows[starts][starts.cumsum() - 1]
            ring[rows, 0] = np.where(np.roll(starts, -1), ring[rows, 1], np.roll(rows, -1))
        return ring

    @cached_property
    def by_aircraft(self) -> tuple[Indices, Indices]:
        """Each window twice, once for each of its aircraft: those in rising order, and the rows, nearest first."""
        ends = np.concatenate([self.i, self.j])
        order = np.lexsort((np.tile(self.distance, 2), ends))
        return ends[order], order % len(self)

    def pair_count(self, rows: Indices) -> int:
        """To how many pairs these windows belong."""
        return len(np.unique(self.ring[rows, 1])) if len(rows) else 0

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Windows":
        return Windows(*(getattr(self, column.name)[rows] for column in fields(self)))


def make_windows(i: Indices, j: Indices, first: Floats, last: Floats, offset: Points, rate: Points) -> Windows:
    distance, share = closest_approach(offset + rate * first, rate * (last - first))
    return Windows(i, j, first, last, offset, rate, distance, first + (last - first) * share)


def hat(time: Floats, turn_time: Floats | Minutes, horizon: Minutes) -> Floats:
    """The share of its waypoint's shift that an aircraft has at a time: 0 at either end, 1 at the waypoint."""
    return np.minimum(time / turn_time, (horizon - time) / (horizon - turn_time))


@dataclass(frozen=True, eq=False)
class Reachable:
    """The windows in which a plan could bring a pair too close.

    Aircraft are numbered here by where they fly, so that the order of a file's rows changes no plan.
    """

    scenario: Scenario
    order: Indices
    """The place of each in the scenario."""
    standard: Km
    windows: Windows
    ceiling: Floats
    """The most that each window is asked for: the distance of its pair's end points, which cannot move.

    An unavoidable pair is asked only to pass no closer than it does with no plan.
    """
    conflicts: int
    """How many pairs are in an avoidable conflict."""

    @cached_property
    def fixed(self) -> Mask:
        return self.scenario.fixed[self.order]

    def pairs(self, rows: Indices) -> list[tuple[int, int]]:
        """The places in the scenario of each of these windows' aircraft, the lower first."""
        i, j = self.order[self.windows.i[rows]], self.order[self.windows.j[rows]]
        return list(zip(np.minimum(i, j).tolist(), np.maximum(i, j).tolist(), strict=True))


def reachable(scenario: Scenario, settings: Settings, reach: Floats) -> Reachable:
    """The windows in which the straight paths pass within reach[i] + reach[j]. Two fixed aircraft have none."""
    flights = versions(scenario)
    i, j = neighbours(flights, reach, settings.vertical, ~scenario.fixed)
    passes = passes_of(flights, i, j, settings.vertical, standard=settings.standard)
    encounters, (rows, last) = Encounters(scenario, settings, flights, passes), passes.windows()
    ceiling = np.where(encounters.unavoidable, encounters.distance[0], encounters.ceiling)[encounters.pair_of[rows]]

    order = np.lexsort((scenario.fixed, *scenario.altitude[:, [0, -1], 1].T, *scenario.end.T, *scenario.start.T))
    i, j = np.sort(np.argsort(order)[[passes.i[rows], passes.j[rows]],], axis=0)
    start, velocity, reach = as_points(scenario.start)[order], as_points(scenario.velocity)[order], reach[order]
    windows = make_windows(i, j, passes.first[rows], last, start[i] - start[j], velocity[i] - velocity[j])
    near = np.lexsort((j, i))
    near = near[(windows.distance < reach[i] + reach[j])[near]]
    return Reachable(scenario, order, settings.standard, windows[near], ceiling[near], int(encounters.avoidable.sum()))
