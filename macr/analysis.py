"""The pipeline: find the conflicts, make a verified plan for each separation, score the plans and rank them."""

from dataclasses import replace
from typing import Any

from macr.criteria.risk import plan_risks, with_risks
from macr.criteria.scores import Functions, checked_functions, scored, with_scores
from macr.criteria.stability import alerts
from macr.formats import load
from macr.resolve import resolve
from macr.resolve.advice import with_remedies
from macr.safety.encounters import Conflict, find_encounters
from macr.safety.verify import PlanRisk
from macr.scenario import Scenario
from macr.settings import OBJECTIVES, Settings, configure, name_weights, parse_settings
from macr.study import Study, ranked
from macr.traffic.passes import NO_PLAN

MISSED = "The samples miss every conflict, so stability counts from one alert: try --alerts exact."
NO_BOUND = "Two-leg plans know no bound on a pair's risk (--pair-risks), so none is kept: ask for clearances."
NO_OBJECTIVE = "Objectives (--objectives) are for plans with a bound on risk, and there is none: add --pair-risks."


def analyse(scenario: Any, *, criteria: Any = None, **settings: Any) -> Study:
    """Resolve the conflicts of a scenario at each separation, score the plans and rank them.

    `scenario` is a Scenario, or anything that `macr.load` takes. The settings are those of the command line, with
    underscores: `macr solve --help` lists them. `weights` and `criteria` are as for `Study.rank`.
    """
    if isinstance(criteria, list | tuple):  # names alone, as a study's own settings hold them
        settings["weights"] = name_weights(criteria, settings.get("weights"))
        criteria = None
    if not isinstance(scenario, Scenario):
        scenario = load(scenario, horizon=settings.get("horizon"))
    functions = checked_functions(criteria)
    scenario, checked = configure(scenario, settings, own=functions)
    asked = parse_settings({name: settings.get(name) for name in ("pair_risks", "objectives")})
    if checked.is_two_leg and asked.get("pair_risks"):
        scenario = replace(scenario, notes=(*scenario.notes, NO_BOUND))
    elif not checked.pair_risks and asked.get("objectives", OBJECTIVES) != OBJECTIVES:
        scenario = replace(scenario, notes=(*scenario.notes, NO_OBJECTIVE))
    return _study(scenario, checked, functions)


def conflicts(scenario: Any, **settings: Any) -> tuple[Conflict, ...]:
    """The conflicts that `analyse` would find, with nothing solved. This is the quick way for a resolver to ask."""
    if not isinstance(scenario, Scenario):
        scenario = load(scenario, horizon=settings.get("horizon"))
    return find_encounters(*configure(scenario, settings)).conflicts()


def _study(scenario: Scenario, settings: Settings, functions: Functions) -> Study:
    with_scores([], settings, functions)  # an unknown criterion is refused before the work begins

    # Step one: find the conflicts, and make a verified plan for each separation and each bound on risk.
    plans, encounters = resolve(scenario, settings)
    study = Study(
        scenario=scenario,
        settings=settings,
        conflicts=encounters.conflicts(),
        unavoidable=with_remedies(encounters.unavoidable_pairs(), scenario, settings),
        notes=scenario.notes,
        functions=functions,
    )
    if not plans:
        return study
    if settings.alerts == "sampled" and not alerts(encounters)[NO_PLAN]:
        study = replace(study, notes=(*study.notes, MISSED))

    # Step two: score each plan on the criteria, and rank them.
    risks: dict[int | None, PlanRisk] = {}
    if not settings.is_two_leg:
        risks[None], by_plan = plan_risks(scenario, settings, plans)
        risks.update(enumerate(by_plan, start=1))
        plans = with_risks(plans, by_plan)
    study = ranked(study, scored(plans, encounters))
    if settings.max_risk is not None:
        study = replace(study, risk_margin=study.margin(settings.max_risk))
    study._risks.update(risks)
    return study
