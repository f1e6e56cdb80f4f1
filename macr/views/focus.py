"""What is worth drawing in a study that may hold thousands of aircraft."""

from typing import NamedTuple

import numpy as np

from macr.conflicts import Encounters, encounters_under, passes
from macr.criteria.flexibility import free_speeds, intruders, threat_span
from macr.geometry import least_distance, nearest_share
from macr.neighbours import Windows
from macr.plan import Plan
from macr.resolve.groups import components
from macr.study import Study
from macr.units import Floats, Indices, Km, Minutes
from macr.views.summary import featured


def near(study: Study) -> Encounters:
    """The encounters of the pairs that any candidate brings near."""
    widest = max([study.settings.standard, *(c.separation for c in study.candidates)])
    plans = [c.plan for c in study.candidates] or [study.plan()]
    return encounters_under(plans, study.settings.standard, widest + 0.02)


def binding(study: Study, k: int) -> Windows:
    """The windows that are in conflict in straight flight, or that shape candidate k."""
    encounters, candidate = near(study), study.candidate(k)
    windows, moved = encounters.windows, candidate.plan.moved
    (batch,) = passes(windows, [candidate.plan], candidate.separation + 0.001)
    touched = np.zeros(len(windows), bool)
    touched[batch.window] = least_distance(batch.path) < candidate.separation + 0.001
    return windows[encounters.avoidable | (touched & (moved[windows.i] | moved[windows.j]))]


class Cluster(NamedTuple):
    """Aircraft that meet one another, with the windows in which they do."""

    aircraft: Indices
    windows: Windows


def clusters(study: Study, k: int) -> list[Cluster]:
    """The groups of candidate k: the largest first, and among equals the one with the closest approach."""
    windows = binding(study, k)
    members = components(zip(windows.i.tolist(), windows.j.tolist(), strict=True))
    found = [Cluster(np.array(aircraft), windows[np.isin(windows.i, aircraft)]) for aircraft in members]
    standard = study.settings.standard
    return sorted(
        found,
        key=lambda c: ((c.windows.distance.min() >= standard), -len(c.aircraft), c.windows.distance.min()),
    )


def worst_meeting(cluster: Cluster, plan: Plan) -> Windows:
    """The group's tightest window, under the plan and then in straight flight, with those at its time and place."""
    windows, scenario = cluster.windows, plan.scenario
    (batch,) = passes(windows, [plan], np.inf)
    worst = np.lexsort((windows.distance.round(6), least_distance(batch.path).round(3)))[0]
    place = scenario.start[windows.i] + scenario.velocity[windows.i] * windows.time[:, None]
    return windows[(np.abs(windows.time - windows.time[worst]) < 1.5) & (np.hypot(*(place - place[worst]).T) < 60)]


class LeadPair(NamedTuple):
    """One conflict to explain the geometry with. Aircraft i may manoeuvre, and positions are those of i from j."""

    i: int
    j: int
    start: Floats
    end: Floats
    first: Minutes
    last: Minutes


def lead_pair(study: Study) -> LeadPair:
    """The closest avoidable conflict, among pairs that stay on one level if there are any."""
    encounters, scenario = near(study), study.scenario
    w = encounters.windows[encounters.avoidable]
    row = np.lexsort((w.distance.round(6), (w.first > 0) | (w.last < scenario.horizon)))[0]
    i, j = sorted((int(w.i[row]), int(w.j[row])), key=lambda aircraft: bool(scenario.fixed[aircraft]))
    start, end = scenario.start[i] - scenario.start[j], scenario.end[i] - scenario.end[j]
    return LeadPair(i, j, start, end, float(w.first[row]), float(w.last[row]))


def pair_distances(windows: Windows, plan: Plan, times: Floats) -> Floats:
    """(times, windows) km between the two aircraft; NaN while they are 1000 ft or more apart."""
    positions = (plan.positions(time) for time in times)
    distance = np.array([np.hypot(*(xy[windows.i] - xy[windows.j]).T) for xy in positions])
    return np.where((times[:, None] >= windows.first) & (times[:, None] <= windows.last), distance, np.nan)


def closest_pass(windows: Windows, plan: Plan) -> tuple[Km, Minutes]:
    """The least distance in any of these windows, and its time."""
    (batch,) = passes(windows, [plan], np.inf)
    origin, step = batch.path[:-1], np.diff(batch.path, axis=0)
    share = nearest_share(origin, step)
    distance, time = np.abs(origin + share * step), batch.times[:-1] + share * np.diff(batch.times, axis=0)
    least = distance.round(6).argmin()
    return float(distance.flat[least]), float(time.flat[least])


def tightest(study: Study) -> int:
    """The aircraft that sets the flexibility of the featured candidate."""
    encounters = near(study)
    totals = free_speeds(encounters, featured(study).plan, study.settings).sum(axis=0)
    return int(np.flatnonzero(encounters.in_conflict)[totals.round(4).argmin()])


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
    n = len(study.scenario)
    windows = intruders(study.scenario, study.settings.standard, np.full(n, np.inf), np.arange(n) == aircraft)
    soonest, latest = threat_span(windows, np.asarray(time), study.settings)
    others, positions = windows.j[soonest <= latest], plan.positions(time)
    span = (edge[soonest <= latest] for edge in (soonest, latest))
    return Threats(positions[aircraft] - positions[others], plan.velocities(time)[others], *span)
