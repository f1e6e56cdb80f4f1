"""BlueSky scenarios: the aircraft that exist at one instant, after the commands given until then."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from macr.common.limits import MAX_AIRCRAFT
from macr.common.parsing import shown
from macr.common.units import KM_MIN_PER_KT
from macr.errors import InputError
from macr.formats import bluesky_syntax as syntax
from macr.formats.bluesky_syntax import Command
from macr.formats.geography import Flights, advance, inside, place
from macr.formats.options import Options
from macr.formats.planar import FASTEST_KT, finite
from macr.formats.tables.headers import M_S_IN_KT
from macr.formats.tables.table import listed
from macr.formats.times import UNDATED_S, describe
from macr.scenario import DEFAULT_HORIZON, Scenario
from macr.traffic import atmosphere

CLIMB_FT_MIN = 1500.0
"""BlueSky's rate for an ALT that gives none."""
_CHANGES = ("MOVE", "HDG", "SPD", "ALT", "VS")
_ROUTES = {"ADDWPT", "ADDWAYPOINTS", "DEST", "ORIG", "DIRECT", "DIRECTTO", "DIRTO", "AFTER", "BEFORE", "AT"}
_ROUTES |= {"LNAV", "VNAV", "RTA"}


class _State(NamedTuple):
    """An aircraft at `time` (s), in degrees, feet, true knots and ft/min. A climb ends at `goal`."""

    time: float
    latitude: float
    longitude: float
    track: float
    speed: float
    altitude: float
    rate: float
    goal: float
    selected_rate: float


def read(name: str, text: str, options: Options) -> Scenario:
    options.allow(name, "a BlueSky scenario", "at", "min_altitude", "region")
    notes: list[str] = []
    commands = syntax.commands(name, text, notes)
    instant = options.at
    if instant is None:
        instant = next((command.time for command in commands if _creates(command)), 0.0)
    elif instant >= UNDATED_S:
        raise InputError(f"{name}: --at counts from the scenario's start, as 00:05:00 or 300, not by date")
    if instant:
        notes.append(f"Read at {describe(instant)} (--at).")
    states, types, unused = _run(name, [c for c in commands if c.time <= instant], notes)
    notes += _unused_notes(unused, [command for command in commands if command.time > instant])

    now = _State(*np.array([_at(state, instant) for state in states.values()]).reshape(-1, 9).T)
    _, latitude, longitude, track, speed, altitude, rate, goal, _ = map(np.asarray, now)
    kept = inside(options.region, latitude, longitude)
    if not kept.all():
        notes.append(f"Aircraft left out: {(~kept).sum():,} outside the region.")
    if options.min_altitude is not None and (low := kept & (altitude < options.min_altitude)).any():
        notes.append(f"Aircraft left out: {low.sum():,} below {options.min_altitude:,.0f} ft.")
        kept &= ~low
    ids = [key for key, keep in zip(states, kept, strict=True) if keep]
    flights = Flights(
        name=name,
        ids=ids,
        types=[types[key] or None for key in ids],
        latitude=latitude[kept],
        longitude=longitude[kept],
        track=track[kept],
        speed=speed[kept] * KM_MIN_PER_KT,
        altitude=altitude[kept],
        rate=rate[kept],
        climb_time=((goal - altitude) / np.where(rate == 0, np.inf, rate))[kept],
        notes=tuple(notes),
    )
    return place(flights, options.horizon or DEFAULT_HORIZON)


def _creates(command: Command) -> bool:
    verb, *arguments = command.words
    return verb in syntax.CREATORS and (verb != "IC" or any(arguments))


def _run(
    name: str, commands: list[Command], notes: list[str]
) -> tuple[dict[str, _State], dict[str, str], Counter[str]]:
    """Each aircraft as its last command left it, the types, and how often each other command occurs."""
    states: dict[str, _State] = {}
    types: dict[str, str] = {}
    unused: Counter[str] = Counter()
    mach_below_kt, changes = 2 * M_S_IN_KT, 0
    for command in commands:
        where = f"{name}, line {command.line}"
        verb, key, *values = [*command.words, ""] if len(command.words) == 1 else command.words
        if verb in states and verb not in (*_CHANGES, *syntax.CREATORS, "DEL"):  # KL204 HDG 90
            verb, key = syntax.main_name(key) or "POS", verb
        if verb == "CRE":
            if key in states:
                raise InputError(f"{where}: the id {shown(key)} is already in use")
            if len(states) == MAX_AIRCRAFT:
                raise InputError(f"{where}: there are more aircraft than the limit of {MAX_AIRCRAFT:,}")
            states[key], types[key] = _created(where, command, mach_below_kt), values[0]
        elif verb in syntax.CREATORS and (verb != "IC" or key):
            raise InputError(
                f"{where}: macr does not read traffic made by {verb}. Run the scenario in BlueSky and "
                "save it with SAVEIC, which writes CRE lines, or remove the line if it makes no aircraft"
            )
        elif verb in ("RESET", "IC") or (verb == "DEL" and key in ("*", "ALL")):
            states.clear()
        elif verb == "DEL" and key in states:
            for gone in (key, *values):
                states.pop(gone, None)
        elif verb in _CHANGES and key in states and any(values):
            states[key] = _changed(where, _at(states[key], command.time), verb, values, mach_below_kt)
            changes += 1
        elif verb == "CASMACHTHR" and key:
            mach_below_kt = finite(where, key) * M_S_IN_KT
        else:
            unused[verb] += 1
    if changes:
        notes.append(
            f"Applied: {changes:,} of the commands {', '.join(_CHANGES)}. Heading and speed change at once; "
            f"a climb or descent runs at its given rate, else at {CLIMB_FT_MIN:,.0f} ft/min."
        )
    if deleted := len(types) - len(states):
        notes.append(f"Deleted by then: {deleted:,} aircraft.")
    return states, types, unused


def _created(where: str, command: Command, mach_below_kt: float) -> _State:
    words = command.words[1:]
    while words and not words[-1]:
        words.pop()
    if len(words) > 2:
        syntax.coordinate(where, words[2], "NS")  # a named position is the better message
    if len(words) != 7 or not all([words[0], *words[2:]]):
        raise InputError(f"{where}: expected CRE id,type,lat,lon,hdg,alt,spd, not {shown(' '.join(command.words))}")
    _, _, lat, lon, hdg, alt, spd = words
    return _changed(where, _State(command.time, *[0.0] * 8), "MOVE", [lat, lon, alt, hdg, spd], mach_below_kt)


def _changed(where: str, state: _State, verb: str, values: list[str], mach_below_kt: float) -> _State:
    """The state after MOVE lat,lon,[alt,hdg,spd,vs], HDG hdg, SPD spd, ALT alt,[vs] or VS vs."""
    names = {"MOVE": "lat lon alt hdg spd vs", "ALT": "goal vs"}.get(verb, verb.lower()).split()
    given = {key: word for key, word in zip(names, values, strict=False) if word not in ("", "*")}
    if verb == "MOVE":
        latitude = syntax.coordinate(where, given.get("lat", ""), "NS")
        state = state._replace(latitude=latitude, longitude=syntax.coordinate(where, given.get("lon", ""), "EW"))
    if "alt" in given:
        feet = syntax.altitude(where, given["alt"])
        state = state._replace(altitude=feet, goal=feet, rate=0.0)
    if "goal" in given:
        state = state._replace(goal=syntax.altitude(where, given["goal"]))
    if "hdg" in given:
        state = state._replace(track=syntax.heading(where, given["hdg"]))
    if "spd" in given:
        value, is_mach = syntax.airspeed(where, given["spd"], mach_below_kt)
        true = float((atmosphere.mach_to_tas if is_mach else atmosphere.cas_to_tas)(value, state.altitude))
        if true > FASTEST_KT:
            raise InputError(
                f"{where}: the speed {shown(given['spd'])} makes {true:,.0f} kt true, which suggests the "
                "wrong unit: it is calibrated airspeed in kt, or Mach"
            )
        state = state._replace(speed=true)
    # As in BlueSky, the goal sets the direction, and a selected rate waits for a goal that lies its way.
    direction = float(np.sign(state.goal - state.altitude))
    if "vs" in given:
        state = state._replace(selected_rate=round(finite(where, given["vs"]), 3))
    elif "goal" in given and state.selected_rate * direction < 0:
        state = state._replace(selected_rate=0.0)
    return state._replace(rate=direction * (abs(state.selected_rate) or CLIMB_FT_MIN))


def _at(state: _State, time: float) -> _State:
    if time == state.time:
        return state
    minutes = (time - state.time) / 60
    start = np.array([[state.latitude], [state.longitude], [state.track], [state.speed * KM_MIN_PER_KT * minutes]])
    latitude, longitude, track = (float(value[0]) for value in advance(*start))
    state = state._replace(time=time, latitude=latitude, longitude=longitude, track=track)
    if abs(state.rate) * minutes >= abs(state.goal - state.altitude):
        return state._replace(altitude=state.goal, rate=0.0)
    return state._replace(altitude=state.altitude + state.rate * minutes)


def _unused_notes(unused: Counter[str], later: list[Command]) -> list[str]:
    notes = []
    makers = Counter(command.words[0] for command in later if _creates(command))
    if created := makers.pop("CRE", 0):
        notes.append(f"Not used: {created:,} aircraft that are created later (--at).")
    if makers:
        notes.append(f"Not used: later traffic made by {', '.join(makers)}.")
    if others := sum(not _creates(command) for command in later):
        notes.append(f"Not used: later commands ({others:,}).")
    if routes := sorted(unused.keys() & _ROUTES):
        notes.append(f"Not used: routes ({', '.join(routes)}). Each aircraft holds its track.")
    if wind := sorted(verb for verb in unused if verb.startswith("WIND")):
        notes.append("Not used: wind. Ground speed is true airspeed.")
    if rest := [verb for verb in unused if verb not in _ROUTES and verb not in wind]:
        notes.append(f"Not used: the commands {listed(rest)}.")
    return notes
