"""What every display says about a study, as plain sentences."""

import numpy as np

from macr.common.notes import ABOUT_CANDIDATES, of_kind, other_than
from macr.common.text import counted, listed, percent
from macr.common.units import KM_PER_NM, SLACK_KM, Km
from macr.criteria.risk import DRAWS, count_losses
from macr.decide.ranking import eligible
from macr.decide.sensitivity import leeway
from macr.decide.stakeholders import equal_plans
from macr.decide.verdict import Verdict, verdict_of
from macr.findings import Candidate, RiskMargin
from macr.plan import Plan
from macr.safety.encounters import find_encounters
from macr.settings import PAPER_CRITERIA
from macr.study import Study
from macr.views.verdict import NEGLIGIBLE, OBJECTIVES, Units, a_bound, comparison, losses_text, opening, purpose

MOST_NAMED = 3


def featured(study: Study) -> Candidate:
    """The candidate to illustrate with: the recommended one, or failing that the best."""
    return study.candidate(study.recommended or study.best)


def describe(study: Study, k: int) -> str:
    """A candidate's name, which never hides that it is below the standard."""
    candidate = study.candidate(k)
    if candidate.label:
        return f"candidate {k} ({candidate.label}{f', {candidate.flaw}' if candidate.flaw else ''})"
    if candidate.pair_risk is not None:
        return f"candidate {k} ({purpose(candidate)})"
    below = "" if study.settings.meets_standard(candidate.separation) else ", below the standard"
    return f"candidate {k} ({candidate.separation:g} km{below})"


def _named(study: Study, k: int) -> str:
    """Two-leg plans are numbered by rising separation. The number of any other says nothing."""
    return f"candidate {k}" if study.settings.is_two_leg else describe(study, k)


def unavoidable_distances(study: Study, plan: Plan) -> dict[frozenset[str], Km]:
    """How close each unavoidable pair passes under a plan."""
    if not study.unavoidable:
        return {}
    measured = find_encounters(study.scenario, study.settings, [plan]).measured(study.unavoidable, 1)
    return {frozenset(entry.pair): entry.distance for entry in measured}


def in_km(study: Study) -> Units:
    return Units(
        minimum="the standard",
        length=lambda km: f"{km:g} km",
        planned_for=lambda km: f"separation {km:g} km ({km / KM_PER_NM:.2f} NM)",
        passing=lambda km: f"{distance_text(km, study)} km",
    )


def headline(study: Study) -> str:
    """The verdict in a sentence or two."""
    return opening(verdict_of(study), in_km(study))


def remarks(study: Study) -> list[str]:
    """What a reader should know beside the headline."""
    verdict = verdict_of(study)
    said = [" ".join([_traffic_remark(study), *verdict.cautions])]

    if guessed := sum(conflict.guessed for conflict in study.conflicts):
        said.append(f"A guessed level-off lies behind {counted(guessed, 'conflict')}, which may never happen.")
    elif unsure := len(set(study.scenario.guessed) & set(study.scenario.ids)):
        said.append(f"This rests on a guessed level-off for {unsure:,} aircraft (--level-off).")

    said += passed_over(study, in_km(study))
    if verdict.plan is not None:
        said += _lead(study) + _plan_remarks(study, verdict.plan)

    said += [comparison(standing, study, in_km(study)) for standing in verdict.compared]
    said += of_kind(study.notes, *ABOUT_CANDIDATES)
    return said + margin_remarks(study, study.risk_margin)


def passed_over(study: Study, units: Units) -> list[str]:
    """Why the candidate of the highest closeness is not the one, if it is not eligible."""
    if study.best is None:
        return []
    best = study.candidate(study.best)
    if best.is_given or best in eligible(study.candidates, study.settings):
        return []
    if not study.settings.meets_standard(best.separation):
        cause = f"it is below {units.minimum}: it is not safe to fly"
        return [f"Candidate {best.k} ({units.length(best.separation)}) has the highest closeness, but {cause}."]
    cause = f"it was not made for {a_bound(study.settings.max_pair_risk)}"
    if best.expected_losses is not None:
        if best.expected_losses < verdict_of(study).risk.expected_losses + NEGLIGIBLE:
            return []
        cause += f": with it, expect {losses_text(best.expected_losses)} losses"
    return [f"Candidate {best.k} ({purpose(best, units.length)}) has the highest closeness, but {cause}."]


def _traffic_remark(study: Study) -> str:
    settings = study.settings
    traffic = f"{study.scenario.name}: {len(study.scenario):,} aircraft over {settings.horizon:g} min"
    found = f"{counted(len(study.conflicts), 'conflict')} at the standard of {settings.standard:g} km"
    if unavoidable := sum(not entry.outside for entry in study.unavoidable):
        found += f", {unavoidable:,} unavoidable"
    if outside := sum(conflict.outside for conflict in study.conflicts):
        found += f", {outside:,} outside the airspace studied"
    return f"{traffic}; {found}."


def proof_of(plan: Candidate) -> str:
    """What is proven of a plan of clearances, as the rest of a sentence."""
    best = f"the best on the menu {for_its_aim(plan)}"
    return f"is proven to be {best}" if plan.proven else f"is not proven to be {best}: the search was too large"


def _plan_remarks(study: Study, plan: Candidate) -> list[str]:
    """How much room the plan has, and what is proven of it."""
    said = []
    has_no_room = not plan.is_given and plan.pair_risk is None
    if has_no_room and plan.separation < study.settings.standard + 0.01 and plan.plan.moved.any():
        said.append("The pairs that the plan clears only touch the standard, so almost any error can break that.")
    if plan.proven is not None:
        said.append(f"Candidate {plan.k} {proof_of(plan)}.")
    if plan.lower_bound and not study.bounds_among_wedges:
        said.append(_bound_remark(plan.lower_bound, plan.cost))
    if study.worsens_a_pair and not plan.is_given:
        said += _made_worse(study, plan)
    return said


def for_its_aim(plan: Candidate) -> str:
    return "at that separation" if plan.pair_risk is None else "for that bound and objective"


def chosen_by_groups(study: Study, union: Candidate, units: Units) -> str:
    """The separations, or the bounds and objectives, that the groups of a union chose."""
    picks = [study.candidate(k) for _, k in union.picks]
    if union.pair_risk is None:
        chosen = [units.length(km) for km in sorted({pick.separation for pick in picks})]
    else:
        chosen = [a_bound(bound) for bound in sorted({pick.pair_risk or 1 for pick in picks})]
    span = chosen[0] if len(chosen) == 1 else f"from {chosen[0]} to {chosen[-1]}"
    objectives = [words for name, words in OBJECTIVES.items() if any(pick.objective == name for pick in picks)]
    return f"{span} ({listed(objectives)})" if objectives else span


def _bound_remark(bound: float, cost: float) -> str:
    said = f"No two-leg plan with these turn times clears the same pairs for less than {bound * 1000 // 1 / 1000:,} km²"
    return (
        f"{said}: it is proven the cheapest." if bound >= 0.999 * cost else f"{said}, {bound / cost:.1%} of its cost."
    )


def other_notes(study: Study) -> list[str]:
    """The notes that are not among the remarks."""
    return other_than(study.notes, *ABOUT_CANDIDATES)


def _made_worse(study: Study, candidate: Candidate) -> list[str]:
    now = unavoidable_distances(study, candidate.plan)
    changes = sorted((now[frozenset(e.pair)], e.distance, e.pair) for e in study.unavoidable)
    return [
        f"The plan takes the unavoidable pair {a} and {b} from {was:.2f} to {km:.2f} km."
        for km, was, (a, b) in changes
        if km < min(was, candidate.separation) - SLACK_KM
    ][:MOST_NAMED]


def distance_text(km: Km, study: Study) -> str:
    """With as many decimals as it takes to show that a loss of separation is one."""
    standard = study.settings.standard
    digits = next((d for d in range(2, 7) if round(km, d) < standard), 6) if km < standard - SLACK_KM else 2
    return f"{km:.{digits}f}" if km < np.inf else "clear"


def _lead(study: Study) -> list[str]:
    pick, weights = study.candidate(), ", ".join(f"{w:.3g}" for w in study.settings.weights)
    if pick.picks:
        span = chosen_by_groups(study, pick, in_km(study))
        groups = counted(len(pick.picks), "independent group")
        return [f"Under weights {weights} ({', '.join(study.settings.criteria)}), {groups} of conflicts chose {span}."]
    same = next(same for same in equal_plans(study) if pick in same)
    others = (c for c in eligible(study.candidates, study.settings) if c not in same)
    rivals = [(c.closeness, -c.k) for c in others if c.closeness is not None]
    if not rivals or pick.closeness is None:
        return []
    score, k = max(rivals)
    lead = pick.closeness - score
    standing = f"leads {_named(study, -k)} by {lead:.2g}" if lead > 1e-9 else f"ties with {_named(study, -k)}"
    return [
        f"Under weights {weights} ({', '.join(study.settings.criteria)}), candidate {pick.k} {standing} in closeness."
    ]


def firmness(study: Study) -> str:
    """How far the weights can move before the recommendation changes."""
    if study.recommended is None or study.settings.decide == "groups":
        return ""
    found, share = leeway(study.candidates, study.settings), study.acceptability()[study.recommended]
    if found is None:
        return f"No weighting was found under which another candidate than {study.recommended} is recommended."
    weights = [f"{weight:.3f}" for weight in found.weights]
    if study.settings.criteria != PAPER_CRITERIA:  # three bare numbers would mean those
        weights = [f"{name}={weight}" for name, weight in zip(study.settings.criteria, weights, strict=True)]
    return (
        f"The recommendation holds until {found.share:.1%} of the total weight moves between the criteria: at weights "
        f"{', '.join(weights)} it becomes {_named(study, found.k)}. "
        f"Candidate {study.recommended} is recommended under {share:.0%} of all weightings."
    )


def stated_risk(study: Study) -> float | None:
    """The risk that every display states, as `Study.risk` gives it. None if there is nothing to fly."""
    if len(study.scenario) < 2 or verdict_of(study).withheld:
        return None
    (losses,) = count_losses([study.plan()], study.settings, DRAWS, seed=0)
    return int(losses) / DRAWS


def risk_scope(verdict: Verdict) -> str:
    """Which pairs that risk counts, where some are in conflict even with no error."""
    said = ""
    if verdict.lost:
        said += " That counts the pairs that it leaves in conflict."
    if verdict.plan is not None and any(entry.outside for entry in verdict.plan.unresolved):
        said += " That counts the pairs that it leaves outside the airspace studied."
    if verdict.unavoidable:
        said += " The unavoidable pairs are not counted."
    return said


def risk_remark(study: Study) -> str:
    """How often the recommended plan fails when aircraft do not fly it exactly."""
    verdict = verdict_of(study)
    risk = stated_risk(study)
    if verdict.plan is None or risk is None:
        return ""
    said = f"{_errors(study)}, some pair loses the standard in {percent(risk)} of {DRAWS:,} simulated flights."
    said += risk_scope(verdict)
    if risk and not verdict.lost and study.risk_margin is None and verdict.plan.pair_risk is None:
        said += " The setting --max-risk finds the separation that lowers this."
    return said


def fuel_remark(study: Study) -> str:
    from macr.criteria import fuel

    if study.recommended is None:
        return ""
    table = study.fuel()
    burnt, emitted = table[["extra_fuel_kg", "extra_co2_kg"]].sum()
    verb = "saves" if burnt < 0 else "adds"
    said = f"By an estimate, the plan {verb} {abs(burnt):,.1f} kg of fuel and {abs(emitted):,.1f} kg of CO₂."
    if "price" in study.candidate().stakes:
        said += " That nets one flight's saving against another's loss. The price counts no saving, and adds the delay."
    if assumed := int(table["type_assumed"].sum()):
        said += f" The type is assumed for {assumed:,} of its {len(table):,} aircraft; far outside that type's"
        said += " envelope the figure means little."
    if past := list(table.index[table["past_speed_limit"]]):
        in_no_wind = " With ground speed taken as airspeed, which a tailwind makes too high, these"
        said += in_no_wind if study.settings.wind is None else " These"
        said += f" are past the speed limit of the type used: {', '.join(past[:10])}{', …' * (len(past) > 10)}."
    return f"{said} {fuel.assumptions(study.settings.wind)}"


def _errors(study: Study) -> str:
    speed, offset = study.settings.speed_error_kt, study.settings.cross_track_error_km
    crews = ", and with late and slow crews" if study.settings.climb_ft_min else ""
    return f"With errors of {speed:g} kt in speed and {offset:g} km across the track{crews}"


def margin_remarks(study: Study, margin: RiskMargin | None) -> list[str]:
    if margin is None:
        return []
    errors = _errors(study)
    risk = f"risk {margin.loss_probability:.2g}, 95% interval {margin.interval[0]:.2g} to {margin.interval[1]:.2g}"
    if not margin.met:
        return [
            f"{errors}, no separation tried is shown to keep the risk under {margin.max_risk:g}. "
            f"The least was at {margin.separation:g} km ({risk}).{_obstacle(study, margin)}{bound_instead(study)}"
        ]
    left = f" It leaves {counted(len(margin.unresolved), 'pair')} short of that." if margin.unresolved else ""
    more = f", {margin.cost - study.candidate().cost:+,.1f} on the recommended plan" if study.recommended else ""
    return [
        f"{errors}, a separation of {margin.separation:g} km keeps the risk under {margin.max_risk:g} ({risk}). "
        f"It costs {margin.cost:,.1f} km²{more}.{left}"
    ]


def bound_instead(study: Study) -> str:
    """The search for a margin tries only separations, so the recommendation may do better than all of them."""
    plan = verdict_of(study).plan
    if plan is None or plan.pair_risk is None:
        return ""
    return f" The recommended plan is made for a bound instead, and has a risk of {percent(stated_risk(study) or 0)}."


def _obstacle(study: Study, margin: RiskMargin) -> str:
    """What keeps the risk up: the closest pair that the plan could not give its separation."""
    encounters = find_encounters(study.scenario, study.settings, [margin.plan], margin.separation)
    distance = np.where(encounters.unavoidable, np.inf, encounters.distance[1])
    if distance.min(initial=np.inf) >= margin.separation - 0.01:
        return ""
    ((a, b),) = encounters.names(np.array([distance.argmin()]))
    return f" {a} and {b} pass at {distance.min():.2f} km, as the limits or their end points allow no more."
