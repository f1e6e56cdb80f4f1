"""Velocity obstacles: the speeds that lead into an intruder's disc, in closed form."""

import numpy as np

from macr.common.units import Floats, Km
from macr.traffic.geometry import TINY, Points

INSTANT = 1e-7
"""Minutes that stand for "now", where the formulas divide by time."""


def blocked_speeds(
    position: Points, intruder: Points, radius: Km, soonest: Floats, latest: Floats
) -> tuple[Floats, Floats]:
    """The interval of speeds s along +x with |position + τ·(s - intruder)| < radius for a τ in soonest..latest.

    `position` is the aircraft's, seen from the intruder, and `intruder` is that one's velocity. The interval
    is empty where low ≥ high. At one τ the blocked speeds are the chord of a disc. The discs sweep a convex
    cone, so the ends of the union lie on the first disc, on the last, or on one of the cone's two flanks.
    """
    x, y, along, across = position.real, position.imag, intruder.real, intruder.imag
    low, high = np.full(x.shape, np.inf), np.full(x.shape, -np.inf)
    fast, slow = 1 / np.maximum(soonest, INSTANT), 1 / np.maximum(latest, INSTANT)
    with np.errstate(invalid="ignore", divide="ignore"):  # what does not exist is NaN, which fmin skips
        for rate in (fast, slow):
            middle, half = along - rate * x, np.sqrt((rate * radius) ** 2 - (rate * y - across) ** 2)
            low, high = np.fmin(low, middle - half), np.fmax(high, middle + half)
        squared = x * x + y * y
        tangent = np.sqrt(squared - radius**2)
        for side in (radius, -radius):
            # The relative velocity runs along the tangent, (flank_x, flank_y), and touches after 1 / rate.
            flank_x, flank_y = side * y - tangent * x, -side * x - tangent * y
            scale = -across / (flank_y + TINY)
            rate = scale * squared / tangent
            speed = np.where((rate >= slow) & (rate <= fast), along + scale * flank_x, np.nan)
            low, high = np.fmin(low, speed), np.fmax(high, speed)
    return np.where(soonest <= latest, low, np.inf), high
