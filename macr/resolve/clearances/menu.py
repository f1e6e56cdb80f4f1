"""The options of each aircraft in conflict: which clearances it may be given, and when."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from macr.common.units import KM_MIN_PER_KT, SLACK_KM, Floats, Km, Minutes
from macr.plan import Clearance
from macr.resolve.clearances.manoeuvres import INSTANT, Profile, Track, fly_heading, fly_level, fly_speed, state
from macr.scenario import Scenario
from macr.settings import Settings
from macr.traffic.earth import courses
from macr.traffic.envelopes import ENVELOPES
from macr.traffic.geometry import Points
from macr.traffic.passes import RVSM_TOP_FT, minimum_ft
from macr.traffic.performance import STEPS

LEADS = {"level": ((2.5,), (1.5, 2.5, 5)), "heading": ((3, 6), (1.5, 3, 6, 10)), "speed": ((9,), (5, 9, 18))}
"""How many minutes before a conflict a manoeuvre starts: on the first menu, and on the wider one."""
HOLDS = {"level": ((0.75,), (0.75, 6, 30)), "heading": ((0,), (-0.75, 0, 2)), "speed": ((0,), (0,))}
"""How many minutes after it the aircraft resumes. Two that swap levels in trail must wait until their routes part."""
LEVELS = (2, 4)
"""How many vertical minima up and down each menu goes."""
FASTER_KT = 20
"""An airliner in the cruise has little speed in hand."""
LOWEST_FT = 10_000
"""macr knows no terrain, so it sends nobody below both this and their own lowest altitude."""
LONGEST_MIN = 20
"""One manoeuvre serves several conflicts only if they lie within this time."""


class Threat(NamedTuple):
    """A span of time in which an aircraft is too near others."""

    first: Minutes
    last: Minutes
    traffic: tuple[int, ...]


class Option(NamedTuple):
    """One way for an aircraft to fly."""

    track: Track
    profile: Profile
    clearances: tuple[Clearance, ...] = ()
    busy: tuple[tuple[Minutes, Minutes], ...] = ()
    """When it is away from its route, its level or its speed."""

    @property
    def lowest_ft(self) -> float:
        """While it is away."""
        knots = [time for time, _ in self.profile]
        times = (min(max(time, begin), end, knots[-1]) for begin, end in self.busy for time in knots)
        return min(state(self.profile, time)[0] for time in times)

    def path(self) -> Floats:
        """After a delay an aircraft holds its last altitude. An early one flies on, since leaving clears nothing."""
        leaves = self.profile[-1][0]
        early = [(leaves, state(self.track, leaves)[0])] if self.track[-1][0] < leaves - 1e-9 else []
        (times, points), (knots, feet) = zip(*self.track, *early, strict=True), zip(*self.profile, strict=True)
        when = np.array(sorted({*times, *(t for t in knots if t < times[-1] and _apart(t, times))}))
        place = np.interp(when, times, points)
        return np.array([when, place.real, place.imag, np.interp(when, knots, feet)]).T


def _apart(time: Minutes, others: Sequence[Minutes]) -> bool:
    return all(abs(time - other) > 1e-9 for other in others)


def unchanged(scenario: Scenario, aircraft: int) -> Option:
    paths = scenario.paths.take(np.array([aircraft]))
    turns, knots = paths.corners(paths.velocity), paths.corners(paths.climb)
    return Option(
        list(zip(paths.time[turns].tolist(), paths.point[turns].tolist(), strict=True)),
        list(zip(paths.time[knots].tolist(), paths.feet[knots].tolist(), strict=True)),
    )


def options(
    scenario: Scenario, settings: Settings, aircraft: int, base: Option, threats: Sequence[Threat], *, wide: bool
) -> Iterator[Option]:
    """`base` with one more manoeuvre, around each of its threats and each run of them."""
    name, entry, leaves = scenario.ids[aircraft], base.track[0][0], base.track[-1][0]
    for threat in _spans(threats, wide):
        earliest = entry if wide else entry + min(0.5, max(threat.first - entry, 0) / 8)
        times = np.array([max(threat.first - 10, entry), threat.last + 2])
        bearings, km_per_km = _compass(scenario, np.array([state(base.track, time)[0] for time in times]))
        for kind in settings.manoeuvres:
            starts = {math.ceil(max(threat.first - lead, earliest) * 60) / 60 for lead in LEADS[kind][wide]}
            for start, hold in product(sorted(starts, reverse=True), HOLDS[kind][wide]):
                until = math.ceil((threat.last + hold) * 60) / 60
                velocity = state(base.track, start)[1]
                if start >= min(until, leaves) - 0.05 or not velocity:
                    continue
                if kind == "level":
                    values = _levels(scenario, settings, aircraft, base, threat, wide)
                    flights = [fly_level(base.profile, start, until, feet) for feet in values]
                elif kind == "heading":
                    # A true heading curves in the plane. Its chord has the direction that it has halfway.
                    now, halfway = (
                        1j * cmath.exp(1j * b) for b in np.interp([start, (start + until) / 2], times, bearings)
                    )
                    values = _headings(math.degrees(cmath.phase(now / velocity)), settings.max_turn)
                    flights = [
                        fly_heading(base.track, start, until, halfway * cmath.exp(-1j * math.radians(v)))
                        for v in values
                    ]
                else:
                    per_kt = KM_MIN_PER_KT / km_per_km
                    values = _speeds(scenario, settings, aircraft, abs(velocity), per_kt)
                    flights = [fly_speed(base.track, start, until, kt * per_kt) for kt in values]
                for value, flown in zip(values, flights, strict=True):
                    if flown is None or any(start < end and begin < flown.rejoins for begin, end in base.busy):
                        continue
                    given = [Clearance(name, start, kind, value, tuple(scenario.ids[j] for j in threat.traffic))]
                    given += [] if flown.resumes is None else [Clearance(name, flown.resumes, "resume", None)]
                    yield _with(base, kind, flown.corners, given, flown.rejoins, flown.delay)


def _with(base: Option, kind: str, corners: list, given: list[Clearance], rejoins: Minutes, delay: Minutes) -> Option:
    """A delay puts off the later headings and speeds, which belong to places on the route."""
    start, kept, on_route = given[0].time_min, [], False
    for old in base.clearances:
        on_route = on_route if old.kind == "resume" else old.kind != "level"
        kept.append(old._replace(time_min=old.time_min + delay) if on_route and old.time_min > start else old)
    busy = [(begin + min(delay, 0), end + max(delay, 0)) if begin > start else (begin, end) for begin, end in base.busy]
    return Option(
        base.track if kind == "level" else corners,
        corners if kind == "level" else base.profile,
        tuple(sorted([*kept, *given], key=lambda clearance: clearance.time_min)),
        (*busy, (start, rejoins + max(delay, 0) + INSTANT)),
    )


def _spans(threats: Sequence[Threat], wide: bool) -> list[Threat]:
    """Threats that overlap are met together. So may two such runs that follow each other, and all of them."""

    def joined(run: Sequence[Threat]) -> Threat:
        traffic = dict.fromkeys(j for threat in run for j in threat.traffic)
        return Threat(run[0].first, max(threat.last for threat in run), tuple(traffic))

    runs: list[Threat] = []
    for threat in sorted(threats):
        if runs and threat.first < runs[-1].last + 0.5:
            runs[-1] = joined([runs[-1], threat])
        else:
            runs.append(threat)
    longer = [span for span in map(joined, [*pairwise(runs), runs]) if span.last - span.first <= LONGEST_MIN]
    return list({span[:2]: span for span in [*(sorted(threats)[:3] if wide else ()), *longer, *runs]}.values())


def _compass(scenario: Scenario, points: Points) -> tuple[Floats, float]:
    """The true bearing of the plane's y axis at each point, in radians, and the km on the Earth of one in the plane."""
    track, _, km = courses(scenario.projection, points, points + 1j)
    return np.unwrap(np.radians(track)), float(km.mean())


def _headings(present: float, max_turn: float) -> list[float]:
    step = STEPS["heading"]
    near = range(math.ceil((present - max_turn) / step - 1e-9), math.floor((present + max_turn) / step + 1e-9) + 1)
    turns = sorted((abs(step * k - present), present - step * k, step * k) for k in near)
    return [float(heading % 360) for turn, _, heading in turns if turn > step / 2]


def _levels(
    scenario: Scenario, settings: Settings, aircraft: int, base: Option, threat: Threat, wide: bool
) -> list[float]:
    step, own = STEPS["level"], [feet for _, feet in base.profile]
    planned = [state(base.profile, min(time, base.profile[-1][0]))[0] for time in threat[:2]]
    middle, kind = sum(planned) / 2, ENVELOPES.get((scenario.types[aircraft] or "").strip().upper())
    reach = LEVELS[wide] * (float(minimum_ft(settings.vertical, middle)) + 1)
    top = max(kind.ceiling_ft if kind else RVSM_TOP_FT, *own)
    bottom = min(LOWEST_FT, *own)
    near = range(math.ceil(max(middle - reach, bottom) / step), math.floor(min(middle + reach, top) / step) + 1)
    levels = [float(step * k) for k in near if max(abs(step * k - feet) for feet in planned) > 100]
    return sorted(levels, key=lambda level: (abs(level - middle), -level))[:12]


def _speeds(scenario: Scenario, settings: Settings, aircraft: int, present: float, per_kt: float) -> list[float]:
    assert scenario.speed_range is not None
    step, (slowest, fastest) = STEPS["speed"], scenario.speed_range[aircraft]
    if settings.speed_margin is not None:
        slowest, fastest = present * (1 - settings.speed_margin), present * (1 + settings.speed_margin)
    now = present / per_kt
    near = range(
        max(math.ceil(slowest / per_kt / step), 1), math.floor(min(fastest / per_kt, now + FASTER_KT) / step) + 1
    )
    speeds = sorted((float(step * k) for k in near if abs(step * k - now) > step / 4), key=lambda kt: abs(kt - now))
    return speeds[:5] + speeds[6:12:2]


def warning_radius(settings: Settings) -> Km:
    """A manoeuvre is timed by when its pair is inside this distance."""
    return max(1.3 * settings.standard, *settings.separations) + SLACK_KM
