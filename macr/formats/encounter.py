"""The encounter table: one row per aircraft, with its start and its end in a plane."""

from difflib import SequenceMatcher

import numpy as np

from macr.errors import InputError
from macr.formats import cells
from macr.formats.headers import plain
from macr.formats.options import Options
from macr.formats.planar import SLOWEST_KT, check_speeds
from macr.formats.table import Table
from macr.limits import MAX_AIRCRAFT, MAX_COORDINATE_KM
from macr.parsing import shown
from macr.scenario import DEFAULT_ALTITUDE_FT, DEFAULT_HORIZON, Scenario, make_scenario
from macr.units import KM_MIN_PER_KT, Floats

_COORDINATES = ("start_x", "start_y", "end_x", "end_y")
LOWEST_FT, HIGHEST_FT = -2_000, 100_000


def read(table: Table, options: Options) -> Scenario:
    options.allow(table.name, "an encounter table", *(set(table.options) - {"date_order"}))
    table.require({"id": "id"} | {field: f"{field}_km" for field in _COORDINATES})
    _refuse_near_misses(table)
    if len(table) > MAX_AIRCRAFT:
        raise InputError(f"{table.name}: {len(table):,} aircraft are past the limit of {MAX_AIRCRAFT:,}")
    notes = table.all_notes() + ([] if len(table) else ["The table has no rows."])
    mark, horizon = cells.decimal_mark(table, options.decimal), options.horizon or DEFAULT_HORIZON
    start, end = np.hsplit(np.column_stack([_km(table, field, mark) for field in _COORDINATES]), 2)
    ids = _ids(table)

    speed = np.hypot(*(end - start).T) / horizon
    check_speeds(
        speed,
        lambda i: f"{table.place(i)}, aircraft {shown(ids[i])}",
        f"check the unit in the titles (_km, _nm or _m), or give another --horizon than {horizon:g} min",
    )
    slow = np.flatnonzero((speed > 0) & (speed < SLOWEST_KT * KM_MIN_PER_KT))
    if len(slow):
        notes.append(f"Slower than {SLOWEST_KT:g} kt: {len(slow)} aircraft, first on {table.row(int(slow[0]))}.")
    altitude = _altitude(table, mark, notes)
    return make_scenario(
        table.name,
        horizon,
        ids,
        start,
        end,
        altitude=altitude,
        fixed=cells.flags(table, "fixed"),
        types=[kind or None for kind in cells.texts(table, "type", range(len(table)))],
        notes=tuple(notes),
    )


def _refuse_near_misses(table: Table) -> None:
    """Ignoring a misspelt optional column would put everyone on one level, or move a fixed aircraft."""
    for title in table.unused[:1000]:
        for field, usual in (("altitude", "altitude_ft"), ("fixed", "fixed")):
            alike = SequenceMatcher(None, plain(title), plain(usual)).ratio() >= 0.8
            if field not in table.columns and (alike or plain(title).startswith(field)):
                raise InputError(
                    f"{table.name}: the column {shown(title)} is not understood: rename it to {usual}, or remove it"
                )


def _km(table: Table, field: str, mark: str | None) -> Floats:
    column = table.columns[field]
    if column.factor is None:
        raise InputError(
            f"{table.name}: the column {shown(column.title)} has no unit: "
            f"rename it to {field}_km, {field}_nm or {field}_m"
        )
    values = cells.numbers(table, field, mark) * column.factor
    cells.refuse(table, field, np.isnan(values), "is empty or not a finite number")
    cells.refuse(table, field, np.abs(values) > MAX_COORDINATE_KM, f"is past the limit of {MAX_COORDINATE_KM:g} km")
    return values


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


def _altitude(table: Table, mark: str | None, notes: list[str]) -> Floats | float:
    if "altitude" not in table.columns or not len(table):
        return DEFAULT_ALTITUDE_FT
    feet = cells.feet(table, mark, table.columns["altitude"].factor)
    if np.isnan(feet).all():
        notes.append(f"The altitude column is empty: all aircraft fly at {DEFAULT_ALTITUDE_FT:,.0f} ft.")
        return DEFAULT_ALTITUDE_FT
    cells.refuse(table, "altitude", np.isnan(feet), "is empty or not a finite number")
    outside = (feet < LOWEST_FT) | (feet > HIGHEST_FT)
    cells.refuse(table, "altitude", outside, f"is outside {LOWEST_FT:,}..{HIGHEST_FT:,} ft: is the unit right?")
    low = np.flatnonzero((feet > 0) & (feet <= 600))
    if len(low):
        notes.append(
            f"At 600 ft or lower: {len(low)} aircraft, first on {table.row(int(low[0]))}. "
            "If those are flight levels, write FL350 or rename the column to altitude_fl."
        )
    return feet
