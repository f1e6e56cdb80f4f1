"""The pilot's criterion: how much of its speed range an aircraft could use without meeting another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Indices, Minutes
from macr.safety.encounters import Encounters
from macr.settings import Settings
from macr.traffic.geometry import direction, dot
from macr.traffic.obstacles import blocked_speeds
from macr.traffic.passes import neighbours, passes_of
from macr.traffic.paths import Paths
from macr.traffic.ragged import blocks, ranges, run_starts

BLOCK = 20_000
"""Elements in one array: small enough to stay in the processor's cache."""
NOISE_KM_MIN = 1e-4
"""Free speeds that sum to less are the sliver between two obstacles that a plan touches exactly."""


class Intruders(NamedTuple):
    """Windows in which, under one plan, another aircraft is inside the vertical minimum of the one that looks."""

    version: Indices
    own: Indices
    other: Indices
    first: Floats
    last: Floats


def flexibility(encounters: Encounters) -> Floats:
    """(plans, aircraft) the free speeds of each aircraft in an avoidable conflict, summed over its samples.

    Equation (7) is the least of each row.
    """
    judged, (paths, flown) = encounters.in_conflict, encounters.flights
    low, high = _samples_of(paths, encounters.settings.sample_times)
    total = (high - low)[flown[:, judged]] * _range(encounters, judged)
    for version, own, _, blocked in _blocked(encounters, intruders(encounters, judged)):
        np.subtract.at(total, (version, judged.searchsorted(own)), blocked)
    return np.maximum(total[1:], 0)


def free_speeds(encounters: Encounters, aircraft: int) -> Floats:
    """(plans, samples) km/min of free speed of one aircraft."""
    own, times, (paths, flown) = np.array([aircraft]), encounters.settings.sample_times, encounters.flights
    free = paths.exists(flown[:, own], times) * _range(encounters, own)
    for version, _, sample, blocked in _blocked(encounters, intruders(encounters, own)):
        free[version, sample] -= blocked
    return free[1:]


def intruders(encounters: Encounters, judged: Indices, reach: Floats | None = None) -> Intruders:
    """The intruders of the judged aircraft under each plan, by version and aircraft. Unavoidable pairs do not count."""
    flights, vertical, n = encounters.flights, encounters.settings.vertical, len(encounters.scenario)
    looks = np.zeros(n, bool)
    looks[judged] = True
    reach = _reach(encounters) if reach is None else reach
    i, j = neighbours(flights, reach, vertical, looks)
    if (lost := encounters.unavoidable).any():
        counts = ~np.isin(i * n + j, encounters.i[lost] * n + encounters.j[lost])
        i, j = i[counts], j[counts]
    passes = passes_of(flights, i, j, vertical, reach[i] + reach[j])
    rows, last = passes.windows()
    own, other = np.concatenate([passes.i[rows], passes.j[rows]]), np.concatenate([passes.j[rows], passes.i[rows]])
    rows, last = np.concatenate([rows, rows]), np.concatenate([last, last])
    kept = np.flatnonzero(looks[own] & (passes.version[rows] > 0))
    kept = kept[np.argsort(passes.version[rows[kept]] * n + own[kept], kind="stable")]
    return Intruders(passes.version[rows[kept]], own[kept], other[kept], passes.first[rows[kept]], last[kept])


def threat_span(first: Floats, last: Floats, now: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """The minutes from now between which each intruder counts. A pair on one level at the horizon stays so."""
    horizon = settings.horizon
    ahead = horizon - now if settings.look_ahead == "horizon" else _minutes_ahead(settings)
    return np.maximum(first - now, 0), np.minimum(np.where(last >= horizon, np.inf, last) - now, ahead)


def _minutes_ahead(settings: Settings) -> Minutes:
    return np.inf if settings.look_ahead == "unlimited" else float(settings.look_ahead)


def _range(encounters: Encounters, aircraft: Indices) -> Floats:
    assert encounters.scenario.speed_range is not None
    slowest, fastest = encounters.scenario.speed_range[aircraft].T
    return np.where(fastest - slowest < NOISE_KM_MIN, 0, fastest - slowest)


def _samples_of(paths: Paths, times: Floats) -> tuple[Indices, Indices]:
    """The range of samples at which each path exists."""
    return times.searchsorted(paths.entry), times.searchsorted(paths.exit, "right")


def _reach(encounters: Encounters) -> Floats:
    """How far from its path an aircraft can seem to get, when it holds the track of any leg at any allowed speed."""
    scenario, settings, (paths, flown) = encounters.scenario, encounters.settings, encounters.flights
    assert scenario.speed_range is not None
    if settings.look_ahead == "unlimited":
        return np.full(len(scenario), np.inf)
    (slowest, fastest), speed = scenario.speed_range[encounters.flights.aircraft].T, np.abs(paths.velocity)
    turning = np.hypot(*(paths.most(part) - paths.least(part) for part in (paths.velocity.real, paths.velocity.imag)))
    drift = turning + np.maximum(fastest - paths.least(speed), paths.most(speed) - slowest)
    minutes, beyond = paths.exit - paths.entry, np.zeros(len(paths))
    if settings.look_ahead != "horizon":
        ahead = _minutes_ahead(settings)
        minutes = np.minimum(minutes, ahead)
        beyond = (paths.exit >= settings.horizon) * np.maximum(fastest, paths.most(speed)) * ahead
    return settings.standard / 2 + (drift * minutes + beyond)[flown].max(axis=0)


def _blocked(encounters: Encounters, found: Intruders) -> Iterator[tuple[Indices, Indices, Indices, Floats]]:
    """In blocks, each version, aircraft and sample at which any speed is blocked, and the length of those speeds."""
    scenario, settings, (paths, flown) = encounters.scenario, encounters.settings, encounters.flights
    assert scenario.speed_range is not None
    if not len(found.own):
        return
    times, radius, n = settings.sample_times, settings.standard - 1e-8, len(scenario)
    low, high = _samples_of(paths, times)
    # An intruder counts from when both are in the air until the window ends.
    begin = np.maximum(low[flown[found.version, found.own]], low[flown[found.version, found.other]])
    end = times.searchsorted(found.last, "right")
    lookers = np.flatnonzero(run_starts(found.version, found.own))
    bounds = np.append(lookers, len(begin))
    for block in blocks(np.add.reduceat(end - begin, lookers), BLOCK):
        rows = slice(bounds[block.start], bounds[block.stop])
        # The state of each aircraft of this block at each of its samples.
        pairs = found.version[rows] * n + np.array([found.own[rows], found.other[rows]])
        present, place = np.unique(pairs, return_inverse=True)
        path = flown.ravel()[present]
        state_of, sample = ranges(low[path], high[path])
        leg = paths.leg_at(path[state_of], times[sample])
        position, velocity = paths.along(leg, times[sample])[0], paths.velocity[leg]
        slowest, fastest = scenario.speed_range[present % n].T[:, state_of]
        first_state = ((high - low)[path].cumsum() - high[path])[place.reshape(2, -1)]

        window, now = ranges(begin[rows], end[rows])
        own, other = first_state[0][window] + now, first_state[1][window] + now
        to_own_axes = direction(velocity).conj()[own]
        offset, intruder = (position[own] - position[other]) * to_own_axes, velocity[other] * to_own_axes
        # An intruder that is outside the standard, and that no allowed speed closes on, blocks nothing.
        least_opening = np.minimum(offset.real * slowest[own], offset.real * fastest[own])
        entry = np.flatnonzero((least_opening < dot(offset, intruder)) | (dot(offset, offset) < radius**2))
        window, own = window[entry], own[entry]
        span = threat_span(found.first[rows][window], found.last[rows][window], times[now[entry]], settings)
        slow, fast = blocked_speeds(offset[entry], intruder[entry], radius, *span)
        slow, fast = np.maximum(slow, slowest[own]), np.minimum(fast, fastest[own])

        some = np.flatnonzero(slow < fast)
        length = _union_lengths(own[some], slow[some], fast[some], len(sample))
        state = np.flatnonzero(length)
        version, aircraft = np.divmod(present[state_of[state]], n)
        whole, length = _range(encounters, aircraft), length[state]
        yield version, aircraft, sample[state], np.where(whole - length < NOISE_KM_MIN, whole, length)


def _union_lengths(owner: Indices, low: Floats, high: Floats, count: int) -> Floats:
    """The length of the union of each owner's intervals."""
    apart = owner * (high.max(initial=0) + 1)  # lays the owners' intervals side by side on one axis
    order = np.argsort(low + apart)
    owner, low, high = owner[order], (low + apart)[order], (high + apart)[order]
    covered = np.concatenate([[-np.inf], np.maximum.accumulate(high)[:-1]])
    return np.bincount(owner, np.maximum(high - np.maximum(low, covered), 0), count).astype(float)
