"""Why a pair is unresolved, and which setting would help: found by solving the pair alone under looser ones."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from macr.common.units import Floats, Indices, Km
from macr.resolve.two_leg.flight_limits import FlightLimits, flight_limits
from macr.resolve.two_leg.program import Group
from macr.resolve.two_leg.search.group_search import GroupSearch
from macr.resolve.two_leg.search.groups import make_group
from macr.resolve.two_leg.search.requirement import Requirement
from macr.resolve.two_leg.windows import Reachable, reachable
from macr.safety.encounters import END_LATER, START_EARLIER, Shortfall
from macr.scenario import Scenario
from macr.settings import Settings, speed_range

MOST_PROBED = 200
"""Unresolved pairs of one candidate past this many get a general reason."""
WIDEST = "a far wider --speed-margin and --max-turn"
GENERAL = "no plan was found within the limits: try a larger --speed-margin or --max-turn"
OVERFULL = "the traffic is too tangled for two legs to clear every pair: try --manoeuvres clearances"


class Reasons:
    def __init__(self, traffic: Reachable, settings: Settings) -> None:
        self._traffic, self._settings = traffic, settings
        self._limits: dict[tuple[float | None, float], FlightLimits] = {}
        self._known: dict[tuple[object, ...], bool] = {}

    def clears_alone(self, row: int, owed: Km, movers: tuple[int, ...] = (), **changes: Any) -> bool:
        """Whether a window can get what it is owed with no other traffic, under these changes to the settings."""
        if (key := (row, owed, movers, *changes.items())) not in self._known:
            windows, looser = self._traffic.windows, replace(self._settings, solver="auto", **changes)
            pair = np.array([windows.i[row], windows.j[row]])
            aircraft, horizon = np.array(movers) if movers else pair[~self._traffic.fixed[pair]], self._settings.horizon
            group = make_group(windows, self._flight_limits(looser), horizon, aircraft, np.array([row]))
            self._known[key] = GroupSearch(group, np.array([owed]), looser).clear_every_window()
        return self._known[key]

    def explain(
        self, short: Indices, required_km: Floats, finished: bool, overfull: Sequence[Group]
    ) -> tuple[Shortfall, ...]:
        """The pairs of these windows, in the order of the aircraft, each with its reason."""
        if not len(short):
            return ()
        remedies = ["--sides best"] if self._settings.sides == "roundabout" else []
        remedies += ["a larger --speed-margin"] if finished else ["more --effort", "a larger --speed-margin"]
        crowded = (
            "the pair can be cleared alone, but no plan was found that clears it with the other pairs around "
            f"it: try {', '.join(remedies)} or --max-turn"
        )
        tangled, ids = {row for group in overfull for row in group.rows.tolist()}, self._traffic.scenario.ids
        found: dict[tuple[int, int], str] = {}
        for pair, row in sorted(zip(self._traffic.pairs(short), short.tolist(), strict=True)):
            if pair in found:
                continue
            if row in tangled or len(found) >= MOST_PROBED:
                found[pair] = OVERFULL if row in tangled else GENERAL
            else:
                found[pair] = self._fails_alone(row, float(required_km[row])) or crowded
        return tuple(Shortfall((ids[i], ids[j]), reason) for (i, j), reason in found.items())

    def _fails_alone(self, row: int, owed: Km) -> str | None:
        """Why the window in `row` cannot get what it is owed even with no other traffic; None if it can."""
        windows, scenario, settings = self._traffic.windows, self._traffic.scenario, self._settings
        pair, clears = np.array([windows.i[row], windows.j[row]]), partial(self.clears_alone, row, owed)
        if clears():
            return None
        margins = [
            m for m in (0.1, 0.2, 0.5) if m > (settings.speed_margin if settings.speed_margin is not None else 0.2)
        ]
        turns = [t for t in (60.0, 90.0) if t > settings.max_turn]
        if settings.turn_time != "auto" and clears(turn_time="auto"):
            return f"a waypoint at {settings.turn_time:g} min cannot clear it: --turn-time auto clears the pair"
        if settings.sides != "best" and clears(sides="best"):
            return "the roundabout's side is out of reach: --sides best clears the pair"
        if (
            self._traffic.fixed[pair].any()
            and (scenario.speed[self._traffic.order[pair]] > 0).all()
            and clears(tuple(pair.tolist()))
        ):
            return "one aircraft is fixed, and the other cannot clear it alone: free it (--fixed)"
        margin, turn = max(margins, default=settings.speed_margin), max(turns, default=settings.max_turn)
        free: dict[str, Any] = {"turn_time": "auto", "sides": "best"}
        if not clears(speed_margin=margin, max_turn=turn, **free):
            if 0.15 < windows.time[row] / scenario.horizon < 0.85:
                return f"no waypoint gives it {owed:.2f} km, even with {WIDEST}: try a smaller separation"
            early = windows.time[row] < scenario.horizon / 2
            edge, remedy = ("start", START_EARLIER) if early else ("horizon's end", END_LATER)
            return f"it lies too near the {edge} for a waypoint to clear it, even with {WIDEST}: {remedy}"
        for wider in margins:
            if clears(speed_margin=wider):
                return f"the speed limits forbid it: --speed-margin {wider:g} clears the pair"
        for sharper in turns:
            if clears(max_turn=sharper):
                return f"the turn limit forbids it: --max-turn {sharper:g} clears the pair"
        flags = [f"--speed-margin {margin:g}"] * bool(margins) + [f"--max-turn {turn:g}"] * bool(turns)
        flags += [
            f"--{name.replace('_', '-')} {value}" for name, value in free.items() if getattr(settings, name) != value
        ]
        return f"the speed and turn limits forbid it: {' '.join(flags)} clears the pair"

    def _flight_limits(self, settings: Settings) -> FlightLimits:
        key, scenario = (settings.speed_margin, settings.max_turn), self._traffic.scenario
        if key not in self._limits:
            speeds = speed_range(scenario, settings.speed_margin)
            self._limits[key] = flight_limits(scenario, speeds, settings.max_turn)[self._traffic.order]
        return self._limits[key]


def clears_alone(pair: Scenario, settings: Settings) -> bool:
    """Whether a two-leg plan gives the standard to a scenario of two aircraft."""
    assert pair.speed_range is not None
    traffic = reachable(pair, settings, np.full(2, np.inf))
    if not traffic.conflicts:
        return False
    limits, rows = flight_limits(pair, pair.speed_range, settings.max_turn), np.arange(len(traffic.windows))
    group = make_group(traffic.windows, limits[traffic.order], pair.horizon, np.flatnonzero(~traffic.fixed), rows)
    required_km = Requirement(traffic, settings.standard).km
    return GroupSearch(group, required_km, replace(settings, solver="auto")).clear_every_window()
