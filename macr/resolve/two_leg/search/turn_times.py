"""A group's turn time, under `--turn-time auto`. It tries many times, and proves nothing about the rest."""

from collections.abc import Sequence

import numpy as np

from macr.common.units import Floats, Minutes
from macr.resolve.two_leg.program import VIOLATION_KM, Group
from macr.resolve.two_leg.search.engine import Engine
from macr.resolve.two_leg.search.model import Result, Solution, cutoff_of, penalty_step
from macr.resolve.two_leg.search.sides import STEP_WORK, keep_sides, search_sides

# Turn times are spaced evenly in log(t / (T - t)), so that they crowd towards either end of the horizon.
COARSE_ODDS = np.linspace(-5.2, 5.2, 21)[np.argsort(np.abs(np.arange(-10, 11)), kind="stable")]
DENSE_ODDS = np.linspace(-3.06, 3.06, 52)
FINE_ODDS = np.array([-0.03, 0.03, -0.08, 0.08, -0.2, 0.2, -0.4, 0.4])
MOST_REFINEMENTS = 3
SMALL_GROUP = 8
"""A group of up to this many aircraft has its whole tree searched at every turn time."""
EACH_WORK = 400_000
"""At one turn time of many."""


def first_times(group: Group, required_km: Floats) -> list[Minutes]:
    """The first, the middle and the last closest approach, where a waypoint needs the least shift; then a grid."""
    windows, earliest = group.windows, group.horizon / (1 + np.exp(COARSE_ODDS.max()))
    times = sorted(windows.time[windows.distance < required_km - VIOLATION_KM].tolist()) or [group.horizon / 2]
    chosen = {min(max(times[place], earliest), group.horizon - earliest) for place in (0, len(times) // 2, -1)}
    return [*sorted(chosen), *_at_odds(COARSE_ODDS, group.horizon)]


def _at_odds(odds: Floats, horizon: Minutes) -> list[Minutes]:
    return list((horizon / (1 + np.exp(-odds[np.abs(odds) <= COARSE_ODDS.max()]))).tolist())


def _near(time: Minutes, horizon: Minutes) -> list[Minutes]:
    return _at_odds(np.log(time / (horizon - time)) + FINE_ODDS, horizon)


def search_whole_trees(engine: Engine, times: Sequence[Minutes], cutoff: float) -> Result:
    """The cheapest plan under `cutoff` at these times, and then at times near the best."""
    model, horizon = engine.model, engine.model.horizon
    result = engine.search(times[:1], cutoff, EACH_WORK)
    # At no time can two aircraft widen their pass by some km for less than half the square of that.
    least = np.maximum(model.required_km[:, 0] - model.straight_km, 0).max() ** 2 / 2
    if cutoff_of(result.incumbent) > 1.01 * least:
        grid = engine.search(times[1:], min(cutoff, cutoff_of(result.incumbent)), EACH_WORK)
        result = grid if grid.incumbent else result
    if result.incumbent is None or result.incumbent.relaxed.any():  # tight limits may leave only a narrow span of times
        dense = engine.search(_at_odds(DENSE_ODDS, horizon), min(cutoff, cutoff_of(result.incumbent)), EACH_WORK)
        result = dense if dense.incumbent else result
    for _ in range(MOST_REFINEMENTS):
        centre = result.incumbent.turn_time if result.incumbent else times[0]
        near = engine.search(_near(centre, horizon), min(cutoff, cutoff_of(result.incumbent)), EACH_WORK)
        if near.incumbent is None:
            break
        result = near
    return result


def search_turn_times(
    engine: Engine,
    times: Sequence[Minutes],
    incumbent: Solution | None,
    guides: Sequence[tuple[Minutes, Floats]],
    budget: float,
) -> Result:
    """Improve on an incumbent, or find one. `guides` are turn times and shifts whose sides may be good."""
    model = engine.model
    if incumbent is None and (len(model.speeds) <= SMALL_GROUP or len(model.roundabout)):
        result = search_whole_trees(engine, times, penalty_step(model))
        if result.incumbent is None and len(model.speeds) <= SMALL_GROUP:
            result = search_whole_trees(engine, times, np.inf)
        if result.incumbent and result.finished:
            return result
        incumbent = result.incumbent
    if incumbent is None:
        incumbent = search_sides(engine, model.horizon / 2, None, [], STEP_WORK).incumbent
        assert incumbent is not None
        incumbent = engine.search(times, cutoff_of(incumbent), EACH_WORK).incumbent or incumbent
    for time, guide in guides:
        incumbent = keep_sides(engine, [time], incumbent, guide) or incumbent
    incumbent = _retime(engine, times, incumbent)
    result = search_sides(engine, incumbent.turn_time, incumbent, [], budget)
    assert result.incumbent is not None
    retimed = incumbent if result.incumbent is incumbent else _retime(engine, times, result.incumbent)
    return result if retimed is result.incumbent else Result(retimed)


def _retime(engine: Engine, times: Sequence[Minutes], incumbent: Solution) -> Solution:
    """The same sides at a better time. A gain too small to count is not worth starting the proof again."""
    for grid in (True, False):
        tried = times if grid else _near(incumbent.turn_time, engine.model.horizon)
        cutoff = incumbent.cost - 1e-3 * np.vdot(incumbent.shift, incumbent.shift)
        incumbent = engine.search(tried, cutoff, STEP_WORK, incumbent.shift, incumbent.relaxed).incumbent or incumbent
    return incumbent
