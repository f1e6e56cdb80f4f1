"""Checking the units of a table of tracks against what aircraft can do, and against the motion that it records."""

import numpy as np

from macr.common.parsing import shown
from macr.common.units import KM_PER_NM, M_PER_FT, Floats, Indices, Mask
from macr.errors import InputError
from macr.formats.recorded import motion
from macr.formats.recorded.levels import LEVEL_FT_MIN, STEADY_S
from macr.formats.recorded.reports import Reports
from macr.formats.tables.headers import M_S_IN_FT_MIN, M_S_IN_KT
from macr.formats.tables.table import Table
from macr.traffic.ragged import run_starts

ENOUGH, SAMPLES = 5, 2_000
TINY_FT_MIN = 50.0
"""A transponder's least rate is 64 ft/min, and no airliner climbs at this many m/s."""
_UNITS = {
    "speed": ("kt", "groundspeed_kt, _ms or _kmh"),
    "altitude": ("ft", "altitude_ft, _m or _fl"),
    "rate": ("ft/min", "vertical_rate_fpm or _ms"),
}


def on_steps(r: Reports, feet_per_unit: float = 1, enough: int = ENOUGH) -> float:
    """The share of the altitudes that lie on a transponder's steps of 25 ft, where there are enough to tell."""
    feet = np.unique(r.altitude[_typical(r, "altitude")]) * feet_per_unit
    in_whole_metres = np.abs(feet - feet.round(-3)) < 0.5 / M_PER_FT
    stepped = (np.abs(feet - (feet / 25).round() * 25) < 0.2) | in_whole_metres
    return float(stepped.mean()) if len(feet) >= enough else 0


def unit_fault(table: Table, r: Reports) -> InputError | None:
    """The error for a table whose typical aircraft cannot fly as it says, unless a title states the unit."""
    moving, flying = _typical(r, "speed"), _typical(r, "altitude")
    if not len(moving) or not len(flying):
        return None
    speed, feet, high = np.median(r.speed[moving]), r.altitude[flying], moving[r.altitude[moving] >= 29_000]
    tiny, rated = _tiny_rates(r), _sample(np.abs(r.rate) > 0)
    climb, rate = np.abs(_climb(r, rated)), np.abs(r.rate[rated])
    clear = np.maximum(climb, rate) >= LEVEL_FT_MIN
    sped = _sample(r.speed > 50)
    gain = motion.way(r, sped, r.later(STEADY_S, sped))[1] / r.speed[sped]
    suspects = [
        ("speed", moving, speed > (700 if len(moving) >= ENOUGH else 760), "as fast"),
        ("speed", high, len(high) >= ENOUGH and np.median(r.speed[high]) < 280, "as slow for their altitude"),
        ("altitude", flying, np.median(feet) > 66_000, "as high"),
        ("altitude", flying, np.quantile(feet, 0.9, method="lower") < 16_000 and speed > 390, "as low for their speed"),
        ("altitude", flying, on_steps(r, 1 / M_PER_FT) > max(0.8, on_steps(r)), "on whole levels if that is metres"),
        ("speed", moving, _mostly(gain, M_S_IN_KT, 1.15), "twice as fast by their positions"),
        ("speed", moving, _mostly(gain, 1 / KM_PER_NM, 1.15), "half as fast by their positions"),
        ("rate", rated, _mostly((climb / rate)[clear], M_S_IN_FT_MIN, 5), "far steeper by their altitudes"),
        ("rate", tiny, len(np.unique(r.aircraft[tiny])) >= ENOUGH, "as near to level"),
    ]
    for field, among, suspect, quality in suspects:
        if suspect and _unstated(table, r, field):
            values, (unit, titles) = getattr(r, field), _UNITS[field]
            row = among[np.argsort(np.abs(values[among]))[len(among) // 2]]
            return table.fault(
                field,
                int(r.row[row]),
                f"reads as {values[row]:,.0f} {unit}, and most aircraft are {quality}, "
                f"which suggests the wrong unit: state it by renaming the column to {titles}",
            )
    return None


def unit_doubts(table: Table, r: Reports) -> list[str]:
    """Cautions for signs of a wrong unit that too few aircraft show to be sure."""
    signs = {
        "altitude": (on_steps(r, 1 / M_PER_FT, 1) > max(0.8, on_steps(r, 1, 1)), "metres"),
        "rate": (len(_tiny_rates(r)) > 0, "m/s"),
    }
    return [
        f"The column {shown(table.columns[field].title)} was read in {_UNITS[field][0]}, but looks like {unit}: "
        f"rename it to {_UNITS[field][1]}, and check the other units."
        for field, (shows, unit) in signs.items()
        if shows and _unstated(table, r, field)
    ]


def _unstated(table: Table, r: Reports, field: str) -> bool:
    return not (table.live or r.layout.simulated) and field in table.columns and table.columns[field].factor is None


def _typical(r: Reports, field: str) -> Indices:
    """For each aircraft in the air, the middle one of its reports that give the field."""
    rows = np.flatnonzero(~r.ground & ~np.isnan(getattr(r, field)))
    bounds = np.append(np.flatnonzero(run_starts(r.aircraft[rows])), len(rows))
    return rows[(bounds[:-1] + bounds[1:]) // 2]


def _sample(among: Mask) -> Indices:
    rows = np.flatnonzero(among)
    return rows[:: len(rows) // SAMPLES + 1]


def _mostly(ratios: Floats, factor: float, within: float) -> bool:
    """Whether most of the ratios that are known lie near a factor."""
    near = (ratios > factor / within) & (ratios < factor * within)
    return bool(near.sum() > max(1, np.isfinite(ratios).sum() / 2))


def _climb(r: Reports, rows: Indices) -> Floats:
    """The ft/min that the altitudes show after some reports. NaN where there are none."""
    after = r.later(STEADY_S, rows)
    seconds = r.time[after] - r.time[rows]
    return 60 * (r.altitude[after] - r.altitude[rows]) / np.where(seconds < STEADY_S / 3, np.nan, seconds)


def _tiny_rates(r: Reports) -> Indices:
    """Reports that would be climbs or descents in m/s, if nearly all rates are tiny and no altitudes bear that out."""
    rated = _sample(np.abs(r.rate) > 0)
    rate = np.abs(r.rate[rated])
    rows = rated[rate * M_S_IN_FT_MIN >= LEVEL_FT_MIN]
    tiny = (rate < TINY_FT_MIN).sum() > 0.95 * len(rated)
    return rows if tiny and (np.abs(_climb(r, rows)) < LEVEL_FT_MIN / 2).sum() <= len(rows) / 2 else rows[:0]
