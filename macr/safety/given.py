"""A plan from elsewhere: its paths are checked against the traffic, and its losses of separation found."""

from collections.abc import Sequence

import numpy as np

from macr.common.parsing import shown
from macr.common.units import SLACK_KM, Indices
from macr.errors import InputError
from macr.plan import Plan
from macr.safety.encounters import Encounters, Shortfall, find_encounters
from macr.safety.verify import Resolution, short_pairs
from macr.scenario import Scenario
from macr.settings import Settings
from macr.traffic.paths import Paths, greatest_distance

START_MIN, START_KM, START_FT = 0.01, 0.05, 10
"""By how much a path may miss its aircraft's first point, which allows for a table with rounded numbers."""


def given_plan(scenario: Scenario, settings: Settings, source: str, aircraft: Indices, paths: Paths) -> Plan:
    """The plan in which these aircraft fly these paths. One whose path is its old one does not manoeuvre."""
    check_ends(scenario, settings, source, aircraft, paths)
    old = scenario.paths
    away = greatest_distance(old.followed_by(paths), len(old) + np.arange(len(paths)), aircraft, 1e-3)
    moves = (away > SLACK_KM) | (np.abs(paths.exit - old.exit[aircraft]) > 1e-6)
    return Plan(scenario, routes={int(aircraft[p]): paths[p] for p in np.flatnonzero(moves)})


def check_ends(scenario: Scenario, settings: Settings, source: str, aircraft: Indices, paths: Paths) -> None:
    """A path must start where its aircraft does. One that stopped on the way would hide the rest of its conflicts."""
    for p, i in enumerate(aircraft.tolist()):
        new, old, which = paths[p], scenario.paths[i], f"{source}: the path of {shown(scenario.ids[i])}"
        minutes, x, y, feet = np.abs(new[0] - old[0])
        if minutes > START_MIN or np.hypot(x, y) > START_KM or feet > START_FT:
            raise InputError(
                f"{which} does not start where that aircraft does: it starts {_place(new[0])}, "
                f"and the aircraft {_place(old[0])}"
            )
        short = np.hypot(*(new[-1] - old[-1])[1:3])
        if new[-1, 0] < old[-1, 0] - START_MIN and short > settings.standard / 2:
            raise InputError(
                f"{which} stops at {new[-1, 0]:g} min, {short:,.1f} km from its end point, so the rest of its flight "
                f"cannot be checked: continue it to that point, or until {old[-1, 0]:g} min"
            )


def _place(row: Sequence[float] | np.ndarray) -> str:
    return "at {:g} min, x = {:z.2f} km, y = {:z.2f} km and {:,.0f} ft".format(*row)


def verified(plan: Plan, settings: Settings, method: str = "given") -> tuple[Resolution, Encounters]:
    """The plan at the standard, with each avoidable pair that it leaves inside it, and its encounters."""
    encounters = find_encounters(plan.scenario, settings, [plan])
    (short,) = short_pairs(encounters, [settings.standard], [method])
    reasons = ("the plan makes this conflict, at {:.2f} min", "the plan leaves this conflict, at {:.2f} min")
    found = zip(encounters.avoidable[short].tolist(), encounters.times(1)[short], strict=True)
    unresolved = map(
        Shortfall,
        encounters.names(short),
        (reasons[old].format(time) for old, time in found),
        encounters.distance[1, short].tolist(),
    )
    return Resolution(separation=settings.standard, plan=plan, unresolved=tuple(unresolved), method=method), encounters
