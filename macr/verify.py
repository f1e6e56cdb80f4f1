"""The closed-form check that every plan passes before it leaves the package. It trusts no solver."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from macr.conflicts import Pair, Shortfall, encounters_under, passes
from macr.geometry import as_points, least_distance
from macr.plan import Plan
from macr.settings import Settings
from macr.units import SLACK_KM, Km

SLACK_KM_MIN = 1e-6
SLACK_DEG = 1e-4


class Planned(Protocol):
    @property
    def plan(self) -> Plan: ...
    @property
    def separation(self) -> Km: ...
    @property
    def unresolved(self) -> tuple[Shortfall, ...]: ...


def faults(claims: Sequence[Planned], settings: Settings) -> Iterator[tuple[int, str]]:
    """Each fault of these plans of one scenario, with the index of its plan.

    A plan must keep every aircraft within its limits, and leave exactly its `unresolved` pairs short.
    """
    if not claims:
        return
    plans, separations = [claim.plan for claim in claims], [claim.separation for claim in claims]
    yield from _flight_faults(plans, settings)
    for index, short in enumerate(_short_pairs(plans, separations, settings.standard)):
        listed = {frozenset(entry.pair) for entry in claims[index].unresolved}
        for (a, b), distance in short.items():
            if frozenset((a, b)) not in listed:
                yield index, f"{a!r} and {b!r} pass at {distance:.6f} km, under {separations[index]:g} km"
        for pair in listed - set(map(frozenset, short)):
            yield index, f"{sorted(pair)} is listed as unresolved and keeps its separation"


def _flight_faults(plans: Sequence[Plan], settings: Settings) -> Iterator[tuple[int, str]]:
    scenario = plans[0].scenario
    assert scenario.speed_range is not None
    moved = as_points(np.array([plan.shift for plan in plans])) != 0
    index, aircraft = np.nonzero(moved)
    waypoint = as_points(np.array([plan.waypoints for plan in plans]))[moved]
    minutes = np.array([plan.turn_times for plan in plans])[moved]
    first = (waypoint - as_points(scenario.start)[aircraft]) / minutes
    second = (as_points(scenario.end)[aircraft] - waypoint) / (scenario.horizon - minutes)
    speeds, (slowest, fastest) = np.abs([first, second]), scenario.speed_range[aircraft].T
    sound = {
        "is fixed and moves": ~scenario.fixed[aircraft],
        "flies too slowly": (speeds >= slowest - SLACK_KM_MIN).all(axis=0),
        "flies too fast": (speeds <= fastest + SLACK_KM_MIN).all(axis=0),
        "turns too sharply": np.abs(np.angle(second * first.conj(), deg=True)) <= settings.max_turn + SLACK_DEG,
    }
    for fault, passed in sound.items():
        for row in np.flatnonzero(~passed):
            yield int(index[row]), f"{scenario.ids[aircraft[row]]!r} {fault}"


def _short_pairs(plans: Sequence[Plan], separations: Sequence[Km], standard: Km) -> list[dict[Pair, Km]]:
    """For each plan, the avoidable pairs that it leaves short, with their least distance."""
    widest = max(*separations, standard)
    encounters = encounters_under(plans, standard, widest)
    windows = encounters.windows
    short: list[dict[Pair, Km]] = [{} for _ in plans]
    for batch in passes(windows, plans, widest):
        distance = least_distance(batch.path)
        owed = np.minimum(np.asarray(separations)[batch.plan], encounters.ceiling[batch.window])
        for entry in np.flatnonzero(distance < owed - SLACK_KM):
            row, found = batch.window[entry], short[batch.plan[entry]]
            pair = encounters.pair(windows.i[row], windows.j[row])
            found[pair] = min(found.get(pair, np.inf), float(distance[entry]))
    return short
