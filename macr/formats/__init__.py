"""Reading traffic from whatever users bring. A file's kind is told from its content."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from macr import generators
from macr.errors import InputError
from macr.formats import acrp, content, pelegrin
from macr.formats.options import READING_OPTIONS, Options, check_options, parse_reading_options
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
    name = content.file_name(os.fsdecode(source))
    data, _ = content.to_utf8(name, content.read_bytes(os.fsdecode(source), name), given.encoding)
    if b"param" in data or b"p0" in data:
        return (acrp.read if b"param" in data else pelegrin.read)(name, data.decode(), given)
    raise InputError(f"{name}: cannot tell what kind of file this is. macr reads {_KINDS}")
