"""The pipeline: a scenario becomes plans, the plans are verified and scored, and the scores ranked."""

from dataclasses import replace
from typing import Any

from macr.candidate import Candidate
from macr.criteria.cost import deviation_cost
from macr.criteria.flexibility import flexibility
from macr.criteria.stability import alerts, stability
from macr.decide.ranking import with_closeness
from macr.formats import load
from macr.plan import Plan
from macr.resolve.candidates import reachable_encounters, resolve
from macr.scenario import Scenario
from macr.settings import Settings, configure
from macr.study import Study

DIGITS = 9
"""Criteria are rounded, so that the noise of arithmetic never decides a ranking."""
MISSED = "The samples miss every conflict, so stability counts from one alert: try --alerts exact."


def analyse(scenario: Any, **settings: Any) -> Study:
    """Resolve the conflicts of a scenario at each separation, score the plans and rank them.

    `scenario` is a Scenario, or anything that `macr.load` takes. The settings are those of the command
    line, with underscores: standard, separations, horizon, sides, turn_time, speed_margin, max_turn, alerts,
    step, look_ahead, weights, solver, effort, fixed, max_risk, speed_error_kt and cross_track_error_km.
    """
    if not isinstance(scenario, Scenario):
        scenario = load(scenario, horizon=settings.get("horizon"))
    return _study(*configure(scenario, settings))


def _study(scenario: Scenario, settings: Settings) -> Study:
    encounters = reachable_encounters(scenario, settings)
    study = Study(
        scenario=scenario,
        settings=settings,
        conflicts=encounters.conflicts,
        unavoidable=encounters.unavoidable,
        notes=scenario.notes,
    )
    if not encounters.avoidable.any():
        return study

    resolutions = resolve(encounters, settings)
    plans = [resolution.plan for resolution in resolutions]
    before, *after = alerts(encounters, [Plan.straight(scenario), *plans], settings).tolist()
    candidates: list[Candidate] = []
    for resolution, count, free in zip(resolutions, after, flexibility(encounters, plans, settings), strict=True):
        cost, bound = round(deviation_cost(resolution.plan), DIGITS), resolution.lower_bound
        candidates.append(
            Candidate(
                k=len(candidates) + 1,
                separation=resolution.separation,
                plan=resolution.plan,
                unresolved=resolution.unresolved,
                cost=cost,
                lower_bound=None if bound is None else min(round(bound, DIGITS), cost),
                stability=round(stability(count, before), DIGITS) + 0.0,
                flexibility=round(float(free), DIGITS - 3),
            )
        )
    notes = study.notes + (MISSED,) * (before == 0)
    study = replace(study, candidates=with_closeness(candidates, settings), notes=notes)
    return study if settings.max_risk is None else replace(study, risk_margin=study.margin(settings.max_risk))
