"""From recorded reports to the traffic at one instant: who is there, where, and bound for which level."""

import numpy as np

from macr.common.limits import MAX_ALTITUDE_ROWS
from macr.common.units import KM_MIN_PER_KT, Floats, Indices, Mask
from macr.errors import InputError
from macr.formats.flights import Flights, place, profile_of
from macr.formats.geography import advance
from macr.formats.options import Options
from macr.formats.recorded import levels
from macr.formats.recorded.reports import MAX_AGE_S, MUCH, ON_LEVEL_FT, Reports, neighbours_with
from macr.formats.simplify import needed
from macr.formats.tables.table import listed
from macr.formats.times import describe
from macr.scenario import DEFAULT_HORIZON, Scenario

LEVEL_OFF_MIN = 5.0
PASSING_FT_MIN = 1000.0
"""An aircraft that leaves its selected altitude faster than this is not holding it."""
PROFILE_FT = 100.0


def snapshot(heard: Reports, r: Reports, options: Options, notes: list[str], cautions: list[str]) -> Scenario:
    """Each aircraft's latest usable report, advanced to the instant that is asked for or to the busiest."""
    if options.at is not None:
        instant = heard.instant(options.at)
        notes.append(f"Read at {describe(instant)}, among reports {heard.span}.")
    else:
        instant = _busiest(r, r.in_crop(options))
        if np.ptp(heard.time):
            notes.append(f"The reports run {heard.span}. Read at {describe(instant)}, with the most aircraft (--at).")
    rows = _latest(r, instant)
    grounded = rows[r.ground[rows]]
    rows = rows[~r.ground[rows] & (np.abs(instant - r.position_time[rows]) <= MAX_AGE_S)]

    recent = heard.take((heard.time <= instant) & (heard.time >= instant - MAX_AGE_S))
    lost = recent.missing(np.append(r.aircraft[rows], r.aircraft[grounded]), options)
    reasons = [f"{len(grounded):,} on the ground"] if len(grounded) else []
    if lost:
        reasons.append(f"{len(lost):,} with no whole report or no new position in {MAX_AGE_S:g} s ({listed(lost)})")
    if not len(rows):
        cause = "; ".join(reasons) or f"there is no report in the {MAX_AGE_S:g} s before it"
        raise InputError(f"{r.name}: no aircraft can be read at {describe(instant)} (--at): {cause}")
    notes += [f"Aircraft left out: {'; '.join(reasons)}."] if reasons else []
    if len(lost) > MUCH * (wanted := len(lost) + r.in_crop(options)[rows].sum()):
        cautions.append(f"Left out with no usable report: {len(lost):,} of {wanted:,} aircraft ({listed(lost, 3)}).")

    km_min = r.speed[rows] * KM_MIN_PER_KT
    flown = km_min * (instant - r.position_time[rows]) / 60
    latitude, longitude, track = advance(r.latitude[rows], r.longitude[rows], r.track[rows], flown, r.layout.earth)
    profile, guessed = _profiles(r, rows, instant, options, notes, cautions)
    flights = Flights(
        name=r.name,
        ids=r.ids(rows),
        types=r.types(rows),
        latitude=latitude,
        longitude=longitude,
        track=track,
        speed=km_min,
        profile=profile,
        fixed=np.zeros(len(rows), bool),
        guessed=guessed,
        notes=tuple(notes),
        cautions=tuple(cautions),
        region=options.region,
        floor=r.floor(options),
        floor_is_default=options.min_altitude is None,
        earth=r.layout.earth,
        rest=r.scenario_fields(instant),
    )
    return place(flights, options.horizon or DEFAULT_HORIZON)


def _busiest(r: Reports, wanted: Mask) -> float:
    """The first report time with the most wanted aircraft, or with the most in the air if none is ever wanted."""
    superseded = np.where(np.diff(r.aircraft, append=-1) == 0, np.roll(r.time, -1), np.inf)
    end = np.minimum(superseded, np.nextafter(np.minimum(r.time, r.position_time) + MAX_AGE_S, np.inf))
    counts, times = (wanted if wanted.any() else ~r.ground) & (r.time < end), np.unique(r.time)
    begun, ended = (np.searchsorted(np.sort(edge[counts]), times, "right") for edge in (r.time, end))
    return float(times[(begun - ended).argmax()])


def _latest(r: Reports, instant: float) -> Indices:
    """Each aircraft's last report if it is recent, in the order of the source."""
    rows = np.flatnonzero((r.time <= instant) & (r.time >= instant - MAX_AGE_S))
    rows = rows[np.diff(r.aircraft[rows], append=-1) != 0]
    return rows[r.row[rows].argsort()]


def _profiles(
    r: Reports, rows: Indices, instant: float, options: Options, notes: list[str], cautions: list[str]
) -> tuple[Floats, Mask]:
    """The altitudes from the instant on, and which level-offs are guesses.

    A climb or descent ends where the recording shows it, else at the selected altitude, else after `--level-off`.
    """
    near, level_off = levels.slack(r) * ON_LEVEL_FT, options.level_off
    level_off = LEVEL_OFF_MIN if level_off is None else level_off
    tracks = np.isin(r.flight, r.flight[rows]) & (r.time >= instant - MAX_AGE_S)
    r, rows = r.take(tracks), (tracks.cumsum() - 1)[rows]
    held = levels.held_levels(r)
    airborne = neighbours_with(np.roll(r.ground, -1) | (r.ends[1] == np.arange(len(r))), r.flight)[1][rows]
    stop = neighbours_with(~np.isnan(held), r.flight)[1][rows]
    recorded = (stop >= 0) & (stop <= airborne)
    stop = np.where(recorded, stop, airborne)

    # Past the last report that is followed, the aircraft goes on at that report's rate.
    feet, selected = np.where(recorded, held[stop], r.altitude[stop]), levels.nearest_level(r, r.selected[stop])
    rate = np.where(~recorded & (np.abs(r.rate[stop]) >= levels.slack(r) * levels.LEVEL_FT_MIN), r.rate[stop], 0)
    ahead = (rate != 0) & ((selected - feet) * rate >= 0)
    holds = (np.abs(selected - feet) <= near) & (ahead | (np.abs(rate) <= PASSING_FT_MIN))
    feet = np.where(holds, selected, np.where((rate == 0) & ~recorded, levels.nearest_level(r, feet), feet))
    rate, since = np.where(holds, 0, rate), (r.time[stop] - instant) / 60
    guessed = (rate != 0) & ~ahead
    goal = np.where(ahead, selected, feet + rate * np.maximum(level_off - since, 0))
    lasts = (np.maximum(goal, np.minimum(feet, 0)) - feet) / np.where(rate == 0, np.inf, rate)

    knots, followed = [], (stop > rows) & ((np.abs(r.altitude[rows] - feet) > near) | (since > 1))
    for i, (row, last) in enumerate(zip(rows.tolist(), stop.tolist(), strict=True)):
        times, heights = [since[i], since[i] + lasts[i]], [feet[i], feet[i] + rate[i] * lasts[i]]
        if followed[i]:
            times, heights = [*(r.time[row:last] - instant) / 60, *times], [*r.altitude[row:last], *heights]
        knots.append(_from_now(np.array(times), np.array(heights)))
    if count := np.isnan(r.rate[stop][~recorded]).sum():
        said = cautions if count > len(rows) / 2 else notes
        said.append(f"Taken as level for want of a vertical rate: {count:,} aircraft.")
    if count := (followed & recorded).sum():
        notes.append(f"Climbing or descending as recorded, up to their next level: {count:,} aircraft.")
    if guessed.any():
        notes.append(
            f"Climbing or descending to a level that the source does not give: {guessed.sum():,} aircraft. "
            f"They level off after {level_off:g} min (--level-off)."
        )
    return profile_of(knots), guessed


def _from_now(minutes: Floats, feet: Floats) -> Floats:
    """Few rows of minutes and feet, from minute 0 on."""
    if (feet == feet[0]).all():
        return np.array([[0, feet[0]]])
    times = np.unique(np.append(0, minutes.clip(0)))
    rows, tolerance = np.column_stack([times, np.interp(times, minutes, feet)]), PROFILE_FT
    kept = ends = np.isin(times, times[[0, -1]])
    while len(rows) > 2 and (kept := needed(times, rows[:, 1:] / tolerance, ends)).sum() >= MAX_ALTITUDE_ROWS:
        tolerance *= 2
    return rows[kept]
