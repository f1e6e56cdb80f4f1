"""The probability that a plan loses the standard separation when aircraft do not fly it exactly.

Each aircraft flies both legs too fast or too slow by one normal error, and keeps one normal offset to the
side of its original track. Its path stays piecewise linear, so each draw's closest approach is exact.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from macr.conflicts import encounters_under, passes
from macr.geometry import Points, as_points, direction, least_distance, nearest_share
from macr.neighbours import Windows
from macr.plan import Plan
from macr.settings import Settings
from macr.units import KM_MIN_PER_KT, SLACK_KM, Floats, Indices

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


def count_losses(plans: Sequence[Plan], settings: Settings, draws: int, seed: int) -> Indices:
    """For each plan, in how many draws an avoidable pair comes inside the standard.

    An aircraft's errors depend only on the seed and its place in the scenario, so all plans share them.
    """
    scenario, losses = plans[0].scenario, np.zeros(len(plans), np.intp)
    speed_error = settings.speed_error_kt * KM_MIN_PER_KT
    widest = SIGMAS * np.sqrt(2) * np.hypot(speed_error * scenario.horizon, settings.cross_track_error_km)
    windows = encounters_under(plans, settings.standard, settings.standard + widest).windows

    @lru_cache(maxsize=256)
    def errors(block: int, aircraft: int) -> Floats:
        return np.random.default_rng([seed, block, aircraft]).standard_normal((2, BLOCK))

    for index, plan in enumerate(plans):
        segments = list(_segments(windows, plan, settings, settings.standard + widest))
        for block in range(-(-draws // BLOCK)):
            size = min(BLOCK, draws - block * BLOCK)
            losses[index] += size - _survivors(segments, errors, block, size, settings.standard - SLACK_KM)
    return losses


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


def _segments(windows: Windows, plan: Plan, settings: Settings, within: float) -> Iterator[Segment]:
    """The segments that the errors could bring inside the standard, nearest first."""
    (batch,) = passes(windows, [plan], within)
    i, j = windows.i[batch.window], windows.j[batch.window]
    effects = np.concatenate([_effects(plan, settings, i, batch.times), -_effects(plan, settings, j, batch.times)], -1)
    origin, step = batch.path[:-1], np.diff(batch.path, axis=0)
    distance = np.abs(origin + nearest_share(origin, step) * step)
    spread = np.linalg.norm(effects, axis=-1)
    could = distance < settings.standard + SIGMAS * np.maximum(spread[:-1], spread[1:])
    leg, entry = np.nonzero(could & (np.diff(batch.times, axis=0) > 0))
    for at in np.argsort(distance[leg, entry], kind="stable"):
        corners, row = slice(leg[at], leg[at] + 2), entry[at]
        yield Segment(int(i[row]), int(j[row]), batch.path[corners, row], effects[corners, row])


def _effects(plan: Plan, settings: Settings, aircraft: Indices, times: Floats) -> Points:
    """(times, aircraft, 2) where one deviation of speed, and one of offset, put each aircraft at each time."""
    first, second = direction(as_points(plan.leg_velocities)[aircraft]).T
    early = np.minimum(times, plan.turn_times[aircraft])
    ahead = settings.speed_error_kt * KM_MIN_PER_KT * (first * early + second * (times - early))
    velocity = as_points(plan.scenario.velocity)[aircraft]
    aside = np.broadcast_to(settings.cross_track_error_km * 1j * direction(velocity), ahead.shape)
    return np.stack([ahead, aside], axis=-1) * (velocity != 0)[:, None]


def wilson_interval(losses: Indices, draws: int) -> tuple[Floats, Floats]:
    """The 95% score interval of a share, which stays sound near 0 and 1."""
    z2 = 1.959963984540054**2
    centre = (losses + z2 / 2) / (draws + z2)
    half = np.sqrt(z2 * (losses * (draws - losses) / draws + z2 / 4)) / (draws + z2)
    return np.where(losses == 0, 0, centre - half), np.where(losses == draws, 1, centre + half)
