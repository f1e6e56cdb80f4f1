"""The columns that tables of encounters and of trajectories share, in macr's units."""

from difflib import SequenceMatcher

import numpy as np

from macr.common.limits import MAX_COORDINATE_KM
from macr.common.parsing import shown
from macr.common.units import Floats
from macr.errors import InputError
from macr.formats.tables import cells
from macr.formats.tables.headers import plain
from macr.formats.tables.table import Table
from macr.scenario import DEFAULT_ALTITUDE_FT

LOWEST_FT, HIGHEST_FT = -2_000, 100_000


def refuse_near_misses(table: Table) -> None:
    """Ignoring a misspelt optional column would put everyone on one level, or move a fixed aircraft."""
    for title in table.unused[:1000]:
        for field, usual in (("altitude", "altitude_ft"), ("fixed", "fixed")):
            alike = SequenceMatcher(None, plain(title), plain(usual)).ratio() >= 0.8
            if field not in table.columns and (alike or plain(title).startswith(field)):
                raise InputError(
                    f"{table.name}: the column {shown(title)} is not understood: rename it to {usual}, or remove it"
                )


def measured(table: Table, field: str, mark: str | None, *units: str, required: bool = True) -> Floats:
    """A column whose title must state its unit, such as one of `units`."""
    if field not in table.columns:
        return np.full(len(table), np.nan)
    column = table.columns[field]
    if column.factor is None:
        *first, last = (f"{field}_{unit}" for unit in units)
        raise InputError(
            f"{table.name}: the column {shown(column.title)} has no unit: rename it to {', '.join(first)} or {last}"
        )
    values = cells.numbers(table, field, mark) * column.factor
    cells.refuse(table, field, np.isnan(values) & required, "is empty or not a finite number")
    return values


def km(table: Table, field: str, mark: str | None, *, required: bool = True) -> Floats:
    values = measured(table, field, mark, "km", "nm", "m", required=required)
    cells.refuse(table, field, np.abs(values) > MAX_COORDINATE_KM, f"is past the limit of {MAX_COORDINATE_KM:g} km")
    return values


def altitudes(table: Table, mark: str | None, notes: list[str]) -> Floats:
    """Feet; all NaN if the table gives none."""
    if "altitude" not in table.columns or not len(table):
        return np.full(len(table), np.nan)
    feet = cells.feet(table, mark, table.columns["altitude"].factor)
    if np.isnan(feet).all():
        notes.append(f"The altitude column is empty: all aircraft fly at {DEFAULT_ALTITUDE_FT:,.0f} ft.")
        return np.full(len(table), np.nan)
    cells.refuse(table, "altitude", np.isnan(feet), "is empty or not a finite number")
    outside = (feet < LOWEST_FT) | (feet > HIGHEST_FT)
    cells.refuse(table, "altitude", outside, f"is outside {LOWEST_FT:,}..{HIGHEST_FT:,} ft: is the unit right?")
    low = np.flatnonzero((feet > 0) & (feet <= 600))
    if len(low):
        notes.append(
            f"At 600 ft or lower: {len(low)} of the rows, first on {table.row(int(low[0]))}. "
            "If those are flight levels, write FL350 or rename the column to altitude_fl."
        )
    return feet
