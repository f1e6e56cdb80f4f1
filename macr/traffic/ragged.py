"""Groups of different sizes, laid end to end in flat arrays, so that numpy can work on all of them at once."""

from collections.abc import Iterator

import numpy as np

from macr.common.units import Indices, Mask


def ranges(low: Indices, high: Indices) -> tuple[Indices, Indices]:
    """Every range(low[k], high[k]) in turn: the k of each value, and the value."""
    counts = np.maximum(high - low, 0)
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) + (low + counts - counts.cumsum())[group]


def run_starts(*keys: Indices) -> Mask:
    """The rows at which any key differs from that of the row before."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def blocks(sizes: Indices, most: int) -> Iterator[slice]:
    """At least one run of groups, each of about `most` in size, so that memory stays bounded."""
    total, begin = sizes.cumsum(), 0
    while True:
        done = total[begin - 1] if begin else 0
        end = max(int(total.searchsorted(done + most, "right")), begin + 1)
        yield slice(begin, end)
        if end >= len(sizes):
            return
        begin = end
