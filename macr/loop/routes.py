"""What each aircraft is cleared to fly, and when it will be where in a given wind.

An aircraft holds a track over the ground and a true airspeed along it, so wind makes it early or late. Climbs and
descents keep their times. A track is kept as the path that it would be in still air, whose time measures progress.
"""

from collections.abc import Mapping

import numpy as np

from macr.common.units import Floats, Indices, Km, Mask, Minutes
from macr.scenario import Scenario
from macr.traffic.geometry import Points, direction, dot
from macr.traffic.paths import Paths

INSTANT: Minutes = 1e-6
LEAST_HEADWAY = 0.05
"""The share of its airspeed that an aircraft is taken to make good in any wind."""


def ground_velocity(course: Points, wind: Points | complex) -> Points:
    """By the wind triangle, for vectors that point along the track and are as long as the airspeed."""
    along, airspeed = direction(course), np.abs(course)
    local = wind * along.conj()
    speed = local.real + np.sqrt(np.maximum(airspeed**2 - local.imag**2, 0))
    return along * np.maximum(speed, LEAST_HEADWAY * airspeed)


def drifted(rows: Floats, shift: Points) -> Floats:
    return rows + np.column_stack([0 * shift.real, shift.real, shift.imag, 0 * shift.real])


class Routes:
    """They start as the scenario's paths, whose speeds are those in still air."""

    def __init__(self, scenario: Scenario, standard: Km) -> None:
        self._filed, self._standard = scenario.paths, standard
        self.tracks = self._filed.only(self._filed.corners(self._filed.velocity))
        self.profiles = self._filed.only(self._filed.corners(self._filed.climb))
        self.progress = self._filed.entry
        """How far each aircraft has come, in the time of its track."""

    def abeam(self, aircraft: Indices, point: Points) -> Floats:
        """The progress of aircraft at these points, on the legs that they are flying."""
        tracks = self.tracks
        leg = tracks.leg_at(aircraft, self.progress[aircraft])
        return tracks.time[leg] + dot(tracks.velocity[leg], point - tracks.point[leg]) / abs(tracks.velocity[leg]) ** 2

    def feet(self, aircraft: Indices, time: Floats | Minutes) -> Floats:
        return self.profiles.at(aircraft, np.minimum(time, self.profiles.exit[aircraft]))[1]

    def leaves_off_route(self, aircraft: Indices, point: Points, time: Floats | Minutes) -> Mask:
        """Ending here and now would be early and far from the end point. That clears nothing, so they fly on."""
        last = self._filed.bounds[aircraft + 1] - 1
        return (time < self._filed.time[last]) & (np.abs(point - self._filed.point[last]) > 0.4 * self._standard)

    def ahead(self, aircraft: int, time: Minutes, progress: float, wind: Points | complex) -> Floats:
        """The path from a progress at a time on, in one wind or in one for each row of the tracks."""
        tracks, profile, own = self.tracks, self.profiles[aircraft], np.array(aircraft)
        first = tracks.leg_at(own, np.array(progress + INSTANT))
        legs = np.arange(first, tracks.bounds[aircraft + 1])
        points = np.append(tracks.along(first, np.array(progress))[0], tracks.point[legs[1:]])
        velocity = ground_velocity(tracks.velocity[legs], wind if np.isscalar(wind) else wind[legs])  # type: ignore[index]
        times = time + np.append(0, np.cumsum(np.abs(np.diff(points)) / np.abs(velocity[:-1])))
        until = max(times[-1], time + 1 / 60)
        if self.leaves_off_route(own, points[-1], until):
            until = self._filed.exit[aircraft]
        if until > times[-1] + INSTANT:
            times, points = np.append(times, until), np.append(points, points[-1] + velocity[-1] * (until - times[-1]))
        when = np.union1d(times, profile[:, 0].clip(time, times[-1]))
        when = when[np.diff(when, append=np.inf) > INSTANT / 10]
        place = np.interp(when, times, points)
        return np.column_stack([when, place.real, place.imag, np.interp(when, profile[:, 0], profile[:, 3])])

    def clear(self, new: Mapping[int, Floats], wind: complex) -> None:
        """Clear aircraft to fly these paths, at the airspeeds that keep their times in this wind."""
        paths = Paths.of(list(new.values()))
        tracks, profiles = paths.only(paths.corners(paths.velocity)), paths.only(paths.corners(paths.climb))
        rows = tracks.rows.copy()
        minutes = np.abs(np.diff(tracks.point)) / np.abs(tracks.velocity[:-1] - wind).clip(1e-3)
        for low, high in zip(tracks.bounds[:-1], tracks.bounds[1:], strict=True):
            rows[low + 1 : high, 0] = rows[low, 0] + minutes[low : high - 1].cumsum()
        order = np.arange(len(self.tracks))
        order[list(new)] = len(order) + np.arange(len(new))
        self.tracks = self.tracks.followed_by(Paths(rows, tracks.bounds)).take(order)
        self.profiles = self.profiles.followed_by(profiles).take(order)
        self.progress[list(new)] = tracks.entry
