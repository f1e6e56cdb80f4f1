"""Traffic for the tests of flying a plan."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import Geod

import macr
from macr.plan import Plan
from macr.scenario import make_scenario

WGS84 = Geod(ellps="WGS84")
AWKWARD_IDS = [
    "klm1",
    "007",
    "AC1",
    "KLM1",
    "del",
    "*",
    "A;HOLD",
    "b, c#\\",
    "x\n00:00:01.00>RESET",
    "</script>é",
]
"""BlueSky can take the first three as they are."""


def meeting(latitude, longitude, flights):
    """Reports of flights (track, kt, minutes, feet, ft/min), each over the place after its minutes."""
    rows = []
    for number, (track, kt, minutes, feet, rate) in enumerate(flights):
        lon, lat, ahead = WGS84.fwd(longitude, latitude, track + 180, kt * 1852 / 60 * minutes)
        rows.append((f"a{number:05x}", f"T{number}", lat, lon, feet, kt, ahead % 360, rate))
    names = [
        "icao24",
        "callsign",
        "latitude",
        "longitude",
        "altitude",
        "groundspeed",
        "track",
        "vertical_rate",
    ]
    return pd.DataFrame(rows, columns=names).assign(timestamp="2024-01-01 12:00:00")


def several_levels(latitude, longitude):
    """Three conflicts at different times and levels, one with a climb and one with a descent; a bystander."""
    flights = [(90, 450, 10, 35_000, 0), (265, 460, 10, 35_000, 0), (170, 440, 10, 35_000, 0)]
    flights += [(20, 430, 4, 31_000, 0), (130, 420, 4, 26_200, 1200)]
    flights += [(300, 400, 14, 23_000, 0), (215, 400, 14, 28_000, -1000), (45, 470, 10, 36_000, 0)]
    return meeting(latitude, longitude, flights)


def named(ids, types=None):
    """A study of aircraft with these ids that meet in pairs, over Switzerland."""
    flights = [(100 * i, 450, 10, 30_000 + 1000 * (i // 2), 0) for i in range(len(ids))]
    scenario = macr.load(meeting(47, 8, flights))
    scenario = replace(scenario, ids=tuple(ids), types=tuple(types or [None] * len(ids)))
    return macr.analyse(scenario, separations=9.26)


def eastbound(shift, *, km=280.0, at=10.0, **rest):
    """One aircraft that flies east for 20 minutes, with its waypoint so far off its path."""
    scenario = make_scenario("one", 20, ["A"], [0, 0], [km, 0], **rest)
    return Plan.shifted(scenario, at, np.array([shift], float))
