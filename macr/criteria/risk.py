"""The probability that a plan loses the standard separation when aircraft do not fly it exactly.

Each aircraft flies too fast or too slow by one normal error from its entry on, and keeps one normal offset to
the side of its original track. Its path stays piecewise linear, so each draw's closest approach is exact.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from macr.common.units import KM_MIN_PER_KT, SLACK_KM, Floats, Indices
from macr.plan import Plan, versions
from macr.safety.encounters import Encounters, find_encounters
from macr.settings import Settings
from macr.traffic.geometry import Points, direction, least_distance
from macr.traffic.passes import Passes

DRAWS = 10_000
MOST_DRAWS = 10_000_000
BLOCK = 10_000
SIGMAS = 6.5
"""Pairs that would need a larger error to meet are skipped: each has a chance of about 1e-10 at most."""


class Segment(NamedTuple):
    """A straight piece of a pair's relative path: its two ends, and how each unit error moves them."""

    i: int
    j: int
    ends: Points
    """(2,)."""
    effects: Points
    """(2, 4) for the speed and offset of i, then those of j."""


def count_losses(plans: Sequence[Plan], settings: Settings, draws: int, seed: int, further: bool = False) -> Indices:
    """For each plan, in how many draws an avoidable pair comes inside the standard.

    With `further`, the pairs that the plan leaves in conflict even with no error do not count.
    An aircraft's errors depend only on the seed and its place in the scenario, so all plans share them.
    """
    scenario, losses = plans[0].scenario, np.zeros(len(plans), np.intp)
    drift = settings.speed_error_kt * KM_MIN_PER_KT * _longest_flight(plans)
    widest = SIGMAS * np.sqrt(2) * np.hypot(drift, settings.cross_track_error_km)
    encounters = find_encounters(scenario, settings, plans, settings.standard + widest)

    @lru_cache(maxsize=256)
    def errors(block: int, aircraft: int) -> Floats:
        return np.random.default_rng([seed, block, aircraft]).standard_normal((2, BLOCK))

    for index, segments in enumerate(_segments(encounters, further)):
        for block in range(-(-draws // BLOCK)):
            size = min(BLOCK, draws - block * BLOCK)
            losses[index] += size - _survivors(segments, errors, block, size, settings.standard - SLACK_KM)
    return losses


def _longest_flight(plans: Sequence[Plan]) -> float:
    paths = versions(plans[0].scenario, plans).paths
    return float((paths.exit - paths.entry).max())


def _survivors(
    segments: list[Segment], errors: Callable[[int, int], Floats], block: int, size: int, radius: float
) -> int:
    alive = np.arange(size)
    for i, j, ends, effects in segments:
        drawn = np.vstack([errors(block, i).take(alive, axis=1), errors(block, j).take(alive, axis=1)])
        path = ends[:, None] + (drawn.T @ effects.T.copy().view(float)).view(complex).T
        alive = alive[least_distance(path) >= radius]
        if not len(alive):
            break
    return len(alive)


def _segments(encounters: Encounters, further: bool) -> Iterator[list[Segment]]:
    """For each plan, the segments that the errors could bring inside the standard, nearest first."""
    paths = encounters.flights.paths
    heading = direction(paths.velocity) * (paths.velocity != 0)
    gained = np.append(0, (heading[:-1] * np.diff(paths.time)).cumsum())
    gained -= gained[paths.bounds[paths.owner]]
    for version in range(1, len(encounters.distance)):
        ignored = encounters.unavoidable | (further & encounters.inside(encounters.distance[version]))
        passes = encounters.passes[~ignored[encounters.pair_of] & (encounters.passes.version == version)]
        own, other = (_effects(encounters, passes, aircraft, heading, gained) for aircraft in (passes.i, passes.j))
        effects, ends = np.concatenate([own, -other], axis=-1), np.array([passes.origin, passes.origin + passes.step])
        could = passes.distance < encounters.settings.standard + SIGMAS * np.linalg.norm(effects, axis=-1).max(axis=0)
        rows = np.flatnonzero(could)[np.argsort(passes.distance[could], kind="stable")]
        yield [Segment(int(passes.i[row]), int(passes.j[row]), ends[:, row], effects[:, row]) for row in rows]


def _effects(encounters: Encounters, passes: Passes, aircraft: Indices, heading: Points, gained: Points) -> Points:
    """(2 ends, passes, 2) where one deviation of speed, and one of offset, put these aircraft.

    By each row of the paths, an aircraft that flies 1 km/min too fast has `gained` so much.
    """
    settings, (paths, flown) = encounters.settings, encounters.flights
    times, middle = np.array([passes.first, passes.last]), (passes.first + passes.last) / 2
    leg = paths.leg_at(flown[passes.version, aircraft], middle)
    ahead = settings.speed_error_kt * KM_MIN_PER_KT * (gained[leg] + heading[leg] * (times - paths.time[leg]))
    aside = settings.cross_track_error_km * 1j * heading[paths.leg_at(aircraft, middle)]
    return np.stack(np.broadcast_arrays(ahead, aside), axis=-1)


def wilson_interval(losses: Indices, draws: int) -> tuple[Floats, Floats]:
    """The 95% score interval of a share, which stays sound near 0 and 1."""
    z2 = 1.959963984540054**2
    centre = (losses + z2 / 2) / (draws + z2)
    half = np.sqrt(z2 * (losses * (draws - losses) / draws + z2 / 4)) / (draws + z2)
    return np.where(losses == 0, 0, centre - half), np.where(losses == draws, 1, centre + half)
