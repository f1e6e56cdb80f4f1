"""The search of one group at one separation, which each round of work carries further."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from macr.common.limits import MAX_GROUP
from macr.common.units import Floats, Minutes, SquareKm
from macr.resolve.two_leg import cone
from macr.resolve.two_leg.program import ConeProgram, Group
from macr.resolve.two_leg.roundabout import solve_roundabout
from macr.resolve.two_leg.search.engine import Engine
from macr.resolve.two_leg.search.groups import is_crowded, is_tangled
from macr.resolve.two_leg.search.model import Result, Solution, make_model, penalty_step
from macr.resolve.two_leg.search.requirement import PAD_KM, Trial
from macr.resolve.two_leg.search.sides import STEP_WORK, first_clear_plan, lower_bound, search_sides
from macr.resolve.two_leg.search.turn_times import SMALL_GROUP, first_times, search_turn_times, search_whole_trees
from macr.settings import Settings


class GroupSearch:
    def __init__(self, group: Group, required_km: Floats, settings: Settings) -> None:
        self.group, self._required_km, self._settings = group, required_km, settings
        self.result = Result()
        self.is_overfull = False
        """Whether the tree has given up on this group. Its aircraft then fly straight here, and are planned apart."""
        self.shift = np.zeros((len(group.aircraft), 2))
        """The shifts to fly: the incumbent's own, or those of SCS for its sides."""

    @cached_property
    def engine(self) -> Engine:
        return Engine(make_model(self.group, self._required_km, self._settings.standard + PAD_KM, self._settings.sides))

    @property
    def incumbent(self) -> Solution:
        assert self.result.incumbent is not None
        return self.result.incumbent

    @property
    def is_long(self) -> bool:
        """Whether its next round is mostly compiled code, which is all that threads can share."""
        has_begun = self.result.incumbent is not None
        return not self.result.finished and (has_begun or is_crowded(self.group, self._required_km))

    @cached_property
    def _first_clear_plan(self) -> Solution | None:
        return first_clear_plan(self.engine, self._settings.anchor_time) if len(self.shift) <= MAX_GROUP else None

    def proves_overfull(self) -> bool:
        """Whether it is tangled, and a short search finds no plan that clears it all."""
        if self.result.incumbent is None and is_tangled(self.group, self._required_km) and not self._first_clear_plan:
            self.give_up()
        return self.is_overfull

    def give_up(self) -> None:
        self.is_overfull = True
        relaxed = np.ones(len(self.group.rows), np.intp)
        self.result = Result(Solution(self._settings.anchor_time, self.shift, relaxed, np.inf))
        vars(self).pop("engine", None)

    def advance(self, budget: float, others: Sequence[Trial]) -> None:
        """Spend a budget of work. The sides of other plans, as at other separations, may be good here too."""
        if self.proves_overfull():
            return
        group = self.group
        settings = self._settings
        before = self.result.incumbent
        if before is None and is_tangled(group, self._required_km):
            before = self._first_clear_plan
        is_the_papers = settings.sides == "roundabout" and settings.turn_time != "auto"
        if before is None and is_the_papers and self._solve_roundabout():
            return
        guides = [self._guide(other) for other in others] if len(group.aircraft) > SMALL_GROUP else []
        if settings.turn_time == "auto":
            times = first_times(group, self._required_km)
            self._take(search_turn_times(self.engine, times, before, guides, budget))
        else:
            self._take(search_sides(self.engine, settings.anchor_time, before, [shift for _, shift in guides], budget))
        if self.result.finished:
            del self.engine  # an airspace has thousands of these

    def _solve_roundabout(self) -> bool:
        """With one side and one turn time there is nothing to search, unless some window must be relaxed."""
        time = self._settings.anchor_time
        found = solve_roundabout(self.group, self._required_km, time)
        if found is not None:
            shift, program = found
            solution = Solution(time, shift, np.zeros(len(self.group.rows), np.intp), float(np.vdot(shift, shift)))
            self._take(Result(solution, finished=True), program)
        return found is not None

    def clear_every_window(self) -> bool:
        """One short search for a plan that relaxes nothing. False if it finds none."""
        engine, settings = self.engine, self._settings
        if settings.turn_time == "auto":
            result = search_whole_trees(engine, first_times(self.group, self._required_km), penalty_step(engine.model))
        else:
            result = engine.search([settings.anchor_time], penalty_step(engine.model), STEP_WORK)
        if result.incumbent is not None:
            self._take(result)
        return result.incumbent is not None

    def lower_bound(self, turn_time: Minutes, cost: SquareKm, budget: float) -> SquareKm:
        """What clearing every window costs at least at a turn time, given that some plan does so for `cost`."""
        result, found = self.result, self.result.incumbent
        if found and result.finished and found.turn_time == turn_time and not found.relaxed.any():
            return result.bound
        return lower_bound(self.engine, turn_time, cost, budget)

    def _guide(self, other: Trial) -> tuple[Minutes, Floats]:
        shift = other.shift[self.group.aircraft]
        return float(other.turn_times[self.group.aircraft[np.hypot(*shift.T).argmax()]]), shift

    def _take(self, result: Result, program: ConeProgram | None = None) -> None:
        before, self.result = self.result.incumbent, result
        if self.incumbent is before:
            return
        moves = np.abs(self.incumbent.shift).max(axis=1, keepdims=True) > 1e-9  # rounding noise moves nobody
        self.shift = moves * self.incumbent.shift
        if self._settings.solver == "scs" and moves.any():
            self.shift = moves * cone.solve_cone_program(program or self.engine.program(self.incumbent))
