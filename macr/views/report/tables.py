"""The report's tables, in NM, knots, flight levels and UTC."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from macr.common.text import listed
from macr.common.units import KM_MIN_PER_KT, KM_PER_NM
from macr.decide.ranking import eligible
from macr.decide.stakeholders import equal_plans, own_picks, picks_by, who_picks
from macr.decide.verdict import verdict_of
from macr.findings import Candidate
from macr.flying.instructions import Instruction, instructions, legs
from macr.flying.phraseology import Spoken, clock, level_text, spoken
from macr.plan import Plan
from macr.safety.encounters import Pair
from macr.settings import CLEARANCE_CRITERIA, PAPER_CRITERIA
from macr.study import Study
from macr.views.choice import PAPER_TERMS, TERMS, choice_section
from macr.views.report.encounters import Encounter, flown, gather, under_the_plan
from macr.views.report.words import in_miles, miles, passing, plain, time_title
from macr.views.sections import GUESSED, OUTSIDE, Section, expected_column, over_risk_section, same_as
from macr.views.verdict import purpose, stake_text

UNITS = {
    "cost": ("cost (NM²)", KM_PER_NM**2),
    "flexibility": ("flexibility (kt, summed)", KM_MIN_PER_KT),
    "price": ("price (kg)", 1),
    "workload": ("instructions", 1),
    "restriction": ("restriction", 1),
    "moved": ("aircraft moved", 1),
    "delay": ("delay (min)", 1),
    "fuel": ("extra fuel (kg)", 1),
    "expected_losses": ("expected losses", 1),
}
MOST_ROWS = 200
"""Of any one table, so that the report keeps its size whatever the traffic."""
IN_THE_RESULT = "The result file has them all."


class Column(NamedTuple):
    """One figure of every candidate."""

    title: str
    values: list[float]
    texts: list[str]


def columns(study: Study) -> list[Column]:
    """Any expected losses, each criterion, and the closeness."""
    found = [_scores(study, name) for name in study.settings.criteria]
    if expected_column(study):
        losses = [np.nan if c.expected_losses is None else c.expected_losses for c in study.candidates]
        found.insert(0, Column("expected losses", losses, [expected_column(study, c)[0] for c in study.candidates]))
    closeness = [np.nan if c.closeness is None else c.closeness for c in study.candidates]
    return [*found, Column("closeness", closeness, ["" if np.isnan(c) else f"{c:.4f}" for c in closeness])]


def _scores(study: Study, criterion: str) -> Column:
    is_own = any(criterion in c.own_scores for c in study.candidates)
    title, unit = (criterion, 1) if is_own else UNITS.get(criterion, (criterion, 1))
    values = [candidate.score(criterion) / unit for candidate in study.candidates]
    if criterion in CLEARANCE_CRITERIA and not is_own:
        return Column(title, values, [stake_text(criterion, value) for value in values])
    return Column(title, values, [f"{value:.2g}" if 0 < abs(value) < 0.1 else f"{value:z,.2f}" for value in values])


def _cut(section: Section, total: int, first: str, where: str = IN_THE_RESULT) -> Section:
    """The section with no more than its `first` rows of the `total`, and a caption that says where the rest are."""
    if total <= MOST_ROWS:
        return section
    said = f"These are the {MOST_ROWS} {first} of {total:,} rows, and {total - MOST_ROWS:,} are left out. {where}"
    return section._replace(rows=section.rows[:MOST_ROWS], caption=f"{said} {section.caption}".strip())


def _how_to_read(plan: Plan) -> str:
    """What the directions and the speeds of a plan's instructions mean, and in what wind."""
    wind = plan.scenario.wind
    north = "true" if plan.scenario.projection else "from the map's north"
    in_the_air = any(given.mach is not None or given.ias_kt is not None for given in plan.clearances or ())
    speeds = "Mach numbers or indicated knots" if in_the_air else "over the ground"
    meaning = f"Headings and tracks are {north}, and speeds are {speeds}."
    if wind is None:
        return f"{meaning} No wind is allowed for."
    if plan.clearances is None:
        return f"{meaning} Crews must allow for the wind, {wind}."
    return f"Headings are {north}, and speeds are Mach numbers or indicated knots. They allow for a wind {wind}."


@lru_cache(maxsize=1)
def _spoken(study: Study) -> list[Spoken]:
    return spoken(flown(study)) if flown(study).clearances else []


def clearances_for(study: Study, encounter: Encounter) -> list[str]:
    """Those that one aircraft of an encounter is given for another. With none, an earlier one may have parted them."""
    pairs = {frozenset(conflict.pair) for conflict in encounter.conflicts}
    ids = frozenset[str]().union(*pairs)
    for_it = []
    earlier = []
    for given, said in zip(flown(study).clearances or (), _spoken(study), strict=True):
        if given.kind == "resume" or given.id not in ids:
            continue
        if any(frozenset((given.id, other)) in pairs for other in given.traffic):
            for_it.append(said.instruction)
        elif given.time_min < encounter.time:
            earlier.append(said.instruction)
    return for_it or earlier


def orders(study: Study) -> Section:
    every = _every_order(study)
    where = 'The result file has them all, and "macr export result.json --to csv" writes them as a table.'
    return _cut(every, len(every.rows), "first", where)


def _every_order(study: Study) -> Section:
    scenario, plan, when = study.scenario, flown(study), time_title(study.scenario)
    caption = _how_to_read(plan)
    if plan.clearances is not None:
        rows = [tuple(entry.instruction.split(" ", 1)) for entry in _spoken(study)]
        return Section("The instructions", (when, "clearance"), rows, caption)
    if plan.waypoints is None:
        rows = [
            (
                leg.id,
                clock(scenario, leg.time_min),
                _course(leg.turn, leg.turn_deg, leg.track_deg, leg.speed_kt),
                f"{level_text(leg.to_altitude_ft)} by {clock(scenario, leg.until_min)}",
            )
            for leg in legs(plan)
        ]
        return Section("The instructions", ("aircraft", when, "fly", "level"), rows, caption)
    rows = [
        (
            e.id,
            _course(e.turn, e.turn_deg, e.track_1_deg, e.speed_1_kt),
            _waypoint(e),
            clock(scenario, e.waypoint_min),
            _course(e.turn_back, e.turn_back_deg, e.track_2_deg, e.speed_2_kt),
        )
        for e in instructions(plan)
    ]
    waypoint = "to waypoint" if scenario.projection else "to waypoint (NM)"
    return Section(
        "The instructions", ("aircraft", f"at {clock(scenario, 0)}", waypoint, "there at", "then"), rows, caption
    )


def _course(hand: str, turn: float, track: float, knots: float) -> str:
    turning = "keep" if turn < 0.05 else "hold about" if turn < 0.5 else f"{hand} {turn:.1f}° to"
    return f"{turning} {round(track, 1) % 360:05.1f}°, {knots:.0f} kt"


def _waypoint(entry: Instruction) -> str:
    if entry.latitude is None or entry.longitude is None:
        return f"x {entry.x_km / KM_PER_NM:z.2f}, y {entry.y_km / KM_PER_NM:z.2f}"
    north, east = entry.latitude, entry.longitude
    return f"{abs(north):.4f}°{'NS'[north < 0]} {abs(east):.4f}°{'EW'[east < 0]}"


def _guessed(study: Study) -> set[frozenset[str]]:
    return {frozenset(conflict.pair) for conflict in study.conflicts if conflict.guessed}


def _both(pair: Pair, guessed: set[frozenset[str]]) -> str:
    return " and ".join(pair) + (f" ({GUESSED})" if frozenset(pair) in guessed else "")


def left(study: Study) -> Section:
    """The pairs that the recommended plan does not clear, the closest first, and last any outside the airspace."""
    guessed = _guessed(study)
    before = {frozenset(conflict.pair): passing(conflict.distance, study) for conflict in study.conflicts}
    verdict = verdict_of(study)
    by_status = {
        "Unavoidable": verdict.unavoidable,
        "Not studied": verdict.outside,
        "Not cleared": verdict.lost,
        "Short of the plan": verdict.short,
    }
    entries = [(entry, status) for status, found in by_status.items() for entry in found]
    now = under_the_plan(study)
    entries.sort(key=lambda found: (found[0].outside, now[frozenset(found[0].pair)]))
    rows = []
    for entry, status in entries[:MOST_ROWS]:
        km, time = now[frozenset(entry.pair)]
        when = clock(study.scenario, time) if km < np.inf else ""
        had, why = before.get(frozenset(entry.pair), "clear"), f"{status}: {plain(entry.reason, study)}."
        rows.append((_both(entry.pair, guessed), when, passing(km, study), had, why))
    header = ("pair", time_title(study.scenario), "passes at NM", "no plan NM", "why")
    return _cut(Section("What is left", header, rows), len(entries), "closest")


def over_risk(study: Study) -> Section:
    section = over_risk_section(study)
    rows = [(f"{a} and {b}", probability, f"{why.capitalize()}.") for a, b, probability, why in section.rows]
    return _cut(Section(section.title, ("pair", "probability of a loss", "why"), rows), len(rows), "riskiest")


def compared_losses(study: Study) -> Section:
    guessed = _guessed(study)
    losses = [(standing.plan, entry) for standing in verdict_of(study).compared for entry in standing.losses]
    losses.sort(key=lambda loss: loss[1].distance)
    rows = [
        (plan.label or "", _both(entry.pair, guessed), passing(entry.distance, study), plain(entry.reason, study))
        for plan, entry in losses[:MOST_ROWS]
    ]
    header = ("plan", "pair", "passes at NM", "why")
    return _cut(Section("Losses of separation in compared plans", header, rows), len(losses), "closest")


def conflicts(study: Study) -> Section:
    """By encounter, the worst first."""
    scenario = study.scenario
    guessed = _guessed(study)
    rows = []
    for encounter in gather(study)[:MOST_ROWS]:
        _, feet = scenario.paths.at(encounter.pairs, np.array([c.time for c in encounter.conflicts]))
        for c, levels in zip(encounter.conflicts, feet.T, strict=True):
            where = f", {OUTSIDE}" if c.outside else ""
            what = _both(c.pair, guessed), " / ".join(map(level_text, levels)) + where
            km, _ = under_the_plan(study)[frozenset(c.pair)]
            distances = passing(c.distance, study), passing(km, study)
            rows.append((str(encounter.number), clock(scenario, c.time), *what, *distances))
    header = ("encounter", time_title(scenario), "pair", "levels", "no plan NM", "with the plan NM")
    caption = (
        'A distance is the least while the two lack the vertical minimum. "Clear" is far apart, or apart in level.'
    )
    return _cut(Section("The conflicts", header, rows, caption), len(study.conflicts), "worst")


def choice(study: Study) -> Section:
    """The recommendation beside each stakeholder's own pick, on the criteria that the plans were scored on."""
    units = in_miles(study)
    on_stakes = choice_section(study, units)
    has_a_choice = study.settings.criteria == PAPER_CRITERIA and len(eligible(study.candidates, study.settings)) > 1
    if on_stakes.rows or not has_a_choice:
        return on_stakes._replace(caption=TERMS.format(cost_index=study.settings.cost_index))

    figures = columns(study)
    rows = []
    for pick, who in who_picks(study.candidate(), picks_by(study, PAPER_CRITERIA)).items():
        rows.append((who, str(pick.k), purpose(pick, units.length), *(column.texts[pick.k - 1] for column in figures)))
    return Section("The choice", ("pick of", "k", "made for", *(column.title for column in figures)), rows, PAPER_TERMS)


def ranking(study: Study) -> Section:
    """A row for each plan, however many candidates give it."""
    figures = columns(study)
    rows = []
    for c, *same in equal_plans(study):
        made_for = "" if c.is_given else miles(c.separation)
        if not study.settings.is_two_leg:
            made_for = purpose(c, in_miles(study).length)
        rows.append((str(c.k), made_for, *(column.texts[c.k - 1] for column in figures), _marks(study, c, same)))

    made_for = "NM" if study.settings.is_two_leg else "made for"
    caption = "" if set(PAPER_CRITERIA).isdisjoint(study.settings.criteria) else PAPER_TERMS
    header = ("k", made_for, *(column.title for column in figures), "")
    return _cut(Section("The candidates", header, rows, caption), len(rows), "first")


def _marks(study: Study, c: Candidate, same: list[Candidate]) -> str:
    pickers = [f"{stakeholder}'s" for stakeholder, pick in own_picks(study).items() if pick is c]
    marks = {
        "recommended": c.k == study.recommended,
        f"{listed(pickers)} pick": pickers,
        purpose(c): c.label and study.settings.is_two_leg,
        "below the minimum": not study.settings.meets_standard(c.separation),
        f"{len(c.counting):,} unresolved": c.counting,
        c.flaw or "": c.flaw,
        "not ranked": c.closeness is None,
        same_as(same): same,
    }
    return ", ".join(filter(marks.get, marks))
