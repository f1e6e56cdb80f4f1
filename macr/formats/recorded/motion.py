"""What the recorded positions show: where a silent aircraft was, and whether a reported velocity is true."""

from dataclasses import replace

import numpy as np

from macr.common.units import KM_MIN_PER_KT, Floats, Indices, Mask
from macr.formats.geography import advance, course
from macr.formats.planar import FASTEST_KT
from macr.formats.recorded.reports import GAP_S, MAX_AGE_S, Reports, neighbours_with
from macr.traffic.ragged import run_starts

WITNESS_S = (10.0, 30.0, 60.0)
"""A velocity is compared with the way flown in these times, before and after it."""
LEAST_KM, TRACK_DEG, SPEED_SHARE = 0.3, 2.0, 0.05


def way(r: Reports, rows: Indices, others: Indices) -> tuple[Floats, Floats]:
    """The track and the speed at `rows` that lead to or from the other positions. NaN where they cannot tell."""
    track, km = course(r.latitude[rows], r.longitude[rows], r.latitude[others], r.longitude[others], r.layout.earth)
    minutes = (r.position_time[others] - r.position_time[rows]) / 60
    tells = (km > LEAST_KM) & (km < FASTEST_KT * KM_MIN_PER_KT * np.abs(minutes)) & ~r.ground[rows] & ~r.ground[others]
    minutes = np.where(tells, minutes, np.nan)
    return track + 90 * (1 - np.sign(minutes)), km / np.abs(minutes) / KM_MIN_PER_KT


def next_fix(r: Reports) -> Indices:
    """For each report in the air, the next one of its flight that has a new position in the air. Else -1."""
    new = np.roll((np.diff(r.position_time, prepend=0) > 0) & ~run_starts(r.flight), -1)
    before = neighbours_with(new, r.flight)[1]
    after = before + 1
    follows = (before >= 0) & (r.position_time[after] - r.position_time <= GAP_S) & ~r.ground & ~r.ground[after]
    return np.where(follows, after, -1)


def bridged(r: Reports, last: Indices, instant: float) -> tuple[Reports, Indices]:
    """Where one of the `last` reports before the instant is old and its flight goes on, move it to the instant.

    Also gives the rows that were moved.
    """
    after = next_fix(r)[last]
    silent = (after >= 0) & (instant - np.minimum(r.time, r.position_time)[last] > MAX_AGE_S)
    rows, after = last[silent], after[silent]
    if not len(rows):
        return r, rows
    since, fixed = r.time[rows], r.position_time[rows]
    track, km = course(r.latitude[rows], r.longitude[rows], r.latitude[after], r.longitude[after], r.layout.earth)
    share = (instant - fixed) / (r.position_time[after] - fixed)
    latitude, longitude, _ = advance(r.latitude[rows], r.longitude[rows], track, km * share, r.layout.earth)
    now = {"time": instant, "position_time": instant, "latitude": latitude, "longitude": longitude}
    for field in ("altitude", "speed", "track", "rate"):
        values = getattr(r, field)
        change = values[rows + 1] - values[rows]
        now[field] = values[rows] + (_turn(change) if field == "track" else change) * (
            (instant - since) / (r.time[rows + 1] - since)
        )
    columns = {field: getattr(r, field).copy() for field in now}
    for field, column in columns.items():
        column[rows] = now[field]
    return replace(r, **columns), rows


def velocities(r: Reports, rows: Indices) -> tuple[Floats, Floats, Mask]:
    """The tracks and speeds of some reports, and which were outvoted by the positions and the reports around them."""
    track, speed = r.track[rows], r.speed[rows]
    if r.layout.simulated:
        return track, speed, np.zeros(len(rows), bool)
    votes = [np.array([track, speed])]
    for side, farther in ((-1, np.minimum), (1, np.maximum)):
        nearer = rows
        for seconds in WITNESS_S:
            others = farther(r.later(side * seconds, rows), nearer + side).clip(r.ends[0][rows], r.ends[1][rows])
            said = [way(r, rows, others), *([(r.track[others], r.speed[others])] if nearer is rows else [])]
            votes += [np.where(others == nearer, np.nan, vote) for vote in said]
            nearer = others
    tracks, speeds = np.swapaxes(votes, 0, 1)
    turn, gain = _verdict(_turn(tracks - track), TRACK_DEG), _verdict(speeds - speed, SPEED_SHARE * speed)
    return track + turn, speed + gain, (turn != 0) | (gain != 0)


def _turn(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _verdict(errors: Floats, tolerance: Floats | float) -> Floats:
    """The median of each column where the votes agree on it, as they do not in a turn or in noise. Else 0."""
    middle = np.nanmedian(errors, axis=0)
    return np.where(np.abs(middle) > tolerance + 2 * np.nanmedian(np.abs(errors - middle), axis=0), middle, 0)
