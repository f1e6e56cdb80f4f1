"""Giving the aircraft of a short pair a turn time of their own, while all others keep their plans.

One time for a whole group cannot serve a conflict near the start and another near the end.
"""

from dataclasses import dataclass

import numpy as np

from macr.common.units import Floats, Indices
from macr.resolve.two_leg.flight_limits import FlightLimits
from macr.resolve.two_leg.program import Group
from macr.resolve.two_leg.search.engine import CALL_WORK
from macr.resolve.two_leg.search.group_search import GroupSearch
from macr.resolve.two_leg.search.groups import make_group
from macr.resolve.two_leg.search.reasons import Reasons
from macr.resolve.two_leg.search.requirement import Requirement, Trial
from macr.resolve.two_leg.windows import Reachable, make_windows
from macr.settings import Settings
from macr.traffic.geometry import as_points


@dataclass
class Rescue:
    required: Requirement
    limits: FlightLimits
    reasons: Reasons
    settings: Settings
    allowance: float
    """The work that is left to spend."""

    def improve(self, plan: Trial) -> Trial:
        windows = self.required.traffic.windows
        for row in plan.short[np.argsort(windows.distance[plan.short], kind="stable")].tolist():
            if self.allowance <= 0:
                break
            if row in plan.short and self.reasons.clears_alone(row, self.required.km[row]):
                plan = self._clear(plan, row) or self._hand_on(plan, row) or plan
        return plan

    def _clear(self, plan: Trial, row: int) -> Trial | None:
        """Plan both aircraft of a window afresh, or one of them. No other pair ends up worse than it is."""
        required_km, pair = self._no_worse(plan, row), self._movers(row)
        choices = [pair] if len(pair) == 1 else [pair, pair[:1], pair[1:]]
        return next(filter(None, (self._replan(plan, movers, required_km) for movers in choices)), None)

    def _hand_on(self, plan: Trial, row: int) -> Trial | None:
        """Clear a window regardless of its aircraft's other conflicts, and leave those to their partners."""
        required_km = np.where(self.required.violated, 0, self._no_worse(plan, row))
        required_km[row] = self.required.km[row]
        trial = self._replan(plan, self._movers(row), required_km)
        floor = np.minimum(self.required.km, plan.distance) - 1e-7
        for other in [] if trial is None else np.flatnonzero(trial.distance < floor).tolist():
            if trial is not None and trial.distance[other] < floor[other]:
                trial = self._clear(trial, other)
        return trial

    def _no_worse(self, plan: Trial, row: int) -> Floats:
        required_km = np.minimum(self.required.km, plan.distance)
        required_km[row] = self.required.km[row]
        return required_km

    def _movers(self, row: int) -> Indices:
        traffic = self.required.traffic
        pair = np.array([traffic.windows.i[row], traffic.windows.j[row]])
        return pair[~traffic.fixed[pair]]

    def _replan(self, plan: Trial, movers: Indices, required_km: Floats) -> Trial | None:
        search = GroupSearch(
            *_among_planned(self.required.traffic, required_km, movers, plan, self.limits), self.settings
        )
        cleared = search.clear_every_window()
        self.allowance -= search.engine.work + 4 * CALL_WORK
        if not cleared:
            return None
        turn_times, shift = plan.turn_times.copy(), plan.shift.copy()
        turn_times[movers], shift[movers] = search.incumbent.turn_time, search.shift
        return self.required.measure(turn_times, shift)


def _among_planned(
    traffic: Reachable, required_km: Floats, movers: Indices, plan: Trial, limits: FlightLimits
) -> tuple[Group, Floats]:
    """The `movers` as a group, and what each of its windows requires.

    A neighbour's two legs are two straight paths, so its window is split in two at its turn time.
    """
    windows, horizon = traffic.windows, traffic.scenario.horizon
    mine = np.isin(windows.i, movers), np.isin(windows.j, movers)
    rows = np.flatnonzero(mine[0] | mine[1])
    w = windows[rows]
    other = np.where(mine[0][rows], w.j, w.i)
    shift = as_points(plan.shift)[other] * (mine[1][rows] * 1.0 - mine[0][rows])
    turn = plan.turn_times[other]
    split = np.where(shift == 0, w.last, np.clip(turn, w.first, w.last))
    back = shift / (horizon - turn)
    legs = (
        (w.i, w.j, w.first, split, w.offset, w.rate + shift / turn),
        (w.i, w.j, split, w.last, w.offset + back * horizon, w.rate - back),
    )
    pieces = make_windows(*map(np.concatenate, zip(*legs, strict=True)))
    kept = np.flatnonzero(pieces.first < pieces.last)
    return make_group(pieces, limits, horizon, movers, kept), np.tile(required_km[rows], 2)[kept]
