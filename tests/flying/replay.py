"""Replay a .scn file in BlueSky, and measure the flight on its sphere, with none of macr's own geometry."""

import importlib.util
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from macr.export.bluesky import scenario_file
from macr.loop.simulator import bluesky, quietly
from macr.plan import Plan

needs_bluesky = pytest.mark.skipif(not importlib.util.find_spec("bluesky"), reason='needs the extra "fly"')
RADIUS_KM = 6371.0
VERTICAL_FT = 999.0
"""A foot short of the standard, so that rounding never puts adjacent levels in conflict."""


@dataclass(frozen=True)
class Flight:
    """Every aircraft at every step: arrays are (steps, aircraft), in the order of creation, and NaN while absent."""

    callsigns: list[str]
    minutes: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    altitude_ft: np.ndarray

    @property
    def points(self):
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


def on_sphere(latitude, longitude):
    """(..., 3) km from the centre of BlueSky's Earth. Over 20 km, a chord is within 1 cm of its arc."""
    lat, lon = np.radians(latitude), np.radians(longitude)
    return RADIUS_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def arc_km(chords):
    """The great-circle lengths of (..., 3) differences between points on the sphere."""
    return 2 * RADIUS_KM * np.arcsin(np.linalg.norm(chords, axis=-1) / (2 * RADIUS_KM))


def straight_file(scenario):
    """The same traffic with no plan."""
    return scenario_file(Plan.straight(scenario), "Straight flight", [])[0]


def replay(text, minutes, step_s):
    """Fly the text of a .scn file. A command that BlueSky rejects or does not know is an error."""
    states, places = [], {}
    with bluesky() as bs, tempfile.TemporaryDirectory() as folder, quietly(), mock.patch.object(bs.net, "send") as sent:
        (path := Path(folder, "flight.scn")).write_text(f"00:00:00.00>DT {step_s}\n{text}", encoding="utf-8")
        bs.stack.simstack.ic(str(path))
        bs.stack.simstack.process()
        bs.sim.op()
        while True:
            present = [places.setdefault(name, len(places)) for name in bs.traf.id]
            states.append((bs.sim.simt, present, np.array([bs.traf.lat, bs.traf.lon, bs.traf.alt / 0.3048])))
            if bs.sim.simt > minutes * 60 - step_s / 2:
                break
            bs.sim.step()
            assert bs.sim.state == bs.OP, f"the scenario stopped BlueSky at {bs.sim.simt:g} s"
    for topic, *data in (call.args for call in sent.call_args_list):
        if topic in ("STACK", b"STACK") or (topic == "ECHO" and data[0]["flags"]):
            raise RuntimeError(f"BlueSky did not take a command: {data[0]}")
    rows = np.full((3, len(states), len(places)), np.nan)
    for step, (_, present, state) in enumerate(states):
        rows[:, step, present] = state
    return Flight(list(places), np.array([seconds for seconds, *_ in states]) / 60, *rows)
