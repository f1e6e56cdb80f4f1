"""A plan: one waypoint for each aircraft, reached and left in straight legs at constant speed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from macr.geometry import as_points, hat
from macr.scenario import Scenario
from macr.units import Floats, Mask


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Aircraft i is at `waypoints[i]` at `turn_times[i]`. One that does not manoeuvre has it on its path."""

    scenario: Scenario
    turn_times: Floats
    """(n,) minutes."""
    waypoints: Floats
    """(n, 2) km."""

    @classmethod
    def shifted(cls, scenario: Scenario, turn_times: ArrayLike, shift: Floats) -> "Plan":
        """The plan whose waypoints lie `shift` from the straight paths. It is not verified."""
        times = np.where(shift.any(axis=1), turn_times, scenario.horizon / 2)
        return cls(scenario, times, _on_path(scenario, times) + shift)

    @classmethod
    def straight(cls, scenario: Scenario) -> "Plan":
        """Nobody manoeuvres."""
        return cls.shifted(scenario, scenario.horizon / 2, np.zeros((len(scenario), 2)))

    @cached_property
    def shift(self) -> Floats:
        """(n, 2) from where straight flight would be at the turn time to the waypoint: c - c̄."""
        return self.waypoints - _on_path(self.scenario, self.turn_times)

    @property
    def moved(self) -> Mask:
        """(n,) true for the aircraft that manoeuvre."""
        return self.shift[:, 0].astype(bool) | self.shift[:, 1].astype(bool)

    @property
    def leg_velocities(self) -> Floats:
        """(n, 2 legs, 2) km/min."""
        minutes = np.column_stack([self.turn_times, self.turn_times - self.scenario.horizon])
        return self.scenario.velocity[:, None] + self.shift[:, None] / minutes[..., None]

    @property
    def turns(self) -> Floats:
        """(n,) degrees turned at the waypoint; left is positive."""
        first, second = as_points(self.leg_velocities).T
        return np.angle(second * first.conj(), deg=True)

    def positions(self, times: ArrayLike) -> Floats:
        """(..., n, 2) km at a time or an array of times."""
        when = np.asarray(times, float)[..., None]
        share = hat(when, self.turn_times, self.scenario.horizon)
        return self.scenario.start + self.scenario.velocity * when[..., None] + self.shift * share[..., None]

    def velocities(self, times: ArrayLike) -> Floats:
        """(..., n, 2) km/min. At its turn time an aircraft is on its second leg."""
        turned = np.asarray(times, float)[..., None] >= self.turn_times
        legs = self.leg_velocities
        return np.where(turned[..., None], legs[:, 1], legs[:, 0])

    def __repr__(self) -> str:
        return f"Plan({self.moved.sum()} of {len(self.scenario)} aircraft manoeuvre)"


def _on_path(scenario: Scenario, times: Floats) -> Floats:
    return scenario.start + scenario.velocity * times[:, None]
