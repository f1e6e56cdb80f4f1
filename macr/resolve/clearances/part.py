"""The clearances of some aircraft, for each aim. The menus grow where a pair is left, and the choice is made again."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from macr.common.units import SLACK_KM, Indices, Mask
from macr.plan import Plan
from macr.resolve.clearances.aims import Aim
from macr.resolve.clearances.flight import ClearedFlight
from macr.resolve.clearances.judge import near_pairs
from macr.resolve.clearances.matrix import Matrix
from macr.resolve.clearances.menu import FIRST, FIRST_FOR_RISK, WIDER, WIDER_FOR_RISK, Flyer, Menu, lean, options
from macr.resolve.clearances.reasons import unresolved_pairs
from macr.resolve.clearances.search import Search
from macr.resolve.clearances.stock import Meeting, Stock
from macr.resolve.clearances.threats import Link, Threat, find_threats, spans_to_meet, warning_radius
from macr.safety.encounters import Encounters, Shortfall, find_encounters
from macr.scenario import Scenario
from macr.settings import Settings
from macr.traffic.passes import NO_PLAN

ROUNDS = 6
"""How often the menus may grow, which is also the most manoeuvres that one flight can get."""

Offers = dict[int, list[ClearedFlight]]
"""More options for some aircraft."""


class Part(NamedTuple):
    """Aircraft that get their clearances together, among the traffic that is in the air with them."""

    scenario: Scenario
    settings: Settings
    aims: Sequence[Aim]
    free: Mask
    """Those aircraft, of which none is fixed. All others keep to what they fly."""
    trouble: Sequence[Meeting]
    """Their pairs that need something done, as they meet with no plan."""
    later: frozenset[int] = frozenset()
    """The others that are still to choose. A pair with one of these is left to it, if the first menu will not do."""
    cleared: Sequence[Mapping[int, ClearedFlight]] = ()
    """For each aim, the flights of the others that have a clearance already."""
    is_lean: bool = False
    """Whether its first menu is the shorter one."""


class Outcome(NamedTuple):
    """What the free aircraft of a part fly for one aim."""

    flights: dict[int, ClearedFlight]
    unresolved: dict[Link, Shortfall]
    left: set[Link]
    """Those pairs, and the pairs that stay over a bound."""
    proven: bool


def solve(part: Part, advance: Callable[[float], None] = lambda share: None) -> list[Outcome]:
    """The outcome for each aim. `advance` is told each share of the work that is done."""
    menus = Menus(part)
    menus.open()
    advance(0.4)

    matrix = menus.matrix
    near = near_pairs(menus.before)
    searches = [Search(matrix, aim, near, start) for aim, start in zip(part.aims, menus.starts, strict=True)]
    undecided = list(menus.stock.free)
    for round_ in range(ROUNDS + 1):
        for search in searches:
            search.choose(undecided)
            advance(0.3 / len(searches) * (round_ < 2))  # later rounds are few and quick
        undecided = menus.grow(searches) if round_ < ROUNDS else []
        if not undecided:
            advance(0.3 * (round_ == 0))
            break

    outcomes = []
    for search in searches:
        search.finish()
    for search in searches:
        search.borrow([other.choice for other in searches if other is not search])
        flights = menus.stock.chosen(search.choice * part.free)
        unresolved = unresolved_pairs(matrix, search, menus.before)
        outcomes.append(Outcome(flights, unresolved, set(search.left()), search.proven))
    return outcomes


def trouble_in(before: Encounters, aims: Sequence[Aim]) -> list[Meeting]:
    """The avoidable conflicts, and the avoidable pairs over the tightest bound, among pairs that are near enough."""
    scenario = before.scenario
    stock = Stock(scenario, before.settings, aims)
    if stock.tightest_bound is None:
        columns = before.i, before.j, before.distance[NO_PLAN], before.times(NO_PLAN)
        return list(map(Meeting, *(column[before.avoidable].tolist() for column in columns)))
    free = ~before.unavoidable & ~(scenario.fixed[before.i] & scenario.fixed[before.j])
    tightest = Aim(before.settings.standard - SLACK_KM, stock.tightest_bound)
    pairs = np.array([before.i[free], before.j[free]])
    paths = scenario.paths
    together = np.array([paths.entry[pairs].max(axis=0), paths.exit[pairs].min(axis=0)])
    return stock.meetings_of(_nobody_moves(scenario), pairs, together, tightest)


def plan_of(scenario: Scenario, flights: Mapping[int, ClearedFlight]) -> Plan:
    """The paths of these flights, and their clearances in order of time."""
    in_order = dict(sorted(flights.items()))
    routes = {i: flight.path() for i, flight in in_order.items()}
    clearances = [clearance for flight in in_order.values() for clearance in flight.clearances]
    clearances.sort(key=lambda clearance: clearance.time_min)
    return Plan(scenario, routes=routes, clearances=tuple(clearances))


class Menus:
    """The options that some aims share, with all that is known of them. Each aim makes its own choice from them."""

    def __init__(self, part: Part) -> None:
        self._part = part
        scenario, settings, aims, *_ = part
        self.stock = Stock(scenario, settings, aims)
        self.matrix = Matrix(self.stock)
        self._radius = warning_radius(scenario, settings, aims)
        self.before = find_encounters(scenario, settings, within=self._radius, involving=part.free)
        self.starts = self.stock.hold(part.cleared or [{}] * len(aims))
        """For each aim, the choice in which no free aircraft moves."""

        for_risk = self.stock.tightest_bound is not None
        self._first = FIRST_FOR_RISK if for_risk else FIRST
        if part.is_lean:
            self._first = lean(self._first)
        self._wider = WIDER_FOR_RISK if for_risk else WIDER
        self._was_left: set[Link] = set()
        self._widened: set[Link] = set()

    def open(self) -> None:
        """Each free aircraft in trouble gets the first menu, with a first look at its pairs."""
        offers = {}
        for aircraft, threats in self._threats(self._part.trouble).items():
            as_filed = ClearedFlight.as_filed(self._part.scenario.paths[aircraft])
            offers[aircraft] = self._options(aircraft, as_filed, spans_to_meet(threats), self._first)
        self.stock.add(offers, self.before)
        self.matrix.learn(_nobody_moves(self.stock.scenario), self._part.trouble)

    def grow(self, searches: list[Search]) -> list[int]:
        """Offer more to the aircraft of each pair that is left. Returns those that gained an option."""
        left = [list(filter(self._part.later.isdisjoint, search.left())) for search in searches]
        stuck = {pair for pairs in left for pair in pairs}
        if not stuck:
            return []

        offers: Offers = defaultdict(list)
        for aircraft, further in self._further_manoeuvres(searches, left):
            offers[aircraft] += further

        # The wider menu is far dearer, so a pair that could take a further manoeuvre tries that first.
        needy = {(i, j) for i, j in stuck if (i, j) in self._was_left or not (offers.get(i) or offers.get(j))}
        for aircraft, wider in self._wider_menus(needy - self._widened).items():
            offers[aircraft] += wider
        self._widened |= needy
        self._was_left |= stuck
        gained = self.stock.add(offers, self.before)
        if not gained and stuck - self._widened:
            return self.grow(searches)

        # An option that has not been looked at would seem to clear every pair, and each would cost a solve to refute.
        self.matrix.enlarge()
        self.matrix.learn(_nobody_moves(self.stock.scenario), self._trouble_of(set(gained)))
        return gained

    def _trouble_of(self, aircraft: set[int]) -> list[Meeting]:
        return [pair for pair in self._part.trouble if pair.i in aircraft or pair.j in aircraft]

    def _wider_menus(self, pairs: set[Link]) -> Offers:
        """For the aircraft of these pairs, more ways past each other."""
        left: defaultdict[int, set[int]] = defaultdict(set)
        for i, j in pairs:
            left[i].add(j)
            left[j].add(i)
        offers = {}
        for aircraft, threats in self._threats(self._trouble_of(set(left))).items():
            if aircraft in left:
                in_trouble = {threat.traffic[0] for threat in threats}
                spans = spans_to_meet(threats, left=left[aircraft] & in_trouble or in_trouble)
                offers[aircraft] = self._options(aircraft, self.stock.options[aircraft][0], spans, self._wider)
        return offers

    def _threats(self, trouble: Sequence[Meeting]) -> dict[int, list[Threat]]:
        """Those of the free aircraft in these pairs, with no plan."""
        return self._threats_under(_nobody_moves(self.stock.scenario), [(pair.i, pair.j) for pair in trouble])

    def _threats_under(self, choice: Indices, pairs: list[Link]) -> dict[int, list[Threat]]:
        return find_threats(self.stock.passes(choice, pairs, self._radius), self._part.free, self._radius)

    def _further_manoeuvres(
        self, searches: list[Search], left: list[list[Link]]
    ) -> list[tuple[int, list[ClearedFlight]]]:
        """For each aircraft that manoeuvres and still has a pair left, its chosen option with one more manoeuvre."""
        offers = []
        for search, pairs in zip(searches, left, strict=True):
            chosen = self.stock.chosen(search.choice * self._part.free)
            for aircraft, threats in self._threats_under(search.choice, pairs).items():
                if aircraft in chosen:
                    spans = spans_to_meet(threats)
                    offers.append((aircraft, self._options(aircraft, chosen[aircraft], spans, self._first)))
        return offers

    def _options(
        self, aircraft: int, flight: ClearedFlight, spans: Sequence[Threat], menu: Menu
    ) -> list[ClearedFlight]:
        flyer = Flyer(self._part.scenario, self._part.settings, aircraft, flight)
        return options(flyer, spans, menu)


def _nobody_moves(scenario: Scenario) -> Indices:
    return np.zeros(len(scenario), np.intp)
