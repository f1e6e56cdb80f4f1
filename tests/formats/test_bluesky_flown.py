"""Scenarios as macr reads them, against the same files flown in stock BlueSky."""

import re
from unittest import mock

import numpy as np
import pytest

import macr
from macr.loop.simulator import bluesky
from macr.traffic.earth import to_geographic
from tests.flying.replay import arc_km, needs_bluesky, on_sphere, replay
from tests.formats import samples as s
from tests.formats.test_bluesky import conflicts

pytestmark = needs_bluesky


def timed(*lines):
    """A file of these commands. One that names no time is given at the start."""
    return "".join(f"{line if '>' in line else '00:00:00.00>' + line}\n" for line in lines)


def flown(text, minutes, step_s=1.0):
    """By id, rows of minutes, latitude, longitude and feet. Aircraft may come and go."""
    flight = replay(text, minutes, step_s)
    rows = np.stack(np.broadcast_arrays(flight.minutes[:, None], flight.latitude, flight.longitude, flight.altitude_ft))
    return {name: own[np.isfinite(own[:, 1])] for name, own in zip(flight.callsigns, rows[:, 1:].T, strict=True)}


def misses(scenario, flights, begin=0):
    """By id, the most km and feet between the scenario's path and BlueSky's flight."""
    assert set(scenario.ids) == set(flights)
    found = {}
    for i, name in enumerate(scenario.ids):
        minutes, latitude, longitude, feet = flights[name][flights[name][:, 0] >= begin].T
        point, ours = scenario.paths.at(np.full(len(minutes), i), minutes - begin)
        apart = on_sphere(*to_geographic(scenario.projection, point)[::-1]) - on_sphere(latitude, longitude)
        found[name] = arc_km(apart).max(), np.abs(ours - feet).max()
    return found


def flown_conflicts(text):
    flight = replay(text, 20, step_s=2)
    return [(flight.callsigns[i], flight.callsigns[j]) for (i, j), km in flight.least_distances().items() if km < 9.26]


@pytest.fixture
def mended_creconfs(monkeypatch):
    """BlueSky 1.1.1's CRECONFS fails under recent numpy as it looks up the wind. There is none here."""
    calm = mock.Mock(winddim=0, getdata=lambda *place: (0.0, 0.0))
    with bluesky() as bs:
        monkeypatch.setitem(vars(bs.traf.creconfs.__self__), "wind", calm)


ENCOUNTERS = {
    "a climb gains true airspeed": (
        ["CRE A,B738,0,0,0,FL80,290", "ALT A,FL280,2200", "CRE B,B744,1.74,-1.88,90,FL280,280"],
        "stray up to",
    ),
    "both sink to their ceiling": (
        ["CRE A,B738,30,0,90,FL400,M0.78", "CRE B,B738,30,3,270,FL380,M0.78"],
        "ceiling of 37,335 ft, so these stop climbing there or descend to it: 'A', 'B'",
    ),
    "one is slowed": (
        ["CRE A,A321,0,0,0,FL200,420", "CRE B,A321,1.8,-1.68,90,FL200,300"],
        "top speed of 323 kt calibrated and Mach 0.79, so these fly no faster: 'A'",
    ),
    "one is sped up": (
        ["CRE A,C172,0,0,0,5000,90", "CRE B,B744,0.65,-1.15,90,5000,250"],
        "'C172', which it flies as a B744, a least speed of 140 kt",
    ),
    "one climbs more slowly": (
        ["CRE A,A388,0,0,90,FL200,250", "ALT A,FL300,6000", "CRE B,B744,0,0.6,270,FL250,250"],
        "at most 1,933 ft/min",
    ),
    "a heading is held, not a great circle": (
        ["CRE A,B744,65,0,90,FL350,M0.84", "CRE B,B744,67.04,4.85,180,FL350,M0.84"],
        "stray up to",
    ),
}


@pytest.mark.parametrize("name", ENCOUNTERS)
def test_a_conflict_that_only_blueskys_way_of_flying_makes(read, name):
    lines, said = ENCOUNTERS[name]
    scenario = read(timed(*lines))
    assert conflicts(scenario) == flown_conflicts(timed(*lines)) == [("A", "B")]
    assert said in s.notes(scenario)


def test_the_notes_say_how_far_bluesky_strays(read):
    text = timed(*ENCOUNTERS["a climb gains true airspeed"][0], "00:15:00.00>ALT B,FL250")
    scenario = read(text)
    km, feet = np.max(list(misses(scenario, flown(text, 20, 2)).values()), axis=0)
    said = re.search(r"up to (\S+) km \('A'\) and 3,000 ft \('B'\).*--paths given", s.notes(scenario))
    assert not scenario.routes and float(said[1]) == pytest.approx(km, abs=0.15) and feet == pytest.approx(3000)
    assert "2 of the aircraft far from a straight flight" in scenario.cautions[0]


def test_the_traffic_at_a_later_instant_is_where_bluesky_has_it(read):
    text = timed(
        *("CRE A,A320,50,0,90,FL200,280", "00:01:00.00>HDG A,200", "00:02:00.00>ALT A,FL300", "00:03:00.00>SPD A,250"),
        *("CRE B,B744,51,0,0,FL330,M0.8", "ADDWPT B,51.2,0.3", "ADDWPT B,51,2", "CRE C,EC35,50,1,0,500,160"),
    )
    flights = {name: rows[-1:] for name, rows in flown(text, 5, 0.5).items()}
    assert (np.array(list(misses(read(text, at=300), flights, 5 - 1e-9).values())) < [0.15, 20]).all()


def test_creconfs(read, mended_creconfs):
    text = timed(
        "CRE A,A320,20,10,30,FL300,260",
        *(
            "CRECONFS B,A320,A,70,2,400",
            "CRECONFS C,B744,A,-120,-3,5:00,3000",
            "CRECONFS D,B744,A,10,7,200,-2000,90,300",
        ),
    )
    scenario, flights = read(text), flown(text, 20, 2)
    first = misses(scenario, {name: rows[:1] for name, rows in flights.items()})
    assert (np.array(list(first.values())) < [0.02, 2]).all()
    assert max(feet for _, feet in misses(scenario, flights).values()) < 25
    assert set(conflicts(scenario)) == set(flown_conflicts(text)) >= {("A", "B"), ("A", "C")}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *(
            (f"cases/{name}.scn", 1)
            for name in ("climb_at_cas", "above_ceiling", "too_fast", "creconfs", "calls_a_map")
        ),
        *(("cases/sphere.scn", 0), ("cases/all_turn.scn", 0), ("data/bluesky/WALL.SCN", 1)),
    ],
)
def test_the_shared_cases(shared, name, count):
    assert len(conflicts(macr.load(shared / name))) == count
