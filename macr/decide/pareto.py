"""Pareto fronts: the candidates that no other beats on one criterion without losing on another."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from macr.common.units import Floats, Mask


def non_dominated(merits: Floats) -> Mask:
    """The rows on the front, where more is better in every column. Differences of rounding are ties."""
    lead = merits[:, None] - merits[None]
    noise = 1e-9 * np.maximum(np.abs(merits).max(axis=0, initial=0), 1)
    return ~((lead >= -noise).all(axis=2) & (lead > noise).any(axis=2)).any(axis=0)


def fronts(merits: Floats, criteria: Sequence[str]) -> dict[str, Mask]:
    """The front of each two criteria, named as in "cost-stability", and the front of all together."""
    choices = [*combinations(range(len(criteria)), 2), tuple(range(len(criteria)))]
    return {"-".join(criteria[c] for c in columns): non_dominated(merits[:, columns]) for columns in choices}
