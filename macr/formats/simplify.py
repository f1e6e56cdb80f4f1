"""Fewer rows for paths, within a tolerance."""

import numpy as np

from macr.common.units import Floats, Mask


def needed(time: Floats, values: Floats, kept: Mask) -> Mask:
    """The rows between which linear flight misses no row's `values` by more than 1 at that row's own time.

    `values` is (rows, k), real or complex, in units of its tolerance. `kept` holds at least the first and the last
    row of every path. This is the method of Douglas and Peucker, on all paths at once.
    """
    kept, rows = kept.copy(), np.flatnonzero(~kept)
    while len(rows):
        knots = np.flatnonzero(kept)
        leg = knots.searchsorted(rows)
        before, after = knots[leg - 1], knots[leg]
        share = ((time[rows] - time[before]) / (time[after] - time[before]))[:, None]
        miss = np.abs(values[before] + (values[after] - values[before]) * share - values[rows]).max(axis=1)
        starts = np.diff(leg, prepend=-1) > 0
        group = starts.cumsum() - 1
        worst = np.maximum.reduceat(miss, np.flatnonzero(starts))[group]
        # Of equal misses the middle one is taken, which keeps the number of rounds small on a zigzag.
        rank = np.where(miss >= worst * 0.999, np.abs(share[:, 0] - 0.5), np.inf)
        split = (worst > 1) & (rank == np.minimum.reduceat(rank, np.flatnonzero(starts))[group])
        kept[rows[split]] = True
        rows = rows[(worst > 1) & ~split]
    return kept
