"""One plan for each separation.

The search runs in rounds that double in work, and each separation keeps the best plan of any round. Effort
only sets how many rounds there are, so results repeat exactly and more effort is never worse.
"""

import math
from dataclasses import dataclass

from macr.conflicts import Encounters, Pair, Shortfall, find_encounters
from macr.errors import SolverError
from macr.plan import Plan
from macr.progress import Progress
from macr.resolve import engine
from macr.resolve.draft import Draft
from macr.resolve.flight_limits import agility, flight_limits
from macr.resolve.groups import Grouping
from macr.resolve.reasons import GENERAL, MOST_PROBED, Reasons
from macr.resolve.target import PAD_KM, Judged, Target
from macr.scenario import Scenario
from macr.settings import Settings
from macr.units import Km, SquareKm
from macr.verify import faults

FIRST_ROUND_WORK = 6e7
ROUNDS = 4
"""At effort 1."""


@dataclass(frozen=True, eq=False)
class Resolution:
    separation: Km
    plan: Plan
    unresolved: tuple[Shortfall, ...]
    lower_bound: SquareKm | None


def reachable_encounters(scenario: Scenario, settings: Settings) -> Encounters:
    """Every pair that some plan within the limits could bring inside a separation or the standard."""
    assert scenario.speed_range is not None
    furthest = agility(scenario, scenario.speed_range) * ~scenario.fixed * scenario.horizon / 2
    widest = max(*settings.separations, settings.standard) + PAD_KM
    return find_encounters(scenario, settings.standard, furthest + widest / 2)


def resolve(encounters: Encounters, settings: Settings) -> list[Resolution]:
    """The verified plan for each of `settings.separations`."""
    resolutions = _search(encounters, settings)
    for index, fault in faults(resolutions, settings):
        raise SolverError(
            f"the plan for {settings.separations[index]:g} km failed verification and is withheld: {fault}. "
            "Try the other --solver, or a slightly different separation"
        )
    return resolutions


def _search(encounters: Encounters, settings: Settings) -> list[Resolution]:
    scenario = encounters.scenario
    assert scenario.speed_range is not None
    grouping = Grouping(encounters, flight_limits(scenario, scenario.speed_range, settings.max_turn))
    reasons = Reasons(encounters, settings)
    drafts = [Draft(Target(encounters, d), grouping, reasons, settings) for d in settings.separations]
    if settings.sides == "best":
        engine.expect(
            int(encounters.avoidable.sum()) * len(drafts) * (10_000 if settings.turn_time == "auto" else 1000)
        )

    rounds = max(1, ROUNDS + math.floor(math.log2(settings.effort)))
    best: dict[Draft, Judged] = {}
    with Progress("Resolving", len(drafts) * (2**rounds - 1)) as progress:
        for round_ in range(rounds):
            # Separations learn from their neighbours' sides, so each needs less work when there are many.
            budget, neighbour = FIRST_ROUND_WORK * 2**round_ / len(drafts) ** 0.5, None
            for draft in drafts if round_ % 2 else drafts[::-1]:
                if not draft.settled:
                    _keep_better(best, draft, draft.advance(budget, neighbour))
                neighbour = draft
                progress.advance(2**round_)
            # A plan for a larger separation serves a smaller one, so cost never falls as the separation grows.
            for draft, wider in zip(drafts[-2::-1], drafts[::-1], strict=False):
                if len(best[draft].short) or best[wider].merit[2] < best[draft].merit[2]:
                    _keep_better(best, draft, draft.target.judge(best[wider].plan))

        return [
            Resolution(
                draft.target.separation,
                best[draft].plan,
                _unresolved(encounters, draft, best[draft], reasons),
                draft.lower_bound(best[draft].plan, budget / 3) if settings.sides == "best" else None,
            )
            for draft in drafts
        ]


def _keep_better(best: dict[Draft, Judged], draft: Draft, new: Judged) -> None:
    if draft not in best or new.merit < best[draft].merit:
        best[draft] = new


def _unresolved(encounters: Encounters, draft: Draft, judged: Judged, reasons: Reasons) -> tuple[Shortfall, ...]:
    windows, found = encounters.windows, dict[Pair, str]()
    for row in judged.short.tolist():
        pair = encounters.pair(windows.i[row], windows.j[row])
        if pair not in found:
            probed = len(found) < MOST_PROBED
            found[pair] = reasons.explain(row, float(draft.target.hold[row]), draft.settled) if probed else GENERAL
    return tuple(Shortfall(*entry) for entry in found.items())
