"""The pilot's criterion: how much of its speed range an aircraft could use without meeting another."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from macr.conflicts import Encounters, find_encounters
from macr.geometry import TINY, Points, as_points, direction, dot, hat
from macr.neighbours import Windows
from macr.plan import Plan
from macr.scenario import Scenario
from macr.settings import Settings
from macr.units import Floats, Indices, Km, Mask, Minutes

BLOCK = 20_000
"""Elements in one array: small enough to stay in the processor's cache."""
INSTANT = 1e-7
"""Minutes that stand for "now", where the formulas divide by time."""
NOISE_KM_MIN = 1e-4
"""Free speeds that sum to less are the sliver between two obstacles that a plan touches exactly."""


def flexibility(encounters: Encounters, plans: Sequence[Plan], settings: Settings) -> Floats:
    """Equation (7) for each plan: the least, over the aircraft in an avoidable conflict, of the free speeds."""
    least = np.full(len(plans), np.inf)
    for batch, free in _in_blocks(encounters, plans, settings):
        least[batch] = np.minimum(least[batch], free.sum(axis=1).min(axis=1))
    return least


def free_speeds(encounters: Encounters, plan: Plan, settings: Settings) -> Floats:
    """(samples, aircraft) km/min of free speed, for the aircraft of `encounters.in_conflict`."""
    return np.hstack([free[0] for _, free in _in_blocks(encounters, [plan], settings)])


def _in_blocks(encounters: Encounters, plans: Sequence[Plan], settings: Settings) -> Iterator[tuple[slice, Floats]]:
    """The free speeds of some plans and some aircraft at a time, so that memory stays bounded."""
    judged = encounters.in_conflict
    windows = intruders(encounters.scenario, settings.standard, _reach(plans, settings), judged)
    samples, begin = len(settings.sample_times), 0
    while begin < len(windows):
        last = windows.i[min(begin + max(BLOCK // samples, 1), len(windows)) - 1]
        rows = slice(begin, int(np.searchsorted(windows.i, last, "right")))
        size = max(1, BLOCK // (samples * (rows.stop - begin)))
        for k in range(0, len(plans), size):
            yield slice(k, k + size), _free_speeds(windows[rows], plans[k : k + size], settings)
        begin = rows.stop


def intruders(scenario: Scenario, standard: Km, reach: Floats, judged: Mask) -> Windows:
    """The avoidable windows of the judged aircraft, sorted, with i the aircraft that looks and j the intruder."""
    w = find_encounters(scenario, standard, reach, judged).windows
    mirrored = Windows(w.j, w.i, w.first, w.last, -w.offset, -w.rate, w.distance, w.time)
    both = Windows(*map(np.concatenate, zip(vars(w).values(), vars(mirrored).values(), strict=True)))
    keep = np.flatnonzero(judged[both.i])
    return both[keep[np.argsort(both.i[keep], kind="stable")]]


def threat_span(windows: Windows, now: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """The minutes from now between which each intruder counts. A pair on one level at the horizon stays so."""
    horizon = settings.horizon
    ahead = horizon - now if settings.look_ahead == "horizon" else _minutes_ahead(settings)
    latest = np.minimum(np.where(windows.last >= horizon, np.inf, windows.last) - now, ahead)
    return np.maximum(windows.first - now, 0), latest


def _minutes_ahead(settings: Settings) -> Minutes:
    return np.inf if settings.look_ahead == "unlimited" else float(settings.look_ahead)


def _reach(plans: Sequence[Plan], settings: Settings) -> Floats:
    """How far from its straight path an aircraft can seem to be, when a leg is held at any allowed speed."""
    scenario = plans[0].scenario
    assert scenario.speed_range is not None
    if settings.look_ahead == "unlimited":
        return np.full(len(scenario), np.inf)
    beyond = 0.0 if settings.look_ahead == "horizon" else _minutes_ahead(settings)
    drift = np.max([np.hypot(*plan.shift.T) / plan.turn_times for plan in plans], axis=0)
    slowest, fastest = scenario.speed_range.T
    return settings.standard / 2 + (drift + fastest - slowest) * scenario.horizon + fastest * beyond


def _free_speeds(windows: Windows, plans: Sequence[Plan], settings: Settings) -> Floats:
    """(plans, samples, aircraft) the total length of the free speeds of each distinct windows.i."""
    scenario, now = plans[0].scenario, settings.sample_times[:, None]
    assert scenario.speed_range is not None
    horizon = scenario.horizon
    present, index = np.unique(np.concatenate([windows.i, windows.j]), return_inverse=True)
    own, other = index.reshape(2, -1)
    shift = as_points(np.array([plan.shift[present] for plan in plans]))[:, None]
    turn_time = np.array([plan.turn_times[present] for plan in plans])[:, None]
    straight = as_points(scenario.velocity)[present]
    position = as_points(scenario.start)[present] + straight * now + shift * hat(now, turn_time, horizon)
    velocity = straight + shift / np.where(now < turn_time, turn_time, turn_time - horizon)

    to_own_axes = direction(velocity).conj().take(own, axis=2)
    offset = (position.take(own, axis=2) - position.take(other, axis=2)) * to_own_axes
    intruder = velocity.take(other, axis=2) * to_own_axes
    judged, group = np.unique(windows.i, return_inverse=True)
    slowest, fastest = scenario.speed_range[judged].T
    radius = settings.standard - 1e-8

    # An intruder that is outside the standard, and that no allowed speed closes on, blocks nothing.
    least_opening = np.minimum(offset.real * slowest[group], offset.real * fastest[group])
    matters = (least_opening < dot(offset, intruder)) | (dot(offset, offset) < radius**2)
    entry = np.flatnonzero(matters)
    instant, row = np.divmod(entry, len(windows))
    span = (edge.take(entry % edge.size) for edge in threat_span(windows, now, settings))
    low, high = blocked_speeds(offset.take(entry), intruder.take(entry), radius, *span)
    low, high = np.maximum(low, slowest[group[row]]), np.minimum(high, fastest[group[row]])
    blocks, shape = np.flatnonzero(low < high), (len(plans), len(now), len(judged))
    owner = instant[blocks] * len(judged) + group[row[blocks]]
    free = fastest - slowest - _union_lengths(owner, low[blocks], high[blocks], math.prod(shape)).reshape(shape)
    return np.where(free < NOISE_KM_MIN, 0, free)


def blocked_speeds(
    position: Points, intruder: Points, radius: Km, soonest: Floats, latest: Floats
) -> tuple[Floats, Floats]:
    """The interval of speeds s along +x with |position + τ·(s - intruder)| < radius for a τ in soonest..latest.

    `position` is the aircraft's, seen from the intruder, and `intruder` is that one's velocity. The interval
    is empty where low ≥ high. At one τ the blocked speeds are the chord of a disc. The discs sweep a convex
    cone, so the ends of the union lie on the first disc, on the last, or on one of the cone's two flanks.
    """
    x, y, along, across = position.real, position.imag, intruder.real, intruder.imag
    low, high = np.full(x.shape, np.inf), np.full(x.shape, -np.inf)
    fast, slow = 1 / np.maximum(soonest, INSTANT), 1 / np.maximum(latest, INSTANT)
    with np.errstate(invalid="ignore", divide="ignore"):  # what does not exist is NaN, which fmin skips
        for rate in (fast, slow):
            middle, half = along - rate * x, np.sqrt((rate * radius) ** 2 - (rate * y - across) ** 2)
            low, high = np.fmin(low, middle - half), np.fmax(high, middle + half)
        squared = x * x + y * y
        tangent = np.sqrt(squared - radius**2)
        for side in (radius, -radius):
            # The relative velocity runs along the tangent, (flank_x, flank_y), and touches after 1 / rate.
            flank_x, flank_y = side * y - tangent * x, -side * x - tangent * y
            scale = -across / (flank_y + TINY)
            rate = scale * squared / tangent
            speed = np.where((rate >= slow) & (rate <= fast), along + scale * flank_x, np.nan)
            low, high = np.fmin(low, speed), np.fmax(high, speed)
    return np.where(soonest <= latest, low, np.inf), high


def _union_lengths(owner: Indices, low: Floats, high: Floats, count: int) -> Floats:
    """The length of the union of each owner's intervals."""
    apart = owner * (high.max(initial=0) + 1)  # lays the owners' intervals side by side on one axis
    order = np.argsort(low + apart)
    owner, low, high = owner[order], (low + apart)[order], (high + apart)[order]
    covered = np.concatenate([[-np.inf], np.maximum.accumulate(high)[:-1]])
    return np.bincount(owner, np.maximum(high - np.maximum(low, covered), 0), count).astype(float)
