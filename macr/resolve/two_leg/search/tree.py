"""Branch and bound over the wedges of violated windows.

Start with no window constrained. Solve, take the window that is violated most, and branch on its wedges.
A node's cost only rises below it, so a node that costs as much as the best plan is cut off.

This is inner-loop code, like `active_set`.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from macr.common.units import Floats, Indices, Mask
from macr.resolve.two_leg.flight_limits import DISCS
from macr.resolve.two_leg.program import VIOLATION_KM, Program
from macr.resolve.two_leg.search.active_set import ActiveSet, clear, copy_slot, enforce, present_cost

MET_KM = 2e-9


class Guide(NamedTuple):
    """A window with no free aircraft is not branched on: it keeps the wedge that suits these shifts best."""

    shift: Floats
    """(n + 1, 2)."""
    fines: Floats
    """(windows,) the fine of the wedges among which that one is chosen; negative to allow any concession too."""
    free: Mask
    """(n + 1,)."""


class Tree(NamedTuple):
    """The path from the root to the present node, and the best leaf."""

    depth: Indices
    """(2,) how many wedges are imposed now, and how many were at the best leaf."""
    imposed: Indices
    """(windows, 2) the window and the wedge of each."""
    paid: Floats
    """(windows + 1,) the fines of the first so many."""
    taken: Mask
    """(windows,) whether a wedge of this window is imposed."""
    forks: Indices
    """(windows, 2) for each level, its window and how many wedges were imposed above it."""
    floors: Floats
    """(windows, wedges) for each level, a bound on each child; infinite once it has been visited."""
    saved: Indices
    """(slots,) the level whose state each slot of the active set holds."""
    strays: Floats
    """(n + 1, 2) scratch: each shift's length, and whether the aircraft is counted in the node's bound."""
    best_shift: Floats
    best_wedges: Indices


def new_tree(n: int, windows: int, children: int, slots: int) -> Tree:
    return Tree(
        np.zeros(2, np.intp),
        np.empty((windows, 2), np.intp),
        np.zeros(windows + 1),
        np.zeros(windows, bool),
        np.empty((windows, 2), np.intp),
        np.empty((windows, children)),
        np.empty(slots, np.intp),
        np.empty((n + 1, 2)),
        np.empty((n, 2)),
        np.empty(windows, np.intp),
    )


def branch_and_bound(
    program: Program, state: ActiveSet, tree: Tree, guide: Guide, cutoff: float, budget: int, patience: int
) -> tuple[float, float, int]:
    """Look for a plan cheaper than `cutoff`, with about `budget` work, or `patience` until one is found.

    Returns the cost of the plan left in `tree` (infinite if none), a bound on this tree, and the work done.
    The tree was exhausted if the bound is no less than the lesser of that cost and `cutoff`.
    """
    best, level, slots = inf, -1, len(tree.saved) - 1
    state.work[0] = 0
    _unwind(tree, 0)
    clear(state)
    while True:
        window, floor = _visit(program, state, tree, guide, cutoff)
        if floor < cutoff and window < 0:
            best = floor
            cutoff = best * (1 - 1e-9)
            _keep_leaf(state, tree)
        elif floor < cutoff:
            level += 1
            _fork(program, state, tree, guide, level, window, floor)
            tree.saved[1 + level % slots] = level
            copy_slot(state, 0, 1 + level % slots)
        fresh = floor < cutoff and window >= 0

        child = -1
        while level >= 0:
            child = _cheapest_child(program, tree, level)
            if tree.floors[level, child] < cutoff:
                break
            level, fresh = level - 1, False
        if level < 0:
            return best, best if best < inf else cutoff, state.work[0]
        if state.work[0] > (budget if best < inf else patience):
            for above in range(level + 1):
                cutoff = min(cutoff, tree.floors[above, _cheapest_child(program, tree, above)])
            return best, cutoff, state.work[0]

        tree.floors[level, child] = inf
        _unwind(tree, tree.forks[level, 1])
        _impose(program, tree, tree.forks[level, 0], program.bounds[tree.forks[level, 0]] + child)
        if tree.saved[1 + level % slots] != level:
            clear(state)  # a deeper level took the slot, so this node is solved from nothing
        elif not fresh:
            copy_slot(state, 1 + level % slots, 0)


def _impose(program: Program, tree: Tree, window: int, wedge: int) -> None:
    tree.imposed[tree.depth[0], 0], tree.imposed[tree.depth[0], 1] = window, wedge
    tree.paid[tree.depth[0] + 1] = tree.paid[tree.depth[0]] + program.fines[wedge]
    tree.taken[window] = True
    tree.depth[0] += 1


def _unwind(tree: Tree, count: int) -> None:
    for row in range(count, tree.depth[0]):
        tree.taken[tree.imposed[row, 0]] = False
    tree.depth[0] = count


def _keep_leaf(state: ActiveSet, tree: Tree) -> None:
    tree.depth[1] = tree.depth[0]
    for row in range(tree.depth[0]):
        tree.best_wedges[row] = tree.imposed[row, 1]
    for i in range(len(tree.best_shift)):
        tree.best_shift[i, 0], tree.best_shift[i, 1] = state.shift[0, i, 0], state.shift[0, i, 1]


def _fork(program: Program, state: ActiveSet, tree: Tree, guide: Guide, level: int, window: int, floor: float) -> None:
    """Bound each child. The present shifts u are a projection, so any u' below costs |u|² + |u' - u|² or more."""
    tree.forks[level, 0], tree.forks[level, 1] = window, tree.depth[0]
    cost, first = present_cost(state) + tree.paid[tree.depth[0]], program.bounds[window]
    free = guide.free[program.ends[window, 0]] or guide.free[program.ends[window, 1]]
    kept = -1 if free else _kept_wedge(program, guide, window)
    for wedge in range(first, program.bounds[window + 1]):
        if not (free or wedge == kept or program.fines[wedge] > 0):
            tree.floors[level, wedge - first] = inf
            continue
        short = max(_shortfall(program, state.shift[0], window, wedge), 0.0)
        least = short * short / 2 + program.fines[wedge] if short * short / 2 < program.dearest else inf
        # The small last term orders children whose bounds are both the node's own.
        tree.floors[level, wedge - first] = max(floor, cost + least) + 1e-12 * floor * short / (1 + short)


def _cheapest_child(program: Program, tree: Tree, level: int) -> int:
    window, child = tree.forks[level, 0], 0
    for other in range(1, program.bounds[window + 1] - program.bounds[window]):
        if tree.floors[level, other] < tree.floors[level, child]:
            child = other
    return child


def _shortfall(program: Program, shift: Floats, window: int, wedge: int) -> float:
    """By how much the shifts miss a wedge."""
    i, j, normals = program.ends[window, 0], program.ends[window, 1], program.normals
    x, y = shift[i, 0] - shift[j, 0], shift[i, 1] - shift[j, 1]
    first = program.demands[wedge, 0] - normals[wedge, 0, 0] * x - normals[wedge, 0, 1] * y
    return max(first, program.demands[wedge, 1] - normals[wedge, 1, 0] * x - normals[wedge, 1, 1] * y)


def _visit(program: Program, state: ActiveSet, tree: Tree, guide: Guide, cutoff: float) -> tuple[int, float]:
    """Solve the present node. Returns the window to branch on (-1 if none is violated) and the node's bound."""
    while _optimise(program, state, tree, min(cutoff - tree.paid[tree.depth[0]], program.dearest)):
        count = tree.depth[0]
        window, floor = _scan(program, state, tree, guide)
        if tree.depth[0] == count or floor >= cutoff:
            return window, floor
    return -1, inf


def _optimise(program: Program, state: ActiveSet, tree: Tree, cutoff: float) -> bool:
    """Meet the imposed wedges and the limits, worst row first. False if that costs `cutoff` or more."""
    shift, normals, still = state.shift[0], program.normals, len(program.limits)
    for _ in range(100 + 100 * still):
        worst, own, other, x, y = MET_KM, -1, still, 0.0, 0.0
        for row in range(tree.depth[0]):
            window, wedge = tree.imposed[row, 0], tree.imposed[row, 1]
            i, j = program.ends[window, 0], program.ends[window, 1]
            dx, dy = shift[i, 0] - shift[j, 0], shift[i, 1] - shift[j, 1]
            for leg in range(2):
                short = program.demands[wedge, leg] - normals[wedge, leg, 0] * dx - normals[wedge, leg, 1] * dy
                if short > worst:
                    worst, own, other, x, y = short, i, j, normals[wedge, leg, 0], normals[wedge, leg, 1]
        state.work[0] += 4 * tree.depth[0] + 10
        if own < 0:
            worst, own, x, y = _worst_limit(program, shift)
            state.work[0] += 8 * still
        if own < 0:
            return True
        if not enforce(state, own, other, x, y, worst, cutoff):
            return False
    return False


def _worst_limit(program: Program, shift: Floats) -> tuple[float, int, float, float]:
    """The limit that is broken most, as a tangent half-plane: its shortfall, aircraft (or -1) and normal."""
    limits, worst, own, normal_x, normal_y = program.limits, 0.0, -1, 0.0, 0.0
    for i in range(len(limits)):
        if shift[i, 0] == 0.0 and shift[i, 1] == 0.0:
            continue
        for row in range(DISCS):
            x, y, radius = limits[i, row, 0] - shift[i, 0], limits[i, row, 1] - shift[i, 1], limits[i, row, 2]
            if x * x + y * y > radius * radius:
                distance = sqrt(x * x + y * y)
                if distance - radius > worst:
                    worst, own, normal_x, normal_y = distance - radius, i, x / distance, y / distance
        for row in range(DISCS, limits.shape[1]):
            x, y = limits[i, row, 0], limits[i, row, 1]
            short = limits[i, row, 2] - x * shift[i, 0] - y * shift[i, 1]
            if short > worst:
                worst, own, normal_x, normal_y = short, i, x, y
    return worst + program.margin, own, normal_x, normal_y


def _scan(program: Program, state: ActiveSet, tree: Tree, guide: Guide) -> tuple[int, float]:
    """Find the violated windows: impose the kept ones, and return the worst of the others with a bound.

    Clearing a window that is `need` short moves its two waypoints by need² / 2 or more. Windows that share
    no aircraft add up, which lifts the bound above the node's cost. Conceding one costs over `dearest`.
    """
    shift, strays = state.shift[0], tree.strays
    for i in range(len(shift)):
        strays[i, 0], strays[i, 1] = sqrt(shift[i, 0] * shift[i, 0] + shift[i, 1] * shift[i, 1]), 0.0
    worst, deepest, floor = -1, 0.0, present_cost(state) + tree.paid[tree.depth[0]]
    for window in range(len(program.hold)):
        i, j, hold = program.ends[window, 0], program.ends[window, 1], program.hold[window]
        if program.straight[window] - strays[i, 0] - strays[j, 0] >= hold or tree.taken[window]:
            continue
        state.work[0] += 10
        squared, share = _closest(program, window, shift[i, 0] - shift[j, 0], shift[i, 1] - shift[j, 1])
        if squared >= hold * hold or hold - sqrt(squared) <= VIOLATION_KM:
            continue
        depth = hold - sqrt(squared)
        if strays[i, 1] == 0.0 and strays[j, 1] == 0.0:
            need = depth / max(share, 1e-9)
            floor += min(need * need / 2 * (1 - 1e-6), program.dearest)
            strays[i, 1] = strays[j, 1] = 1.0
        if not (guide.free[i] or guide.free[j] or guide.fines[window] < 0):
            _impose(program, tree, window, _kept_wedge(program, guide, window))
            continue
        if program.fines[program.bounds[window + 1] - 1] > 0:
            depth *= 1e-12  # one that can be conceded comes last, so that a dead end shows at once
        if depth > deepest:
            worst, deepest = window, depth
    state.work[0] += 2 * len(program.hold) + 5 * len(shift)
    return worst, floor


def _closest(program: Program, window: int, x: float, y: float) -> tuple[float, float]:
    """The least squared distance in a window under the relative shift (x, y), and the shift's share there."""
    corners, shares, least, share = program.corners, program.shares, inf, 0.0
    for leg in range(2):
        before, after = shares[window, leg], shares[window, leg + 1]
        px, py = corners[window, leg, 0] + before * x, corners[window, leg, 1] + before * y
        dx, dy = corners[window, leg + 1, 0] + after * x - px, corners[window, leg + 1, 1] + after * y - py
        along = min(max(-(px * dx + py * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        px, py = px + along * dx, py + along * dy
        if px * px + py * py < least:
            least, share = px * px + py * py, before + along * (after - before)
    return least, share


def _kept_wedge(program: Program, guide: Guide, window: int) -> int:
    kept, least = program.bounds[window], inf
    for wedge in range(program.bounds[window], program.bounds[window + 1]):
        short = _shortfall(program, guide.shift, window, wedge)
        if short < least and program.fines[wedge] == max(guide.fines[window], 0.0):
            kept, least = wedge, short
    return kept
