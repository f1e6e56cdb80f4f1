"""How the recommendation depends on the weights. Only their ratios matter, so they fill a triangle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macr.candidate import Candidate
from macr.decide.ranking import contenders, merits, winner
from macr.decide.topsis import closeness
from macr.settings import Settings
from macr.units import Floats, Indices

DRAWS = 100_000


def recommended_under(candidates: Sequence[Candidate], settings: Settings, weightings: Floats) -> Indices:
    """The recommended k under each row of `weightings`; 0 where there is none."""
    ranked = contenders(candidates, settings)
    eligible = np.array([settings.meets_standard(c.separation) for c in ranked], bool)
    if not eligible.any():
        return np.zeros(len(weightings), np.intp)
    table, ks = merits(ranked), np.array([c.k for c in ranked])
    blocks = np.array_split(weightings, 1 + len(weightings) * len(ranked) // 1_000_000)
    return np.concatenate([ks[winner(closeness(table, block), eligible)] for block in blocks])


def acceptability(candidates: Sequence[Candidate], settings: Settings) -> Floats:
    """Each candidate's share of seeded weightings drawn uniformly from the triangle."""
    picks = recommended_under(candidates, settings, np.random.default_rng(0).dirichlet(np.ones(3), DRAWS))
    return np.bincount(picks, minlength=len(candidates) + 1)[1:] / DRAWS


def triangle(steps: int) -> Floats:
    """All weightings that are multiples of 1 / steps."""
    low, high = np.triu_indices(steps + 1)
    return np.column_stack([low, high - low, steps - high]) / steps


@dataclass(frozen=True)
class Leeway:
    """The nearest weighting found under which another candidate is recommended."""

    share: float
    """How much of the total weight has to move from some criteria to others."""
    weights: Floats
    k: int


def leeway(candidates: Sequence[Candidate], settings: Settings) -> Leeway | None:
    """Search a lattice of the triangle, then ever finer ones nearby. None if nothing changes the pick."""
    present = np.array(settings.weights) / sum(settings.weights)
    (pick,), found = recommended_under(candidates, settings, present[None]), None
    lattice = weightings = triangle(200)
    for zoom in (0.1, 0.01, 0.001):
        picks = recommended_under(candidates, settings, weightings)
        moves = np.where(picks != pick, np.abs(weightings - present).sum(axis=1) / 2, np.inf)
        nearest = int(moves.argmin())
        if moves[nearest] < (np.inf if found is None else found.share):
            found = Leeway(float(moves[nearest]), weightings[nearest], int(picks[nearest]))
        if found is None:
            break
        weightings = found.weights + zoom * (lattice - 1 / 3)
        weightings = weightings[(weightings >= 0).all(axis=1)]
    return found
