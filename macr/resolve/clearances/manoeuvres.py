"""One clearance and its resumption, flown: the path that follows from leaving a route for a while.

A heading or a speed changes only the track over the ground, and a level only the profile. So a flight is kept as those
two lists of corners. Both are short, so this is plain Python.
"""

import cmath
import math
from bisect import bisect_right
from itertools import accumulate, pairwise, takewhile
from typing import Any, NamedTuple, TypeVar

from macr.common.units import Minutes
from macr.traffic.performance import ACCELERATION, CHORD_DEG, CLIMB_FT_MIN, SPEED_STEP, turn_rate

Value = TypeVar("Value", bound=complex)
Track = list[tuple[Minutes, complex]]
Profile = list[tuple[Minutes, float]]
INSTANT = 1e-4
"""Corners closer in time than this count as one."""
SHARPEST_RETURN = math.radians(100)
FURTHEST_KM = 1e4


class Flown(NamedTuple):
    corners: list
    """The new track or profile."""
    resumes: Minutes | None
    """When the aircraft is told to resume; None if it leaves before that."""
    rejoins: Minutes
    """When the old flight passes the place at which this one is back on it."""
    delay: Minutes = 0.0


def _leg(corners: list[tuple[Minutes, Value]], time: Minutes) -> int:
    return min(max(bisect_right(corners, time, key=lambda corner: corner[0]) - 1, 0), len(corners) - 2)


def state(corners: list[tuple[Minutes, Value]], time: Minutes) -> tuple[Value, Value]:
    """The value at a time, and its rate of change. Past the end, the last leg runs on."""
    (t0, v0), (t1, v1) = corners[(leg := _leg(corners, time))], corners[leg + 1]
    rate: Any = (v1 - v0) / (t1 - t0)
    return v0 + rate * (time - t0), rate


def _until(corners: list[tuple[Minutes, Value]], time: Minutes) -> list[tuple[Minutes, Value]]:
    if corners[0][0] >= time - INSTANT:
        return corners[:1]
    value, _ = state(corners, time)
    return [*(corner for corner in corners if corner[0] < time - INSTANT), (time, value)]


def _after(corners: list[tuple[Minutes, Value]], time: Minutes, delay: Minutes = 0) -> list[tuple[Minutes, Value]]:
    return [(t + delay, value) for t, value in corners if t > time + INSTANT]


def _arc(track: Track, heading: complex, angle: float, speed: float) -> complex:
    """Add a turn by `angle`, left being positive, as chords. Returns the new heading."""
    if abs(angle) < INSTANT * turn_rate(speed):
        return heading
    chords = math.ceil(abs(angle) / math.radians(CHORD_DEG) - 1e-9)
    step = angle / chords
    minutes = 2 * math.sin(abs(step) / 2) / float(turn_rate(speed))
    for chord in range(chords):
        time, point = track[-1]
        track.append((time + minutes, point + heading * cmath.exp(1j * step * (chord + 0.5)) * speed * minutes))
    return heading * cmath.exp(1j * angle)


def _ahead(track: Track, heading: complex, km: float, speed: float) -> None:
    if km / speed > INSTANT:
        track.append((track[-1][0] + km / speed, track[-1][1] + heading * km))


def fly_heading(old: Track, start: Minutes, until: Minutes, heading: complex) -> Flown | None:
    """Turn onto a heading, hold it, and head back to where the route would be after as long again.

    Near the end of its path an aircraft heads for its end point, or, if that is too near, leaves off its route.
    """
    _, velocity = state(old, start)
    speed, leaves, held = abs(velocity), old[-1][0], _until(old, start)
    heading = _arc(held, velocity / speed, cmath.phase(heading / velocity), speed)
    _ahead(held, heading, (until - held[-1][0]) * speed, speed)
    until, away = held[-1][0], held[-1][0] - start
    if leaves - until < 0.6 * away:
        route = [*old[:-1], (leaves + FURTHEST_KM, state(old, leaves + FURTHEST_KM)[0])]
        back = _rejoin(held, heading, speed, route, until + away)
        resumes = until if until < leaves - INSTANT else None
        return back and Flown(_until(back.corners, leaves), resumes, leaves)
    # The last turn needs room on one leg, so failing that the next legs are tried.
    later = [t + 0.02 for t, _ in old[_leg(old, until + away) + 1 : -1][:3]]
    for time in (until + away, *later, leaves):
        if back := _rejoin(held, heading, speed, old, min(time, leaves)):
            return back
    return None


def _rejoin(held: Track, heading: complex, speed: float, route: Track, time: Minutes) -> Flown | None:
    """Turn until pointing at the route's place at `time`, fly there, and cut the corner onto the route."""
    track, radius = list(held), speed / float(turn_rate(speed))
    (target, onward), here = state(route, time), held[-1][1]
    side = math.copysign(1, cmath.phase((target - here) / heading))
    from_centre = target - here - side * 1j * heading * radius
    if abs(from_centre) <= radius or not onward:
        return None
    angle = cmath.phase(from_centre * cmath.exp(1j * side * math.asin(radius / abs(from_centre))) / heading)
    if abs(angle) > SHARPEST_RETURN:
        return None
    heading = _arc(track, heading, angle, speed)
    at_end = time >= route[-1][0]
    last_turn = 0 if at_end else cmath.phase(onward / heading)
    cut, left = radius * math.tan(abs(last_turn) / 2), abs(target - track[-1][1])
    rejoins = time + cut / abs(onward)
    if cut > left or (not at_end and rejoins > route[_leg(route, time) + 1][0] - INSTANT):
        return None
    _ahead(track, heading, left - cut, speed)
    _arc(track, heading, last_turn, speed)
    delay = track[-1][0] - rejoins
    return Flown(track + _after(route, rejoins, delay), held[-1][0], rejoins, delay)


def fly_speed(old: Track, start: Minutes, until: Minutes, speed: float) -> Flown | None:
    """Change to a speed, hold it along the route, and change back."""
    along = list(zip(accumulate((abs(b - a) for (_, a), (_, b) in pairwise(old)), initial=0.0), old, strict=True))
    progress = [(time, km) for km, (time, _) in along]
    if any(b[1] - a[1] < 1e-9 for a, b in pairwise(progress)):
        return None
    km, present = state(progress, start)
    steps = [(km, start)]
    _ramp(steps, present, speed)
    if until > steps[-1][1] + INSTANT:
        steps.append((steps[-1][0] + speed * (until - steps[-1][1]), until))
    resumes, old_time = steps[-1][1], [(km, time) for time, km in progress]
    _ramp(steps, speed, 1 / state(old_time, steps[-1][0])[1])
    whole = along[-1][0]
    back = min(steps[-1][0], whole)
    if len(steps) < 2 or back - km < 0.1:
        return None
    places = [(km, point) for km, (_, point) in along]
    corners = [corner for corner, _ in places if km + 0.01 < corner < back - 0.01]
    changes = [step for step, _ in steps[1:] if step < back - 0.01 and all(abs(step - c) > 0.01 for c in corners)]
    flown = [(state(steps, s)[0], state(places, s)[0]) for s in sorted([*corners, *changes, back])]
    rejoins = state(old_time, back)[0]
    delay = flown[-1][0] - rejoins
    track = _until(old, start) + flown + _after(old, rejoins, delay)
    return Flown(track, resumes if resumes < track[-1][0] - INSTANT else None, rejoins, delay)


def _ramp(steps: list[tuple[float, Minutes]], first: float, last: float) -> None:
    """Add to rows of km and time a steady change of speed, in steps of at most 10 kt."""
    count = math.ceil(abs(last - first) / SPEED_STEP - 0.01)
    for step in range(count):
        minutes = abs(last - first) / ACCELERATION / count
        steps.append((steps[-1][0] + minutes * (first + (last - first) * (step + 0.5) / count), steps[-1][1] + minutes))


def fly_level(old: Profile, start: Minutes, until: Minutes, feet: float) -> Flown | None:
    """Go to a level and hold it; then go to the level that the old profile holds or is bound for.

    A climb or descent that is under way, and passes the level in time, just stops there.
    """
    leaves, (present, _), (_, bound_for) = old[-1][0], state(old, start), _next_level(old, start)
    passes = _passes(old, start, feet) if min(present, bound_for) <= feet <= max(present, bound_for) else math.inf
    if passes < min(until, leaves):
        profile = [*_until(old, passes)[:-1], (passes, feet)] if passes > old[0][0] + INSTANT else old[:1]
    else:
        profile = _changed(_until(old, start), feet)
    if until > profile[-1][0] + INSTANT:
        profile.append((until, feet))
    if (until := profile[-1][0]) >= leaves - INSTANT:
        return Flown(_until(profile, leaves), None, leaves)
    # If the old profile has left that level again by the time of arriving, its next one is taken.
    reached, level = _next_level(old, until)
    for _ in old:
        back, moves_on = _changed(profile, level), _level_until(old, reached)
        if back[-1][0] <= moves_on or moves_on >= leaves - INSTANT:
            break
        reached, level = _next_level(old, moves_on)
    else:
        return None
    rejoins = max(back[-1][0], reached)
    back += [(rejoins, level)] if rejoins > back[-1][0] + INSTANT else []
    resumes = until if abs(level - feet) > 1 else None
    if rejoins >= leaves - INSTANT:
        return Flown(_until(back, leaves), resumes, leaves)
    return Flown(back + _after(old, rejoins), resumes, rejoins)


def _changed(profile: Profile, feet: float) -> Profile:
    time, present = profile[-1]
    return [*profile, (time + max(abs(feet - present) / CLIMB_FT_MIN, 2 * INSTANT), feet)]


def _next_level(profile: Profile, time: Minutes) -> tuple[Minutes, float]:
    """When and where the climb or descent that is under way at a time ends; that time, if there is none."""
    end, (feet, rate) = time, state(profile, time)
    for later, height in _after(profile, time):
        if (height - feet) * rate <= 0 or abs(rate) < 1e-6:
            break
        end, feet = later, height
    return end, feet


def _level_until(profile: Profile, time: Minutes) -> Minutes:
    """Until when a profile holds the altitude that it has at a time."""
    feet, _ = state(profile, time)
    held = takewhile(lambda corner: abs(corner[1] - feet) < 1e-6, _after(profile, time))
    return max((later for later, _ in held), default=time)


def _passes(profile: Profile, start: Minutes, feet: float) -> Minutes:
    """When a profile is first at an altitude; infinite if it never is."""
    for (t0, before), (t1, after) in pairwise([(start, state(profile, start)[0]), *_after(profile, start)]):
        if (before - feet) * (after - feet) <= 0:
            return t0 + (t1 - t0) * (feet - before) / (after - before) if before != feet else t0
    return math.inf
