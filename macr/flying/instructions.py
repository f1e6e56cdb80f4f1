"""A plan in a controller's terms: turns, tracks, knots and nautical miles."""

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from macr.common.units import KM_MIN_PER_KT, KM_PER_NM, Degrees, Floats, Minutes
from macr.flying.phraseology import Spoken, spoken
from macr.plan import Plan
from macr.traffic.earth import courses, to_geographic
from macr.traffic.geometry import as_points

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Instruction:
    """One aircraft's part of a two-leg plan. Tracks are clockwise from north, and true for geographic input."""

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


@dataclass(frozen=True, kw_only=True)
class Leg:
    """One leg of a plan that is known only by its paths: what to fly from `time_min` on."""

    id: str
    time_min: Minutes
    turn: str
    turn_deg: Degrees
    track_deg: Degrees
    speed_kt: float
    climb_ft_min: float
    to_altitude_ft: float
    until_min: Minutes


def orders(plan: Plan) -> list[Instruction] | list[Spoken] | list[Leg]:
    """What the aircraft that manoeuvre should fly, in the form that suits the plan."""
    return instructions(plan) if plan.waypoints is not None else legs(plan) if plan.clearances is None else spoken(plan)


def order_columns(plan: Plan) -> list[str]:
    kind = Instruction if plan.waypoints is not None else Leg if plan.clearances is None else Spoken
    unused = ("latitude", "longitude") if plan.scenario.projection is None else ()
    return [field.name for field in fields(kind) if field.name not in unused]


def instruction_table(plan: Plan) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(map(asdict, orders(plan)), columns=order_columns(plan))
    words = ("id", "turn", "turn_back", "kind", "traffic", "instruction")
    return table.astype({name: float for name in table if name not in words}).set_index("id")


def instructions(plan: Plan) -> list[Instruction]:
    """One for each aircraft that manoeuvres in a two-leg plan. Speeds are over the ground."""
    scenario, moved = plan.scenario, np.flatnonzero(plan.moved)
    minutes, waypoints = (part[moved] for part in plan.two_legs)
    corners = as_points(np.array([scenario.start[moved], waypoints, scenario.end[moved]]))
    # Straight flight, the first leg, the second leg.
    track, arrival, km = courses(scenario.projection, corners[[0, 0, 1]], corners[[2, 1, 2]])
    place: list[Any] = [(None, None)] * len(moved)
    if scenario.projection is not None:
        place = np.transpose(to_geographic(scenario.projection, corners[1])[::-1]).tolist()
    now, later = _turn(track[0], track[1]), _turn(arrival[1], track[2])
    return [
        Instruction(
            id=scenario.ids[aircraft],
            turn=_hand(now[row]),
            turn_deg=float(abs(now[row])),
            track_1_deg=float(track[1, row] % 360),
            speed_1_kt=float(km[1, row] / minutes[row] / KM_MIN_PER_KT),
            waypoint_min=float(minutes[row]),
            x_km=float(waypoints[row, 0]),
            y_km=float(waypoints[row, 1]),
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


def legs(plan: Plan) -> list[Leg]:
    """Each leg of each aircraft that manoeuvres."""
    scenario, moved = plan.scenario, np.flatnonzero(plan.moved)
    paths, old = plan.paths.take(moved), scenario.paths
    paths = paths.only(paths.corners(paths.velocity) | paths.corners(paths.climb))
    rows, first = paths.legs, old.bounds[moved]
    track, arrival, km = courses(scenario.projection, paths.point[rows], paths.point[rows + 1])
    before = np.roll(arrival, 1)
    before[rows.searchsorted(paths.bounds[:-1])] = courses(scenario.projection, old.point[first], old.point[first + 1])[
        0
    ]
    turn = _turn(before, track)
    return [
        Leg(
            id=scenario.ids[moved[paths.owner[leg]]],
            time_min=float(paths.time[leg]),
            turn=_hand(turn[row]),
            turn_deg=float(abs(turn[row])),
            track_deg=float(track[row] % 360),
            speed_kt=float(km[row] / (paths.time[leg + 1] - paths.time[leg]) / KM_MIN_PER_KT),
            climb_ft_min=float(paths.climb[leg]),
            to_altitude_ft=float(paths.feet[leg + 1]),
            until_min=float(paths.time[leg + 1]),
        )
        for row, leg in enumerate(rows)
    ]


def _turn(old: Floats, new: Floats) -> Floats:
    """The shorter way from one track to another; right is positive."""
    return (new - old + 180) % 360 - 180


def _hand(angle: Degrees) -> str:
    return "none" if abs(angle) < 1e-6 else "right" if angle > 0 else "left"
