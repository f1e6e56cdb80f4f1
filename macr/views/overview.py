"""The whole traffic on one map, as `scenario.plot` and `study.plot` draw it. It changes no setting of matplotlib."""

import math
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from macr.common.parsing import shown
from macr.common.units import Floats, Indices, Km, Mask
from macr.errors import InputError
from macr.plan import Plan
from macr.safety.encounters import encounters_of
from macr.scenario import Scenario
from macr.study import Study
from macr.traffic.geometry import Points, as_points, as_xy, direction
from macr.traffic.paths import Paths
from macr.traffic.ragged import run_starts
from macr.views.basemap import draw_base_map
from macr.views.style import BLUE, GREY, ORANGE, RED, short
from macr.views.summary import describe

PLAN = "plan"
MARKS = "marks"
"""The ids by which the report finds the new paths, and the marks of conflicts and losses, on a map."""
MOST_NAMED = 20
MOST_ARROWS = 300
MOST_LEVEL_MARKS = 40
"""More of these would hide the conflicts."""
ROOM: Km = 400
"""A study's map shows the traffic that is this near to where its conflicts gather."""
CELLS = 45
"""Across the map. Conflicts in one cell share a mark."""
SMALLEST_MARK, ONE_MARK, LARGEST_MARK = 5, 45, 220
"""In square points."""


class Frame(NamedTuple):
    """The south-west and north-east corners of what a map shows."""

    low: complex
    high: complex

    @classmethod
    def around(cls, points: Points, room: Km = 0) -> "Frame":
        low = complex(points.real.min() - room, points.imag.min() - room)
        high = complex(points.real.max() + room, points.imag.max() + room)
        return cls(low, high)

    def nearest(self, points: Points) -> Points:
        """The points, with those outside moved onto the edge."""
        return points.real.clip(self.low.real, self.high.real) + 1j * points.imag.clip(self.low.imag, self.high.imag)


class Layer(NamedTuple):
    """Marks of one kind."""

    label: str
    points: Points
    marker: str
    colour: str


def map_axes(ax: Axes, title: str = "") -> None:
    ax.set(aspect="equal", xlabel="x, east (km)", ylabel="y, north (km)")
    ax.set_title(title, parse_math=False)
    ax.locator_params(nbins=5)


def lines(paths: Paths, aircraft: Indices) -> list[Floats]:
    return [paths[i][:, 1:3] for i in aircraft]


def mapped(paths: Paths) -> Paths:
    """The paths where a map of all the traffic draws them."""
    if not paths.plane.is_wide:
        return paths
    return Paths(np.column_stack([paths.time, as_xy(paths.plane.on_map(paths.point)), paths.feet]), paths.bounds)


def conflict_places(study: Study) -> Points:
    """Where the map has each conflict."""
    scenario = study.scenario
    place = {name: i for i, name in enumerate(scenario.ids)}
    aircraft = np.array([place[conflict.pair[0]] for conflict in study.conflicts], np.intp)
    times = np.array([conflict.time for conflict in study.conflicts], float)
    return scenario.plane.on_map(scenario.paths.at(aircraft, times)[0])


def _where_most_lie(points: Points) -> Mask:
    """All but the strays, which are over twice as far from the middle as nine in ten."""
    middle = complex(np.median(points.real), np.median(points.imag))
    distance = np.abs(points - middle)
    return distance <= 2 * np.quantile(distance, 0.9) + ROOM


def _worth_showing(study: Study, k: int | None, conflicts: Points) -> Points:
    """The points of the old and the new paths, but no further out than the room around most of the conflicts."""
    points = study.scenario.paths.point
    if k is not None:
        points = np.append(points, study.plan(k).paths.point)
    points = study.scenario.plane.on_map(points)
    if not len(conflicts):
        return points
    return Frame.around(conflicts[_where_most_lie(conflicts)], ROOM).nearest(points)


def _opacity(count: int) -> float:
    """Many lines are faint, so that the map shows through them."""
    return float(np.clip(200 / max(count, 1), 0.02, 1))


def draw_traffic(scenario: Scenario, ax: Axes | None = None, in_view: Points | None = None) -> Axes:
    """Each path, with an arrow at its start, and with its id if there are few. Geographic traffic gets the Earth.

    The map holds the points `in_view`, by default all of the paths.
    """
    if ax is None:
        _, ax = plt.subplots(figsize=(8.5, 6.8), layout="constrained")
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be a matplotlib Axes, not {shown(ax)}")
    paths = mapped(scenario.paths)
    few = len(scenario) <= MOST_NAMED
    look: dict[str, Any] = {"colors": "#a8a8a8", "linewidths": 1 if few else 0.5, "label": "path with no plan"}
    every_path = LineCollection(lines(paths, np.arange(len(scenario))), alpha=_opacity(len(scenario)), **look)
    ax.add_collection(every_path, autolim=False)
    map_axes(ax, f"{short(scenario.name, 60)}: {len(scenario):,} aircraft over {scenario.horizon:g} min")
    ax.set_adjustable("box" if len(ax.get_shared_x_axes().get_siblings(ax)) > 1 else "datalim")
    if not len(scenario):
        return ax

    in_view = paths.point if in_view is None else in_view
    callers_own = ax.dataLim.frozen()
    _draw_starts(ax, paths, scenario.ids if few else ())
    ax.dataLim.set(callers_own)
    ax.update_datalim(as_xy(np.array(Frame.around(in_view))))
    ax.margins(0.12 if few else 0.03)
    ax.autoscale_view()
    if scenario.projection is not None:
        draw_base_map(ax, scenario.projection, in_view)
    return ax


def _draw_starts(ax: Axes, paths: Paths, names: tuple[str, ...]) -> None:
    """An arrow at the start of each path, or of an even sample of many, and any names behind the arrows."""
    first_rows = paths.bounds[: -1 : math.ceil(len(paths) / MOST_ARROWS)]
    start = paths.point[first_rows]
    heading = direction(paths.velocity[first_rows])
    size = 0.18 if names else 0.09
    arrow: dict[str, Any] = {
        "units": "inches",
        "width": size / 7,
        "headwidth": 4,
        "headlength": 5,
        "headaxislength": 4,
        "scale": 1 / size,
        "alpha": max(_opacity(len(paths)), 0.3),
    }
    ax.quiver(start.real, start.imag, heading.real, heading.imag, color=GREY, angles="xy", zorder=2.5, **arrow)
    for name, point, back in zip(names, start, -heading, strict=False):
        align: dict[str, Any] = {
            "ha": ("right", "center", "left")[round(back.real) + 1],
            "va": ("top", "center", "bottom")[round(back.imag) + 1],
        }
        offset = 4 * back.real, 4 * back.imag
        ax.annotate(
            short(name, 12), (point.real, point.imag), offset, textcoords="offset points", parse_math=False, **align
        )


def draw_study(study: Study, ax: Axes | None = None, k: int | None = None) -> Axes:
    """The traffic, where its conflicts gather, and the new paths of candidate k, by default the recommended one."""
    k = study.recommended if k is None else study.candidate(k).k
    legend: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1), "ncols": 3, "frameon": False}
    if ax is not None:  # under axes of the caller's, a legend would run into their neighbours
        legend = {"loc": "best", "fontsize": "small", "frameon": True, "framealpha": 0.9, "edgecolor": "none"}
    places = conflict_places(study)
    ax = draw_traffic(study.scenario, ax, _worth_showing(study, k, places))

    layers = _conflict_layers(study, places)
    in_view = ax.dataLim.frozen()
    if k is not None and study.plan(k).moved.any():
        _draw_plan(ax, study.plan(k), short(describe(study, k), 60))
        layers.append(Layer("loss under the plan", _loss_places(study, k), "x", "black"))
    _draw_marks(ax, [layer for layer in layers if len(layer.points)], max(in_view.size) / CELLS)
    ax.dataLim.set(in_view)
    ax.autoscale_view()

    for text in ax.legend(*legend_keys(ax), **legend).get_texts():
        text.set_parse_math(False)
    return ax


def legend_keys(ax: Axes) -> tuple[list[Any], list[str]]:
    """The keys of a study's map and their words. However faint the paths are, their keys are not."""
    keys, words = ax.get_legend_handles_labels()
    for place, key in enumerate(keys):
        if isinstance(key, LineCollection):
            colour: Any = key.get_edgecolor()[0]
            keys[place] = Line2D([], [], color=colour, alpha=1, linewidth=1, gid=key.get_gid())
    return keys, words


def _draw_plan(ax: Axes, plan: Plan, label: str) -> None:
    """The new paths, and where each first leaves its planned level."""
    moved = np.flatnonzero(plan.moved)
    new = mapped(plan.paths.take(moved))
    width = 1.2 if len(moved) <= MOST_LEVEL_MARKS else 0.5
    look: dict[str, Any] = {"colors": BLUE, "linewidths": width, "alpha": _opacity(5 * len(moved))}
    ax.add_collection(LineCollection(lines(new, np.arange(len(moved))), label=label, gid=PLAN, **look))

    old = plan.scenario.paths
    aircraft = moved[new.owner]
    _, planned_feet = old.at(aircraft, np.minimum(new.time, old.exit[aircraft]))
    off_level = np.flatnonzero(np.abs(new.feet - planned_feet) > 100)
    points = new.point[off_level[run_starts(aircraft[off_level])]]
    if 0 < len(points) <= MOST_LEVEL_MARKS:
        ax.scatter(points.real, points.imag, 20, BLUE, marker="^", label="change of level")


def _conflict_layers(study: Study, places: Points) -> list[Layer]:
    unavoidable = {entry.pair for entry in study.unavoidable}
    stuck = np.array([conflict.pair in unavoidable for conflict in study.conflicts], bool)
    outside = np.array([conflict.outside for conflict in study.conflicts], bool)
    return [
        Layer("conflict", places[~stuck & ~outside], "o", RED),
        Layer("unavoidable conflict", places[stuck & ~outside], "s", ORANGE),
        Layer("conflict outside the airspace", places[outside], "o", GREY),
    ]


def _loss_places(study: Study, k: int) -> Points:
    """Where avoidable pairs lose separation under candidate k."""
    if not study.candidate(k).unresolved:
        return np.empty(0, complex)
    plan = study.plan(k)
    after = encounters_of((entry.pair for entry in study.candidate(k).unresolved), plan, study.settings)
    lost = after.inside(after.distance[1])
    points, _ = plan.paths.at(after.i[lost], after.times(1)[lost])
    return study.scenario.plane.on_map(points)


def _gathered(points: Points, cell: Km) -> tuple[Points, Indices]:
    """The mean and the number of the points in each cell that has any, the fullest first."""
    _, which, counts = np.unique(as_points(np.round(as_xy(points) / cell)), return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(which, points.real), np.bincount(which, points.imag)])
    means = as_points(sums / counts[:, None])
    fullest_first = np.argsort(-counts, kind="stable")
    return means[fullest_first], counts[fullest_first]


def _draw_marks(ax: Axes, layers: list[Layer], cell: Km) -> None:
    """One mark for all of a kind in a cell, whose area grows with their number."""
    cells = [_gathered(layer.points, cell) for layer in layers]
    most = max((int(counts[0]) for _, counts in cells), default=1)
    for_one = min(ONE_MARK, LARGEST_MARK / most)
    for layer, (points, counts) in zip(layers, cells, strict=True):
        look: dict[str, Any] = {"marker": layer.marker, "facecolors": layer.colour, "linewidths": 1.0, "zorder": 4}
        if layer.marker != "x":
            look |= {"facecolors": [(layer.colour, 0.45)], "edgecolors": layer.colour, "linewidths": 0.5, "zorder": 3}
        ax.scatter(points.real, points.imag, np.maximum(for_one * counts, SMALLEST_MARK), gid=MARKS, **look)
        ax.scatter([], [], max(for_one, 3 * SMALLEST_MARK), label=layer.label, **look)
    if most > 1:
        ax.scatter([], [], for_one * most, "none", edgecolors=RED, linewidths=0.5, label=f"{most:,} in one place")
