"""The airline's criteria: how far a plan takes aircraft from their paths, and how late it makes them."""

import numpy as np

from macr.common.units import KM_PER_NM, Floats, Indices, Km
from macr.plan import Plan, versions
from macr.traffic.geometry import direction, dot
from macr.traffic.passes import PLANS
from macr.traffic.paths import Paths, Versions, greatest_distance


def deviations(flights: Versions, standard: Km) -> Floats:
    """For each new path, its greatest km from the old one at the same instant. 1000 ft count as one standard."""
    _, aircraft, path = flights.changes
    km_per_ft = standard / 1000
    return greatest_distance(flights.paths, path, aircraft, km_per_ft)


def costs(flights: Versions, standard: Km) -> Floats:
    """For each plan, the sum of the squared deviations, in km².

    A two-leg path is furthest from the old one at its waypoint, so there this is equation (5): C = Σ |c - c̄|².
    """
    squared = deviations(flights, standard) ** 2
    return _sum_by_plan(flights, squared)


def minutes_to_go(paths: Paths, old: Indices, new: Indices) -> Floats:
    """From the end of each new path until it is abeam the old end point, along the old last leg; negative if past."""
    old_end = paths.bounds[old + 1] - 1
    new_end = paths.bounds[new + 1] - 1
    gap = paths.plane.gap(paths.point[old_end], paths.point[new_end])
    velocity = paths.ground[old_end]
    km_to_go = dot(gap, direction(velocity))
    speed = np.abs(velocity)
    return km_to_go / np.where(speed > 0, speed, np.inf)


def extra_miles(plan: Plan) -> float:
    """How much further all the aircraft fly to their end points. One that ends short still has that way to go."""
    flights = versions(plan.scenario, [plan])
    paths = flights.paths
    _, old, new = flights.changes
    length = paths.lengths
    to_go = minutes_to_go(paths, old, new) * np.abs(paths.ground[paths.bounds[old + 1] - 1])
    return float((length[new] + to_go - length[old]).sum()) / KM_PER_NM


def delays(flights: Versions) -> Floats:
    """For each plan, the minutes by which its aircraft reach their end points late. Being early earns nothing."""
    _, aircraft, path = flights.changes
    exit_time = flights.paths.exit
    due = exit_time[aircraft]
    arrives = exit_time[path] + minutes_to_go(flights.paths, aircraft, path)
    late = np.maximum(arrives - due, 0)
    return _sum_by_plan(flights, late)


def _sum_by_plan(flights: Versions, values: Floats) -> Floats:
    """For each plan, the total of a value that each new path has."""
    version, _, _ = flights.changes
    by_version = np.bincount(version, weights=values, minlength=len(flights.flown))
    return by_version[PLANS].astype(float)
