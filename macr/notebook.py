"""What every notebook starts with: its parameters turned into a study, and ways to show text safely."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from IPython.display import display

from macr.analysis import analyse
from macr.errors import InputError
from macr.formats import READING_OPTIONS, load
from macr.result.reading import read_result
from macr.settings import OPTIONS, parse_settings
from macr.study import Study
from macr.views import html
from macr.views.style import use_style
from macr.views.summary import Section
from macr.views.text import printable

MOST_ROWS = 24


def open_study(parameters: Mapping[str, Any]) -> Study:
    """The saved `result` if there is one, else the analysis of `scenario`, under the settings among `parameters`.

    A notebook passes its `globals()`. A saved result can take other weights, but no other setting.
    """
    use_style()
    settings = parse_settings({name: parameters.get(name) for name in OPTIONS})
    reading = {name: parameters.get(name) for name in READING_OPTIONS}
    if not parameters.get("result"):
        return analyse(load(parameters["scenario"], horizon=settings.get("horizon"), **reading), **settings)
    study = read_result(parameters["result"])
    if "weights" in settings:
        study = study.rank(settings["weights"])
    for name, value in (settings | reading).items():
        if value is not None and value != getattr(study.settings, name, None):
            raise InputError(f"{name} cannot change a saved result: leave out one of {name} and result")
    return study


def say(*sentences: str) -> None:
    """Show computed sentences as a paragraph. They stay text, whatever ids and names they hold."""
    text = " ".join(filter(None, sentences))
    display({"text/plain": printable(text), "text/html": html.block(html.paragraph(text))}, raw=True)


def show(table: "pd.DataFrame | pd.Series[Any]", digits: int = 3) -> None:
    """Show a table with its index, rounded, and cut to two dozen rows. An empty one shows nothing."""
    if table.empty:
        return
    frame = table.head(MOST_ROWS).reset_index(drop=table.index.names == [None])

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if pd.isna(value) else f"{value:z,.{digits}f}" if isinstance(value, float) else str(value)

    rows = [[cell(value) for value in row] for row in frame.astype(object).itertuples(index=False)]
    rest = f"The first {MOST_ROWS} of {len(table):,} rows." * (len(table) > MOST_ROWS)
    section = Section("", [str(name) for name in frame.columns], rows, rest)
    plain = "\n".join(printable(" | ".join(row)) for row in (section.header, *rows))
    display({"text/plain": plain, "text/html": html.block(html.table(section))}, raw=True)
