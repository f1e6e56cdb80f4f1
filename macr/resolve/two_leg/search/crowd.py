"""A plan for crowded traffic: one aircraft at a time tries random waypoints, while all others keep theirs.

No step takes a pair below what it must keep, so it can stop at any time. It proves nothing. Only such traffic imports
this module, and always runs it compiled.
"""

from collections.abc import Sequence
from math import cos, exp, inf, log, pi, sin, sqrt
from typing import Any

import numpy as np
from numba.extending import register_jitable

from macr.common.threads import stop_if_abandoned
from macr.common.units import Floats, Indices
from macr.resolve.two_leg.flight_limits import DISCS, FlightLimits
from macr.resolve.two_leg.program import Group
from macr.resolve.two_leg.search.engine import SLICE_WORK, compile_function
from macr.resolve.two_leg.search.model import relaxations
from macr.resolve.two_leg.search.requirement import PAD_KM, Requirement, Trial
from macr.settings import Settings

OWN, OTHER, FIRST, LAST, OFFSET, RATE, STRAIGHT, REQUIRED, PENALTY = 0, 1, 2, 3, 4, 6, 8, 9, 12
"""The columns of the table of windows."""
TRIES = 40
"""Waypoints, each time that it is an aircraft's turn."""
HEAT = 3.0
"""In penalties: how much worse a step may be at the start. It falls to nothing, as in simulated annealing."""


def one_at_a_time(
    required: Requirement, limits: FlightLimits, groups: Sequence[Group], plan: Trial, settings: Settings, budget: float
) -> Trial:
    """The plan, with manoeuvres for the aircraft of these groups. Under the roundabout they turn right."""
    windows, horizon = required.traffic.windows, required.traffic.scenario.horizon
    required_km, penalty = relaxations(windows, required.km, settings.standard + PAD_KM)
    aircraft, rows = windows.by_aircraft
    table = np.column_stack([windows.i, windows.j, windows.motion, windows.distance, required_km, penalty[:, :3]])
    turn_times, shift = plan.turn_times.copy(), plan.shift.copy()
    problem = (
        table[rows],
        aircraft.searchsorted(np.arange(len(shift) + 1)),
        np.concatenate([group.aircraft for group in groups]),
        (limits.base, limits.slope, limits.speeds, limits.spare, float(horizon)),
        (turn_times, shift),
        (settings.turn_time == "auto", settings.sides == "roundabout"),
    )
    work, budget = 0, int(budget)
    while work < budget:
        stop_if_abandoned()
        work = _anneal(*problem, work, min(work + SLICE_WORK, budget), budget)
    return required.measure(turn_times, shift)


@register_jitable
def _closest(window: Floats, plan: Any, horizon: float) -> float:
    """The least distance in a window, whose relative path has a corner at each aircraft's turn time."""
    (turn_times, shift), i, j = plan, int(window[OWN]), int(window[OTHER])
    own, other, least, last_x, last_y = turn_times[i], turn_times[j], inf, 0.0, 0.0
    for corner, wanted in enumerate((0.0, min(own, other), max(own, other), horizon)):
        time = min(max(wanted, window[FIRST]), window[LAST])
        mine = min(time / own, (horizon - time) / (horizon - own))
        theirs = min(time / other, (horizon - time) / (horizon - other))
        x = window[OFFSET] + window[RATE] * time + mine * shift[i, 0] - theirs * shift[j, 0]
        y = window[OFFSET + 1] + window[RATE + 1] * time + mine * shift[i, 1] - theirs * shift[j, 1]
        if corner:
            dx, dy = last_x - x, last_y - y
            along = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
            least = min(least, (x + along * dx) ** 2 + (y + along * dy) ** 2)
        last_x, last_y = x, y
    return sqrt(least)


@register_jitable
def _penalties(windows: Floats, plan: Any, horizon: float, most: float) -> tuple[float, int]:
    """The penalties of these windows, or infinity once they pass `most`; and the work done."""
    total, work, shift = 0.0, 0, plan[1]
    for row in range(len(windows)):
        window, steps = windows[row], 0
        i, j, work = int(window[OWN]), int(window[OTHER]), work + 3
        if (
            window[STRAIGHT] - sqrt(shift[i, 0] ** 2 + shift[i, 1] ** 2) - sqrt(shift[j, 0] ** 2 + shift[j, 1] ** 2)
            > window[REQUIRED]
        ):
            continue
        work += 25
        distance = _closest(window, plan, horizon) + 1e-9
        while steps < 3 and distance < window[REQUIRED + steps]:
            steps += 1
        total += window[PENALTY + steps] if steps < 3 else inf
        if total > most:
            return inf, work
    return total, work


@register_jitable
def _can_fly(limits: Any, a: int, time: float, x: float, y: float) -> bool:
    base, slope, speeds, _, horizon = limits
    for row in range(DISCS):
        dx, dy = base[a, row, 0] + slope[a, row, 0] * time - x, base[a, row, 1] + slope[a, row, 1] * time - y
        if sqrt(dx * dx + dy * dy) > base[a, row, 2] + slope[a, row, 2] * time:
            return False
    for minutes in (time, time - horizon):
        if (speeds[a, 0] + x / minutes) ** 2 + (speeds[a, 1] + y / minutes) ** 2 < speeds[a, 2] ** 2:
            return False
    return True


@register_jitable
def _propose(limits: Any, a: int, plan: Any, is_auto: bool) -> tuple[float, float, float]:
    """A waypoint near the present one, or anywhere in reach. Most of the reach is across the track."""
    (turn_times, shift), (_, _, speeds, spare, horizon) = plan, limits
    time, x, y, kind = turn_times[a], shift[a, 0], shift[a, 1], np.random.random()
    if kind < 0.1:
        keep = max(np.random.uniform(-0.3, 1.0), 0.0)
        return time, x * keep, y * keep
    size = exp(np.random.uniform(-5.0, 0.0))
    if kind < 0.5:
        x, y, size = 0.0, 0.0, np.random.random()
    if is_auto:
        time = min(max(time + np.random.normal() * size * horizon / 3, horizon / 50), horizon * 49 / 50)
    angle, reach = np.random.uniform(0.0, 2 * pi), size * sqrt(spare[a] * time * (horizon - time))
    speed = sqrt(speeds[a, 0] ** 2 + speeds[a, 1] ** 2)
    along, across = reach * cos(angle) * min(sqrt(spare[a]) / speed / 2, 1.0) / speed, reach * sin(angle) / speed
    return time, x + along * speeds[a, 0] - across * speeds[a, 1], y + along * speeds[a, 1] + across * speeds[a, 0]


@compile_function
def _anneal(
    table: Floats,
    bounds: Indices,
    movers: Indices,
    limits: Any,
    plan: Any,
    rules: Any,
    work: int,
    until: int,
    budget: int,
) -> int:
    """Go on from so much `work` of the whole budget. Rows `bounds[a]` up to `bounds[a + 1]` are a's windows."""
    (turn_times, shift), speeds, horizon, (is_auto, only_right) = plan, limits[2], limits[4], rules
    per_km2 = 1 / (limits[3].max() * horizon**2 / 4 + 1)
    np.random.seed(1 + work % 2**31)
    while work < until:
        for a in movers:
            windows = table[bounds[a] : bounds[a + 1]]
            kept = turn_times[a], shift[a, 0], shift[a, 1]
            present = _penalties(windows, plan, horizon, inf)[0] + per_km2 * (kept[1] ** 2 + kept[2] ** 2)
            heat = HEAT * max(1 - work / (0.8 * budget), 0.0)
            for _ in range(TRIES if present >= 1 else TRIES // 8):
                time, x, y = _propose(limits, a, plan, is_auto)
                work += 50
                if (only_right and speeds[a, 0] * y > speeds[a, 1] * x) or not _can_fly(limits, a, time, x, y):
                    continue
                turn_times[a], shift[a, 0], shift[a, 1] = time, x, y
                cost = per_km2 * (x * x + y * y)
                penalties, done = _penalties(windows, plan, horizon, present - cost - heat * log(np.random.random()))
                work += done
                if penalties < inf:
                    kept, present = (time, x, y), penalties + cost
                turn_times[a], shift[a, 0], shift[a, 1] = kept
    return work
