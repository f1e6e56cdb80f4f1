"""The conflict-free polytopes of (2): for each window, the wedge through which the paper has its pair pass.

A wedge is a unit normal for each leg. If n·p ≥ d holds at both ends of a leg of the relative path p,
the whole leg is outside the disc of radius d. That is linear in the shifts of the two waypoints.
"""

import numpy as np

from macr.common.units import Floats, Minutes
from macr.resolve.two_leg.windows import Windows, hat
from macr.traffic.geometry import Points, direction, dot

ROUNDING_KM = 1e-9


def corners_and_shares(windows: Windows, turn_time: Minutes, horizon: Minutes) -> tuple[Points, Floats]:
    """(windows, 3) each. With w = u_i - u_j, a window's relative path has the corners `corners + shares · w`."""
    times = np.array([windows.first, np.minimum(np.maximum(turn_time, windows.first), windows.last), windows.last]).T
    return windows.offset[:, None] + windows.rate[:, None] * times, hat(times, turn_time, horizon)


def wedge_normals(windows: Windows, required_km: Floats, horizon: Minutes) -> Points:
    """(windows, 2 legs): the normals of the tangents to the disc from the relative start A and to the end B.

    They are on the side on which two aircraft that meet head-on both turn right. An end that lies inside the disc,
    while the pair is apart in altitude, has no tangent: its leg passes abeam instead.
    """
    ends = np.array([windows.offset, windows.offset + windows.rate * horizon]).T
    length, radius = np.maximum(np.abs(ends), ROUNDING_KM), required_km[:, None]
    cosine = np.minimum(radius / length, 1)
    normals = ends / length * (cosine + np.array([1j, -1j]) * np.sqrt(1 - cosine**2))
    inside = length <= np.maximum(radius - ROUNDING_KM / 2, ROUNDING_KM)
    return np.where(inside, -1j * direction(windows.rate)[:, None], normals) if inside.any() else normals


def wedge_demands(corners: Points, shares: Floats, normals: Points, required_km: Floats) -> Floats:
    """(windows, 2 legs): the least n·w that brings both ends of a leg to n·p ≥ d.

    An end at time 0 or at the horizon cannot move: it demands nothing if it is clear, and else the impossible.
    A window that lies on one leg asks nothing of the other.
    """
    least, moving = required_km[:, None] - ROUNDING_KM, np.maximum(shares, 1e-18)
    demands = np.maximum(
        (least - dot(normals, corners[:, :2])) / moving[:, :2], (least - dot(normals, corners[:, 1:])) / moving[:, 1:]
    )
    demands[(shares[:, :2] == shares[:, 1:]) | (required_km[:, None] == 0)] = -np.inf
    return demands
