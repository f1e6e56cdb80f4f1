"""Slow, plain ways to get what the package works out in closed form, and traffic to try them on."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from macr.scenario import make_scenario


def traffic(*paths, horizon=20, **rest):
    """Aircraft A, B, ... from rows of (start x, start y, end x, end y)."""
    rows = np.array(paths, float)
    return make_scenario("test", horizon, list("ABCDEFGHIJKL"[: len(rows)]), rows[:, :2], rows[:, 2:], **rest)


def through(point, track_deg, at_min, speed=14.0, horizon=20):
    """The row of an aircraft that passes a point at a time, heading anticlockwise from east."""
    velocity = speed * np.array([np.cos(np.radians(track_deg)), np.sin(np.radians(track_deg))])
    return [*(point - velocity * at_min), *(point + velocity * (horizon - at_min))]


def random_traffic(seed, n, *, climbing=False, fixing=False, spread=6):
    """Aircraft that pass near the origin at about the same time, which may be anywhere in the horizon."""
    rng = np.random.default_rng(seed)
    when = rng.uniform(1, 19)
    rows = [
        through(rng.normal(0, spread, 2), rng.uniform(0, 360), when + rng.normal(0, 0.3), rng.uniform(10, 16))
        for _ in range(n)
    ]
    feet = 30_000 + climbing * rng.choice([0, 0, 1000, -1000, 3000, -2000], (n, 2))
    profiles = [[[0, a], [rng.uniform(1, 19), b], [20, b]] for a, b in feet]
    return traffic(*rows, altitude=profiles, fixed=fixing & (rng.random(n) < 0.3))


def positions(plan, times):
    """(times, n, 2) by interpolating between the corners."""
    s = plan.scenario
    corners = zip(s.start, plan.waypoints, s.end, plan.turn_times, strict=True)
    tracks = [[np.interp(times, [0, t, s.horizon], xs) for xs in zip(a, c, b, strict=True)] for a, c, b, t in corners]
    return np.transpose(tracks, (2, 0, 1))


def altitudes(scenario, times):
    return np.transpose([np.interp(times, *profile.T) for profile in scenario.altitude])


def sampled_distances(plan, times):
    """By pair of ids, the distance at each time; infinite while the two are 1000 ft or more apart."""
    xy, feet, ids = positions(plan, times), altitudes(plan.scenario, times), plan.scenario.ids
    return {
        (ids[i], ids[j]): np.where(abs(feet[:, i] - feet[:, j]) < 999.999, np.hypot(*(xy[:, i] - xy[:, j]).T), np.inf)
        for i, j in combinations(range(len(ids)), 2)
    }


def assert_safe(study):
    """Fly every candidate in fine steps: it keeps its separation and its limits, and makes no pair worse."""
    scenario, times = study.scenario, np.linspace(0, study.scenario.horizon, 4001)
    excused = {entry.pair for entry in study.unavoidable}
    closest = {conflict.pair: conflict.distance for conflict in study.conflicts}
    for candidate in study.candidates:
        plan, unresolved = candidate.plan, {entry.pair for entry in candidate.unresolved}
        for pair, distance in sampled_distances(plan, times).items():
            if all(scenario.fixed[scenario.ids.index(name)] for name in pair):
                continue
            owed = min(candidate.separation, distance[0], distance[-1])
            if pair in unresolved | excused:
                owed = min(owed, closest.get(pair, study.settings.standard))
            assert distance.min() >= owed - 2e-6, (candidate.k, pair)
        for i in np.flatnonzero(plan.moved):
            assert not scenario.fixed[i]
            first = complex(*(plan.waypoints[i] - scenario.start[i])) / plan.turn_times[i]
            second = complex(*(scenario.end[i] - plan.waypoints[i])) / (scenario.horizon - plan.turn_times[i])
            slowest, fastest = scenario.speed_range[i]
            assert slowest - 1e-6 <= min(abs(first), abs(second)) <= max(abs(first), abs(second)) <= fastest + 1e-6
            assert abs(np.angle(second / first, deg=True)) <= study.settings.max_turn + 1e-4


def random_routes(seed, n, *, side=150, levels=(29_000, 30_000, 30_000, 31_500, 33_000)):
    """A trajectory table of flights that enter late, turn, climb and leave early."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(n):
        point = complex(*rng.uniform(-side, side, 2))
        time, track, feet = rng.choice([0, rng.uniform(0, 10)]), np.angle(-point), rng.choice(levels)
        for _ in range(rng.integers(2, 7)):
            rows.append((f"R{number}", time, point.real, point.imag, float(feet)))
            minutes, track = rng.uniform(2, 8), track + rng.normal(0, 0.3)
            time, point = time + minutes, point + minutes * rng.uniform(12, 15) * np.exp(1j * track)
            feet = rng.choice([feet, rng.choice(levels)])
    return pd.DataFrame(rows, columns=["id", "time_min", "x_km", "y_km", "altitude_ft"])


def sampled_table(table, times, vertical=1000):
    """By pair of ids of a trajectory table, the distance at each time; infinite while it needs no separation."""
    flown = {
        name: np.array(
            [np.interp(times, rows.time_min, rows[c], np.nan, np.nan) for c in ("x_km", "y_km", "altitude_ft")]
        )
        for name, rows in table.groupby("id", sort=False)
    }
    found = {}
    for (a, own), (b, other) in combinations(flown.items(), 2):
        least = np.where(np.maximum(own[2], other[2]) > 41_000.001, 2000, 1000) if vertical == "icao" else vertical
        found[a, b] = np.where(abs(own[2] - other[2]) < least - 0.001, np.hypot(*(own - other)[:2]), np.inf)
    return found


def assert_holds(new, old, slack=1e-9):
    """Whatever the old value has, the new one has too."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key], slack)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, slack)
    else:
        assert new == (pytest.approx(old, abs=slack) if isinstance(old, float) else old)
