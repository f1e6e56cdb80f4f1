"""The cone program (1)-(4) of one group of aircraft, as plain arrays that every solver reads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macr.geometry import Points, as_xy, dot, hat
from macr.neighbours import Windows
from macr.resolve.flight_limits import FlightLimits
from macr.resolve.wedges import ROUNDING_KM, Wedges
from macr.units import Floats, Indices, Km, Minutes, SquareKm

VIOLATION_KM = 2e-8
"""A window is violated when its distance falls short of what it is held to by more than this."""


@dataclass(frozen=True, eq=False)
class Group:
    """n aircraft that share a turn time, with their windows, nearest first."""

    aircraft: Indices
    rows: Indices
    """Where the windows stand among the scenario's."""
    windows: Windows
    ends: Indices
    """(windows, 2) the places of i and j among `aircraft`; n stands for any aircraft that cannot move."""
    limits: FlightLimits
    horizon: Minutes


class Program(NamedTuple):
    """Minimise Σ|u|² within the limits, with each violated window passed through one of its wedges.

    With w = u_i - u_j, a window's relative path has the three corners `corners + shares · w`, and a wedge
    demands `normals[leg] · w ≥ demands[leg]` on both legs.
    """

    turn_time: Minutes
    ends: Indices
    hold: Floats
    """(windows,) the distance that each must keep."""
    straight: Floats
    """(windows,) the distance that each keeps in straight flight."""
    corners: Floats
    """(windows, 3, 2)."""
    shares: Floats
    """(windows, 3)."""
    bounds: Indices
    normals: Floats
    """(wedges, 2 legs, 2)."""
    demands: Floats
    """(wedges, 2 legs)."""
    limits: Floats
    """(n, 6, 3), as in `FlightLimits`."""
    margin: Km
    """Curved limits are drawn in by this much, and met to within it."""


@dataclass(frozen=True, eq=False)
class Solution:
    program: Program
    shift: Floats
    """(n, 2)."""
    wedges: Indices
    """The wedges that were imposed."""
    cost: SquareKm


def programs(group: Group, hold: Floats, wedges: Wedges, turn_times: Floats) -> list[Program]:
    """The group's program at each of the turn times."""
    w, turn = group.windows, turn_times[:, None]
    times = np.empty((len(turn_times), len(w), 3))
    times[..., 0], times[..., 1], times[..., 2] = (
        w.first,
        np.minimum(np.maximum(turn, w.first), w.last),
        w.last,
    )
    corners = w.offset[:, None] + w.rate[:, None] * times
    shares = hat(times, turn[..., None], group.horizon)
    demands = _demands(wedges, corners[:, wedges.window], shares[:, wedges.window], hold[wedges.window])
    # A window that lies on one leg asks nothing of the other.
    demands[(times[..., :2] == times[..., 1:])[:, wedges.window]] = -np.inf
    limits, normals, xy = group.limits.at(turn_times), as_xy(wedges.normals), as_xy(corners)
    slowest = min(1.0, float(group.limits.slope[:, 0, 2].min()))
    return [
        Program(
            *(
                time,
                group.ends,
                hold,
                w.distance,
                xy[t],
                shares[t],
                wedges.bounds,
                normals,
                demands[t],
                limits[t],
            ),
            margin=5e-7 * slowest * min(1.0, time, group.horizon - time),
        )
        for t, time in enumerate(turn_times.tolist())
    ]


def _demands(wedges: Wedges, corners: Points, shares: Floats, hold: Floats) -> Floats:
    """The least n·w that brings both ends of each leg to n·p ≥ hold.

    An end at time 0 or at the horizon cannot move: it demands nothing if it is clear, else the impossible.
    """
    least, shares = hold[:, None] - ROUNDING_KM, np.maximum(shares, 1e-18)
    before = (least - dot(wedges.normals, corners[..., :2])) / shares[..., :2]
    after = (least - dot(wedges.normals, corners[..., 1:])) / shares[..., 1:]
    return np.maximum(before, after)


def wedge_rows(program: Program, wedges: Indices) -> tuple[Floats, Floats]:
    """These wedges as `matrix @ u.ravel() ≥ demands`."""
    n = len(program.limits)
    i, j = program.ends[np.searchsorted(program.bounds, wedges, "right") - 1].T
    matrix, row = np.zeros((len(wedges), 2, n + 1, 2)), np.arange(len(wedges))
    normals, demands = program.normals[wedges], program.demands[wedges]
    matrix[row, :, i], matrix[row, :, j] = normals, -normals
    asked = demands > -np.inf
    return matrix[asked, :n].reshape(-1, 2 * n), demands[asked]
