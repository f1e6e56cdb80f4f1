"""One baseline unit: the 20 candidates of paper-7 as a plain script would solve them, with cvxpy and SCS."""

from itertools import combinations

import cvxpy as cp
import numpy as np


def solve_plainly() -> list[float]:
    """The costs. Each candidate gets a new problem, built pair by pair."""
    angles = 2 * np.pi * np.arange(7) / 7
    start = 141.7 * np.column_stack([np.cos(angles), np.sin(angles)])
    end, turn, costs = -start, np.radians(30), []
    for separation in 7.25 + 0.25 * np.arange(1, 21):
        c, constraints = cp.Variable((7, 2)), []
        for i, (a, b) in enumerate(zip(start, end, strict=True)):
            aside = (b - a) @ [[0, 1], [-1, 0]] / (2 * np.tan(turn))
            radius = np.linalg.norm(b - a) / (2 * np.sin(turn))
            constraints += [cp.norm(c[i] - a) <= 170, cp.norm(c[i] - b) <= 170]
            constraints += [cp.norm(c[i] - aside) <= radius, cp.norm(c[i] + aside) <= radius]
        for i, j in combinations(range(7), 2):
            for normal in wedge(start[i] - start[j], end[i] - end[j], separation, 1):
                constraints.append(normal @ (c[i] - c[j]) >= separation)
        costs.append(cp.Problem(cp.Minimize(cp.sum_squares(c)), constraints).solve(solver=cp.SCS))
    return costs


def wedge(start: np.ndarray, end: np.ndarray, separation: float, side: int) -> list[np.ndarray]:
    """The two normals of a pair's wedge."""
    turns = ((start, side), (end, -side))
    angles = [np.arctan2(p[1], p[0]) + s * np.arccos(separation / np.linalg.norm(p)) for p, s in turns]
    return [np.array([np.cos(angle), np.sin(angle)]) for angle in angles]
