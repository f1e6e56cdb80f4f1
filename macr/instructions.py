"""A plan in a controller's terms: turns, tracks, knots and nautical miles."""

from dataclasses import dataclass

import numpy as np

from macr.plan import Plan
from macr.units import KM_MIN_PER_KT, KM_PER_NM, Degrees, Floats, Minutes


@dataclass(frozen=True, kw_only=True)
class Instruction:
    """What one aircraft should fly. Tracks are degrees clockwise from north, true for geographic input."""

    id: str
    turn: str
    """"left", "right" or "none": the turn to make now."""
    turn_deg: Degrees
    track_1_deg: Degrees
    speed_1_kt: float
    waypoint_min: Minutes
    x_km: float
    y_km: float
    latitude: Degrees | None
    longitude: Degrees | None
    turn_back: str
    """The turn to make at the waypoint."""
    turn_back_deg: Degrees
    track_2_deg: Degrees
    speed_2_kt: float
    extra_nm: float


def to_geographic(projection: str, xy: Floats) -> tuple[Floats, Floats]:
    """The longitudes and latitudes of (..., 2) points of a scenario's plane."""
    from pyproj import Proj

    longitude, latitude = Proj(projection)(xy[..., 0].ravel().tolist(), xy[..., 1].ravel().tolist(), inverse=True)
    return np.reshape(longitude, xy.shape[:-1]), np.reshape(latitude, xy.shape[:-1])


def instructions(plan: Plan) -> list[Instruction]:
    """One for each aircraft that manoeuvres. Speeds are over the ground."""
    scenario, moved = plan.scenario, np.flatnonzero(plan.moved)
    corners = np.array([scenario.start[moved], plan.waypoints[moved], scenario.end[moved]])
    origins, targets = [0, 0, 1], [2, 1, 2]  # straight flight, the first leg, the second leg
    if scenario.projection is None or not len(moved):
        east, north = np.moveaxis(corners[targets] - corners[origins], -1, 0)
        track, km = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        arrival, place = track, [(None, None)] * len(moved)
    else:
        from pyproj import Geod

        lon, lat = to_geographic(scenario.projection, corners)
        track, back, metres = Geod(ellps="WGS84").inv(lon[origins], lat[origins], lon[targets], lat[targets])
        arrival, km, place = (
            back + 180,
            metres / 1000,
            list(zip(lat[1].tolist(), lon[1].tolist(), strict=True)),
        )
    now, later = ((angle + 180) % 360 - 180 for angle in (track[1] - track[0], track[2] - arrival[1]))
    minutes = plan.turn_times[moved]
    return [
        Instruction(
            id=scenario.ids[aircraft],
            turn=_hand(now[row]),
            turn_deg=float(abs(now[row])),
            track_1_deg=float(track[1, row] % 360),
            speed_1_kt=float(km[1, row] / minutes[row] / KM_MIN_PER_KT),
            waypoint_min=float(minutes[row]),
            x_km=float(corners[1, row, 0]),
            y_km=float(corners[1, row, 1]),
            latitude=place[row][0],
            longitude=place[row][1],
            turn_back=_hand(later[row]),
            turn_back_deg=float(abs(later[row])),
            track_2_deg=float(track[2, row] % 360),
            speed_2_kt=float(km[2, row] / (scenario.horizon - minutes[row]) / KM_MIN_PER_KT),
            extra_nm=max(float(km[1, row] + km[2, row] - km[0, row]), 0) / KM_PER_NM,
        )
        for row, aircraft in enumerate(moved)
    ]


def _hand(angle: Degrees) -> str:
    return "none" if abs(angle) < 1e-6 else "right" if angle > 0 else "left"
