"""Planning one or two aircraft afresh among others that keep their manoeuvres."""

import numpy as np

from macr.geometry import as_points
from macr.neighbours import Windows, make_windows
from macr.plan import Plan
from macr.resolve.flight_limits import FlightLimits
from macr.resolve.groups import make_group
from macr.resolve.problem import Problem
from macr.settings import Settings
from macr.units import Floats, Indices


def among_planned(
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
    turn = plan.turn_times[other]
    split = np.where(shift == 0, w.last, np.clip(turn, w.first, w.last))
    back = shift / (horizon - turn)
    legs = (
        (w.i, w.j, w.first, split, w.offset, w.rate + shift / turn),
        (w.i, w.j, split, w.last, w.offset + back * horizon, w.rate - back),
    )
    pieces = make_windows(*map(np.concatenate, zip(*legs, strict=True)))
    kept = np.flatnonzero(pieces.first < pieces.last)
    return Problem(make_group(pieces, limits, horizon, movers, kept), np.tile(hold[rows], 2)[kept], settings)
