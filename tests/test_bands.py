"""Bands against brute force, and against NASA's DAIDALUS."""

import matplotlib
import numpy as np
import pandas as pd
import pytest

import macr
from macr.views import style
from macr.views.bands import rose
from tests.flying.traffic import meeting
from tests.oracles import random_routes, traffic

matplotlib.use("agg")
HEAD_ON = traffic([-100, 0, 180, 0], [100, 0, -180, 0])


def spans(bands, kind):
    return bands.loc[bands["kind"] == kind, ["low", "high"]].to_numpy()


@pytest.mark.parametrize("seed", range(6))
def test_bands_are_those_of_trying_each_value(seed):
    vertical, table = (
        [1000, "icao"][seed % 2],
        random_routes(seed, 12, side=70, levels=(39_000, 40_000, 41_000, 42_500)),
    )
    scenario = macr.load(table)
    paths, now = scenario.paths, scenario.paths.entry[0] + 1
    found, times = macr.bands(scenario, "R0", now, 6, vertical=vertical), now + np.arange(0, 6, 0.004)
    x, y, feet = np.transpose(
        [[np.interp(times, paths[i][:, 0], c, np.nan, np.nan) for c in paths[i].T[1:]] for i in range(12)], (1, 0, 2)
    )
    here, velocity = x[0, 0] + 1j * y[0, 0], complex(x[0, 1] - x[0, 0], y[0, 1] - y[0, 0]) / 0.004
    trials = {
        "track_deg": (np.arange(0.5, 360), lambda v: (abs(velocity) * 1j * np.exp(-1j * np.radians(v)), feet[0])),
        "speed_kt": (np.arange(301, 600, 2), lambda v: (velocity / abs(velocity) * v * 1.852 / 60, feet[0])),
        "level_ft": (np.arange(36_050, 46_000, 100), lambda v: (velocity, v + 0 * feet[0])),
    }
    assert len(found)
    for kind, (values, flight) in trials.items():
        edges = spans(found, kind)
        for value in values:
            flown, own = flight(value)
            least = np.where(np.maximum(own, feet[1:]) > 41_000, 2000, 1000) if vertical == "icao" else 1000
            near = (np.abs(here + flown * (times - now) - x[1:] - 1j * y[1:]) < 9.26) & (
                np.abs(own - feet[1:]) < least - 1e-3
            )
            if np.abs(edges - value).min(initial=np.inf) > (values[1] - values[0]) * 0.7:
                assert near.any() == ((edges[:, 0] < value) & (value < edges[:, 1])).any(), (kind, value)


def test_a_head_on_pair_has_the_band_of_the_formula():
    found, half = macr.bands(HEAD_ON, "A"), 2 * np.degrees(np.arcsin(9.26 / 200))
    assert spans(found, "track_deg") == pytest.approx(np.array([[90 - half, 90 + half]]), abs=1e-4)
    assert spans(found, "speed_kt").tolist() == [[300, 600]] and spans(found, "level_ft").tolist() == [[29_000, 31_000]]
    assert macr.bands(HEAD_ON, "A", look_ahead=2).empty and style.png(rose(HEAD_ON, "A")).startswith(b"\x89PNG")


def test_a_band_across_north_is_two_rows_of_true_tracks():
    pair = meeting(60, 8, [(0, 450, 5, 30_000, 0), (180, 450, 5, 30_000, 0)])
    far = meeting(60, 30, [(0, 450, 5, 30_000, 0)]).assign(icao24="far", callsign="FAR")
    (zero, right), (left, whole) = spans(macr.bands(macr.load(pd.concat([pair, far])), "T0"), "track_deg")
    assert (zero, whole) == (0, 360) and right == pytest.approx(360 - left, abs=0.3)


def test_they_agree_with_daidalus(shared):
    cases, theirs = (pd.read_csv(shared / "cases" / f"bands_{name}.csv") for name in ("traffic", "daidalus"))
    for case, rows in cases.groupby("case"):
        east, north = (rows.speed_kt * 1.852 / 6 * part(np.radians(rows.track_deg)) for part in (np.sin, np.cos))
        start = rows[["id", "x_km", "y_km", "altitude_ft"]].assign(time_min=0)
        end = start.assign(time_min=10, x_km=rows.x_km + east, y_km=rows.y_km + north)
        end["altitude_ft"] += 10 * rows.rate_fpm
        ours = macr.bands(macr.load(pd.concat([start, end])), "OWN")
        for kind, step in (("track_deg", 0.1), ("speed_kt", 0.5)):
            edges = spans(ours, kind).ravel()
            gaps = 1 + 2 * np.flatnonzero(np.diff(edges)[1::2] < step)  # too narrow for its steps to find
            expected = spans(theirs[theirs.case == case], kind).ravel()
            assert np.delete(edges, [*gaps, *(gaps + 1)]) == pytest.approx(expected, abs=2 * step), (case, kind)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"id": "Z"}, "no aircraft 'Z'"),
        ({"time": 25}, "the time for 'A'"),
        ({"look_ahead": 0}, "look_ahead"),
        ({"speeds_kt": (500, 400)}, "speeds_kt"),
        ({"speeds_kt": 500}, "speeds_kt"),
        ({"scenario": "paper-3"}, "macr.load"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(macr.InputError, match=cause):
        macr.bands(**{"scenario": HEAD_ON, "id": "A"} | arguments)
