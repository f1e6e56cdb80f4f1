"""The instructions of a plan as CSV."""

import re
import unicodedata
from dataclasses import fields

from macr.instructions import Instruction, instructions
from macr.plan import Plan
from macr.views.text import printable


def instruction_rows(plan: Plan, title: str, cautions: list[str]) -> tuple[str, list[str]]:
    """The columns of `Study.instructions`. CSV has no comments, so any cautions follow in one more column."""
    unused = ("id", "latitude", "longitude") if plan.scenario.projection is None else ("id",)
    names = [field.name for field in fields(Instruction) if field.name not in unused]
    caution = [" ".join(cautions)] * bool(cautions)
    rows, changed = [["id", *names, *["caution"] * len(caution)]], 0
    for entry in instructions(plan):
        rows.append([inert(entry.id), *(getattr(entry, name) for name in names), *caution])
        changed += rows[-1][0] != entry.id
    note = (
        f"Changed so that a spreadsheet reads them as text: {changed:,} of the ids. "
        "An apostrophe stands before a formula's sign, and control characters are spelled out."
    )
    return "".join(",".join(map(cell_text, row)) + "\n" for row in rows), [note] * bool(changed)


def inert(name: str) -> str:
    """Distinct ids stay distinct: one that holds the marks of a changed id is changed too."""
    text = printable(name.replace("\\", "\\\\"))
    return "'" + text if re.match(r"\s*[=+\-@']", unicodedata.normalize("NFKC", text)) else text


def cell_text(value: str | float) -> str:
    """Semicolons are quoted too, since spreadsheets in many countries split rows at them."""
    if not isinstance(value, str):
        return f"{value:z.6f}"
    return '"' + value.replace('"', '""') + '"' if re.search('[",;]', value) else value
