"""The speed and turn limits, (3) and (4), as bounds on each waypoint's shift u = c - c̄."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macr.common.units import Degrees, Floats, Indices, Minutes
from macr.scenario import Scenario
from macr.traffic.geometry import as_points, direction

DISCS = 4
"""Rows 0..3 of an aircraft are discs (x, y, radius), rows 4 and 5 half-planes (x, y, b): (x, y)·u ≥ b."""


@dataclass(frozen=True, eq=False)
class FlightLimits:
    """Every limit is affine in the turn time: (n, 6, 3) rows `base + slope · t_c`."""

    base: Floats
    slope: Floats
    speeds: Floats
    """(n, 3) the straight velocity and the slowest speed."""
    spare: Floats
    """(n,) the top speed squared, less the straight speed squared.

    The two legs' squared speeds average to v² + |u|² / (t_c (T - t_c)), so |u|² is at most this times t_c (T - t_c).
    """

    def at(self, turn_time: Minutes) -> Floats:
        return np.ascontiguousarray(self.base + self.slope * turn_time)

    @cached_property
    def pace(self) -> float:
        """1, or the least top speed in km/min if that is less: short legs need tighter tolerances."""
        return min(1.0, float(self.slope[:, 0, 2].min()))

    def __getitem__(self, aircraft: Indices) -> "FlightLimits":
        return FlightLimits(self.base[aircraft], self.slope[aircraft], self.speeds[aircraft], self.spare[aircraft])


def flight_limits(scenario: Scenario, speed_range: Floats, max_turn: Degrees) -> FlightLimits:
    """The top speed on each leg, the lens of the turn limit, and the slowest progress along the track."""
    horizon, velocity, speed = scenario.horizon, as_points(scenario.velocity), scenario.speed
    (slowest, fastest), heading, turn = speed_range.T, direction(velocity), np.radians(max_turn)
    trip, zero = velocity * horizon, np.zeros(len(scenario))
    aside, lens = 0.5j * trip / np.tan(turn), speed * horizon / (2 * np.sin(turn))
    slack = speed - slowest
    rows = [  # point and number at t_c = 0, then their change per minute
        (zero, zero, -velocity, fastest),
        (trip, fastest * horizon, -velocity, -fastest),
        (trip / 2 + aside, lens, -velocity, zero),
        (trip / 2 - aside, lens, -velocity, zero),
        (heading, zero, zero, -slack),
        (-heading, -slack * horizon, zero, slack),
    ]
    table = np.array(rows).transpose(1, 2, 0)
    base, slope = limits = np.empty((2, len(scenario), len(rows), 3))
    limits[..., 0], limits[..., 1], limits[..., 2] = table[::2].real, table[::2].imag, table[1::2].real
    return FlightLimits(
        base, slope, np.column_stack([scenario.velocity, slowest]), np.maximum(fastest**2 - speed**2, 0)
    )
