"""TOPSIS: closeness to the ideal candidate, equation (8)."""

import numpy as np
from numpy.typing import ArrayLike

from macr.common.parsing import finite_array
from macr.common.units import Floats
from macr.errors import InputError

NOISE = 1e-9
"""A column with nothing larger than this holds rounding noise."""


def topsis(matrix: ArrayLike, weights: ArrayLike, maximise: ArrayLike) -> Floats:
    """The closeness of each row of `matrix` to the ideal row, from 0 (worst in all) to 1 (best in all).

    `weights` and `maximise` have one entry per column. Each column is divided by its Euclidean norm.
    A constant column, or one of noise under 1e-9, has no say. When no column has a say, every row gets 1.
    """
    table, weight = finite_array("matrix", matrix), finite_array("weights", weights)
    if table.ndim != 2 or not table.size:
        raise InputError(f"matrix must have rows of candidates and columns of criteria, not shape {table.shape}")
    sense = finite_array("maximise", maximise)
    for name, values in (("weights", weight), ("maximise", sense)):
        if values.shape != table.shape[1:]:
            raise InputError(f"{name} must have one entry for each of the {table.shape[1]} columns of matrix")
    if not np.isin(sense, (0, 1)).all():
        raise InputError("maximise must hold True or False for each column")
    if (weight < 0).any() or not weight.any():
        raise InputError("weights must not be negative, and not all zero")
    return closeness(table * np.where(sense, 1, -1), weight)


def closeness(merits: Floats, weights: Floats) -> Floats:
    """(..., rows) for weights (..., columns), where more is better in every column. Nothing is checked."""
    largest = np.abs(merits).max(axis=0)
    scaled = merits / np.maximum(largest, NOISE)
    has_say = (largest >= NOISE) & (np.ptp(scaled, axis=0) > 1e-13)
    scaled = scaled * has_say / np.maximum(np.linalg.norm(scaled, axis=0), 1)
    squared_weights = (weights / weights.max(axis=-1, keepdims=True)) ** 2
    to_worst = np.sqrt(squared_weights @ ((scaled - scaled.min(axis=0)) ** 2).T)
    span = to_worst + np.sqrt(squared_weights @ ((scaled - scaled.max(axis=0)) ** 2).T)
    return np.divide(to_worst, span, out=np.ones_like(span), where=span > 0)
