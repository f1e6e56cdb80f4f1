"""The standard streams, which may be full or closed."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from macr.common.text import printable, wrapped
from macr.errors import InputError


def write_output(text: str) -> None:
    """Write to standard output now, so that a failure is reported like that of any other file."""
    if sys.stdout is None:
        raise InputError("standard output: cannot write it: it is closed")
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"standard output: cannot write it: {error.strerror or error}") from None


def say(line: str) -> None:
    """One line on standard error, whatever names it holds. If that fails, there is nowhere left to say so."""
    if sys.stderr is not None:
        with suppress(OSError):
            _write(sys.stderr, printable(line) + "\n")


def note_lines(notes: Iterable[str]) -> list[str]:
    return [line for note in notes for line in wrapped(f"note: {note}")]


def say_notes(notes: Iterable[str]) -> None:
    for line in note_lines(notes):
        say(line)


def _write(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError:  # Python flushes again as it exits, and would fail again
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
