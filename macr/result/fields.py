"""Taking values out of JSON that may be damaged, with errors that name the place."""

import json
from pathlib import Path
from typing import Any

from macr.common.limits import MAX_RESULT_BYTES
from macr.common.parsing import finite_array, number, shown
from macr.common.units import Floats
from macr.errors import InputError


def read_json(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_RESULT_BYTES + 1) if path.stat().st_size <= MAX_RESULT_BYTES else None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if data is None or len(data) > MAX_RESULT_BYTES:
        raise InputError(f"{path}: past the limit of {MAX_RESULT_BYTES >> 20:,} MB for a result file")
    try:
        return json.loads(data)
    except RecursionError:
        raise InputError(f"{path}: not a macr result file: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: damaged or not a result file: it is not valid JSON: {error}") from None


def entry_at(record: Any, where: str, key: str, kind: Any = object, *, optional: bool = False) -> Any:
    if not isinstance(record, dict):
        raise InputError(f"{where} must be an object, not {shown(record)}")
    value = record.get(key)
    if value is None and not optional:
        raise InputError(f"{where} has no {key}")
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{where}: {key} cannot be {shown(value)}")
    return value


def number_at(record: Any, where: str, key: str, *, optional: bool = False, **bounds: float) -> Any:
    value = entry_at(record, where, key, int | float, optional=optional)
    return None if value is None else number(f"{where}: {key}", value, **bounds)


def array_at(record: Any, where: str, key: str, *shape: int) -> Floats:
    """Numbers in the given shape, in which 0 stands for any length."""
    array = finite_array(f"{where}: {key}", entry_at(record, where, key, list))
    if array.ndim != len(shape) or any(want and want != have for want, have in zip(shape, array.shape, strict=True)):
        raise InputError(f"{where}: {key} has the wrong number of values: {shown(array.tolist())}")
    return array
