"""The tables that every display shows, as rows of text. The terminal and HTML share them."""

from collections.abc import Sequence
from typing import NamedTuple

from macr.conflicts import close_pairs
from macr.instructions import Instruction, instructions
from macr.settings import to_record
from macr.study import Study


class Section(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


def instruction_section(study: Study, k: int | None = None) -> Section:
    """What each aircraft should fly under candidate k, by default the recommended one."""
    if k is None and study.recommended is None:
        return Section("Instructions", (), [])
    candidate, place = study.candidate(k), "lat, lon" if study.scenario.projection else "x, y (km)"
    unsafe = "" if study.settings.meets_standard(candidate.separation) else " (below the standard: not safe to fly)"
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
        f"{entry.x_km:z.2f}, {entry.y_km:z.2f}" if planar else f"{entry.latitude:z.4f}, {entry.longitude:z.4f}",
        turn(entry.turn_back, entry.turn_back_deg),
        f"{round(entry.track_2_deg, 1) % 360:05.1f}°",
        f"{entry.speed_2_kt:.0f}",
        f"{entry.extra_nm:.2f}",
    ]


def left_section(study: Study, k: int | None = None) -> Section:
    """The pairs that no plan can clear, and those that candidate k, by default the recommended one, does not."""
    rows: list[tuple[str, ...]] = []
    if (k or study.recommended) and (candidate := study.candidate(k)).unresolved:
        closest = close_pairs(candidate.plan, study.settings.standard, candidate.separation)
        passes_at = {frozenset(pair): distance for pair, distance in closest.items()}
        rows += [(*e.pair, "unresolved", f"{passes_at[frozenset(e.pair)]:.2f}", e.reason) for e in candidate.unresolved]
    rows += [(*entry.pair, "unavoidable", "", entry.reason) for entry in study.unavoidable]
    return Section("Pairs that are not cleared", ("aircraft", "and", "status", "passes at km", "reason"), rows)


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


def settings_section(study: Study) -> Section:
    def text(value: object) -> str:
        if isinstance(value, list):
            return ", ".join(map(text, value)) or "none"
        return f"{value:g}" if isinstance(value, float) else str(value)

    rows = [(key, text(value)) for key, value in to_record(study.settings).items() if value is not None]
    return Section("Settings", ("setting", "value"), rows)


def sections(study: Study) -> list[Section]:
    parts = (instruction_section, left_section, conflict_section, ranking_section)
    return [section for part in parts if (section := part(study)).rows]


def is_text(cells: Sequence[str]) -> bool:
    """Whether a column holds words, which align left, and not numbers."""
    return any(cell[:1].isalpha() for cell in cells)
