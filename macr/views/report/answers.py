"""The report's sentences: first what a manager asks, and then why this plan."""

import re

from macr.common.text import counted
from macr.common.units import SLACK_KM
from macr.findings import IN_COMPARED, NO_SAY, Candidate
from macr.flying.phraseology import clock
from macr.safety.encounters import OUTSIDE
from macr.study import Study
from macr.views.report.safety import effort
from macr.views.report.words import listed, miles, passing, period, plain
from macr.views.summary import firmness, fuel_remark, unavoidable_distances

NEVER_FLOWN = "Time is folded", "Synthetic traffic"
"""How the notes begin without which a map and a clock would pass the traffic off as a real day's."""


def verdict(study: Study) -> str:
    if not study.conflicts and (study.recommended is None or not study.plan().moved.any()):
        among = " among the traffic that was read" if study.scenario.cautions else ""
        return f"No conflict{among}: nobody needs to move."
    if not study.candidates:
        return f"{counted(len(study.conflicts), 'conflict')}, and no manoeuvre can clear any: nobody moves."
    if study.recommended is None:
        return f"No plan is recommended: every candidate is below the minimum of {miles(study.settings.standard)} NM."
    pick = study.candidate()
    left = len(study.unavoidable) + len(pick.losses(study.settings.standard)) - _outside(study)
    within = " in the airspace studied" if _outside(study) else ""
    return (
        f"Recommended: candidate {pick.k}, {_kind(study, pick)}. It moves {pick.plan.moved.sum():,} of "
        f"{len(study.scenario):,} aircraft, and leaves {counted(left, 'conflict') if left else 'no conflict'}{within}."
    )


def _outside(study: Study) -> int:
    """How many conflicts are between two bystanders of a crop."""
    return sum(entry.reason == OUTSIDE for entry in study.unavoidable)


def _kind(study: Study, candidate: Candidate) -> str:
    if candidate.is_given:
        return f"the compared plan {candidate.label}"
    return f"planned for {miles(candidate.separation)} NM{' or more' if candidate.picks else ''}"


def traffic(study: Study) -> str:
    said = f"{study.scenario.name}: {len(study.scenario):,} aircraft {period(study.scenario)}."
    return " ".join([said, *(plain(note, study) for note in study.notes if note.startswith(NEVER_FLOWN))])


def conflicts(study: Study) -> str:
    scenario, settings, found = study.scenario, study.settings, study.conflicts
    feet = "1,000 ft (2,000 ft above FL410)" if isinstance(settings.vertical, str) else f"{settings.vertical:,g} ft"
    minima = f"within {miles(settings.standard)} NM and {feet} at once"
    if not found:
        return f"None: no two aircraft come {minima}."
    closest = min(found, key=lambda conflict: (round(conflict.distance, 6), conflict.time))
    said = (
        f"With no action, {counted(len(found), 'pair')} would come {minima}. {' and '.join(closest.pair)} come "
        f"closest: {passing(closest.distance, study)} NM at {clock(scenario, closest.time)}."
    )
    if guessed := sum(conflict.guessed for conflict in found):
        said += f" A guessed level-off lies behind {counted(guessed, 'conflict')}, which may never happen."
    return said


def action(study: Study) -> str:
    if study.candidates and study.recommended is None:
        return "No candidate is safe to fly. Plan again for a separation at or above the minimum."
    plan = study.plan()
    if not plan.moved.any():
        return "Nothing: no manoeuvre was found that helps." if study.conflicts else "Nothing."
    names = [name for name, moved in zip(study.scenario.ids, plan.moved, strict=True) if moved]
    who = listed(names) if len(names) <= 10 else f"{len(names):,} aircraft"
    if plan.waypoints is not None:
        return f"Send {who} by way of one waypoint each, and back on track on time: {effort(plan)}."
    if plan.clearances is None:
        return f"Have {who} fly the legs of the compared plan: {effort(plan)}."
    return f"Give clearances to {who}, from {clock(study.scenario, plan.clearances[0].time_min)} on: {effort(plan)}."


def remainder(study: Study) -> str:
    if study.candidates and study.recommended is None:
        return f"With no plan, every conflict is left: {len(study.conflicts):,}."
    unresolved = study.candidate().unresolved if study.candidates else ()
    lost = study.candidate().losses(study.settings.standard) if study.candidates else []
    now = unavoidable_distances(study, study.plan())
    distances = [(now[frozenset(e.pair)], e.pair) for e in study.unavoidable] + [(e.distance, e.pair) for e in lost]
    kinds = {
        "that no such plan can avoid": len(study.unavoidable) - _outside(study),
        "between aircraft that stay outside the airspace studied": _outside(study),
        "that this plan fails to clear": len(lost),
    }
    parts = [f"{counted(count, 'conflict')} {kind}" for kind, count in kinds.items() if count]
    said = ["No conflict, if every aircraft flies exactly as planned."]
    if parts:
        km, pair = min(distances)
        said = [f"{listed(parts)}. The closest pair, {' and '.join(pair)}, passes at {passing(km, study)} NM."]
    if short := len(unresolved) - len(lost):
        said.append(f"Outside the minimum, but short of the planned separation: {counted(short, 'pair')}.")
    if worse := sum(now[frozenset(e.pair)] < e.distance - SLACK_KM for e in study.unavoidable):
        said.append(f"The plan brings {counted(worse, 'unavoidable pair')} closer than with no plan.")
    return " ".join(said)


def comparisons(study: Study) -> list[str]:
    """How each compared plan stands."""
    said, scores = [], [c.closeness for c in study.candidates if c.closeness is not None]
    for candidate in (c for c in study.candidates if c.is_given):
        standing, place = "keeps the minimum for every avoidable pair", "It is not ranked."
        if candidate.unresolved:
            worst = min(candidate.unresolved, key=lambda entry: entry.distance)
            standing = (
                f"is not safe: it loses separation for {counted(len(candidate.unresolved), 'pair')}, and "
                f"{' and '.join(worst.pair)} pass at {passing(worst.distance, study)} NM"
            )
        if candidate.closeness is not None:
            place = f"It ranks {1 + sum(s > candidate.closeness + 1e-12 for s in scores)} of {len(scores)}."
        said.append(f"The compared plan {candidate.label} (candidate {candidate.k}) {standing}. {place}")
    return said + [plain(note, study) for note in study.notes if note.startswith(IN_COMPARED)]


def reasoning(study: Study) -> list[str]:
    """Why the recommended candidate is the one."""
    settings = study.settings
    weights = listed([f"{name} {weight:.3g}" for name, weight in settings.named_weights.items()])
    said = [
        f"Each of macr's candidates is the cheapest plan found for one separation. Closeness weighs the criteria "
        f"({weights}) into one score, from 0 for the worst on all to 1 for the best on all."
    ]
    if study.best and not settings.meets_standard((best := study.candidate(study.best)).separation):
        said.append(
            f"Candidate {best.k} ({miles(best.separation)} NM) has the highest closeness, but it is below the minimum: "
            "it is not safe to fly."
        )
    if study.recommended is not None:
        pick = study.candidate()
        if pick.picks:
            low, *_, high = sorted(2 * [study.candidate(k).separation for _, k in pick.picks])
            span = miles(low) if low == high else f"from {miles(low)} to {miles(high)}"
            groups = counted(len(pick.picks), "independent group")
            said.append(f"The plan unites the choices of {groups} of conflicts, which chose {span} NM.")
        if pick.proven is not None:
            proof = "is proven" if pick.proven else "is not proven, as a group was too large or too hard,"
            said.append(f"Its choice of clearances {proof} to be the best on the menu at that separation.")
    # The value that a note gives is not in the report's units, and the table has it.
    silent = [re.sub(r" is \S+ for all ", " is the same for all ", n) for n in study.notes if n.startswith(NO_SAY)]
    return [*said, *silent, *filter(None, (firmness(study), fuel_remark(study)))]


def assumptions(study: Study) -> list[str]:
    notes = [note for note in study.notes if not note.startswith((NO_SAY, IN_COMPARED, *NEVER_FLOWN))]
    return [plain(note + _flights_and_aircraft(note, study), study) for note in notes]


def _flights_and_aircraft(note: str, study: Study) -> str:
    """The note on lost tracks counts the aircraft that were heard, while the report counts each flight as one."""
    if not (found := re.match(r"Left out with no usable track: ([\d,]+) of ([\d,]+) aircraft", note)):
        return ""
    lost, heard = (int(count.replace(",", "")) for count in found.groups())
    if len(study.scenario) <= heard - lost:
        return ""
    return (
        f" The other {heard - lost:,} make {len(study.scenario):,} flights, "
        "and the rest of this report counts each flight as an aircraft."
    )
