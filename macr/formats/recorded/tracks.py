"""From tables of tracks to reports: their columns, in units that are checked against what aircraft can do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from macr.common.parsing import shown
from macr.common.units import Floats
from macr.errors import InputError
from macr.formats.options import Options
from macr.formats.planar import FASTEST_KT
from macr.formats.recorded.layouts import SI, Units, layout_of, possible_units
from macr.formats.recorded.reports import MUCH, Reports
from macr.formats.recorded.units import on_steps, unit_doubts, unit_fault
from macr.formats.several import joint_name
from macr.formats.tables import cells
from macr.formats.tables.table import Table
from macr.formats.times import DAY_S, UNDATED_S
from macr.traffic.ragged import run_starts

OPTIONS = ("at", "paths", "traffic_factor", "min_altitude", "region")
GLITCH_SHARE = 0.05
_FIELDS = ("time", "address", "latitude", "longitude", "altitude", "speed", "track")
_TRAFFIC = ("timestamp", "icao24", "latitude", "longitude", "altitude", "groundspeed", "track")
_OPENSKY = ("time", "icao24", "lat", "lon", "baroaltitude", "velocity", "heading")
_BELIEVABLE = {
    "latitude": (-90, 90, "°"),
    "longitude": (-180, 360, "°"),
    "altitude": (-2_000, 100_000, " ft"),
    "speed": (0, FASTEST_KT, " kt"),
    "track": (-360, 360, "°"),
    "rate": (-40_000, 40_000, " ft/min"),
}
_NO_CALLSIGN = ("nan", "NaN", "None", "null", "NULL", "<NA>", "NO DATA")
_SPREADSHEET_1970 = 25_569


def reports_of(tables: Sequence[Table], options: Options, notes: list[str], cautions: list[str]) -> Reports:
    """Every report of the tables that has a time and an aircraft."""
    name, words, parts = joint_name([table.name for table in tables]), {"": 0}, []
    kind = "surveillance JSON" if all(table.live for table in tables) else "a table of tracks"
    own_options = [option for table in tables for option in table.options]
    options.allow(name, kind, *OPTIONS, *own_options, "level_off")
    if options.routed:
        options.allow(name, "given paths", *OPTIONS, *own_options)
    for table in tables:
        own = table.all_notes()
        parts.append(_read(table, options, words, own, cautions))
        notes += [note for note in own if note not in notes]
    rows, known = sum(map(len, tables)), sum(map(len, parts))
    if not rows:
        raise InputError(f"{name}: it holds no report of any aircraft")
    if not known:
        raise InputError(f"{name}: none of its {rows:,} reports has both a time and an address")
    if rows - known > MUCH * rows:
        cautions.append(f"Left out with no time or no address: {rows - known:,} of {rows:,} reports.")
    r = parts[0]
    if len(parts) > 1:
        if len({(part.layout.simulated, part.time[0] < UNDATED_S) for part in parts if len(part)}) > 1:
            raise InputError(f"{name}: some are simulated or have no date, and some not, so they share no clock")
        columns: dict[str, Any] = {key: np.concatenate([part.columns[key] for part in parts]) for key in r.columns}
        columns["row"] += np.repeat(np.cumsum([0, *map(len, tables[:-1])]), list(map(len, parts)))
        r = replace(r, **columns).in_order()
    return replace(r, name=name, words=list(words))


def _read(table: Table, options: Options, words: dict[str, int], notes: list[str], cautions: list[str]) -> Reports:
    columns, layout, mark = table.columns, layout_of(table), cells.decimal_mark(table, options.decimal)
    aircraft = cells.codes(table, "address", words, str.lower)
    callsign = cells.codes(table, "callsign", words, lambda name: "" if name in _NO_CALLSIGN else name)
    identity = "callsign" if "callsign" in columns and not aircraft.any() else "address"
    if identity == "callsign":
        aircraft = cells.codes(table, "callsign", words, str.lower)
        notes += [] if layout.marks else ["There are no icao24 addresses: aircraft are told apart by callsign."]
    _require(table, identity, options)

    def numbers(field: str) -> Floats:
        return cells.numbers(table, field, mark)

    time = _times(table, options, notes)
    position_time = time - np.nan_to_num(numbers("position_age"))
    if "position_time" in columns:
        position_time = _or(cells.seconds(table, "position_time", options.date_order), position_time)
    latitude, longitude = (numbers("latitude"), numbers("longitude")) if "latitude" in columns else cells.places(table)
    speed, track = numbers("speed"), numbers("track")
    if "speed" not in columns and "vx" in columns:
        east, north = (numbers(field) * (columns[field].factor or 1) for field in ("vx", "vy"))
        speed, track = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    selected = _or(numbers("selected"), numbers("managed"))
    rate, flagged, kind = numbers("rate"), cells.flags(table, "ground"), cells.codes(table, "type", words, str)

    def in_units(units: Units) -> Reports:
        feet, knots = cells.feet(table, mark, units.altitude), speed * units.speed
        # A ground flag at cruise is a known fault of transponders, and some sources write the ground as 0 ft.
        ground = np.isneginf(feet) | (flagged & ~((feet > 15_000) & (knots > 200)))
        ground |= (feet == 0) & (knots < 200) & ("ground" not in columns and not layout.simulated)
        return Reports(
            name=table.name,
            layout=layout,
            words=[],
            row=np.arange(len(table)),
            aircraft=aircraft,
            callsign=callsign,
            type=kind,
            time=time,
            position_time=position_time,
            latitude=latitude,
            longitude=longitude,
            altitude=np.where(ground, np.nan, feet),
            speed=knots,
            track=track,
            rate=_or((rate * units.rate).round(3), numbers("geometric_rate")),
            selected=np.where((selected > 0) & (selected <= _BELIEVABLE["altitude"][1]), selected, np.nan),
            ground=ground,
        ).take((aircraft > 0) & ~np.isnan(time))

    readings = [(units, in_units(units).in_order()) for units in possible_units(table, layout)]
    checked = [(units, r, unit_fault(table, r)) for units, r in readings]
    units, r, fault = min(checked, key=lambda reading: (reading[2] is not None, -on_steps(reading[1])))
    if fault:
        raise fault
    cautions += [doubt for doubt in unit_doubts(table, r) if doubt not in cautions]
    if layout.marks:
        notes.append(
            f"Read as {layout.name}, with altitudes in {'metres' if units.altitude == SI.altitude else 'feet'}."
        )
    if "track" in columns and columns["track"].stem in ("heading", "hdg") and (units.speed == 1 or layout.marks):
        notes.append("There is no track column: heading was taken as the true track.")
    if "speed" in columns and columns["speed"].stem == "tas":
        notes.append("There is no ground speed: the true airspeed was taken for it, which is right only with no wind.")
    if len(r) < len(table):
        first = table.row(int(((aircraft == 0) | np.isnan(time)).argmax()))
        notes.append(f"Reports left out: {len(table) - len(r):,} with no time or no {identity}, first {first}.")
    firsts: Any = columns[identity].cells[r.row[run_starts(r.aircraft)]] if identity == "address" else []
    if mangled := [address for address in firsts if isinstance(address, float) or "E+" in str(address)]:
        notes.append(f"Addresses such as {shown(mangled[0])} were turned into numbers before macr read them.")
    _blank_glitches(table, r, notes)
    _refuse_shared_ids(table, r, identity)
    return r


def _or(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)


def _require(table: Table, identity: str, options: Options) -> None:
    stems = {column.stem for column in table.columns.values()}
    titles = _OPENSKY if stems & {"velocity", "vertrate", "baroaltitude"} else _TRAFFIC
    spared = {"address"} if identity == "callsign" else set()
    if "position" in table.columns and "latitude" not in table.columns:
        spared |= {"latitude", "longitude"}
    if options.routed or ({"vx", "vy"} <= table.columns.keys() and "speed" not in table.columns):
        spared |= {"speed", "track"}
    table.require({field: title for field, title in zip(_FIELDS, titles, strict=True) if field not in spared})


def _times(table: Table, options: Options, notes: list[str]) -> Floats:
    order = options.date_order
    date_matters = (options.at or 0) >= UNDATED_S or "position_time" in table.columns
    time = cells.seconds(table, "time", order, None if date_matters else notes)
    known = time[~np.isnan(time)]
    if not len(known) or known.min() >= UNDATED_S:
        return time
    if known.max() >= UNDATED_S:
        cells.refuse(table, "time", time < UNDATED_S, "has no date, though other rows have one")
    if "date" in table.columns:
        return time + cells.seconds(table, "date", order, None if date_matters else notes) // DAY_S * DAY_S
    first = str(table.columns["time"].cells[np.nanargmin(time)])
    days = known.min() > 36_526 and known.max() < min(known.min() + 2, 73_051) and (known % 1).any()
    if days and ":" not in first and not layout_of(table).simulated:
        notes.append("The times were read as a spreadsheet's day numbers.")
        return ((time - _SPREADSHEET_1970) * DAY_S).round(2)
    return time


def _blank_glitches(table: Table, r: Reports, notes: list[str]) -> None:
    """Take impossible values, and the positions that came with them, out of `r`. More than a few are an error."""
    for field, (least, most, unit) in _BELIEVABLE.items():
        values = getattr(r, field)
        wrong = (values < least) | (values > most)
        if (airborne := wrong & ~r.ground).any():
            row, cause = int(r.row[airborne].min()), f"is outside {least:,g}..{most:,g}{unit}"
            if airborne.sum() > max(GLITCH_SHARE * (~r.ground & ~np.isnan(values)).sum(), table.live):
                column = next(
                    name
                    for name in (field, {"rate": "geometric_rate", "speed": "vx"}.get(field, "position"))
                    if name in table.columns
                )
                raise table.fault(column, row, f"{cause}, which suggests the wrong unit or the wrong column")
            notes.append(f"Reports left out: {airborne.sum():,} whose {field} {cause}, first {table.row(row)}.")
        values[wrong] = r.latitude[wrong] = np.nan


def _refuse_shared_ids(table: Table, r: Reports, identity: str) -> None:
    """Two aircraft under one id would be read as one. A long recording may have a few such reports."""
    rows = np.flatnonzero(~np.isnan(r.latitude + r.longitude))
    rival = (np.diff(r.aircraft[rows]) == 0) & (np.diff(r.time[rows]) == 0)
    one, other = rows[:-1][rival], rows[1:][rival]
    north, east = np.abs(r.latitude[one] - r.latitude[other]), np.abs(r.longitude[one] - r.longitude[other])
    renamed = (r.callsign[one] != r.callsign[other]) & (r.callsign[one] * r.callsign[other] > 0) & (north + east > 0)
    clash = np.flatnonzero((north > 0.5) | ((east > 1) & (east < 359)) | renamed)
    if not table.live and len(clash) and (len(clash) > GLITCH_SHARE * len(rows) or not np.ptp(r.time)):
        cause = f"repeats the id of {table.row(int(r.row[one[clash[0]]]))} at the same time, elsewhere"
        raise table.fault(identity, int(r.row[other[clash[0]]]), cause)
