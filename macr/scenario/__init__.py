"""Traffic before any resolution: the paths that the aircraft fly with no plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from macr.common.limits import MAX_ALTITUDE_ROWS
from macr.common.units import KM_MIN_PER_KT, SLACK_KM, Floats, Indices, Mask, Minutes
from macr.errors import InputError
from macr.scenario.checks import check_flights, checked_fields
from macr.traffic.airspace import WHOLE_SKY, Airspace
from macr.traffic.earth import plane_for, trajectory_table
from macr.traffic.geometry import Plane, as_points, as_xy
from macr.traffic.paths import Paths, through_corners
from macr.traffic.wind import Wind

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

DEFAULT_HORIZON: Minutes = 20.0
DEFAULT_ALTITUDE_FT = 30_000.0
ROOM_KM, ROOM_FT = 50.0, 3_500.0
"""The half axes of the room around an aircraft that a crop keeps whole: the minima, and what a manoeuvre adds."""
_OF_THE_PATHS = ("horizon", "start", "end", "altitude", "routes", "speed_range", "_rebuild")
"""The fields of a scenario that hold for its own paths alone."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario:
    """n aircraft in a plane (km; x east, y north) over the times 0..horizon. Made by `macr.load`.

    Each flies straight from its start to its end, unless it has a route. `paths` holds both kinds in one form.
    """

    name: str
    horizon: Minutes
    ids: tuple[str, ...]
    start: Floats
    """(n, 2) the first position of each."""
    end: Floats
    """(n, 2) the last position of each."""
    altitude: Floats
    """(n, knots, 2) rows of time and feet, from time 0 to the horizon, linear in between. Rows may repeat.

    For an aircraft with a route, they give only its first and its last altitude.
    """
    fixed: Mask
    """(n,) true for aircraft that may not manoeuvre."""
    types: tuple[str | None, ...]
    routes: Mapping[int, Floats] = field(default_factory=dict)
    """By its place among the ids, the path of each aircraft that does not fly straight throughout."""
    speed_range: Floats | None = None
    """(n, 2) slowest and fastest km/min. None leaves it to the speed margin."""
    projection: str | None = None
    """The PROJ string of the plane, in km, for geographic input. On a wide plane every aircraft has a route."""
    airspace: Airspace = WHOLE_SKY
    """What a crop is about. A conflict wholly outside it is listed, and does not decide the verdict."""
    complete_above_ft: float = -np.inf
    """Under this altitude, a crop has left out the aircraft that never come within the room around any that is here."""
    epoch: float | None = None
    """The UTC time of minute 0, in Unix seconds, for recorded traffic."""
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out."""
    cautions: tuple[str, ...] = ()
    """What no answer may be read without, such as that much of the traffic was left out."""
    guessed: Mapping[str, Minutes] = field(default_factory=dict)
    """By id, the minute from which an aircraft climbs or descends to a level that the source does not give."""
    outside: tuple[str, ...] = ()
    """The ids of the aircraft that never enter a crop, and are kept only as fixed bystanders."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Settings that this scenario brings with it, by their Python names."""
    inputs: tuple[Path, ...] = ()
    """The files that it was read from, which no output may replace."""
    wind: Wind | None = None
    """That of the study of this traffic, which sets it. The paths are over the ground in any wind."""
    _rebuild: Callable[[Minutes], "Scenario"] | None = None
    """Makes the same traffic for another horizon, where the source gives more than end points."""

    def __post_init__(self) -> None:
        try:
            for name, value in checked_fields(self).items():
                object.__setattr__(self, name, value)
            check_flights(self)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def __len__(self) -> int:
        return len(self.ids)

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves out what is cached, which takes several times the memory of the fields."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def paths(self) -> Paths:
        """The path of each aircraft."""
        times = np.array([[0, self.horizon]]).repeat(len(self), axis=0)
        paths = through_corners(times, as_points(np.array([self.start, self.end])).T, self.altitude)
        if not self.routes:
            return paths
        return Paths.of([self.routes[i] if i in self.routes else paths[i] for i in range(len(self))], self.plane)

    @property
    def plane(self) -> Plane:
        """What x and y measure on the Earth."""
        return plane_for(self.projection)

    @property
    def wind_velocity(self) -> complex:
        """km/min, as x + iy; zero with no wind."""
        return 0j if self.wind is None else self.wind.velocity

    @property
    def airspeeds_known(self) -> bool:
        """A recording gives ground speeds, which hold whatever wind there was that day."""
        return self.wind is not None or self.epoch is None

    @cached_property
    def airspeed_range(self) -> Floats:
        """(n, 2) km/min. It leaves the same margins around each aircraft's airspeeds as `speed_range` on the ground."""
        assert self.speed_range is not None
        if not self.wind_velocity:
            return self.speed_range
        paths = self.paths
        speeds = np.abs(paths.ground)
        airspeeds = np.abs(paths.air(self.wind_velocity))
        on_the_ground = np.column_stack([paths.least(speeds), paths.most(speeds)])
        in_the_air = np.column_stack([paths.least(airspeeds), paths.most(airspeeds)])
        shares = np.divide(self.speed_range, on_the_ground, out=np.ones_like(in_the_air), where=on_the_ground > 0)
        return shares * in_the_air

    @property
    def _minutes(self) -> Floats | Minutes:
        return self.paths.exit - self.paths.entry if self.routes else self.horizon

    @property
    def velocity(self) -> Floats:
        """(n, 2) km/min from the start to the end."""
        return ((self.end - self.start).T / self._minutes).T

    @property
    def speed(self) -> Floats:
        """(n,) the mean km/min along each path."""
        if not self.routes:
            return np.hypot(*self.velocity.T)
        return self.paths.lengths / self._minutes

    @property
    def table(self) -> "pd.DataFrame":
        """One row per aircraft."""
        import pandas as pd

        columns = {
            **dict(
                zip(("start_x_km", "start_y_km", "end_x_km", "end_y_km"), [*self.start.T, *self.end.T], strict=True)
            ),
            "speed_kt": self.speed / KM_MIN_PER_KT,
            "start_altitude_ft": self.altitude[:, 0, 1],
            "end_altitude_ft": self.altitude[:, -1, 1],
            "fixed": self.fixed,
            "type": list(self.types),
            **({"entry_min": self.paths.entry, "exit_min": self.paths.exit} if self.routes else {}),
        }
        return pd.DataFrame(columns, index=pd.Index(self.ids, name="id"))

    def trajectories(self) -> "pd.DataFrame":
        """The trajectory table: one row for each point of each path."""
        return trajectory_table(self.paths, self.ids, self.projection)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the map of the traffic, on `ax` or on a new figure."""
        from macr.views.overview import draw_traffic

        return draw_traffic(self, ax)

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
    standing = (first == last).all(axis=1)
    for i, route in rest.get("routes", {}).items():
        standing[i] = standing[i] and (route[:, 1:3] == first[i]).all()
    return Scenario(
        name=name,
        horizon=horizon,
        ids=tuple(ids),
        start=first,
        end=last,
        altitude=profiles,
        fixed=np.asarray(fixed, bool) | standing,
        types=(None,) * n if types is None else tuple(types),
        **rest,
    )


def scenario_of_paths(name: str, horizon: Minutes, ids: Sequence[str], paths: Paths, **rest: Any) -> Scenario:
    """A scenario with these paths. One that is straight from time 0 to the horizon counts as no route."""
    first, last, owner = paths.bounds[:-1], paths.bounds[1:] - 1, paths.owner
    start, end = paths.point[first], paths.point[last]
    aside = np.abs(paths.point - start[owner] - (end - start)[owner] * paths.time / horizon)
    knot = paths.corners(paths.climb)
    straight = (paths.entry == 0) & (paths.exit == horizon) & (paths.most(aside) < SLACK_KM)
    straight &= np.bincount(owner, knot, len(paths)) <= MAX_ALTITUDE_ROWS
    straight &= not plane_for(rest.get("projection")).is_wide

    knot &= straight[owner]
    knot[first] = knot[last] = True
    profiles = paths.only(knot)
    width = np.diff(profiles.bounds).max(initial=2)
    altitude = profiles.rows[np.minimum(profiles.bounds[:-1, None] + np.arange(width), profiles.bounds[1:, None] - 1)]
    altitude[~straight, 0, 0], altitude[~straight, 1:, 0] = 0, horizon
    routes = {i: paths[i] for i in np.flatnonzero(~straight).tolist()}
    return make_scenario(
        name, horizon, ids, as_xy(start), as_xy(end), altitude=altitude[..., ::3], routes=routes, **rest
    )


def with_paths(
    scenario: Scenario, paths: Paths, aircraft: Indices | None = None, *, begin: Minutes = 0.0, **changes: Any
) -> Scenario:
    """The same traffic on other paths, until the last of them ends. All else that is known of it carries over.

    `aircraft` are those that fly the paths, by default all. Minute 0 of the paths was minute `begin`.
    """
    if aircraft is None:
        aircraft = np.arange(len(scenario))
    if "horizon" not in changes:
        changes["horizon"] = float(paths.exit.max())
    return scenario_of_paths(paths=paths, **(carried_over(scenario, aircraft, begin) | changes))


def carried_over(scenario: Scenario, aircraft: Indices, begin: Minutes) -> dict[str, Any]:
    """The fields that hold whatever paths these aircraft fly, on a clock that starts at minute `begin`."""
    kept = {each.name: getattr(scenario, each.name) for each in fields(scenario) if each.name not in _OF_THE_PATHS}
    places = aircraft.tolist()
    kept["ids"] = tuple(scenario.ids[i] for i in places)
    kept["types"] = tuple(scenario.types[i] for i in places)
    kept["fixed"] = scenario.fixed[aircraft]
    kept["guessed"] = {name: max(since - begin, 0.0) for name, since in scenario.guessed.items()}
    if scenario.epoch is not None:
        kept["epoch"] = scenario.epoch + 60 * begin
    return kept


def between(scenario: Scenario, begin: Minutes, horizon: Minutes) -> Scenario:
    """The traffic of `horizon` minutes from `begin` on, with its time counted from there."""
    end = begin + horizon
    first = np.maximum(scenario.paths.entry, begin)
    last = np.minimum(scenario.paths.exit, end)
    present = np.flatnonzero(last - first > 1e-6)
    paths = _cut(scenario.paths.take(present), first[present], last[present])

    rows = paths.rows.copy()
    rows[:, 0] = np.where(paths.time == end, horizon, np.minimum(paths.time - begin, horizon))
    again = partial(between, scenario, begin)
    return with_paths(scenario, Paths(rows, paths.bounds), present, begin=begin, horizon=horizon, _rebuild=again)


def _cut(paths: Paths, first: Floats, last: Floats) -> Paths:
    """Each path between its own two times. A row within rounding of either gives way to it."""
    each = np.arange(len(paths))
    paths = paths.with_rows_at(np.tile(each, 2), np.concatenate([first, last]))
    begins = first[paths.owner]
    ends = last[paths.owner]
    inner = (paths.time > begins + 1e-7) & (paths.time < ends - 1e-7)
    return paths.only(inner | (paths.time == begins) | (paths.time == ends))


def subset(scenario: Scenario, aircraft: Indices, fixed: Mask) -> Scenario:
    """These aircraft alone, with more of them fixed."""
    routes = {new: scenario.routes[old] for new, old in enumerate(aircraft.tolist()) if old in scenario.routes}
    kept = carried_over(scenario, aircraft, begin=0.0)
    kept["fixed"] = kept["fixed"] | fixed
    return Scenario(
        horizon=scenario.horizon,
        start=scenario.start[aircraft],
        end=scenario.end[aircraft],
        altitude=scenario.altitude[aircraft],
        routes=routes,
        speed_range=None if scenario.speed_range is None else scenario.speed_range[aircraft],
        **kept,
    )


def with_inputs(scenario: Scenario, files: Sequence[Path]) -> Scenario:
    """The scenario, known to come from these files too."""
    more = [file for file in files if file not in scenario.inputs]
    return replace(scenario, inputs=(*scenario.inputs, *more)) if more else scenario


def with_horizon(scenario: Scenario, horizon: Minutes) -> Scenario:
    """The scenario over another horizon. Given velocities and routes are kept; otherwise the end points are."""
    if horizon == scenario.horizon:
        return scenario
    if scenario._rebuild is not None:
        return with_inputs(scenario._rebuild(horizon), scenario.inputs)
    if scenario.routes:
        return between(scenario, 0, horizon)
    stretch = horizon / scenario.horizon
    altitude = scenario.altitude.copy()
    altitude[..., 0] = altitude[..., 0] / scenario.horizon * horizon
    speed_range = None if scenario.speed_range is None else scenario.speed_range / stretch
    return replace(scenario, horizon=horizon, altitude=altitude, speed_range=speed_range)
