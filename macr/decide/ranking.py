"""Which candidates are ranked, and which of them is best and which recommended."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macr.candidate import Candidate
from macr.decide.topsis import closeness
from macr.settings import Settings
from macr.units import Floats, Indices, Mask

TIE = 1e-12


def merits(candidates: Sequence[Candidate]) -> Floats:
    """(candidates, 3) cost, stability and flexibility, signed so that more is better."""
    return np.array([(-c.cost, -c.stability, c.flexibility) for c in candidates], float).reshape(-1, 3)


def contenders(candidates: Sequence[Candidate], settings: Settings) -> list[Candidate]:
    """Those that leave no more pairs unresolved than the best one at or above the standard."""
    safe = [c for c in candidates if settings.meets_standard(c.separation)]
    fewest = min((len(c.unresolved) for c in safe or candidates), default=0)
    return [c for c in candidates if len(c.unresolved) <= fewest]


def winner(scores: Floats, eligible: Mask | bool = True) -> Indices:
    """Along the last axis, the index of the highest eligible score. A tie goes to the lower index."""
    scores = np.where(eligible, scores, -np.inf)
    return (scores >= scores.max(axis=-1, keepdims=True) - TIE).argmax(axis=-1)


def with_closeness(candidates: Sequence[Candidate], settings: Settings) -> tuple[Candidate, ...]:
    ranked = contenders(candidates, settings)
    scores = closeness(merits(ranked), np.array(settings.weights)).tolist() if ranked else []
    by_k = {c.k: score for c, score in zip(ranked, scores, strict=True)}
    return tuple(replace(c, closeness=by_k.get(c.k)) for c in candidates)


def closest(candidates: Sequence[Candidate]) -> int | None:
    """The k of the highest closeness among these, if any has one."""
    ranked = [c for c in candidates if c.closeness is not None]
    return ranked[int(winner(np.array([c.closeness for c in ranked])))].k if ranked else None


def closest_safe(candidates: Sequence[Candidate], settings: Settings) -> int | None:
    """The k of the highest closeness at or above the standard."""
    return closest([c for c in candidates if settings.meets_standard(c.separation)])
