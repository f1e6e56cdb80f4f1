"""The parts of the report, in order. Each shows nothing if it has nothing to say."""

import base64
import io

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.figure import Figure

from macr.common.text import counted, printable
from macr.decide.stakeholders import equal_plans
from macr.decide.verdict import verdict_of
from macr.settings import to_record
from macr.study import Study
from macr.views.choice import trade_off
from macr.views.html import block, bullets, grid, literal, paragraph
from macr.views.report import answers, close_up, figures, numbered_map, safety, tables
from macr.views.report.encounters import gather, to_draw
from macr.views.report.words import miles, plain
from macr.views.sections import Section
from macr.views.style import short

MOST_ROWS_IN_FRONT = 40
"""A longer table would push the pictures out of reach, so it goes to the end."""
LONGEST_CELL = 400
DPI = 150
_BANNER = "padding:.5em .9em;border-left:5px solid {};background:{};color:#1c1f23"


def show_brief(study: Study) -> None:
    """Which traffic this is, the losses to expect, the verdict, any caution, and each stakeholder's pick."""
    traffic = answers.traffic(study)
    losses = answers.losses(study)
    banner = answers.banner(study)
    cautions = [f"Caution: {plain(text, study)}" for text in verdict_of(study).cautions]

    large = "font-size:1.9em;line-height:1.2"
    tiles = (f'<div><strong style="{large}">{literal(n)}</strong><br>{literal(words)}</div>' for n, words in losses)
    markup = [
        _small(traffic),
        f'<div style="display:flex;gap:2.5em">{"".join(tiles)}</div>',
        f'<p style="{_BANNER.format("#0072B2", "#eaf3f9")}">{literal(banner)}</p>',
        *(f'<p style="{_BANNER.format("#D55E00", "#fdf1e7")}">{literal(text)}</p>' for text in cautions),
    ]
    _show([banner, *cautions, traffic], *markup)
    _show_table(tables.choice(study), trade_off(study))


def show_map(study: Study) -> None:
    if not len(study.scenario):
        return
    figure = numbered_map.traffic_map(study, to_draw(study))
    strays = numbered_map.off_the_map(study, figure)
    _show_figure(figure, "A map of the traffic, where its conflicts gather, and the plan")
    if strays:
        said = f"The map shows where the conflicts gather. Beyond its edges: {counted(strays, 'conflict')}."
        _show([said], _small(said))


def show_orders(study: Study) -> None:
    """What a manager asks, and then what each aircraft should fly, and the pairs that are left."""
    asked = {
        "Conflicts": [answers.conflicts(study)],
        "The plan": [answers.action(study)],
        "What is left": [answers.remainder(study)],
        "How safe": safety.how_safe(study),
        "Compared": answers.comparisons(study),
    }
    cell = 'style="text-align:left;vertical-align:top"'
    rows = (
        f"<tr><th {cell}>{question.replace(' ', '&nbsp;')}</th><td {cell}>{'<br>'.join(map(literal, said))}</td></tr>"
        for question, said in asked.items()
        if said
    )
    lines = [f"{question}: {' '.join(said)}" for question, said in asked.items() if said]
    _show(lines, _heading("What to do"), f'<table class="brief" style="margin-left:0">{"".join(rows)}</table>')

    for section in _front_tables(study):
        if len(section.rows) > MOST_ROWS_IN_FRONT:
            _show_text(section.title, "The table is long, and stands at the end of this report.")
        else:
            _show_table(section)


def _front_tables(study: Study) -> list[Section]:
    return [tables.orders(study), tables.left(study), tables.over_risk(study), tables.compared_losses(study)]


def show_encounters(study: Study) -> None:
    every = gather(study)
    drawn = to_draw(study)
    if not every:
        return
    said = [
        f"Each disc is {miles(study.settings.standard)} NM across, so two overlap when their aircraft are inside the "
        "horizontal minimum. That is a loss of separation only if they lack the vertical minimum too. Under the side "
        "view is the horizontal distance of the closest pair. An arrow between levels shows what the plan changes."
    ]
    if len(every) > 1:
        said.append(
            "The worst come first: any with a conflict left, then any over the bound on risk, then the closest."
        )
    if len(drawn) < len(every):
        said[-1] += (
            f" Of {len(every):,} encounters, {len(drawn)} are drawn here and numbered on the map, and "
            f"{len(every) - len(drawn):,} are left out. The result file has every conflict."
        )
    _show_text("The encounters", *said)
    for encounter in drawn:
        _show_figure(close_up.encounter_figure(study, encounter), f"Encounter {encounter.number}, from above and aside")
        if given := tables.clearances_for(study, encounter):
            _show(given, f'<p class="under"><small>{"<br>".join(map(literal, given))}</small></p>')


def show_choice(study: Study) -> None:
    """Why this candidate and no other."""
    if study.candidates:
        _show_text("Why this plan" if study.recommended else "Why no plan", *answers.reasoning(study))
    if len(equal_plans(study)) > 1:
        _show_figure(figures.criteria_figure(study), "The criteria and the closeness of each candidate")
    if study.candidates:
        _show_table(tables.ranking(study))


def show_appendix(study: Study) -> None:
    """What was assumed, and the long tables."""
    if notes := answers.assumptions(study):
        _show(notes, _heading("What was assumed"), bullets(notes))
    for section in _front_tables(study):
        if len(section.rows) > MOST_ROWS_IN_FRONT:
            _show_table(section._replace(title=f"{section.title}: the table"))
    _show_table(tables.conflicts(study))
    given = ((key, value) for key, value in to_record(study.settings).items() if value not in (None, []))
    settings = "; ".join(f"{key} = {short(_value(value), LONGEST_CELL)}" for key, value in given)
    _show([settings], _heading("Settings, as in the result file"), _small(settings))


def _value(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _heading(title: str) -> str:
    return f"<h2>{literal(title)}</h2>"


def _small(text: str) -> str:
    return text and f"<p><small>{literal(text)}</small></p>"


def _show(lines: list[str], *markup: str) -> None:
    display({"text/plain": "\n".join(map(printable, lines)), "text/html": block(*markup)}, raw=True)


def _show_text(title: str, *paragraphs: str) -> None:
    _show([title, *paragraphs], _heading(title), *map(paragraph, paragraphs))


def _show_table(section: Section, *findings: str) -> None:
    if section.rows:
        section = section._replace(rows=[[short(cell, LONGEST_CELL) for cell in row] for row in section.rows])
        lines = [section.title, *(" | ".join(row) for row in (section.header, *section.rows)), *findings]
        _show(lines, _heading(section.title), grid(section), *map(paragraph, findings), _small(section.caption))


def _show_figure(figure: Figure, words: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=DPI, metadata={"Software": None})
    plt.close(figure)
    shown = {"text/plain": words, "image/png": base64.b64encode(picture.getvalue()).decode()}
    display(shown, metadata={"image/png": {"alt": words, "width": 860}}, raw=True)
