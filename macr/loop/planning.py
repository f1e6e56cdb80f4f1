"""Our resolver at one step of the loop: who needs a new instruction, and the verified plan that gives it.

It plans in the moving air. A steady wind carries all aircraft alike, so distances are the same there, while a heading
or a speed means what it does to a pilot.
"""

from dataclasses import replace

import numpy as np

from macr.common.units import Floats, Indices, Km, Minutes
from macr.loop.routes import drifted
from macr.plan import Plan
from macr.resolve import resolve
from macr.safety.encounters import find_encounters
from macr.scenario import Scenario, between, scenario_of_paths
from macr.settings import Settings, configure
from macr.traffic.geometry import as_points
from macr.traffic.paths import Paths

ALERTS = (1 / 3, 0.0)
"""A pair needs an instruction if it is predicted to keep less than this share of the margin above the standard.

A pair that is already so near counts as past help, so a second plan sees to those that would lose the standard itself.
"""


def _alert_km(settings: Settings, share: float) -> Km:
    return settings.standard + share * (settings.separations[0] - settings.standard)


def alerted(picture: Scenario, settings: Settings, share: float) -> Indices:
    """The aircraft of the pairs that come too near within the look-ahead.

    A prediction grows surer as its time draws near, so the share falls to a half. That spares a late turn for a pair
    that noise has only just put inside.
    """
    look_ahead = float(settings.look_ahead)
    found = find_encounters(between(picture, 0, look_ahead), replace(settings, standard=_alert_km(settings, share)))
    needed = _alert_km(settings, share * (1 + found.times(0) / look_ahead) / 2)
    pairs = found.avoidable & (found.distance[0] < needed)
    return np.flatnonzero(np.isin(picture.ids, [name for pair in found.names(pairs) for name in pair]))


def amended(
    picture: Scenario, settings: Settings, share: float, movers: Indices, wind: complex, beyond: Minutes
) -> Plan:
    """A plan for the picture that moves none but the `movers`."""
    paths, staying = picture.paths, np.setdiff1d(np.arange(len(picture)), movers)
    until = paths.exit
    until[staying] = np.minimum(until[staying], float(settings.look_ahead) + beyond)
    paths = paths.with_rows_at(staying, until[staying])
    paths = paths.only(paths.time <= until[paths.owner])
    in_air = scenario_of_paths(
        picture.name,
        picture.horizon,
        picture.ids,
        Paths(drifted(paths.rows, -wind * paths.time), paths.bounds),
        fixed=picture.fixed | np.isin(np.arange(len(picture)), staying),
        types=picture.types,
        projection=picture.projection,
        complete_above_ft=picture.complete_above_ft,
    )
    kept = ("separations", "vertical", "manoeuvres", "speed_margin", "max_turn", "effort")
    given = {name: getattr(settings, name) for name in kept} | {"standard": _alert_km(settings, share)}
    plans, _ = resolve(*configure(in_air, given))
    if not plans:
        return Plan(picture)
    plan = plans[0].plan
    routes = {i: _over_ground(rows, in_air.paths[i], wind) for i, rows in plan.routes.items()}
    return Plan(picture, routes=routes, clearances=plan.clearances)


def _over_ground(new: Floats, old: Floats, wind: complex) -> Floats:
    """A new path through the air, as one over the ground that passes the old one's waypoints and ends at its end.

    A manoeuvre makes an aircraft late, by when its route lies a little upwind of where it was planned to be.
    """
    row, waypoint = (np.abs(as_points(new[:, 1:3])[:, None] - as_points(old[:, 1:3])) < 1e-6).nonzero()
    new = new[: row[-1] + 1] if waypoint[-1] == len(old) - 1 else new
    delay = np.interp(new[:, 0], new[row, 0], new[row, 0] - old[waypoint, 0])
    return drifted(new, wind * (new[:, 0] - delay))
