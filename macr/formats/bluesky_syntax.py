"""The lines, commands and values of a BlueSky scenario file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from macr.common.parsing import shown
from macr.errors import InputError
from macr.formats.content import lines
from macr.formats.planar import finite

TIMED_LINE = re.compile(r"\s*(\d{1,6}):(\d{1,6}):(\d{1,9}(?:\.\d*)?)\s*>")
CREATORS = ("CRE", "SYN", "MCRE", "CRECONFS", "PCALL", "CALL", "TRAFGEN", "IC")
_SYNONYMS = {"CREATE": "CRE", "DELETE": "DEL", "HEADING": "HDG", "TURN": "HDG", "SPEED": "SPD"}
_SYNONYMS |= {"LOAD": "IC", "OPEN": "IC"}


class Command(NamedTuple):
    time: float
    line: int
    words: list[str]
    """In capitals, as BlueSky reads them. Two commas in a row leave an empty word."""


def commands(name: str, text: str, notes: list[str]) -> list[Command]:
    """Every command, in the order in which it is run."""
    found, untimed = [], []
    for number, line in _joined(text):
        stamp = TIMED_LINE.match(line)
        if stamp is None:
            if re.search(rf"(?i)(^|[>;])\s*(CREATE|{'|'.join(CREATORS)})[\s,]", line):
                raise InputError(f"{name}, line {number}: {shown(line)} lacks a time such as 00:00:00.00>")
            untimed.append(number)
            continue
        time = 3600 * int(stamp[1]) + 60 * int(stamp[2]) + float(stamp[3])
        for part in filter(None, map(str.strip, line[stamp.end() :].split(";"))):
            part = re.sub(r"np\.float64\(([^()]*)\)", r"\1", part)  # as SAVEIC writes some numbers
            words = re.split(" ?, ?| ", " ".join(part.upper().replace("−", "-").split()))
            found.append(_unscheduled(f"{name}, line {number}", Command(time, number, words)))
    if untimed:
        notes.append(f"Skipped for want of a time: {len(untimed):,} of the lines, first line {untimed[0]}.")
    return sorted(found, key=lambda command: command.time)


def _joined(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines without comments. One that ends in a backslash goes on in the next."""
    parts: list[str] = []
    first = 0
    for number, line in enumerate([*lines(text), ";"], 1):
        if line := line.partition("#")[0].strip():
            first = first if parts else number
            parts.append(line.removesuffix("\\"))
            if not line.endswith("\\"):
                if parts != [";"]:
                    yield first, " ".join(parts)
                parts = []


def _unscheduled(place: str, command: Command) -> Command:
    """A command under its main name, taken out of any SCHEDULE or DELAY."""
    time, line, words = command
    while words[0] in ("SCHEDULE", "DELAY") and len(words) > 2:
        parts = [finite(place, part or "0") for part in reversed(words[1].split(":")[-3:])]
        seconds = sum(part * 60**power for power, part in enumerate(parts))
        time, words = max(time, seconds + (time if words[0] == "DELAY" else 0)), words[2:]
    return Command(time, line, [main_name(words[0]), *words[1:]])


def main_name(word: str) -> str:
    return _SYNONYMS.get(word, word)


def coordinate(place: str, word: str, letters: str) -> float:
    """Degrees from 52.3, N52.3 or N52'18'00". `letters` are "NS" for a latitude or "EW" for a longitude."""
    number = r"\d+(?:\.\d*)?"
    match = re.fullmatch(rf"([{letters}-]?)({number}(?:['\"°]{number}){{0,2}})['\"°]*([{letters}]?)", word)
    if match:
        size = sum(float(part) / 60**power for power, part in enumerate(re.split("['\"°]", match[2])))
        degrees = -size if {match[1], match[3]} & {"-", letters[1]} else size
    elif re.match("[A-Z]", word) and word not in ("NAN", "INF"):
        raise InputError(
            f"{place}: the position {shown(word)} is a name, and macr has no navigation data: "
            "write its latitude and longitude, or remove the line"
        )
    else:
        degrees = finite(place, word)
    if abs(degrees) > (90 if letters == "NS" else 360):
        raise InputError(f"{place}: {shown(word)} is not a {'latitude' if letters == 'NS' else 'longitude'}")
    return degrees


def heading(place: str, word: str) -> float:
    if re.fullmatch(r"M[\d.]+|[\d.]+M", word):
        raise InputError(f"{place}: the heading {shown(word)} is magnetic: write it in degrees true")
    return finite(f"{place}, heading", word.strip("T")) % 360


def altitude(place: str, word: str) -> float:
    feet = finite(f"{place}, altitude", word.removeprefix("FL")) * (100 if word.startswith("FL") else 1)
    if not -2_000 <= feet <= 100_000:
        raise InputError(f"{place}: the altitude {shown(word)} is outside -2,000..100,000 ft")
    return feet


def airspeed(place: str, word: str, mach_below_kt: float) -> tuple[float, bool]:
    """A speed, and whether it is a Mach number rather than calibrated knots."""
    value = finite(f"{place}, speed", word.removeprefix("M"))
    if value < 0:
        raise InputError(f"{place}: the speed {shown(word)} is negative")
    if re.fullmatch(r"M\d{2,3}", word):
        return float(f".{word[1:]}"), True
    if not word.startswith("M") and 1 <= value < mach_below_kt:
        raise InputError(f"{place}: the speed {shown(word)} may be knots or Mach: write M{word} for Mach")
    return value, word.startswith("M") or (0.1 < value < 1 and mach_below_kt > 0)
