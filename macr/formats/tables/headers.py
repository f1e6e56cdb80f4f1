"""What a column's title means, whatever its letter case, spaces and punctuation."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from macr.common.parsing import shown
from macr.common.units import KM_MIN_PER_KT, KM_MIN_PER_M_S, KM_PER_NM, M_PER_FT
from macr.errors import InputError


def _spelt(units: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in units.items() for word in words.split()}


M_S_IN_KT, M_IN_FT, M_S_IN_FT_MIN = KM_MIN_PER_M_S / KM_MIN_PER_KT, 1 / M_PER_FT, 60 / M_PER_FT
_KM = _spelt({"km": 1, "nm nmi": KM_PER_NM, "m metres meters": 0.001})
_FT = _spelt({"ft feet": 1, "m metres meters": M_IN_FT, "fl": 100})
_KT = _spelt({"kt kts kn knot knots": 1, "ms mps": M_S_IN_KT, "kmh kph": 1 / KM_PER_NM, "kmmin": 1 / KM_MIN_PER_KT})
_FT_MIN = _spelt({"ftmin fpm": 1, "ms mps": M_S_IN_FT_MIN})
_DEGREES = _spelt({"deg degrees": 1})

# Each field has its titles, the preferred one first, and the units that may follow a title.
_Fields = dict[str, tuple[str, dict[str, float]]]
_AIRCRAFT: _Fields = {
    "id": ("id aircraftid acid callsign aircraft flight name flightid", {}),
    "altitude": ("altitude alt flightlevel fl level", _FT),
    "fixed": ("fixed isfixed", {}),
    "type": ("type typecode aircrafttype actype", {}),
}
_ENDS: _Fields = {
    "start_x": ("startx", _KM),
    "start_y": ("starty", _KM),
    "end_x": ("endx", _KM),
    "end_y": ("endy", _KM),
}
_VELOCITIES: _Fields = {
    "start_x": ("x startx", _KM),
    "start_y": ("y starty", _KM),
    "heading": ("track heading hdg course", _DEGREES),
    "speed": ("speed groundspeed gs", _KT),
    "vx": ("vx velocityx", _KT),
    "vy": ("vy velocityy", _KT),
}
_POINTS: _Fields = {
    "time": ("time t", _spelt({"min mins minutes": 1, "s sec seconds": 1 / 60})),
    "x": ("x", _KM),
    "y": ("y", _KM),
    "latitude": ("latitude lat", _DEGREES),
    "longitude": ("longitude lon lng long", _DEGREES),
}
_TRACKS: _Fields = {
    "time": ("timestamp time datetime now lastcontact simt", _spelt({"utc s ms": 1})),
    "date": ("date", {}),
    "position_time": ("lastposupdate timeposition lastposition", {}),
    "position_age": ("seenpos", {}),
    "address": ("icao24 hex icao address", {}),
    "callsign": ("callsign flight acid id name", {}),
    "latitude": ("latitude lat", _DEGREES),
    "longitude": ("longitude lon lng long", _DEGREES),
    "position": ("position", {}),
    "altitude": ("baroaltitude altbaro altitude alt flightlevel fl", _FT),
    "speed": ("groundspeed gs velocity speed tas", _KT),
    "track": ("track truetrack trk direction heading hdg", _DEGREES),
    "vx": ("vx", _KT),
    "vy": ("vy", _KT),
    "rate": ("verticalrate vertrate barorate verticalspeed vs vz", _FT_MIN),
    "geometric_rate": ("geomrate", {}),
    "selected": ("navaltitudemcp selectedmcp", {}),
    "managed": ("navaltitudefms selectedfms", {}),
    "ground": ("onground", {}),
    "type": ("typecode t aircrafttype actype type", {}),
}


class Title(NamedTuple):
    field: str
    rank: int
    stem: str
    """The title without its unit, in small letters and digits."""
    factor: float | None
    """From the unit in the title to km, minutes, ft, kt or ft/min. None where the title has no unit."""


def _titles(fields: _Fields) -> dict[str, Title]:
    titles = {}
    for field, (stems, units) in fields.items():
        for rank, stem in enumerate(stems.split()):
            titles[stem] = Title(field, rank, stem, 100 if stem in ("flightlevel", "fl") else None)
            titles.update({stem + unit: Title(field, rank, stem, factor) for unit, factor in units.items()})
    return titles


_BY_ENDS, _BY_VELOCITY, _BY_POINTS = (_titles(_AIRCRAFT | fields) for fields in (_ENDS, _VELOCITIES, _POINTS))
_BY_REPORTS = _titles(_TRACKS)


def plain(title: Any) -> str:
    """A title in small letters and digits, without the `traf.` of BlueSky's logs."""
    return re.sub(r"^\W*traf\.|[\W_]", "", unicodedata.normalize("NFKC", str(title)[:200]).casefold())


def _known(keys: Sequence[str]) -> tuple[str, dict[str, Title]]:
    """The kind of table that has these titles, and what each title means in it."""
    points, motion, reports = ({t[k].field for k in keys if k in t} for t in (_BY_POINTS, _BY_VELOCITY, _BY_REPORTS))
    in_minutes = any(
        _BY_POINTS[key].field == "time" and _BY_POINTS[key].factor == 1 for key in keys if key in _BY_POINTS
    )
    planar = bool(points & {"x", "y"}) and "latitude" not in reports
    if any(key.startswith(("endx", "endy")) for key in keys):
        return "encounter", _BY_ENDS
    if in_minutes or (planar and "time" in points):
        return "trajectory", _BY_POINTS
    if planar or any(key.startswith(("startx", "starty")) for key in keys):
        return "encounter", _BY_VELOCITY if planar or motion & {"heading", "speed", "vx", "vy"} else _BY_ENDS
    return "tracks", _BY_REPORTS


def score(row: Sequence[Any]) -> int:
    """How many fields a row names."""
    keys = [plain(title) for title in row[:1000]]
    _, known = _known(keys)
    return len({known[key].field for key in keys if key in known})


def find_header(rows: Sequence[Sequence[Any]]) -> int | None:
    """Which row is the header. Titles and comments above it may name fields too, so the last best wins."""
    scores = [score(row) for row in rows]
    if max(scores, default=0) < 3:
        return None
    index = scores.index(max(scores))
    while scores[index + 1 : index + 2] == [scores[index]]:
        index += 1
    return index


def interpret(name: str, header: Sequence[Any]) -> tuple[str, dict[int, Title]]:
    """The kind of table, and the meaning of each column that is used."""
    keys = [plain(title) for title in header]
    kind, known = _known(keys)
    chosen: dict[str, int] = {}
    for index, key in enumerate(keys):
        if key not in known or (key in ("type", "lastposition") and "hex" in keys):  # readsb means other things
            continue
        title = known[key]
        if title.stem == "tas" and "simt" not in keys:  # only a simulation may have no wind
            continue
        rival = known[keys[chosen[title.field]]] if title.field in chosen else None
        if rival == title:
            raise InputError(f"{name}: the column {shown(header[index])} appears twice")
        if rival is None or (title.rank, title.factor is None) < (rival.rank, rival.factor is None):
            chosen[title.field] = index
    return kind, {index: known[keys[index]] for index in sorted(chosen.values())}
