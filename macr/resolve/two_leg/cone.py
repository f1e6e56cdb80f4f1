"""The cone program (1)-(4) in cvxpy, solved by SCS: the reference to which the fast paths are held."""

import numpy as np

from macr.common.units import Floats, Indices
from macr.errors import SolverError
from macr.resolve.two_leg.flight_limits import DISCS
from macr.resolve.two_leg.program import Program, Solution, wedge_rows


def solve_cone_program(program: Program, wedges: Indices) -> Floats:
    """The cheapest shifts u = c - c̄, (n, 2), that pass through the given wedges."""
    import cvxpy as cp

    matrix, demands = wedge_rows(program, wedges)
    limits = program.limits.transpose(1, 0, 2)
    u = cp.Variable((len(program.limits), 2))

    separation = [matrix @ cp.vec(u, order="C") >= demands]  # (2)
    speed_and_turn = [  # (3) and (4)
        cp.norm(u - disc[:, :2], axis=1) <= disc[:, 2] - program.margin for disc in limits[:DISCS]
    ]
    progress = [cp.sum(cp.multiply(plane[:, :2], u), axis=1) >= plane[:, 2] for plane in limits[DISCS:]]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(u)), separation + speed_and_turn + progress)  # (1)

    # At its default accuracy SCS misses the separation by about a metre, which counts as an alert.
    problem.solve(solver=cp.SCS, eps_abs=1e-9, eps_rel=1e-11, max_iters=1_000_000)
    if u.value is None:
        raise SolverError(f"SCS ended as {problem.status} on a program that has a solution: use --solver auto")
    return np.asarray(u.value)


def final_shift(solution: Solution, solver: str) -> Floats:
    """The shifts to fly: the search's own, or those of SCS for its wedges. Rounding noise moves nobody."""
    moves = np.abs(solution.shift).max(axis=1, keepdims=True) > 1e-9
    if solver == "scs" and moves.any():
        return moves * solve_cone_program(solution.program, solution.wedges)
    return moves * solution.shift
