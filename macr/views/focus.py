"""What is worth drawing in a study that may hold thousands of aircraft."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Indices, Km, Mask, Minutes
from macr.criteria.flexibility import free_speeds, intruders, threat_span
from macr.criteria.least_free import least_flexibility
from macr.plan import Plan, versions
from macr.safety.encounters import Encounters, find_encounters
from macr.study import Study
from macr.traffic.geometry import as_xy
from macr.traffic.neighbours import components
from macr.traffic.passes import Vertical, minimum_ft, passes_of
from macr.views.summary import featured


@dataclass(frozen=True, eq=False)
class Meetings:
    """Pairs of aircraft i and j that come near."""

    vertical: Vertical
    i: Indices
    j: Indices
    distance: Floats
    """The least with no plan; infinite if they are not near then."""
    planned: Floats
    """The least under the plans."""
    time: Floats
    """When they are closest: with no plan if they are near then, and else under the last plan."""

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, rows: Indices | Mask) -> "Meetings":
        _, *columns = vars(self).values()
        return Meetings(self.vertical, *(column[rows] for column in columns))


def _meetings(encounters: Encounters) -> Meetings:
    before, planned = encounters.distance[0], encounters.distance[1:].min(axis=0, initial=np.inf)
    time = np.where(np.isfinite(before), encounters.times(0), encounters.times(-1))
    return Meetings(encounters.settings.vertical, encounters.i, encounters.j, before, planned, time)


class Nearby(NamedTuple):
    windows: Meetings


def near(study: Study) -> Nearby:
    """The pairs that any candidate brings near, but for the unavoidable ones."""
    widest = max((c.separation for c in study.candidates), default=0) + 0.02
    encounters = find_encounters(study.scenario, study.settings, [c.plan for c in study.candidates], widest)
    return Nearby(_meetings(encounters)[~encounters.unavoidable])


def binding(study: Study, k: int) -> Meetings:
    """The pairs that are in an avoidable conflict with no plan, or that shape candidate k."""
    candidate = study.candidate(k)
    within, moved = candidate.separation + 0.001, candidate.plan.moved
    encounters = find_encounters(study.scenario, study.settings, [candidate.plan], within)
    touched = (encounters.distance[1] < within) & (moved[encounters.i] | moved[encounters.j])
    return _meetings(encounters)[encounters.avoidable | (touched & ~encounters.unavoidable)]


class Cluster(NamedTuple):
    """Aircraft that meet one another."""

    aircraft: Indices
    meetings: Meetings


def clusters(study: Study, k: int) -> list[Cluster]:
    """The groups of candidate k: the largest first, and among equals the one with the closest approach."""
    meetings = binding(study, k)
    members = components(zip(meetings.i.tolist(), meetings.j.tolist(), strict=True))
    found = [Cluster(np.array(aircraft), meetings[np.isin(meetings.i, aircraft)]) for aircraft in members]
    standard = study.settings.standard
    return sorted(
        found, key=lambda c: (c.meetings.distance.min() >= standard, -len(c.aircraft), c.meetings.distance.min())
    )


def worst_meeting(cluster: Cluster, plan: Plan) -> Meetings:
    """The group's tightest pair, under the plan and then with none, with those at its time and place."""
    meetings = cluster.meetings
    worst = np.lexsort((meetings.distance.round(6), meetings.planned.round(3)))[0]
    return meetings[_is_with(meetings, plan, meetings.i[worst], meetings.time[worst])]


def around(study: Study, k: int, pair: tuple[str, str], time: Minutes) -> tuple[Cluster, Meetings]:
    """The group that holds a pair, or else the pair alone; and its meetings at that pair's time and place."""
    i, j = np.sort([study.scenario.ids.index(name) for name in pair])[:, None]
    far = np.array([np.inf])
    alone = Cluster(np.union1d(i, j), Meetings(study.settings.vertical, i, j, far, far, np.array([time])))
    cluster = next((each for each in clusters(study, k) if np.isin(alone.aircraft, each.aircraft).all()), alone)
    meetings = cluster.meetings
    there = meetings[_is_with(meetings, study.plan(k), int(i[0]), time)]
    return cluster, there if len(there) else alone.meetings


def _is_with(meetings: Meetings, plan: Plan, aircraft: int, time: Minutes) -> Mask:
    """Whether each meeting is at about this time, and near where an aircraft then is with no plan."""
    paths = plan.scenario.paths
    places, _ = paths.at(meetings.i, meetings.time)
    place, _ = paths.at(np.array(aircraft), np.array(time))
    return (np.abs(meetings.time - time) < 1.5) & (np.abs(paths.plane.gap(places, place)) < 60)


class LeadPair(NamedTuple):
    """One conflict to explain the geometry with. Aircraft i may manoeuvre, and positions are those of i from j."""

    i: int
    j: int
    start: Floats
    end: Floats
    first: Minutes
    last: Minutes


def lead_pair(study: Study) -> LeadPair:
    """The closest avoidable conflict of straight traffic, among pairs that stay on one level if there are any."""
    scenario, found = study.scenario, find_encounters(study.scenario, study.settings)
    passes = passes_of(found.flights, found.i[found.avoidable], found.j[found.avoidable], study.settings.vertical)
    rows, last = passes.windows()
    distance, first = np.minimum.reduceat(passes.distance, rows), passes.first[rows]
    lead = np.lexsort((distance.round(6), (first > 0) | (last < scenario.horizon), ~found.inside(distance)))[0]
    pair = int(passes.i[rows[lead]]), int(passes.j[rows[lead]])
    i, j = sorted(pair, key=lambda aircraft: bool(scenario.fixed[aircraft]))
    start, end = scenario.start[i] - scenario.start[j], scenario.end[i] - scenario.end[j]
    return LeadPair(i, j, start, end, float(first[lead]), float(last[lead]))


def pair_distances(meetings: Meetings, plan: Plan, times: Floats) -> Floats:
    """(times, pairs) km between the two aircraft; NaN while either is absent, or they are apart in altitude."""
    paths, when = plan.paths, times[:, None]
    (here, own_ft), (there, their_ft) = paths.at(meetings.i, when), paths.at(meetings.j, when)
    level = np.abs(own_ft - their_ft) < minimum_ft(meetings.vertical, np.maximum(own_ft, their_ft))
    km = np.abs(paths.plane.gap(here, there))
    return np.where(level & paths.exists(meetings.i, when) & paths.exists(meetings.j, when), km, np.nan)


def closest_pass(meetings: Meetings, plan: Plan) -> tuple[Km, Minutes]:
    """The least distance of any of these pairs, and its time. It is infinite if altitude keeps them all apart."""
    passes = passes_of(versions(plan.scenario, [plan]), meetings.i, meetings.j, meetings.vertical)
    passes = passes[passes.version == 1]
    if not len(passes):
        return np.inf, float(meetings.time[0])
    least = passes.distance.round(6).argmin()
    return float(passes.distance[least]), float(passes.time[least])


def tightest(study: Study) -> int:
    """The aircraft that sets the flexibility of the featured candidate. With no avoidable conflict, the first."""
    encounters = find_encounters(study.scenario, study.settings, [featured(study).plan])
    if not len(encounters.in_conflict):
        return 0
    return int(encounters.in_conflict[least_flexibility(encounters)[0].round(4).argmin()])


def last_blocked(study: Study, k: int, aircraft: int, until: Minutes) -> Minutes:
    """The last sample, up to a time, at which an aircraft has a speed blocked under candidate k; else that time."""
    (free,) = free_speeds(find_encounters(study.scenario, study.settings, [study.plan(k)]), aircraft)
    times = study.settings.sample_times
    is_flying = study.plan(k).paths.exists(np.array(aircraft), times)
    blocked = times[is_flying & (free < free.max() - 1e-6) & (times <= until)]
    return float(blocked[-1]) if len(blocked) else max(until, 0)


class Threats(NamedTuple):
    """The intruders of one aircraft at one instant."""

    position: Floats
    """(m, 2) the aircraft's, seen from each intruder."""
    velocity: Floats
    """(m, 2) each intruder's."""
    soonest: Floats
    latest: Floats
    """The minutes from now between which each counts."""


def threats(study: Study, plan: Plan, aircraft: int, time: Minutes) -> Threats:
    encounters, paths, now = find_encounters(study.scenario, study.settings, [plan]), plan.paths, np.asarray(time)
    found = intruders(encounters, np.array([aircraft]), np.full(len(study.scenario), np.inf))
    soonest, latest = threat_span(found.first, found.last, now, study.settings)
    counts = (soonest <= latest) & paths.exists(found.other, now)
    leg = paths.leg_at(found.other[counts], now)
    here, _ = paths.at(np.array([aircraft]), now)
    there, _ = paths.along(leg, now)
    bend = paths.plane.bend(here, there)
    position = paths.plane.gap(here, there) * bend
    return Threats(as_xy(position), as_xy(paths.ground[leg] * bend**2), soonest[counts], latest[counts])
