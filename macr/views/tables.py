"""Scenarios and studies as DataFrames."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from macr.decide.pareto import fronts
from macr.decide.ranking import contenders, merits
from macr.instructions import Instruction, instructions
from macr.plan import Plan
from macr.scenario import Scenario
from macr.study import Study
from macr.units import KM_MIN_PER_KT


def by_k(study: Study) -> pd.Index:
    return pd.Index([c.k for c in study.candidates], name="k", dtype=int)


def aircraft_table(scenario: Scenario) -> pd.DataFrame:
    columns = {
        "start_x_km": scenario.start[:, 0],
        "start_y_km": scenario.start[:, 1],
        "end_x_km": scenario.end[:, 0],
        "end_y_km": scenario.end[:, 1],
        "speed_kt": scenario.speed / KM_MIN_PER_KT,
        "start_altitude_ft": scenario.altitude[:, 0, 1],
        "end_altitude_ft": scenario.altitude[:, -1, 1],
        "fixed": scenario.fixed,
        "type": list(scenario.types),
    }
    return pd.DataFrame(columns, index=pd.Index(scenario.ids, name="id"))


def candidate_table(study: Study) -> pd.DataFrame:
    names = ("separation", "cost", "lower_bound", "stability", "flexibility", "closeness")
    numbers = {name: np.array([getattr(c, name) for c in study.candidates], float) for name in names}
    table = pd.DataFrame(numbers, index=by_k(study)).rename(columns={"separation": "separation_km"})
    return table.assign(
        unresolved=np.array([len(c.unresolved) for c in study.candidates], int),
        meets_standard=np.array([study.settings.meets_standard(c.separation) for c in study.candidates], bool),
    )


def pareto_table(study: Study) -> pd.DataFrame:
    ranked = contenders(study.candidates, study.settings)
    return pd.DataFrame(fronts(merits(ranked)), index=pd.Index([c.k for c in ranked], name="k", dtype=int))


def conflict_table(study: Study) -> pd.DataFrame:
    unavoidable = {entry.pair for entry in study.unavoidable}
    rows = [(*c.pair, c.distance, c.time, c.pair not in unavoidable) for c in study.conflicts]
    return pd.DataFrame(rows, columns=["first", "second", "distance_km", "time_min", "avoidable"])


def instruction_table(plan: Plan) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, instructions(plan)), columns=[f.name for f in fields(Instruction)])
    table = table.astype({f.name: float for f in fields(Instruction) if f.type is not str})
    unused = ["latitude", "longitude"] if plan.scenario.projection is None else []
    return table.drop(columns=unused).set_index("id")
