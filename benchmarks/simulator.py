"""Fly a scenario file in stock BlueSky, in this process and with no sockets, and measure the flight."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np

from macr.common.units import M_PER_FT, Floats
from macr.errors import import_extra
from macr.export.bluesky import scenario_file
from macr.plan import Plan
from macr.scenario import Scenario

RADIUS_KM = 6371.0
VERTICAL_FT = 999.0
"""A foot short of the standard, so that rounding never puts adjacent levels in conflict."""


@dataclass(frozen=True)
class Flight:
    """Every aircraft at every step: arrays are (steps, aircraft), in the order of creation, and NaN while absent."""

    callsigns: list[str]
    minutes: Floats
    latitude: Floats
    longitude: Floats
    altitude_ft: Floats

    @property
    def points(self) -> Floats:
        return on_sphere(self.latitude, self.longitude)

    def least_distances(self) -> dict[tuple[int, int], float]:
        """For each pair that is ever under 1000 ft apart, its least km while so, between steps too."""
        points, least = self.points, {}
        for i in range(len(self.callsigns)):
            level = np.abs(self.altitude_ft[:, i + 1 :] - self.altitude_ft[:, [i]]) < VERTICAL_FT
            others = np.flatnonzero(level.any(axis=0))
            apart = points[:, i + 1 + others] - points[:, [i]]
            step = np.diff(apart, axis=0)
            share = -(apart[:-1] * step).sum(axis=-1) / np.maximum((step**2).sum(axis=-1), 1e-18)
            km = np.linalg.norm(apart[:-1] + share.clip(0, 1)[..., None] * step, axis=-1)
            counts = (level[:-1] | level[1:])[:, others] & np.isfinite(km)
            nearest = np.where(counts, km, np.inf).min(axis=0)
            least |= {(i, i + 1 + int(j)): float(d) for j, d in zip(others, nearest, strict=True)}
        return least


def on_sphere(latitude: Floats, longitude: Floats) -> Floats:
    """(..., 3) km from the centre of BlueSky's Earth. Over 20 km, a chord is within 1 cm of its arc."""
    lat, lon = np.radians(latitude), np.radians(longitude)
    return RADIUS_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def arc_km(chords: Floats) -> Floats:
    """The great-circle lengths of (..., 3) differences between points on the sphere."""
    return 2 * RADIUS_KM * np.arcsin(np.linalg.norm(chords, axis=-1) / (2 * RADIUS_KM))


def straight_file(scenario: Scenario) -> str:
    """The same traffic with no plan."""
    return scenario_file(Plan.straight(scenario), "Straight flight", [])[0]


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """BlueSky prints as it loads, and changes the process's warning filters."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@cache
def _started() -> tuple[ModuleType, tempfile.TemporaryDirectory[str], type]:
    """BlueSky can start only once in a process. Its folder is removed when the process ends."""
    folder = tempfile.TemporaryDirectory(prefix="macr-bluesky-")
    with _quietly():
        bs = import_extra("bluesky", "peers", "Flying in BlueSky")
        stock = (files("bluesky.resources") / "default.cfg").read_text()
        Path(folder.name, "settings.cfg").write_text(f"{stock}\nenabled_plugins = []\n")
        bs.init(mode="sim", detached=True, workdir=folder.name)
        bs.sim.step()  # its own start-up commands

        class Unlimited(bs.traffic.performance.perfbase.PerfBase):  # type: ignore[name-defined]
            """No envelope, and 2 m/s² of acceleration. Defining it lets PERF select it; PERF OFF crashes."""

    return bs, folder, Unlimited  # BlueSky holds the class only weakly


def bluesky() -> ModuleType:
    """The running simulator."""
    return _started()[0]


def fly(
    scenario: str, minutes: float, *, step_s: float = 0.25, then: Sequence[str] = (), capped: bool = True
) -> Flight:
    """Fly the text of a .scn file, with the commands `then` given at time 0 after its own.

    With `capped` false no type has any limit. A command that BlueSky rejects or does not know is an error.
    """
    bs, folder, _ = _started()
    first = [f"DT {step_s}", f"PERF {'OPENAP' if capped else 'UNLIMITED'}"]
    before, after = ("".join(f"00:00:00.00>{line}\n" for line in lines) for lines in (first, then))
    path = Path(folder.name, "scenario", "flight.scn")
    path.write_text(before + scenario + after, encoding="utf-8")
    states, places = [], {}
    # IC would load the navigation data again, which is slow and changes nothing.
    with _quietly(), mock.patch.object(bs.navdb, "reset"), mock.patch.object(bs.net, "send") as sent:
        bs.stack.simstack.process("IC flight.scn")
        bs.stack.simstack.process()
        bs.sim.op()
        while True:
            present = [places.setdefault(name, len(places)) for name in bs.traf.id]
            states.append((bs.sim.simt, present, np.array([bs.traf.lat, bs.traf.lon, bs.traf.alt / M_PER_FT])))
            if bs.sim.simt > minutes * 60 - step_s / 2:
                break
            bs.sim.step()
            if bs.sim.state != bs.OP:
                raise RuntimeError(f"the scenario stopped BlueSky at {bs.sim.simt:g} s")
    for topic, *data in (call.args for call in sent.call_args_list):
        if topic in ("STACK", b"STACK") or (topic == "ECHO" and data[0]["flags"]):
            raise RuntimeError(f"BlueSky did not take a command: {data[0]}")
    rows = np.full((3, len(states), len(places)), np.nan)
    for step, (_, present, state) in enumerate(states):
        rows[:, step, present] = state
    return Flight(list(places), np.array([seconds for seconds, *_ in states]) / 60, *rows)
