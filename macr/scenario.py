"""Traffic before any resolution: each aircraft flies straight from its start to its end."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from macr.errors import InputError
from macr.limits import MAX_AIRCRAFT, MAX_COORDINATE_KM
from macr.units import Floats, Mask, Minutes

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_HORIZON: Minutes = 20.0
DEFAULT_ALTITUDE_FT = 30_000.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario:
    """n aircraft in a plane (km; x east, y north) over the times 0..horizon. Made by `macr.load`."""

    name: str
    horizon: Minutes
    ids: tuple[str, ...]
    start: Floats
    """(n, 2) positions at time 0."""
    end: Floats
    """(n, 2) positions at the horizon."""
    altitude: Floats
    """(n, knots, 2) rows of time and feet, from time 0 to the horizon, linear in between. Rows may repeat."""
    fixed: Mask
    """(n,) true for aircraft that may not manoeuvre."""
    types: tuple[str | None, ...]
    speed_range: Floats | None = None
    """(n, 2) slowest and fastest km/min. None leaves it to the speed margin."""
    projection: str | None = None
    """The PROJ string of the plane, in km, for geographic input."""
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Settings that this scenario brings with it, by their Python names."""
    _rebuild: Callable[[Minutes], "Scenario"] | None = None
    """Makes the same traffic for another horizon, where the source gives velocities and not end points."""

    def __post_init__(self) -> None:
        if len(self.ids) > MAX_AIRCRAFT:
            raise InputError(f"{self.name}: {len(self.ids):,} aircraft are past the limit of {MAX_AIRCRAFT:,}")
        for name, count in Counter(self.ids).most_common(1):
            if count > 1:
                raise InputError(f"{self.name}: the id {name!r} is used {count} times")
        sound = (np.abs(np.hstack([self.start, self.end])) <= MAX_COORDINATE_KM).all(axis=1)
        sound &= np.isfinite(self.altitude).all(axis=(1, 2))
        if not sound.all():
            raise InputError(
                f"{self.name}: aircraft {self.ids[int(sound.argmin())]!r} has a position or an altitude that "
                f"is not finite, or lies over {MAX_COORDINATE_KM:g} km from the origin"
            )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def velocity(self) -> Floats:
        """(n, 2) km/min in straight flight."""
        return (self.end - self.start) / self.horizon

    @property
    def speed(self) -> Floats:
        """(n,) km/min in straight flight."""
        return np.hypot(*self.velocity.T)

    @property
    def table(self) -> "pd.DataFrame":
        """One row per aircraft."""
        from macr.views.tables import aircraft_table

        return aircraft_table(self)

    def __repr__(self) -> str:
        return f"Scenario({self.name!r}, {len(self)} aircraft, {self.horizon:g} min)"

    def _repr_html_(self) -> str:
        from macr.views.html import scenario_html

        return scenario_html(self)


def make_scenario(
    name: str,
    horizon: Minutes,
    ids: Sequence[str],
    start: ArrayLike,
    end: ArrayLike,
    *,
    altitude: ArrayLike = DEFAULT_ALTITUDE_FT,
    fixed: ArrayLike = False,
    types: Sequence[str | None] | None = None,
    **rest: Any,
) -> Scenario:
    """A scenario from plain values. `altitude` is one level, a level per aircraft, or whole profiles.

    An aircraft that stands still has no track to turn from, so it is fixed.
    """
    n = len(ids)
    first, last = (np.array(points, float).reshape(n, 2) for points in (start, end))
    profiles = np.array(altitude, float)
    if profiles.ndim < 3:
        levels = np.broadcast_to(profiles, n)
        profiles = np.stack(np.broadcast_arrays(np.array([0.0, horizon]), levels[:, None]), axis=-1)
    return Scenario(
        name=name,
        horizon=float(horizon),
        ids=tuple(ids),
        start=first,
        end=last,
        altitude=profiles,
        fixed=np.asarray(fixed, bool) | (first == last).all(axis=1),
        types=(None,) * n if types is None else tuple(types),
        **rest,
    )


def with_horizon(scenario: Scenario, horizon: Minutes) -> Scenario:
    """The scenario over another horizon. Given velocities are kept; otherwise the end points are."""
    if horizon == scenario.horizon:
        return scenario
    if scenario._rebuild is not None:
        return scenario._rebuild(horizon)
    stretch = horizon / scenario.horizon
    altitude = scenario.altitude.copy()
    altitude[..., 0] = altitude[..., 0] / scenario.horizon * horizon
    speed_range = None if scenario.speed_range is None else scenario.speed_range / stretch
    return replace(scenario, horizon=horizon, altitude=altitude, speed_range=speed_range)
