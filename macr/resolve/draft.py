"""The plan for one separation: solve each group, check all pairs across groups, and merge groups that collide."""

from dataclasses import dataclass

import numpy as np

from macr.conflicts import Encounters, passes
from macr.geometry import least_distance
from macr.plan import Plan
from macr.resolve.concede import Answer, solve_group
from macr.resolve.cone import solve_cone_program
from macr.resolve.groups import Grouping
from macr.resolve.problem import SMALL_GROUP, Found, Hint
from macr.resolve.program import VIOLATION_KM, Group, Solution
from macr.resolve.reasons import Reasons
from macr.resolve.replan import among_planned
from macr.resolve.sides import STEP_WORK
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
        self, encounters: Encounters, grouping: Grouping, reasons: Reasons, settings: Settings, separation: Km
    ) -> None:
        self._encounters, self._grouping, self._settings = encounters, grouping, settings
        self._reasons = reasons
        self.separation, straight = separation, encounters.windows.distance
        self.owed = np.minimum(separation, encounters.ceiling)
        self._links = straight < self.owed - SLACK_KM
        padded = np.minimum(separation + PAD_KM, encounters.ceiling)
        self.hold = np.where(self._links, padded, np.minimum(padded, straight))
        if settings.sides == "best":
            self._links = grouping.with_bystanders(self._links, 3 * separation)
        self.answers: dict[Group, Answer] = {}
        self.settled = False
        self._anchor_shift = np.zeros((len(encounters.scenario), 2))
        self._plan: Plan | None = None

    def _hints(self, group: Group) -> list[Hint]:
        """This draft's last shifts of these aircraft: at the anchor time, and at the time that was best."""
        if self._plan is None or len(group.aircraft) <= SMALL_GROUP:
            return []
        shift = self._plan.shift[group.aircraft]
        time = float(self._plan.turn_times[group.aircraft[np.hypot(*shift.T).argmax()]])
        anchor = Hint(self._settings.anchor_time, self._anchor_shift[group.aircraft])
        return [anchor] if time == anchor.turn_time else [anchor, Hint(time, shift)]

    def advance(self, budget: float, neighbour: "Draft | None") -> Judged:
        """Spend one more budget on each group that is not settled."""
        encounters, windows, fresh = self._encounters, self._encounters.windows, set()
        while True:
            groups = self._grouping.groups(self._links)
            large = sum(len(group.aircraft) > SMALL_GROUP for group in groups)
            for group in groups:
                before = self.answers.get(group)
                if group not in fresh and not (before and before.found.proven):
                    self.answers[group] = solve_group(
                        group,
                        self.hold[group.rows],
                        self._settings.standard + PAD_KM,
                        self._settings,
                        budget / max(large, 1) ** 0.5,
                        before,
                        self._hints(group) + (neighbour._hints(group) if neighbour else []),
                    )
                    fresh.add(group)
            self.answers = {group: self.answers[group] for group in groups}
            self.settled = all(answer.found.proven for answer in self.answers.values())
            plan, outside = self._assemble(), np.ones(len(windows), bool)
            for group in groups:
                outside[group.rows] = False
            if not outside.any() and not any(answer.conceded for answer in self.answers.values()):
                return Judged(plan, np.empty(0, np.intp), (0, 0, float(np.vdot(plan.shift, plan.shift))))
            rows, distance = _distances(encounters, plan, self.separation + PAD_KM)
            collided = rows[outside[rows] & (distance < self.hold[rows] - VIOLATION_KM)]
            if self._links[collided].all():
                return self._rescue(self._judge(plan, rows, distance), budget)
            self._links[collided] = True

    def _rescue(self, judged: Judged, budget: float) -> Judged:
        """Give the aircraft of each short pair a turn time of their own, while all others keep their plans.

        One time for a whole group cannot serve a conflict near the start and another near the end.
        """
        if self._settings.turn_time != "auto":
            return judged
        windows, fixed = self._encounters.windows, self._encounters.scenario.fixed
        allowance = max(2 * budget, 10 * STEP_WORK * sum(answer.conceded for answer in self.answers.values()))
        for row in judged.short[np.argsort(windows.distance[judged.short], kind="stable")]:
            if allowance <= 0:
                break
            i, j = windows.i[row], windows.j[row]
            if row not in judged.short or self._reasons.fails_alone(row, self.hold[row]):
                continue
            rows, distance = _distances(self._encounters, judged.plan, self.separation + PAD_KM)
            hold = self.hold.copy()  # no other pair may end up worse than it is
            hold[rows] = np.where(rows == row, hold[rows], np.minimum(hold[rows], distance))
            for movers in map(np.array, ([i, j], [i], [j])):
                if fixed[movers].any():
                    continue
                problem = among_planned(windows, hold, movers, judged.plan, self._grouping.limits, self._settings)
                solution = problem.solve(STEP_WORK, Found()).best
                allowance -= problem.work
                if solution is not None:
                    shift, turn_times = judged.plan.shift.copy(), judged.plan.turn_times.copy()
                    shift[movers], turn_times[movers] = (
                        self._final_shift(solution),
                        solution.program.turn_time,
                    )
                    judged = self.judge(Plan.shifted(judged.plan.scenario, turn_times, shift))
                    break
        return judged

    def _final_shift(self, solution: Solution) -> Floats:
        moves = np.abs(solution.shift).max(axis=1, keepdims=True) > 1e-9
        if self._settings.solver == "scs" and moves.any():
            return moves * solve_cone_program(solution.program, solution.wedges)
        return moves * solution.shift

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
            shift[group.aircraft] = self._final_shift(solution)
            turn_times[group.aircraft] = solution.program.turn_time
            self._anchor_shift[group.aircraft] = (answer.found.anchor or solution).shift
        self._plan = Plan.shifted(scenario, turn_times, shift)
        return self._plan

    def lower_bound(self, plan: Plan, budget: float) -> SquareKm:
        """The sum of the groups' bounds, at the turn times of `plan`. A group with a concession adds nothing."""
        total, moved = 0.0, plan.moved
        budget /= max(1, sum(not answer.found.proven for answer in self.answers.values())) ** 0.5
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
