"""A plan's legs on BlueSky's Earth, a sphere."""

from dataclasses import dataclass

import numpy as np

from macr.errors import InputError
from macr.instructions import to_geographic
from macr.plan import Plan
from macr.units import KM_MIN_PER_KT, Floats

RADIUS_KM = 6371.0
MOST_REACH_KM = 6000
NOTED_STRAY_KM = 0.1


@dataclass(frozen=True)
class Routes:
    latitude: Floats
    longitude: Floats
    """(n, 3): the start, the waypoint and the end."""
    track: Floats
    """(n,) degrees at the start, in straight flight."""
    speed_kt: Floats
    """(n, 3): straight flight, the first leg and the second, such that each keeps its time on the sphere."""
    notes: list[str]


def routes(plan: Plan) -> Routes:
    from pyproj import Geod

    scenario, sphere = plan.scenario, Geod(a=RADIUS_KM * 1000, f=0)
    notes: list[str] = []
    corners = np.stack([scenario.start, plan.waypoints, scenario.end], axis=1)
    projection = scenario.projection
    if not len(scenario):
        return Routes(np.empty((0, 3)), np.empty((0, 3)), np.empty(0), np.empty((0, 3)), notes)
    if projection is None:
        projection, corners = _centred(scenario.name, corners)
        notes.append("The scenario is planar: its centre is placed at 0 N, 0 E.")
    lon, lat = to_geographic(projection, corners)
    origins, targets = [0, 0, 1], [2, 1, 2]
    track, _, metres = sphere.inv(lon[:, origins], lat[:, origins], lon[:, targets], lat[:, targets])
    minutes = np.column_stack(
        [np.full(len(scenario), scenario.horizon), plan.turn_times, scenario.horizon - plan.turn_times]
    )
    middle = sphere.fwd(lon[:, origins], lat[:, origins], track, metres / 2)[:2]
    planned = to_geographic(projection, (corners[:, origins] + corners[:, targets]) / 2)
    strays = sphere.inv(*middle, *planned)[2] / 1000
    stray = np.where(plan.moved, strays[:, 1:].max(axis=1), strays[:, 0]).max()
    if stray > NOTED_STRAY_KM:
        notes.append(f"Great circles stray up to {stray:.2f} km from the straight legs of so wide a plane.")
    if np.abs(lat).max() + np.degrees(metres.max() / 2000 / RADIUS_KM) > 89:
        notes.append("The traffic is near a pole, where BlueSky flies inaccurately.")
    return Routes(lat, lon, track[:, 0] % 360, metres / 1000 / minutes / KM_MIN_PER_KT, notes)


def _centred(name: str, corners: Floats) -> tuple[str, Floats]:
    """A stereographic plane at 0°N 0°E that shrinks no distance on its way to the sphere, and the points."""
    ends = corners[:, ::2].reshape(-1, 2)
    corners = corners - (ends.min(axis=0) + ends.max(axis=0)) / 2
    reach = np.linalg.norm(corners, axis=-1).max()
    if reach > MOST_REACH_KM:
        raise InputError(
            f"{name}: the paths reach {reach:,.0f} km from their centre, and a plane wider than "
            f"{MOST_REACH_KM:,} km does not fit on BlueSky's Earth: export it to csv"
        )
    # The scale at a distance r from the centre is k + r² / (4 R² k), which this k makes 1 at the rim.
    scale = (1 + np.sqrt(1 - (reach / RADIUS_KM) ** 2)) / 2
    return f"+proj=stere +lat_0=0 +lon_0=0 +k_0={scale:.9f} +R={RADIUS_KM * 1000} +units=km", corners
