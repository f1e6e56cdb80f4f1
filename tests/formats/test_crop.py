"""A crop against the whole traffic."""

import numpy as np
import pytest

import macr
from macr.scenario import with_horizon
from macr.traffic.earth import to_geographic, to_plane
from tests.formats import samples as s

TIMES = np.linspace(0, 20, 801)


def traffic(seed, east):
    rng, n = np.random.default_rng(seed), 200
    table = s.together(*[s.flown("A", [0])] * n).assign(icao24=[f"a{i}" for i in range(n)], callsign="")
    return table.assign(
        latitude=rng.uniform(43, 51, n),
        longitude=(east + rng.uniform(-6, 6, n) + 180) % 360 - 180,
        track=rng.uniform(0, 360, n),
        altitude=rng.integers(60, 68, n) * 500,
        vertical_rate=rng.choice([0, 0, 0, 500, -500], n),
    )


@pytest.mark.parametrize("seed", range(6))
def test_no_conflict_inside_is_missed_and_no_plan_meets_a_dropped_aircraft(seed):
    east = (8, 180)[seed % 2]
    table = traffic(seed, east)
    whole = macr.load(table)
    cropped = with_horizon(macr.load(table, region=(45, east - 3, 49, east + 3), min_altitude=31_500, horizon=2), 20)
    assert len(cropped) < 0.8 * len(whole)

    points, feet = whole.paths.at(np.arange(len(whole))[:, None], TIMES[None])
    lon, lat = to_geographic(whole.projection, points)
    inside = (abs(lat - 47) < 2) & (abs((lon - east + 180) % 360 - 180) < 3) & (feet >= 31_500)

    def losses(i, own):
        return (abs(points - own) < 9.2) & (abs(feet - feet[i]) < 1000) & (np.arange(len(whole)) != i)[:, None]

    expected = {
        frozenset((whole.ids[i], whole.ids[j]))
        for i in range(len(whole))
        for j in np.flatnonzero((losses(i, points[i]) & inside[i]).any(axis=1))
    }
    study = macr.analyse(cropped, separations=10, effort=0.02)
    assert expected and expected <= {frozenset(conflict.pair) for conflict in study.conflicts}

    plan, dropped = study.plan(), ~np.isin(whole.ids, cropped.ids)
    assert plan.moved.any()
    for k in np.flatnonzero(plan.moved):
        lon, lat = to_geographic(cropped.projection, plan.positions(TIMES)[:, k] @ [1, 1j])
        assert not losses(whole.ids.index(cropped.ids[k]), to_plane(whole.projection, lat, lon))[dropped].any()


def test_an_aircraft_just_outside_is_kept_but_not_moved():
    table = s.together(s.flown("IN", [0], 18_000), s.flown("OUT", [0], 17_500, lat=49, track=180))
    scenario = macr.load(table)
    assert scenario.fixed.tolist() == [False, True] and len(s.conflicts(scenario)) == 1
    assert "Kept as fixed" in s.notes(scenario)
