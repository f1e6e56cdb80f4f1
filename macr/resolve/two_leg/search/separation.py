"""The search at one separation: solve each group, check all pairs across groups, and merge groups that collide."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from macr.common.threads import in_parallel
from macr.common.units import Mask, Minutes, SquareKm
from macr.resolve.two_leg.program import VIOLATION_KM, Group
from macr.resolve.two_leg.search.group_search import GroupSearch
from macr.resolve.two_leg.search.groups import Grouping, is_crowded, is_overfull, make_group
from macr.resolve.two_leg.search.reasons import Reasons
from macr.resolve.two_leg.search.requirement import Requirement, Trial
from macr.resolve.two_leg.search.rescue import Rescue
from macr.resolve.two_leg.search.sides import STEP_WORK
from macr.resolve.two_leg.search.turn_times import SMALL_GROUP
from macr.settings import Settings


class SeparationSearch:
    def __init__(self, required: Requirement, grouping: Grouping, reasons: Reasons, settings: Settings) -> None:
        self.required, self._grouping, self._reasons, self._settings = required, grouping, reasons, settings
        self._links = required.violated
        if settings.sides == "best":
            self._links = grouping.with_bystanders(self._links, 3 * required.separation)
        self._searches: dict[Group, GroupSearch] = {}
        self.overfull: list[Group] = []
        self._sort_groups()
        self.best: Trial | None = None

    @property
    def finished(self) -> bool:
        """Whether it has a plan, and more work would change nothing."""
        return (
            not self.overfull and all(search.result.finished for search in self._searches.values()) and bool(self.best)
        )

    @property
    def is_large(self) -> bool:
        return bool(self.overfull) or any(len(group.aircraft) > SMALL_GROUP for group in self._searches)

    def offer(self, plan: Trial) -> None:
        if self.best is None or plan.merit < self.best.merit:
            self.best = plan

    def _sort_groups(self) -> None:
        groups, km = self._grouping.groups(self._links), self.required.km
        self.overfull = [group for group in groups if is_overfull(group, self.required.violated)]
        self._searches = {
            group: self._searches.get(group) or GroupSearch(group, km[group.rows], self._settings)
            for group in groups
            if group not in self.overfull
        }

    def advance(self, budget: float, others: Sequence[Trial]) -> None:
        """Spend one more budget on each group that is not finished. The sides of `others` may be good here too."""
        advanced: set[GroupSearch] = set()
        while True:
            waiting = [s for s in self._searches.values() if s not in advanced and not s.result.finished]
            large = sum(len(search.group.aircraft) > SMALL_GROUP for search in waiting)
            share = budget / max(large, 1) ** 0.5 / (2 if advanced else 1)
            list(in_parallel(partial(GroupSearch.advance, budget=share, others=others), waiting, large > 1))
            advanced.update(waiting)
            plan, collided = self._assemble()
            if self._links[collided].all():
                break
            self._links, others = self._links.copy(), [*others, plan]
            self._links[collided] = True
            self._sort_groups()

        self.offer(self._repair(plan, budget) if len(plan.short) else plan)

    def _repair(self, plan: Trial, budget: float) -> Trial:
        """Clear more pairs by planning aircraft apart from their groups: first those of a crowd, then pair by pair."""
        settings, limits = self._settings, self._grouping.limits
        relaxing = [group for group, search in self._searches.items() if search.incumbent.relaxed.any()]
        crowds = [g for g in relaxing if settings.sides == "best" and is_crowded(g, self.required.violated)]
        if crowds := crowds + self.overfull:
            from macr.resolve.two_leg.search.crowd import one_at_a_time

            plan = min(
                plan, one_at_a_time(self.required, limits, crowds, plan, settings, budget), key=lambda p: p.merit
            )
        if settings.turn_time != "auto":
            return plan
        allowance = max(2 * budget, 10 * STEP_WORK * len(relaxing))
        return Rescue(self.required, limits, self._reasons, settings, allowance).improve(plan)

    def _assemble(self) -> tuple[Trial, Mask]:
        """The groups' plans as one, with overfull groups flying straight; and the windows that no group has held."""
        n, km = len(self.required.traffic.order), self.required.km
        shift, turn_times = np.zeros((n, 2)), np.full(n, self._settings.anchor_time)
        outside, relaxes = np.ones(len(km), bool), bool(self.overfull)
        for group, search in self._searches.items():
            shift[group.aircraft], turn_times[group.aircraft] = search.shift, search.incumbent.turn_time
            relaxes = relaxes or bool(search.incumbent.relaxed.any())
        for group in (*self._searches, *self.overfull):
            outside[group.rows] = False
        if not relaxes and not outside.any():
            return self.required.trust(turn_times, shift), outside
        plan = self.required.measure(turn_times, shift)
        return plan, outside & (plan.distance < km - VIOLATION_KM)

    def lower_bound(self, plan: Trial, budget: float) -> SquareKm:
        """The sum of the groups' bounds, at the turn times of `plan` and for the pairs that it clears."""
        windows, n = self.required.traffic.windows, len(plan.shift)
        cleared = np.ones(len(windows), bool)
        if len(plan.short):
            pairs = windows.i * n + windows.j
            cleared = ~np.isin(pairs, pairs[plan.short])
        parts = [part for search in self._searches.values() for part in self._parts(search, plan, cleared)]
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
