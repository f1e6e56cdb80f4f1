"""What was flown, and its score."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from macr.common.text import counted, printable
from macr.common.units import Floats, Indices, Minutes
from macr.criteria import fuel
from macr.criteria.cost import minutes_to_go
from macr.export.spreadsheet import trajectory_rows
from macr.files import write_atomically
from macr.formats.simplify import needed
from macr.loop.options import Conditions
from macr.loop.routes import drifted
from macr.loop.simulator import States
from macr.plan import Clearance, Plan, versions
from macr.safety.encounters import Conflict, Encounters, find_encounters
from macr.scenario import Scenario, scenario_of_paths
from macr.settings import Settings
from macr.traffic.paths import Paths

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE_KM, TOLERANCE_FT = 0.005, 2.0
"""The table leaves out the rows that linear flight passes so near."""
NEAR = 5
"""The least distance is looked for among the pairs that come within so many standards."""
MOST_LISTED = 10


class Recorder:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._aircraft, self._rows = scenario, [np.empty(0, np.intp)], [np.empty((0, 4))]

    def add(self, now: Minutes, states: States) -> None:
        if len(states.aircraft):
            self._aircraft.append(states.aircraft)
            time = np.full(len(states.aircraft), now)
            self._rows.append(np.column_stack([time, states.point.real, states.point.imag, states.feet]))

    def traffic(self) -> Scenario:
        """Each path starts with its aircraft's entry, which may lie between two steps."""
        scenario, filed = self._scenario, self._scenario.paths
        aircraft, rows = np.concatenate(self._aircraft), np.concatenate(self._rows)
        later = rows[:, 0] > filed.entry[aircraft] + 1e-3
        flew = np.unique(aircraft[later])
        aircraft, rows = np.append(flew, aircraft[later]), np.vstack([filed.rows[filed.bounds[flew]], rows[later]])
        order = np.argsort(aircraft, kind="stable")
        paths = Paths(rows[order], np.append(aircraft[order].searchsorted(flew), len(order)))
        # Level flight must stay exactly level, or neighbouring levels would seem to be in conflict.
        kept = paths.corners((np.abs(paths.climb) > 1e-6).astype(float))
        values = np.column_stack([paths.point / TOLERANCE_KM, paths.feet / TOLERANCE_FT])
        return scenario_of_paths(
            f"{scenario.name} as flown",
            paths.exit.max(initial=1e-3),
            [scenario.ids[i] for i in flew],
            paths.only(needed(paths.time, values, kept)),
            types=[scenario.types[i] for i in flew],
            projection=scenario.projection,
            epoch=scenario.epoch,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Flown:
    """Made by `macr.fly`. Every figure is measured on the true paths, not on what the resolver saw."""

    scenario: Scenario
    settings: Settings
    conditions: Conditions
    traffic: Scenario
    """The paths that were flown."""
    clearances: tuple[Clearance, ...]
    notes: tuple[str, ...]
    unresolved: Paths
    """The path of each aircraft in this wind with no resolver, against which extras are measured."""

    def trajectories(self) -> "pd.DataFrame":
        """The trajectory table of all aircraft."""
        return self.traffic.trajectories()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the trajectory table as CSV, atomically."""
        write_atomically(path, self.csv())

    def csv(self) -> str:
        return trajectory_rows(Plan(self.traffic), "", list(self.scenario.cautions))[0]

    def instructions(self) -> "pd.DataFrame":
        """By id and in order of time, each instruction, and whether it changed one that was still in force."""
        import pandas as pd

        table = pd.DataFrame([c[:4] for c in self.clearances], columns=Clearance._fields[:4])
        table = table.astype({"id": str, "time_min": float, "kind": str, "value": float})
        before = table.groupby("id")[["kind", "time_min"]].shift()
        in_force = before["kind"].notna() & (before["kind"] != "resume") & (before["time_min"] < table["time_min"])
        return table.assign(changed=in_force & (table["kind"] != "resume")).set_index("id")

    @cached_property
    def _encounters(self) -> Encounters:
        return find_encounters(self.traffic, self.settings, within=NEAR * self.settings.standard)

    @cached_property
    def losses(self) -> tuple[Conflict, ...]:
        """Each pair that lost separation, in order of time. Two bystanders of a crop do not count."""
        found = (loss for loss in self._encounters.conflicts() if not set(loss.pair) <= set(self.scenario.outside))
        return tuple(sorted(found, key=lambda loss: loss.time))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of the flight. The extras are sums over the aircraft, to their end points."""
        counts = [not set(pair) <= set(self.scenario.outside) for pair in self._encounters.names(np.s_[:])]  # type: ignore[arg-type]
        distances = self._encounters.distance[0, counts]
        return {
            "aircraft": len(self.traffic),
            "losses": len(self.losses),
            "least_km": float(distances.min()) if len(distances) else None,
            "instructions": len(self.clearances),
            "changed": int(self.instructions()["changed"].sum()),
            **self._extras(),
        }

    def _extras(self) -> dict[str, float | None]:
        """They are of the aircraft that got an instruction, as all others flew as they would have."""
        told = sorted({clearance.id for clearance in self.clearances})
        new, old = (
            self.traffic.paths.take(_places(self.traffic, told)),
            self.unresolved.take(_places(self.scenario, told)),
        )
        types = [self.scenario.types[i] for i in _places(self.scenario, told)]

        def plan(wind: complex) -> Plan:
            """Through the air, where each path is moved so that it keeps its end."""
            before, after = (Paths(drifted(p.rows, wind * (p.exit[p.owner] - p.time)), p.bounds) for p in (old, new))
            scenario = scenario_of_paths(self.scenario.name, old.exit.max(initial=1), told, before, types=types)
            return Plan(scenario, routes={i: after[i] for i in range(len(told))})

        ground = plan(0j)
        flights = versions(ground.scenario, [ground])
        to_go = minutes_to_go(flights, *flights.changes[1:])
        km = _lengths(new) + to_go * np.abs(old.velocity[old.bounds[1:] - 1]) - _lengths(old)
        burnt = fuel.fuel_table(plan(self.conditions.wind_velocity)) if told and fuel.available() else None
        return {
            "extra_km": float(km.sum()),
            "delay_min": float((new.exit + to_go - old.exit).clip(0).sum()),
            "extra_fuel_kg": 0.0 if not told else None if burnt is None else float(burnt["extra_fuel_kg"].sum()),
        }

    def __str__(self) -> str:
        s, (_, replan, wind, noise, seed) = self.summary, vars(self.conditions).values()
        resolver, near = self.conditions.resolver, f"over {NEAR * self.settings.standard:.0f} km"
        how = {"none": "with no resolver", "mvp": "under MVP"}.get(
            str(resolver), f"under {getattr(resolver, '__name__', resolver)}, which plans every {replan:g} min"
        )
        figures = {
            "Wind": f"from {wind[0]:03.0f}° at {wind[1]:g} kt" if wind[1] else "none",
            "Noise": f"{noise[0]:g} km and {noise[1]:g} kt, seed {seed}" if any(noise) else "none",
            "Losses of separation": f"{s['losses']:,}",
            "Least distance": near if s["least_km"] is None else f"{s['least_km']:.2f} km",
            "Instructions": f"{s['instructions']:,} given, {s['changed']:,} of them to change one in force",
            "Extra distance": f"{s['extra_km']:z,.1f} km",
            "Delay": f"{s['delay_min']:,.1f} min",
            "Extra fuel": 'needs the extra "fuel"' if s["extra_fuel_kg"] is None else f"{s['extra_fuel_kg']:z,.0f} kg",
        }
        lines = [f"{self.scenario.name}: {s['aircraft']:,} aircraft flown in BlueSky {how}."]
        lines += [f"  {name:<22}{value}" for name, value in figures.items()]
        lines += [f"Caution: {caution}" for caution in self.scenario.cautions]
        lost = f"Separation was lost: {counted(s['losses'], 'pair')} came inside"
        lines.append(
            f"{lost if self.losses else 'Separation was kept: no pair came inside'} {self.settings.standard:g} km."
        )
        lines += [
            f"  {' and '.join(c.pair)}: {c.distance:.2f} km at {c.time:.1f} min" for c in self.losses[:MOST_LISTED]
        ]
        lines += [f"  and {len(self.losses) - MOST_LISTED:,} more"] if len(self.losses) > MOST_LISTED else []
        return "\n".join(map(printable, lines))

    __repr__ = __str__


def _places(scenario: Scenario, ids: list[str]) -> Indices:
    place = {name: i for i, name in enumerate(scenario.ids)}
    return np.array([place[name] for name in ids], np.intp)


def _lengths(paths: Paths) -> Floats:
    return np.bincount(paths.owner[paths.legs], np.abs(np.diff(paths.point))[paths.legs], len(paths)).astype(float)
