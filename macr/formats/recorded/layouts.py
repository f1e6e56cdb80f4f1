"""The layouts of recorded traffic: the titles that mark each one, and its units. `headers` says what titles mean."""

import re
from typing import NamedTuple

from macr.common.parsing import shown
from macr.errors import InputError
from macr.formats.geography import SPHERE, WGS84
from macr.formats.tables.headers import M_IN_FT, M_S_IN_FT_MIN, M_S_IN_KT, plain
from macr.formats.tables.table import Table


class Units(NamedTuple):
    """The factors to kt, ft and ft/min."""

    speed: float
    altitude: float
    rate: float


AVIATION, SI = Units(1, 1, 1), Units(M_S_IN_KT, M_IN_FT, M_S_IN_FT_MIN)


class Layout(NamedTuple):
    name: str
    marks: str
    """Titles that, all together, only this layout has."""
    units: tuple[Units, ...] = ()
    """Of a title that states none, the usual ones first. With none, the titles themselves must show them."""
    simulated: bool = False
    """Exact values, which need no cleaning and no floor."""
    earth: str = WGS84


LAYOUTS = (
    Layout("a BlueSky log", "simt", (SI,), simulated=True, earth=SPHERE),
    Layout("a DAIDALUS encounter", "name lat lon alt trk gs vs", (AVIATION,), simulated=True),
    Layout("a DAIDALUS encounter", "name lat lon alt vx vy vz", (AVIATION,), simulated=True),
    Layout("a Flightradar24 download", "position altitude speed direction", (AVIATION,)),
    # The traffic library passes this table on under the same titles, in its own units.
    Layout("pyopensky's live table", "origincountry altitude groundspeed", (SI, AVIATION)),
    Layout("pyopensky's live table", "positionsource altitude groundspeed", (SI, AVIATION)),
    Layout("a table of the traffic library, OpenSky or readsb", ""),
)
BASESTATION = ",,,,hex,,date,time,,,callsign,altitude,gs,track,lat,lon,vertical_rate,,,,,onground"
"""The titles of a BaseStation (SBS) log, which has no header."""
_NO_UNIT = "none|unitless|unspecified"
_UNIT = rf"\[[^\[\]]*+\]|(?:{_NO_UNIT}|deg|rad|ft|knot|kts?|kn|fpm|m/s|m|s)\b"
"""An entry of DAIDALUS's second line, whose brackets are optional."""


def layout_of(table: Table) -> Layout:
    titles = {*map(plain, table.unused), *(column.stem for column in table.columns.values())}
    return next(layout for layout in LAYOUTS if titles.issuperset(layout.marks.split()))


def as_table(data: bytes, head: list[str]) -> tuple[bytes, str | None]:
    """Text that is nearly CSV as CSV, line for line, and its header if it has none of its own."""
    if any(re.match(r'\s*"?MSG"?[,;\t] ?"?\d', line) for line in head[:200]):
        return re.sub(rb"(?m)^(SEL|ID|AIR|STA|CLK),[^\r\n]*", b"", data), BASESTATION
    lines = [line for line in head[:200] if line.strip() and not line.lstrip().startswith("#")][:2]
    if len(lines) == 2 and re.fullmatch(rf"(?:[\s,;]*+(?:{_UNIT})){{4,}}+[\s,;]*+", lines[1]):
        titles, units = re.findall(r"[^\s,;]+", lines[0]), re.findall(_UNIT, lines[1])
        units = ["" if re.search(_NO_UNIT, unit) else f"[{unit.strip('[]')}]" for unit in units]
        header = ",".join(title + unit for title, unit in zip(titles, units + [""] * len(titles), strict=False))
        data = data.replace(lines[0].encode(), header.encode(), 1).replace(lines[1].encode(), b"", 1)
        cells = (re.sub(rb"[ \t]*[,;][ \t]*|[ \t]+", b",", line.strip()) for line in data.splitlines())
        return b"\n".join(b"" if line.startswith(b"#") else line for line in cells), None
    return data, None


def possible_units(table: Table, layout: Layout) -> list[Units]:
    """The units that the table may be in. One that a title states always holds."""
    stated = [table.columns[field].factor if field in table.columns else None for field in Units._fields]
    usual = layout.units or [_shown_by_titles(table)]
    return [Units(*(own or factor for own, factor in zip(stated, units, strict=True))) for units in usual]


def _shown_by_titles(table: Table) -> Units:
    """A title with no unit counts only within its own layout."""
    stem = {field: table.columns[field].stem if field in table.columns else "" for field in Units._fields}
    speed, feet, rate = (table.columns[field].factor if stem[field] else None for field in Units._fields)
    opensky = stem["altitude"] == "baroaltitude" or stem["rate"] == "vertrate"
    speed = speed or {"groundspeed": 1, "gs": 1, "velocity": opensky and M_S_IN_KT}.get(stem["speed"])
    if not speed and stem["speed"]:
        raise _no_unit(table, "speed", "groundspeed_kt, groundspeed_ms or groundspeed_kmh")
    speed = speed or (M_S_IN_KT if opensky else 1)
    by_speed = {("baroaltitude", M_S_IN_KT): M_IN_FT, ("altitude", 1): 1, ("alt", 1): 1}
    feet = feet or (1 if stem["altitude"] == "altbaro" else by_speed.get((stem["altitude"], speed)))
    if not feet:
        raise _no_unit(table, "altitude", "altitude_ft, altitude_m or altitude_fl")
    if rate or stem["rate"] in ("", "barorate") or (speed == 1 and feet != M_IN_FT and stem["rate"] != "vertrate"):
        return Units(speed, feet, rate or 1)
    if feet == M_IN_FT and (speed == M_S_IN_KT or stem["rate"] == "vertrate"):
        return Units(speed, feet, M_S_IN_FT_MIN)
    raise _no_unit(table, "rate", "vertical_rate_fpm or vertical_rate_ms")


def _no_unit(table: Table, field: str, titles: str) -> InputError:
    return InputError(
        f"{table.name}: the titles follow no layout that macr knows, so the unit of the column "
        f"{shown(table.columns[field].title)} is unclear: rename it to {titles}"
    )
