"""Reading traffic from whatever users bring. A file's kind is told from its content."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from macr import generators
from macr.errors import InputError
from macr.formats import acrp, bluesky, content, delimited, encounter, frames, pelegrin, surveillance, tracks
from macr.formats.bluesky_syntax import TIMED_LINE
from macr.formats.options import READING_OPTIONS, Options, check_options, parse_reading_options
from macr.formats.table import Table
from macr.scenario import Scenario, with_horizon

__all__ = ["READING_OPTIONS", "load", "parse_reading_options"]

_KINDS = (
    "a table (CSV, TSV, xlsx, Parquet) of encounters or tracks, readsb or OpenSky JSON, "
    "a BlueSky scenario, or an acrp-lib or Pelegrín and Cerulli instance"
)


def load(source: Any, **options: Any) -> Scenario:
    """The scenario of a built-in name, a path or a DataFrame. A Scenario is returned as it is.

    The options are `horizon` and those of `READING_OPTIONS`, as text or as Python values.
    """
    given = check_options(options)
    ready = generators.built_in(source) if isinstance(source, str) else source
    if isinstance(ready, Scenario):
        given.allow(ready.name, "a built-in or loaded scenario")
        return with_horizon(ready, given.horizon or ready.horizon)
    if isinstance(source, str | os.PathLike):
        return _read_file(os.fsdecode(source), given)
    return _read_table(frames.from_frame(source), given)


def _read_table(table: Table, options: Options) -> Scenario:
    return (encounter.read if table.is_encounter else tracks.read)(table, options)


def _read_file(path: str, options: Options) -> Scenario:
    name = content.file_name(path)
    data = content.read_bytes(path, name)
    if data.startswith(b"PAR1"):
        return _read_table(frames.from_parquet(name, data), options)
    if data.startswith(content.ZIP):
        return _read_table(frames.from_workbook(name, data, options.sheet), options)
    data, notes = content.to_utf8(name, data, options.encoding)
    scenario = _read_text(name, data, replace(options, encoding=None))
    if not notes:
        return scenario
    content.refuse_garbled(name, scenario.ids)
    return content.with_notes(scenario, notes)


def _read_text(name: str, data: bytes, options: Options) -> Scenario:
    """The first line that is no comment decides, then a table's header, then any line of the head."""
    head = content.lines(data[: content.HEAD_BYTES].decode(errors="ignore"))
    statements = [line for line in map(str.strip, head) if line and not line.startswith(("#", "//", "```"))]
    if not statements and len(data) <= content.HEAD_BYTES:
        raise InputError(f"{name}: the file is empty{', but for comments' if data.strip() else ''}")
    mostly_timed = 2 * sum(map(bool, map(TIMED_LINE.match, statements))) > len(statements)
    reader = bluesky.read if mostly_timed else _reader_of(statements[:1])
    if reader is None and (table := delimited.from_text(name, data, head)) is not None:
        return _read_table(table, options)
    reader = reader or _reader_of(statements)
    if reader is None and statements and statements[0].startswith(("{", "[")):
        reader = surveillance.read
    if reader is None:
        raise InputError(f"{name}: cannot tell what kind of file this is. macr reads {_KINDS}. {delimited.HEADER_HINT}")
    return reader(name, content.document(name, data), options)


def _reader_of(lines: list[str]) -> Callable[[str, str, Options], Scenario] | None:
    for line in lines:
        if re.match(r'\{\s*("|$)|\[\s*([\[{]|$)', line):
            return surveillance.read
        if TIMED_LINE.match(line):
            return bluesky.read
        if re.match(r"param\s+\w+\s*:?=|param\s*:", line, re.IGNORECASE):
            return acrp.read
        if re.match(r"(p0|V_polar\S*|\(Vx, ?Vy\))\s*=", line, re.IGNORECASE):
            return pelegrin.read
    return None
