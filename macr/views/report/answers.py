"""The report's sentences: first what a manager asks, and then why this plan."""

from macr.common.notes import ABOUT_CANDIDATES, Kind, of_kind, other_than
from macr.common.text import counted, listed
from macr.common.units import SLACK_KM
from macr.decide.verdict import verdict_of
from macr.flying.phraseology import clock
from macr.study import Study
from macr.views.report.encounters import under_the_plan
from macr.views.report.safety import effort
from macr.views.report.words import in_miles, miles, passing, period, plain
from macr.views.summary import chosen_by_groups, firmness, fuel_remark, passed_over, proof_of
from macr.views.verdict import NEGLIGIBLE, a_bound, comparison, losses_text, opening, scope


def banner(study: Study) -> str:
    return opening(verdict_of(study), in_miles(study))


def losses(study: Study) -> list[tuple[str, str]]:
    """The figures that lead the report, each with its words."""
    verdict = verdict_of(study)
    flown = "with the plan" if verdict.moved else "with no plan"
    figures = [(losses_text(verdict.risk.expected_losses), f"losses to expect {flown}")]
    if verdict.risk.too_soon >= NEGLIGIBLE:
        figures.append((f"+ {losses_text(verdict.risk.too_soon)}", "more in pairs that enter too close"))
    if verdict.moved:
        figures.append((losses_text(verdict.risk_with_no_plan.expected_losses), "to expect with no plan"))
    if verdict.left:
        figures.append((f"{verdict.left:,}", f"{'pair' if verdict.left == 1 else 'pairs'} not cleared"))
    return figures


def traffic(study: Study) -> str:
    said = f"{study.scenario.name}: {len(study.scenario):,} aircraft {period(study.scenario)}."
    return " ".join([said, *(plain(note, study) for note in of_kind(study.notes, Kind.NEVER_FLOWN))])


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
    if outside := sum(conflict.outside for conflict in found):
        said += f" Outside the airspace studied, and so not counted in the verdict: {counted(outside, 'conflict')}."
    if guessed := sum(conflict.guessed for conflict in found):
        said += f" A guessed level-off lies behind {counted(guessed, 'conflict')}, which may never happen."
    return said


def action(study: Study) -> str:
    verdict = verdict_of(study)
    if verdict.withheld:
        wanted = "a tighter bound on risk" if study.settings.pair_risks else "a separation at or above the minimum"
        return f"No candidate is safe to fly. Plan again for {wanted}."
    plan = study.plan()
    if not verdict.moved:
        return "Nothing." if verdict.is_clear else "Nothing: no manoeuvre was found that helps."
    names = [name for name, moved in zip(study.scenario.ids, plan.moved, strict=True) if moved]
    who = listed(names) if len(names) <= 10 else f"{len(names):,} aircraft"
    if plan.waypoints is not None:
        return f"Send {who} by way of one waypoint each, and back on track on time: {effort(plan)}."
    if plan.clearances is None:
        return f"Have {who} fly the legs of the compared plan: {effort(plan)}."
    return f"Give clearances to {who}, from {clock(study.scenario, plan.clearances[0].time_min)} on: {effort(plan)}."


def remainder(study: Study) -> str:
    """What is left, by its kind, with the closest pair."""
    verdict = verdict_of(study)
    if verdict.withheld:
        return f"With no plan, every conflict is left: {verdict.conflicts:,}."
    now = {pair: km for pair, (km, _) in under_the_plan(study).items()}
    by_kind = {
        ("conflict", "that no such plan can avoid"): verdict.unavoidable,
        ("conflict", "that this plan fails to clear"): verdict.lost,
        ("close pair", "outside the airspace studied"): verdict.outside,
    }
    parts = [f"{counted(len(entries), noun)} {kind}" for (noun, kind), entries in by_kind.items() if entries]
    if parts:
        entries = verdict.unavoidable + verdict.lost or verdict.outside
        km, pair = min((now[frozenset(entry.pair)], entry.pair) for entry in entries)
        said = [f"{listed(parts)}. The closest pair, {' and '.join(pair)}, passes at {passing(km, study)} NM."]
    elif verdict.is_clear:
        said = [f"No conflict{scope(verdict)}, if every aircraft flies exactly as planned."]
    else:
        said = []
    if verdict.short:
        short = counted(len(verdict.short), "pair")
        said.append(f"Outside the minimum, but short of the planned separation: {short}.")
    if verdict.over_risk:
        said.append(f"With errors in flying, over {a_bound(verdict.bound)}: {counted(len(verdict.over_risk), 'pair')}.")
    if worse := sum(now[frozenset(e.pair)] < e.distance - SLACK_KM for e in study.unavoidable):
        said.append(f"The plan brings {counted(worse, 'unavoidable pair')} closer than with no plan.")
    return " ".join(said)


def comparisons(study: Study) -> list[str]:
    """How each compared plan stands."""
    said = [comparison(standing, study, in_miles(study)) for standing in verdict_of(study).compared]
    return [plain(text, study) for text in (*said, *of_kind(study.notes, Kind.LIBERTY))]


def reasoning(study: Study) -> list[str]:
    """Why the recommended candidate is the one."""
    settings = study.settings
    weights = listed([f"{name} {weight:.3g}" for name, weight in settings.named_weights.items()])
    made = "the cheapest plan found for one separation"
    if settings.pair_risks:
        for_a_bound = "the best found for one objective, under one bound on each pair's risk"
        made = f"{made}, or {for_a_bound}" if settings.separations else for_a_bound
    said = [
        f"Each of macr's candidates is {made}. Closeness weighs the criteria "
        f"({weights}) into one score, from 0 for the worst on all to 1 for the best on all.",
        *passed_over(study, in_miles(study)),
    ]
    if study.recommended is not None:
        pick = study.candidate()
        if pick.picks:
            groups = counted(len(pick.picks), "independent group")
            span = chosen_by_groups(study, pick, in_miles(study))
            said.append(f"The plan unites the choices of {groups} of conflicts, which chose {span}.")
        if pick.proven is not None:
            said.append(f"The recommended plan {proof_of(pick)}.")
    # The value that a note gives is not in the report's units, and the table has it.
    silent = [note.figures["without_value"] for note in of_kind(study.notes, Kind.NO_SAY)]
    firm = firmness(study) if len(study.candidates) > 1 else ""
    return [
        *said,
        *silent,
        *of_kind(study.notes, Kind.ASSUMED_TYPES),
        *filter(None, (firm, fuel_remark(study))),
    ]


def assumptions(study: Study) -> list[str]:
    notes = other_than(study.notes, Kind.NEVER_FLOWN, *ABOUT_CANDIDATES)
    return [plain(note + _flights_and_aircraft(note, study), study) for note in notes]


def _flights_and_aircraft(note: str, study: Study) -> str:
    """The note on lost tracks counts the aircraft that were heard, while the report counts each flight as one."""
    for lost_tracks in of_kind([note], Kind.LOST_TRACKS):
        kept = lost_tracks.figures["heard"] - lost_tracks.figures["lost"]
        if len(study.scenario) > kept:
            return (
                f" The other {kept:,} make {len(study.scenario):,} flights, "
                "and the rest of this report counts each flight as an aircraft."
            )
    return ""
