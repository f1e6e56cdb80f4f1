"""Faults of real receivers are put into clean tracks, and must change nothing."""

import numpy as np
import pytest

from macr import load
from tests.formats import samples as s

SECONDS = np.arange(0, 300, 10)
ONE, OTHER = s.flown("ONE", SECONDS), s.flown("TWO", SECONDS, lat=49, track=180)


def assert_as_clean(table, row):
    at = s.NOON + SECONDS[row]
    scenario, clean = load(table, at=at), load(s.together(ONE, OTHER), at=at)
    assert sorted(scenario.ids) == ["ONE", "TWO"]
    order = np.argsort(scenario.ids)
    np.testing.assert_allclose(scenario.end[order], clean.end, atol=0.05)
    assert (scenario.altitude[..., 1] == 35_000).all()
    return scenario


def test_messages_are_merged_by_aircraft():
    whole, who = s.together(ONE, OTHER), ["timestamp", "icao24"]
    velocities = whole[[*who, "groundspeed", "track", "vertical_rate"]].assign(timestamp=whole.timestamp + 0.5)
    parts = whole[[*who, "latitude", "longitude", "altitude"]], velocities, whole[[*who, "callsign"]][::30]
    assert not assert_as_clean(s.together(*parts).sample(frac=1, random_state=0), 20).cautions


@pytest.mark.parametrize("rows", [[12], [11, 12], [29]])
@pytest.mark.parametrize(
    ("column", "error"),
    [("altitude", 1500), ("altitude", -20_000), ("latitude", 0.3), ("groundspeed", -300), ("track", 150)],
)
def test_spikes_are_rejected(column, error, rows):
    table = s.together(ONE, OTHER)
    table.loc[rows, column] += error
    assert f"{len(rows)} that jump away" in s.notes(assert_as_clean(table, rows[-1]))


def test_a_steep_descent_is_no_spike_even_where_its_rate_is_written_as_zero():
    feet = np.interp(SECONDS, [50, 200], [39_000, 24_000])
    scenario = load(s.flown("A", SECONDS, feet), at=s.NOON + 60)
    assert "jump" not in s.notes(scenario) and scenario.altitude[0, [0, -1], 1].tolist() == [38_000, 24_000]


def test_a_ground_flag_at_cruise_is_not_believed():
    assert_as_clean(s.together(ONE.assign(onground=SECONDS == 120), OTHER), 12)


def test_a_frozen_position_ages():
    table = s.together(ONE, OTHER)
    table.loc[10:29, "latitude"] = table.latitude[10]
    assert_as_clean(table, 15)
    late = load(table, at=s.NOON + 200)
    assert late.ids == ("TWO",) and "1 of 2 aircraft ('ONE')" in late.cautions[0]
    parked = s.flown("PARKED", SECONDS, kt=2).assign(groundspeed=140)
    assert load(s.together(parked, OTHER), at=s.NOON + 200).ids == ("TWO",)
    assert len(load(s.flown("HOVER", SECONDS, 2000, kt=0), at=s.NOON + 200, min_altitude=0)) == 1


@pytest.mark.parametrize("ghost", [{"icao24": "f00"}, {"icao24": "~f00", "callsign": ""}])
def test_a_ghost_twin_is_merged(ghost):
    twin = s.flown("ONE", SECONDS[5:20] - 3, 35_100, lon=8.004).assign(**ghost)
    scenario = assert_as_clean(s.together(twin, ONE, OTHER), 12)
    assert "Seen under two addresses" in s.notes(scenario) and not scenario.cautions


@pytest.mark.parametrize(
    "other",
    [
        s.flown("WING", SECONDS, lon=8.004),
        s.flown("ONE", SECONDS, lon=8.004, track=180, lat=47.5).assign(icao24="f00"),
        s.flown("ONE", SECONDS, lon=8.1).assign(icao24="f00"),
    ],
    ids=["formation", "crossing", "abreast"],
)
def test_two_real_aircraft_stay_two(other):
    assert len(s.conflicts(load(s.together(ONE, other)))) == 1


@pytest.mark.parametrize("row", [0, 12, 29])
def test_a_small_lone_altitude_with_no_rate_is_rejected(row):
    table = s.together(ONE, OTHER)
    table.loc[row, "altitude"] += 400
    assert (load(table, at=s.NOON + max(SECONDS[row], 10)).altitude[..., 1] == 35_000).all()


def test_a_twin_with_no_callsign_must_stay_close_and_long():
    def nameless(seconds, lon):
        return s.together(s.flown("f00", seconds, lon=lon).assign(callsign=""), ONE)

    assert load(nameless(SECONDS, 8.002)).ids == ("ONE",)
    assert len(load(nameless(SECONDS, 8.015))) == len(load(nameless(SECONDS[:3], 8.002))) == 2
