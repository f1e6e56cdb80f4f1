"""How the aircraft in trouble are cut into parts. The cut depends on the traffic alone, and never on the machine."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from macr.common.limits import LESS_TRAFFIC, MAX_CLEARED_ROWS, MAX_PAIRS_OF_ONE
from macr.common.parsing import shown
from macr.errors import InputError
from macr.resolve.clearances.stock import Meeting
from macr.resolve.clearances.threats import Link
from macr.scenario import Scenario
from macr.traffic.neighbours import components

LARGEST_PART = 12_000
"""In rows of paths, each counted once for each pair that its aircraft is in: the options take some fifty times that."""
MOST_COUNTED = 4
"""More pairs than this add little to a menu, as one manoeuvre then serves several."""
CROWD = 24
"""An aircraft in more pairs is in a crowd, and is a part by itself: the matrices of a whole crowd are too large."""

Members = tuple[int, ...]


class Division:
    def __init__(self, scenario: Scenario, trouble: Sequence[Meeting]) -> None:
        self.has_trouble = bool(trouble)
        self._trouble = {(pair.i, pair.j): pair for pair in trouble}
        self._partners: defaultdict[int, set[int]] = defaultdict(set)
        """For each aircraft, the others with which it is still in trouble."""
        self._when: dict[int, float] = {}
        """The time of each aircraft's first trouble."""
        for pair in trouble:
            for own, other in ((pair.i, pair.j), (pair.j, pair.i)):
                self._partners[own].add(other)
                self._when[own] = min(pair.time, self._when.get(own, np.inf))
        self.waiting = {aircraft for aircraft in self._partners if not scenario.fixed[aircraft]}
        """Those that are in trouble, may manoeuvre, and have not chosen yet."""
        self.crowded = {aircraft for aircraft in self.waiting if len(self._partners[aircraft]) > CROWD}
        self._rows = np.diff(scenario.paths.bounds).tolist()
        self.is_large = len(self.waiting) > 1 and self.size(self.waiting) > LARGEST_PART
        for aircraft in sorted(self.waiting):
            self._check(aircraft, scenario)

    def _check(self, aircraft: int, scenario: Scenario) -> None:
        who = f"{scenario.name}: {shown(scenario.ids[aircraft])}"
        pairs = len(self._partners[aircraft])
        if pairs > MAX_PAIRS_OF_ONE:
            raise InputError(
                f"{who} comes too near {pairs:,} other aircraft, and clearances have a limit of {MAX_PAIRS_OF_ONE} "
                f"pairs for one: {LESS_TRAFFIC}, shorten the --horizon, or leave it alone (--fixed)"
            )
        if self._rows[aircraft] > MAX_CLEARED_ROWS:
            raise InputError(
                f"{who} needs a clearance, but its path has {self._rows[aircraft]:,} rows, past the limit of "
                f"{MAX_CLEARED_ROWS:,}: give fewer rows, shorten the --horizon, or leave it alone (--fixed)"
            )

    def size(self, aircraft: Iterable[int]) -> int:
        """How much of a part these fill."""
        return sum(self._rows[i] * min(len(self._partners[i]), MOST_COUNTED) for i in aircraft)

    def trouble_of(self, members: Members) -> list[Meeting]:
        pairs = {(min(i, j), max(i, j)) for i in members for j in self._partners[i]}
        return [self._trouble[pair] for pair in sorted(pairs)]

    def settle(self, chosen: set[int], left: set[Link]) -> None:
        """These have cleared all their pairs but those that are left. One whose trouble is over need not choose."""
        for i in chosen:
            for j in self._partners[i]:
                if j not in chosen and (min(i, j), max(i, j)) not in left:
                    self._partners[j].discard(i)
        self.waiting = {aircraft for aircraft in self.waiting - chosen if self._partners[aircraft]}

    def next_wave(self) -> list[Members]:
        """Parts of the waiting aircraft, of which no two share any trouble. Crowds go first."""
        alone = [(aircraft,) for aircraft in sorted(self.crowded & self.waiting)]
        wave: list[Members] = []
        touched: set[int] = set()
        for members in alone or self._parts():
            if touched.isdisjoint(members):
                wave.append(members)
                touched.update(*(self._partners[aircraft] for aircraft in members))
        return wave

    def linked_with(self, aircraft: int, among: Collection[int]) -> set[int]:
        """It, and those of the others to which any chain of their trouble links it."""
        return next(set(group) for group in self._groups(among) if aircraft in group)

    def _groups(self, among: Collection[int]) -> list[Members]:
        inside = set(among)
        return components((i, j) for i in inside for j in (self._partners[i] & inside) | {i})

    def _parts(self) -> Iterator[Members]:
        """Groups that follow each other in time share a part. Only one that is too large for any is cut."""
        whole: list[Members] = []
        for group in self._groups(self.waiting):
            in_order = sorted(group, key=self._when.__getitem__)
            *full, rest = self._packed((aircraft,) for aircraft in in_order)
            yield from full
            whole.append(rest)
        whole.sort(key=lambda piece: self._when[piece[len(piece) // 2]])
        yield from self._packed(whole)

    def _packed(self, pieces: Iterable[Members]) -> Iterator[Members]:
        """The pieces in their order, joined as far as they fit in a part."""
        part: Members = ()
        size = 0
        for piece in pieces:
            if part and size + self.size(piece) > LARGEST_PART:
                yield part
                part = ()
                size = 0
            part += piece
            size += self.size(piece)
        yield part
