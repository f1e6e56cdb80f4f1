"""Cropping traffic to a region and a floor, without losing an aircraft that matters to those inside.

Paths here are not yet projected: their rows are minutes, longitude, latitude and feet, along great circles.
"""

from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Indices, Mask
from macr.errors import InputError
from macr.formats.geography import EARTH_RADIUS_KM, inside, unit_vectors
from macr.formats.options import Region
from macr.traffic.paths import Paths
from macr.traffic.ragged import ranges

NEAR_KM, NEAR_FT = 50.0, 3_500.0
"""The half axes of the room around an aircraft: the minima, and what a manoeuvre adds to them."""
EDGE_KM = 10.0
"""So near the region counts as inside. It also covers the way flown between two samples."""
STEP_MIN, MAX_SAMPLES = 0.25, 4_000_000


class Crop(NamedTuple):
    kept: Mask
    fixed: Mask
    """The kept aircraft that never enter the crop. No plan may move them, since their own neighbours are gone."""
    notes: list[str]


def crop(name: str, paths: Paths, region: Region | None, floor: float | None) -> Crop:
    """The aircraft that are ever in the region at or above the floor, and those that come near one of them."""
    everyone = np.ones(len(paths), bool)
    if not len(paths) or (region is None and (floor is None or paths.most(paths.feet).min() >= floor)):
        return Crop(everyone, ~everyone, [])
    aircraft, tick, place, feet = _samples(paths)

    def ever(samples: Mask) -> Mask:
        return np.bincount(aircraft[samples], minlength=len(paths)) > 0

    latitude, longitude = np.degrees([np.arcsin(place[:, 2].clip(-1, 1)), np.arctan2(place[:, 1], place[:, 0])])
    within = inside(region, latitude, longitude, EDGE_KM)
    wanted = ever(within & (feet >= (-np.inf if floor is None else floor - 1e-6)))
    causes = {"outside the region (--region)": ~ever(within)}
    causes[f"below {floor or 0:,.0f} ft (--min-altitude)"] = ever(within)

    def counted(among: Mask) -> str:
        return "; ".join(f"{(among & mask).sum():,} {cause}" for cause, mask in causes.items() if (among & mask).any())

    if not wanted.any():
        raise InputError(f"{name}: the filters leave no aircraft: {counted(everyone)}")
    points = np.column_stack([place * EARTH_RADIUS_KM / NEAR_KM, feet / NEAR_FT, 2.0 * tick])
    near = ever(_near(points, wanted[aircraft], ~wanted[aircraft]))
    notes = [f"Aircraft left out: {counted(~wanted & ~near)}."] if (~wanted & ~near).any() else []
    if near.any():
        notes.append(f"Kept as fixed, since they come near an aircraft of the crop: {counted(near)}.")
    return Crop(wanted | near, near, notes)


def _samples(paths: Paths) -> tuple[Indices, Indices, Floats, Floats]:
    """The aircraft, the tick of a common clock, the unit vector and the feet of points along every path."""
    step = max(STEP_MIN, (paths.exit - paths.entry).sum() / MAX_SAMPLES)
    aircraft, tick = ranges(np.ceil(paths.entry / step).astype(np.intp), np.ceil(paths.exit / step).astype(np.intp))
    aircraft, time = np.append(aircraft, paths.owner), np.append(tick * step, paths.time)
    leg = np.minimum(paths.leg_at(aircraft, time), paths.bounds[aircraft + 1] - 2)
    share = (time - paths.time[leg]) / (paths.time[leg + 1] - paths.time[leg])
    rows = np.column_stack([unit_vectors(paths.point.imag, paths.point.real), paths.feet])
    rows = rows[leg] + (rows[leg + 1] - rows[leg]) * share[:, None]
    place = rows[:, :3] / np.linalg.norm(rows[:, :3], axis=1, keepdims=True).clip(1e-9)
    return aircraft, np.round(time / step).astype(np.intp), place, rows[:, 3]


def _near(points: Floats, these: Mask, those: Mask) -> Mask:
    """Which of `those` points lie within 1 of one of `these`."""
    from scipy.spatial import KDTree

    near = np.zeros(len(points), bool)
    near[those] = np.isfinite(KDTree(points[these]).query(points[those], distance_upper_bound=1)[0])
    return near
