"""What every display says about a study, as plain sentences and rows. The terminal and HTML share it."""

from collections.abc import Sequence
from typing import NamedTuple

from macr.instructions import Instruction, instructions
from macr.study import Study
from macr.units import KM_PER_NM


class Section(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def headline(study: Study) -> str:
    """The decision in one sentence."""
    if not study.conflicts:
        return "No conflict: nobody needs to move."
    if not study.candidates:
        return f"{counted(len(study.conflicts), 'conflict')}, and no waypoint can clear any: nobody moves."
    if study.recommended is None:
        return f"No plan is recommended: every candidate is below the standard of {study.settings.standard:g} km."
    plan = study.candidate()
    left = f", and leaves {counted(len(plan.unresolved), 'pair')} unresolved" if plan.unresolved else ""
    return (
        f"Recommended: candidate {plan.k}, separation {plan.separation:g} km ({plan.separation / KM_PER_NM:.2f} NM). "
        f"It moves {plan.plan.moved.sum():,} of {len(study.scenario):,} aircraft{left}."
    )


def remarks(study: Study) -> list[str]:
    """What a reader should know beside the headline."""
    settings, found = study.settings, counted(len(study.conflicts), "conflict")
    unavoidable = f", {len(study.unavoidable):,} unavoidable" if study.unavoidable else ""
    said = [
        f"{study.scenario.name}: {len(study.scenario):,} aircraft over {settings.horizon:g} min; "
        f"{found} at the standard of {settings.standard:g} km{unavoidable}."
    ]
    if study.best != study.recommended:
        best = study.candidate(study.best)
        said.append(
            f"Candidate {best.k} ({best.separation:g} km) has the highest closeness, but it is below the standard: "
            "it is not safe to fly."
        )
    if study.recommended is not None:
        said += _lead(study)
        if study.candidate().separation < settings.standard + 0.01:
            said.append("The plan only touches the standard, so almost any error in flying it can break it.")
    return said + _margin(study)


def _lead(study: Study) -> list[str]:
    pick, weights = study.candidate(), ", ".join(f"{w:.3g}" for w in study.settings.weights)
    rivals = [
        (c.closeness, -c.k)
        for c in study.candidates
        if c.closeness is not None and c is not pick and study.settings.meets_standard(c.separation)
    ]
    if not rivals or pick.closeness is None:
        return []
    score, k = max(rivals)
    return [
        f"Under weights {weights} (cost, stability, flexibility) it leads candidate {-k} "
        f"by {max(pick.closeness - score, 0):.2g} in closeness."
    ]


def _margin(study: Study) -> list[str]:
    margin, settings = study.risk_margin, study.settings
    if margin is None:
        return []
    errors = f"With errors of {settings.speed_error_kt:g} kt and {settings.cross_track_error_km:g} km"
    risk = f"risk {margin.loss_probability:.2g}, 95% interval {margin.interval[0]:.2g} to {margin.interval[1]:.2g}"
    if not margin.met:
        return [
            f"{errors}, no separation tried is shown to keep the risk under {margin.max_risk:g}. "
            f"The least was at {margin.separation:g} km ({risk})."
        ]
    left = f" It leaves {counted(len(margin.unresolved), 'pair')} short of that." if margin.unresolved else ""
    more = (
        f", {margin.cost - study.candidate().cost:+,.1f} on the recommended plan" if study.recommended else ""
    )
    return [
        f"{errors}, a separation of {margin.separation:g} km keeps the risk under {margin.max_risk:g} ({risk}). "
        f"It costs {margin.cost:,.1f} km²{more}.{left}"
    ]


def instruction_section(study: Study, k: int | None = None) -> Section:
    """What each aircraft should fly under candidate k, by default the recommended one."""
    if k is None and study.recommended is None:
        return Section("Instructions", (), [])
    candidate, place = study.candidate(k), "lat, lon" if study.scenario.projection else "x, y (km)"
    unsafe = (
        ""
        if study.settings.meets_standard(candidate.separation)
        else " (below the standard: not safe to fly)"
    )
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


def _instruction_row(entry: Instruction) -> list[str]:
    def turn(hand: str, degrees: float) -> str:
        return "none" if degrees < 0.05 else f"{hand} {degrees:.1f}°"

    planar = entry.latitude is None
    return [
        entry.id,
        turn(entry.turn, entry.turn_deg),
        f"{round(entry.track_1_deg, 1) % 360:05.1f}°",
        f"{entry.speed_1_kt:.0f}",
        f"{entry.waypoint_min:.2f}",
        f"{entry.x_km:z.2f}, {entry.y_km:z.2f}"
        if planar
        else f"{entry.latitude:z.4f}, {entry.longitude:z.4f}",
        turn(entry.turn_back, entry.turn_back_deg),
        f"{round(entry.track_2_deg, 1) % 360:05.1f}°",
        f"{entry.speed_2_kt:.0f}",
        f"{entry.extra_nm:.2f}",
    ]


def left_section(study: Study) -> Section:
    """The pairs that no plan can clear, and those that the recommended one does not."""
    unresolved = study.candidate().unresolved if study.recommended else ()
    kinds = (("unresolved", unresolved), ("unavoidable", study.unavoidable))
    rows = [(*entry.pair, kind, entry.reason) for kind, entries in kinds for entry in entries]
    return Section("Pairs that are not cleared", ("aircraft", "and", "status", "reason"), rows)


def conflict_section(study: Study) -> Section:
    soonest = sorted(study.conflicts, key=lambda conflict: round(conflict.time, 6))
    rows = [(*c.pair, f"{c.distance:.2f}", f"{c.time:.2f}") for c in soonest]
    return Section("Conflicts in straight flight", ("aircraft", "and", "closest km", "at min"), rows)


def ranking_section(study: Study) -> Section:
    bounded, rows, recommended = (
        any(c.lower_bound is not None for c in study.candidates),
        [],
        study.recommended,
    )
    for c in study.candidates:
        marks = ["recommended"] * (c.k == recommended)
        marks += ["below the standard"] * (not study.settings.meets_standard(c.separation))
        marks += [f"{len(c.unresolved)} unresolved"] * bool(c.unresolved)
        bound = ["" if c.lower_bound is None else f"{c.lower_bound:.3f}"] * bounded
        scores = (
            f"{c.stability:z.3f}",
            f"{c.flexibility:.2f}",
            "" if c.closeness is None else f"{c.closeness:.4f}",
        )
        rows.append((str(c.k), f"{c.separation:.2f}", f"{c.cost:.3f}", *bound, *scores, ", ".join(marks)))
    scope = "The bound covers two-leg plans at these waypoint times that pass each constrained pair through a wedge."
    header = ("k", "km", "cost km²", *["bound"] * bounded, "stability", "flexibility", "closeness", "")
    return Section("Ranking", header, rows, scope * bounded)


def sections(study: Study) -> list[Section]:
    parts = (instruction_section, left_section, conflict_section, ranking_section)
    return [section for part in parts if (section := part(study)).rows]


def is_text(cells: Sequence[str]) -> bool:
    """Whether a column holds words, which align left, and not numbers."""
    return any(cell[:1].isalpha() for cell in cells)
