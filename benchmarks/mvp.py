"""Our plan against BlueSky's MVP resolver, both flown in BlueSky: python -m benchmarks.mvp"""

import argparse
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import macr
from benchmarks.simulator import Flight, arc_km, fly, on_sphere, straight_file
from macr.export import export
from macr.export.bluesky_sphere import routes
from macr.plan import Plan
from macr.scenario import Scenario, make_scenario

STANDARD_KM = 9.26
MVP_MARGIN = 1.05
"""Stock MVP aims this much wider than the standard."""
RANDOM_SPEED = 0.8
"""The random circles fly at up to 594 kt, past every type in BlueSky, so they are slowed to this share."""
STEP_S = 0.5
CASES = ("circle-3", "circle-5", "circle-7", "circle-20", "random-10", "random-20")
SEEDS = (1, 2, 3)


class Score(NamedTuple):
    losses: int
    """Pairs that come inside the standard, by however little."""
    least_km: float
    extra_km: float
    """Over all aircraft: the path flown, and what is left of it to the end point, beyond the straight one."""
    arrival_km: float
    """The mean distance from the end point at the horizon."""


def score(flight: Flight, scenario: Scenario) -> Score:
    (straight, _), points, aircraft = routes(Plan.straight(scenario)), flight.points, np.arange(len(scenario))
    end = on_sphere(*np.transpose([(route.latitude[-1], route.longitude[-1]) for route in straight]))
    left = arc_km(points - end)
    flown = np.cumsum(arc_km(np.diff(points, axis=0, prepend=points[:1])), axis=0)
    nearest = left.argmin(axis=0)  # one that is early is not charged for flying on
    extra = (flown + left)[nearest, aircraft] - left[0]
    distances = np.array(list(flight.least_distances().values()))
    return Score(int((distances < STANDARD_KM).sum()), distances.min(), extra.sum(), left[-1].mean())


def scenarios(case: str) -> list[Scenario]:
    if not case.startswith("random"):
        return [macr.load(case)]
    drawn = [macr.load(f"{case}-{seed}") for seed in SEEDS]
    return [make_scenario(s.name, round(s.horizon / RANDOM_SPEED), s.ids, s.start, s.end) for s in drawn]


def flights(scenario: Scenario) -> Iterator[tuple[str, Flight]]:
    for separation in (STANDARD_KM, STANDARD_KM * MVP_MARGIN):
        text, _ = export(macr.analyse(scenario, separations=separation), "bluesky")
        yield f"macr at {separation:.2f} km", fly(text, scenario.horizon, step_s=STEP_S)
    for name, capped, look_ahead in (
        ("MVP stock", True, scenario.horizon),
        ("MVP uncapped", False, scenario.horizon),
        ("MVP uncapped, 5 min", False, 5),
    ):
        then = ("ASAS ON", "RESO MVP", f"DTLOOK {look_ahead * 60:g}")
        yield name, fly(straight_file(scenario), scenario.horizon, step_s=STEP_S, then=then, capped=capped)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mvp", description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help=f"circle-N or random-N ({', '.join(CASES)})")
    cases = parser.parse_args().cases
    print("| Scenario | Resolver | Pairs inside 5 NM | Least km | Extra km | Arrival error, km |")
    print("|---|---|--:|--:|--:|--:|")
    for case in cases:
        scores: dict[str, list[Score]] = {}
        for scenario in scenarios(case):
            for name, flight in flights(scenario):
                scores.setdefault(name, []).append(score(flight, scenario))
        for name, runs in scores.items():
            losses, least, extra, arrival = np.array(runs).T
            label = case if len(runs) == 1 else f"{case} × {len(runs)}"
            cells = f"{losses.sum():.0f} | {least.min():.3f} | {extra.mean():.2f} | {arrival.mean():.2f}"
            print(f"| {label} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
