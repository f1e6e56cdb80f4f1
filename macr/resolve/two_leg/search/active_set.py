"""The least-norm point under half-planes, one half-plane at a time (Goldfarb and Idnani's dual method).

A search adds a row to a problem that it has solved already, and often goes back. Keeping the
factorisation makes that a step or two, where a general solver would start afresh.

This is inner-loop code: scalar arithmetic on arrays that the caller allocates, which runs to the same
bits under Python and under numba.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Indices

DEPENDENT = 1e-14
Normal = tuple[float, float, float, float]
"""p and q of a row."""


class ActiveSet(NamedTuple):
    """Slot 0 holds the present state, and the others saved ones. A row reads p·u_i + q·u_j ≥ b."""

    shift: Floats
    """(slots, n + 1, 2); the last aircraft stands for all that cannot move, and stays at zero."""
    size: Indices
    """(slots,) how many rows are active."""
    ends: Indices
    """(slots, 2n, 2) i and j of each active row."""
    rows: Floats
    """(slots, 2n, 5) p, q and the multiplier of each."""
    factor: Floats
    """(slots, 2n, 2n) the lower Cholesky factor of the active rows' Gram matrix."""
    step: Floats
    """(n + 1, 2) scratch: the part of a new row that is orthogonal to the active ones."""
    weights: Floats
    """(2, 2n) scratch: the new row in terms of the factor, and in terms of the active rows."""
    work: Indices
    """(1,) arithmetic done so far, in rough operations."""


def new_active_set(n: int, slots: int) -> ActiveSet:
    return ActiveSet(
        np.zeros((slots, n + 1, 2)),
        np.zeros(slots, np.intp),
        np.empty((slots, 2 * n, 2), np.intp),
        np.empty((slots, 2 * n, 5)),
        np.empty((slots, 2 * n, 2 * n)),
        np.empty((n + 1, 2)),
        np.empty((2, 2 * n)),
        np.zeros(1, np.intp),
    )


def clear(state: ActiveSet) -> None:
    state.size[0] = 0
    for i in range(state.shift.shape[1]):
        state.shift[0, i, 0] = state.shift[0, i, 1] = 0.0


def copy_slot(state: ActiveSet, source: int, target: int) -> None:
    shift, ends, rows, factor = state.shift, state.ends, state.rows, state.factor
    size = state.size[target] = state.size[source]
    for i in range(shift.shape[1]):
        shift[target, i, 0], shift[target, i, 1] = shift[source, i, 0], shift[source, i, 1]
    for r in range(size):
        ends[target, r, 0], ends[target, r, 1] = ends[source, r, 0], ends[source, r, 1]
        for c in range(5):
            rows[target, r, c] = rows[source, r, c]
        old, new = factor[source, r], factor[target, r]
        for c in range(r + 1):
            new[c] = old[c]
    state.work[0] += size * size // 4 + 20


def present_cost(state: ActiveSet) -> float:
    shift, cost = state.shift[0], 0.0
    for i in range(len(shift)):
        cost += shift[i, 0] * shift[i, 0] + shift[i, 1] * shift[i, 1]
    return cost


def enforce(state: ActiveSet, i: int, j: int, normal: Normal, short: float, cutoff: float) -> bool:
    """Move to the optimum that also meets a row, now missed by `short`. False if it costs `cutoff` or more."""
    shift, ends, rows, step, weights = state.shift[0], state.ends[0], state.rows[0], state.step, state.weights
    multiplier = 0.0
    while True:
        size = state.size[0]
        room = _project(state, i, j, normal)
        if room < DEPENDENT or size == len(rows):
            room = 0.0  # the step is rounding noise: only the multipliers change, until a row leaves
        length = short / room if room > 0.0 else inf
        leaving = -1
        for r in range(size):
            if weights[1, r] > 1e-12 and rows[r, 4] < length * weights[1, r]:
                length, leaving = rows[r, 4] / weights[1, r], r
        if length == inf:
            return False
        for a in range(len(shift) if room > 0.0 else 0):
            shift[a, 0] += length * step[a, 0]
            shift[a, 1] += length * step[a, 1]
        if not present_cost(state) < cutoff:
            return False
        for r in range(size):
            rows[r, 4] = max(rows[r, 4] - length * weights[1, r], 0.0)
        multiplier += length
        if leaving < 0:
            for c in range(size):
                state.factor[0, size, c] = weights[0, c]
            state.factor[0, size, size] = sqrt(room)
            ends[size, 0], ends[size, 1] = i, j
            rows[size, 0], rows[size, 1], rows[size, 2], rows[size, 3] = normal
            rows[size, 4] = multiplier
            state.size[0] = size + 1
            return True
        short -= length * room
        _drop(state, leaving)


def _project(state: ActiveSet, i: int, j: int, normal: Normal) -> float:
    """Split a row into a sum of the active rows (`weights`) and the rest (`step`); return |step|²."""
    ends, rows, factor, step = state.ends[0], state.rows[0], state.factor[0], state.step
    half, full = state.weights[0], state.weights[1]
    size, still, begin = state.size[0], len(step) - 1, state.size[0]
    for a in range(still + 1):
        step[a, 0] = step[a, 1] = 0.0
    step[j, 0], step[j, 1] = normal[2], normal[3]
    step[i, 0], step[i, 1] = normal[0], normal[1]
    step[still, 0] = step[still, 1] = 0.0
    for r in range(size):
        a, b, line = ends[r, 0], ends[r, 1], factor[r]
        total = rows[r, 0] * step[a, 0] + rows[r, 1] * step[a, 1] + rows[r, 2] * step[b, 0] + rows[r, 3] * step[b, 1]
        if total != 0.0 and r < begin:
            begin = r
        for c in range(begin, r):
            total -= line[c] * half[c]
        half[r] = full[r] = total / line[r]
    for r in range(size - 1, -1, -1):
        line = factor[r]
        weight = full[r] = full[r] / line[r]
        if weight != 0.0:
            for c in range(r):
                full[c] -= line[c] * weight
            for axis in range(2):
                step[ends[r, 0], axis] -= weight * rows[r, axis]
                step[ends[r, 1], axis] -= weight * rows[r, 2 + axis]
    step[still, 0] = step[still, 1] = room = 0.0
    for a in range(still):
        room += step[a, 0] * step[a, 0] + step[a, 1] * step[a, 1]
    state.work[0] += size * (size // 2 + 15) + 5 * still + 30
    return room


def _drop(state: ActiveSet, leaving: int) -> None:
    """Remove an active row, and make the factor triangular again by Givens rotations."""
    ends, rows, factor = state.ends[0], state.rows[0], state.factor[0]
    size = state.size[0] = state.size[0] - 1
    for r in range(leaving, size):
        ends[r, 0], ends[r, 1] = ends[r + 1, 0], ends[r + 1, 1]
        for c in range(5):
            rows[r, c] = rows[r + 1, c]
        for c in range(r + 2):
            factor[r, c] = factor[r + 1, c]
    for c in range(leaving, size):
        length = sqrt(factor[c, c] * factor[c, c] + factor[c, c + 1] * factor[c, c + 1])
        cosine, sine = factor[c, c] / length, factor[c, c + 1] / length
        for r in range(c, size):
            left, right = factor[r, c], factor[r, c + 1]
            factor[r, c], factor[r, c + 1] = cosine * left + sine * right, cosine * right - sine * left
    state.work[0] += (size - leaving) * size
