"""The speed and turn limits, (3) and (4), as bounds on each waypoint's shift u = c - c̄."""

from dataclasses import dataclass

import numpy as np

from macr.geometry import as_points, direction
from macr.scenario import Scenario
from macr.units import Degrees, Floats, Indices

DISCS = 4
"""Rows 0..3 of an aircraft are discs (x, y, radius), rows 4 and 5 half-planes (x, y, b): (x, y)·u ≥ b."""


@dataclass(frozen=True, eq=False)
class FlightLimits:
    """Every limit is affine in the turn time: (n, 6, 3) rows `base + slope · t_c`."""

    base: Floats
    slope: Floats

    def at(self, turn_times: Floats) -> Floats:
        """(times, n, 6, 3)."""
        return self.base + self.slope * turn_times[:, None, None, None]

    def __getitem__(self, aircraft: Indices) -> "FlightLimits":
        return FlightLimits(self.base[aircraft], self.slope[aircraft])


def flight_limits(scenario: Scenario, speed_range: Floats, max_turn: Degrees) -> FlightLimits:
    """The top speed on each leg, the lens of the turn limit, and the slowest progress along the track."""
    horizon, velocity, speed = scenario.horizon, as_points(scenario.velocity), scenario.speed
    (slowest, fastest), heading, turn = speed_range.T, direction(velocity), np.radians(max_turn)
    trip, zero = velocity * horizon, np.zeros(len(scenario))
    aside, lens = 0.5j * trip / np.tan(turn), speed * horizon / (2 * np.sin(turn))
    spare = speed - slowest
    rows = [  # point and number at t_c = 0, then their change per minute
        (zero, zero, -velocity, fastest),
        (trip, fastest * horizon, -velocity, -fastest),
        (trip / 2 + aside, lens, -velocity, zero),
        (trip / 2 - aside, lens, -velocity, zero),
        (heading, zero, zero, -spare),
        (-heading, -spare * horizon, zero, spare),
    ]
    point, number, point_rate, number_rate = np.array(rows).transpose(1, 2, 0)
    return FlightLimits(
        np.stack([point.real, point.imag, number.real], axis=-1),
        np.stack([point_rate.real, point_rate.imag, number_rate.real], axis=-1),
    )


def furthest_shift(scenario: Scenario, speed_range: Floats) -> Floats:
    """(n,) km that no waypoint's shift can exceed, whatever the turn time and the turn limit.

    A leg's velocity differs from the straight one by u / t_c or u / (T - t_c), and the shorter leg lasts
    at most T / 2. With speed at most `fastest` and progress at least `slowest`, the difference is largest
    where both bind.
    """
    speed, (slowest, fastest) = scenario.speed, speed_range.T
    change = np.sqrt(np.maximum(fastest**2 + speed**2 - 2 * speed * slowest, 0))
    return np.where(scenario.fixed | (fastest <= speed), 0, change * scenario.horizon / 2)
