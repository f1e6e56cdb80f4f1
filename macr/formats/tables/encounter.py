"""The encounter table: one row per aircraft in a plane, with its start, and its end or its velocity."""

from typing import Any

import numpy as np

from macr.common.limits import MAX_AIRCRAFT
from macr.common.parsing import shown
from macr.common.units import KM_MIN_PER_KT, Floats
from macr.errors import InputError
from macr.formats.options import Options
from macr.formats.planar import SLOWEST_KT, check_speeds, fly
from macr.formats.tables import cells, columns
from macr.formats.tables.table import Table
from macr.scenario import DEFAULT_ALTITUDE_FT, DEFAULT_HORIZON, Scenario, make_scenario

_ENDS = {field: f"{field}_km" for field in ("start_x", "start_y", "end_x", "end_y")}
_HEADING = {"heading": "heading_deg", "speed": "speed_kt"}
_VELOCITY = {"vx": "vx_kt", "vy": "vy_kt"}
_SPEED_UNITS = ("kt", "ms", "kmh", "km_min")


def read(table: Table, options: Options) -> Scenario:
    options.allow(table.name, "an encounter table", *(set(table.options) - {"date_order"}))
    motion = next((kind for kind in (_VELOCITY, _HEADING) if kind.keys() & table.columns.keys()), None)
    table.require({"id": "id"} | (_ENDS if motion is None else {"start_x": "x_km", "start_y": "y_km", **motion}))
    columns.refuse_near_misses(table)
    if len(table) > MAX_AIRCRAFT:
        raise InputError(f"{table.name}: {len(table):,} aircraft are past the limit of {MAX_AIRCRAFT:,}")
    notes = table.all_notes()
    mark, horizon = cells.decimal_mark(table, options.decimal), options.horizon or DEFAULT_HORIZON
    start = np.column_stack([columns.km(table, field, mark) for field in ("start_x", "start_y")])
    if motion is None:
        end = np.column_stack([columns.km(table, field, mark) for field in ("end_x", "end_y")])
        velocity = (end - start) / horizon
        remedy = f"check the unit in the titles (_km, _nm or _m), or give another --horizon than {horizon:g} min"
    else:
        velocity, remedy = _velocity(table, mark), "check the unit in the titles (_kt, _ms, _kmh or _km_min)"
    ids, speed = _ids(table), np.hypot(*velocity.T)
    check_speeds(speed, lambda i: f"{table.place(i)}, aircraft {shown(ids[i])}", remedy)
    slow = np.flatnonzero((speed > 0) & (speed < SLOWEST_KT * KM_MIN_PER_KT))
    if len(slow):
        notes.append(f"Slower than {SLOWEST_KT:g} kt: {len(slow)} aircraft, first on {table.row(int(slow[0]))}.")
    rest: dict[str, Any] = {
        "ids": ids,
        "altitude": np.nan_to_num(columns.altitudes(table, mark, notes), nan=DEFAULT_ALTITUDE_FT),
        "fixed": cells.flags(table, "fixed"),
        "types": [kind or None for kind in cells.texts(table, "type", range(len(table)))],
        "notes": tuple(notes),
        "cautions": () if len(table) else ("The table has no rows.",),
    }
    if motion is None:
        return make_scenario(table.name, horizon, start=start, end=end, **rest)
    return fly(table.name, start, velocity, rest, horizon)


def _velocity(table: Table, mark: str | None) -> Floats:
    """(n, 2) km/min, from its two parts, or from a speed and a heading clockwise from north."""
    if "vx" in table.columns:
        return (
            np.column_stack([columns.measured(table, field, mark, *_SPEED_UNITS) for field in _VELOCITY])
            * KM_MIN_PER_KT
        )
    speed, heading = columns.measured(table, "speed", mark, *_SPEED_UNITS), cells.numbers(table, "heading", mark)
    cells.refuse(table, "speed", speed < 0, "is negative")
    cells.refuse(table, "heading", ~(np.abs(heading) <= 360), "is empty or outside -360..360°")
    return speed[:, None] * KM_MIN_PER_KT * np.column_stack([np.sin(np.radians(heading)), np.cos(np.radians(heading))])


def _ids(table: Table) -> list[str]:
    first_row: dict[str, int] = {}
    for i, name in enumerate(cells.texts(table, "id", range(len(table)))):
        if not name:
            from_pandas = table.name == "DataFrame"
            hint = "; pandas reads NA as missing unless keep_default_na=False" if from_pandas else ""
            raise InputError(f"{table.place(i)}: the id is empty{hint}")
        if first_row.setdefault(name, i) != i:
            raise InputError(f"{table.place(i)}: the id {shown(name)} repeats that of {table.row(first_row[name])}")
    return list(first_row)
