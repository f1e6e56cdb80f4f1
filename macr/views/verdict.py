"""A verdict in words. The terminal, the notebooks and the report share them, each in its own units."""

from collections.abc import Callable
from typing import NamedTuple

from macr.common.text import counted, listed
from macr.common.units import Km
from macr.decide.ranking import eligible
from macr.decide.verdict import Standing, Verdict
from macr.findings import Candidate, Findings

NEGLIGIBLE = 0.005
OBJECTIVES = {
    "instructions": "fewest instructions",
    "balanced": "balanced",
    "price": "least price",
    "restriction": "most room",
}


class Units(NamedTuple):
    """How a display speaks of distances."""

    minimum: str
    """Its name for the horizontal minimum, as "the standard"."""
    length: Callable[[Km], str]
    planned_for: Callable[[Km], str]
    """The separation that a candidate was made for."""
    passing: Callable[[Km], str]
    """A closest approach, rounded so that a loss of separation never looks like none."""


def opening(verdict: Verdict, units: Units) -> str:
    """What a reader should see first: what is left, the plan, its risk, and any compared plan with a flaw."""
    sentences = [_what_is_left(verdict, units), _the_plan(verdict, units)]
    if verdict.withheld:  # that is why all is left
        sentences.reverse()
    sentences.append(_losses_to_expect(verdict))
    sentences += [f"The compared plan {plan.label} is {plan.flaw}." for plan in verdict.flawed]
    return " ".join(filter(None, sentences))


def _what_is_left(verdict: Verdict, units: Units) -> str:
    if not verdict.left:
        return ""
    counts = {
        "unavoidable": len(verdict.unavoidable),
        "still in conflict": len(verdict.lost),
        f"short of the planned separation, but outside {units.minimum}": len(verdict.short),
    }
    parts = [words if count == verdict.left else f"{count:,} {words}" for words, count in counts.items() if count]
    return f"{counted(verdict.left, 'pair')} not cleared{scope(verdict)} ({listed(parts)})."


def _the_plan(verdict: Verdict, units: Units) -> str:
    study = verdict.study
    if verdict.withheld:
        if any(c.pair_risk for c in study.candidates):
            return f"No plan is recommended: none was made for {a_bound(study.settings.max_pair_risk)} or less."
        standard = units.length(study.settings.standard)
        return f"No plan is recommended: every candidate is below {units.minimum} of {standard}."
    if not verdict.moved:
        if verdict.is_clear:
            return f"No conflict{scope(verdict)}: nobody needs to move."
        return "No manoeuvre was found that helps, so nobody moves."

    plan = verdict.plan
    assert plan is not None
    what = units.planned_for(plan.separation) if plan.pair_risk is None else made_for(plan)
    if plan.is_given:
        what = f"the compared plan {plan.label}"
    elif plan.picks:
        what = f"{plan.label}, {what} or {'more' if plan.pair_risk is None else 'less'}"
    moves = f"It moves {verdict.moved:,} of {len(study.scenario):,} aircraft"
    outcome = f", and leaves no conflict{scope(verdict)}" if verdict.is_clear else ""
    return f"Recommended: candidate {plan.k}, {what}. {moves}{outcome}."


def a_bound(pair_risk: float) -> str:
    return f"a risk of {100 * pair_risk:g}% a pair"


def made_for(plan: Candidate) -> str:
    """The bound of a plan that has one, and any objective."""
    assert plan.pair_risk is not None
    objective = f" ({OBJECTIVES.get(plan.objective, plan.objective)})" if plan.objective else ""
    return f"made for {a_bound(plan.pair_risk)}{objective}"


def purpose(plan: Candidate, length: Callable[[Km], str] = "{:g} km".format) -> str:
    """A candidate's short name, as "least price, risk 2%"."""
    if plan.label:
        return f"compared: {plan.label}" if plan.is_given else plan.label
    if plan.pair_risk is None:
        return length(plan.separation)
    objective = OBJECTIVES.get(plan.objective or "", plan.objective)
    return ", ".join(filter(None, [objective, f"risk {100 * plan.pair_risk:g}%"]))


def losses_text(expected: float) -> str:
    """Expected losses, to two figures or to hundredths."""
    decimals = 0 if expected >= 9.95 else 1 if expected >= 0.995 else 2
    return f"{expected:,.{decimals}f}" if expected >= NEGLIGIBLE else "under 0.01"


def stake_text(criterion: str, value: float) -> str:
    """A price, a workload or a restriction."""
    return {"price": f"{value:,.1f}", "workload": f"{value:,.0f}", "restriction": f"{value:.1%}"}[criterion]


def _losses_to_expect(verdict: Verdict) -> str:
    risk = verdict.risk
    with_no_plan = verdict.risk_with_no_plan
    if max(risk.in_all, with_no_plan.expected_losses) < NEGLIGIBLE:
        return ""
    said = f"With errors in flying{'' if verdict.moved else ' and no plan'}, expect "
    said += f"{losses_text(risk.expected_losses)} losses of separation"
    if verdict.moved:
        said += f", against {losses_text(with_no_plan.expected_losses)} with no plan"
    if risk.too_soon >= NEGLIGIBLE:
        said += f". Expect {losses_text(risk.too_soon)} more within two minutes of a pair's appearing"
    return f"{said}."


def scope(verdict: Verdict) -> str:
    """Of which traffic the verdict is true, where that is not all of it."""
    within = " in the airspace studied" if verdict.outside else ""
    among = " among the traffic that was read" if verdict.cautions else ""
    return within + among


def closing(verdict: Verdict) -> str:
    """The last line of the terminal, where the eye lands."""
    outcome = f"{counted(verdict.left, 'pair')} not cleared" if verdict.left else "no plan is recommended"
    if verdict.is_clear:
        outcome = "clear, as far as the traffic was read" if verdict.cautions else "clear"
        if verdict.may_well_fail:
            expected = losses_text(verdict.risk.in_all)
            outcome += f", but only if flown exactly: with errors, expect {expected} losses of separation"
    if verdict.withheld and verdict.study.settings.pair_risks:
        outcome += ". Give a tighter bound in --pair-risks, or accept a looser one with --max-pair-risk"
    if verdict.outside:
        outcome += f". Not counted: {counted(len(verdict.outside), 'pair')} outside the airspace studied"

    if not verdict.flawed:
        return f"Verdict: {outcome}."
    flaws = listed([f"the compared plan {plan.label} is {plan.flaw}" for plan in verdict.flawed])
    otherwise = "With the recommended plan" if verdict.moved else "With no plan"
    return f"Verdict: {flaws}. {otherwise}: {outcome}."


def comparison(standing: Standing, study: Findings, units: Units) -> str:
    """How a compared plan stands: its losses of separation, and its place."""
    plan = standing.plan
    safety = f"keeps {units.minimum} for every avoidable pair"
    if plan.unresolved:
        safety += " in the airspace studied"
    if standing.losses:
        worst = standing.losses[0]
        pairs = counted(len(standing.losses), "pair")
        closest = f"{' and '.join(worst.pair)} pass at {units.passing(worst.distance)}"
        safety = f"is not safe: it loses separation for {pairs}, and {closest}"
    if plan.unflyable:
        also = f". It {safety}" if standing.losses else ""
        safety = f"cannot be flown by any aircraft: {listed(plan.unflyable)}{also}"

    place = f"It is number {standing.rank} of {standing.ranked} in closeness."
    if standing.rank is None:
        place = "It is not ranked."
    elif plan not in eligible(study.candidates, study.settings):
        over = counted(len(plan.over_risk), "pair")
        place += f" It cannot be recommended, as it leaves {over} over {a_bound(study.settings.max_pair_risk)}."
    elif study.settings.decide == "groups":
        place = "Groups choose only among our own plans, so it can win only with --decide whole."
    return f"The compared plan {plan.label} (candidate {plan.k}) {safety}. {place}"
