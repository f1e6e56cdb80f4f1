"""The default plan of clearances, flown in stock BlueSky."""

import numpy as np
import pytest

import macr
from macr.export import export
from macr.scenario import make_scenario
from macr.traffic.atmosphere import tas_to_cas
from macr.traffic.earth import to_geographic
from tests.flying.replay import arc_km, needs_bluesky, on_sphere, replay, straight_file
from tests.oracles import through

pytestmark = needs_bluesky
KINDS = ["heading", "level", "clearances"]


def crossings():
    """Pairs that meet at angles from 30° to 180°, 3 to 9 minutes ahead, each 200 km from the next."""
    cases = [(angle, minutes) for angle in (30, 60, 90, 135, 180) for minutes in (3, 5, 9)]
    places = [200 * np.array(divmod(number, 4)) for number in range(len(cases))]
    rows = [
        through(p, 20 + turn, at, 13.5, 15) for p, (angle, at) in zip(places, cases, strict=True) for turn in (0, angle)
    ]
    levels = np.repeat([24_000, 28_000, 32_000, 36_000] * 4, 2)[: len(rows)]
    return make_scenario(
        "crossings", 15, [f"C{i}" for i in range(len(rows))], *np.hsplit(np.array(rows), 2), altitude=levels
    )


@pytest.mark.parametrize("kinds", KINDS)
@pytest.mark.parametrize("name", ["crossings", "sector-60"])
def test_the_recommendation_loses_no_separation(name, kinds):
    study = macr.analyse(crossings() if name == "crossings" else name, manoeuvres=kinds)
    assert len(study.conflicts) >= 10 and not study.unavoidable and not study.candidate().unresolved
    flight = replay(export(study, "bluesky")[0], study.scenario.horizon + 1, step_s=1.5 if name == "sector-60" else 1)
    assert sorted(flight.callsigns) == sorted(study.scenario.ids) and min(flight.least_distances().values()) > 9.26


def test_with_no_plan_the_crossings_lose_it():
    assert sum(km < 1 for km in replay(straight_file(crossings()), 15, step_s=2).least_distances().values()) == 15


@pytest.mark.parametrize("kind", ["heading", "level", "speed"])
def test_the_clearances_themselves_give_the_planned_path(kind):
    table = {"id": ["A", "B"], "x_km": [-140, 0], "y_km": [0, -131], "heading": [90, 0]}
    scenario = macr.load(table | {"speed_kt": 450, "fixed": [False, True]})
    study = macr.analyse(
        macr.load(scenario.trajectories().assign(**geographic(scenario)).drop(columns=["x_km", "y_km"])),
        manoeuvres=kind,
        fixed="B",
        separations=10,
    )
    (given, resume), seconds = study.plan().clearances, lambda c: f"00:00:{c.time_min * 60:05.2f}>"
    command = {
        "heading": f"HDG A,{given.value}",
        "level": f"ALT A,{given.value},1500; SPD A,{tas_to_cas(450, given.value)}",
        "speed": f"SPD A,{tas_to_cas(given.value, 30_000)}",
    }
    flight = replay(straight_file(study.scenario) + f"{seconds(given)}{command[kind]}\n", resume.time_min, step_s=0.5)
    point, feet = study.plan().paths.at(np.array(0), flight.minutes)
    planned = on_sphere(*to_geographic(study.scenario.projection, point)[::-1])
    assert arc_km(flight.points[:, 0] - planned).max() < 0.4 and np.abs(flight.altitude_ft[:, 0] - feet).max() < 80


def geographic(scenario):
    longitude, latitude = to_geographic("+proj=stere +lat_0=47 +lon_0=8 +units=km", scenario.paths.point)
    return {"latitude": latitude, "longitude": longitude}
