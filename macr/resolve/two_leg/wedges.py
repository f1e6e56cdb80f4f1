"""The conflict-free polytopes of (2): for each window, the wedges through which its pair may pass.

A wedge is a unit normal for each leg. If n·p ≥ d holds at both ends of a leg of the relative path p,
the whole leg is outside the disc of radius d. That is linear in the shifts of the two waypoints.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from macr.common.units import Floats, Indices, Minutes
from macr.resolve.two_leg.windows import Windows
from macr.traffic.geometry import Points, direction, dot

ROUNDING_KM = 1e-9
FAN = np.exp(2j * np.pi * np.arange(24) / 24)
SIDES = np.array([1j, -1j])
"""Side 0 is the roundabout's: two aircraft that meet head-on both turn right."""


@dataclass(frozen=True, eq=False)
class Wedges:
    """Rows of wedges, in the order of their windows."""

    window: Indices
    normals: Points
    """(wedges, 2 legs)."""
    hold: Floats
    """The distance that each gives its window."""
    fines: Floats
    """What each adds to the cost: nothing, unless it gives less than the window is owed."""

    @cached_property
    def bounds(self) -> Indices:
        """The wedges of window w are rows `bounds[w]` up to `bounds[w + 1]`."""
        return np.searchsorted(self.window, np.arange(self.window[-1] + 2))

    def joined(self, more: "Wedges") -> "Wedges":
        order = np.argsort(np.concatenate([self.window, more.window]), kind="stable")
        return Wedges(*(np.concatenate([getattr(self, f.name), getattr(more, f.name)])[order] for f in fields(self)))


def _free_of_charge(window: Indices, normals: Points, hold: Floats) -> Wedges:
    return Wedges(window, normals, hold[window], np.zeros(len(window)))


def side_normals(windows: Windows, hold: Floats, horizon: Minutes) -> Points:
    """(windows, 2 sides, 2 legs): the tangents to the disc from the relative start A and to the end B.

    An end that lies inside the disc, while the pair is apart in altitude, has no tangent: its leg
    passes abeam instead.
    """
    ends = np.array([windows.offset, windows.offset + windows.rate * horizon]).T[:, None]
    length, radius = np.maximum(np.abs(ends), ROUNDING_KM), hold[:, None, None]
    cosine = np.minimum(radius / length, 1)
    normals = ends / length * (cosine + SIDES[:, None] * [1, -1] * np.sqrt(1 - cosine**2))
    inside = length <= np.maximum(radius - ROUNDING_KM / 2, ROUNDING_KM)
    if inside.any():
        normals = np.where(inside, -direction(windows.rate)[:, None, None] * SIDES[:, None], normals)
    return normals


def roundabout_wedges(windows: Windows, hold: Floats, horizon: Minutes) -> Wedges:
    """One wedge each, all on the same side."""
    return _free_of_charge(np.arange(len(windows)), side_normals(windows, hold, horizon)[:, 0], hold)


def all_wedges(windows: Windows, hold: Floats, horizon: Minutes) -> Wedges:
    """The two sides of each window and, where they miss good plans, half-planes besides.

    For a pair on one level throughout whose straight paths conflict, the two sides are exact. They miss
    much when the window is partial, when neither holds a straight path that is clear, or when the pair
    flies nearly in formation. Such a window also gets the half-plane that faces its closest approach,
    which holds a clear straight path, and those of a fan of directions that its end points allow.
    """
    sides = side_normals(windows, hold, horizon)
    start, end = windows.offset, windows.offset + windows.rate * horizon
    least = hold[:, None] - ROUNDING_KM
    holds_straight = (dot(sides[..., 0], end[:, None]) >= least) & (dot(sides[..., 1], start[:, None]) >= least)
    clear = windows.distance >= hold - ROUNDING_KM
    narrow = (holds_straight & (dot(sides[..., 0], sides[..., 1]) > np.cos(np.radians(30)))).any(axis=1)
    wanting = (windows.first > 0) | (windows.last < horizon) | (clear & ~narrow)
    if not wanting.any():
        return _free_of_charge(np.arange(2 * len(windows)) // 2, sides.reshape(-1, 2), hold)

    nearest = windows.offset + windows.rate * windows.time
    facing = np.where(windows.distance > ROUNDING_KM, direction(nearest), 1j * direction(windows.rate))
    fan = facing[:, None] * FAN
    allowed = wanting[:, None] & ((windows.first > 0)[:, None] | (dot(fan, start[:, None]) >= least))
    allowed &= (windows.last < horizon)[:, None] | (dot(fan, end[:, None]) >= least)
    allowed = np.concatenate([np.ones((len(windows), 2), bool), allowed], axis=1)
    normals = np.concatenate([sides, fan[..., None].repeat(2, axis=2)], axis=1)[allowed]
    return _free_of_charge(allowed.nonzero()[0], normals, hold)
