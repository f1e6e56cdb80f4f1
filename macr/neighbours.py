"""Which pairs could come close, and when they are under 1000 ft apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from macr.errors import InputError
from macr.geometry import TINY, Points, as_points, nearest_share
from macr.limits import MAX_NEIGHBOUR_PAIRS
from macr.scenario import Scenario
from macr.units import VERTICAL_FT, Floats, Indices, Mask

BLOCK = 128
FEW = 40
"""Up to this many aircraft, listing all pairs once is quicker than searching for the near ones."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Spans of time in which aircraft i < j need horizontal separation. A pair may have several."""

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

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Windows":
        return Windows(*(column[rows] for column in vars(self).values()))


def find_windows(scenario: Scenario, reach: Floats, involving: Mask | None = None) -> Windows:
    """The windows of all pairs whose straight paths pass within reach[i] + reach[j], sorted by pair and time.

    With `involving`, only pairs with at least one such aircraft. A window that is itself out of reach may
    be left out.
    """
    if len(scenario) > FEW:
        return _search(scenario, reach, involving)
    every = _of_all_pairs(scenario)
    near = every.distance < reach[every.i] + reach[every.j]
    return every[near if involving is None else near & (involving[every.i] | involving[every.j])]


@lru_cache(maxsize=2)
def _of_all_pairs(scenario: Scenario) -> Windows:
    return _in_straight_flight(scenario, *_vertical_windows(scenario, *np.triu_indices(len(scenario), 1)))


def _search(scenario: Scenario, reach: Floats, involving: Mask | None) -> Windows:
    start, velocity = as_points(scenario.start), as_points(scenario.velocity)
    found, count = [], 0
    for i, j in _overlapping_boxes(scenario, reach, involving):
        offset, step = start[i] - start[j], (velocity[i] - velocity[j]) * scenario.horizon
        near = np.abs(offset + nearest_share(offset, step) * step) < reach[i] + reach[j]
        count += int(near.sum())
        if count > MAX_NEIGHBOUR_PAIRS:
            raise InputError(
                f"{scenario.name}: more than the limit of {MAX_NEIGHBOUR_PAIRS:,} pairs could come close: "
                "crop the traffic, or shorten the horizon or the look-ahead"
            )
        found.append(_vertical_windows(scenario, i[near], j[near]))
    i, j, first, last = (np.concatenate(column) for column in zip(*found, strict=True))
    return _in_straight_flight(scenario, i, j, first, last)[np.lexsort((first, j, i))]


def _in_straight_flight(scenario: Scenario, i: Indices, j: Indices, first: Floats, last: Floats) -> Windows:
    start, velocity = as_points(scenario.start), as_points(scenario.velocity)
    return make_windows(i, j, first, last, start[i] - start[j], velocity[i] - velocity[j])


def make_windows(i: Indices, j: Indices, first: Floats, last: Floats, offset: Points, rate: Points) -> Windows:
    time = first + (last - first) * nearest_share(offset + rate * first, rate * (last - first))
    return Windows(i, j, first, last, offset, rate, np.abs(offset + rate * time), time)


def _overlapping_boxes(scenario: Scenario, reach: Floats, involving: Mask | None) -> Iterator[tuple[Indices, Indices]]:
    """Blocks of pairs whose boxes in x, y and altitude overlap, by a sweep along the longer side.

    No array holds all pairs.
    """
    feet = scenario.altitude[..., 1]
    low = np.vstack([np.minimum(scenario.start, scenario.end).T - reach, feet.min(axis=1)])
    high = np.vstack([np.maximum(scenario.start, scenario.end).T + reach, feet.max(axis=1) + VERTICAL_FT])
    axis = int(np.ptp(scenario.start, axis=0).argmax())
    order = np.argsort(low[axis], kind="stable")
    low, high = low[:, order], high[:, order]
    for begin in range(0, len(order), BLOCK):
        rows = slice(begin, begin + BLOCK)
        columns = slice(begin, int(np.searchsorted(low[axis], high[axis, rows].max(), "right")))
        overlap = (low[:, rows, None] < high[:, None, columns]) & (high[:, rows, None] > low[:, None, columns])
        row, column = np.nonzero(overlap.all(axis=0))
        a, b = order[begin + row], order[begin + column]
        keep = row < column if involving is None else (row < column) & (involving[a] | involving[b])
        yield np.minimum(a, b)[keep], np.maximum(a, b)[keep]


def _vertical_windows(scenario: Scenario, i: Indices, j: Indices) -> tuple[Indices, Indices, Floats, Floats]:
    """The longest spans in which each pair is under 1000 ft apart."""
    own, other = scenario.altitude[i], scenario.altitude[j]
    if (np.ptp(scenario.altitude[..., 1], axis=1) == 0).all():
        level = np.abs(own[:, 0, 1] - other[:, 0, 1]) < VERTICAL_FT
        return i[level], j[level], np.zeros(level.sum()), np.full(level.sum(), scenario.horizon)
    times = np.sort(np.hstack([own[..., 0], other[..., 0]]), axis=1)
    height = _feet_at(own, times) - _feet_at(other, times)
    begin, finish, climb = times[:, :-1], times[:, 1:], np.diff(height, axis=1)
    climb = np.where(np.abs(climb) < 1e-9, TINY, climb)
    enter, leave = np.sort([(edge - height[:, :-1]) / climb for edge in (-VERTICAL_FT, VERTICAL_FT)], axis=0)
    first = np.where(enter <= 0, begin, begin + enter * (finish - begin))
    last = np.where(leave >= 1, finish, begin + leave * (finish - begin))
    spans = (first < last) & (enter < 1) & (leave > 0)
    pair, first, last = np.nonzero(spans)[0], first[spans], last[spans]
    opens = np.ones(len(pair), bool)
    opens[1:] = (pair[1:] != pair[:-1]) | (first[1:] > last[:-1])
    return i[pair[opens]], j[pair[opens]], first[opens], last[np.roll(opens, -1)]


def _feet_at(profiles: Floats, times: Floats) -> Floats:
    feet = np.repeat(profiles[:, :1, 1], times.shape[1], axis=1)
    for knot in range(1, profiles.shape[1]):
        (t0, z0), (t1, z1) = profiles[:, knot - 1].T[..., None], profiles[:, knot].T[..., None]
        feet = np.where(times >= t1, z1, feet + (z1 - z0) * np.clip((times - t0) / (t1 - t0 + TINY), 0, 1))
    return feet
