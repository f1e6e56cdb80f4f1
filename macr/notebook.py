"""What every notebook starts with: its parameters turned into a study, and ways to show text safely."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from IPython.display import display

from macr.analysis import analyse
from macr.common.text import listed, printable
from macr.errors import InputError
from macr.formats import READING_OPTIONS, load
from macr.settings import (
    CLEARANCE_CRITERIA,
    CLEARANCE_ERRORS,
    OPTIONS,
    PAPER_CRITERIA,
    STAKEHOLDERS,
    TWO_LEG,
    Settings,
    parse_settings,
)
from macr.study import Study, ranked, read_result
from macr.views import html
from macr.views.choice import choice_section
from macr.views.encounter import Encounter, excerpt, lead_encounter
from macr.views.sections import Section, instruction_section
from macr.views.style import use_style
from macr.views.summary import headline, in_km, remarks
from macr.views.text import decision_text
from macr.views.verdict import purpose

SMALL_SECTOR = "sector-20-7"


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
        study = study.rank(settings.pop("weights"))
    for name, value in (settings | reading).items():
        if value is not None and value != getattr(study.settings, name, None):
            raise InputError(f"{name} cannot change a saved result: leave out one of {name} and result")
    return study


def teachable(study: Study) -> Study:
    """For a notebook about two-leg plans: ours, on the paper's three criteria. If the study has none, paper-5."""
    if study.candidates and study.settings.is_two_leg and len(study.conflicts) > len(study.unavoidable):
        return by_paper_criteria(study)
    say(
        f"{study.scenario.name}: {headline(study)}",
        "It has no two-leg plans, so paper-5 stands in for it in this notebook.",
    )
    return analyse("paper-5")


def with_a_pair(study: Study) -> Study:
    """The study itself, unless it has fewer than the two aircraft that every notebook needs."""
    if len(study.scenario) >= 2:
        return study
    say(f"{study.scenario.name} has no pair of aircraft, so {SMALL_SECTOR} stands in for it.")
    return analyse(SMALL_SECTOR)


def own_plans(study: Study) -> Study:
    """Our plans for the reader's traffic, in one decision. With nothing to resolve, there is one: nobody moves."""
    study = with_a_pair(study)
    say(remarks(study)[0], "" if study.candidates else "There is nothing to resolve, so in its one plan nobody moves.")
    settings = study.settings
    is_ours_alone = len(study.ours) == len(study.candidates) and settings.decide == "whole"
    if study.candidates and is_ours_alone and _is_by_party(settings):
        return study
    if study.candidates:
        say("This notebook shows one decision among our own plans, on a criterion for each of the three parties.")
    return _ranked_on(study, settings.usual_criteria)


def by_paper_criteria(study: Study) -> Study:
    """Its `own_plans`, ranked on cost, stability and flexibility."""
    study = own_plans(study)
    if study.settings.criteria == PAPER_CRITERIA:
        return study
    say("This notebook starts from the paper, so it ranks these plans on cost, stability and flexibility.")
    return _ranked_anew(study, PAPER_CRITERIA)


def by_routed_criteria(study: Study, saved: object = None) -> Study:
    """Its plans, ranked on price, workload and restriction.

    The paper's own encounters have no routes, so a small sector stands in for them, unless they are a `saved` result.
    """
    settings = study.settings
    if settings.is_two_leg and not saved and re.fullmatch(r"paper-\d+", study.scenario.name):
        say(f"{study.scenario.name} has no routes, so this section takes {SMALL_SECTOR}: flights on invented airways.")
        weights = _party_weights(settings)
        return analyse(SMALL_SECTOR, weights=weights, cost_index=settings.cost_index, objectives=settings.objectives)
    if settings.is_two_leg and any(candidate.plan.moved.any() for candidate in study.candidates):
        say(f"The plans for {study.scenario.name} have two legs, and are scored here as if they were clearances.")
    return _ranked_anew(study, CLEARANCE_CRITERIA)


def _ranked_anew(study: Study, criteria: tuple[str, ...]) -> Study:
    """The reader is told if that changes the recommendation."""
    anew = _ranked_on(study, criteria)
    if study.recommended and anew.recommended != study.recommended:
        before = f"candidate {study.recommended}, the pick on {listed(study.settings.criteria)}"
        say(f"In what follows candidate {anew.recommended} is recommended, and not {before}.")
    return anew


def _is_by_party(settings: Settings) -> bool:
    return settings.criteria in (PAPER_CRITERIA, CLEARANCE_CRITERIA)


def _party_weights(settings: Settings) -> dict[str, float]:
    """How much each stakeholder counts. Under criteria that are not theirs, all count alike."""
    weights = settings.named_weights
    for criteria in (PAPER_CRITERIA, CLEARANCE_CRITERIA):
        if weights.keys() <= set(criteria):
            return {party: weights.get(name, 0) for party, name in zip(STAKEHOLDERS, criteria, strict=True)}
    return dict.fromkeys(STAKEHOLDERS, 1)


def _ranked_on(study: Study, criteria: tuple[str, ...]) -> Study:
    """Our candidates, in one decision, on a criterion for each stakeholder. A user's own scores are left behind."""
    weights = tuple(_party_weights(study.settings).values())
    settings = replace(study.settings, decide="whole", criteria=criteria, weights=weights)
    candidates = []
    for candidate in study.ours or [replace(c, label="nobody moves") for c in study._nobody_moves()]:
        candidates.append(replace(candidate, scores=candidate.stakes, own_scores=()))
    return ranked(replace(study, notes=study.scenario.notes, settings=settings, functions={}), candidates)


def one_encounter(study: Study, most: int = 12) -> tuple[Study, Encounter]:
    """An encounter to teach on, with the study cut down to the aircraft around it if there are more than `most`."""
    encounter = lead_encounter(study)
    if len(study.scenario) <= most:
        return study, encounter
    part = excerpt(study, encounter, most)
    first, second = encounter.pair
    meeting = f"pass {encounter.distance:.1f} km apart at minute {encounter.time:.0f}"
    if encounter.distance == math.inf:
        meeting = "are never near"
    say(
        f"Of the {len(study.scenario):,} aircraft of {study.scenario.name}, we follow {first} and {second}",
        f"and the {len(part.scenario) - 2} nearest to them. With no plan, those two {meeting}.",
    )
    return part, encounter


def with_settings(study: Study, **changes: Any) -> Study:
    """The study's scenario analysed with some settings changed, or the study itself if they change nothing.

    With another kind of manoeuvre come its own errors in flying, and its own criteria for the three stakeholders.
    """
    settings = study.settings
    if all(getattr(settings, name) == value for name, value in changes.items()):
        return study
    kept: dict[str, Any] = vars(settings) | {"max_risk": None}
    if "separations" in changes or "pair_risks" in changes:  # as with the flags, only those candidates are made
        kept |= {"separations": None, "pair_risks": None}

    manoeuvres = parse_settings({"manoeuvres": changes.get("manoeuvres")}).get("manoeuvres", settings.manoeuvres)
    is_other_kind = (manoeuvres == TWO_LEG) != settings.is_two_leg
    if is_other_kind:
        kept |= dict.fromkeys(["separations", "pair_risks", *CLEARANCE_ERRORS])
    has_own_criteria = any(candidate.own_scores for candidate in study.candidates)
    if is_other_kind or has_own_criteria or "weights" in changes:
        kept |= {"criteria": None, "weights": _party_weights(settings)}
    return analyse(study.scenario, **kept | changes)


def made_for(study: Study) -> "pd.Series[str]":
    """By k, what each candidate was made for."""
    return pd.Series([purpose(candidate) for candidate in study.candidates], study.table.index, str, "made for")


def _display(plain: str, markup: str) -> None:
    display({"text/plain": plain, "text/html": markup}, raw=True)


def show_decision(study: Study) -> None:
    _display(decision_text(study), html.decision_html(study))


def show_details(study: Study) -> None:
    _display(repr(study), html.details_html(study))


def show_instructions(study: Study, k: int) -> None:
    _show_section(instruction_section(study, k))


def show_choice(study: Study) -> None:
    """Show the recommendation beside each stakeholder's own pick, and what it gives up for what."""
    section = choice_section(study, in_km(study))
    if section.rows:
        _show_section(section._replace(caption=""))
        say(section.caption)
    else:
        say("There is no choice to make among plans that may be recommended.")


def show_comparison(table: "pd.DataFrame") -> None:
    """Show what `compare_resolvers` gives: the means, and then the differences from the baseline."""
    from macr.runs.comparison_text import sections

    for section in sections(table):
        _show_section(section)


def _show_section(section: Section) -> None:
    plain = "\n".join(printable(" | ".join(row)) for row in (section.header, *section.rows))
    _display(plain, html.block(html.table(section)))


def say(*sentences: str) -> None:
    """Show computed sentences as a paragraph. They stay text, whatever ids and names they hold."""
    text = " ".join(filter(None, sentences))
    _display(printable(text), html.block(html.paragraph(text)))


def show(table: "pd.DataFrame | pd.Series[Any]", digits: int = 3) -> None:
    """Show a table with its index, rounded, and cut to two dozen rows. An empty one shows nothing."""
    if table.empty:
        return
    frame = table.head(html.MOST_ROWS).reset_index(drop=table.index.names == [None])

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if pd.isna(value) else f"{value:z,.{digits}f}" if isinstance(value, float) else str(value)

    rows = [[cell(value) for value in row] for row in frame.astype(object).itertuples(index=False)]
    rest = f"The first {html.MOST_ROWS} of {len(table):,} rows." * (len(table) > html.MOST_ROWS)
    _show_section(Section("", [str(name) for name in frame.columns], rows, rest))
