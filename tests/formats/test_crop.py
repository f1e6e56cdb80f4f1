"""A crop against the whole traffic."""

from dataclasses import replace

import numpy as np
import pytest

import macr
from macr.cli import main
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


@pytest.mark.parametrize("paths", ["straight", "given"])
@pytest.mark.parametrize("simulated", [False, True])
def test_a_conflict_between_two_bystanders_does_not_count(tmp_path, paths, simulated):
    seconds, fleet = np.arange(0, 600, 20), [("IN", 47, 0, 20_000), ("A", 47, 0, 18_500), ("B", 48, 180, 18_500)]
    text = s.together(
        *(s.flown(name, seconds, feet, lat=lat, track=track) for name, lat, track, feet in fleet)
    ).to_csv()
    if simulated:
        text = "".join(f"00:00:00>CRE {name} B744 {lat} 8 {track} {feet} 280\n" for name, lat, track, feet in fleet)
    (file := tmp_path / "traffic").write_text(text)
    scenario = macr.load(file, min_altitude=20_000, paths=paths)
    assert set(scenario.outside) == {"A", "B"} and len(s.conflicts(scenario)) == 1
    assert main(["solve", str(file), "--min-altitude", "20000", "--paths", paths]) == 0


def test_flying_straight_on_keeps_what_is_known_of_the_traffic():
    seconds = np.arange(0, 600, 20)
    table = s.together(
        s.flown("IN", seconds, 20_000), s.flown("OUT", seconds[3:], 18_500), s.flown("LOW", seconds, 18_500)
    )
    given = replace(macr.load(table, min_altitude=20_000, paths="given"), cautions=("Mind.",), guessed={"IN": 0.0})
    straight = macr.load(given, paths="straight")
    assert straight.ids == ("IN", "LOW") and "LOW" in straight.outside
    for field in ("complete_above_ft", "cautions", "guessed", "defaults", "epoch"):
        assert getattr(straight, field) == getattr(given, field)
