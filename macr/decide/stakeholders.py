"""The plan that each stakeholder would pick alone, among those that may be recommended."""

from collections.abc import Sequence

from macr.decide.ranking import closest, closest_safe, eligible, sense
from macr.findings import Candidate, Findings
from macr.settings import CLEARANCE_CRITERIA, STAKEHOLDERS


def own_picks(study: Findings) -> dict[str, Candidate]:
    """By stakeholder, the least in price, workload or restriction. There are none unless all three were scored."""
    if any(tuple(c.stakes) != CLEARANCE_CRITERIA for c in study.candidates):
        return {}
    return picks_by(study, CLEARANCE_CRITERIA)


def picks_by(study: Findings, criteria: Sequence[str]) -> dict[str, Candidate]:
    """By stakeholder, the best on their one of these criteria. There are none without a recommendation.

    Of several that are as good, it is the recommended one, or else that of the highest closeness.
    """
    candidates = study.candidates
    recommended = closest_safe(candidates, study.settings)
    if recommended is None:
        return {}
    allowed = [c for c in eligible(candidates, study.settings) if c.closeness is not None or c.k == recommended]

    picks = {}
    for stakeholder, criterion in zip(STAKEHOLDERS, criteria, strict=True):
        best = max(sense(criterion) * c.score(criterion) for c in allowed)
        as_good = [c for c in allowed if sense(criterion) * c.score(criterion) == best]
        k = recommended if candidates[recommended - 1] in as_good else closest(as_good)
        assert k is not None
        picks[stakeholder] = candidates[k - 1]
    return picks


def who_picks(recommended: Candidate, picks: dict[str, Candidate]) -> dict[Candidate, str]:
    """The recommendation, and then each other pick, with those who would choose it."""
    pickers = {recommended: ["recommended"]}
    for stakeholder, pick in picks.items():
        pickers.setdefault(pick, []).append(stakeholder)
    return {pick: "recommended, all three" if len(pickers) == 1 else ", ".join(who) for pick, who in pickers.items()}


def equal_plans(study: Findings) -> list[list[Candidate]]:
    """The candidates, with those of ours that give the same clearances together.

    The first of each list stands for it: the recommended one, or else one that may be recommended.
    """
    alike: dict[object, list[Candidate]] = {}
    for candidate in study.candidates:
        is_ours = candidate.plan.clearances is not None and not candidate.label
        alike.setdefault(_orders(candidate) if is_ours else candidate.k, []).append(candidate)

    recommended = closest_safe(study.candidates, study.settings)
    allowed = eligible(study.candidates, study.settings)
    for same in alike.values():
        same.sort(key=lambda c: (c.k != recommended, c not in allowed))
    return sorted(alike.values(), key=lambda same: same[0].k)


def _orders(candidate: Candidate) -> Sequence[object]:
    """What the crews are told, whichever traffic is named."""
    return tuple(given._replace(traffic=()) for given in candidate.plan.clearances or ())
