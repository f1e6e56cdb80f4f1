"""Weights from pairwise judgements, by Saaty's analytic hierarchy process."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from macr.common.parsing import finite_array
from macr.common.units import Floats
from macr.errors import InputError

RANDOM_INDEX = (0, 0, 0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49)
"""Saaty's mean consistency index of random matrices of 1 to 10 criteria. For more, Alonso and Lamata's fit (2006)."""
POOR_RATIO = 0.1
RECIPROCAL_SLACK = 0.021
"""Lets a reciprocal be typed with two decimals, such as 0.14 for 1/7."""


def ahp_weights(comparisons: ArrayLike) -> tuple[Floats, float]:
    """Weights that sum to 1, and the consistency ratio, which draws a warning when it is over 0.1.

    `comparisons[a][b]` says how many times as much criterion a matters as criterion b. A list of such
    matrices, one for each stakeholder, is combined by the geometric mean of each entry.
    """
    given = finite_array("comparisons", comparisons)
    if given.ndim not in (2, 3) or given.shape[-1] != given.shape[-2] or not given.size:
        raise InputError(f"comparisons must be a square matrix, or a list of them, not of shape {given.shape}")
    n, stack = given.shape[-1], given.reshape(-1, *given.shape[-2:])
    for broken, rule in (
        (stack <= 0, "must be positive"),
        (np.abs(stack * stack.mT - 1) > RECIPROCAL_SLACK, "must be the reciprocal of its mirror entry"),
    ):
        for matrix, row, column in np.argwhere(broken)[:1]:
            place = f"matrix {matrix + 1}, " * (given.ndim == 3) + f"row {row + 1}, column {column + 1}"
            raise InputError(f"comparisons: {stack[matrix, row, column]:g} in {place} {rule}")

    logs = np.log(stack).mean(axis=0)
    values, vectors = np.linalg.eig(np.exp((logs - logs.T) / 2))
    principal = values.real.argmax()
    weights = np.abs(vectors[:, principal].real)
    random_index = RANDOM_INDEX[n - 1] if n <= len(RANDOM_INDEX) else (1.7699 * n - 4.3513) / (n - 1)
    ratio = max(round(float(values[principal].real - n), 12), 0) / (n - 1) / random_index if n > 2 else 0.0
    if ratio > POOR_RATIO:
        warnings.warn(
            f"the judgements contradict each other: their consistency ratio is {ratio:.2f}, over {POOR_RATIO}",
            stacklevel=2,
        )
    return weights / weights.sum(), ratio
