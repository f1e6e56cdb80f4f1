"""The plan for one separation: solve each group, check all pairs across groups, and merge groups that collide."""

from dataclasses import dataclass

import numpy as np

from macr.conflicts import Encounters, passes
from macr.geometry import least_distance
from macr.plan import Plan
from macr.resolve.concede import SMALL_GROUP, Answer, solve_group
from macr.resolve.cone import solve_cone_program
from macr.resolve.groups import Grouping
from macr.resolve.program import VIOLATION_KM, Group
from macr.settings import Settings
from macr.units import SLACK_KM, Floats, Indices, Km, SquareKm

PAD_KM = 1e-7
"""Plans aim this far past their separation, so that rounding leaves them on the safe side."""


@dataclass(frozen=True, eq=False)
class Judged:
    """A plan as it stands against one separation."""

    plan: Plan
    short: Indices
    """The windows that it leaves short."""
    merit: tuple[int, int, SquareKm]
    """Less is better: pairs left in conflict, pairs left short, cost."""


class Draft:
    def __init__(
        self, encounters: Encounters, grouping: Grouping, settings: Settings, separation: Km
    ) -> None:
        self._encounters, self._grouping, self._settings = encounters, grouping, settings
        self.separation, straight = separation, encounters.windows.distance
        self.owed = np.minimum(separation, encounters.ceiling)
        self._links = straight < self.owed - SLACK_KM
        padded = np.minimum(separation + PAD_KM, encounters.ceiling)
        self.hold = np.where(self._links, padded, np.minimum(padded, straight))
        if settings.sides == "best":
            self._links = grouping.with_bystanders(self._links, 3 * separation)
        self.answers: dict[Group, Answer] = {}
        self.settled = False
        self.guide = np.zeros((len(encounters.scenario), 2))
        """The shifts at the anchor time, whose sides may suit a neighbouring separation."""

    def advance(self, budget: float, guide: Floats | None) -> Judged:
        """Spend one more budget on each group that is not settled."""
        encounters, windows, fresh = self._encounters, self._encounters.windows, set()
        guides = [g for g in (self.guide, guide) if g is not None and g.any()]
        while True:
            groups = self._grouping.groups(self._links)
            large = sum(len(group.aircraft) > SMALL_GROUP for group in groups)
            for group in groups:
                before = self.answers.get(group)
                if group not in fresh and not (before and before.settled):
                    self.answers[group] = solve_group(
                        group,
                        self.hold[group.rows],
                        self._settings.standard + PAD_KM,
                        self._settings,
                        budget / max(large, 1) ** 0.5,
                        before,
                        [g[group.aircraft] for g in guides],
                    )
                    fresh.add(group)
            self.answers = {group: self.answers[group] for group in groups}
            self.settled = all(answer.settled for answer in self.answers.values())
            plan, outside = self._assemble(), np.ones(len(windows), bool)
            for group in groups:
                outside[group.rows] = False
            if not outside.any() and not any(answer.conceded for answer in self.answers.values()):
                return Judged(plan, np.empty(0, np.intp), (0, 0, float(np.vdot(plan.shift, plan.shift))))
            rows, distance = _distances(encounters, plan, self.separation + PAD_KM)
            collided = rows[outside[rows] & (distance < self.hold[rows] - VIOLATION_KM)]
            if self._links[collided].all():
                return self._judge(plan, rows, distance)
            self._links[collided] = True
            guides = [self.guide, *guides[-1:]]

    def judge(self, plan: Plan) -> Judged:
        return self._judge(plan, *_distances(self._encounters, plan, self.separation))

    def _judge(self, plan: Plan, rows: Indices, distance: Floats) -> Judged:
        short = distance < self.owed[rows] - SLACK_KM
        lost = short & (distance < self._settings.standard - SLACK_KM)
        pairs = self._encounters.pairs
        merit = len(pairs(rows[lost])), len(pairs(rows[short])), float(np.vdot(plan.shift, plan.shift))
        return Judged(plan, rows[short], merit)

    def _assemble(self) -> Plan:
        scenario = self._encounters.scenario
        shift, turn_times = np.zeros((len(scenario), 2)), np.zeros(len(scenario))
        for group, answer in self.answers.items():
            solution = answer.solution
            moves = np.abs(solution.shift).max(axis=1, keepdims=True) > 1e-9
            if self._settings.solver == "scs" and moves.any():
                shift[group.aircraft] = moves * solve_cone_program(solution.program, solution.wedges)
            else:
                shift[group.aircraft] = moves * solution.shift
            turn_times[group.aircraft] = solution.program.turn_time
            self.guide[group.aircraft] = (answer.found.anchor or solution).shift
        return Plan.shifted(scenario, turn_times, shift)

    def lower_bound(self, plan: Plan, budget: float) -> SquareKm:
        """The sum of the groups' bounds, at the turn times of `plan`. A group with a concession adds nothing."""
        total, moved = 0.0, plan.moved
        budget /= max(1, sum(not answer.settled for answer in self.answers.values())) ** 0.5
        for group, answer in self.answers.items():
            times = set(plan.turn_times[group.aircraft][moved[group.aircraft]].tolist())
            if answer.conceded or len(times) != 1:
                continue
            time, solution = times.pop(), answer.solution
            if answer.found.proven and time == solution.program.turn_time:
                total += solution.cost
            else:
                total += answer.problem.lower_bound(time, solution.cost, budget)
        return total


def _distances(encounters: Encounters, plan: Plan, within: Km) -> tuple[Indices, Floats]:
    (batch,) = passes(encounters.windows, [plan], within)
    return batch.window, least_distance(batch.path)
