"""The plan for one separation: solve each group, check all pairs across groups, and merge groups that collide."""

import numpy as np

from macr.common.units import SquareKm
from macr.plan import Plan
from macr.resolve.two_leg.cone import final_shift
from macr.resolve.two_leg.program import VIOLATION_KM, Group
from macr.resolve.two_leg.search.concede import Answer, solve_group
from macr.resolve.two_leg.search.groups import Grouping
from macr.resolve.two_leg.search.problem import SMALL_GROUP, Hint
from macr.resolve.two_leg.search.reasons import Reasons
from macr.resolve.two_leg.search.rescue import Rescue
from macr.resolve.two_leg.search.sides import STEP_WORK
from macr.resolve.two_leg.search.target import PAD_KM, Judged, Target
from macr.settings import Settings


class Draft:
    def __init__(self, target: Target, grouping: Grouping, reasons: Reasons, settings: Settings) -> None:
        self.target, self._grouping, self._reasons, self._settings = target, grouping, reasons, settings
        self._links = target.violated.copy()
        if settings.sides == "best":
            self._links = grouping.with_bystanders(self._links, 3 * target.separation)
        self.answers: dict[Group, Answer] = {}
        self._anchor_shift = np.zeros((len(target.traffic.scenario), 2))
        self._plan: Plan | None = None

    @property
    def settled(self) -> bool:
        """Whether it has been solved, and more work would change nothing."""
        return self._plan is not None and all(answer.found.proven for answer in self.answers.values())

    def _hints(self, group: Group) -> list[Hint]:
        """This draft's last shifts of these aircraft: at the anchor time, and at the time that was best."""
        if self._plan is None or len(group.aircraft) <= SMALL_GROUP:
            return []
        shift = self._plan.shift[group.aircraft]
        time = float(self._plan.two_legs[0][group.aircraft[np.hypot(*shift.T).argmax()]])
        anchor = Hint(self._settings.anchor_time, self._anchor_shift[group.aircraft])
        return [anchor] if time == anchor.turn_time else [anchor, Hint(time, shift)]

    def advance(self, budget: float, neighbour: "Draft | None") -> Judged:
        """Spend one more budget on each group that is not settled."""
        target, fresh = self.target, set()
        while True:
            groups = self._grouping.groups(self._links)
            large = sum(len(group.aircraft) > SMALL_GROUP for group in groups)
            for group in groups:
                before = self.answers.get(group)
                if group not in fresh and not (before and before.found.proven):
                    self.answers[group] = solve_group(
                        group,
                        target.hold[group.rows],
                        self._settings.standard + PAD_KM,
                        self._settings,
                        budget / max(large, 1) ** 0.5,
                        before,
                        self._hints(group) + (neighbour._hints(group) if neighbour else []),
                    )
                    fresh.add(group)
            self.answers = {group: self.answers[group] for group in groups}
            plan, outside = self._assemble(), np.ones(len(target.hold), bool)
            for group in groups:
                outside[group.rows] = False
            conceded = sum(answer.conceded for answer in self.answers.values())
            if not conceded and not outside.any():
                return target.trust(plan)
            judged = target.judge(plan)
            collided = outside & (judged.distance < target.hold - VIOLATION_KM)
            if self._links[collided].all():
                break
            self._links[collided] = True
        if not conceded or self._settings.turn_time != "auto":
            return judged
        allowance = max(2 * budget, 10 * STEP_WORK * conceded)
        return Rescue(target, self._grouping.limits, self._reasons, self._settings, allowance).improve(judged)

    def _assemble(self) -> Plan:
        scenario = self.target.traffic.scenario
        shift, turn_times = np.zeros((len(scenario), 2)), np.zeros(len(scenario))
        for group, answer in self.answers.items():
            solution = answer.solution
            shift[group.aircraft] = final_shift(solution, self._settings.solver)
            turn_times[group.aircraft] = solution.program.turn_time
            self._anchor_shift[group.aircraft] = (answer.found.anchor or solution).shift
        self._plan = Plan.shifted(scenario, turn_times, shift)
        return self._plan

    def lower_bound(self, plan: Plan, budget: float) -> SquareKm:
        """The sum of the groups' bounds, at the turn times of `plan`. A group with a concession adds nothing."""
        total, moved = 0.0, plan.moved
        budget /= max(1, sum(not answer.found.proven for answer in self.answers.values())) ** 0.5
        for group, answer in self.answers.items():
            times = set(plan.two_legs[0][group.aircraft][moved[group.aircraft]].tolist())
            if answer.conceded or len(times) != 1:
                continue
            time, solution = times.pop(), answer.solution
            if answer.found.proven and time == solution.program.turn_time:
                total += solution.cost
            else:
                total += answer.problem.lower_bound(time, solution.cost, budget)
        return total
