"""Between the plane and the Earth: places, true tracks and lengths, and paths as a trajectory table."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from macr.common.units import Floats
from macr.traffic.geometry import Points, as_points
from macr.traffic.paths import Paths

if TYPE_CHECKING:
    import pandas as pd


@lru_cache
def earth_of(projection: str) -> Any:
    """The pyproj Geod of a PROJ string: WGS84, or the sphere on which BlueSky flies."""
    from pyproj import CRS

    return CRS(projection).get_geod()


def to_geographic(projection: str, points: Points) -> tuple[Floats, Floats]:
    """The longitudes and latitudes of points of a scenario's plane."""
    from pyproj import Proj

    longitude, latitude = Proj(projection)(points.real.ravel().tolist(), points.imag.ravel().tolist(), inverse=True)
    return np.reshape(longitude, points.shape), np.reshape(latitude, points.shape)


def to_plane(projection: str, latitude: Floats, longitude: Floats) -> Points:
    from pyproj import Proj

    return as_points(np.column_stack(Proj(projection)(longitude.tolist(), latitude.tolist())))


def courses(projection: str | None, origin: Points, target: Points) -> tuple[Floats, Floats, Floats]:
    """From each origin to its target: the track on leaving and on arriving, clockwise from north, and the km.

    For geographic traffic they are those of the geodesic on the plane's own Earth.
    """
    if projection is None or not origin.size:
        track = np.degrees(np.arctan2((target - origin).real, (target - origin).imag))
        return track, track, np.abs(target - origin)
    (lon_1, lon_2), (lat_1, lat_2) = to_geographic(projection, np.array([origin.ravel(), target.ravel()]))
    found = earth_of(projection).inv(lon_1.tolist(), lat_1.tolist(), lon_2.tolist(), lat_2.tolist())
    track, back, metres = np.reshape(found, (3, *origin.shape))
    return track, back + 180, metres / 1000


def trajectory_table(paths: Paths, ids: Sequence[str], projection: str | None) -> "pd.DataFrame":
    """One row for each point of each path."""
    import pandas as pd

    columns: dict[str, Any] = {"id": pd.array(np.array(ids, object)[paths.owner], dtype=str)}
    columns |= dict(zip(("time_min", "x_km", "y_km", "altitude_ft"), paths.rows.T, strict=True))
    if projection is not None:
        longitude, latitude = to_geographic(projection, paths.point)
        columns |= {"latitude": latitude, "longitude": longitude}
    return pd.DataFrame(columns)
