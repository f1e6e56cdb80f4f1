"""Traffic and plans seen from above."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from macr.common.units import SLACK_KM, Floats, Indices, Km, Minutes
from macr.plan import Plan
from macr.study import Study
from macr.traffic.geometry import as_points, as_xy, direction
from macr.views.focus import Cluster, Meetings, closest_pass, clusters, pair_distances, worst_meeting
from macr.views.overview import draw_study, lines, map_axes
from macr.views.style import BLUE, PALE, PALETTE, RED, short
from macr.views.summary import describe, featured

MOST_CLOSE_UPS = 24
MOST_TURNS_MARKED = 4


def colours(count: int) -> Sequence[str]:
    """One each while they can be told apart."""
    return PALETTE[:count] if count <= len(PALETTE) else [BLUE] * count


def frame(ax: Axes, points: Floats, margin: Km) -> None:
    """Show a square that holds the points."""
    low, high = points.reshape(-1, 2).min(axis=0), points.reshape(-1, 2).max(axis=0)
    (x, y), half = (low + high) / 2, (high - low).max() / 2 + margin
    ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half))


def meeting_place(plan: Plan, meetings: Meetings) -> complex:
    """Where the first of these happens. A close-up of wide traffic is true to scale around such a `place`."""
    return complex(plan.scenario.paths.at(meetings.i, meetings.time)[0][0])


def positions(plan: Plan, aircraft: Indices, times: Floats, place: complex = 0j) -> Floats:
    """(times, aircraft, 2) km. Outside its own time an aircraft waits at an end of its path."""
    paths = plan.paths
    points, _ = paths.at(aircraft, np.clip(times[:, None], paths.entry[aircraft], paths.exit[aircraft]))
    return as_xy(paths.plane.seen_from(place, points))


def draw_paths(ax: Axes, plan: Plan, aircraft: Indices, place: complex = 0j) -> None:
    """Each path from its start (a circle) through its turns (diamonds), over the one that it replaces."""
    paths, moved, tints = (
        plan.paths.take(aircraft).seen_from(place),
        plan.moved[aircraft],
        np.array(colours(len(aircraft))),
    )
    width, start = 1.2 if len(aircraft) < 15 else 0.6, paths.point[paths.bounds[:-1]]
    old = plan.scenario.paths.take(aircraft).seen_from(place)
    ax.add_collection(LineCollection(lines(old, np.flatnonzero(moved)), colors=PALE, linewidths=0.8))
    ax.add_collection(LineCollection(lines(paths, np.arange(len(paths))), colors=list(tints), linewidths=width))
    ax.scatter(start.real, start.imag, s=18, facecolors="white", edgecolors=list(tints), zorder=3)
    turns = paths.corners(paths.velocity) & moved[paths.owner]
    turns[paths.bounds[:-1]] = turns[paths.bounds[1:] - 1] = False
    turns &= np.bincount(paths.owner, turns)[paths.owner] <= MOST_TURNS_MARKED
    corner = paths.point[turns]
    ax.scatter(corner.real, corner.imag, s=12, marker="D", color=list(tints[paths.owner[turns]]), zorder=3)


def draw_arrows(ax: Axes, plan: Plan, aircraft: Indices, times: Floats | Minutes, place: complex = 0j) -> None:
    """The way in which each aircraft flies, from its place at its time. One that is not in the air gets none."""
    paths = plan.paths.take(aircraft).seen_from(place)
    when = np.full(len(aircraft), times, dtype=float)
    each = np.arange(len(aircraft))
    flying, legs = paths.exists(each, when), paths.leg_at(each, when)
    if flying.any():
        tail, way = paths.along(legs, when)[0][flying], direction(paths.velocity[legs])[flying]
        tints = list(np.array(colours(len(aircraft)))[flying])
        size: dict[str, Any] = {"units": "inches", "scale": 4, "width": 0.025, "headwidth": 4.5}
        ax.quiver(tail.real, tail.imag, way.real, way.imag, color=tints, angles="xy", zorder=5, **size)


def name_aircraft(owner: Axes | FigureBase, plan: Plan, aircraft: Indices, loc: str, **placing: object) -> None:
    if len(aircraft) <= len(PALETTE):
        keys = [Line2D([], [], color=tint) for tint in colours(len(aircraft))]
        owner.legend(keys, [short(plan.scenario.ids[a], 12) for a in aircraft], loc=loc, **placing)  # type: ignore[call-overload]


def encounter(study: Study, ks: Sequence[int] = (), title: str = "") -> Figure:
    """The largest group in straight flight, and at its tightest instant under each of the candidates `ks`."""
    cluster = clusters(study, featured(study).k)[0]
    straight, aircraft = Plan.straight(study.scenario), cluster.aircraft
    size = (9.6, 4.4) if len(ks) == 1 else (2.75 * len(ks) + 3.6, 3.2)
    figure, axes = plt.subplots(1, 1 + len(ks), figsize=size, squeeze=False)
    draw_paths(axes[0, 0], straight, aircraft)
    draw_arrows(axes[0, 0], straight, aircraft, straight.paths.entry[aircraft])
    frame(axes[0, 0], straight.paths.take(aircraft).rows[:, 1:3], 15)
    map_axes(axes[0, 0], title or f"{short(study.scenario.name)}, flying straight")
    plans = [study.plan(k) for k in ks]
    meetings = [worst_meeting(cluster, plan) for plan in plans]
    times = [closest_pass(meeting, plan)[1] for meeting, plan in zip(meetings, plans, strict=True)]
    view = [plan.two_legs[1][aircraft] for plan in plans]
    for plan, meeting, time in zip(plans, meetings, times, strict=True):
        view.append(positions(plan, np.union1d(meeting.i, meeting.j), np.array([time]))[0])
    for ax, k, plan, time in zip(axes[0, 1:], ks, plans, times, strict=True):
        draw_paths(ax, plan, aircraft)
        draw_discs(ax, study, plan, cluster, time)
        draw_arrows(ax, plan, aircraft, time)
        frame(ax, np.concatenate(view), 1.5 * study.settings.standard)
        map_axes(ax, describe(study, k).replace(", ", ",\n"))
    name_aircraft(figure, straight, aircraft, "outside right center")
    return figure


def airspace(study: Study) -> Figure:
    """All the traffic, with the place of each conflict and the recommended manoeuvres."""
    figure = draw_study(study).get_figure()
    assert isinstance(figure, Figure)
    return figure


def meeting_span(meetings: Meetings, horizon: Minutes, around: Minutes) -> Floats:
    """Times from before the first closest approach to after the last."""
    return np.linspace(max(meetings.time.min() - around, 0), min(meetings.time.max() + around, horizon), 41)


def draw_discs(
    ax: Axes, study: Study, plan: Plan, cluster: Cluster, time: Minutes, place: complex = 0j
) -> list[Circle]:
    """A disc of half the standard around each aircraft. Two overlap when separation is lost, and are then hatched."""
    meetings, standard = cluster.meetings, study.settings.standard
    lost = pair_distances(meetings, plan, np.array([time]))[0] < standard - SLACK_KM
    losing = {*meetings.i[lost], *meetings.j[lost]}
    places = as_xy(plan.scenario.plane.seen_from(place, as_points(plan.positions(time))))
    discs = []
    for aircraft, tint in zip(cluster.aircraft, colours(len(cluster.aircraft)), strict=True):
        look = {"edgecolor": RED, "hatch": "////"} if aircraft in losing else {"edgecolor": tint}
        discs.append(Circle(tuple(places[aircraft]), standard / 2, facecolor=(tint, 0.35), zorder=4, **look))
        ax.add_patch(discs[-1])
    return discs


def _telling_instant(study: Study, meeting: Meetings, plan: Plan) -> tuple[Km, Minutes]:
    """The least distance, and its time. A meeting that levels part is shown when it would have happened."""
    distance, time = closest_pass(meeting, plan)
    would_be = meeting.time[meeting.distance.argmin()]
    is_parted = np.isnan(pair_distances(meeting, plan, np.array([would_be]))).all()
    if is_parted and distance > 1.5 * study.settings.standard:
        return np.inf, float(would_be)
    return distance, time


def close_ups(study: Study, most: int = MOST_CLOSE_UPS) -> Figure:
    """The tightest meeting of each group, before and after, at the instant of its least distance."""
    candidate = featured(study)
    groups = clusters(study, candidate.k)
    shown = groups[:most]
    if not shown:
        return airspace(study)
    across = min(len(shown), 2)
    down = -(-len(shown) // across)
    figure = plt.figure(figsize=(11, 3.3 * down + 0.3) if across > 1 else (8, 4.4))
    for panel, cluster in zip(figure.subfigures(down, across, squeeze=False).flat, shown, strict=False):
        plans = {"Before": Plan.straight(study.scenario), "After": candidate.plan}
        meeting = worst_meeting(cluster, candidate.plan)
        times = meeting_span(meeting, study.scenario.horizon, 1.5)
        present = np.union1d(meeting.i, meeting.j)
        instants = {word: _telling_instant(study, meeting, plan) for word, plan in plans.items()}
        is_one_view = all(times[0] <= time <= times[-1] for _, time in instants.values())
        axes = panel.subplots(1, 2, sharex=is_one_view, sharey=is_one_view)
        for ax, (word, plan) in zip(axes, plans.items(), strict=True):
            distance, time = instants[word]
            span = times if is_one_view else time + np.array([-1.5, 0, 1.5])
            place = meeting_place(plan, meeting if is_one_view else replace(meeting, time=span[1:2]))
            view = np.array([positions(each, present, span, place) for each in plans.values()])
            draw_paths(ax, plan, cluster.aircraft, place)
            draw_discs(ax, study, plan, cluster, time, place)
            draw_arrows(ax, plan, cluster.aircraft, time, place)
            frame(ax, view, study.settings.standard)
            passing = f"{distance:.2f} km at {time:.1f} min" if distance < np.inf else "apart in altitude"
            map_axes(ax, f"{word}: {passing}")
            if is_one_view:
                ax.label_outer()
        in_one_row = {"ncols": len(PALETTE), "columnspacing": 0.7, "handlelength": 0.8, "handletextpad": 0.3}
        name_aircraft(panel, candidate.plan, cluster.aircraft, "outside lower center", fontsize="small", **in_one_row)
    of = f", {len(shown)} of {len(groups)} groups" * (len(shown) < len(groups))
    figure.suptitle(
        f"Before and after {short(describe(study, candidate.k), 60)}{of}. Hatched discs have lost the standard."
    )
    return figure
