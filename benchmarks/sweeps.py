"""How `macr sweep` scales with jobs and with scenarios. Each figure is a ratio of whole processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

PAPER = Path(__file__).parents[1] / "examples" / "paper.yaml"
SPEED_UP, GROWTH, MEMORY_GROWTH = 1.6, 11, 1.15


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the resident memory of the command and its workers together."""


def measure(sweep: Path, notebooks: str, jobs: int) -> Usage:
    with tempfile.TemporaryDirectory() as out:
        options = ["--out", out, "--notebooks", notebooks, "--jobs", str(jobs)]
        began, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [sys.executable, "-m", "macr", "sweep", str(sweep), *options],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"MACR_PROGRESS": "0"},
        )
        parent = psutil.Process(process.pid)
        while process.returncode is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (parent, *parent.children(recursive=True))))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds, (printed, _) = time.perf_counter() - began, process.communicate()
    if process.returncode not in (0, 1) or not printed or "failed" in printed.splitlines()[0]:
        raise RuntimeError(f"the sweep did not finish every run: {printed}")
    return Usage(seconds, peak / 1e6)


def random_circles(count: int, jobs: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        sweep = Path(folder, "sweep.yaml")
        sweep.write_text("scenarios:\n" + "".join(f"  - random-10-{seed}\n" for seed in range(count)))
        return measure(sweep, "none", jobs)


def speed_up(work: str, one: Usage, two: Usage) -> tuple[str, str, str, bool]:
    ratio = one.seconds / two.seconds
    measured = f"{ratio:.2f} times ({one.seconds:.1f} s, {two.seconds:.1f} s)"
    return f"{work}: two jobs against one", f"at least {SPEED_UP} times as fast", measured, ratio >= SPEED_UP


def rows() -> Iterator[tuple[str, str, str, bool]]:
    """Work, goal, measured, met."""
    random_circles(20, jobs=1)  # numba compiles once after an install, which is no part of a sweep
    yield speed_up("Sweep of 12 runs with reports", measure(PAPER, "report", 1), measure(PAPER, "report", 2))

    few, many, work = (
        random_circles(100, jobs=2),
        random_circles(1000, jobs=2),
        "Sweep of 1,000 ten-aircraft runs",
    )
    yield speed_up(f"{work}, no notebooks", random_circles(1000, jobs=1), many)
    ratio = many.seconds / few.seconds
    measured = f"{ratio:.1f} times ({many.seconds:.1f} s, {few.seconds:.1f} s)"
    yield f"{work} against 100: time", f"at most {GROWTH} times", measured, ratio <= GROWTH
    ratio = many.megabytes / few.megabytes
    measured = f"{ratio:.2f} times ({many.megabytes:.0f} MB, {few.megabytes:.0f} MB)"
    yield (
        f"{work} against 100: peak memory",
        f"flat: at most {MEMORY_GROWTH} times",
        measured,
        ratio <= MEMORY_GROWTH,
    )


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ", flush=True)
