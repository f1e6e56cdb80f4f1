"""One plan for each separation.

The search runs in rounds that double in work, and each separation keeps the best plan of any round. Effort
only sets how many rounds there are, so results repeat exactly and more effort is never worse.
"""

import math

from macr.common.progress import Progress
from macr.resolve.two_leg.flight_limits import flight_limits
from macr.resolve.two_leg.search import engine
from macr.resolve.two_leg.search.draft import Draft
from macr.resolve.two_leg.search.groups import Grouping
from macr.resolve.two_leg.search.reasons import GENERAL, MOST_PROBED, Reasons
from macr.resolve.two_leg.search.target import PAD_KM, Judged, Target
from macr.resolve.two_leg.windows import reachable
from macr.safety.encounters import Pair, Shortfall
from macr.safety.verify import Resolution
from macr.scenario import Scenario
from macr.settings import Settings

FIRST_ROUND_WORK = 6e7
ROUNDS = 4
"""At effort 1."""


def two_leg_plans(scenario: Scenario, settings: Settings) -> list[Resolution]:
    """A plan for each of `settings.separations`, still to be verified."""
    assert scenario.speed_range is not None
    limits = flight_limits(scenario, scenario.speed_range, settings.max_turn)
    furthest = limits.agility * ~scenario.fixed * scenario.horizon / 2
    traffic = reachable(scenario, settings, furthest + (max(*settings.separations, settings.standard) + PAD_KM) / 2)
    if not traffic.conflicts:
        return []
    grouping, reasons = Grouping(traffic, limits), Reasons(traffic, settings)
    drafts = [Draft(Target(traffic, d), grouping, reasons, settings) for d in settings.separations]
    if settings.sides == "best":
        engine.expect(traffic.conflicts * len(drafts) * (10_000 if settings.turn_time == "auto" else 1000))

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
                separation=draft.target.separation,
                plan=best[draft].plan,
                unresolved=_unresolved(draft, best[draft], reasons),
                lower_bound=draft.lower_bound(best[draft].plan, budget / 3) if settings.sides == "best" else None,
            )
            for draft in drafts
        ]


def _keep_better(best: dict[Draft, Judged], draft: Draft, new: Judged) -> None:
    if draft not in best or new.merit < best[draft].merit:
        best[draft] = new


def _unresolved(draft: Draft, judged: Judged, reasons: Reasons) -> tuple[Shortfall, ...]:
    found: dict[Pair, str] = {}
    for row, pair in zip(judged.short.tolist(), draft.target.traffic.pairs(judged.short), strict=True):
        if pair not in found:
            probed = len(found) < MOST_PROBED
            found[pair] = reasons.explain(row, float(draft.target.hold[row]), draft.settled) if probed else GENERAL
    return tuple(Shortfall(*entry) for entry in found.items())
