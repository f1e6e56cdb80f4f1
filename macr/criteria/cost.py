"""The airline's criteria: how far a plan takes aircraft from their paths, and how late it makes them."""

import numpy as np

from macr.common.units import Floats, Indices, Km
from macr.traffic.geometry import direction, dot
from macr.traffic.paths import Versions, greatest_distance


def deviations(flights: Versions, standard: Km) -> Floats:
    """For each new path, its greatest km from the old one at the same instant. 1000 ft count as one standard."""
    _, aircraft, path = flights.changes
    return greatest_distance(flights.paths, path, aircraft, standard / 1000)


def costs(flights: Versions, standard: Km) -> Floats:
    """For each plan, the sum of the squared deviations, in km². For a two-leg plan this is equation (5)."""
    return _by_plan(flights, deviations(flights, standard) ** 2)


def minutes_to_go(flights: Versions, aircraft: Indices, path: Indices) -> Floats:
    """From the end of each new path until it is abeam the old end point, along the old last leg; negative if past."""
    paths = flights.paths
    old, new = paths.bounds[aircraft + 1] - 1, paths.bounds[path + 1] - 1
    speed = np.abs(paths.velocity[old])
    return dot(paths.point[old] - paths.point[new], direction(paths.velocity[old])) / np.where(speed > 0, speed, np.inf)


def delays(flights: Versions) -> Floats:
    """For each plan, the minutes by which its aircraft reach their end points late. Being early earns nothing."""
    _, aircraft, path = flights.changes
    leaves = flights.paths.exit
    return _by_plan(flights, np.maximum(leaves[path] + minutes_to_go(flights, aircraft, path) - leaves[aircraft], 0))


def _by_plan(flights: Versions, values: Floats) -> Floats:
    return np.bincount(flights.changes[0], values, len(flights.flown))[1:].astype(float)
