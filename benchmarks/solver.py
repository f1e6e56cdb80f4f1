"""The speed goals of the solver, in baseline units measured in the same run."""

import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np
import psutil

import macr
from benchmarks.baseline import solve_plainly
from macr.resolve import resolve
from macr.settings import configure

Row = tuple[str, str, str, bool | None]
"""The work, the goal, what was measured, and whether the goal was met (None if nothing was measured)."""
SHARED = Path(__file__).parents[2] / "shared"
ACRP = SHARED / "data" / "acrp-lib"


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median, after one call that loads what the work needs."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times[1:])


class Process(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of the command and all its workers together."""
    result: dict


def _watch_memory(pid: int, peaks: list[int]) -> None:
    """Ten times a second, until the process has ended."""
    with suppress(psutil.Error):
        command = psutil.Process(pid)
        while command.status() != psutil.STATUS_ZOMBIE:
            with suppress(psutil.NoSuchProcess):
                peaks.append(sum(each.memory_info().rss for each in (command, *command.children(recursive=True))))
            time.sleep(0.1)


def solve(scenario: object, *, check: bool = True, **settings: object) -> Process:
    """One whole `macr solve`. Its result goes through the independent checker where that is present."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    with tempfile.TemporaryDirectory() as folder:
        path, began = Path(folder, "result.json"), time.perf_counter()
        command = [sys.executable, "-m", "macr", "solve", str(scenario), *flags, f"--json={path}"]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        peaks = [0]
        threading.Thread(target=_watch_memory, args=(child.pid, peaks), daemon=True).start()
        _, status, usage = os.wait4(child.pid, 0)
        took, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 1):
            raise RuntimeError(f"{command} ended with status {child.returncode}")
        if check and (checker := SHARED / "check_result.py").exists():
            subprocess.run([sys.executable, checker, path], check=True, stdout=subprocess.DEVNULL)
        # The system's own peak misses no instant, but it starts from the size of this process.
        is_its_own = usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak = max(is_its_own * usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), *peaks)
        return Process(took, peak / 1e9, json.loads(path.read_text(encoding="utf-8")))


def instances(*sizes: int, seeds: int = 2) -> list[object]:
    files = [path for size in sizes for path in sorted(ACRP.glob(f"RCP_{size}_*.dat"))]
    return [*files, *(f"random-{size}-{seed}" for size in sizes for seed in range(1, seeds + 1))]


def as_reference(scenario: object) -> dict[str, float]:
    """The settings under which the reference costs were found."""
    return {"turn_time": macr.load(scenario).horizon / 2, "speed_margin": 0.2}


def at_most(work: str, goal: float, units: list[float]) -> Row:
    spread = f"{min(units):.2g} to " * (len(units) > 1)
    return work, f"at most {goal:g} unit{'s' * (goal > 1)}", f"{spread}{max(units):.2g}", max(units) <= goal


def small(unit: float) -> Iterator[Row]:
    yield at_most("analyse paper-7", 0.01, [seconds(lambda: macr.analyse("paper-7"), 30) / unit])
    yield at_most("macr solve paper-7", 0.4, [median(solve("paper-7").seconds for _ in range(5)) / unit])
    study = macr.analyse("paper-7")
    yield at_most("risk of paper-7, 10,000 draws", 1, [seconds(study.risk, 3) / unit])


def verified_plan(scenario: macr.Scenario, given: dict) -> object:
    """The part of `analyse` that SCIP does too."""
    scenario, settings = configure(scenario, given)
    return resolve(scenario, settings)


def against_scip(size: int) -> Iterator[Row]:
    work, goal = f"{size} aircraft against SCIP", "proven, and at least 100 times as fast"
    if find_spec("pyscipopt") is None:
        yield work, goal, 'needs the extra "peers"', None
        return
    from benchmarks.scip import solve_with_scip

    ratios, whole, excess, proven, stopped = [], [], [], True, 0
    for scenario in map(macr.load, instances(size)):
        settings = {"separations": 9.26, **as_reference(scenario)}
        for ours in macr.analyse(scenario, **settings).candidates:
            began = time.perf_counter()
            theirs = solve_with_scip(scenario, 9.26, 0.2, most_seconds=30)
            took = time.perf_counter() - began
            ratios.append(took / seconds(partial(verified_plan, scenario, settings), 15))
            whole.append(took / seconds(partial(macr.analyse, scenario, **settings), 15))
            proven &= ours.lower_bound >= 0.999 * ours.cost
            stopped += theirs is None
            excess += [] if theirs is None else [theirs / ours.cost - 1]
    measured = f"{'all' if proven else 'not all'} {len(ratios)} proven; {min(ratios):,.0f} to {max(ratios):,.0f} times"
    measured += f" ({min(whole):,.0f} to {max(whole):,.0f} with our criteria and ranking)"
    measured += f"; SCIP's cost {min(excess, default=0):+z.1%} to {max(excess, default=0):+z.1%}"
    yield work, goal, measured + f", {stopped} stopped at 30 s" * bool(stopped), proven and min(ratios) >= 100


def is_proven(plan: dict) -> bool:
    return not plan["unresolved"] and plan["lower_bound"] >= 0.999 * plan["cost"]


def proofs(unit: float) -> Iterator[Row]:
    easy = [
        plan
        for scenario in instances(10, 20, seeds=100)
        for plan in macr.analyse(scenario, separations=9.26, **as_reference(scenario)).table.to_dict("records")
    ]
    proven = sum(map(is_proven, easy))
    yield "10 and 20 aircraft: proven", "all", f"{proven} of {len(easy)}", proven == len(easy)

    plans = {}
    for size, share in ((30, 0.95), (40, 0.5)):
        runs = {s: solve(s, separations=9.26, **as_reference(s)) for s in instances(size, seeds=18)}
        plans |= {Path(str(s)).stem: run.result["candidates"][0] for s, run in runs.items()}
        found = [run.result["candidates"][0] for run in runs.values()]
        proven, bounds = sum(map(is_proven, found)), [plan["lower_bound"] / plan["cost"] for plan in found]
        measured = (
            f"{proven} of {len(found)}; bound over cost {mean(bounds):.3f} on average, {min(bounds):.2f} at least"
        )
        met = proven >= share * len(found) and mean(bounds) >= 0.9
        yield f"{size} aircraft: proven", f"{share:.0%}, and a mean bound of 0.9", measured, met
        yield at_most(f"{size} aircraft: one separation", 3, [run.seconds / unit for run in runs.values()])
    work, goal = "their cost over the best known", "none over 1.02"
    if ACRP.is_dir():
        known = csv.DictReader((SHARED / "cases" / "best_known.csv").read_text().splitlines())
        ratios = [plans[r["instance"]]["cost"] / float(r["cost_km2"]) for r in known if r["instance"] in plans]
        yield work, goal, f"{min(ratios):.3f} to {max(ratios):.3f}", max(ratios) <= 1.02
    else:
        yield work, goal, "needs the acrp-lib files", None
    circle = solve("circle-10", separations=9.25, **as_reference("circle-10"))
    proven, units = is_proven(circle.result["candidates"][0]), circle.seconds / unit
    yield "circle-10", "proven in 3 units", f"{'' if proven else 'not '}proven in {units:.2g}", proven and units <= 3


def dense_traffic(seed: int) -> macr.Scenario:
    """200 aircraft on one level, on any track at 14 km/min from a square of 500 km."""
    rng = np.random.default_rng(seed)
    start, track = rng.uniform(-250, 250, (2, 200)), rng.uniform(0, 2 * np.pi, 200)
    end = start + 280 * np.array([np.cos(track), np.sin(track)])
    columns = dict(zip(("start_x_km", "start_y_km", "end_x_km", "end_y_km"), (*start, *end), strict=True))
    return macr.load({"id": [f"A{i}" for i in range(200)], **columns})


def solve_in_a_file(scenario: macr.Scenario, **settings: object) -> Process:
    with tempfile.TemporaryDirectory() as folder:
        scenario.trajectories().to_csv(path := Path(folder, "traffic.csv"), index=False)
        return solve(path, **settings)


def overfull(unit: float) -> Iterator[Row]:
    runs = {"200 aircraft on one level, seeded": solve_in_a_file(dense_traffic(1)), "circle-200": solve("circle-200")}
    runs["circle-300 over 70 minutes"] = solve("circle-300", horizon=70, check=False)  # the checker is too slow
    if (path := SHARED / "cases" / "dense_200.csv").exists():
        runs["dense_200.csv"] = solve(path)
    for name, (took, gigabytes, result) in runs.items():
        left, avoidable = len(_reasons_left(result)), len(result["conflicts"]) - len(result["unavoidable"])
        measured = f"{took / unit:.0f} units, {gigabytes:.2f} GB; {left:,} of {avoidable:,} conflicts left"
        yield (
            f"{name}: 20 candidates",
            "verified in 45 units, under 2 GB",
            measured,
            took <= 45 * unit and gigabytes < 2,
        )


def large(unit: float) -> Iterator[Row]:
    hard = [*instances(30, 40), "circle-10"]
    work = "30 and 40 aircraft, circle-10: one separation, default limits and turn time"
    yield at_most(work, 3, [solve(scenario, separations=9.26).seconds / unit for scenario in hard])
    full = [solve(s, **settings) for s in instances(40, seeds=1) for settings in (as_reference(s), {})]
    yield at_most("40 aircraft, 20 candidates, both settings", 15, [run.seconds / unit for run in full])
    costs = [[c["cost"] for c in run.result["candidates"] if not c["unresolved"]] for run in full]
    rising = sum(row == sorted(row) for row in costs)
    yield (
        "their cost as the separation grows",
        "never falls",
        f"rises in {rising} of {len(costs)}",
        rising == len(costs),
    )


def airspaces(unit: float) -> Iterator[Row]:
    runs = [solve(f"airspace-1000-{seed}") for seed in range(1, 6)]
    yield at_most("1,000 aircraft, five seeds", 3, [run.seconds / unit for run in runs])
    vast = solve("airspace-10000-1")
    for work, results in (("their", [run.result for run in runs]), ("10,000 aircraft:", [vast.result])):
        avoidable = [len(r["conflicts"]) - len(r["unavoidable"]) for r in results]
        reasons = [_reasons_left(r) for r in results]
        left, crowded = [len(r) for r in reasons], sum("cleared alone" in text for r in reasons for text in r)
        share, worst = (
            1 - sum(left) / sum(avoidable),
            min(1 - a / b for a, b in zip(left, avoidable, strict=True)),
        )
        measured = f"{share:.1%} of {sum(avoidable):,}" + f"; worst seed {worst:.1%}" * (len(results) > 1)
        measured += f"; {sum(left) - crowded} of the {sum(left)} left fail even as a pair alone"
        yield f"{work} avoidable conflicts cleared", "at least 98%", measured, share >= 0.98
    ratio = vast.seconds / mean(run.seconds for run in runs)
    yield "10,000 aircraft: time over that of 1,000", "at most 15", f"{ratio:.1f}", ratio <= 15
    yield "10,000 aircraft: memory", "under 2 GB", f"{vast.gigabytes:.2f} GB", vast.gigabytes < 2


def _reasons_left(result: dict) -> list[str]:
    conflicts = [conflict["pair"] for conflict in result["conflicts"]]
    unresolved = result["candidates"][result["recommended"] - 1]["unresolved"]
    return [entry["reason"] for entry in unresolved if entry["pair"] in conflicts]


def rows() -> Iterator[Row]:
    macr.analyse("circle-9", separations=9.26)  # compiles the search, if this is its first use
    units = []
    for section in (small, proofs, large, overfull, airspaces):
        units.append(seconds(solve_plainly, 3))  # afresh for each section, as a shared machine changes pace
        yield from section(units[-1])
    yield "one baseline unit", "", f"{min(units):.2f} to {max(units):.2f} s", None
    yield from against_scip(10)
    yield from against_scip(20)
