"""Exported plans, flown in stock BlueSky at its normal bank angle."""

import numpy as np
import pytest

import macr
from macr.export import export
from macr.export.bluesky import scenario_file
from macr.export.bluesky_names import RESERVED
from macr.loop.simulator import bluesky
from macr.scenario import make_scenario
from macr.traffic.earth import to_geographic
from macr.traffic.envelopes import ENVELOPES
from macr.traffic.geometry import as_points
from tests.flying.replay import arc_km, needs_bluesky, on_sphere, replay, straight_file
from tests.flying.traffic import AWKWARD_IDS, eastbound, meeting, named, several_levels

pytestmark = needs_bluesky
TOLERANCE_KM = 0.3
SCENARIOS = {name: name for name in ("paper-3", "paper-5", "paper-7", "circle-6")} | {
    "levels": several_levels(47, 8),
    "levels on the date line at 70 north": several_levels(70, 180),
}


def least_km(flight):
    return min(flight.least_distances().values())


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_plan_keeps_its_separation_and_no_plan_loses_it(name):
    study = macr.analyse(SCENARIOS[name])
    assert not study.unavoidable and not study.candidate().unresolved
    flight = replay(export(study, "bluesky")[0], 20, step_s=1)
    assert flight.callsigns == list(study.scenario.ids)
    assert least_km(flight) == pytest.approx(study.candidate().separation, abs=TOLERANCE_KM)
    unplanned = replay(straight_file(study.scenario), 20, step_s=4).least_distances()
    lost = {(flight.callsigns[i], flight.callsigns[j]) for (i, j), km in unplanned.items() if km < 1}
    assert lost == {conflict.pair for conflict in study.conflicts}


def test_each_aircraft_follows_its_path_and_its_altitude():
    flights = [(10, 450, 2, 33_000, 0), (200, 440, 2, 33_000, 0)]  # an early waypoint
    flights += [(0, 430, 10, 36_000, 0), (35, 440, 10, 36_000, 0)]
    flights += [(90, 400, 4, 19_000, 2000), (300, 400, 4, 27_000, 0), (150, 380, 15, 31_000, -2400)]
    study = macr.analyse(meeting(-60, 100, flights), separations=9.26)
    plan, flight = study.plan(), replay(export(study, "bluesky")[0], 20, step_s=1)
    assert plan.turn_times.min() < 3 and plan.moved.sum() == 6
    planned = on_sphere(*to_geographic(study.scenario.projection, as_points(plan.positions(flight.minutes)))[::-1])
    feet = np.transpose([np.interp(flight.minutes, *profile.T) for profile in study.scenario.altitude])
    assert arc_km(flight.points - planned).max() < 0.45
    assert np.abs(flight.altitude_ft - feet).max() < 50
    assert least_km(flight) > 9.26 - TOLERANCE_KM


def test_a_change_of_speed_arrives_on_time():
    plan = eastbound([4, 0], at=5)
    flight = replay(scenario_file(plan, "", [])[0], 20, step_s=1)
    assert arc_km(flight.points[[300, 1200], 0] - flight.points[0, 0]) == pytest.approx([74, 280], abs=0.1)


def test_standing_slow_and_high_aircraft():
    start = np.array([[0, 0], [50, 0], [100, 0], [150, 0], [200, 0]])
    end = start + np.array([[0, 0], [0, 0], [0, 40], [0, 280], [0, 280]])
    feet = np.array([10_000, 30_000, 5000, 41_000, 45_000])
    scenario = make_scenario("odd", 20, list("ABCDE"), start, end, altitude=feet, types=["B744"] * 5)
    text, notes = export(macr.analyse(scenario), "bluesky")
    flight = replay(text, 20, step_s=2)
    assert arc_km(flight.points[-1] - flight.points[0])[:4] == pytest.approx([0, 0, 40, 280], abs=0.15)
    assert feet - flight.altitude_ft[-1] == pytest.approx([0, 400, 0, 0, 400], abs=1)
    assert notes[-1].endswith("will not follow the plan: B, E.")


def test_awkward_ids_fly_like_any_other():
    flight = replay(export(named(AWKWARD_IDS, AWKWARD_IDS), "bluesky")[0], 20, step_s=1)
    assert len(set(flight.callsigns)) == len(AWKWARD_IDS) and least_km(flight) > 9.26 - TOLERANCE_KM


def test_what_the_export_assumes_of_bluesky():
    with bluesky("CRE A,B744,0,0,0,FL300,250") as bs:
        assert np.degrees(bs.traf.ap.bankdef) == pytest.approx(25)
    assert type(bs.net).__module__ == "bluesky.network.detached"
    assert {name.upper() for name in bs.stack.cmdparser.Command.cmddict} - RESERVED == {"?"}
    known, kt, ft = bs.traf.perf.coeff, 1852 / 3600, 0.3048
    assert {*known.limits_fixwing, *known.limits_rotor} == set(ENVELOPES)
    for name, limits in known.limits_fixwing.items():
        theirs = [limits[key] for key in ("vminer", "vmaxer", "mmo", "hmax", "vsmax")]
        ratio = np.array(ENVELOPES[name]) * [kt, kt, 1, ft, ft / 60] / theirs
        assert 1 <= ratio[0] < 1.02 and (ratio[1:] <= 1).all() and (ratio[1:] > 0.99).all(), name
    for name, limits in known.limits_rotor.items():
        ours = ENVELOPES[name]
        assert ours.fastest_kt * kt <= limits["vmax"] and ours.ceiling_ft * ft <= limits["hmax"], name
        assert ours.rate_ft_min * ft / 60 <= limits["vsmax"], name


@pytest.mark.parametrize("command", ["NOSUCH A", "SPD NOBODY,300"])
def test_the_replay_notices_a_command_that_is_dropped(command):
    with pytest.raises(RuntimeError, match="did not take"):
        replay(straight_file(macr.load("circle-2")) + f"00:00:00.00>{command}\n", 0.1, step_s=1)
