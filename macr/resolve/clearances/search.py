"""The choice for one separation: solve each group, check the chosen paths, and learn from each pair that they break.

A matrix that is not fully known forbids too little, so a choice that is best under it and passes the check is the best
of the whole menu. A group that outgrows its budget is solved a neighbourhood at a time instead, with no such proof.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from macr.common.units import SLACK_KM, Floats, Km
from macr.resolve.clearances.matrix import Link, Matrix
from macr.resolve.clearances.program import Grades, Model, best_choice, better_choice
from macr.settings import Settings
from macr.traffic.neighbours import components

LARGEST_PROGRAM, WORK = 20_000, 1_500_000
"""At effort 1: the entries of a program that is solved for a proof, and the work after which its group is given up."""
LARGEST_GROUP, MOST_SOLVES = 200, 50
NEIGHBOURHOODS = (6, 1, 8, 4, 1)
"""The sizes of the neighbourhoods in each sweep over the aircraft of the groups that were given up."""
SMALL_PROGRAM = 2_500


class Search:
    def __init__(
        self, matrix: Matrix, settings: Settings, separation: Km, before: Mapping[Link, tuple[Km, Km]]
    ) -> None:
        """`before` has the old distance and the ceiling of each pair that is near with no plan."""
        self._matrix, self._settings, self.separation, self._before = matrix, settings, separation, before
        self.choice = np.zeros(len(matrix.scenario), np.intp)
        self._unproven: set[int] = set()

    @property
    def proven(self) -> bool:
        return not self._unproven

    def owed(self, i: int, j: int) -> Floats:
        """The distances under which the pair is at grade 1, 2 and 3."""
        was, ceiling = self._before.get((min(i, j), max(i, j)), (np.inf, np.inf))
        inside, floor = self._settings.standard - SLACK_KM, min(was, self.separation)
        owed = min(self.separation, ceiling) if was < inside <= ceiling else floor
        return np.array([owed, max(min(owed, self._settings.standard), floor), floor])

    def grades(self, i: int, j: int, km: Floats | Km) -> Grades:
        short, in_conflict, worse = np.greater.outer(self.owed(i, j) - SLACK_KM / 2, km).view(np.int8)
        return np.asarray(short + in_conflict + worse)

    def left(self) -> list[Link]:
        """The pairs that the choice leaves short."""
        known, choice = self._matrix.known, self.choice
        return [
            (i, j) for i, j in known if (i, j) in self._before and self.grades(i, j, known[i, j][choice[i], choice[j]])
        ]

    def choose(self, aircraft: Iterable[int]) -> None:
        """Choose afresh for these aircraft, and for all that are linked to them."""
        aircraft, everyone = set(aircraft), set(self._matrix.options)
        rest = self._settle(everyone - self._unproven, aircraft - self._unproven, proving=True)
        self._unproven |= rest
        if crowded := rest | (aircraft & self._unproven):
            self._by_neighbourhoods(sorted(crowded))

    def _by_neighbourhoods(self, crowded: list[int]) -> None:
        """Free a few neighbours at a time while all others keep their choice. No step makes the plan worse."""
        rng, partners = np.random.default_rng(0), self._matrix.partners
        for size in NEIGHBOURHOODS * max(1, round(self._settings.effort)):
            seen: set[int] = set()
            short = {aircraft for pair in self.left() for aircraft in pair}
            for seed in sorted(rng.permutation(crowded).tolist(), key=lambda aircraft: aircraft not in short):
                if seed in seen:
                    continue
                near = [seed]
                for aircraft in near:
                    others = [j for j in partners.get(aircraft, ()) if j in self._unproven and j not in near]
                    near += rng.permutation(others).tolist()[: size - len(near)]
                seen.update(near)
                self._settle(set(near), set(near), proving=False)

    def _settle(self, free: set[int], dirty: set[int], *, proving: bool) -> set[int]:
        """The best choice for the free aircraft, while others keep theirs. Returns those of the groups given up."""
        matrix, start, spent, given_up = self._matrix, self.choice.copy(), Counter[int](), set[int]()
        effort = self._settings.effort
        budget = max(WORK * effort, MOST_SOLVES)
        while dirty:
            old = self.choice.copy()
            for group in self._groups(free, dirty):
                found, work, members = None, 0, list(group)
                if max(spent[aircraft] for aircraft in group) < budget and len(group) <= LARGEST_GROUP:
                    if proving:
                        found, work = best_choice(self._model(group), round(LARGEST_PROGRAM * effort))
                    else:
                        found = better_choice(self._model(group), start[members].tolist(), SMALL_PROGRAM)
                spent.update(dict.fromkeys(group, max(work, round(budget / MOST_SOLVES))))
                self.choice[members] = start[members] if found is None else found
                if found is None:
                    free, given_up = free.difference(group), given_up.union(group)
            broken = [
                (i, j, km, time)
                for i, j, km, time in matrix.passing(self.choice, self.choice != old, self.separation)
                if self.grades(i, j, km) > self._expected(i, j)
            ]
            matrix.learn(self.choice, [(i, j, time) for i, j, _, time in broken])
            for i, j, km, _ in broken:
                matrix.known[i, j][self.choice[i], self.choice[j]] = km
            dirty = {aircraft for i, j, *_ in broken for aircraft in (i, j)} & free
        return given_up

    def _expected(self, i: int, j: int) -> Grades | int:
        known = self._matrix.known.get((i, j))
        return 0 if known is None else self.grades(i, j, known[self.choice[i], self.choice[j]])

    def _groups(self, free: set[int], dirty: set[int]) -> list[tuple[int, ...]]:
        """The free aircraft that are linked to these by options that clash."""
        links, waiting, seen = [(i, i) for i in dirty], list(dirty), set(dirty)
        for i in waiting:
            for j in self._matrix.partners.get(i, ()):
                if j in free and self.grades(i, j, self._matrix.between(i, j).min()):
                    links.append((i, j))
                    waiting += [] if j in seen else [j]
                    seen.add(j)
        return components(links)

    def _model(self, group: tuple[int, ...]) -> Model:
        matrix, place, alone, pairs = self._matrix, {aircraft: k for k, aircraft in enumerate(group)}, [], {}
        for i in group:
            outside = [np.zeros(matrix.size(i), np.int8)]
            for j in matrix.partners.get(i, ()):
                if j not in place:
                    outside.append(self.grades(i, j, matrix.between(i, j)[:, self.choice[j]]))
                elif i < j and (grades := self.grades(i, j, matrix.known[i, j])).any():
                    pairs[place[i], place[j]] = grades
            alone.append(np.column_stack(outside))
        return Model([matrix.cost[i] for i in group], alone, pairs)
