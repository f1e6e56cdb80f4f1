"""One plan of clearances for each aim, from traffic of any size.

The aircraft in trouble are cut into parts of bounded size, so that memory does not grow with the day. Parts that share
no trouble make a *wave*, and are solved side by side, each against what all other aircraft fly so far. Where two of
them then turn out to clash, the later takes those clearances back, and its aircraft wait for the next wave. So does a
part that has sent an aircraft past the traffic that it knew.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from macr.common.processes import end_workers, in_processes
from macr.common.progress import Progress
from macr.common.units import Indices, Mask
from macr.resolve.clearances.aims import Aim, for_bounds, for_separations
from macr.resolve.clearances.division import Division, Members
from macr.resolve.clearances.flight import ClearedFlight
from macr.resolve.clearances.judge import Judge, near_pairs
from macr.resolve.clearances.matrix import Matrix
from macr.resolve.clearances.part import Outcome, Part, plan_of, solve, trouble_in
from macr.resolve.clearances.stock import Stock
from macr.resolve.clearances.surroundings import Surroundings
from macr.resolve.clearances.threats import Link, warning_radius
from macr.safety.encounters import Shortfall, find_encounters
from macr.safety.verify import Resolution
from macr.scenario import Scenario, subset
from macr.settings import Settings

Flights = dict[int, ClearedFlight]


def clearance_plans(scenario: Scenario, settings: Settings) -> list[Resolution]:
    """A plan for each separation, and then for each bound on risk. They are still to be verified.

    There is none if no pair needs anything done.
    """
    kinds = [Planning(scenario, settings, aims) for aims in (for_separations(settings), for_bounds(settings)) if aims]
    if not any(kind.division.has_trouble for kind in kinds):
        return []
    with Progress("Resolving", sum(kind.work(kind.division.waiting) for kind in kinds)) as progress:
        plans = [plan for kind in kinds for plan in kind.plans(progress)]
    if any(kind.division.is_large for kind in kinds):
        end_workers()
    return plans


class Planning:
    """The plans of some aims that share their menus, as far as they are made."""

    def __init__(self, scenario: Scenario, settings: Settings, aims: Sequence[Aim]) -> None:
        self._scenario = scenario
        self._settings = settings
        self._aims = aims
        self._radius = warning_radius(scenario, settings, aims)
        before = find_encounters(scenario, settings, within=self._radius)
        self.division = Division(scenario, trouble_in(before, aims))
        self._near = near_pairs(before)
        self._flights: list[Flights] = [{} for _ in aims]
        self._unresolved: list[dict[Link, Shortfall]] = [{} for _ in aims]

    def work(self, aircraft: Iterable[int]) -> float:
        """A rough measure of the time that these will take. A bound takes several times as long as a separation."""
        per_row = sum(1 if aim.pair_risk is None else 3 for aim in self._aims)
        return per_row * self.division.size(aircraft)

    def plans(self, progress: Progress) -> list[Resolution]:
        if self.division.is_large or self.division.crowded:
            self._solve_in_waves(progress)
            proven = [False] * len(self._aims)
        else:
            proven = self._solve_whole(progress)

        return [
            Resolution(
                separation=aim.separation,
                pair_risk=aim.pair_risk,
                objective=aim.objective,
                plan=plan_of(self._scenario, flights),
                unresolved=tuple(unresolved[pair] for pair in sorted(unresolved)),
                method="clearances",
                proven=is_proven,
            )
            for aim, flights, unresolved, is_proven in zip(
                self._aims, self._flights, self._unresolved, proven, strict=True
            )
        ]

    def _solve_whole(self, progress: Progress) -> list[bool]:
        """Returns whether each plan is proven."""
        members = tuple(sorted(self.division.waiting))
        if not members:
            return [True] * len(self._aims)
        part = self._part(members, np.arange(len(self._scenario)))
        work = self.work(members)
        outcomes = solve(part, lambda share: progress.advance(share * work))
        self._accept(members, outcomes)
        return [outcome.proven for outcome in outcomes]

    def _solve_in_waves(self, progress: Progress) -> None:
        division = self.division
        surroundings = Surroundings(self._scenario.paths, 2 * self._radius)
        while division.waiting:
            wave = division.next_wave()
            around = list(map(surroundings.of, wave))
            left: set[Link] = set()
            strayed: set[int] = set()
            for members, present, outcomes in zip(wave, around, self._solved(wave, around, progress), strict=True):
                self._accept(members, outcomes)
                left.update(*(outcome.left for outcome in outcomes))
                strayed |= surroundings.admit([outcome.flights for outcome in outcomes], present)

            chosen = set[int]().union(*wave)
            expected = self.work(division.waiting - chosen)
            taken_back = self._take_back(wave, strayed) if len(wave) > 1 or strayed else set()
            division.settle(chosen - taken_back, left)
            progress.advance(expected - self.work(division.waiting))

    def _solved(self, wave: list[Members], around: list[Indices], progress: Progress) -> list[list[Outcome]]:
        """For each part, its outcomes, with the aircraft numbered as in the whole traffic."""
        parts = map(self._part, wave, around)
        answers = in_processes(solve, parts) if self.division.is_large or len(wave) > 1 else map(solve, parts)
        solved = []
        for members, present, outcomes in zip(wave, around, answers, strict=True):
            standing_for = self._standing_for(members)
            by_aim = dict(zip(sorted(set(standing_for)), outcomes, strict=True))
            solved.append([_renumbered(by_aim[place], present.tolist()) for place in standing_for])
            progress.advance(self.work(members))
        return solved

    def _part(self, members: Members, present: Indices) -> Part:
        scenario, cleared = self._among(present)
        solved = sorted(set(self._standing_for(members)))
        aims = [self._aims[place] for place in solved]
        flights = [cleared[place] for place in solved]
        free = np.isin(present, members)
        is_waiting = np.isin(present, list(self.division.waiting))
        later = frozenset(np.flatnonzero(is_waiting & ~free).tolist())
        trouble = []
        for meeting in self.division.trouble_of(members):
            i, j = present.searchsorted([meeting.i, meeting.j]).tolist()
            trouble.append(meeting._replace(i=i, j=j))
        return Part(scenario, self._settings, aims, free, trouble, later, flights, self.division.is_large)

    def _standing_for(self, members: Members) -> list[int]:
        """For each aim, the one whose outcome it takes. In a crowd, safety leaves the objectives little to choose."""
        if self.division.crowded.isdisjoint(members):
            return list(range(len(self._aims)))
        safety = [aim._replace(objective=None) for aim in self._aims]
        return list(map(safety.index, safety))

    def _among(self, present: Indices) -> tuple[Scenario, list[Flights]]:
        """These aircraft alone, and for each aim the flights of those that have a clearance."""
        nobody: Mask = np.zeros(len(present), bool)
        place = {aircraft: number for number, aircraft in enumerate(present.tolist())}
        cleared = [{place[i]: flight for i, flight in flights.items() if i in place} for flights in self._flights]
        return subset(self._scenario, present, fixed=nobody), cleared

    def _accept(self, members: Members, outcomes: list[Outcome]) -> None:
        """The latest part to move either aircraft of a pair has the last word on it."""
        for flights, unresolved, outcome in zip(self._flights, self._unresolved, outcomes, strict=True):
            for pair in [pair for pair in unresolved if not set(pair).isdisjoint(members)]:
                del unresolved[pair]
            flights |= outcome.flights
            unresolved |= outcome.unresolved

    def _take_back(self, wave: list[Members], strayed: set[int]) -> set[int]:
        """Each part saw the others on their old paths, and its own aircraft on their new ones. Check all other pairs.

        Returns the aircraft that must choose again. The first part keeps all unless it has strayed, and then it will
        know more the next time. So every wave gets something done.
        """
        part_of = {aircraft: number for number, members in enumerate(wave) for aircraft in members}
        present = np.array(sorted(part_of))
        scenario, cleared = self._among(present)
        stock = Stock(scenario, self._settings, self._aims)
        choices = stock.hold(cleared, against_each_other=True)

        taken_back: set[int] = set()
        clashing = strayed
        while True:
            for aircraft in clashing:
                taken_back |= self.division.linked_with(aircraft, wave[part_of[aircraft]])
            stays = ~np.isin(present, list(taken_back))
            clashing = set()
            for i, j in self._short_pairs(stock, present, [choice * stays for choice in choices]):
                kept = {i, j} - taken_back
                was_seen = len(kept) == (2 if part_of[i] == part_of[j] else 1)
                if kept and not was_seen:
                    clashing.add(max(sorted(kept), key=part_of.__getitem__))
            if not clashing:
                break

        for flights in self._flights:
            for aircraft in taken_back:
                flights.pop(aircraft, None)
        return taken_back

    def _short_pairs(self, stock: Stock, present: Indices, choices: list[Indices]) -> Iterator[Link]:
        """The pairs that get less than they are owed under any aim's choice."""
        everyone = np.ones(len(present), bool)
        for aim, choice in zip(self._aims, choices, strict=True):
            judge = Judge(Matrix(stock), aim, self._near)
            for meeting in stock.meetings(choice, everyone, aim):
                i = int(present[meeting.i])
                j = int(present[meeting.j])
                if judge.grades(i, j, meeting.cell):
                    yield i, j


def _renumbered(outcome: Outcome, present: list[int]) -> Outcome:
    flights = {present[i]: flight for i, flight in outcome.flights.items()}
    unresolved = {(present[i], present[j]): entry for (i, j), entry in outcome.unresolved.items()}
    left = {(present[i], present[j]) for i, j in outcome.left}
    return Outcome(flights, unresolved, left, outcome.proven)
