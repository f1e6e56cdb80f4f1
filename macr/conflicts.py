"""Conflicts in straight flight, and the distances that pairs keep under a plan, in continuous time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from macr.geometry import Points, as_points, hat, least_distance
from macr.neighbours import Windows, find_windows
from macr.plan import Plan
from macr.scenario import Scenario
from macr.units import SLACK_KM, Floats, Indices, Km, Mask, Minutes

Pair = tuple[str, str]
BATCH_ROWS = 200_000


@dataclass(frozen=True)
class Conflict:
    """A pair that, flying straight, is inside the standard while under 1000 ft apart."""

    pair: Pair
    distance: Km
    time: Minutes


@dataclass(frozen=True)
class Shortfall:
    """A pair that is left short of its separation, and why."""

    pair: Pair
    reason: str


@dataclass(frozen=True, eq=False)
class Encounters:
    """The windows of the pairs that could come close, split by whether a plan can do anything for them."""

    scenario: Scenario
    standard: Km
    windows: Windows
    """All but those of the unavoidable pairs."""
    ceiling: Floats
    """For each of these, the most separation that any plan can give its pair, whose end points stay."""
    lost: Windows
    """The windows of the unavoidable pairs."""

    def pair(self, i: int, j: int) -> Pair:
        return self.scenario.ids[i], self.scenario.ids[j]

    def pairs(self, rows: Indices | Mask) -> list[Pair]:
        """The distinct pairs of these windows."""
        return list(dict.fromkeys(map(self.pair, self.windows.i[rows].tolist(), self.windows.j[rows].tolist())))

    @cached_property
    def avoidable(self) -> Mask:
        """The windows that hold an avoidable conflict."""
        return self.windows.distance < self.standard - SLACK_KM

    @property
    def in_conflict(self) -> Mask:
        """The aircraft that are in an avoidable conflict."""
        mask = np.zeros(len(self.scenario), bool)
        mask[self.windows.i[self.avoidable]] = mask[self.windows.j[self.avoidable]] = True
        return mask

    @property
    def conflicts(self) -> tuple[Conflict, ...]:
        """Every conflict, avoidable or not, in the order of the aircraft."""
        nearest: dict[tuple[int, int], tuple[Km, Minutes]] = {}
        for part in (self.windows[self.avoidable], self.lost):
            for i, j, *approach in zip(*(c.tolist() for c in (part.i, part.j, part.distance, part.time)), strict=True):
                nearest[i, j] = min(nearest.get((i, j), (np.inf, 0.0)), (approach[0], approach[1]))
        return tuple(Conflict(self.pair(*pair), *nearest[pair]) for pair in sorted(nearest))

    @property
    def unavoidable(self) -> tuple[Shortfall, ...]:
        lost = self.lost
        at_start, at_end = _end_distances(self.scenario, lost) < self.standard - SLACK_KM
        causes: dict[Pair, int] = {}
        for i, j, cause in zip(lost.i, lost.j, np.where(at_start, 0, np.where(at_end, 1, 2)), strict=True):
            causes[self.pair(i, j)] = min(causes.get(self.pair(i, j), 2), cause)
        return tuple(Shortfall(pair, _UNAVOIDABLE[cause]) for pair, cause in causes.items())


START_EARLIER = "start earlier (--at for recorded tracks, or other start points in the file)"
END_LATER = "end later (--horizon, or other end points in an encounter table)"
_UNAVOIDABLE = (
    f"in conflict at the start, before any manoeuvre can act: {START_EARLIER}",
    f"in conflict at the horizon's end, where each aircraft is back on its path: {END_LATER}",
    "both aircraft are fixed: free one of them (--fixed, or the file's own mark)",
)


def find_encounters(scenario: Scenario, standard: Km, reach: Floats, involving: Mask | None = None) -> Encounters:
    """The encounters of the pairs whose straight paths pass within reach[i] + reach[j] ≥ standard."""
    windows = find_windows(scenario, reach, involving)
    both_fixed = scenario.fixed[windows.i] & scenario.fixed[windows.j]
    ceiling = np.where(both_fixed, windows.distance, _end_distances(scenario, windows).min(axis=0))
    opens = np.ones(len(windows), bool)
    opens[1:] = (windows.i[1:] != windows.i[:-1]) | (windows.j[1:] != windows.j[:-1])
    if not opens.all():
        ceiling = np.minimum.reduceat(ceiling, np.flatnonzero(opens))[np.cumsum(opens) - 1]
    lost = ceiling < standard - SLACK_KM
    return Encounters(scenario, standard, windows[~lost], ceiling[~lost], windows[lost])


def encounters_under(plans: Sequence[Plan], standard: Km, within: Km) -> Encounters:
    """The encounters of the pairs that any of these plans could bring nearer than `within` or the standard."""
    strays = np.abs(as_points(np.array([plan.shift for plan in plans]))).max(axis=0)
    return find_encounters(plans[0].scenario, standard, strays + max(within, standard) / 2)


def _end_distances(scenario: Scenario, windows: Windows) -> Floats:
    """(2, windows) the distance at time 0 and at the horizon; infinite where the window does not reach it."""
    ends = np.abs([windows.offset, windows.offset + windows.rate * scenario.horizon])
    return np.where([windows.first <= 0, windows.last >= scenario.horizon], ends, np.inf)


@dataclass(frozen=True, eq=False)
class Passes:
    """How pairs fly past each other: one entry for each plan and window in which the pair could be near."""

    plan: Indices
    window: Indices
    times: Floats
    """(4, entries): the window's ends and, between them, the two turn times."""
    path: Points
    """(4, entries): the position of i from j at those times. It is linear in between."""


def passes(windows: Windows, plans: Sequence[Plan], within: Km) -> Iterator[Passes]:
    """In batches, the passes that may come nearer than `within`. All others provably do not."""
    horizon = plans[0].scenario.horizon
    size = max(1, BATCH_ROWS // max(len(windows), len(plans[0].scenario), 1))
    for begin in range(0, len(plans), size):
        shift = as_points(np.array([plan.shift for plan in plans[begin : begin + size]]))
        turn_time = np.array([plan.turn_times for plan in plans[begin : begin + size]])
        strays = np.abs(shift)
        plan, row = np.nonzero(windows.distance - strays[:, windows.i] - strays[:, windows.j] < within)
        i, j, first, last = windows.i[row], windows.j[row], windows.first[row], windows.last[row]
        own, other = turn_time[plan, i], turn_time[plan, j]
        times = np.minimum(np.maximum([first, np.minimum(own, other), np.maximum(own, other), last], first), last)
        bend = shift[plan, i] * hat(times, own, horizon) - shift[plan, j] * hat(times, other, horizon)
        yield Passes(begin + plan, row, times, windows.offset[row] + windows.rate[row] * times + bend)


def close_pairs(plan: Plan, standard: Km, within: Km) -> dict[Pair, Km]:
    """The least distance under a plan of each pair that comes nearer than `within`, closest first.

    Unavoidable pairs are left out.
    """
    encounters = encounters_under([plan], standard, within)
    (batch,) = passes(encounters.windows, [plan], within)
    found: dict[Pair, Km] = {}
    for row, distance in sorted(zip(batch.window, least_distance(batch.path).tolist(), strict=True), key=itemgetter(1)):
        if distance < within:
            found.setdefault(encounters.pair(encounters.windows.i[row], encounters.windows.j[row]), distance)
    return found
