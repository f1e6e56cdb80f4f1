"""A table from any source: the columns that are understood, and where each row came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from macr.common.parsing import shown
from macr.errors import InputError
from macr.formats.tables.headers import interpret

MAX_ROWS = 20_000_000
HEADER_ROWS = 200
"""The header must lie within so many rows of the top."""
TOTALS = ("Total", "Total:", "Totals", "TOTAL", "Sum", "Grand Total")
TEXT = np.dtypes.StringDType()


class Column(NamedTuple):
    title: str
    stem: str
    factor: float | None
    cells: NDArray[Any]
    """Numbers, booleans or datetime64, stripped text, or Python objects with None for an empty cell."""


@dataclass(frozen=True, kw_only=True)
class Table:
    name: str
    kind: str
    """"encounter", "trajectory" or "tracks"."""
    columns: dict[str, Column]
    unused: tuple[str, ...]
    rows: Any
    """The label of each row, by position."""
    row_word: str = "row"
    notes: tuple[str, ...] = ()
    usual_decimal: str | None = "point"
    """How to read 1.234 when no other cell settles it."""
    options: tuple[str, ...] = ("decimal", "date_order")
    """The reading options that apply to this source, whatever its columns."""
    live: bool = False
    """Whether it is a receiver's reply, whose format settles its units."""

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, i: int) -> str:
        return f"{self.row_word} {shown(self.rows[i])}"

    def place(self, i: int) -> str:
        return f"{self.name}, {self.row(i)}"

    def fault(self, field: str, i: int, cause: str) -> InputError:
        """The error for one cell."""
        column = self.columns[field]
        cell = "the cell" if str(column.cells[i]) in ("", "None") else shown(column.cells[i])
        return InputError(f"{self.place(i)}, column {shown(column.title)}: {cell} {cause}")

    def require(self, wanted: dict[str, str]) -> None:
        """Refuse a table that lacks any of the fields, naming their usual titles."""
        missing = [title for field, title in wanted.items() if field not in self.columns]
        if missing:
            unknown = f"; these were not understood: {listed(self.unused)}" if self.unused else ""
            verb = "the column {} is" if len(missing) == 1 else "the columns {} are"
            raise InputError(f"{self.name}: {verb.format(', '.join(missing))} missing{unknown}")

    def all_notes(self) -> list[str]:
        return [*self.notes, *([f"Columns not used: {listed(self.unused)}."] if self.unused else [])]


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def check_rows(name: str, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{name}: it has more rows than the limit of {MAX_ROWS:,}")


def make_table(name: str, header: Sequence[Any], cells: Callable[[int], NDArray[Any]], **rest: Any) -> Table:
    """A table from its header. `cells` fetches a column by position, and only used columns are fetched."""
    kind, used = interpret(name, header)
    titles = ["" if title is None else str(title).strip() for title in header]
    columns = {t.field: Column(titles[i], t.stem, t.factor, cells(i)) for i, t in used.items()}
    unused = tuple(title for i, title in enumerate(titles) if title and i not in used)
    return Table(name=name, kind=kind, columns=columns, unused=unused, **rest)


def objects(values: Sequence[Any]) -> NDArray[np.object_]:
    """A column of Python values, of which lists stay single cells."""
    return np.fromiter(values, object, len(values))


def is_filler(cells: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a row of stripped text is empty, a ruled line, or the header once more."""
    return not "".join(cells).strip("-=_:+` ") or list(cells) == list(header)


def is_remark(cells: Sequence[str], width: int) -> bool:
    """Whether a row is a comment, a lone heading or a total. An id such as #1 on a full row is neither."""
    filled = [cell for cell in cells if cell]
    if filled[0].startswith("#") and (len(filled) < min(width, 5) or filled[0].startswith("# ")):
        return True
    return filled[0] in TOTALS or (len(filled) == 1 and " " in filled[0])


def remark_notes(word: str, rows: Sequence[int]) -> list[str]:
    return [f"Skipped as remarks: {len(rows):,} of the {word}s, first {word} {rows[0]}."] if rows else []
