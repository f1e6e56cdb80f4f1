"""A plan as a BlueSky scenario. Each aircraft is created in straight flight, and then makes its own turns."""

import math
from itertools import pairwise

import numpy as np

from macr.atmosphere import tas_to_cas
from macr.export.bluesky_names import callsigns, comment
from macr.export.bluesky_sphere import Routes, routes
from macr.export.bluesky_types import envelope, flying_type
from macr.plan import Plan
from macr.units import KM_MIN_PER_KT, KM_MIN_PER_M_S, Floats

ACCELERATION_KT_S = 0.5 * KM_MIN_PER_M_S / KM_MIN_PER_KT
"""BlueSky's 0.5 m/s², which it exceeds only with thrust to spare."""
SOON_S = 0.01
"""When the first speed is set: after time 0, so that the file read at time 0 is the traffic with no plan."""
STEP_FT, MOST_STEPS = 500, 200
"""BlueSky holds calibrated airspeed, so a climb at one true speed needs a new SPD every so many feet."""
SLOWEST_FT_MIN = 20
"""BlueSky takes any slower rate for its default of 1500 ft/min."""
SLOWEST_KT = 4
"""BlueSky takes any slower speed for a Mach number."""
EARLY_MIN = 2
"""Before this, the first turn takes much of the first leg: see benchmarks/replay.py."""
MOST_NAMED = 5
Timed = tuple[float, str]


def scenario_file(plan: Plan, title: str, cautions: list[str]) -> tuple[str, list[str]]:
    scenario, legs, names, moved = plan.scenario, routes(plan), callsigns(plan.scenario.ids), plan.moved
    commands: list[Timed] = []
    renamed, retyped, clipped = [], [], []
    for i, (name, given) in enumerate(zip(names, scenario.types, strict=True)):
        profile = scenario.altitude[i] * [60, 1]
        profile[:, 1] = profile[:, 1].clip(-2000, 100_000)
        changes = [(0.0, float(legs.speed_kt[i, 0]))]
        if moved[i]:
            changes = _speed_changes(legs.speed_kt[i], plan.turn_times[i] * 60)
        times, kt, feet = _speed_schedule(changes, profile)
        rates = np.diff(profile[:, 1]) * 60 / np.maximum(np.diff(profile[:, 0]), SOON_S)
        kind, able = flying_type(given, *_extremes(times, kt, profile), rates)
        if name != scenario.ids[i]:
            renamed.append(f"{name} = {scenario.ids[i]}")
        if given and kind != given.strip():
            retyped.append(f"{name} as {kind} for {given}")
        if not able:
            clipped.append(name)
        commands += _creation(name, kind, legs, i, bool(moved[i]), profile[0, 1], rates[0])
        commands += _climbs(name, kind, profile, rates)
        if moved[i] or rates.any():
            commands += [(max(t, SOON_S), f"SPD {name},{_cas(v, h)}") for t, v, h in zip(times, kt, feet, strict=True)]

    notes = list(legs.notes)
    if (plan.turn_times[moved] < EARLY_MIN).any():
        notes.append(f"With a waypoint in the first {EARLY_MIN} min, real turns can cost up to 1 km of separation.")
    lists = {
        "Renamed, as BlueSky would misread the id": renamed,
        "Flown as another type, as BlueSky cannot fly the plan with the given one": retyped,
        "Past the speed, ceiling or climb rate of every type, so BlueSky will not follow the plan": clipped,
    }
    header = [f"{title}, of {scenario.name}. Written by macr, a study tool: not for operations."]
    header += [f"The plan ends at {_clock(scenario.horizon * 60)}.", *cautions, *notes]
    footer = []
    for heading, entries in lists.items():
        if entries:
            more = f" and {len(entries) - MOST_NAMED:,} more, listed in the file" * (len(entries) > MOST_NAMED)
            notes.append(f"{heading}: {', '.join(entries[:MOST_NAMED])}{more}.")
            header.append(f"{heading}: {len(entries):,} aircraft, listed at the end.")
            footer += [f"{heading}:", *(f"  {entry}" for entry in entries)]
    commands.sort(key=lambda command: command[0])
    lines = (f"{_clock(time)}>{command}" for time, command in commands)
    return "\n".join([*map(comment, header), *lines, *map(comment, footer)]) + "\n", notes


def _creation(name: str, kind: str, legs: Routes, i: int, moves: bool, feet: float, rate: float) -> list[Timed]:
    start, waypoint, end = (
        f"{lat:z.6f},{lon:z.6f}" for lat, lon in zip(legs.latitude[i], legs.longitude[i], strict=True)
    )
    track, speed = f"{legs.track[i]:.4f}", _cas(legs.speed_kt[i, 0], feet)
    commands = [f"CRE {name},{kind},{start},{track},{feet:z.1f},{speed}"]
    if rate:  # CRE alone starts level
        commands.append(f"MOVE {name},{start},{feet:z.1f},{track},{speed},{rate:z.1f}")
    if moves or start != end:  # with no route it would hold its heading, and leave the great circle
        commands += [f"ADDWPT {name},{place}" for place in [*[waypoint] * moves, end]]
        commands += [f"LNAV {name},ON", f"VNAV {name},OFF"]
    return [(0.0, command) for command in commands]


def _climbs(name: str, kind: str, profile: Floats, rates: Floats) -> list[Timed]:
    if not rates.any() and profile[0, 1] > envelope(kind).ceiling_ft:
        # It must sink towards its ceiling, but may do so slowly.
        return [(0.0, f"VS {name},{SLOWEST_FT_MIN}")]
    return [
        (begin, f"ALT {name},{goal:z.1f},{math.copysign(max(abs(rate), SLOWEST_FT_MIN), rate):.1f}")
        for begin, goal, rate in zip(profile[:-1, 0], profile[1:, 1], rates, strict=True)
        if rate
    ]


def _speed_changes(speeds: Floats, turn_s: float) -> list[tuple[float, float]]:
    """When to set each leg's true speed, so that the aircraft reaches its waypoint and its end on time.

    Changing speed by Δ at the start loses Δ²/2a of distance, which the first speed makes up if there is time.
    The second change is centred on the waypoint, so it loses none.
    """
    straight, first, second = speeds.tolist()
    most = ACCELERATION_KT_S * turn_s
    change = most * (1 - math.sqrt(max(1 - 2 * abs(first - straight) / most, 0)))
    first = straight + math.copysign(change, first - straight)
    return [(0.0, first), (max(turn_s - abs(second - first) / (2 * ACCELERATION_KT_S), SOON_S), second)]


def _speed_schedule(changes: list[tuple[float, float]], profile: Floats) -> tuple[Floats, Floats, Floats]:
    """The times at which to set a speed, the true speed from each on, and the altitude midway to the next."""
    when, speeds = np.array(changes).T
    steps = [
        np.linspace(begin, end, 1 + min(math.ceil(abs(high - low) / STEP_FT), MOST_STEPS))
        for (begin, low), (end, high) in pairwise(profile)
        if high != low
    ]
    times = np.unique(np.concatenate([when, *steps]))
    times = times[times < profile[-1, 0]]
    middles = (times + np.append(times[1:], profile[-1, 0])) / 2
    return times, speeds[np.searchsorted(when, times, "right") - 1], np.interp(middles, *profile.T)


def _extremes(times: Floats, kt: Floats, profile: Floats) -> tuple[Floats, Floats]:
    """Each speed of a schedule, with the altitude at which it begins and that at which it ends."""
    return np.tile(kt, 2), np.interp([*times, *times[1:], profile[-1, 0]], *profile.T)


def _cas(true_kt: float, feet: float) -> str:
    calibrated = float(tas_to_cas(true_kt, feet))
    return f"{calibrated:.3f}" if calibrated >= SLOWEST_KT else "0"


def _clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{hundredths / 100:05.2f}"
