"""Pencil and compasses, for the figures that the notebooks build in view. Points are pairs of x and y."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from macr.views.style import RED


def plane(ax: Axes, title: str, x: str = "x (km)", y: str = "y (km)", **limits: Any) -> None:
    """Label the axes, and give both the same scale."""
    ax.set(aspect="equal", title=title, xlabel=x, ylabel=y, **limits)


def label(ax: Axes, point: ArrayLike, symbol: str, offset: tuple[float, float] = (0, 9), **look: Any) -> None:
    """Write a symbol, in TeX between dollar signs, `offset` typographic points from a place."""
    x, y = np.asarray(point)
    ax.annotate(symbol, (x, y), offset, textcoords="offset points", ha="center", va="center", parse_math=True, **look)


def dot(ax: Axes, point: ArrayLike, symbol: str, offset: tuple[float, float] = (0, 9), color: str = "black") -> None:
    """Mark a point, and name it."""
    ax.plot(*np.asarray(point), "o", color=color, markersize=4, zorder=4)
    label(ax, point, symbol, offset, fontsize=11)


def line(ax: Axes, *points: ArrayLike, **look: Any) -> None:
    ax.plot(*np.array(points).T, **look)


def arrow(ax: Axes, *points: ArrayLike, color: str = "black", **look: Any) -> None:
    """A line through the points, with a head at the last."""
    line(ax, *points, color=color, **look)
    before, tip = np.array(points)[-2:]
    head = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
    ax.annotate("", tuple(tip), tuple(tip + (before - tip) / 100), arrowprops=head)


def disc(ax: Axes, centre: ArrayLike, radius: float, color: str = RED) -> None:
    x, y = np.asarray(centre)
    ax.add_patch(Circle((x, y), radius, facecolor=(color, 0.18), edgecolor=color, linewidth=0.8))
