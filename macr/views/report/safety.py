"""How safe the recommended plan is when it is not flown exactly, and what a safer one would take."""

import numpy as np

from macr.common.text import counted, listed, percent
from macr.criteria.cost import extra_miles
from macr.criteria.risk import DRAWS, count_losses, wilson_interval
from macr.decide.verdict import verdict_of
from macr.errors import SolverError
from macr.findings import RiskMargin
from macr.plan import Plan
from macr.study import Study
from macr.views.report.words import miles
from macr.views.summary import bound_instead, risk_scope, stated_risk

USUAL_RISK = 0.05
MOST_SIMULATED = 20
"""With more losses to expect, hardly a run in thousands has none."""
MOST_SEARCHED = 40
"""With more avoidable conflicts than this the report solves nothing, as each wider separation takes longer."""
MOST_SEARCHED_MIN = 20_000
"""The same for the minutes of flight of all the aircraft."""


def how_safe(study: Study) -> list[str]:
    """The chance of any loss, what would lower it, and the errors that both rest on."""
    if len(study.scenario) > 1 and verdict_of(study).risk.in_all > MOST_SIMULATED:
        said = ["With so many losses to expect, the chance of any one is not simulated: judge by their number."]
        said.append(margin_sentence(study, None) if study.risk_margin else "")
    else:
        risk = stated_risk(study)
        said = ["" if risk is None else risk_sentence(study, risk), margin_sentence(study, risk)]
    return [*filter(None, said), model_sentence(study)] if any(said) else []


def risk_sentence(study: Study, probability: float) -> str:
    verdict = verdict_of(study)
    flown = "the plan" if verdict.moved else "the traffic"
    return (
        f"When {flown} is not flown exactly, some pair loses separation in {percent(probability)} of {DRAWS:,} "
        f"simulated runs.{risk_scope(verdict)}"
    )


def model_sentence(study: Study) -> str:
    settings = study.settings
    said = (
        f"Each aircraft gets a random error in speed (standard deviation {settings.speed_error_kt:g} kt) and across "
        f"its track ({miles(settings.cross_track_error_km)} NM)."
    )
    if settings.prediction_min is None:
        said += " Nobody corrects it from the aircraft's entry on, which is harsh on long flights."
    else:
        said += f" The first gathers for at most {settings.prediction_min:g} min, as it would in a prediction."
    least, most = settings.crew_delay_s
    if most:
        said += f" A crew obeys after {least:g} to {most:g} s."
    if settings.climb_ft_min is not None:
        said += f" It goes to a cleared level at about {settings.climb_ft_min:,g} ft/min."
    return said


def margin_sentence(study: Study, probability: float | None) -> str:
    """The separation that would keep the risk under the study's own limit, or else under the usual one."""
    level, paths = study.settings.max_risk or USUAL_RISK, study.scenario.paths
    limit, avoidable = f"{100 * level:g}%", len(study.conflicts) - len(study.unavoidable)
    if not avoidable or not study.ours:
        return ""
    if study.risk_margin is not None:
        return _found(study, study.risk_margin, limit)
    if any(c.pair_risk for c in study.candidates):  # a bound does what a wider separation cannot
        return ""
    if probability is not None and _meets(round(probability * DRAWS), level):
        return f"That is under {limit}, so no wider separation is needed."
    if avoidable > MOST_SEARCHED or (paths.exit - paths.entry).sum() > MOST_SEARCHED_MIN:
        return _among_candidates(study, level, limit)
    try:
        margin = study.margin(level)
    except SolverError:
        return f"The search for a separation that keeps the risk under {limit} failed, so none is known."
    assert margin is not None
    return _found(study, margin, limit)


def _meets(losses: int, level: float) -> bool:
    return bool(wilson_interval(np.array([losses]), DRAWS)[1][0] <= level)


def _found(study: Study, margin: RiskMargin, limit: str) -> str:
    separation, chance = f"{miles(margin.separation)} NM", percent(margin.loss_probability)
    short = (
        f" It leaves {counted(len(margin.unresolved), 'pair')} short of that separation." if margin.unresolved else ""
    )
    price = _price(study, margin.plan, margin.cost) + short
    if margin.met:
        return f"Planning for {separation} would keep the risk under {limit} ({chance}). {price}"
    return (
        f"No separation that was tried is shown to keep the risk under {limit}. "
        f"The least risk was {chance}, at {separation}. {price}{bound_instead(study)}"
    )


def _among_candidates(study: Study, level: float, limit: str) -> str:
    widest = study.ours[-1]
    (losses,) = count_losses([widest.plan], study.settings, DRAWS, seed=0)
    which = f"The {'widest' if len(study.ours) > 1 else 'only'} candidate, at {miles(widest.separation)} NM,"
    if lost := widest.losses(study.settings.standard):
        said = f"{which} cannot keep the risk under {limit}, as it fails to clear {counted(len(lost), 'pair')}."
    elif _meets(losses, level):
        said = f"{which} keeps the risk under {limit} ({percent(losses / DRAWS)})."
    else:
        said = f"{which} does not keep the risk under {limit} ({percent(losses / DRAWS)})."
    price = "" if widest.k == study.recommended else f" {_price(study, widest.plan, widest.cost)}"
    return f"{said}{price} In traffic this large, other separations are tried only if the study sets a limit on risk."


def _price(study: Study, plan: Plan, cost: float) -> str:
    said = f"That plan moves {plan.moved.sum():,} aircraft, with {effort(plan)}"
    if study.recommended is not None and (own := study.candidate().cost) > 0:
        said += f", at {cost / own:.1f} times the cost of the recommended one"
    return said + "."


def effort(plan: Plan) -> str:
    """What a plan asks for, as in "2 changes of level and 1.3 NM of extra flight in all"."""
    kinds = [clearance.kind for clearance in plan.clearances or ()]
    changes = [
        f"{counted(kinds.count(kind), 'change')} of {kind}" for kind in ("heading", "speed", "level") if kind in kinds
    ]
    extra = extra_miles(plan)
    flight = f"{-extra:,.1f} NM less flight" if extra <= -0.05 else f"{extra:z,.1f} NM of extra flight"
    return listed([*changes, f"{flight} in all"])
