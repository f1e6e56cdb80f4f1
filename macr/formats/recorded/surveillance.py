"""Surveillance JSON: the replies of readsb and its kin, OpenSky's state vectors, and tables as records."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from macr.common.parsing import shown
from macr.errors import InputError
from macr.formats.options import Options
from macr.formats.recorded import tracks
from macr.formats.tables import headers
from macr.formats.tables.table import Table, listed, make_table, objects
from macr.scenario import Scenario

MAX_NESTING = 50
_READSB: tuple[str, ...] = (
    "hex",
    "flight",
    "t",
    "lat",
    "lon",
    "alt_baro",
    "gs",
    "track",
    "baro_rate",
    "geom_rate",
)
_READSB += ("nav_altitude_mcp", "seen_pos")
_OPENSKY = {0: "icao24", 1: "callsign", 3: "time_position", 5: "longitude", 6: "latitude"}
_OPENSKY |= {7: "baro_altitude", 8: "on_ground", 9: "velocity", 10: "true_track", 11: "vertical_rate"}
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def read(name: str, text: str, options: Options) -> Scenario | Table:
    """The scenario of a receiver's reply, or the table of any other records."""
    documents = _parse(name, text)
    first = documents[0]
    if isinstance(first, dict) and {"format_version", "scenario"} <= first.keys():
        raise InputError(
            f"{name} is a saved result, not a scenario: open it with macr.read_result, macr export, "
            "or a notebook's result parameter"
        )
    if isinstance(first, dict) and first.keys() & {"ac", "aircraft", "states"} and headers.score(list(first)) < 4:
        if len(documents) > 1:
            raise InputError(f"{name}: it holds {len(documents):,} replies, one after another: keep one")
        table = _opensky(name, first) if "states" in first else _readsb(name, first)
        return tracks.read(replace(table, options=()), options, live=True)
    records = first if len(documents) == 1 and isinstance(first, list) else documents
    if isinstance(first, dict) and len(documents) == 1 and headers.score(list(first)) < 3:
        raise InputError(
            f"{name}: this JSON has no list under 'ac', 'aircraft' or 'states', "
            f"but the keys {listed(list(first)) or 'none'}"
        )
    _check_entries(name, records, dict)
    titles = list(dict.fromkeys(key for record in records for key in record))
    if "hex" in titles and not {"now", "time", "timestamp"} & set(titles):
        return tracks.read(replace(_readsb(name, {"ac": records}), options=()), options, live=True)
    return _table(name, titles, records)


def _parse(name: str, text: str) -> list[Any]:
    """Each JSON value in the text: one, or one a line."""
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text)).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(f"{name}: the JSON is nested deeper than the limit of {MAX_NESTING}")

    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        for key, value in pairs if len(found) < len(pairs) else ():
            if value is not found[key] and value != found[key]:
                raise InputError(f"{name}: the key {shown(key)} appears twice in one object, with two values")
        return found

    decoder, blank = json.JSONDecoder(object_pairs_hook=unrepeated), re.compile(r"\S")
    documents, position = [], 0
    try:
        while found := blank.search(text, position):
            document, position = decoder.raw_decode(text, found.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: the JSON is damaged or cut ({error.msg})"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name}: the JSON holds a number with thousands of digits") from None
    return documents


def _check_entries(name: str, entries: Any, kind: type) -> None:
    if not isinstance(entries, list):
        raise InputError(f"{name}: expected a list of aircraft, not {shown(entries)}")
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, kind) or (isinstance(entry, list) and len(entry) < 17):
            wanted = "an object" if kind is dict else "a row of 17 or 18 values"
            raise InputError(f"{name}, entry {number}: expected {wanted}, not {shown(entry)}")


def _table(name: str, titles: list[str], records: list[dict[str, Any]], notes: tuple[str, ...] = ()) -> Table:
    return make_table(
        name,
        titles,
        lambda i: objects([record.get(titles[i]) for record in records]),
        rows=range(1, len(records) + 1),
        row_word="entry",
        notes=notes,
    )


def _readsb(name: str, reply: dict[str, Any]) -> Table:
    entries: Any = next((reply[key] for key in ("ac", "aircraft") if reply.get(key) is not None), [])
    _check_entries(name, entries, dict)
    now = 0 if reply.get("now") is None else reply["now"]
    records = [{**_renamed(entry), **entry, "now": now} for entry in entries]
    for number, record in enumerate(records, 1):
        record["hex"] = record.get("hex") or f"entry{number}"
    return _table(name, ["now", *_READSB], records)


def _renamed(entry: dict[str, Any]) -> dict[str, Any]:
    """The fields that dump1090 used to call otherwise, in the same units."""
    return {"alt_baro": entry.get("altitude"), "gs": entry.get("speed"), "baro_rate": entry.get("vert_rate")}


def _opensky(name: str, reply: dict[str, Any]) -> Table:
    states = [] if reply["states"] is None else reply["states"]
    _check_entries(name, states, list)
    time = reply.get("time")
    if time is None:
        time = max((s[i] for s in states for i in (3, 4) if type(s[i]) in (int, float)), default=0)
    records = [{"time": time} | {title: state[i] for i, title in _OPENSKY.items()} for state in states]
    return _table(name, ["time", *_OPENSKY.values()], records)
