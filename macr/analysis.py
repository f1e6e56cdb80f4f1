"""The pipeline: find the conflicts, make a verified plan for each separation, score the plans and rank them."""

from dataclasses import replace
from typing import Any

from macr.criteria.scores import Functions, checked_functions, scored, with_scores
from macr.criteria.stability import alerts
from macr.formats import load
from macr.resolve import resolve
from macr.resolve.advice import with_remedies
from macr.scenario import Scenario
from macr.settings import Settings, configure, name_weights
from macr.study import Study, ranked

MISSED = "The samples miss every conflict, so stability counts from one alert: try --alerts exact."


def analyse(scenario: Any, *, criteria: Any = None, **settings: Any) -> Study:
    """Resolve the conflicts of a scenario at each separation, score the plans and rank them.

    `scenario` is a Scenario, or anything that `macr.load` takes. The settings are those of the command line, with
    underscores: `macr solve --help` lists them. `weights` and `criteria` are as for `Study.rank`.
    """
    if isinstance(criteria, list | tuple):  # as a study's own settings hold them
        settings["weights"], criteria = name_weights(criteria, settings.get("weights")), None
    if not isinstance(scenario, Scenario):
        scenario = load(scenario, horizon=settings.get("horizon"))
    return _study(*configure(scenario, settings), checked_functions(criteria))


def _study(scenario: Scenario, settings: Settings, functions: Functions) -> Study:
    with_scores([], settings, functions)  # an unknown criterion is refused before the work begins
    plans, encounters = resolve(scenario, settings)
    missed = plans and settings.alerts == "sampled" and not alerts(encounters)[0]
    study = Study(
        scenario=scenario,
        settings=settings,
        conflicts=encounters.conflicts(),
        unavoidable=with_remedies(encounters.unavoidable_pairs(), scenario, settings),
        notes=(*scenario.notes, MISSED) if missed else scenario.notes,
        functions=functions,
    )
    if not plans:
        return study
    study = ranked(study, scored(plans, encounters))
    return study if settings.max_risk is None else replace(study, risk_margin=study.margin(settings.max_risk))
