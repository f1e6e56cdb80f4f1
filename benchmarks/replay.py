"""How much real turns eat into plans that exactly touch the standard: python -m benchmarks.replay"""

import numpy as np

import macr
from benchmarks.simulator import fly
from macr.common.units import KM_MIN_PER_KT
from macr.export import export
from macr.flying.instructions import instructions
from macr.scenario import Scenario, make_scenario

BUILT_IN = ("paper-3", "paper-5", "paper-7", "circle-6", "circle-7", "circle-16", "circle-20")
LEVELS = np.arange(27_000, 37_000, 1000)
SEEDS = range(5)


def crossings(minutes: float, seed: int) -> Scenario:
    """On each level, two aircraft at 400 to 460 kt and 30° to 180° apart that meet after so many minutes."""
    rng, n = np.random.default_rng(seed), len(LEVELS)
    angle = np.radians(rng.uniform(0, 360, (n, 1)) + [0, 1] * rng.uniform(30, 180, (n, 1))).ravel()
    velocity = rng.uniform(400, 460, (2 * n, 1)) * KM_MIN_PER_KT * np.column_stack([np.cos(angle), np.sin(angle)])
    start = rng.uniform(-1, 1, (2 * n, 2)) - velocity * minutes
    ids = [f"A{i}" for i in range(2 * n)]
    return make_scenario("crossings", 20, ids, start, start + 20 * velocity, altitude=LEVELS.repeat(2))


def shortfalls(scenario: Scenario) -> tuple[list[float], float]:
    """How far under the standard each pair that the plan clears is flown, and the plan's sharpest turn."""
    standard = scenario.defaults.get("standard", 9.26)
    study = macr.analyse(scenario, separations=standard)
    left = {entry.pair for entry in (*study.unavoidable, *study.candidate().unresolved)}
    cleared = {conflict.pair for conflict in study.conflicts} - left
    least = fly(export(study, "bluesky")[0], scenario.horizon).least_distances()
    short = [standard - km for (i, j), km in least.items() if (scenario.ids[i], scenario.ids[j]) in cleared]
    return short, max(max(entry.turn_deg, entry.turn_back_deg) for entry in instructions(study.plan()))


def main() -> None:
    cases = {name: [macr.load(name)] for name in BUILT_IN}
    for minutes in (10, 5, 3, 2, 1.5, 1):
        cases[f"pairs that meet at {minutes:g} min"] = [crossings(minutes, seed) for seed in SEEDS]
    print("| Scenario | Pairs cleared | Sharpest turn | Worst shortfall, km |\n|---|--:|--:|--:|")
    for name, scenarios in cases.items():
        short, turns = zip(*map(shortfalls, scenarios), strict=True)
        pairs = np.concatenate(short)
        print(f"| {name} | {len(pairs)} | {max(turns):.0f}° | {pairs.max():.3f} |", flush=True)


if __name__ == "__main__":
    main()
