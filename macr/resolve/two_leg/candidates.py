"""One plan for each separation.

The search runs in rounds that double in work, and each separation keeps the best plan of any round. Effort
only sets how many rounds there are, so results repeat exactly and more effort is never worse.

A plan for simpler settings is a plan for these too: the roundabout's for the best sides, and mid-horizon's for any
turn time. Those searches run alongside, just as they would alone, so that a freer setting is never worse.
"""

import math
from dataclasses import replace

import numpy as np

from macr.common.progress import Progress
from macr.common.threads import in_parallel
from macr.plan import Plan
from macr.resolve.two_leg.flight_limits import flight_limits
from macr.resolve.two_leg.search import engine
from macr.resolve.two_leg.search.groups import Grouping
from macr.resolve.two_leg.search.reasons import Reasons
from macr.resolve.two_leg.search.requirement import PAD_KM, Requirement, Trial
from macr.resolve.two_leg.search.separation import SeparationSearch
from macr.resolve.two_leg.windows import Reachable, reachable
from macr.safety.verify import Resolution
from macr.scenario import Scenario
from macr.settings import Settings

FIRST_ROUND_WORK = 5.5e7
ROUNDS = 4
"""At effort 1."""
SHARES = {("best", False): 1.0, ("best", True): 0.35, ("roundabout", False): 0.1, ("roundabout", True): 0.1}
"""Of that work, by the sides and by whether the turn time is free. A free time starts from mid-horizon's plan."""
BOUND_SHARE = 0.4
"""Of the last round's work, for the lower bound of a plan that is not proven."""
GUIDES = 2
"""A separation tries the sides of so many others, on either side of it."""


def two_leg_plans(scenario: Scenario, settings: Settings) -> list[Resolution]:
    """A plan for each of `settings.separations`, still to be verified."""
    assert scenario.speed_range is not None
    limits = flight_limits(scenario, scenario.speed_range, settings.max_turn)
    furthest = np.sqrt(limits.spare) * ~scenario.fixed * scenario.horizon / 2
    traffic = reachable(scenario, settings, furthest + (max(*settings.separations, settings.standard) + PAD_KM) / 2)
    if not traffic.conflicts:
        return []
    if settings.sides == "best" or settings.turn_time == "auto":
        engine.expect(
            traffic.conflicts * len(settings.separations) * (10_000 if settings.turn_time == "auto" else 1000)
        )

    rounds = max(1, ROUNDS + math.floor(math.log2(settings.effort)))
    kinds = {
        (sides, is_auto)
        for sides in (settings.sides, "roundabout")
        for is_auto in (settings.turn_time == "auto", False)
    }
    work = sum(SHARES[kind] for kind in kinds) * (2**rounds - 1) + BOUND_SHARE * 2 ** (rounds - 1)
    with Progress("Resolving", len(settings.separations) * work) as progress:
        family = _Family(traffic, Grouping(traffic, limits[traffic.order]), settings, progress)
        for round_ in range(rounds):
            family.advance(settings, round_)
            if family.finished:
                break
        return family.resolutions(rounds - 1)


class _Family:
    """The searches at each separation, for the settings that were asked for and for the simpler ones."""

    def __init__(self, traffic: Reachable, grouping: Grouping, settings: Settings, progress: Progress) -> None:
        self._traffic, self._grouping, self._asked, self._progress = traffic, grouping, settings, progress
        self._required = [Requirement(traffic, separation) for separation in settings.separations]
        self._searches: dict[tuple[str, object], list[SeparationSearch]] = {}
        self._reasons: dict[tuple[str, object], Reasons] = {}
        self._done: set[tuple[str, object, int]] = set()

    def searches(self, settings: Settings) -> list[SeparationSearch]:
        if (key := (settings.sides, settings.turn_time)) not in self._searches:
            reasons = self._reasons[key] = Reasons(self._traffic, settings)
            warns = settings.sides == self._asked.sides
            self._searches[key] = [
                SeparationSearch(r, self._grouping, reasons, settings, warns) for r in self._required
            ]
        return self._searches[key]

    @property
    def finished(self) -> bool:
        return all(search.finished for searches in self._searches.values() for search in searches)

    def _budget(self, round_: int) -> float:
        """Separations learn from each other's sides, so each needs less work when there are many."""
        return float(FIRST_ROUND_WORK * 2**round_ / len(self._required) ** 0.67)

    def advance(self, settings: Settings, round_: int) -> None:
        if (key := (settings.sides, settings.turn_time, round_)) in self._done:
            return
        self._done.add(key)
        searches, is_auto = self.searches(settings), settings.turn_time == "auto"
        if is_auto:
            self._learn_from(replace(settings, turn_time=settings.anchor_time), searches, round_)

        if round_ == 0:
            searches[0].spare(searches[1:])
        share, plans = SHARES[settings.sides, is_auto], [search.best for search in searches]
        budget = self._budget(round_) * share

        def work(place: int) -> None:
            if not searches[place].finished:
                nearest = plans[max(place - GUIDES, 0) : place + GUIDES + 1]
                searches[place].advance(budget, [plan for plan in nearest if plan is not None])

        for _ in in_parallel(work, range(len(searches)), sum(search.is_long for search in searches) > 1):
            self._progress.advance(share * 2**round_)

        is_optimal = not is_auto and all(search.finished and not len(_best(search).short) for search in searches)
        if settings.sides == "best" and not is_optimal:
            self._learn_from(replace(settings, sides="roundabout"), searches, round_)
        # A plan for a larger separation serves a smaller one, so cost never falls as the separation grows.
        for search, wider in zip(searches[-2::-1], searches[::-1], strict=False):
            own, theirs = _best(search), _best(wider)
            if len(own.short) or theirs.merit[2] < own.merit[2]:
                search.offer(search.required.measure(theirs.turn_times, theirs.shift))

    def _learn_from(self, simpler: Settings, searches: list[SeparationSearch], round_: int) -> None:
        self.advance(simpler, round_)
        for search, other in zip(searches, self.searches(simpler), strict=True):
            search.offer(_best(other))

    def resolutions(self, last_round: int) -> list[Resolution]:
        settings, scenario, back = self._asked, self._traffic.scenario, np.argsort(self._traffic.order)
        searches, reasons = self.searches(settings), self._reasons[settings.sides, settings.turn_time]
        at_anchor = self._searches[settings.sides, settings.anchor_time]

        def resolution(place: int) -> Resolution:
            search, plan, bound = searches[place], _best(searches[place]), None
            if settings.sides == "best":
                prover = at_anchor[place] if plan is at_anchor[place].best else search
                bound = prover.lower_bound(plan, self._budget(last_round) * BOUND_SHARE)
            return Resolution(
                separation=search.required.separation,
                plan=Plan.shifted(scenario, plan.turn_times[back], plan.shift[back]),
                unresolved=reasons.explain(plan.short, search.required.km, search.finished, search.overfull),
                lower_bound=bound,
            )

        found = []
        for one in in_parallel(resolution, range(len(searches)), not all(search.finished for search in searches)):
            found.append(one)
            self._progress.advance(2**last_round * BOUND_SHARE)
        return found


def _best(search: SeparationSearch) -> Trial:
    assert search.best is not None
    return search.best
