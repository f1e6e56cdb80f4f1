"""The search at one separation: solve each group, check all pairs across groups, and merge groups that collide."""

import logging
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from weakref import WeakSet

import numpy as np

from macr.common.threads import in_parallel
from macr.common.units import Mask, Minutes, SquareKm
from macr.resolve.two_leg.program import VIOLATION_KM, Group
from macr.resolve.two_leg.search.group_search import GroupSearch
from macr.resolve.two_leg.search.groups import Grouping, is_crowded, make_group
from macr.resolve.two_leg.search.reasons import Reasons
from macr.resolve.two_leg.search.requirement import Requirement, Trial
from macr.resolve.two_leg.search.rescue import Rescue
from macr.resolve.two_leg.search.sides import STEP_WORK
from macr.resolve.two_leg.search.turn_times import SMALL_GROUP
from macr.scenario import Scenario
from macr.settings import Settings

OVERFULL_WORK = 6
"""Times the budget, where each aircraft of an overfull group chooses its own turn time: that clears the most."""
RESCUE_WORK = {"best": 10 * STEP_WORK, "roundabout": 2 * STEP_WORK}
"""At least this much, for each group that leaves a pair. The roundabout leaves many that nothing rescues."""
_warned: WeakSet[Scenario] = WeakSet()
_warning = threading.Lock()


class SeparationSearch:
    def __init__(
        self, required: Requirement, grouping: Grouping, reasons: Reasons, settings: Settings, warns: bool
    ) -> None:
        """If it `warns`, the user is told as soon as a group proves overfull."""
        self.required, self._grouping, self._reasons, self._settings = required, grouping, reasons, settings
        self._warns = warns
        self._links = required.violated
        if settings.sides == "best":
            self._links = grouping.with_bystanders(self._links, 3 * required.separation)
        self._searches: dict[Group, GroupSearch] = {}
        self._sort_groups()
        self.best: Trial | None = None

    @property
    def finished(self) -> bool:
        """Whether it has a plan, and more work would change nothing."""
        return self.best is not None and all(search.result.finished for search in self._searches.values())

    @property
    def overfull(self) -> list[Group]:
        return [group for group, search in self._searches.items() if search.is_overfull]

    @property
    def is_long(self) -> bool:
        """Whether a thread of its own would pay."""
        return any(search.is_long for search in self._searches.values())

    def spare(self, wider: Sequence["SeparationSearch"]) -> None:
        """A group that is overfull at this separation is taken to be so at any wider one, which does not try it."""
        for group, search in self._searches.items():
            if search.proves_overfull():
                for other in wider:
                    if group in other._searches:
                        other._searches[group].give_up()

    def offer(self, plan: Trial) -> None:
        if self.best is None or plan.merit < self.best.merit:
            self.best = plan

    def _sort_groups(self) -> None:
        self._searches = {
            group: self._searches.get(group) or GroupSearch(group, self.required.km[group.rows], self._settings)
            for group in self._grouping.groups(self._links)
        }

    def advance(self, budget: float, others: Sequence[Trial]) -> None:
        """Spend one more budget on each group that is not finished. The sides of `others` may be good here too."""
        advanced: set[GroupSearch] = set()
        while True:
            waiting = [s for s in self._searches.values() if not (s in advanced or s.result.finished or s.is_overfull)]
            large = sum(len(search.group.aircraft) > SMALL_GROUP for search in waiting)
            share = budget / max(large, 1) ** 0.5 / (2 if advanced else 1)
            list(
                in_parallel(
                    partial(GroupSearch.advance, budget=share, others=others),
                    waiting,
                    sum(search.is_long for search in waiting) > 1,
                )
            )
            advanced.update(waiting)
            plan, collided = self._assemble()
            if self._links[collided].all():
                break
            self._links, others = self._links.copy(), [*others, plan]
            self._links[collided] = True
            self._sort_groups()

        if self._warns and (overfull := self.overfull):
            _warn(self.required.traffic.scenario, sum(len(group.aircraft) for group in overfull), self._settings)
        self.offer(self._repair(plan, budget) if len(plan.short) else plan)

    def _repair(self, plan: Trial, budget: float) -> Trial:
        """Clear more pairs by planning aircraft apart from their groups: first those of a crowd, then pair by pair."""
        settings, limits = self._settings, self._grouping.limits
        relaxing = [group for group, search in self._searches.items() if search.incumbent.relaxed.any()]
        if crowds := [group for group in relaxing if self._is_a_crowd(self._searches[group])]:
            from macr.resolve.two_leg.search.crowd import one_at_a_time

            work = budget * (OVERFULL_WORK if self.overfull and settings.turn_time == "auto" else 1)
            plan = min(plan, one_at_a_time(self.required, limits, crowds, plan, settings, work), key=lambda p: p.merit)
        if settings.turn_time != "auto":
            return plan
        allowance = max(2 * budget, RESCUE_WORK[settings.sides] * len(relaxing))
        return Rescue(self.required, limits, self._reasons, settings, allowance).improve(plan)

    def _is_a_crowd(self, search: GroupSearch) -> bool:
        """The roundabout keeps to the paper's wedges, unless they have moved nobody."""
        is_free = self._settings.sides == "best" or not search.shift.any()
        return search.is_overfull or (is_free and is_crowded(search.group, self.required.km[search.group.rows]))

    def _assemble(self) -> tuple[Trial, Mask]:
        """The groups' plans as one, and the windows that no group has held."""
        n, km = len(self.required.traffic.order), self.required.km
        shift, turn_times = np.zeros((n, 2)), np.full(n, self._settings.anchor_time)
        outside, relaxes = np.ones(len(km), bool), False
        for group, search in self._searches.items():
            shift[group.aircraft], turn_times[group.aircraft] = search.shift, search.incumbent.turn_time
            relaxes = relaxes or bool(search.incumbent.relaxed.any())
            outside[group.rows] = False
        if not relaxes and not outside.any():
            return self.required.trust(turn_times, shift), outside
        plan = self.required.measure(turn_times, shift)
        return plan, outside & (plan.distance < km - VIOLATION_KM)

    def lower_bound(self, plan: Trial, budget: float) -> SquareKm:
        """The sum of the groups' bounds, at the turn times of `plan` and for the pairs that it clears."""
        windows = self.required.traffic.windows
        cleared = np.ones(len(windows), bool)
        if len(plan.short):
            pairs = windows.ring[:, 1]
            cleared = ~np.isin(pairs, pairs[plan.short])
        searches = [search for search in self._searches.values() if not search.is_overfull]
        parts = [part for search in searches for part in self._parts(search, plan, cleared)]
        hard = sum(len(part.group.aircraft) > SMALL_GROUP and not part.result.finished for part, _ in parts)

        def bound(part: tuple[GroupSearch, Minutes]) -> SquareKm:
            shift = plan.shift[part[0].group.aircraft]
            return part[0].lower_bound(part[1], float(np.vdot(shift, shift)), budget / max(1, hard) ** 0.5)

        return sum(in_parallel(bound, parts, hard > 1), 0.0)

    def _parts(self, search: GroupSearch, plan: Trial, cleared: Mask) -> Iterator[tuple[GroupSearch, Minutes]]:
        """The aircraft of a group that share each turn time. Leaving out the windows between them lowers the bound."""
        group, traffic = search.group, self.required.traffic
        own = plan.turn_times[group.aircraft]
        times = sorted(set(own[plan.shift[group.aircraft].any(axis=1)].tolist()))
        if len(times) == 1 and cleared[group.rows].all():
            yield search, times[0]
            return
        for time in times:
            members = (own == time) | (len(times) == 1)
            rows = group.rows[np.append(members, True)[group.ends].all(axis=1) & cleared[group.rows]]
            if self.required.violated[rows].any():
                part = make_group(traffic.windows, self._grouping.limits, group.horizon, group.aircraft[members], rows)
                yield GroupSearch(part, self.required.km[rows], self._settings), time


def _warn(scenario: Scenario, aircraft: int, settings: Settings) -> None:
    """Once for each scenario."""
    with _warning:
        if scenario in _warned:
            return
        _warned.add(scenario)
    logging.getLogger("macr").warning(
        "%d aircraft are too tangled in conflicts to be planned together, so they are planned one at a time%s. The "
        "plans are verified, but may leave many pairs unresolved, and have no lower bound for these aircraft. "
        "--manoeuvres clearances suits such traffic better, since it can use other levels.",
        aircraft,
        ", which is not the paper's roundabout" if settings.sides == "roundabout" else "",
    )
