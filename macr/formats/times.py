"""Dates and times as people write them. Inside the readers, a time is Unix seconds."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from macr.common.parsing import shown
from macr.errors import InputError

DAY_S = 86_400
UNDATED_S = 1e8
"""Smaller times carry no date: they count from midnight, or from the start of a simulation."""
LATEST_S = 1e10

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?Z?")
_NUMERIC_DATE = re.compile(r"(?<![\d:./-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "EDT": -4, "PDT": -7}


def date_orders(text: str) -> set[str]:
    """The orders of day and month that the text allows. A date with points has its day first."""
    match = _NUMERIC_DATE.search(text)
    if match is not None and int(match[3]) > 12:
        return {"mdy"}
    if match is not None and (int(match[1]) > 12 or match[2] == "."):
        return {"dmy"}
    return {"dmy", "mdy"}


def ambiguous_date(text: str) -> str | None:
    """The date in the text, if it changes with the order of day and month."""
    match = _NUMERIC_DATE.search(text)
    return match[0] if match and int(match[1]) != int(match[3]) and len(date_orders(text)) == 2 else None


def to_seconds(value: Any, order: str = "dmy") -> float:
    """A date, a time of day or a Unix time in s, ms, µs or ns, in UTC unless it says otherwise.

    Raises ValueError with the cause.
    """
    try:
        seconds = _from_text(value.strip(), order) if isinstance(value, str) else _from_object(value)
    except (TypeError, ArithmeticError) as error:
        raise ValueError(str(error)) from error
    if not 0 <= seconds < LATEST_S:
        raise ValueError("out of range")
    return seconds


def _from_object(value: Any) -> float:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, time):
        return _from_object(datetime.combine(date(1970, 1, 1), value)) % DAY_S
    if isinstance(value, datetime):
        return (value if value.tzinfo else value.replace(tzinfo=UTC)).timestamp()
    if isinstance(value, date):
        return _from_object(datetime.combine(value, time()))
    if isinstance(value, bool | np.bool_) or np.ndim(value):
        raise ValueError("not a time")
    count = float(value)
    if 1.97e13 < count < 2.1e13:  # YYYYMMDDhhmmss; as milliseconds it would lie 600 years ahead
        return _from_object(datetime.strptime(f"{count:.0f}", "%Y%m%d%H%M%S"))
    return next((count / unit for unit in (1e9, 1e6, 1e3) if count / unit >= UNDATED_S), count)


def _from_text(text: str, order: str) -> float:
    if len(text) > 80:
        raise ValueError("too long")
    if re.fullmatch(r"\d([.,]\d{1,8})?E\+\d+", text):
        raise ValueError("a spreadsheet has rounded it")
    if re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?|\d{1,3}([, ']\d{3}){3}(\.\d+)?", text):
        return _from_object(re.sub("[, ']", "." if len(re.findall("[, ']", text)) == 1 else "", text))
    with suppress(ValueError):
        return _from_object(datetime.fromisoformat(text))
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
    if re.fullmatch(r"\d+:\d+[.,]\d+", text):
        raise ValueError("a spreadsheet has cut its date and hour")
    return _from_words(text, order)


def _from_words(text: str, order: str) -> float:
    from dateutil import parser

    def iso(match: re.Match[str]) -> str:
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        year = int(match[4]) + (2000 if len(match[4]) == 2 else 0)
        return date(year, int(month), int(day)).isoformat()

    def zone(name: str | None, offset: int | None) -> int | None:
        if offset is None and name is not None and name not in _ZONE_HOURS:
            raise ValueError(f"write its zone {name} as an offset, such as -05:00")
        return offset if offset is not None or name is None else 3600 * _ZONE_HOURS[name]

    # dateutil would read UTC+2 as two hours behind, and a month past 12 as a day.
    text = re.sub(r"(UTC|GMT) ?(?=[-+]\d)", "", _NUMERIC_DATE.sub(iso, " ".join(text.split()), count=1))
    if not re.search(r"\d:\d\d", text):
        raise ValueError("it holds no time of day")
    try:
        return _from_object(parser.parse(text, default=datetime(1970, 1, 1), tzinfos=zone))
    except parser.ParserError:
        raise ValueError("its spelling is not known") from None


def parse_instant(name: str, value: Any) -> float:
    """The option `at`, in seconds."""
    try:
        if isinstance(value, str) and ambiguous_date(value):
            raise ValueError("its day and month could be either way round")
        return to_seconds(value, min(date_orders(value)) if isinstance(value, str) else "dmy")
    except ValueError as error:
        raise InputError(
            f"{name} must be a time such as 2026-07-29T14:40:58Z, 14:40:58 or a number of seconds, "
            f"not {shown(value)} ({error})"
        ) from None


def describe(seconds: float) -> str:
    """A time as notes and messages show it, in a form that `at` accepts."""
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    fraction = f".{milliseconds:03}".rstrip("0").rstrip(".")
    if seconds < UNDATED_S:
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"
    return f"{datetime.fromtimestamp(whole, UTC):%Y-%m-%dT%H:%M:%S}{fraction}Z"
