"""One group, held to given distances: the search over its turn time and its sides."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Minutes, SquareKm
from macr.resolve.two_leg.flight_limits import DISCS
from macr.resolve.two_leg.program import VIOLATION_KM, Group, Program, Programs, Solution
from macr.resolve.two_leg.roundabout import solve_roundabout
from macr.resolve.two_leg.search.engine import Engine, Outcome
from macr.resolve.two_leg.search.sides import CALL_WORK, cutoff_of, follow, prove_bound, search_sides
from macr.resolve.two_leg.wedges import Wedges, all_wedges, roundabout_wedges
from macr.settings import Settings

# Turn times are spaced evenly in log(t / (T - t)), so that they crowd towards either end of the horizon.
COARSE_ODDS = np.linspace(-5.2, 5.2, 21)
DENSE_ODDS = np.linspace(-3.06, 3.06, 52)
FINE_ODDS = np.array([-0.4, -0.2, -0.08, -0.03, 0.03, 0.08, 0.2, 0.4])
SMALL_GROUP = 8
EASY_WORK = 200_000
"""A group whose tree takes no more than this is searched in full at every turn time."""


@dataclass(frozen=True, eq=False)
class Found:
    best: Solution | None = None
    anchor: Solution | None = None
    """The best at the given turn time; under `auto`, at mid-horizon, so that `auto` is never costlier."""
    proven: bool = False
    """Whether `best` is the optimum at its turn time, or there is no plan at any time tried."""


class Hint(NamedTuple):
    """Shifts whose sides may be good at a turn time, from a neighbouring separation or an earlier round."""

    turn_time: Minutes
    shift: Floats


class Problem:
    """Counts the work that it does in `work`."""

    def __init__(self, group: Group, hold: Floats, settings: Settings, concessions: Wedges | None = None) -> None:
        self.group, self.hold, self.work = group, hold, CALL_WORK + 1000 * len(hold)
        self._auto, self._anchor_time = settings.turn_time == "auto", settings.anchor_time
        choice = roundabout_wedges if settings.sides == "roundabout" else all_wedges
        self._wedges = choice(group.windows, hold, group.horizon)
        self._no_choice = settings.sides == "roundabout" and concessions is None
        if concessions is not None:
            self._wedges = self._wedges.joined(concessions)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(len(self.group.aircraft), self._wedges.bounds)

    def at(self, *turn_times: Minutes) -> Programs:
        self.work += len(turn_times) * (CALL_WORK // 4 + 100 * len(self._wedges.window))
        return Programs(self.group, self.hold, self._wedges, np.array(turn_times))

    def solve(self, budget: float, before: Found, hints: Sequence[Hint] = ()) -> Found:
        """Carry the search on from `before`, with a budget of work."""
        opening = self.at(self._anchor_time, *self._approach_times())
        guides = [hint.shift for hint in hints if hint.turn_time == self._anchor_time]
        if before.anchor is None and len(self.group.aircraft) > SMALL_GROUP and not self._no_choice:
            guides.append(self._roundabout_guide())
        first = self._search(opening[0], before.anchor, guides, budget)
        if not self._auto:
            return Found(first.solution, first.solution, first.exhausted)
        best = min((s for s in (first.solution, before.best) if s), key=cutoff_of, default=None)
        for time, shift in hints:
            if time != self._anchor_time and not self._no_choice:
                program = self.at(time)[0]
                best = follow(self._engine, program, best, shift, budget / 2) or best
        easy = first.exhausted and first.work <= EASY_WORK
        best, proven = self._scan_times(opening, best, budget, None if easy else best)
        if best is first.solution and best is not None:
            proven = first.exhausted
        elif best is not None and not proven and (first.exhausted or best.cost < 0.9 * cutoff_of(first.solution)):
            again = self._search(best.program, best, (), budget / 2)
            best, proven = again.solution, again.exhausted
        return Found(best, first.solution, proven)

    def lower_bound(self, turn_time: Minutes, cost: SquareKm, budget: float) -> SquareKm:
        return prove_bound(self._engine, self.at(turn_time)[0], cost, budget)

    def _roundabout_guide(self) -> Floats:
        """Everyone far to the right: in a crowded circle, a better start than any that the tree finds soon."""
        heading = self.group.limits.base[:, DISCS, :2]
        return heading @ [[0, -1], [1, 0]] * self.hold.max() * len(heading) / 6

    def _approach_times(self) -> list[Minutes]:
        """Near the first, the middle and the last closest approach: a waypoint there needs the least shift."""
        if not self._auto:
            return []
        windows = self.group.windows
        times = sorted(windows.time[windows.distance < self.hold - VIOLATION_KM].tolist()) or [self._anchor_time]
        earliest = self.group.horizon / (1 + np.exp(COARSE_ODDS[-1]))
        chosen = {times[0], times[len(times) // 2], times[-1]}
        return sorted(min(max(time, earliest), self.group.horizon - earliest) for time in chosen)

    def _scan_times(
        self, opening: Programs, best: Solution | None, budget: float, kept: Solution | None
    ) -> tuple[Solution | None, bool]:
        """Try the closest approaches, then a grid, then times near the best."""
        horizon, proven, complete = self.group.horizon, False, True
        each = max(budget / 100, 2 * EASY_WORK, min(40 * len(self.group.aircraft) ** 3, budget / 8))

        def scan(batch: Programs, skip: int = 0) -> None:
            nonlocal best, proven, complete
            for floor, index in sorted(zip(batch.floors().tolist()[skip:], count(skip))):
                if floor >= cutoff_of(best):
                    break
                step = self._try(batch[index], cutoff_of(best), each, kept)
                complete &= step.exhausted
                if step.solution is not None:
                    best, proven = step.solution, step.exhausted and (not kept or self._no_choice)

        def at_odds(odds: Floats) -> Programs:
            return self.at(*horizon / (1 + np.exp(-odds[np.abs(odds) <= COARSE_ODDS[-1]])))

        scan(opening, skip=1)
        approaches = opening.turn_times[1:]
        # One conflict that is cleared best at its own closest approach needs no grid.
        if best is None or len(approaches) > 1 or best.program.turn_time != approaches[0] or len(best.wedges) > 1:
            scan(at_odds(COARSE_ODDS))
        if len(self.group.aircraft) <= SMALL_GROUP and (best is None or best.fines.any()):
            scan(at_odds(DENSE_ODDS))  # tight limits may leave only a narrow span of times
        centre = approaches[0] if best is None else best.program.turn_time
        scan(at_odds(np.log(centre / (horizon - centre)) + FINE_ODDS))
        return best, complete if best is None else proven

    def _search(self, program: Program, best: Solution | None, guides: Sequence[Floats], budget: float) -> Outcome:
        if self._no_choice:
            return self._try(program, np.inf, budget)
        outcome = search_sides(self._engine, program, best, guides, budget)
        self.work += outcome.work
        return outcome

    def _try(self, program: Program, cutoff: SquareKm, budget: float, kept: Solution | None = None) -> Outcome:
        """One search, in which all pairs keep the sides and concessions of `kept`, if that is given."""
        if self._no_choice:
            solution = solve_roundabout(program)
            outcome = Outcome(solution if solution and solution.cost < cutoff else None, 0.0, True, CALL_WORK)
        elif kept is None:
            outcome = self._engine.search(program, cutoff, budget)
        else:
            outcome = self._engine.search(program, cutoff, budget, kept.shift, kept.fines)
        self.work += outcome.work
        return outcome
