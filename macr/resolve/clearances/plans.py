"""One plan of clearances for each separation. The menus grow where a pair is left, and the choice is made again."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from macr.common.progress import Progress
from macr.common.units import SLACK_KM, Km
from macr.plan import Clearance, Plan
from macr.resolve.clearances.matrix import Link, Matrix
from macr.resolve.clearances.menu import Option, Threat, options, unchanged, warning_radius
from macr.resolve.clearances.search import Search
from macr.safety.encounters import START_EARLIER, Encounters, Shortfall, find_encounters
from macr.safety.verify import Resolution
from macr.scenario import Scenario
from macr.settings import CLEARANCES, Settings
from macr.traffic.geometry import span_inside
from macr.traffic.passes import for_minimum, least_distances
from macr.traffic.paths import Paths

ROUNDS = 6
"""How often the menus may grow, which is also the most manoeuvres that one flight can get."""
MOST_PROBED = 200
SOON_MIN = 1.5
BEYOND_MIN = 3.0


def clearance_plans(scenario: Scenario, settings: Settings) -> list[Resolution]:
    """A plan for each of `settings.separations`, still to be verified."""
    before = find_encounters(scenario, settings, within=warning_radius(settings))
    if not before.avoidable.any():
        return []
    matrix, links = first_menus(before)
    near = dict(
        zip(
            _links(before, slice(None)),
            zip(before.distance[0].tolist(), before.ceiling.tolist(), strict=True),
            strict=True,
        )
    )
    searches = [Search(matrix, settings, separation, near) for separation in settings.separations]
    with Progress("Resolving", 2 * len(searches)) as progress:
        grown: list[set[int]] = [set(matrix.options) for _ in searches]
        for round_ in range(ROUNDS + 1):
            for search, waiting in zip(searches, grown, strict=True):
                search.choose(waiting)
                waiting.clear()
                progress.advance(round_ < 2)
            if round_ == ROUNDS or not (gained := _grow(matrix, searches, before, links)):
                break
            grown = [set(gained) for _ in searches]
    return [_resolution(matrix, search, before) for search in searches]


def first_menus(before: Encounters) -> tuple[Matrix, list[Link]]:
    """The menu of each aircraft in an avoidable conflict, with a first look at the pairs of those conflicts."""
    scenario, settings, links = before.scenario, before.settings, _links(before, before.avoidable)
    matrix = Matrix(scenario, settings)
    threats = _threats(before, 0, links)
    matrix.add(
        {i: _offers(scenario, settings, i, unchanged(scenario, i), threats[i], wide=False) for i in sorted(threats)}
    )
    times = before.times(0)[before.avoidable].tolist()
    matrix.learn(np.zeros(len(scenario), np.intp), [(i, j, time) for (i, j), time in zip(links, times, strict=True)])
    return matrix, links


def _offers(
    scenario: Scenario, settings: Settings, aircraft: int, base: Option, threats: list[Threat], *, wide: bool
) -> list[Option]:
    """The menu, but for the options that only put off a conflict until just after the horizon, where nobody looks."""
    offered, horizon = list(options(scenario, settings, aircraft, base, threats, wide=wide)), scenario.horizon
    late = {j for threat in threats if threat.last > horizon - BEYOND_MIN for j in threat.traffic}
    for j in sorted(late) if scenario.paths.exit[aircraft] >= horizon else ():
        if offered and scenario.paths.exit[j] >= horizon:
            paths = Paths.of([scenario.paths[j], *(option.path() for option in offered)])
            each, other = np.arange(1, len(paths)), np.zeros(len(offered), np.intp)
            within, beyond = (
                least_distances(for_minimum(flown, settings.vertical), each, other, settings.vertical)[0]
                for flown in (paths, paths.flown_on(horizon, BEYOND_MIN))
            )
            offered = list(compress(offered, (within < settings.standard) | (beyond >= settings.standard)))
    return offered


def _links(encounters: Encounters, pairs: np.ndarray | slice) -> list[Link]:
    return list(zip(encounters.i[pairs].tolist(), encounters.j[pairs].tolist(), strict=True))


def _threats(encounters: Encounters, version: int, links: Iterable[Link]) -> dict[int, list[Threat]]:
    """For each aircraft of these pairs that may move, when it is too near the other, in one version."""
    scenario, passes = encounters.scenario, encounters.passes
    wanted = np.isin(passes.i * len(scenario) + passes.j, [i * len(scenario) + j for i, j in links])
    passes = passes[wanted & (passes.version == version)]
    shares = span_inside(passes.origin, passes.step, warning_radius(encounters.settings))
    first, last = (passes.first + share * (passes.last - passes.first) for share in shares)
    found: dict[int, list[Threat]] = {}
    for i, j, begin, end in zip(passes.i.tolist(), passes.j.tolist(), first.tolist(), last.tolist(), strict=True):
        for own, other in ((i, j), (j, i)):
            if not scenario.fixed[own]:
                threats = found.setdefault(own, [])
                if threats and threats[-1].traffic == (other,) and begin < threats[-1].last + 1e-6:
                    begin = threats.pop().first
                threats.append(Threat(begin, end, (other,)))
    return found


def _grow(matrix: Matrix, searches: list[Search], before: Encounters, links: list[Link]) -> list[int]:
    """Offer the aircraft of each pair that is left the wider menu, and a further manoeuvre beside the chosen."""
    scenario, settings = before.scenario, before.settings
    left = [search.left() for search in searches]
    stuck = {aircraft for pairs in left for pair in pairs for aircraft in pair if aircraft in matrix.options}
    if not stuck:
        return []
    threats = _threats(before, 0, [link for link in links if not stuck.isdisjoint(link)])
    offers = {}
    for i in sorted(stuck - matrix.widened):
        offers[i] = list(_offers(scenario, settings, i, matrix.options[i][0], threats[i], wide=True))
    matrix.widened |= stuck
    now = find_encounters(scenario, settings, [_plan(matrix, search) for search in searches], warning_radius(settings))
    for version, (search, pairs) in enumerate(zip(searches, left, strict=True), 1):
        for i, remaining in _threats(now, version, pairs).items():
            if search.choice[i]:
                further = _offers(scenario, settings, i, matrix.options[i][search.choice[i]], remaining, wide=False)
                offers.setdefault(i, []).extend(further)
    gained = matrix.add(offers)
    # An option that has not been looked at would seem to clear every pair, and each would cost a solve to refute.
    times = dict(zip(_links(before, before.avoidable), before.times(0)[before.avoidable].tolist(), strict=True))
    touched = [(i, j, time) for (i, j), time in times.items() if not {i, j}.isdisjoint(gained)]
    matrix.learn(np.zeros(len(scenario), np.intp), touched)
    return gained


def _plan(matrix: Matrix, search: Search) -> Plan:
    chosen = {i: matrix.options[i][search.choice[i]] for i in np.flatnonzero(search.choice).tolist()}
    given: list[Clearance] = [clearance for option in chosen.values() for clearance in option.clearances]
    given.sort(key=lambda clearance: clearance.time_min)
    return Plan(matrix.scenario, routes={i: option.path() for i, option in chosen.items()}, clearances=tuple(given))


def _resolution(matrix: Matrix, search: Search, before: Encounters) -> Resolution:
    ids, known, choice, unresolved = matrix.scenario.ids, matrix.known, search.choice, list[Shortfall]()
    for i, j in sorted(search.left()):
        owed = search.owed(i, j)[0]
        if known[i, j][choice[i], choice[j]] < owed - SLACK_KM:
            reason = _too_soon(before, i, j, owed) or _remedy(matrix, search, i, j, len(unresolved) < MOST_PROBED)
            unresolved.append(Shortfall((ids[i], ids[j]), reason))
    return Resolution(
        separation=search.separation,
        plan=_plan(matrix, search),
        unresolved=tuple(unresolved),
        method="clearances",
        proven=search.proven,
    )


def _too_soon(before: Encounters, i: int, j: int, owed: Km) -> str | None:
    scenario, passes = before.scenario, before.passes
    passes = passes[(passes.i == i) & (passes.j == j) & (passes.distance < owed)]
    begins = (passes.first + span_inside(passes.origin, passes.step, owed)[0] * (passes.last - passes.first)).min()
    appears = scenario.paths.entry[[aircraft for aircraft in (i, j) if not scenario.fixed[aircraft]]].min()
    if begins - appears >= SOON_MIN:
        return None
    remedy = "they enter too close together, so they must be parted before" if appears > 0 else START_EARLIER
    return f"it begins only {60 * max(begins - appears, 0):.0f} s after a clearance could first be given: {remedy}"


def _remedy(matrix: Matrix, search: Search, i: int, j: int, probe: bool) -> str:
    """Why the pair is left. Only a `probe` can tell that no two options clear it even with no other traffic about."""
    remedies, owed = (
        [] if matrix.settings.manoeuvres == CLEARANCES else ["--manoeuvres clearances"],
        search.owed(i, j)[0],
    )
    if probe and matrix.whole(i, j).max() < owed - SLACK_KM:
        cause = f"no clearance on the menu gives it {owed:.2f} km"
        remedies += ["freeing the fixed aircraft"] if matrix.scenario.fixed[[i, j]].any() else []
    else:
        cause = "no clearance was found that parts them and keeps all other pairs apart"
        remedies += [] if search.proven else ["more --effort"]
    return f"{cause}: try {' or '.join([*remedies, 'a smaller separation'])}"
