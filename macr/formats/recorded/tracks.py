"""Surveillance reports in a table, as the `traffic` library, OpenSky and readsb name their columns."""

import numpy as np

from macr.common.parsing import shown
from macr.common.units import Floats
from macr.errors import InputError
from macr.formats.options import Options
from macr.formats.recorded.snapshot import Reports, snapshot
from macr.formats.tables import cells
from macr.formats.tables.headers import M_IN_FT, M_S_IN_FT_MIN, M_S_IN_KT
from macr.formats.tables.table import Table
from macr.formats.times import DAY_S, UNDATED_S
from macr.scenario import Scenario

OPTIONS = ("at", "min_altitude", "region", "level_off")
_FIELDS = ("time", "address", "latitude", "longitude", "altitude", "speed", "track", "rate")
_TRAFFIC = (
    "timestamp",
    "icao24",
    "latitude",
    "longitude",
    "altitude",
    "groundspeed",
    "track",
    "vertical_rate",
)
_OPENSKY = ("time", "icao24", "lat", "lon", "baroaltitude", "velocity", "heading", "vertrate")
_SPREADSHEET_1970 = 25_569


def read(table: Table, options: Options, *, live: bool = False) -> Scenario:
    """The traffic at one instant. A `live` table is a receiver's reply, whose format settles its units."""
    options.allow(table.name, "surveillance JSON" if live else "a table of tracks", *OPTIONS, *table.options)
    stems = {column.stem for column in table.columns.values()}
    layout = _OPENSKY if stems & {"velocity", "vertrate", "baroaltitude"} else _TRAFFIC
    wanted = dict(zip(_FIELDS, layout, strict=True))
    notes = table.all_notes()
    identity = "address"
    if "callsign" in table.columns and not _has_addresses(table):
        identity = "callsign"
        del wanted["address"]
        notes += ["There are no icao24 addresses: aircraft are told apart by callsign."] if len(table) else []
    table.require(wanted)
    knots, feet, feet_a_minute = _factors(table)
    if table.columns["track"].stem == "heading" and knots == 1:
        notes.append("There is no track column: heading was taken as the true track.")

    mark = cells.decimal_mark(table, options.decimal)

    def numbers(field: str) -> Floats:
        return cells.numbers(table, field, mark)

    time = _times(table, options, notes)
    fixed_at = time - np.nan_to_num(numbers("position_age"))
    if "position_time" in table.columns:
        own = cells.seconds(table, "position_time", options.date_order)
        fixed_at = np.where(np.isnan(own), fixed_at, own)
    altitude, rate = cells.feet(table, mark, feet), (numbers("rate") * feet_a_minute).round(3)
    reports = Reports(
        table=table,
        aircraft=cells.codes(table, identity),
        time=time,
        position_time=fixed_at,
        latitude=numbers("latitude"),
        longitude=numbers("longitude"),
        altitude=altitude,
        speed=numbers("speed") * knots,
        track=numbers("track"),
        rate=np.where(np.isnan(rate), numbers("geometric_rate"), rate),
        selected=numbers("selected"),
        ground=cells.flags(table, "ground") | np.isneginf(altitude),
        live=live,
    )
    return snapshot(reports, options, notes)


def _has_addresses(table: Table) -> bool:
    return "address" in table.columns and any(cells.texts(table, "address", [i])[0] for i in range(len(table)))


def _factors(table: Table) -> tuple[float, float, float]:
    """From the table's units to kt, ft and ft/min. A title with no unit counts only within its own layout."""
    speed, altitude, rate = (table.columns[field] for field in ("speed", "altitude", "rate"))
    opensky = altitude.stem == "baroaltitude" or rate.stem == "vertrate"
    knots = speed.factor or {"groundspeed": 1, "gs": 1, "velocity": opensky and M_S_IN_KT}.get(speed.stem)
    if not knots:
        raise _no_unit(table, "speed", "groundspeed_kt, groundspeed_ms or groundspeed_kmh")
    by_layout = {("baroaltitude", M_S_IN_KT): M_IN_FT, ("altitude", 1): 1, ("alt", 1): 1}
    feet = altitude.factor or (1 if altitude.stem == "altbaro" else by_layout.get((altitude.stem, knots)))
    if not feet:
        raise _no_unit(table, "altitude", "altitude_ft, altitude_m or altitude_fl")
    if rate.factor or rate.stem == "barorate":
        return knots, feet, rate.factor or 1
    if knots == 1 and feet != M_IN_FT and rate.stem != "vertrate":
        return knots, feet, 1
    if feet == M_IN_FT and (knots == M_S_IN_KT or rate.stem == "vertrate"):
        return knots, feet, M_S_IN_FT_MIN
    raise _no_unit(table, "rate", "vertical_rate_fpm or vertical_rate_ms")


def _no_unit(table: Table, field: str, titles: str) -> InputError:
    return InputError(
        f"{table.name}: the titles follow neither the traffic library nor OpenSky, so the unit of the column "
        f"{shown(table.columns[field].title)} is unclear: rename it to {titles}"
    )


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
    if known.min() > 36_526 and known.max() < min(known.min() + 2, 73_051) and (known % 1).any() and ":" not in first:
        notes.append("The times were read as a spreadsheet's day numbers.")
        return ((time - _SPREADSHEET_1970) * DAY_S).round(2)
    return time
