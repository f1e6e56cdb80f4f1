"""Traffic and plans seen from above."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from macr.neighbours import Windows
from macr.plan import Plan
from macr.study import Study
from macr.units import SLACK_KM, Floats, Indices, Km, Minutes
from macr.views.focus import Cluster, closest_pass, clusters, pair_distances, worst_meeting
from macr.views.style import BLUE, GREY, ORANGE, PALE, PALETTE, RED, short
from macr.views.summary import describe, featured

MOST_CLOSE_UPS = 24


def colours(count: int) -> Sequence[str]:
    """One each while they can be told apart."""
    return PALETTE[:count] if count <= len(PALETTE) else [BLUE] * count


def map_axes(ax: Axes, title: str = "") -> None:
    ax.set(aspect="equal", xlabel="x, east (km)", ylabel="y, north (km)", title=title)
    ax.locator_params(nbins=5)


def frame(ax: Axes, points: Floats, margin: Km) -> None:
    """Show a square that holds the points."""
    low, high = points.reshape(-1, 2).min(axis=0), points.reshape(-1, 2).max(axis=0)
    (x, y), half = (low + high) / 2, (high - low).max() / 2 + margin
    ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half))


def _corners(plan: Plan, aircraft: Indices) -> Floats:
    return np.stack([plan.scenario.start, plan.waypoints, plan.scenario.end], axis=1)[aircraft]


def draw_paths(ax: Axes, plan: Plan, aircraft: Indices) -> None:
    """Each path from its start (a circle) through its waypoint (a diamond), over its straight one."""
    corners, moved, tints = _corners(plan, aircraft), plan.moved[aircraft], np.array(colours(len(aircraft)))
    ax.add_collection(LineCollection(list(corners[moved][:, ::2]), colors=PALE, linewidths=0.8))
    ax.add_collection(LineCollection(list(corners), colors=list(tints), linewidths=1.2 if len(aircraft) < 15 else 0.6))
    ax.scatter(corners[:, 0, 0], corners[:, 0, 1], s=18, facecolors="white", edgecolors=list(tints), zorder=3)
    ax.scatter(corners[moved, 1, 0], corners[moved, 1, 1], s=12, marker="D", color=list(tints[moved]), zorder=3)


def name_aircraft(owner: Axes | FigureBase, plan: Plan, aircraft: Indices, loc: str, **placing: object) -> None:
    if len(aircraft) <= len(PALETTE):
        lines = [Line2D([], [], color=tint) for tint in colours(len(aircraft))]
        owner.legend(lines, [short(plan.scenario.ids[a], 12) for a in aircraft], loc=loc, **placing)  # type: ignore[call-overload]


def encounter(study: Study, ks: Sequence[int] = (), title: str = "") -> Figure:
    """The largest group in straight flight, and near its meeting under each of the candidates `ks`."""
    cluster = clusters(study, featured(study).k)[0]
    straight, aircraft = Plan.straight(study.scenario), cluster.aircraft
    figure, axes = plt.subplots(1, 1 + len(ks), figsize=(2.75 * len(ks) + 3.6, 3.2), squeeze=False)
    draw_paths(axes[0, 0], straight, aircraft)
    frame(axes[0, 0], _corners(straight, aircraft), 15)
    map_axes(axes[0, 0], title or f"{short(study.scenario.name)}, flying straight")
    plans = [study.plan(k) for k in ks]
    for ax, k, plan in zip(axes[0, 1:], ks, plans, strict=True):
        draw_paths(ax, plan, aircraft)
        frame(ax, np.array([p.waypoints[aircraft] for p in plans]), 2 * study.settings.standard)
        map_axes(ax, describe(study, k).replace(", ", ",\n"))
    name_aircraft(figure, straight, aircraft, "outside right center")
    return figure


def airspace(study: Study) -> Figure:
    """All the traffic, with the place of each conflict and the recommended manoeuvres."""
    figure, ax = plt.subplots(figsize=(8.5, 6.4))
    scenario, straight = study.scenario, Plan.straight(study.scenario)
    everyone = _corners(straight, np.arange(len(scenario)))
    ax.add_collection(LineCollection(list(everyone), colors="#b8b8b8", linewidths=0.6, label="straight path"))
    ax.scatter(scenario.start[:, 0], scenario.start[:, 1], s=5, color=GREY, label="start")
    if study.recommended is not None:
        paths = list(_corners(study.plan(), np.flatnonzero(study.plan().moved)))
        ax.add_collection(LineCollection(paths, colors=BLUE, linewidths=1.2, label="recommended manoeuvre"))
    place, stuck = (
        {name: i for i, name in enumerate(scenario.ids)},
        {entry.pair for entry in study.unavoidable},
    )
    for unavoidable, marker, tint, label in (
        (False, "o", RED, "conflict"),
        (True, "s", ORANGE, "unavoidable conflict"),
    ):
        found = [(place[c.pair[0]], c.time) for c in study.conflicts if (c.pair in stuck) == unavoidable]
        if found:
            points = np.array([scenario.start[i] + scenario.velocity[i] * time for i, time in found])
            ax.scatter(
                points[:, 0],
                points[:, 1],
                s=60,
                marker=marker,
                facecolors="none",
                edgecolors=tint,
                label=label,
                zorder=3,
            )
    map_axes(ax, f"{short(scenario.name, 60)}: {len(scenario):,} aircraft over {scenario.horizon:g} min")
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def meeting_span(windows: Windows, horizon: Minutes, around: Minutes) -> Floats:
    """Times from before the first closest approach to after the last."""
    return np.linspace(max(windows.time.min() - around, 0), min(windows.time.max() + around, horizon), 41)


def draw_discs(ax: Axes, study: Study, plan: Plan, cluster: Cluster, time: Minutes) -> list[Circle]:
    """A disc of half the standard around each aircraft. Two overlap when separation is lost, and are then hatched."""
    windows, standard = cluster.windows, study.settings.standard
    lost = pair_distances(windows, plan, np.array([time]))[0] < standard - SLACK_KM
    losing, positions = {*windows.i[lost], *windows.j[lost]}, plan.positions(time)
    discs = []
    for aircraft, tint in zip(cluster.aircraft, colours(len(cluster.aircraft)), strict=True):
        look = {"edgecolor": RED, "hatch": "////"} if aircraft in losing else {"edgecolor": tint}
        discs.append(Circle(tuple(positions[aircraft]), standard / 2, facecolor=(tint, 0.35), zorder=4, **look))
        ax.add_patch(discs[-1])
    return discs


def close_ups(study: Study, most: int = MOST_CLOSE_UPS) -> Figure:
    """The tightest meeting of each group, before and after, at the instant of its least distance."""
    candidate = featured(study)
    groups = clusters(study, candidate.k)
    shown = groups[:most]
    across = min(len(shown), 2)
    down = -(-len(shown) // across)
    figure = plt.figure(figsize=(11, 3.3 * down + 0.3) if across > 1 else (8, 4.4))
    for panel, cluster in zip(figure.subfigures(down, across, squeeze=False).flat, shown, strict=False):
        plans = {"Before": Plan.straight(study.scenario), "After": candidate.plan}
        meeting = worst_meeting(cluster, candidate.plan)
        times, present = meeting_span(meeting, study.scenario.horizon, 1.5), np.union1d(meeting.i, meeting.j)
        view = np.array([plan.positions(times)[:, present] for plan in plans.values()])
        for ax, (word, plan) in zip(panel.subplots(1, 2, sharex=True, sharey=True), plans.items(), strict=True):
            distance, time = closest_pass(meeting, plan)
            draw_paths(ax, plan, cluster.aircraft)
            draw_discs(ax, study, plan, cluster, time)
            frame(ax, view, study.settings.standard)
            map_axes(ax, f"{word}: {distance:.2f} km at {time:.1f} min")
            ax.label_outer()
        name_aircraft(panel, candidate.plan, cluster.aircraft, "outside lower center", ncols=5, columnspacing=1)
    of = f", {len(shown)} of {len(groups)} groups" * (len(shown) < len(groups))
    figure.suptitle(f"Before and after {describe(study, candidate.k)}{of}. Hatched discs have lost the standard.")
    return figure
