"""The closed-form check that every plan passes before it leaves the package. It trusts no solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from macr.common.units import SLACK_KM, Km, Mask, SquareKm
from macr.plan import Plan
from macr.safety.encounters import Encounters, Shortfall, find_encounters
from macr.safety.limits import flight_faults
from macr.settings import Settings

Fault = tuple[int, str]
"""The place of a plan among those that are checked, and what is wrong with it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Resolution:
    """A plan, with what is claimed for it."""

    separation: Km
    plan: Plan
    unresolved: tuple[Shortfall, ...]
    method: str = "two-leg"
    """"two-leg", "clearances", or "given" for a plan that was brought to be compared."""
    lower_bound: SquareKm | None = None
    """No two-leg plan within the limits, with these turn times, clears the same pairs for less."""
    proven: bool | None = None
    """For clearances, whether no other choice from the menu is better."""

    @property
    def is_given(self) -> bool:
        return self.method == "given"


def encounters_under(claims: Sequence[Resolution], settings: Settings) -> Encounters:
    """The pairs on which these plans of one scenario are judged."""
    plans = [claim.plan for claim in claims]
    return find_encounters(plans[0].scenario, settings, plans, max(claim.separation for claim in claims))


def short_pairs(encounters: Encounters, separations: Sequence[Km], methods: Sequence[str]) -> Mask:
    """(plans, pairs) the avoidable pairs that get less than they are owed.

    Clearances owe a pair that was not in conflict no more than it had.
    """
    before, after = encounters.distance[0], encounters.distance[1:] + SLACK_KM
    short = after < np.array(separations)[:, None]
    if not short.any():
        return short
    as_it_was = (
        np.array([[method == "clearances"] for method in methods]) & ~encounters.inside(before) & (after >= before)
    )
    return short & (after < encounters.ceiling) & ~encounters.unavoidable & ~as_it_was


def faults(encounters: Encounters, claims: Sequence[Resolution]) -> Iterator[Fault]:
    """A plan must leave exactly its `unresolved` pairs short. One of ours must keep within the flight limits."""
    yield from flight_faults(encounters, [claim.plan for claim in claims], [claim.method for claim in claims])
    short = short_pairs(encounters, [claim.separation for claim in claims], [claim.method for claim in claims])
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
        if not claims[index].is_given:
            ((a, b),) = encounters.names(np.array([pair]))
            yield int(index), f"{a!r} and {b!r} pass at {after[index, pair]:.3f} km, closer than with no plan"
