import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Proj

import macr
from macr.flying.instructions import instructions
from macr.plan import Plan
from macr.scenario import make_scenario
from tests.flying.traffic import WGS84, eastbound, several_levels


def test_a_dog_leg_in_closed_form():
    (order,) = instructions(eastbound([0, 20], at=5))
    out, back = math.degrees(math.atan2(20, 70)), math.degrees(math.atan2(20, 210))
    first, second = math.hypot(70, 20), math.hypot(210, 20)
    assert (order.turn, order.turn_back, order.latitude, order.longitude) == ("left", "right", None, None)
    assert (order.turn_deg, order.turn_back_deg) == pytest.approx((out, out + back))
    assert (order.track_1_deg, order.track_2_deg) == pytest.approx((90 - out, 90 + back))
    assert (order.speed_1_kt, order.speed_2_kt) == pytest.approx((first * 12 / 1.852, second * 4 / 1.852))
    assert (order.waypoint_min, order.x_km, order.y_km) == (5, 70, 20)
    assert order.extra_nm == pytest.approx((first + second - 280) / 1.852)


def test_a_change_of_speed_alone_is_no_turn():
    (order,) = instructions(eastbound([-5, 0]))
    assert (order.turn, order.turn_back, order.extra_nm) == ("none", "none", 0)
    assert (order.speed_1_kt, order.speed_2_kt) == pytest.approx((135 * 6 / 1.852, 145 * 6 / 1.852))


def test_only_aircraft_that_manoeuvre_are_instructed():
    assert instructions(Plan.straight(macr.load(several_levels(47, 8)))) == []
    assert "T7" not in macr.analyse(several_levels(47, 8), separations=9.26).instructions().index


@given(st.floats(0, 360), st.floats(-10, 10), st.floats(1, 20), st.sampled_from([-1, 1]), st.floats(2, 18))
def test_obeying_the_turns_leads_to_the_waypoint_and_the_end(track, along, across, side, at):
    ahead = 1j * np.exp(-1j * np.radians(track))
    end, shift = 280 * ahead, (along + 1j * across * side) * ahead
    scenario = make_scenario("one", 20, ["A"], [0, 0], [end.real, end.imag])
    (order,) = instructions(Plan.shifted(scenario, at, np.array([[shift.real, shift.imag]])))
    assert order.turn == ("left" if side > 0 else "right")
    place = 0
    for hand, turn, stated, kt, minutes, goal in (
        (
            order.turn,
            order.turn_deg,
            order.track_1_deg,
            order.speed_1_kt,
            at,
            complex(order.x_km, order.y_km),
        ),
        (order.turn_back, order.turn_back_deg, order.track_2_deg, order.speed_2_kt, 20 - at, end),
    ):
        ahead *= np.exp(1j * np.radians(turn if hand == "left" else -turn))
        place += ahead * kt * 1.852 / 60 * minutes
        assert abs(place - goal) < 1e-6
        assert abs(ahead - 1j * np.exp(-1j * np.radians(stated))) < 1e-9


@pytest.mark.parametrize("place", [(47, 8), (70, 20), (-35, 180), (85, -100)])
def test_geographic_instructions_are_true_tracks_along_geodesics(place):
    traffic = several_levels(*place).set_index("callsign", drop=False)
    study = macr.analyse(traffic.reset_index(drop=True), separations=9.26)
    sign = {"left": -1, "right": 1, "none": 0}
    assert len(study.instructions()) == 7
    for order in instructions(study.plan()):
        lon, lat, track, kt = traffic.loc[order.id, ["longitude", "latitude", "track", "groundspeed"]]
        first, second = order.speed_1_kt * order.waypoint_min, order.speed_2_kt * (20 - order.waypoint_min)
        *waypoint, back = WGS84.fwd(lon, lat, track + sign[order.turn] * order.turn_deg, first * 1852 / 60)
        onward = back + 180 + sign[order.turn_back] * order.turn_back_deg
        end = WGS84.fwd(*waypoint, onward, second * 1852 / 60)[:2]
        assert WGS84.inv(*waypoint, order.longitude, order.latitude)[2] < 0.1
        assert WGS84.inv(*end, *WGS84.fwd(lon, lat, track, kt * 1852 / 3)[:2])[2] < 0.1
        assert order.track_2_deg == pytest.approx(onward % 360)
        assert order.extra_nm == pytest.approx((first + second) / 60 - kt / 3, abs=1e-5)
        assert Proj(study.scenario.projection)(*waypoint) == pytest.approx((order.x_km, order.y_km), abs=1e-4)
