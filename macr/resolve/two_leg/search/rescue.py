"""Giving the aircraft of a short pair a turn time of their own, while all others keep their plans.

One time for a whole group cannot serve a conflict near the start and another near the end.
"""

from dataclasses import dataclass

import numpy as np

from macr.common.units import Floats, Indices
from macr.plan import Plan
from macr.resolve.two_leg.cone import final_shift
from macr.resolve.two_leg.flight_limits import FlightLimits
from macr.resolve.two_leg.search.groups import make_group
from macr.resolve.two_leg.search.problem import Found, Problem
from macr.resolve.two_leg.search.reasons import Reasons
from macr.resolve.two_leg.search.sides import STEP_WORK
from macr.resolve.two_leg.search.target import Judged, Target
from macr.resolve.two_leg.windows import Windows, make_windows
from macr.settings import Settings
from macr.traffic.geometry import as_points


@dataclass
class Rescue:
    target: Target
    limits: FlightLimits
    reasons: Reasons
    settings: Settings
    allowance: float
    """The work that is left to spend."""

    def improve(self, judged: Judged) -> Judged:
        windows = self.target.traffic.windows
        for row in judged.short[np.argsort(windows.distance[judged.short], kind="stable")].tolist():
            if self.allowance <= 0:
                break
            if row in judged.short and not self.reasons.fails_alone(row, self.target.hold[row]):
                judged = self._clear(judged, row) or self._hand_on(judged, row) or judged
        return judged

    def _clear(self, judged: Judged, row: int) -> Judged | None:
        """Plan both aircraft of a window afresh, or one of them. No other pair ends up worse than it is."""
        hold, pair = self._no_worse(judged, row), self._movers(row)
        choices = [pair] if len(pair) == 1 else [pair, pair[:1], pair[1:]]
        return next(filter(None, (self._replan(judged, movers, hold) for movers in choices)), None)

    def _hand_on(self, judged: Judged, row: int) -> Judged | None:
        """Clear a window regardless of its aircraft's other conflicts, and leave those to their partners."""
        hold = np.where(self.target.violated, 0, self._no_worse(judged, row))
        hold[row] = self.target.hold[row]
        trial = self._replan(judged, self._movers(row), hold)
        floor = np.minimum(self.target.hold, judged.distance) - 1e-7
        for other in [] if trial is None else np.flatnonzero(trial.distance < floor).tolist():
            if trial is not None and trial.distance[other] < floor[other]:
                trial = self._clear(trial, other)
        return trial

    def _no_worse(self, judged: Judged, row: int) -> Floats:
        hold = np.minimum(self.target.hold, judged.distance)
        hold[row] = self.target.hold[row]
        return hold

    def _movers(self, row: int) -> Indices:
        traffic = self.target.traffic
        pair = np.array([traffic.windows.i[row], traffic.windows.j[row]])
        return pair[~traffic.scenario.fixed[pair]]

    def _replan(self, judged: Judged, movers: Indices, hold: Floats) -> Judged | None:
        plan = judged.plan
        problem = _among_planned(self.target.traffic.windows, hold, movers, plan, self.limits, self.settings)
        solution = problem.solve(STEP_WORK, Found()).best
        self.allowance -= problem.work
        if solution is None:
            return None
        shift, turn_times = plan.shift.copy(), plan.two_legs[0].copy()
        shift[movers], turn_times[movers] = final_shift(solution, self.settings.solver), solution.program.turn_time
        return self.target.judge(Plan.shifted(plan.scenario, turn_times, shift))


def _among_planned(
    windows: Windows, hold: Floats, movers: Indices, plan: Plan, limits: FlightLimits, settings: Settings
) -> Problem:
    """The problem of the `movers`, with each of their windows held to `hold`.

    A neighbour's two legs are two straight paths, so its window is split in two at its turn time.
    """
    mine = np.isin(windows.i, movers), np.isin(windows.j, movers)
    rows = np.flatnonzero(mine[0] | mine[1])
    w, horizon = windows[rows], plan.scenario.horizon
    other = np.where(mine[0][rows], w.j, w.i)
    shift = as_points(plan.shift)[other] * (mine[1][rows] * 1.0 - mine[0][rows])
    turn = plan.two_legs[0][other]
    split = np.where(shift == 0, w.last, np.clip(turn, w.first, w.last))
    back = shift / (horizon - turn)
    legs = (
        (w.i, w.j, w.first, split, w.offset, w.rate + shift / turn),
        (w.i, w.j, split, w.last, w.offset + back * horizon, w.rate - back),
    )
    pieces = make_windows(*map(np.concatenate, zip(*legs, strict=True)))
    kept = np.flatnonzero(pieces.first < pieces.last)
    return Problem(make_group(pieces, limits, horizon, movers, kept), np.tile(hold[rows], 2)[kept], settings)
