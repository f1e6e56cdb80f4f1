"""Pareto fronts: the candidates that no other beats on one criterion without losing on another."""

from itertools import combinations

import numpy as np

from macr.units import Floats, Mask

CRITERIA = ("cost", "stability", "flexibility")


def non_dominated(merits: Floats) -> Mask:
    """The rows on the front, where more is better in every column. Differences of rounding are ties."""
    lead = merits[:, None] - merits[None]
    noise = 1e-9 * np.maximum(np.abs(merits).max(axis=0, initial=0), 1)
    return ~((lead >= -noise).all(axis=2) & (lead > noise).any(axis=2)).any(axis=0)


def fronts(merits: Floats) -> dict[str, Mask]:
    """The three pairwise fronts and the three-way one, named as in "cost-stability"."""
    choices = [*combinations(range(3), 2), (0, 1, 2)]
    return {"-".join(CRITERIA[c] for c in columns): non_dominated(merits[:, columns]) for columns in choices}
