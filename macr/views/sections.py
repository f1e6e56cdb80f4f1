"""The tables that every display shows, as rows of text. The terminal and HTML share them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from macr.common.text import listed, percent
from macr.decide.stakeholders import equal_plans
from macr.decide.verdict import verdict_of
from macr.findings import Candidate
from macr.flying.instructions import Instruction, Leg, instructions, legs
from macr.flying.phraseology import spoken
from macr.plan import Plan
from macr.safety.encounters import Shortfall
from macr.settings import PAPER_CRITERIA, to_record
from macr.study import Study
from macr.views.summary import distance_text, unavoidable_distances
from macr.views.verdict import a_bound, losses_text, purpose, stake_text

GUESSED = "guessed level-off"
OUTSIDE = "outside the airspace studied"


class Section(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    most_rows: int | None = None
    """So many are enough on one screen, however much room there is."""


def instruction_section(study: Study, k: int | None = None) -> Section:
    """What each aircraft should fly under candidate k, by default the recommended one."""
    if k is None and study.recommended is None:
        return Section("Instructions", (), [])
    candidate, place = study.candidate(k), "lat, lon" if study.scenario.projection else "x, y (km)"
    unsafe = "" if study.settings.meets_standard(candidate.separation) else " (below the standard: not safe to fly)"
    if candidate.plan.clearances is not None:
        rows = [(entry.instruction,) for entry in spoken(candidate.plan)]
        return Section(
            f"Clearances of candidate {candidate.k}: {purpose(candidate)}{unsafe}",
            ("UTC" if study.scenario.epoch else "from the start",),
            rows,
        )
    if candidate.plan.waypoints is None:
        header = ("aircraft", "at min", "turn", "track", "kt", "ft/min", "to ft", "until min")
        return Section(f"Legs of candidate {candidate.k}", header, list(map(_leg_row, legs(candidate.plan))))
    return Section(
        f"Instructions of candidate {candidate.k}{unsafe}",
        (
            "aircraft",
            "turn now",
            "track",
            "kt",
            "until min",
            f"waypoint {place}",
            "then turn",
            "track",
            "kt",
            "extra NM",
        ),
        [_instruction_row(entry) for entry in instructions(candidate.plan)],
    )


def _turn(hand: str, degrees: float) -> str:
    return "none" if degrees < 0.05 else f"{hand} {degrees:.1f}°"


def _track(degrees: float) -> str:
    return f"{round(degrees, 1) % 360:05.1f}°"


def _leg_row(leg: Leg) -> list[str]:
    course = [_turn(leg.turn, leg.turn_deg), _track(leg.track_deg), f"{leg.speed_kt:.0f}"]
    climb = [f"{leg.climb_ft_min:z.0f}", f"{leg.to_altitude_ft:z.0f}"]
    return [leg.id, f"{leg.time_min:.2f}", *course, *climb, f"{leg.until_min:.2f}"]


def _instruction_row(entry: Instruction) -> list[str]:
    planar = entry.latitude is None
    return [
        entry.id,
        _turn(entry.turn, entry.turn_deg),
        _track(entry.track_1_deg),
        f"{entry.speed_1_kt:.0f}",
        f"{entry.waypoint_min:.2f}",
        f"{entry.x_km:z.2f}, {entry.y_km:z.2f}" if planar else f"{entry.latitude:z.4f}, {entry.longitude:z.4f}",
        _turn(entry.turn_back, entry.turn_back_deg),
        _track(entry.track_2_deg),
        f"{entry.speed_2_kt:.0f}",
        f"{entry.extra_nm:.2f}",
    ]


def left_section(study: Study, k: int | None = None) -> Section:
    """The pairs that no plan can clear, and those that candidate k, by default the recommended one, does not."""
    verdict = verdict_of(study, k)
    marked = _with_guess(study)
    before = {frozenset(conflict.pair): distance_text(conflict.distance, study) for conflict in study.conflicts}
    now = unavoidable_distances(study, Plan.straight(study.scenario) if verdict.plan is None else verdict.plan.plan)
    by_status = {
        "unresolved": verdict.lost + verdict.short,
        "unavoidable": verdict.unavoidable,
        "outside": verdict.outside,
    }
    rows = []
    for status, entries in by_status.items():
        for entry in entries:
            pair = frozenset(entry.pair)
            passes_at = distance_text(now.get(pair, entry.distance), study)
            rows.append((*entry.pair, marked(entry, status), passes_at, before.get(pair, ""), entry.reason))
    header = ("aircraft", "and", "status", "passes at km", "with no plan", "reason")
    return Section("Pairs that are not cleared", header, rows)


def over_risk_section(study: Study) -> Section:
    """The pairs whose probability of a loss the recommended plan leaves over its bound."""
    verdict = verdict_of(study)
    rows = [(*entry.pair, percent(entry.probability), entry.reason) for entry in verdict.over_risk]
    title = f"Pairs over {a_bound(verdict.bound)}"
    return Section(title, ("aircraft", "and", "probability", "reason"), rows)


def expected_column(study: Study, candidate: Candidate | None = None) -> list[str]:
    """A candidate's cell of expected losses, or with none the title. Nothing if the ranking has no such column."""
    if "expected_losses" in study.settings.criteria or all(c.expected_losses is None for c in study.candidates):
        return []
    if candidate is None:
        return ["expected losses"]
    return ["" if candidate.expected_losses is None else losses_text(candidate.expected_losses)]


def loss_section(study: Study) -> Section:
    """The pairs that each compared plan leaves inside the standard."""
    marked = _with_guess(study)
    rows = [
        (str(plan.k), plan.label or "", *entry.pair, distance_text(entry.distance, study), marked(entry, entry.reason))
        for plan, losses, *_ in verdict_of(study).compared
        for entry in losses
    ]
    return Section("Losses of separation in compared plans", ("k", "plan", "aircraft", "and", "passes at km", ""), rows)


def conflict_section(study: Study) -> Section:
    soonest = sorted(study.conflicts, key=lambda conflict: round(conflict.time, 6))
    rows = []
    for conflict in soonest:
        marks = [GUESSED] * conflict.guessed + [OUTSIDE] * conflict.outside
        rows.append((*conflict.pair, distance_text(conflict.distance, study), f"{conflict.time:.2f}", ", ".join(marks)))
    return Section("Conflicts with no plan", ("aircraft", "and", "closest km", "at min", ""), rows)


def _with_guess(study: Study) -> Callable[[Shortfall, str], str]:
    """Adds to a word about a pair that its conflict rests on a guess, if it does."""
    guessed = {frozenset(conflict.pair) for conflict in study.conflicts if conflict.guessed}
    return lambda entry, word: f"{word} ({GUESSED})" if frozenset(entry.pair) in guessed else word


def ranking_section(study: Study, shown: Sequence[Sequence[Candidate]] | None = None) -> Section:
    """A row for each list of equal plans, by default for all."""
    settings = study.settings
    bounded = any(c.lower_bound is not None for c in study.candidates)
    papers = PAPER_CRITERIA if settings.is_two_leg or set(PAPER_CRITERIA) & set(settings.criteria) else ()
    criteria = [*papers, *(name for name in settings.criteria if name not in papers)]
    if bounded and papers:
        criteria.insert(1, "lower_bound")

    recommended = study.recommended
    rows = []
    for c, *same in equal_plans(study) if shown is None else shown:
        marks = {
            purpose(c): c.label and settings.is_two_leg,
            f"{c.plan.moved.sum():,} moved": c.method == "clearances",
            "not proven best": c.proven is False,
            "recommended": c.k == recommended,
            "below the standard": not settings.meets_standard(c.separation),
            f"{len(c.counting)} unresolved": c.counting,
            c.flaw or "": c.flaw,
            same_as(same): same,
        }
        made_for = f"{c.separation:.2f}" if settings.is_two_leg else purpose(c)
        scores = [_score_text(c, name) for name in criteria]
        closeness = "" if c.closeness is None else f"{c.closeness:.4f}"
        said = ", ".join(filter(marks.get, marks))
        rows.append((str(c.k), made_for, *expected_column(study, c), *scores, closeness, said))

    scope = "No two-leg plan with the same turn times clears the same pairs for less than the bound."
    if study.bounds_among_wedges:
        scope = "These bounds of release 0.1.0 cover only plans through the wedges. Solve again for true ones."
    titles = [{"cost": "cost km²", "lower_bound": "bound"}.get(name, name) for name in criteria]
    header = ("k", "km" if settings.is_two_leg else "made for", *expected_column(study), *titles, "closeness", "")
    return Section("Ranking", header, rows, scope if bounded else "")


def same_as(others: Sequence[Candidate]) -> str:
    return f"same plan as {listed([str(c.k) for c in others])}" if others else ""


def _score_text(candidate: Candidate, name: str) -> str:
    if name == "lower_bound":
        return "" if candidate.lower_bound is None else f"{candidate.lower_bound:.3f}"
    if name in candidate.stakes:
        return stake_text(name, candidate.score(name))
    form = {"cost": ".3f", "stability": "z.3f", "flexibility": ".2f"}.get(name, "z.5g")
    return format(candidate.score(name), form)


def settings_section(study: Study) -> Section:
    def text(value: object) -> str:
        if isinstance(value, list):
            return ", ".join(map(text, value)) or "none"
        return f"{value:g}" if isinstance(value, float) else str(value)

    rows = [(key, text(value)) for key, value in to_record(study.settings).items() if value is not None]
    return Section("Settings", ("setting", "value"), rows)


def is_text(cells: Sequence[str]) -> bool:
    """Whether a column holds words, which align left, and not numbers."""
    figures = (cell.removeprefix("under ") for cell in cells)
    return any(cell[:1].isalpha() or len(cell) > 24 for cell in figures)
