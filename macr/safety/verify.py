"""The closed-form check that every plan passes before it leaves the package. It trusts no solver."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from macr.common.units import SLACK_KM, Km, Mask, SquareKm
from macr.plan import Plan
from macr.safety.encounters import Encounters, Shortfall, find_encounters
from macr.settings import Settings

SLACK_KM_MIN = 1e-6
SLACK_DEG = 1e-4
Fault = tuple[int, str]
"""The place of a plan among those that are checked, and what is wrong with it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Resolution:
    """A plan, with what is claimed for it."""

    separation: Km
    plan: Plan
    unresolved: tuple[Shortfall, ...]
    method: str = "two-leg"
    """"two-leg", or "given" for a plan that was brought to be compared."""
    lower_bound: SquareKm | None = None
    """Holds for two-leg plans at these waypoint times that pass each constrained pair through a wedge."""


def encounters_under(claims: Sequence[Resolution], settings: Settings) -> Encounters:
    """The pairs on which these plans of one scenario are judged."""
    plans = [claim.plan for claim in claims]
    return find_encounters(plans[0].scenario, settings, plans, max(claim.separation for claim in claims))


def short_pairs(encounters: Encounters, separations: Sequence[Km]) -> Mask:
    """(plans, pairs) the avoidable pairs that get less than they are owed."""
    after = encounters.distance[1:] + SLACK_KM
    short = after < np.array(separations)[:, None]
    return short & (after < encounters.ceiling) & ~encounters.unavoidable if short.any() else short


def faults(encounters: Encounters, claims: Sequence[Resolution]) -> Iterator[Fault]:
    """A plan must leave exactly its `unresolved` pairs short. One of ours must keep within the flight limits."""
    yield from _flight_faults(encounters, np.array([claim.method != "given" for claim in claims]))
    short = short_pairs(encounters, [claim.separation for claim in claims])
    for index, claim in enumerate(claims):
        if not claim.unresolved and not short[index].any():
            continue
        listed = {frozenset(entry.pair) for entry in claim.unresolved}
        found = dict(zip(encounters.names(short[index]), encounters.distance[index + 1, short[index]], strict=True))
        for (a, b), distance in found.items():
            if frozenset((a, b)) not in listed:
                yield index, f"{a!r} and {b!r} pass at {distance:.6f} km, under {claim.separation:g} km"
        for pair in listed - set(map(frozenset, found)):
            yield index, f"{sorted(pair)} is listed as unresolved and keeps its separation"


def worsened(encounters: Encounters, claims: Sequence[Resolution]) -> Iterator[Fault]:
    """No plan of ours may take a pair below the least of its old distance, the standard and its own separation."""
    before, after = encounters.distance[0], encounters.distance[1:]
    floor = np.minimum([[min(claim.separation, encounters.settings.standard)] for claim in claims], before)
    for index, pair in zip(*(after < floor - SLACK_KM).nonzero(), strict=True):
        if claims[index].method != "given":
            ((a, b),) = encounters.names(np.array([pair]))
            yield int(index), f"{a!r} and {b!r} pass at {after[index, pair]:.3f} km, closer than with no plan"


def _flight_faults(encounters: Encounters, ours: Mask) -> Iterator[Fault]:
    scenario, paths = encounters.scenario, encounters.flights.paths
    assert scenario.speed_range is not None
    (version, aircraft, path), owner = encounters.flights.changes, paths.owner
    legs = paths.legs[paths.bounds[len(scenario)] - len(scenario) :]  # those of the new paths
    velocity, minutes = paths.velocity[legs], paths.time[legs + 1] - paths.time[legs]
    # On a leg that lasts an instant, rounding blurs the speed and is all there is of the track.
    speed, slack = np.abs(velocity), SLACK_KM_MIN + 1e-15 * np.abs(paths.point[legs]) / minutes
    slowest, fastest = scenario.speed_range[encounters.flights.aircraft[owner[legs]]].T
    velocity, turning = velocity[minutes > 1e-7], owner[legs[minutes > 1e-7]]
    turn = np.abs(np.angle(velocity[1:] * velocity[:-1].conj())) * (turning[1:] == turning[:-1])
    broken = {
        "is fixed and moves": path[scenario.fixed[aircraft]],
        "flies too slowly": owner[legs[speed < slowest - slack]],
        "flies too fast": owner[legs[~(speed <= fastest + slack)]],
        "turns too sharply": turning[1:][turn > math.radians(encounters.settings.max_turn + SLACK_DEG)],
    }
    for fault, culprits in broken.items():
        if len(culprits):
            for row in np.flatnonzero(np.isin(path, culprits) & ours[version - 1]):
                yield int(version[row]) - 1, f"{scenario.ids[aircraft[row]]!r} {fault}"
