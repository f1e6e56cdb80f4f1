"""The search for the cheapest passing sides at one turn time: exact if it can be, else by neighbourhoods."""

from collections.abc import Sequence

import numpy as np

from macr.common.units import Floats, SquareKm
from macr.resolve.two_leg.program import Program, Solution
from macr.resolve.two_leg.search.engine import Engine, Outcome

EXACT_SHARE = 0.25
CALL_WORK = 50_000
"""What one call from Python costs, in the engine's units of work."""
STEP_WORK = 3_000_000


def cutoff_of(solution: Solution | None) -> SquareKm:
    """What a plan must cost less than, to be better by more than rounding."""
    return np.inf if solution is None else solution.cost * (1 - 1e-9)


def dive_work(program: Program) -> float:
    """About what it takes to reach a first plan. Each concession costs a failed attempt to do without it."""
    per_pair = (200 if program.fines.any() else 50) * len(program.limits) ** 2
    return min(per_pair * int((program.straight < program.hold).sum()), 3e9)


def follow(
    engine: Engine, program: Program, best: Solution | None, shift: Floats, patience: float = 0
) -> Solution | None:
    """A plan cheaper than `best` that keeps the sides of `shift`, conceding where it may and must."""
    fines = -1.0 if program.fines.any() else 0.0
    return engine.search(program, cutoff_of(best), STEP_WORK, shift, fines, patience=patience).solution


def search_sides(
    engine: Engine, program: Program, best: Solution | None, guides: Sequence[Floats], budget: float
) -> Outcome:
    """Improve on `best`, a solution of this program or None. `guides` are shifts whose sides may be good."""
    n, conceding = len(program.limits), program.fines.any()
    patience = dive_work(program) if best is None else 0
    exact = engine.search(program, cutoff_of(best), budget * EXACT_SHARE, patience=patience)
    best = exact.solution or best
    if exact.exhausted:
        return Outcome(best, cutoff_of(best), True, exact.work)
    for guide in guides:
        best = follow(engine, program, best, guide, patience) or best
    if best is None and conceding:  # straight flight, with every short window conceded
        fines = np.maximum.reduceat(program.fines, program.bounds[:-1])
        best = engine.search(program, np.inf, budget, np.zeros((n, 2)), fines).solution
    if best is not None:
        best = _improve(engine, best, budget * (1 - EXACT_SHARE))
    return Outcome(best, exact.bound, False, exact.work if best is None else int(budget))


def _improve(engine: Engine, best: Solution, budget: float) -> Solution:
    """Solve a few aircraft at a time exactly, while all other pairs keep their sides.

    That alone stalls in a local optimum. So every other step also throws one aircraft to random sides, and
    accepts a slightly dearer plan: less so as the budget runs out, as in simulated annealing.
    """
    rng, present, left = np.random.default_rng(int(budget)), best, budget
    n, size = len(best.shift), 4.0
    while left > 0:
        # Aircraft that move far, or that are in a conceded pair, are picked more often.
        strays = np.hypot(*present.shift.T)
        typical = np.sqrt(np.mean(strays**2)) + 1e-9
        conceded = np.bincount(best.program.ends[present.fines > 0].ravel(), minlength=n + 1)[:n]
        picked = np.argsort(rng.exponential(size=n) / (1 + strays / typical + 4 * conceded))[: round(size)]
        guide, cutoff, free = present.shift.copy(), cutoff_of(present), np.zeros(n, bool)
        if rng.random() < 0.5 and conceded.sum() < n / 4:
            guide[picked[-1]], picked = rng.normal(size=2) * typical, picked[:-1]
            cutoff += rng.exponential() * typical**2 * left / budget
        free[picked] = True
        step = engine.search(best.program, cutoff, STEP_WORK, guide, present.fines, free, patience=20 * n**3)
        present, left = step.solution or present, left - step.work - CALL_WORK
        best = min(best, present, key=cutoff_of)
        size = min(max(size + (0.1 if step.exhausted else -0.5), 1 if conceded.any() else 2), n)
    return best


def prove_bound(engine: Engine, program: Program, cost: SquareKm, budget: float) -> SquareKm:
    """Exhaust the tree under ever higher cutoffs, up to `cost`: each one exhausted is a lower bound."""
    bound, growth, last_work = 0.0, 1.5, 0
    cutoff = cost / 8
    while budget > 0 and bound < cost:
        step = engine.search(program, cutoff, budget)
        bound, budget = max(bound, step.bound), budget - step.work - CALL_WORK
        if step.solution is not None or not step.exhausted:
            break
        if step.work > max(3 * last_work, CALL_WORK):  # aim at about three times the work in each step
            growth = max(growth ** (np.log(3) / np.log(step.work / max(last_work, CALL_WORK / 3))), 1.01)
        cutoff, last_work = min(cutoff * growth, cost), step.work
    return min(bound, cost)
