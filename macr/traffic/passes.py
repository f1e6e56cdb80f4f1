"""How close pairs of paths come, exactly and in continuous time. Every distance that macr reports comes from here."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from macr.common.units import Floats, Indices, Km, Mask
from macr.traffic.geometry import TINY, Points, closest_approach
from macr.traffic.neighbours import near_pairs
from macr.traffic.paths import Paths, Versions
from macr.traffic.ragged import blocks, run_starts

Vertical: TypeAlias = float | str
"""The vertical minimum: feet, or "icao" for 1000 ft, and 2000 ft while either aircraft is above FL410."""
RVSM_TOP_FT = 41_000
SLACK_FT = 1e-6
BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class Passes:
    """Spans of time in which aircraft i and j each hold one leg, and are inside the vertical minimum.

    They are in the order of pair, version and time.
    """

    version: Indices
    i: Indices
    j: Indices
    first: Floats
    last: Floats
    origin: Points
    """The position of i from j at the first time."""
    step: Points
    """How that position has changed by the last time."""
    distance: Floats
    time: Floats
    """When the least distance is reached."""

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, rows: Indices | Mask) -> "Passes":
        return Passes(*(column[rows] for column in vars(self).values()))

    def windows(self) -> tuple[Indices, Floats]:
        """Join passes that follow on without a gap. Gives the first row of each window, and when the window ends."""
        opens = run_starts(self.i, self.j, self.version)
        opens[1:] |= self.first[1:] > self.last[:-1]
        (rows,) = opens.nonzero()
        return rows, np.maximum.reduceat(self.last, rows)


def minimum_ft(vertical: Vertical, highest: Floats | float) -> Floats | float:
    """A pair needs horizontal separation while it is less than this far apart in altitude."""
    feet = np.where(highest > RVSM_TOP_FT + SLACK_FT, 2000, 1000) if isinstance(vertical, str) else vertical
    return feet - SLACK_FT


def neighbours(
    versions: Versions, reach: Floats, vertical: Vertical, involving: Mask | None = None
) -> tuple[Indices, Indices]:
    """Pairs i < j, among them all that have a pass within reach[i] + reach[j]."""
    highest = versions.paths.feet.max(initial=0)
    return near_pairs(versions, reach, float(minimum_ft(vertical, highest)), involving)


def passes_of(versions: Versions, i: Indices, j: Indices, vertical: Vertical, within: Floats | Km = np.inf) -> Passes:
    """The passes of these pairs in every version, as far as they come `within` a distance, or one for each pair."""
    paths, flown = for_minimum(versions.paths, vertical), versions.flown
    rows = (paths.bounds[1:] - paths.bounds[:-1])[flown].sum(axis=0)
    parts = []
    for block in blocks(rows[i] + rows[j], BLOCK):
        a, b = flown.T[i[block]].ravel(), flown.T[j[block]].ravel()
        entry, first, last, origin, step = _inside_vertical(paths, a, b, vertical)
        distance, share = closest_approach(origin, step)
        entry += block.start * len(flown)
        (near,) = (distance < (within[entry // len(flown)] if isinstance(within, np.ndarray) else within)).nonzero()
        pair, version = np.divmod(entry[near], len(flown))
        first, last = first[near], last[near]
        time = first + share[near] * (last - first)
        parts.append(Passes(version, i[pair], j[pair], first, last, origin[near], step[near], distance[near], time))
    if len(parts) == 1:
        return parts[0]
    return Passes(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def least_distances(
    paths: Paths, a: Indices, b: Indices, vertical: Vertical, around: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The least distance of each pair of paths a[k] and b[k], and its time; infinite if they have no pass.

    `paths` have been through `for_minimum`. With `around`, only between two finite times for each k.
    """
    least, when, rows = np.full(len(a), np.inf), np.zeros(len(a)), np.diff(paths.bounds)
    for block in blocks(rows[a] + rows[b], BLOCK):
        span = None if around is None else (around[0][block], around[1][block])
        entry, first, last, origin, step = _inside_vertical(paths, a[block], b[block], vertical, span)
        (distance, share), entry = closest_approach(origin, step), entry + block.start
        np.minimum.at(least, entry, distance)
        nearest = distance == least[entry]
        when[entry[nearest]] = (first + share * (last - first))[nearest]
    return least, when


def for_minimum(paths: Paths, vertical: Vertical) -> Paths:
    """The paths with a row wherever the vertical minimum changes."""
    if not isinstance(vertical, str):
        return paths
    legs, above = paths.legs, paths.feet - RVSM_TOP_FT
    legs = legs[above[legs] * above[legs + 1] < 0]
    times = np.minimum(paths.time[legs] - above[legs] / paths.climb[legs], paths.time[legs + 1])
    return paths.with_rows_at(paths.owner[legs], times) if len(legs) else paths


def _inside_vertical(
    paths: Paths, a: Indices, b: Indices, vertical: Vertical, around: tuple[Floats, Floats] | None = None
) -> tuple[Indices, Floats, Floats, Points, Points]:
    """The straight pieces of the motion of a[k] relative to b[k], cut to where they are inside the vertical minimum."""
    entry, own, theirs, first, last = paths.side_by_side(a, b, around)
    (here, own_ft), (there, their_ft) = paths.along(own, first), paths.along(theirs, first)
    origin, rate, height = here - there, paths.velocity[own] - paths.velocity[theirs], own_ft - their_ft
    if not paths.climb.any() and not height.any():  # all on one level, as in the paper
        return entry, first, last, origin, rate * (last - first)
    own_climb, their_climb, minutes = paths.climb[own], paths.climb[theirs], last - first
    limit = minimum_ft(vertical, np.maximum(own_ft + own_climb * minutes / 2, their_ft + their_climb * minutes / 2))
    climb = np.where(np.abs(own_climb - their_climb) * minutes < 1e-9, TINY, own_climb - their_climb)
    below, above = (-limit - height) / climb, (limit - height) / climb
    wait = np.maximum(np.minimum(below, above), 0)
    first, last = first + wait, np.minimum(first + np.maximum(below, above), last)
    (inside,) = (first < last).nonzero()
    first, last, rate = first[inside], last[inside], rate[inside]
    return entry[inside], first, last, origin[inside] + rate * wait[inside], rate * (last - first)
