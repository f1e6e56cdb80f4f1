"""A study as text for a terminal: whole, or cut to about one screen."""

from collections.abc import Iterator

from macr.common.text import WIDTH, printable, wrapped
from macr.decide.ranking import eligible
from macr.decide.stakeholders import equal_plans
from macr.decide.verdict import verdict_of
from macr.findings import Candidate
from macr.settings import CLEARANCE_CRITERIA
from macr.study import Study
from macr.views.choice import choice_section
from macr.views.sections import (
    Section,
    conflict_section,
    instruction_section,
    is_text,
    left_section,
    loss_section,
    over_risk_section,
    ranking_section,
)
from macr.views.summary import headline, in_km, remarks
from macr.views.verdict import closing

SCREEN_LINES = 46
MOST_ROWS = 26
"""Of any one table. Each gets fewer, until all fit on the screen."""
ALWAYS_SHOWN = 2
"""Tables: what to do, and what is left."""
MOST_RANKED = 5
LONGEST_CELL = 32


def decision_text(study: Study) -> str:
    return "\n".join(map(printable, [headline(study), *remarks(study)]))


def study_text(study: Study) -> str:
    """Every row of every table, in lines of any length."""
    sections = [choice_section(study, in_km(study)), *_lists(study), ranking_section(study)]
    tables = ["\n".join(_lines(section, fitted=False)) for section in sections if section.rows]
    return "\n\n".join([decision_text(study), *tables, closing(verdict_of(study))])


def screen_text(study: Study, *, tables: bool = True, taken: int = 0) -> str:
    """The decision and the first rows of each table, with the verdict again at the foot, where the eye lands.

    So many lines of the screen are `taken` already.
    """
    said = [line for sentence in (headline(study), *remarks(study)) for line in wrapped(sentence)]
    verdict = closing(verdict_of(study))
    if not tables:
        return _joined([said, wrapped(verdict)])

    choice = choice_section(study, in_km(study))
    opening = [said, _lines(choice, fitted=True)] if choice.rows else [said]
    sections = _lists(study)
    # The choice has the rows of the ranking that matter, unless a plan is compared or other criteria decide.
    is_ranked = not choice.rows or study.settings.criteria != CLEARANCE_CRITERIA or verdict_of(study).compared
    if is_ranked:
        sections.append(_best_first(study))

    sections = [section for section in sections if section.rows]
    for shown in _ever_shorter(sections, is_ranked=bool(is_ranked)):
        is_cut = sum(len(section.rows) for section in shown) < sum(len(section.rows) for section in sections)
        is_cut |= not is_ranked and len(study.candidates) > 1
        ending = wrapped(verdict + " --full shows every row." * is_cut)
        text = _joined([*opening, *(_lines(section, fitted=True) for section in shown), ending])
        if text.count("\n") < SCREEN_LINES - taken:
            break
    return text


def _ever_shorter(sections: list[Section], *, is_ranked: bool) -> Iterator[list[Section]]:
    """First each table gets fewer rows. Then the last ones go, unless the ranking is among them."""
    for most in range(MOST_ROWS, 0, -1):
        shown = [_first_rows(section, most) for section in sections]
        yield shown
    while not is_ranked and len(shown) > ALWAYS_SHOWN:
        shown = shown[:-1]
        yield shown


def _joined(parts: list[list[str]]) -> str:
    return "\n\n".join(map("\n".join, parts))


def _first_rows(section: Section, most: int) -> Section:
    rows = section.rows[: min(most, section.most_rows or most)]
    if len(rows) == len(section.rows):
        return section
    return section._replace(title=f"{section.title} ({len(rows)} of {len(section.rows):,})", rows=rows)


def _lists(study: Study) -> list[Section]:
    parts = instruction_section, left_section, over_risk_section, loss_section, conflict_section
    return [part(study) for part in parts]


def _best_first(study: Study) -> Section:
    """The ranking, with the recommended and the compared plans first, and then the other eligible ones by closeness."""
    allowed = eligible(study.candidates, study.settings) if study.settings.pair_risks else study.candidates
    pick = study.recommended

    def place(same: list[Candidate]) -> tuple[bool, bool, bool, float]:
        plan = same[0]
        return plan.k != pick, not plan.label, plan not in allowed, -(plan.closeness or 0)

    return ranking_section(study, sorted(equal_plans(study), key=place))._replace(caption="", most_rows=MOST_RANKED)


def _lines(section: Section, *, fitted: bool) -> list[str]:
    """If `fitted`, long names are cut, and a last cell that is too long goes under its row."""
    rows = [[printable(cell) for cell in row] for row in (section.header, *section.rows)]
    if fitted:
        rows = [
            [*(c if len(c) <= LONGEST_CELL else c[: LONGEST_CELL - 1] + "…" for c in row[:-1]), row[-1]] for row in rows
        ]
    columns = []
    for title, *cells in zip(*rows, strict=True):
        width, align = max(map(len, [title, *cells])), str.ljust if is_text(cells) else str.rjust
        columns.append([align(cell, width) for cell in (title, *cells)])
    lines = [section.title]
    for *cells, last in zip(*columns, strict=True):
        line = "  " + "  ".join([*cells, last]).rstrip()
        if not fitted or len(line) <= WIDTH:
            lines.append(line)
        else:
            lines += [*wrapped("  ".join(cells).rstrip(), "  "), *wrapped(last.strip(), "    " if cells else "  ")]
    if not section.caption:
        return lines
    return lines + (wrapped(section.caption, "  ") if fitted else [f"  {section.caption}"])
