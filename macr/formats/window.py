"""Time in routed traffic: folding it to make more demand, cutting a window from it, and flying on from one instant."""

from dataclasses import replace
from typing import Any

import numpy as np

from macr.common.limits import MAX_HORIZON_MIN
from macr.common.units import Floats, Minutes
from macr.errors import InputError
from macr.formats.flights import Flights, place, profile_of, profile_until
from macr.formats.geography import SPHERE, WGS84
from macr.formats.options import Options
from macr.scenario import DEFAULT_HORIZON, Scenario, between, scenario_of_paths
from macr.traffic.earth import courses, to_geographic
from macr.traffic.paths import Paths, through_corners

STILL_ARRIVING = 0.9
"""Where the last aircraft enters this late in the traffic's time, all that time is folded; else the time up to it."""


def _folded_time(time: Floats, paths: Paths, factor: float) -> Floats:
    """The time cut into as many whole parts as `factor` has, which are laid over each other. Any rest compresses it.

    Flights of one part keep their spacing. Dividing every entry time would push those in trail into each other.
    """
    last, end, parts = paths.entry.max(), paths.exit.max(), max(int(factor), 1)
    period = (end if last == 0 or last > STILL_ARRIVING * end else last) / parts
    return (time - np.minimum(time // period, parts - 1) * period).clip(0) * parts / factor


def folded(name: str, paths: Paths, factor: float) -> tuple[Paths, str]:
    """The paths with their entries in 1/`factor` of the time, and a note. Each keeps its speed and its duration."""
    if factor != 1 and not paths.entry.any():
        raise InputError(f"{name}: every aircraft is there from the start, so --traffic-factor has no time to fold")
    rows, entry = paths.rows.copy(), paths.entry[paths.owner]
    rows[:, 0] = (paths.time - entry) + _folded_time(entry, paths, factor)
    note = f"Time is folded so that {factor:g} times as many fly at once (--traffic-factor): they never met like this."
    return Paths(rows, paths.bounds), note


def fold(scenario: Scenario, factor: float | None) -> Scenario:
    """The scenario with `factor` times as many aircraft in the air at once, until the last one leaves."""
    if factor is None or factor == 1:
        return scenario
    paths, note = folded(scenario.name, scenario.paths, factor)
    kept = (
        "fixed",
        "types",
        "speed_range",
        "projection",
        "cautions",
        "guessed",
        "outside",
        "defaults",
        "epoch",
        "complete_above_ft",
    )
    rest = {field: getattr(scenario, field) for field in kept}
    horizon = float(paths.exit.max())
    return scenario_of_paths(scenario.name, horizon, scenario.ids, paths, notes=(*scenario.notes, note), **rest)


def window(scenario: Scenario, begin: Minutes, options: Options) -> Scenario:
    """The scenario folded by `--traffic-factor`, from what was minute `begin` on, for `--horizon` or to its end."""
    whole = fold(scenario, options.traffic_factor)
    start = float(_folded_time(np.array(begin), scenario.paths, options.traffic_factor or 1))
    if begin >= scenario.horizon or start >= whole.horizon:
        raise InputError(f"{scenario.name}: --at lies past the last time, {scenario.horizon:g} min")
    if whole.epoch is not None:  # the clock of the cut is that of the instant that was asked for
        whole = replace(whole, epoch=whole.epoch + 60 * (begin - start))
    cut = between(whole, start, options.horizon or whole.horizon - start)
    if not len(cut):
        raise InputError(f"{scenario.name}: no aircraft flies in the {cut.horizon:g} min from --at on (--horizon)")
    return cut


def straight_on(scenario: Scenario, begin: Minutes, horizon: Minutes | None) -> Scenario:
    """The aircraft that fly at minute `begin`, holding their velocities. A climb or descent ends where it did."""
    there = np.flatnonzero((scenario.paths.entry <= begin) & (begin < scenario.paths.exit))
    if not len(there):
        raise InputError(f"{scenario.name}: no aircraft flies at minute {begin:g} (--at)")
    paths, each, now = scenario.paths.take(there), np.arange(len(there)), np.full(len(there), begin)
    legs, knots = paths.leg_at(each, now), []
    (points, feet), velocity = paths.along(legs, now), paths.velocity[legs]
    for leg, past, height in zip(legs.tolist(), paths.bounds[1:].tolist(), feet.tolist(), strict=True):
        goes_on = np.logical_and.accumulate(paths.climb[leg : past - 1] * paths.climb[leg] > 0)
        rows = paths.rows[leg + 1 : past][goes_on]
        knots.append(np.vstack([[0, height], rows[:: -(len(rows) // 50 + 1)][::-1, ::3] - [begin, 0]]))
    left_out = f"Left out: {len(scenario) - len(there):,} aircraft that do not fly at minute {begin:g} (--at)."
    shared: dict[str, Any] = {
        "name": scenario.name,
        "ids": [scenario.ids[i] for i in there],
        "types": [scenario.types[i] for i in there],
        "fixed": scenario.fixed[there],
        "notes": (*scenario.notes, *([left_out] if len(there) < len(scenario) else [])),
        "cautions": scenario.cautions,
    }
    rest: dict[str, Any] = {
        "outside": scenario.outside,
        "complete_above_ft": scenario.complete_above_ft,
        "defaults": scenario.defaults,
        "epoch": None if scenario.epoch is None else scenario.epoch + 60 * begin,
    }
    guessed = {name: max(since - begin, 0.0) for name, since in scenario.guessed.items()}
    if scenario.projection is None:
        times = np.tile([0.0, MAX_HORIZON_MIN], (len(there), 1))
        altitude = profile_until(profile_of(knots), MAX_HORIZON_MIN)
        endless = through_corners(times, points[:, None] + velocity[:, None] * times, altitude)
        whole = scenario_of_paths(horizon=MAX_HORIZON_MIN, paths=endless, guessed=guessed, **shared, **rest)
        return between(whole, 0, horizon or DEFAULT_HORIZON)
    longitude, latitude = to_geographic(scenario.projection, points)
    track, _, km = courses(scenario.projection, points, points + velocity)
    flights = Flights(
        latitude=latitude,
        longitude=longitude,
        track=track,
        speed=km,
        profile=profile_of(knots),
        guessed_from=np.array([guessed.get(name, np.inf) for name in shared["ids"]]),
        rest=rest,
        earth=SPHERE if SPHERE in scenario.projection else WGS84,
        **shared,
    )
    return place(flights, horizon or DEFAULT_HORIZON)
