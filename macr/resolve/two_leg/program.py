"""The cone program (1)-(4) of one group of aircraft, as plain arrays that every solver reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Indices, Km, Minutes, SquareKm
from macr.resolve.two_leg.flight_limits import FlightLimits
from macr.resolve.two_leg.wedges import ROUNDING_KM, Wedges
from macr.resolve.two_leg.windows import Windows, hat
from macr.traffic.geometry import as_xy

VIOLATION_KM = 2e-8
"""A window is violated when its distance falls short of what it is held to by more than this."""


@dataclass(frozen=True, eq=False)
class Group:
    """n aircraft that share a turn time, with their windows."""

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
    fines: Floats
    """(wedges,) what passing through each adds to the cost."""
    limits: Floats
    """(n, 6, 3), as in `FlightLimits`."""
    margin: Km
    """Curved limits are drawn in by this much, and met to within it."""
    dearest: SquareKm
    """A node that costs this much is outside the limits."""


@dataclass(frozen=True, eq=False)
class Solution:
    program: Program
    shift: Floats
    """(n, 2)."""
    wedges: Indices
    """The wedges that were imposed."""
    cost: SquareKm
    """Σ|u|², and the fines of those wedges."""

    @cached_property
    def fines(self) -> Floats:
        """(windows,) the fine that each pays."""
        program, fines = self.program, np.zeros(len(self.program.hold))
        fines[np.searchsorted(program.bounds, self.wedges, "right") - 1] = program.fines[self.wedges]
        return fines


class Programs:
    """A group's program at several turn times, worked out together."""

    def __init__(self, group: Group, hold: Floats, wedges: Wedges, turn_times: Floats) -> None:
        self.turn_times: list[Minutes] = turn_times.tolist()
        self._group, self._hold, self._wedges = group, hold, wedges
        self._dearest = group.limits.dearest(np.minimum(turn_times, group.horizon - turn_times))
        w, turn = group.windows, turn_times[:, None]
        times = np.empty((len(turn_times), len(w), 3))
        times[..., 0], times[..., 2] = w.first, w.last
        times[..., 1] = np.minimum(np.maximum(turn, w.first), w.last)
        self._corners = w.offset[:, None] + w.rate[:, None] * times
        self._shares = hat(times, turn[..., None], group.horizon)

        # Each leg demands the least n·w that brings both its ends to n·p ≥ hold. An end at time 0 or at the
        # horizon cannot move: it demands nothing if it is clear, and else the impossible.
        corners, shares = (a.take(wedges.window, axis=1) for a in (self._corners, np.maximum(self._shares, 1e-18)))
        least, normals = (
            np.where(wedges.hold > 0, wedges.hold - ROUNDING_KM, -np.inf)[:, None],
            wedges.normals.conj(),
        )
        self._demands = np.maximum(
            (least - (normals * corners[..., :2]).real) / shares[..., :2],
            (least - (normals * corners[..., 1:]).real) / shares[..., 1:],
        )
        # A window that lies on one leg asks nothing of the other.
        self._demands[(times[..., :2] == times[..., 1:]).take(wedges.window, axis=1)] = -np.inf

    def floors(self) -> Floats:
        """At each turn time, a bound on the cost: what the dearest violated window would cost alone."""
        alone = np.maximum(self._demands.max(axis=2), 0) ** 2 / 2
        alone = np.where(alone < self._dearest[:, None], alone + self._wedges.fines, np.inf)
        violated = self._group.windows.distance < self._hold - VIOLATION_KM
        return np.minimum.reduceat(alone, self._wedges.bounds[:-1], axis=1).max(axis=1, where=violated, initial=0)

    def __getitem__(self, index: int) -> Program:
        group, time = self._group, self.turn_times[index]
        return Program(
            turn_time=time,
            ends=group.ends,
            hold=self._hold,
            straight=group.windows.distance,
            corners=as_xy(self._corners[index]),
            shares=self._shares[index],
            bounds=self._wedges.bounds,
            normals=as_xy(self._wedges.normals),
            demands=np.ascontiguousarray(self._demands[index]),
            fines=self._wedges.fines,
            limits=group.limits.at(time),
            margin=5e-7 * group.limits.pace * min(1.0, time, group.horizon - time),
            dearest=float(self._dearest[index]),
        )


def wedge_rows(program: Program, wedges: Indices) -> tuple[Floats, Floats]:
    """These wedges as `matrix @ u.ravel() ≥ demands`."""
    n = len(program.limits)
    i, j = program.ends[np.searchsorted(program.bounds, wedges, "right") - 1].T
    matrix, row = np.zeros((len(wedges), 2, n + 1, 2)), np.arange(len(wedges))
    normals, demands = program.normals[wedges], program.demands[wedges]
    matrix[row, :, i], matrix[row, :, j] = normals, -normals
    asked = demands > -np.inf
    return matrix[asked, :n].reshape(-1, 2 * n), demands[asked]
