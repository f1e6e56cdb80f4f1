"""What a run costs as whole processes: the report alone on New York, and every notebook on paper-5."""

import ctypes
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.baseline import solve_plainly
from benchmarks.solver import SHARED, Row

NEW_YORK = SHARED / "data/adsb/new_york_readsb.json"
SET_CHILD_SUBREAPER = 36
FIRST_RELEASE = 30
"""The units of processor time that the first release took to run paper-5."""


def cost(command: list[str]) -> tuple[float, float]:
    """The seconds that a command takes, and its processor seconds with those of all its descendants.

    A process that outlives its parent counts for nobody, so this one adopts such orphans. That needs Linux.
    """
    ctypes.CDLL(None).prctl(SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    began = time.perf_counter()
    status = subprocess.run(command, stdout=subprocess.DEVNULL).returncode
    seconds = time.perf_counter() - began
    if status not in (0, 1):  # 1 says that a conflict is left
        raise SystemExit(status)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, used.ru_utime + used.ru_stime


def measured(*arguments: str) -> tuple[float, float]:
    """The cost of Python with these arguments, measured from a process that has no other child."""
    return json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.reports", sys.executable, *arguments]))


def run(*arguments: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        cost = measured("-m", "macr", "run", *arguments, "--out", out)
        assert Path(out, "report.html").is_file()
    return cost


def rows() -> Iterator[Row]:
    unit = min(timeit.repeat(solve_plainly, number=1, repeat=3))
    if sys.platform != "linux":
        yield "Runs as whole processes", "", "not measured: it needs Linux", None
        return
    if NEW_YORK.is_file():
        seconds, _ = run(str(NEW_YORK), "--notebooks", "report")
        said = f"{seconds / unit:.1f} units ({seconds:.1f} s)"
        yield "The report alone on New York, whole process", "at most 10 units", said, seconds <= 10 * unit
    unit = min(timeit.repeat(solve_plainly, timer=time.process_time, number=1, repeat=3))  # waiting must not count
    _, used = run("paper-5")
    goal, said = f"at most {FIRST_RELEASE / 2:g} units", f"{used / unit:.1f} units ({used:.0f} s)"
    yield "`macr run paper-5`: processor time", goal, said, used <= FIRST_RELEASE / 2 * unit


if __name__ == "__main__":
    print(json.dumps(cost(sys.argv[1:])))
