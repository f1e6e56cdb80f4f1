"""Which candidates are ranked, and which of them is best and which recommended."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macr.common.units import Floats, Indices, Mask
from macr.decide.topsis import NOISE, closeness
from macr.findings import NO_SAY, Candidate
from macr.settings import Settings

TIE = 1e-12


def sense(criterion: str) -> int:
    """1 where more is better, which is so only for flexibility; -1 where less is."""
    return 1 if criterion == "flexibility" else -1


def merits(candidates: Sequence[Candidate], settings: Settings) -> Floats:
    """(candidates, criteria) the scores, signed so that more is better."""
    scores = [[sense(name) * c.score(name) for name in settings.criteria] for c in candidates]
    return np.array(scores, float).reshape(-1, len(settings.criteria))


def contenders(candidates: Sequence[Candidate], settings: Settings) -> list[Candidate]:
    """Those that leave no more pairs unresolved than the best one at or above the standard.

    Every unresolved pair of a compared plan is a loss of separation, where ours may only be short of a wider one.
    So a compared plan first drops out if any of those has fewer losses.
    """
    safe = [c for c in candidates if settings.meets_standard(c.separation)]
    if any(c.is_given for c in candidates):
        fewest_losses = min(len(c.losses(settings.standard)) for c in safe)
        candidates = [c for c in candidates if not c.is_given or len(c.unresolved) <= fewest_losses]
        safe = [c for c in safe if c in candidates]
    fewest = min((len(c.unresolved) for c in safe or candidates), default=0)
    return [c for c in candidates if len(c.unresolved) <= fewest]


def winner(scores: Floats, eligible: Mask | bool = True) -> Indices:
    """Along the last axis, the index of the highest eligible score. A tie goes to the lower index."""
    scores = np.where(eligible, scores, -np.inf)
    return (scores >= scores.max(axis=-1, keepdims=True) - TIE).argmax(axis=-1)


def with_closeness(candidates: Sequence[Candidate], settings: Settings) -> tuple[Candidate, ...]:
    ranked = contenders(candidates, settings)
    scores = [1.0] * len(ranked)
    if len(ranked) > 1:
        scores = closeness(merits(ranked, settings), np.array(settings.weights)).tolist()
    by_k = {c.k: score for c, score in zip(ranked, scores, strict=True)}
    return tuple(replace(c, closeness=by_k.get(c.k)) for c in candidates)


def closest(candidates: Sequence[Candidate]) -> int | None:
    """The k of the highest closeness among these, if any has one."""
    ranked = [c for c in candidates if c.closeness is not None]
    return ranked[int(winner(np.array([c.closeness for c in ranked])))].k if ranked else None


def closest_safe(candidates: Sequence[Candidate], settings: Settings) -> int | None:
    """The k of the highest closeness at or above the standard; where groups decide, that of their union."""
    if settings.decide == "groups" and (union := next((c.k for c in candidates if c.picks), None)):
        return union
    return closest([c for c in candidates if settings.meets_standard(c.separation)])


def without_say(candidates: Sequence[Candidate], settings: Settings) -> list[str]:
    """A sentence for each weighted criterion on which the ranked candidates agree."""
    ranked, said = [c for c in candidates if c.closeness is not None], []
    for name, weight in settings.named_weights.items() if len(ranked) > 1 else ():
        scores = [c.score(name) for c in ranked]
        if weight and max(scores) - min(scores) <= max(1e-6 * max(map(abs, scores)), NOISE):
            value = f"{scores[0]:z.2f}" if abs(scores[0]) >= 0.1 else f"{scores[0]:z.2g}"
            everywhere = all(c.score(name) == scores[0] for c in candidates)
            which = f"{len(candidates)} candidates" if everywhere else f"{len(ranked)} ranked candidates"
            said.append(f"{NO_SAY}{name} is {value} for all {which}, so its weight does nothing.")
            if name == "flexibility" and (limiting := sorted({c.least_flexible for c in ranked if c.least_flexible})):
                said[-1] += f" It is that of the least free aircraft: {', '.join(limiting[:5])}."
    return said
