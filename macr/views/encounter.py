"""One encounter to teach on, cut out of traffic of any size, and the flights in it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from macr.common.units import KM_MIN_PER_KT, Floats, Indices, Km, Minutes
from macr.criteria.scores import scored, with_scores
from macr.findings import Candidate
from macr.formats import load
from macr.plan import Plan
from macr.safety.encounters import find_encounters
from macr.safety.verify import Resolution, encounters_under
from macr.scenario import Scenario, between, subset
from macr.study import Study
from macr.traffic.earth import courses
from macr.traffic.geometry import Points
from macr.traffic.passes import minimum_ft
from macr.views.summary import featured

NEAR_STANDARDS = 10
"""In traffic with no conflict, a pair to teach on is sought within so many standards."""
BRIEF_MIN = 2.0
AROUND_MIN = np.linspace(-6, 6, 25)
"""The minutes, from an encounter, at which its neighbours are sought."""


class Flight:
    """One aircraft, as it flies in a scenario with no plan, or under a plan. Its km are true on any plane."""

    def __init__(self, traffic: Scenario | Plan, id: str) -> None:
        self.id = id
        self._scenario = traffic.scenario if isinstance(traffic, Plan) else traffic
        self._path = traffic.paths.take(np.array([self._scenario.ids.index(id)]))
        self.times = self._path.time
        """Those of the rows of its path, from its entry to its exit."""

    def _at(self, times: ArrayLike) -> tuple[Points, Floats]:
        when = np.asarray(times, float)
        only = np.zeros(when.shape, np.intp)
        points, feet = self._path.at(only, when)
        absent = np.where(self._path.exists(only, when), 0, np.nan)
        return points + absent, feet + absent

    def feet(self, times: ArrayLike) -> Floats:
        """Its altitude. Like all else, that is NaN while it is not in the air."""
        return self._at(times)[1]

    def apart(self, other: "Flight", times: ArrayLike) -> tuple[Floats, Floats]:
        """How far it is from another flight at each time: in km over the ground, and in feet."""
        here, own_feet = self._at(times)
        there, their_feet = other._at(times)
        with np.errstate(invalid="ignore"):
            return np.abs(self._path.plane.gap(here, there)), np.abs(own_feet - their_feet)

    def seen_from(self, other: "Flight", now: Minutes, times: ArrayLike) -> Points:
        """Where it is at each time, as km east + 1j · km north of the place at which another flight is `now`."""
        origin = complex(other._at(now)[0])
        plane = self._path.plane
        points = plane.seen_from(origin, self._at(times)[0]) - plane.seen_from(origin, np.array(origin))
        return points * self._to_true_north(origin)

    def velocity(self, now: Minutes) -> complex:
        """Its km/min over the ground, as east + 1j · north. At a corner it is on the next leg."""
        leg = self._path.leg_at(np.array(0), np.array(now))
        origin = complex(self._path.along(leg, np.array(now))[0])
        return complex(self._path.seen_from(origin).velocity[leg]) * self._to_true_north(origin)

    def _to_true_north(self, place: complex) -> complex:
        """The turn that puts north upwards there. The chart of a wide plane has it so already."""
        if self._path.plane.is_wide:
            return 1
        (upwards,), _, _ = courses(self._scenario.projection, np.array([place]), np.array([place + 1j]))
        return complex(np.exp(-1j * np.radians(upwards)))

    @property
    def legs(self) -> pd.DataFrame:
        """The straight pieces of its path, in order."""
        path = self._path
        legs = path.legs
        airspeed = np.abs(path.air(self._scenario.wind_velocity, legs))
        if not path.plane.is_wide:
            middle = (path.point[legs] + path.point[legs + 1]) / 2
            _, _, km_per_km = courses(self._scenario.projection, middle, middle + 1j)
            airspeed = airspeed * km_per_km
        columns = {
            "from_min": path.time[legs],
            "minutes": np.diff(path.time),
            "airspeed_kt": airspeed / KM_MIN_PER_KT,
            "from_ft": path.feet[legs],
            "to_ft": path.feet[legs + 1],
        }
        return pd.DataFrame(columns)


def vertical_minimum(study: Study, feet: ArrayLike, other_feet: ArrayLike) -> Floats | float:
    """Two aircraft at these altitudes need horizontal separation if they are less than so many feet apart."""
    return minimum_ft(study.settings.vertical, np.maximum(feet, other_feet))


class Encounter(NamedTuple):
    """The closest approach of two aircraft with no plan. If the plan moves either, it moves the first."""

    pair: tuple[str, str]
    time: Minutes
    distance: Km
    """Infinite if they are never near."""


def lead_encounter(study: Study) -> Encounter:
    """The closest brief conflict that the featured plan clears; failing that any conflict, and then any pair."""
    scenario = study.scenario
    moves = featured(study).plan.moved if study.candidates else np.zeros(len(scenario), bool)
    moved = {scenario.ids[i] for i in np.flatnonzero(moves)}
    unavoidable = {entry.pair for entry in study.unavoidable}
    left = {entry.pair for entry in featured(study).unresolved} if study.candidates else set()
    doubtful = {conflict.pair for conflict in study.conflicts if conflict.outside or conflict.guessed}

    found = [Encounter(conflict.pair, conflict.time, conflict.distance) for conflict in study.conflicts]
    found = found or _near_misses(study)
    drawn_out = _drawn_out(study, found)

    def order(each: Encounter) -> tuple[list[bool], Km]:
        pair = each.pair
        flaws = [pair in unavoidable, pair in left, moved.isdisjoint(pair), pair in doubtful, pair in drawn_out]
        return flaws, round(each.distance, 3)

    lead = min(found, key=order)
    first, second = sorted(lead.pair, key=lambda name: name not in moved)
    return lead._replace(pair=(first, second))


def _drawn_out(study: Study, found: list[Encounter]) -> set[tuple[str, str]]:
    """The pairs that are still or already close some minutes from their encounter. A short window shows them badly."""
    paths = study.scenario.paths
    place = {name: i for i, name in enumerate(study.scenario.ids)}
    pairs = np.array([[place[name] for name in each.pair] for each in found]).T
    times = np.array([each.time for each in found]) + np.array([-BRIEF_MIN, BRIEF_MIN])[:, None, None]
    points, _ = paths.at(pairs, times)
    is_close = np.abs(paths.plane.gap(points[:, 0], points[:, 1])) < study.settings.standard
    return {found[number].pair for number in np.flatnonzero(is_close.any(axis=0))}


def _near_misses(study: Study) -> list[Encounter]:
    scenario = study.scenario
    near = find_encounters(scenario, study.settings, within=NEAR_STANDARDS * study.settings.standard)
    if not len(near.i):
        middle = float(scenario.paths.entry[0] + scenario.paths.exit[0]) / 2
        return [Encounter((scenario.ids[0], scenario.ids[1]), middle, np.inf)]
    pairs = near.names(np.arange(len(near.i)))
    return list(map(Encounter, pairs, near.times(0).tolist(), near.distance[0].tolist()))


def excerpt(study: Study, encounter: Encounter, most: int) -> Study:
    """The pair and its nearest neighbours, on their whole paths. They keep their parts of our plans, scored anew.

    Each candidate keeps its closeness from the whole study, so that the same one is featured.
    """
    aircraft = _nearest(study, encounter, most)
    scenario = subset(study.scenario, aircraft, np.zeros(len(aircraft), bool))
    scenario = replace(scenario, name=f"part of {study.scenario.name}")
    settings = replace(study.settings, fixed=tuple(name for name in study.settings.fixed if name in scenario.ids))
    unplanned = find_encounters(scenario, settings)
    part = Study(
        scenario=scenario, settings=settings, conflicts=unplanned.conflicts(), unavoidable=unplanned.unavoidable_pairs()
    )
    if not study.ours:
        return part

    parts = [_part_of(candidate, scenario, aircraft) for candidate in study.ours]
    candidates = with_scores(scored(parts, encounters_under(parts, settings)), settings, study.functions)
    both = zip(candidates, study.ours, strict=True)
    return replace(part, candidates=tuple(replace(new, closeness=old.closeness, label=old.label) for new, old in both))


def minutes_around(scenario: Scenario, encounter: Encounter, before: Minutes, minutes: Minutes) -> Scenario:
    """The traffic from so long `before` an encounter on. If it is wide, it gets a plane of its own, in true km."""
    begin = max(encounter.time - before, 0)
    cut = between(scenario, begin, min(minutes, scenario.horizon - begin))
    if not cut.plane.is_wide:
        return cut
    table = cut.trajectories().drop(columns=["x_km", "y_km"])
    table["type"] = table["id"].map(dict(zip(cut.ids, cut.types, strict=True)))
    return replace(load(table), name=cut.name)


def _nearest(study: Study, encounter: Encounter, most: int) -> Indices:
    """Of those that are in the air around its time. 1000 ft count as one standard."""
    paths = study.scenario.paths
    pair = np.array([study.scenario.ids.index(name) for name in encounter.pair])
    everyone = np.arange(len(paths))
    times = np.clip(encounter.time + AROUND_MIN[:, None], paths.entry[pair[0]], paths.exit[pair[0]])

    points, feet = paths.at(everyone, np.clip(times, paths.entry, paths.exit))
    sideways = np.abs(paths.plane.gap(points, points[:, pair[:1]]))
    upwards = (feet - feet[:, pair[:1]]) / 1000 * study.settings.standard
    km = np.where(paths.exists(everyone, times), np.hypot(sideways, upwards), np.inf).min(axis=0)
    km[pair] = -1
    nearest = np.argsort(km, kind="stable")[:most]
    return np.sort(nearest[np.isfinite(km[nearest])])


def _part_of(candidate: Candidate, scenario: Scenario, aircraft: Indices) -> Resolution:
    """What a verified plan has these aircraft do. With less traffic around them, all that it claims still holds."""
    plan = candidate.plan
    ids = set(scenario.ids)
    if plan.waypoints is not None:
        turn_times, waypoints = plan.two_legs
        plan = Plan(scenario, turn_times[aircraft], waypoints[aircraft])
    else:
        routes = {new: plan.routes[old] for new, old in enumerate(aircraft.tolist()) if old in plan.routes}
        plan = Plan(scenario, routes=routes, clearances=tuple(c for c in plan.clearances or () if c.id in ids))
    return Resolution(
        separation=candidate.separation,
        plan=plan,
        unresolved=tuple(entry for entry in candidate.unresolved if ids.issuperset(entry.pair)),
        method=candidate.method,
        pair_risk=candidate.pair_risk,
        objective=candidate.objective,
        over_risk=tuple(entry for entry in candidate.over_risk if ids.issuperset(entry.pair)),
    )
