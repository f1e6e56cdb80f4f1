"""Whether the new paths of our own plans can be flown: their speeds, turns and climbs, in closed form."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from macr.common.units import Indices
from macr.plan import Plan
from macr.safety.encounters import Encounters
from macr.traffic.paths import Paths
from macr.traffic.performance import CHORD_DEG, CLIMB_FT_MIN, STEPS, turn_rate

SLACK_KM_MIN = 1e-6
SLACK_DEG = 1e-4


def flight_faults(encounters: Encounters, plans: Sequence[Plan], methods: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each fault, with the place of its plan. A compared plan has no limits to keep."""
    scenario, paths = encounters.scenario, encounters.flights.paths
    assert scenario.speed_range is not None
    (version, aircraft, path), owner = encounters.flights.changes, paths.owner
    legs = paths.legs[paths.bounds[len(scenario)] - len(scenario) :]  # those of the new paths
    velocity, minutes = paths.velocity[legs], paths.time[legs + 1] - paths.time[legs]
    # On a leg that lasts an instant, rounding blurs the speed and is all there is of the track.
    speed, slack = np.abs(velocity), SLACK_KM_MIN + 1e-15 * np.abs(paths.point[legs]) / minutes
    slowest, fastest = scenario.speed_range[encounters.flights.aircraft[owner[legs]]].T
    broken = {
        "is fixed and moves": path[scenario.fixed[aircraft]],
        "flies too slowly": owner[legs[speed < slowest - slack]],
        "flies too fast": owner[legs[~(speed <= fastest + slack)]],
    }
    if "two-leg" in methods:
        velocity, turning = velocity[minutes > 1e-7], owner[legs[minutes > 1e-7]]
        turn = np.abs(np.angle(velocity[1:] * velocity[:-1].conj())) * (turning[1:] == turning[:-1])
        broken["turns too sharply"] = turning[1:][turn > math.radians(encounters.settings.max_turn + SLACK_DEG)]
    else:
        broken |= _under_clearances(encounters, plans)
    for fault, culprits in broken.items():
        for row in np.flatnonzero(np.isin(path, culprits)) if len(culprits) else ():
            if methods[version[row] - 1] != "given":
                yield int(version[row]) - 1, f"{scenario.ids[aircraft[row]]!r} {fault}"


def _under_clearances(encounters: Encounters, plans: Sequence[Plan]) -> dict[str, Indices]:
    """By fault, the paths that have it. What an aircraft did with no plan, it may do again."""
    (version, aircraft, path), paths, ids = (
        encounters.flights.changes,
        encounters.flights.paths,
        encounters.scenario.ids,
    )
    steepest = paths.most(np.abs(paths.climb))
    given: dict[tuple[int, str], list] = {}
    for k, plan in enumerate(plans, 1):
        for clearance in plan.clearances or ():
            given.setdefault((k, clearance.id), []).append(clearance)
    own = [given.get((k, ids[i]), []) for k, i in zip(version.tolist(), aircraft.tolist(), strict=True)]
    first = np.array([min((c.time_min for c in listed), default=np.inf) for listed in own])
    ragged = [any(c.kind in STEPS and c.value % STEPS[c.kind] for c in listed) for listed in own]
    pair, new, old, begin, end = paths.side_by_side(path, aircraft)
    early = np.minimum(end, first[pair])
    (here, above), (there, below) = paths.along(new, early), paths.along(old, early)
    strays = (begin < early) & ((np.abs(here - there) > 1e-3) | (np.abs(above - below) > 1))
    return {
        "leaves its path before its first clearance": np.append(path[pair[strays]], path[np.isinf(first)]),
        "is given a value that is not a round one": path[np.array(ragged, bool)],
        "climbs or descends too fast": path[steepest[path] > np.maximum(steepest[aircraft], CLIMB_FT_MIN) * 1.001],
        "turns too sharply": _turning_too_fast(paths, encounters.flights.aircraft, len(ids)),
    }


def _turning_too_fast(paths: Paths, aircraft: Indices, n: int) -> Indices:
    """The paths with a new corner that is more than one chord's, or that their bank could not fly in the time."""
    track = paths.only(paths.corners(paths.velocity))
    rows = np.flatnonzero((track.owner[:-2] == track.owner[2:]) & (track.owner[2:] >= n)) + 1
    before, after = track.velocity[rows - 1], track.velocity[rows]
    turn, minutes = np.abs(np.angle(after * before.conj())), (track.time[rows + 1] - track.time[rows - 1]) / 2
    minutes[np.isin(rows + 2, track.bounds)] = np.inf  # a path may end in the middle of a chord
    most = np.minimum(math.radians(CHORD_DEG), turn_rate(np.minimum(abs(before), abs(after)) + 1e-9) * minutes)
    sharp = []
    for row in rows[turn > 1.01 * most + 1e-4].tolist():
        old = paths[aircraft[track.owner[row]]]
        if np.hypot(*(old[:, 1:3] - track.rows[row, 1:3]).T).min() > 0.02:
            sharp.append(track.owner[row])
    return np.array(sharp, np.intp)
