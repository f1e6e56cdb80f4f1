"""Finding the conflicts of a day of routed flights: time and memory as the traffic grows."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import macr
from benchmarks.solver import Row
from macr.safety.encounters import find_encounters
from macr.settings import configure

POINTS = 9


def day_of_flights(n: int) -> pd.DataFrame:
    """Flights of about an hour, with a climb, seven turns and a descent.

    Each 3,000 cross a square of 1,000 km. The squares lie apart, so that none is denser for having neighbours.
    """
    rng = np.random.default_rng(0)
    minutes = rng.uniform(4, 11, (n, POINTS - 1))
    track = rng.uniform(0, 2 * np.pi, (n, 1)) + rng.normal(0, 0.25, minutes.shape).cumsum(axis=1)
    legs = minutes * rng.uniform(12.5, 15, (n, 1)) * np.exp(1j * track)
    points = np.hstack([np.zeros((n, 1)), legs.cumsum(axis=1)])
    square = 2000 * (rng.permutation(n)[:, None] // 3000)
    points += square + rng.uniform(0, 1000, (n, 2)).view(complex) - points[:, [POINTS // 2]]
    times = np.hstack([rng.uniform(0, 1380, (n, 1)), minutes]).cumsum(axis=1)
    feet = 1000 * rng.integers(29, 41, (n, 1)) - np.array([8000, *[0] * (POINTS - 2), 8000])
    columns = {"time_min": times, "x_km": points.real, "y_km": points.imag, "altitude_ft": feet}
    return pd.DataFrame({"id": np.arange(n).repeat(POINTS), **{name: c.ravel() for name, c in columns.items()}})


def detect(n: int) -> tuple[float, float, int]:
    """The least seconds of three detections, this process's peak GB with the loading, and the conflicts."""
    scenario, times = macr.load(day_of_flights(n)), []
    for _ in range(3):
        began = time.perf_counter()
        conflicts = find_encounters(*configure(scenario, {})).conflicts()
        times.append(time.perf_counter() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return min(times), peak / 1e9, len(conflicts)


def rows() -> Iterator[Row]:
    command = [sys.executable, "-m", "benchmarks.detection"]
    (small, _, few), (large, memory, many) = (
        json.loads(subprocess.check_output([*command, n])) for n in ("3000", "30000")
    )
    measured = f"{large / small:.1f} ({large:.1f} s for {many:,} conflicts, {small:.2f} s for {few:,})"
    yield (
        "Detection on a day of 30,000 routed flights: time over that of 3,000",
        "at most 15",
        measured,
        large <= 15 * small,
    )
    yield "Detection on a day of 30,000 routed flights: memory", "under 2 GB", f"{memory:.2f} GB", memory < 2


if __name__ == "__main__":
    print(json.dumps(detect(int(sys.argv[1]))))
