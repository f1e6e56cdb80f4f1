"""The choice of sides as a mixed-integer program in SCIP, with one binary variable for each constrained pair."""

from itertools import combinations

import numpy as np
from pyscipopt import Model, quicksum

from benchmarks.baseline import wedge
from macr import Scenario


def solve_with_scip(scenario: Scenario, separation: float, margin: float, most_seconds: float) -> float | None:
    """The optimum with waypoints at mid-horizon and turns of 30° at most, or None if SCIP ran out of time.

    A pair is constrained only once a plan violates it, and then to one of its two wedges. That is less than
    macr searches, so this optimum can cost more.
    """
    a, b = scenario.start, scenario.end
    waypoints, pairs, cost = (a + b) / 2, [], 0.0
    while violated := [
        (i, j)
        for i, j in combinations(range(len(a)), 2)
        if (i, j) not in pairs and _distance(a[i] - a[j], waypoints[i] - waypoints[j], b[i] - b[j]) < separation - 1e-4
    ]:
        pairs += violated
        model, shifts = _model(scenario, pairs, separation, margin)
        model.setParam("limits/time", max(most_seconds, 0))
        model.optimize()
        if model.getStatus() != "optimal":
            return None
        most_seconds -= model.getSolvingTime()
        waypoints = (a + b) / 2 + [[model.getVal(value) for value in shift] for shift in shifts]
        cost = model.getObjVal()
    return cost


def _distance(start: np.ndarray, corner: np.ndarray, end: np.ndarray) -> float:
    legs = (start - corner, end - corner)
    return min(np.linalg.norm(corner + np.clip(-(corner @ leg) / (leg @ leg), 0, 1) * leg) for leg in legs)


def _model(scenario: Scenario, pairs: list[tuple[int, int]], separation: float, margin: float) -> tuple[Model, list]:
    model, a, b = Model(), scenario.start, scenario.end
    model.hideOutput()
    half = (b - a) / 2
    length = np.linalg.norm(half, axis=1)
    reach = length * np.sqrt((1 + margin) ** 2 - 1)
    u = [[model.addVar(lb=-r, ub=r) for _ in "xy"] for r in reach]
    for (x, y), leg, size in zip(u, half, length, strict=True):
        model.addCons(x * x + y * y <= model.addVar(obj=1))
        aside = np.sqrt(3) * np.array([-leg[1], leg[0]])
        for centre, radius in ((leg, size * (1 + margin)), (aside, 2 * size)):
            for cx, cy in (centre, -centre):
                model.addCons((x - cx) ** 2 + (y - cy) ** 2 <= radius**2)
    for i, j in pairs:
        start, end, choice = a[i] - a[j], b[i] - b[j], model.addVar(vtype="B")
        for side, excused in ((1, choice), (-1, 1 - choice)):
            for normal in wedge(start, end, separation, side):
                need = separation - normal @ (start + end) / 2
                gained = quicksum(float(n) * (p - q) for n, p, q in zip(normal, u[i], u[j], strict=True))
                model.addCons(gained + float(max(need + reach[i] + reach[j], 0)) * excused >= need)
    return model, u
