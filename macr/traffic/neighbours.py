"""Which pairs could come close, in time and memory that grow with the traffic and not with its square."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from macr.common.limits import MAX_NEIGHBOUR_PAIRS
from macr.common.units import Floats, Indices, Mask
from macr.errors import InputError
from macr.traffic.geometry import Plane
from macr.traffic.paths import Paths, Versions
from macr.traffic.ragged import blocks, ranges, run_starts

FEW = 40
"""Up to this many aircraft, trying all pairs is quicker than searching for the near ones."""
SLABS_PER_FLIGHT = 8
BLOCK = 500_000
LEGS_AT_ONCE = 100_000


class Boxes(NamedTuple):
    """Time is cut into slabs. In each, an aircraft has one box around all its paths."""

    aircraft: Indices
    slab: Indices
    low: Floats
    high: Floats
    """(3, boxes) their corners: x, y and feet."""

    def widened(self, reach: Floats, feet: float, plane: Plane) -> "Boxes":
        """By each aircraft's reach in km, and half the feet."""
        aircraft, slab, low, high = self
        extent = (high[:2].max(axis=1) - low[:2].min(axis=1)).max()
        x, y = np.maximum(-low[:2], high[:2])  # where a plane's scale is greatest
        km = np.minimum(plane.span(x + 1j * y, reach[aircraft]), extent + 1)  # a reach may be infinite
        margin = np.array([km, km, np.full(len(km), feet / 2)])
        return Boxes(aircraft, slab, low - margin, high + margin)


NO_BOXES = Boxes(np.empty(0, np.intp), np.empty(0, np.intp), np.empty((3, 0)), np.empty((3, 0)))


def near_pairs(versions: Versions, reach: Floats, feet: float, involving: Mask | None) -> tuple[Indices, Indices]:
    """In order, aircraft i < j that may, in some version, be within reach[i] + reach[j] km and within `feet`.

    With `involving`, only pairs with at least one such aircraft.
    """
    n = len(reach)
    if involving is not None and involving.sum() == 1:
        own, others = involving.argmax(), np.flatnonzero(~involving)
        return np.minimum(own, others), np.maximum(own, others)
    if n <= FEW:
        i, j = _all_pairs(n)
        wanted = slice(None) if involving is None else involving[i] | involving[j]
        return i[wanted], j[wanted]

    paths = versions.paths
    boxes = boxes_around(paths, versions.aircraft, slab_minutes(paths))
    found = np.empty(0, np.intp)
    waiting = []
    for i, j, _ in _overlapping(boxes.widened(reach, feet, paths.plane), involving):
        waiting.append(np.minimum(i, j) * n + np.maximum(i, j))
        if sum(map(len, waiting)) > max(len(found), BLOCK):
            found = _distinct([found, *waiting])
            waiting = []
    return np.divmod(_distinct([found, *waiting]), n)


def near_slabs(boxes: Boxes, involving: Mask) -> tuple[Indices, Indices]:
    """The (2, pairs) aircraft whose boxes overlap, and the (2, pairs) slabs from which and before which they do."""
    n = len(involving)
    found = [(np.minimum(i, j) * n + np.maximum(i, j), slab) for i, j, slab in _overlapping(boxes, involving)]
    pair, slab = np.hstack(found)
    order = np.lexsort((slab, pair))
    is_first = run_starts(pair[order])
    first = order[is_first]
    last = order[np.roll(is_first, -1)]
    return np.array(np.divmod(pair[first], n)), np.array([slab[first], slab[last] + 1])


def slab_minutes(paths: Paths) -> float:
    return float(np.mean(paths.exit - paths.entry)) / SLABS_PER_FLIGHT


@cache
def _all_pairs(n: int) -> tuple[Indices, Indices]:
    i, j = np.triu_indices(n, 1)
    return i, j


def _distinct(parts: list[Indices]) -> Indices:
    pairs = np.sort(np.concatenate(parts))
    pairs = pairs[run_starts(pairs)]
    if len(pairs) > MAX_NEIGHBOUR_PAIRS:
        raise InputError(
            f"more than the limit of {MAX_NEIGHBOUR_PAIRS:,} pairs could come close: "
            "crop the traffic, or shorten the horizon or the look-ahead"
        )
    return pairs


def boxes_around(paths: Paths, flier: Indices, minutes: float) -> Boxes:
    """In slabs of so many minutes. `flier` is the aircraft of each path."""
    legs = paths.legs
    parts = []
    for some in np.array_split(legs, len(legs) // LEGS_AT_ONCE + 1):
        begin = paths.time[some]
        end = paths.time[some + 1]
        part, slab = ranges(np.floor(begin / minutes).astype(np.intp), np.ceil(end / minutes).astype(np.intp))
        leg = some[part]
        point, altitude = paths.along(leg, np.clip([slab * minutes, (slab + 1) * minutes], begin[part], end[part]))
        ends = np.array([point.real, point.imag, altitude])
        parts.append(merged([Boxes(flier[paths.owner[leg]], slab, ends.min(axis=1), ends.max(axis=1))]))
    return merged(parts)


def merged(parts: Iterable[Boxes]) -> Boxes:
    """One box around all those of the same aircraft and slab."""
    aircraft, slab, low, high = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    order = np.argsort(aircraft * (slab.max() + 1) + slab, kind="stable")
    starts = np.flatnonzero(run_starts(aircraft[order], slab[order]))
    low = np.minimum.reduceat(low[:, order], starts, axis=1)
    high = np.maximum.reduceat(high[:, order], starts, axis=1)
    return Boxes(aircraft[order[starts]], slab[order[starts]], low, high)


def _overlapping(boxes: Boxes, involving: Mask | None) -> Iterator[tuple[Indices, ...]]:
    """Blocks of the aircraft whose boxes overlap, and the slab. That is cut into strips of y, each swept along x."""
    aircraft, slab, low, high = boxes
    height = max(np.mean(high[1] - low[1]), (high[1].max() - low[1].min()) / 1e6)
    bottom, top = (((y - low[1].min()) // height).astype(np.intp) for y in (low[1], high[1]))
    box, strip = ranges(bottom, top + 1)
    cell = slab[box] * (top.max() + 1) + strip
    if involving is not None:
        matters = np.isin(cell, cell[involving[aircraft[box]]])
        box, cell = box[matters], cell[matters]
    order = np.lexsort((low[0, box], cell))
    box, cell = box[order], cell[order]
    low, high = low[:, box], high[:, box]
    following = np.arange(1, len(box) + 1)
    past = (cell + 1j * low[0]).searchsorted(cell + 1j * high[0])
    for rows in blocks(np.maximum(past - following, 0), BLOCK):
        a, b = ranges(following[rows], past[rows])
        a += rows.start
        if involving is not None:
            is_involved = involving[aircraft[box]]
            wanted = is_involved[a] | is_involved[b]
            a, b = a[wanted], b[wanted]
        for axis in (2, 1):
            overlap = (low[axis][a] < high[axis][b]) & (low[axis][b] < high[axis][a])
            a, b = a[overlap], b[overlap]
        yield aircraft[box[a]], aircraft[box[b]], slab[box[a]]


def components(pairs: Iterable[tuple[int, int]]) -> list[tuple[int, ...]]:
    """The groups of aircraft that these pairs link, each in rising order."""
    sets: dict[int, list[int]] = {}
    for a, b in pairs:
        large, small = sets.setdefault(a, [a]), sets.setdefault(b, [b])
        if large is not small:
            if len(large) < len(small):
                large, small = small, large
            large += small
            sets.update(dict.fromkeys(small, large))
    return sorted(tuple(sorted(members)) for first, members in sets.items() if members[0] == first)
