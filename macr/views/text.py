"""A study as text for a terminal."""

from macr.common.text import printable
from macr.study import Study
from macr.views.sections import Section, is_text, sections
from macr.views.summary import headline, remarks

MOST_CONFLICTS = 50


def decision_text(study: Study) -> str:
    return "\n".join(map(printable, [headline(study), *remarks(study)]))


def study_text(study: Study) -> str:
    return "\n\n".join([decision_text(study), *map(_table, sections(study))])


def _table(section: Section) -> str:
    shown = section.rows[:MOST_CONFLICTS] if section.title.startswith("Conflicts") else section.rows
    columns = []
    for title, *cells in zip(map(printable, section.header), *shown, strict=True):
        cells = [printable(cell) for cell in cells]
        width, align = max(map(len, [title, *cells])), str.ljust if is_text(cells) else str.rjust
        columns.append([align(cell, width) for cell in (title, *cells)])
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if len(shown) < len(section.rows):
        lines.append(f"  and {len(section.rows) - len(shown):,} more, which --json lists")
    return "\n".join([section.title, *lines, *[f"  {section.caption}"] * bool(section.caption)])
