"""What clears a pair that two legs cannot, since it is in conflict at the horizon's end. Each remedy is tried."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from macr.common.limits import MAX_HORIZON_MIN
from macr.common.notes import Kind, kind_of
from macr.common.units import SLACK_KM, Minutes
from macr.errors import InputError
from macr.resolve.two_leg.search.reasons import clears_alone
from macr.safety.encounters import Pair, Shortfall, at_the_end, find_encounters
from macr.scenario import Scenario, subset, with_horizon
from macr.settings import CLEARANCES, Settings, speed_range

MOST_TRIED = 100
LONGER_MIN = (5, 10, 20)


def with_remedies(entries: Sequence[Shortfall], scenario: Scenario, settings: Settings) -> tuple[Shortfall, ...]:
    """The unavoidable pairs, where each at the horizon's end names a longer horizon that clears it, or clearances."""
    if not entries:
        return ()
    from macr.resolve.clearances.aims import Aim
    from macr.resolve.clearances.part import Menus, Part, trouble_in

    settings = replace(settings, separations=(settings.standard,))

    @cache
    def longer(horizon: Minutes) -> Scenario | None:
        """Traffic that is given by its end points is no different under another horizon."""
        if scenario._rebuild is None or horizon > MAX_HORIZON_MIN:
            return None
        try:
            other = with_horizon(scenario, horizon)
        except InputError:  # such as paths that no longer fit on one plane
            return None
        return replace(other, speed_range=speed_range(other, settings.speed_margin))

    def alone(traffic: Scenario, pair: Pair) -> Scenario:
        places = np.array([traffic.ids.index(name) for name in pair])
        return subset(traffic, places, np.isin(pair, settings.fixed))

    def remedy(pair: Pair) -> str | None:
        for more in LONGER_MIN:
            horizon = math.floor(settings.horizon + more)
            other = longer(horizon)
            if other is None or not set(pair) <= set(other.ids):
                continue
            if clears_alone(alone(other, pair), replace(settings, horizon=horizon)):
                return f"--horizon {horizon:g} clears the pair"
        with_clearances = replace(settings, manoeuvres=CLEARANCES)
        both = alone(scenario, pair)
        aims = [Aim(settings.standard)]
        trouble = trouble_in(find_encounters(both, with_clearances), aims)
        menus = Menus(Part(both, with_clearances, aims, ~both.fixed, trouble))
        menus.open()
        if trouble and menus.stock.can_part(0, 1, settings.standard - SLACK_KM):
            return "--manoeuvres clearances clears the pair"
        return None

    tried = [entry.pair for entry in entries if kind_of(entry.reason) is Kind.AT_THE_END][:MOST_TRIED]
    reasons = {pair: at_the_end(found) for pair in tried if (found := remedy(pair))}
    return tuple(replace(entry, reason=reasons.get(entry.pair, entry.reason)) for entry in entries)
