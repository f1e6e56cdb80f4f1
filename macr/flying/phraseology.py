"""Clearances as a controller would speak them."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from macr.common.units import KM_MIN_PER_KT, Minutes
from macr.plan import Clearance, Plan
from macr.scenario import Scenario
from macr.traffic.earth import courses

MOST_TRAFFIC = 2


@dataclass(frozen=True, kw_only=True)
class Spoken:
    id: str
    time_min: Minutes
    kind: str
    value: float | None
    now: float
    """The present track, altitude or speed. For `resume`, that of the clearance which it ends."""
    traffic: str
    instruction: str


def clock(scenario: Scenario, minutes: Minutes) -> str:
    """The UTC time of day for recorded traffic, and else the time since the start."""
    seconds = round(minutes * 60 + (scenario.epoch or 0))
    if scenario.epoch is not None:
        return f"{datetime.fromtimestamp(seconds, UTC):%H:%M:%S}"
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def level_text(feet: float) -> str:
    return f"FL{feet / 100:03.0f}" if feet >= 10_000 else f"{round(feet, -2):z,.0f} ft"


def heading_text(degrees: float) -> str:
    return f"{round(degrees) % 360 or 360:03d}"


def spoken(plan: Plan) -> list[Spoken]:
    """The plan's clearances, in order of time."""
    scenario, paths, given = plan.scenario, plan.paths, plan.clearances or ()
    place = {name: i for i, name in enumerate(scenario.ids)}
    aircraft, times = np.array([place[c.id] for c in given], np.intp), np.array([c.time_min for c in given], float)
    # What holds just before a clearance; for one at an aircraft's entry, what would have held.
    leg = paths.leg_at(aircraft, times - 1e-3)
    point, feet = paths.at(aircraft, times)
    old = scenario.paths.velocity[scenario.paths.bounds[aircraft]]
    velocity = np.where(times - 1e-3 < paths.entry[aircraft], old, paths.velocity[leg])
    track, _, km = courses(scenario.projection, point, point + velocity / 60)
    present = {"heading": track % 360, "level": feet, "speed": km * 60 / KM_MIN_PER_KT}
    # A level that is reached at the rate that was being flown anyway stops a climb or descent.
    after = paths.leg_at(aircraft, times + 1e-3)
    goes_on = np.where(np.abs(paths.climb[after] - paths.climb[leg]) < 1e-3, paths.climb[leg], 0)
    profiles = paths.only(paths.corners(paths.climb))
    knot = np.minimum(profiles.leg_at(aircraft, times + 1e-3) + 1, profiles.bounds[aircraft + 1] - 1)
    cut_short = knot == profiles.bounds[aircraft + 1] - 1
    planned = np.where(cut_short, scenario.altitude[aircraft, -1, 1], profiles.feet[knot])
    said, ended = [], dict[str, str]()
    for row, clearance in enumerate(given):
        kind = ended[clearance.id] = (
            ended.get(clearance.id, "heading") if clearance.kind == "resume" else clearance.kind
        )
        now, traffic = float(present[kind][row]), ", ".join(clearance.traffic[:MOST_TRAFFIC])
        words = _words(clearance, kind, now, goes_on[row], planned[row]) + (traffic and f", traffic {traffic}")
        said.append(
            Spoken(
                id=clearance.id,
                time_min=clearance.time_min,
                kind=clearance.kind,
                value=clearance.value,
                now=now,
                traffic=traffic,
                instruction=f"{clock(scenario, clearance.time_min)} {clearance.id}, {words}",
            )
        )
    return said


def _words(clearance: Clearance, kind: str, now: float, climb: float, planned_ft: float) -> str:
    value = clearance.value
    if kind == "heading":
        if value is None:
            return f"resume own navigation (now {heading_text(now)})"
        hand = "right" if (value - now) % 360 < 180 else "left"
        return f"turn {hand} heading {heading_text(value)} (now {heading_text(now)})"
    if kind == "speed":
        if value is None:
            return f"resume normal speed (now {now:.0f})"
        return f"{'increase' if value > now else 'reduce'} speed to {value:.0f} knots (now {now:.0f})"
    way = "climb" if (planned_ft if value is None else value) > now else "descend"
    if value is None:
        return f"{way} {level_text(planned_ft)} as planned (now {level_text(now)})"
    if abs(value - now) < 1:
        way = "maintain"
    elif (value - now) * climb > 0 and abs(climb) > 1:
        way = "stop climb at" if climb > 0 else "stop descent at"
    return f"{way} {level_text(value)} (now {level_text(now)})"
