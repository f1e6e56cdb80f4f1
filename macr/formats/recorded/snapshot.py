"""From recorded reports to the traffic at one instant: who is there, where, and at what level."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from macr.common.parsing import shown
from macr.common.units import KM_MIN_PER_KT, Floats, Indices, Mask
from macr.errors import InputError
from macr.formats.geography import Flights, advance, inside, place
from macr.formats.options import Options
from macr.formats.planar import FASTEST_KT
from macr.formats.tables import cells
from macr.formats.tables.table import Table
from macr.formats.times import DAY_S, UNDATED_S, describe
from macr.scenario import DEFAULT_HORIZON, Scenario

MIN_ALTITUDE_FT, LEVEL_OFF_MIN = 18_000.0, 5.0
MAX_AGE_S = 60.0
LEVEL_FT_MIN, SNAP_FT = 300.0, 200.0
GLITCH_SHARE = 0.05
_BELIEVABLE = {
    "latitude": (-90, 90, "°"),
    "longitude": (-180, 360, "°"),
    "altitude": (-2_000, 100_000, " ft"),
    "speed": (0, FASTEST_KT, " kt"),
    "track": (-360, 360, "°"),
    "rate": (-40_000, 40_000, " ft/min"),
}


@dataclass(frozen=True, kw_only=True)
class Reports:
    """One entry per row of the table, in seconds, degrees, ft, kt and ft/min. NaN where unknown."""

    table: Table
    aircraft: Floats
    time: Floats
    position_time: Floats
    latitude: Floats
    longitude: Floats
    altitude: Floats
    speed: Floats
    track: Floats
    rate: Floats
    selected: Floats
    ground: Mask
    live: bool


def snapshot(reports: Reports, options: Options, notes: list[str]) -> Scenario:
    """Each aircraft's latest usable report, advanced to the instant that is asked for or to the busiest."""
    r = reports
    known = ~np.isnan(r.aircraft + r.time)
    complete = known & (r.ground | ~np.isnan(r.latitude + r.longitude + r.altitude + r.speed + r.track))
    glitch = _glitches(r, complete & ~r.ground, notes)
    rows = np.flatnonzero(complete & ~glitch)
    rows = rows[np.lexsort((r.time[rows], r.aircraft[rows]))]
    if not complete.all():
        first = r.table.row(int(complete.argmin()))
        notes.append(
            f"Left out as incomplete: {(~complete).sum():,} of {len(complete):,} reports, first {first}. "
            "A report needs a time, an address, a position, an altitude, a speed and a track."
        )

    floor = MIN_ALTITUDE_FT if options.min_altitude is None else options.min_altitude
    level = ~(np.abs(r.rate) >= LEVEL_FT_MIN)
    altitude = np.where(level & ~r.ground, _snapped(np.nan_to_num(r.altitude, neginf=0)), r.altitude)
    unwanted = {
        "on the ground": r.ground,
        f"below {floor:,.0f} ft (--min-altitude)": altitude < floor,
        "outside the region": ~inside(options.region, r.latitude, r.longitude),
    }
    instant = _instant(r, rows, ~np.logical_or.reduce(list(unwanted.values())), options.at, notes)
    latest = _latest(r, rows[r.time[rows] <= instant], instant, notes)
    _check_units(r, latest[~r.ground[latest]])
    unwanted[f"with a position over {MAX_AGE_S:g} s old"] = np.abs(instant - r.position_time) > MAX_AGE_S
    absent = len(np.unique(r.aircraft[known])) - len(latest)
    reasons = [f"{absent:,} with no usable report in the last {MAX_AGE_S:g} s"] if absent else []
    for reason, wrong in unwanted.items():
        reasons += [f"{wrong[latest].sum():,} {reason}"] if wrong[latest].any() else []
        latest = latest[~wrong[latest]]
    if reasons:
        notes.append(f"Aircraft left out: {'; '.join(reasons)}.")
    if unknown := np.isnan(r.rate[latest]).sum():
        notes.append(f"Taken as level for want of a vertical rate: {unknown:,} aircraft.")
    flights = _flights(r, latest, altitude[latest], level[latest], instant, options, notes)
    return place(flights, options.horizon or DEFAULT_HORIZON)


def _snapped(feet: Floats) -> Floats:
    thousand = np.round(feet, -3)
    return np.where(np.abs(feet - thousand) <= SNAP_FT, thousand, feet)


def _glitches(r: Reports, airborne: Mask, notes: list[str]) -> Mask:
    """Impossible values. A receiver's reply or a recording may have a few; a table of one instant, none."""
    glitch = np.zeros(len(airborne), bool)
    for field, (least, most, unit) in _BELIEVABLE.items():
        values = getattr(r, field)
        wrong = airborne & ((values < least) | (values > most))
        if not wrong.any():
            continue
        row, raw = int(wrong.argmax()), r.live or len(np.unique(r.aircraft[airborne])) < airborne.sum()
        cause = f"is outside {least:,g}..{most:,g}{unit}"
        if not raw or wrong.sum() > max(GLITCH_SHARE * airborne.sum(), r.live):
            raise r.table.fault(field, row, f"{cause}, which suggests the wrong unit or the wrong column")
        notes.append(f"Reports left out: {wrong.sum():,} whose {field} {cause}, first {r.table.row(row)}.")
        glitch |= wrong
    return glitch


def _check_units(r: Reports, rows: Indices) -> None:
    """Refuse a table whose typical aircraft cannot fly as it says, unless the title states the unit."""
    speed, altitude = r.speed[rows], r.altitude[rows]
    high = rows[altitude >= 29_000]
    suspects = [
        ("speed", rows, len(rows) and np.median(speed) > (700 if len(rows) >= 5 else 760), "fast"),
        ("speed", high, len(high) >= 5 and np.median(r.speed[high]) < 280, "slow for their altitude"),
        ("altitude", rows, len(rows) and np.median(altitude) > 66_000, "high"),
        (
            "altitude",
            rows,
            len(rows) and altitude.max() < 16_000 and np.median(speed) > 390,
            "low for their speed",
        ),
    ]
    for field, among, suspect, quality in suspects:
        if suspect and not r.live and r.table.columns[field].factor is None:
            values = getattr(r, field)
            row = int(among[np.argsort(values[among])[len(among) // 2]])
            titles = "groundspeed_kt, _ms or _kmh" if field == "speed" else "altitude_ft, _m or _fl"
            raise r.table.fault(
                field,
                row,
                f"reads as {values[row]:,.0f}{_BELIEVABLE[field][2]}, and most aircraft are as {quality}, "
                f"which suggests the wrong unit: state it by renaming the column to {titles}",
            )


def _instant(r: Reports, rows: Indices, wanted: Mask, at: float | None, notes: list[str]) -> float:
    if np.isnan(r.time).all():
        return at or 0.0
    first, last = float(np.nanmin(r.time)), float(np.nanmax(r.time))
    span = f"from {describe(first)} to {describe(last)}" if first < last else f"of {describe(first)}"
    if at is None:
        instant = _busiest(r, rows, wanted) if first < last else first
        if first < last:
            notes.append(f"The reports run {span}. Read at {describe(instant)}, with the most aircraft (--at).")
        return instant
    matches = [at]
    if at < UNDATED_S <= first:  # a time of day
        earliest = int(first) + (at - int(first)) % DAY_S
        matches = [earliest, earliest + DAY_S]
    matches = [time for time in matches if first - 1 < time <= last + MAX_AGE_S]
    if len(matches) != 1:
        cause = "falls on several days of" if matches else "lies outside"
        raise InputError(f"{r.table.name}: --at {describe(at)} {cause} the reports, which are {span}")
    instant = max(matches[0], first)
    notes.append(f"Read at {describe(instant)}, among reports {span}.")
    return instant


def _busiest(r: Reports, rows: Indices, wanted: Mask) -> float:
    """The first report time with the most aircraft. `rows` are sorted by aircraft, then by time."""
    if not len(rows):
        return float(np.nanmin(r.time))
    begin = r.time[rows]
    superseded = np.where(np.diff(r.aircraft[rows], append=-1) == 0, np.roll(begin, -1), np.inf)
    stale = np.nextafter(np.minimum(begin, r.position_time[rows]) + MAX_AGE_S, np.inf)
    end = np.minimum(superseded, stale)
    counts = wanted[rows] & (begin < end)
    times = np.unique(begin)
    begun, ended = (np.searchsorted(np.sort(edge[counts]), times, "right") for edge in (begin, end))
    return float(times[(begun - ended).argmax()])


def _latest(r: Reports, rows: Indices, instant: float, notes: list[str]) -> Indices:
    """Each aircraft's last row if it is recent, in the table's order."""
    rows = rows[r.time[rows] >= instant - MAX_AGE_S]
    last = np.diff(r.aircraft[rows], append=-1) != 0
    winner = rows[last][np.cumsum(last) - last]
    moved = np.abs(r.latitude[rows] - r.latitude[winner]) + np.abs(r.longitude[rows] - r.longitude[winner])
    rival = (r.time[rows] == r.time[winner]) & (moved > 0)
    for row, kept in zip(rows[rival].tolist(), winner[rival].tolist(), strict=True):
        names = cells.texts(r.table, "callsign", (row, kept))
        far = abs(r.latitude[row] - r.latitude[kept]) > 0.5 or 1 < abs(r.longitude[row] - r.longitude[kept]) < 359
        if not r.live and (far or (all(names) and names[0] != names[1])):
            field = "address" if "address" in r.table.columns else "callsign"
            raise r.table.fault(field, kept, f"repeats the id of {r.table.row(row)} at the same time, elsewhere")
    if rival.any():
        notes.append(
            f"Reports left out: {rival.sum():,} with the address and time of a later one, "
            f"first {r.table.row(int(rows[rival].min()))}."
        )
    return np.sort(rows[last])


def _ids(table: Table, rows: list[int]) -> list[str]:
    """The callsign where that is unique, else one that carries the address."""
    addresses = [address.lower() for address in cells.texts(table, "address", rows)]
    callsigns = cells.texts(table, "callsign", rows)
    callsigns = ["" if name in ("nan", "NaN", "None", "null", "NULL", "<NA>") else name for name in callsigns]
    uses = Counter(name or address for name, address in zip(callsigns, addresses, strict=True))
    return [
        f"{name}-{address}" if name and uses[name] > 1 else name or address
        for name, address in zip(callsigns, addresses, strict=True)
    ]


def _flights(
    r: Reports,
    rows: Indices,
    altitude: Floats,
    level: Mask,
    instant: float,
    options: Options,
    notes: list[str],
) -> Flights:
    age, speed = (instant - r.position_time[rows]) / 60, r.speed[rows] * KM_MIN_PER_KT
    latitude, longitude, track = advance(r.latitude[rows], r.longitude[rows], r.track[rows], speed * age)

    rate, altitude_age = np.where(level, 0, r.rate[rows]), (instant - r.time[rows]) / 60
    level_off = LEVEL_OFF_MIN if options.level_off is None else options.level_off
    selected = np.where(r.selected[rows] <= _BELIEVABLE["altitude"][1], _snapped(r.selected[rows]), np.nan)
    ahead = (selected - altitude) * rate >= 0
    goal = np.where(ahead, selected, altitude + rate * (altitude_age + level_off))
    duration = (np.maximum(goal, np.minimum(altitude, 0)) - altitude) / np.where(level, np.inf, rate)
    if guessed := (~level & ~ahead).sum():
        notes.append(
            f"Climbing or descending with no selected altitude ahead: {guessed:,} aircraft. "
            f"They level off after {level_off:g} min (--level-off)."
        )
    if "address" in r.table.columns and len(rows):
        mangled = [a for a in r.table.columns["address"].cells[rows] if isinstance(a, float) or "E+" in str(a)]
        if mangled:
            notes.append(f"Addresses such as {shown(mangled[0])} were turned into numbers before macr read them.")
    return Flights(
        name=r.table.name,
        ids=_ids(r.table, rows.tolist()),
        types=[kind or None for kind in cells.texts(r.table, "type", rows.tolist())],
        latitude=latitude,
        longitude=longitude,
        track=track,
        speed=speed,
        altitude=altitude + rate * np.minimum(altitude_age, duration),
        rate=rate,
        climb_time=np.maximum(duration - altitude_age, 0),
        notes=tuple(notes),
    )
