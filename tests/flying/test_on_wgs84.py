"""Plans made in the plane, flown along geodesics as they are instructed."""

import re

import numpy as np
import pandas as pd
import pytest

import macr
from tests.flying.traffic import WGS84, meeting

TIMES = np.linspace(0, 20, 4801)
LEAST, MOST = 0.99, 1.001
"""The stated bounds of a distance in the plane, as a share of the true one."""


def crossings(latitude, longitude, outlier_km=0):
    """A pair on each of ten levels. A lone aircraft far away pulls the plane's centre off them."""
    rng, flights = np.random.default_rng(1), []
    for feet in range(30_000, 40_000, 1000):
        track, minutes = rng.uniform(0, 360), rng.uniform(4, 16)
        flights += [(t, rng.uniform(420, 480), minutes, feet, 0) for t in (track, track + rng.uniform(30, 180))]
    lon, lat, _ = WGS84.fwd(longitude, latitude, 120, outlier_km * 1000)
    outlier = meeting(lat, lon, [(30, 450, 10, 25_000, 0)]).assign(icao24="ffffff", callsign="FAR")
    return pd.concat([meeting(latitude, longitude, flights), outlier], ignore_index=True)


def flown(report, orders):
    """Longitudes and latitudes at TIMES, from the aircraft's report and its instruction alone."""

    def leg(lon, lat, track, kt, minutes):
        return np.array(WGS84.fwd(*np.broadcast_arrays(lon, lat, track, kt * 1852 / 60 * minutes))[:2])

    if report.callsign not in orders.index:
        return leg(report.longitude, report.latitude, report.track, report.groundspeed, TIMES)
    order = orders.loc[report.callsign]
    first = leg(report.longitude, report.latitude, order.track_1_deg, order.speed_1_kt, TIMES)
    second = leg(order.longitude, order.latitude, order.track_2_deg, order.speed_2_kt, TIMES - order.waypoint_min)
    return np.where(order.waypoint_min > TIMES, first, second)


def least_distances(traffic, **settings):
    """The study, and each pair's least km in the plane and on WGS84."""
    study = macr.analyse(traffic, separations=9.26, **settings)
    assert len(study.conflicts) == 10 and not study.unavoidable and not study.candidate().unresolved
    orders, planned = study.instructions(), study.plan().positions(TIMES)
    paths = {report.callsign: flown(report, orders) for report in traffic.itertuples()}
    plane, true = [], []
    for first, second in (conflict.pair for conflict in study.conflicts):
        apart = planned[:, study.scenario.ids.index(first)] - planned[:, study.scenario.ids.index(second)]
        plane.append(np.hypot(*apart.T).min())
        true.append(WGS84.inv(*paths[first], *paths[second])[2].min() / 1000)
    return study, np.array(plane), np.array(true)


@pytest.mark.parametrize(
    "place",
    [(47, 8), (70, 20), (10, 180), (-60, -179.5), (89.5, 0), (47, 8, 1200), (47, 8, 2250), (70, 175, 2250)],
    ids=str,
)
def test_the_true_separation_is_within_the_stated_bounds(place):
    _, plane, true = least_distances(crossings(*place))
    assert (plane / true).min() >= LEAST and (plane / true).max() <= MOST
    assert true.min() >= 9.26 / MOST


@pytest.mark.parametrize("settings", [{"turn_time": 10}, {"fixed": [f"T{i}" for i in range(0, 20, 2)]}])
@pytest.mark.parametrize("place", [(70, 180), (47, 8, 2250)], ids=str)
def test_away_from_a_waypoint_only_the_noted_straying_is_lost(place, settings):
    """A geodesic is pinned to the plane's line at its ends. In between each of a pair may stray."""
    study, _, true = least_distances(crossings(*place), speed_margin=0.15, **settings)
    noted = re.search(r"strays up to ([\d.]+) km", " ".join(study.notes))
    assert bool(noted) == (len(place) == 3)
    assert true.min() >= 9.26 / MOST - (2 * float(noted[1]) if noted else 0.02)
