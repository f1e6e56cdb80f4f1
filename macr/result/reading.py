"""Reading a result file. Its plans are verified again, so a damaged file never yields one."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macr.candidate import Candidate, RiskMargin
from macr.conflicts import Pair, Shortfall, find_encounters
from macr.criteria.cost import deviation_cost
from macr.decide.ranking import with_closeness
from macr.errors import InputError
from macr.limits import MAX_CANDIDATES, MAX_HORIZON_MIN, MAX_RESULT_BYTES
from macr.parsing import finite_array, number, shown, whole_number
from macr.plan import Plan
from macr.result.writing import FORMAT_VERSION
from macr.scenario import Scenario
from macr.settings import Settings, from_record
from macr.study import Study
from macr.units import Floats, Minutes
from macr.verify import faults


def read_result(path: str | os.PathLike[str]) -> Study:
    """The study that `Study.save`, `macr solve --json` or `macr run` wrote."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a result is read from a path, not from {shown(path)}")
    record = _parse(Path(path))
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: not a macr result file: it has no format_version that is a whole number")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format_version {version} is newer than this macr reads ({FORMAT_VERSION}): upgrade macr"
        )
    try:
        with np.errstate(all="ignore"):
            return _study(record)
    except InputError as error:
        raise InputError(f"{path}: damaged result file: {error}") from None


def _parse(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_RESULT_BYTES + 1) if path.stat().st_size <= MAX_RESULT_BYTES else None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if data is None or len(data) > MAX_RESULT_BYTES:
        raise InputError(f"{path}: past the limit of {MAX_RESULT_BYTES >> 20:,} MB for a result file")
    try:
        return json.loads(data)
    except RecursionError:
        raise InputError(f"{path}: not a macr result file: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: damaged or not a result file: it is not valid JSON: {error}") from None


def _get(record: Any, where: str, key: str, kind: Any = object, *, optional: bool = False) -> Any:
    if not isinstance(record, dict):
        raise InputError(f"{where} must be an object, not {shown(record)}")
    value = record.get(key)
    if value is None and not optional:
        raise InputError(f"{where} has no {key}")
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{where}: {key} cannot be {shown(value)}")
    return value


def _number(record: Any, where: str, key: str, *, optional: bool = False, **bounds: float) -> Any:
    value = _get(record, where, key, int | float, optional=optional)
    return None if value is None else number(f"{where}: {key}", value, **bounds)


def _array(record: Any, where: str, key: str, *shape: int) -> Floats:
    """Numbers in the given shape, in which 0 stands for any length."""
    array = finite_array(f"{where}: {key}", _get(record, where, key, list))
    if array.ndim != len(shape) or any(want and want != have for want, have in zip(shape, array.shape, strict=True)):
        raise InputError(f"{where}: {key} has the wrong number of values: {shown(array.tolist())}")
    return array


def _study(record: dict[str, Any]) -> Study:
    scenario = _scenario(_get(record, "the file", "scenario"))
    entries = _get(record, "the file", "candidates", list)
    if len(entries) > MAX_CANDIDATES:
        raise InputError(f"it has more candidates than the limit of {MAX_CANDIDATES:,}")
    candidates = [_candidate(entry, k, scenario) for k, entry in enumerate(entries, start=1)]
    stored = _get(record, "the file", "settings", dict)
    for key in ("standard_km", "max_turn_deg", "weights"):
        _get(stored, "settings", key)
    implied: dict[str, Any] = {"separations": tuple(c.separation for c in candidates)}
    settings = replace(Settings(**implied | from_record(stored)), horizon=scenario.horizon)
    notes = tuple(map(str, _get(record, "the file", "notes", list, optional=True) or ()))
    margin = _get(record, "the file", "risk_margin", optional=True)

    encounters = find_encounters(scenario, settings.standard, np.full(len(scenario), settings.standard / 2))
    study = Study(
        scenario=replace(scenario, notes=notes),
        settings=settings,
        conflicts=encounters.conflicts,
        unavoidable=_shortfalls(record, "the file", "unavoidable"),
        candidates=tuple(candidates),
        risk_margin=None if margin is None else _margin(margin, scenario),
        notes=notes,
    )
    for key, found in (("conflicts", study.conflicts), ("unavoidable", encounters.unavoidable)):
        listed = {frozenset(_pair(entry, key)) for entry in _get(record, "the file", key, list)}
        if listed != {frozenset(entry.pair) for entry in found}:
            raise InputError(f"its list of {key} is not that of its aircraft")
    if bool(candidates) != encounters.avoidable.any():
        raise InputError("it must have candidates if, and only if, it has an avoidable conflict")
    _check_plans(study)
    _check_ranking(study, record)
    return study


def _scenario(record: Any) -> Scenario:
    horizon = _number(record, "scenario", "horizon_min", above=0, most=MAX_HORIZON_MIN)
    aircraft = [(entry, f"aircraft {n}") for n, entry in enumerate(_get(record, "scenario", "aircraft", list), 1)]
    start, end, speeds = (
        np.array([_array(*entry, key, 2) for entry in aircraft]).reshape(-1, 2)
        for key in ("start_km", "end_km", "speed_range_km_min")
    )
    profiles = [_profile(*entry, horizon) for entry in aircraft]
    knots = np.arange(max(map(len, profiles), default=2))
    return Scenario(
        name=_get(record, "scenario", "name", str),
        horizon=horizon,
        ids=tuple(_get(*entry, "id", str) for entry in aircraft),
        start=start,
        end=end,
        altitude=np.array([p.take(knots, axis=0, mode="clip") for p in profiles]).reshape(-1, len(knots), 2),
        fixed=np.array([_get(*entry, "fixed", bool) for entry in aircraft], bool),
        types=tuple(_get(*entry, "type", str, optional=True) for entry in aircraft),
        speed_range=speeds,
        projection=_projection(_get(record, "scenario", "projection", str, optional=True)),
    )


def _profile(record: Any, where: str, horizon: Minutes) -> Floats:
    rows = _array(record, where, "altitude_ft", 0, 2)
    if len(rows) > 100 or rows[0, 0] != 0 or rows[-1, 0] != horizon or (np.diff(rows[:, 0]) < 0).any():
        raise InputError(f"{where}: altitude_ft must run from time 0 to the horizon, in 100 rows at most")
    return rows


def _projection(text: str | None) -> str | None:
    if text is not None:
        from pyproj import Proj
        from pyproj.exceptions import ProjError

        try:
            Proj(text)
        except (ProjError, ValueError):
            raise InputError(f"scenario: projection {shown(text)} is not a PROJ string") from None
    return text


def _pair(record: Any, where: str) -> Pair:
    pair = _get(record, where, "pair", list)
    if len(pair) != 2 or not all(isinstance(name, str) for name in pair):
        raise InputError(f"{where}: a pair is two ids, not {shown(pair)}")
    return pair[0], pair[1]


def _shortfalls(record: Any, where: str, key: str) -> tuple[Shortfall, ...]:
    entries, where = _get(record, where, key, list), f"{where}, {key}"
    return tuple(Shortfall(_pair(entry, where), _get(entry, where, "reason", str)) for entry in entries)


def _planned(record: Any, where: str, scenario: Scenario) -> dict[str, Any]:
    """What a candidate and a risk margin have in common."""
    plan, place = Plan.straight(scenario), {name: i for i, name in enumerate(scenario.ids)}
    waypoints = _get(record, where, "waypoints", dict)
    for name in waypoints:
        if name not in place:
            raise InputError(f"{where} has a waypoint for {shown(name)}, which is not one of the aircraft")
        time, *point = _array(waypoints, f"{where}, waypoints", name, 1, 3)[0]
        if not 0 < time < scenario.horizon:
            raise InputError(f"{where}: the waypoint of {shown(name)} at {time:g} min is not inside the horizon")
        plan.turn_times[place[name]], plan.waypoints[place[name]] = time, point
    return {
        "separation": _number(record, where, "separation_km", above=0, most=10_000),
        "plan": plan,
        "unresolved": _shortfalls(record, where, "unresolved"),
        "cost": _number(record, where, "cost", least=0),
    }


def _candidate(record: Any, k: int, scenario: Scenario) -> Candidate:
    where = f"candidate {k}"
    if _number(record, where, "k") != k:
        raise InputError(f"{where} has k = {record['k']}: candidates must be numbered from 1, in order")
    return Candidate(
        k=k,
        **_planned(record, where, scenario),
        lower_bound=_number(record, where, "lower_bound", optional=True, least=0),
        stability=_number(record, where, "stability"),
        flexibility=_number(record, where, "flexibility"),
        closeness=_number(record, where, "closeness", optional=True),
    )


def _margin(record: Any, scenario: Scenario) -> RiskMargin:
    where = "risk_margin"
    low, high = _array(record, where, "interval", 2).tolist()
    return RiskMargin(
        **_planned(record, where, scenario),
        max_risk=_number(record, where, "max_risk", above=0, below=1),
        loss_probability=_number(record, where, "loss_probability", least=0, most=1),
        interval=(low, high),
        draws=whole_number("draws", _get(record, where, "draws"), least=1),
    )


def _check_plans(study: Study) -> None:
    named: list[tuple[str, Candidate | RiskMargin]] = [(f"candidate {c.k}", c) for c in study.candidates]
    named += [("risk_margin", study.risk_margin)] if study.risk_margin else []
    for index, fault in faults([entry for _, entry in named], study.settings):
        raise InputError(f"{named[index][0]} fails verification: {fault}")
    for name, entry in named:
        if not np.isclose(deviation_cost(entry.plan), entry.cost, rtol=1e-6, atol=1e-6):
            raise InputError(f"{name}: its cost is not that of its waypoints")


def _check_ranking(study: Study, record: dict[str, Any]) -> None:
    stored, worked = (
        np.array([c.closeness for c in candidates], float)
        for candidates in (study.candidates, with_closeness(study.candidates, study.settings))
    )
    if not np.allclose(stored, worked, rtol=0, atol=1e-6, equal_nan=True):
        raise InputError("closeness does not follow from the criteria and the weights")
    for key in ("best", "recommended"):
        if record.get(key) != getattr(study, key):
            raise InputError(f"{key} is {shown(record.get(key))}, but closeness makes it {getattr(study, key)}")
