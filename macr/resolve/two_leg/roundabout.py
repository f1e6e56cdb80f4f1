"""The paper's choice of sides, one for all pairs, solved by DAQP with the cones as cuts."""

import daqp
import numpy as np

from macr.common.units import Floats, Indices
from macr.resolve.two_leg.flight_limits import DISCS
from macr.resolve.two_leg.program import VIOLATION_KM, Program, Solution, wedge_rows
from macr.traffic.geometry import as_points, direction, least_distance

MOST_ROUNDS = 200


def solve_roundabout(program: Program) -> Solution | None:
    """The optimum of a program with one wedge per window, or None if it is infeasible.

    It starts with the windows that straight flight violates, and adds whatever a solution violates.
    """
    n = len(program.limits)
    imposed = program.straight < program.hold - VIOLATION_KM
    matrix, demands = wedge_rows(program, np.flatnonzero(imposed))
    shift = np.zeros((n + 1, 2))
    for _ in range(MOST_ROUNDS):
        if len(demands):
            if demands.max() > (2 * program.dearest) ** 0.5:
                return None
            upper = np.full(len(demands), 1e30)
            u, _, status, _ = daqp.solve(np.eye(2 * n), np.zeros(2 * n), matrix, upper, demands, primal_tol=1e-9)
            if status < 1 or u @ u > program.dearest:
                return None
            shift[:n] = u.reshape(n, 2)
        more = _cuts(program, shift[:n])
        if more is None:
            violated = _violated(program, shift, np.flatnonzero(~imposed))
            if not len(violated):
                return Solution(program, shift[:n], np.flatnonzero(imposed), float(np.vdot(shift, shift)))
            imposed[violated] = True
            more = wedge_rows(program, violated)
        matrix, demands = np.vstack([matrix, more[0]]), np.concatenate([demands, more[1]])
    return None


def _violated(program: Program, shift: Floats, rows: Indices) -> Indices:
    if not len(rows):
        return rows
    own, other = as_points(shift)[program.ends[rows].T]
    path = as_points(program.corners[rows]).T + program.shares[rows].T * (own - other)
    return rows[least_distance(path) < program.hold[rows] - VIOLATION_KM]


def _cuts(program: Program, shift: Floats) -> tuple[Floats, Floats] | None:
    """A tangent half-plane for each limit that the shifts break, or None if they break none."""
    point, number = as_points(program.limits[..., :2]), program.limits[..., 2]
    u = as_points(shift)[:, None]
    inward = point[:, :DISCS] - u
    progress = (point[:, DISCS:].conj() * u).real
    excess = np.concatenate([np.abs(inward) - number[:, :DISCS], number[:, DISCS:] - progress], axis=1)
    aircraft, _ = broken = np.nonzero((excess > 0) & (u != 0))  # straight flight is within any limits
    if not len(aircraft):
        return None
    normal = np.concatenate([direction(inward), point[:, DISCS:]], axis=1)[broken]
    matrix = np.zeros((len(aircraft), len(shift)), complex)
    matrix[np.arange(len(aircraft)), aircraft] = normal
    return matrix.view(float), (normal.conj() * u[aircraft, 0]).real + excess[broken] + program.margin
