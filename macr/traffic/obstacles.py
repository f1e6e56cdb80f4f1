"""Velocity obstacles: the speeds and the tracks that lead into an intruder's disc, in closed form."""

import numpy as np

from macr.common.units import Floats, Km
from macr.traffic.geometry import TINY, Points, closest_approach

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


def blocked_tracks(
    position: Points, intruder: Points, speed: float, radius: Km, soonest: Floats, latest: Floats
) -> tuple[Floats, Floats]:
    """The intervals of angles, anticlockwise from +x, at which flying at `speed` enters an intruder's disc.

    The velocities of one speed form a circle. It can enter an obstacle only where it crosses the first disc, the last
    or a flank, so between two such crossings one trial settles the whole arc.
    """
    crossings = [np.zeros(len(position)), np.full(len(position), 2 * np.pi)]
    with np.errstate(invalid="ignore", divide="ignore"):  # what does not exist is NaN, and counts as angle 0
        for minutes in (np.maximum(soonest, INSTANT), np.maximum(latest, INSTANT)):
            centre = intruder - position / minutes
            cosine = (speed**2 + np.abs(centre) ** 2 - (radius / minutes) ** 2) / (2 * speed * np.abs(centre))
            crossings += [np.angle(centre) + side * np.arccos(cosine) for side in (1, -1)]
        for side in (1, -1):
            flank = np.angle(-position) + side * np.arcsin(radius / np.abs(position))
            off_flank = np.arcsin((intruder * np.exp(-1j * flank)).imag / speed)
            crossings += [flank + off_flank, flank + np.pi - off_flank]
    edges = np.sort([*crossings[:2], *(np.nan_to_num(angle) % (2 * np.pi) for angle in crossings[2:])], axis=0)
    closing = speed * np.exp(0.5j * (edges[:-1] + edges[1:])) - intruder
    blocked = closest_approach(position + closing * soonest, closing * (latest - soonest))[0] < radius
    return edges[:-1][blocked], edges[1:][blocked]
