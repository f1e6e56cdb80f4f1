"""The criteria and the decision as charts."""

from collections.abc import Mapping, Sequence
from itertools import combinations, cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from macr.common.units import Floats
from macr.criteria.cost import deviations
from macr.decide.ranking import sense
from macr.decide.sensitivity import recommended_under, triangle
from macr.decide.stakeholders import equal_plans
from macr.findings import Candidate, RiskMargin
from macr.plan import versions
from macr.settings import CLEARANCE_CRITERIA, PAPER_CRITERIA
from macr.study import Study
from macr.views.rows import UNITS, is_a_series, name_rows, rows_height, score_bars, titled
from macr.views.style import BLUE, GREEN, GREY, ORANGE, PALE, PALETTE, PINK, RED, short
from macr.views.summary import counted, describe
from macr.views.verdict import losses_text, purpose

PAPER_WEIGHTS = {"W1": (1, 1, 1), "W2": (3, 1, 1), "W3": (1, 3, 1), "W4": (1, 1, 3)}
MOST_ACROSS = 4


def _panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """So many axes, in rows."""
    down = -(-count // MOST_ACROSS)
    across = -(-count // down)
    figure, axes = plt.subplots(down, across, figsize=(width * max(across, 1.5), height * down), squeeze=False)
    for ax in axes.flat[count:]:
        ax.remove()
    return figure, list(axes.flat[:count])


def _draw_by_k(ax: Axes, study: Study, name: str, style: str = ".-", **look: Any) -> None:
    """A line through our candidates, and a mark for each other plan."""
    values, ours = study.table[name], len(study.ours)
    ax.plot(values.iloc[:ours], style, linewidth=1, **look)
    for plan, marker in zip(study.candidates[ours:], cycle("XPDv"), strict=False):
        label = short(describe(study, plan.k), 40)
        is_listed = label in ax.get_legend_handles_labels()[1]
        ax.plot(plan.k, values[plan.k], marker, color=PINK, label=None if is_listed else label)


def against_k(ax: Axes, study: Study, ylabel: str) -> None:
    """Label an axis of candidates, and shade those below the standard."""
    unsafe = sum(not study.settings.meets_standard(c.separation) for c in study.candidates)
    if unsafe:
        ax.axvspan(0.5, unsafe + 0.5, color=PALE, alpha=0.4, linewidth=0, label="below the standard")
    ax.set(xlabel="candidate k", ylabel=ylabel, xlim=(0.5, len(study.candidates) + 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _legend(figure: Figure, ax: Axes) -> Figure:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def criteria(*studies: Study, names: Sequence[str] | None = None) -> Figure:
    """The criteria against k, for studies with the same separations. Clearances get a bar for each plan."""
    names = names or studies[0].settings.criteria
    if len(studies) == 1 and not is_a_series(studies[0]):
        return score_bars(studies[0], names)
    figure, axes = _panels(len(names), 3.6, 3.2)
    for ax, name in zip(axes, names, strict=True):
        for study, marker in zip(studies, cycle("os^"), strict=False):
            _draw_by_k(ax, study, name, f"{marker}-", markersize=3.5, label=short(study.scenario.name))
        against_k(ax, studies[0], titled(name))
    return _legend(figure, axes[0])


def overview(study: Study) -> Figure:
    """The criteria and the closeness against k, with the recommended candidate marked."""
    names = [*study.settings.criteria, "closeness"]
    if not is_a_series(study):
        return score_bars(study, names)
    figure, axes = _panels(len(names), 2.75 if len(names) == MOST_ACROSS else 3.4, 2.9)
    for ax, name in zip(axes, names, strict=True):
        _draw_by_k(ax, study, name)
        if study.recommended is not None:
            ax.plot(study.recommended, study.table[name][study.recommended], "*", ms=13, label="recommended")
        against_k(ax, study, titled(name))
    return _legend(figure, axes[0])


def against_cost(study: Study, measures: pd.DataFrame) -> Figure:
    """Each column of `measures`, one row per candidate, against cost and its best proportional fit."""
    cost = study.table["cost"].to_numpy()
    figure, axes = plt.subplots(1, measures.shape[1], figsize=(1 + 4.5 * measures.shape[1], 3.4), squeeze=False)
    for ax, (name, values) in zip(axes[0], measures.items(), strict=True):
        rate = values.to_numpy() @ cost / max(cost @ cost, 1e-30)
        ax.plot([0, cost.max()], [0, rate * cost.max()], "--", color=GREY, label="in proportion")
        ax.plot(cost, values.to_numpy(), "o", markersize=4, label="candidates")
        ax.set(xlabel=UNITS["cost"], ylabel=name)
    return _legend(figure, axes[0, 0])


def _loss_in(name: str) -> str:
    """The value at which stability clears all means nothing for a difference."""
    return f"loss in {name if name == 'stability' else titled(name)}"


def pareto(study: Study) -> Figure:
    """Each pair of criteria, as the loss against the best value of each. The ideal lies at the origin."""
    fronts, names = study.pareto(), study.settings.criteria
    loss = study.table.loc[fronts.index, list(names)] * [-sense(name) for name in names]
    loss -= loss.min()
    pairs = list(combinations(names, 2)) or [(names[0], names[0])]
    figure, axes = _panels(len(pairs), 3.67, 3.6)
    room = 0.13 if is_a_series(study) else 0.05  # between two labels, as a share of the axis
    ours = fronts.index <= len(study.ours)
    for ax, (x, y) in zip(axes, pairs, strict=True):
        on = fronts[f"{x}-{y}" if x != y else x]
        ax.plot(
            loss[x][ours],
            loss[y][ours],
            "o-" if is_a_series(study) else "o",
            color=GREY,
            markerfacecolor="white",
            markersize=4,
            linewidth=0.6,
            label="dominated",
        )
        ax.plot(loss[x][on], loss[y][on], "o", color=BLUE, markersize=6, label="on the front")
        if not ours.all():
            ax.plot(loss[x][~ours], loss[y][~ours], "x", color=RED, markersize=9, label="compared plan")
        scaled, labelled = (loss[[x, y]] / loss[[x, y]].max().replace(0, 1)), list[Floats]()
        for k in [*on.index[~ours], *on.index[on][[0, -1]], *on.index[on]]:
            if all(np.abs(scaled.loc[k].to_numpy() - other).max() > room for other in labelled):
                labelled.append(scaled.loc[k].to_numpy())
                place = loss[x][k], loss[y][k]  # nothing lies below and to the left of a point on the front
                ax.annotate(f"k={k}", place, (-3, -3), textcoords="offset points", ha="right", va="top")
        ax.margins(0.22, 0.12)
        ax.locator_params("x", nbins=5)
        ax.set(xlabel=_loss_in(x), ylabel=_loss_in(y))
    return _legend(figure, axes[0])


def _draw_closeness(ax: Axes, study: Study, rows: Mapping[int, float] | None, tint: str, label: str) -> None:
    """Against k, or else in the row that each k has."""
    scores = study.table["closeness"]

    def mark(k: int, marker: str, **look: Any) -> None:
        place = (k, scores[k]) if rows is None else (scores[k], rows[k])
        ax.plot(*place, marker, color=tint, **look)

    if rows is None:
        _draw_by_k(ax, study, "closeness", color=tint, label=label)
    else:
        ax.plot(scores[list(rows)], list(rows.values()), ".", color=tint, markersize=8, label=label)
    if study.recommended is not None:
        mark(study.recommended, "*", markersize=14)
    if study.best is not None and study.best != study.recommended:
        mark(study.best, "o", markerfacecolor="none", markersize=10)


def closeness(*studies: Study, weightings: Mapping[str, Sequence[float]] | None = None) -> Figure:
    """The closeness of each study's candidates, under its own weights or each of `weightings` of its own criteria."""
    is_by_k = len(studies) > 1 or is_a_series(studies[0])
    size = (5.5 + 1.9 * len(studies), 3.7) if is_by_k else (9, 0.5 + 1.2 * rows_height(studies[0]))
    figure, axes = plt.subplots(1, len(studies), figsize=size, sharey=True, squeeze=False)
    for ax, study in zip(axes[0], studies, strict=True):
        chosen = weightings or {"weights": study.settings.weights}
        row_of = {c.k: row for row, same in enumerate(equal_plans(study)) for c in same}
        for place, ((name, weights), tint) in enumerate(zip(chosen.items(), PALETTE, strict=False)):
            lift = 0.6 * (place + 0.5) / len(chosen) - 0.3
            rows = None if is_by_k else {k: row + lift for k, row in row_of.items()}
            label = f"{name} = {', '.join(f'{w:.3g}' for w in weights)}"
            _draw_closeness(ax, _under(study, weights) if weightings else study, rows, tint, label)
        if is_by_k:
            against_k(ax, study, "closeness")
        else:
            ax.hlines(np.arange(1, len(name_rows(ax, study))) - 0.5, 0, 1, color=PALE, linewidth=0.5)
            ax.set_xlabel("closeness")
        ax.set_title(short(study.scenario.name, 40))
        ax.label_outer()
    flaw = "not made safe enough" if studies[0].settings.pair_risks else "below the standard"
    axes[0, 0].plot([], [], "*", color="black", markersize=10, label="recommended")
    axes[0, 0].plot([], [], "o", color="black", markerfacecolor="none", label=f"best, but {flaw}")
    columns = 3 if is_by_k and len(studies) == 1 else 4
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    return figure


def _under(study: Study, weights: Sequence[float]) -> Study:
    """Bare numbers would mean the paper's criteria, so those of clearances are named."""
    if set(study.settings.criteria) == set(CLEARANCE_CRITERIA):
        return study.rank(dict(zip(CLEARANCE_CRITERIA, weights, strict=True)))
    return study.rank(weights)


def weight_triangle(study: Study) -> Figure:
    """Every weighting, coloured by the recommended candidate, beside each candidate's share of them.

    Only three criteria make a triangle. For any other number, the shares are drawn alone.
    """
    if len(study.settings.criteria) != 3:
        figure, bars = plt.subplots(figsize=(6, 3.6))
        bars.bar(study.table.index, 100 * study.acceptability(), label="recommended")
        against_k(bars, study, "share of all weightings (%)")
        return _legend(figure, bars)
    corners = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
    weights = triangle(250)
    picks, points = recommended_under(study.candidates, study.settings, weights), weights @ corners
    ks = np.unique(picks)
    tints = plt.get_cmap("viridis")(np.linspace(0.15, 1, len(ks)))
    tints[1::2] = (tints[1::2] + 1) / 2  # every other one is paler, so that neighbours stand apart
    figure, (ax, bars) = plt.subplots(1, 2, figsize=(10.5, 4.6), width_ratios=(3, 2))
    ax.scatter(*points.T, c=tints[np.searchsorted(ks, picks)], s=4, marker="h", linewidths=0)
    own = tuple(np.array(study.settings.weights) / sum(study.settings.weights))
    marks = {
        name: np.array(w) / sum(w) for name, w in PAPER_WEIGHTS.items() if study.settings.criteria == PAPER_CRITERIA
    }
    if not any(np.allclose(own, mark, atol=0.05) for mark in marks.values()):
        marks["this study"] = np.array(own)
    for name, mark in marks.items():
        (k,) = recommended_under(study.candidates, study.settings, mark[None])
        ax.plot(*mark @ corners, "o", color="white", markeredgecolor="black")
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
        ax.annotate(
            f"{name}: k={k or 'none'}",
            tuple(mark @ corners),
            (0, 8),
            textcoords="offset points",
            ha="center",
            bbox=box,
        )
    for corner, name, lift in zip(corners, study.settings.criteria, (-14, -14, 6), strict=True):
        ax.annotate(f"only {short(name)}", tuple(corner), (0, lift), textcoords="offset points", ha="center")
    ax.set_aspect("equal")
    ax.margins(0.08)
    ax.axis("off")
    winners = ks[ks > 0]
    shares = 100 * study.acceptability()[winners]
    bars.set_title("The colour and the share of each candidate")
    if not is_a_series(study):
        names = [f"{short(purpose(study.candidate(k)), 36)} (k = {k})".replace(", ", ",\n") for k in winners]
        bars.barh(range(len(winners)), shares, 0.6, color=tints[ks > 0], tick_label=names)
        bars.set(xlabel="share of all weightings (%)", ylim=(max(len(winners), 4) - 0.5, -0.5))
        return figure
    bars.bar(winners, shares, color=tints[ks > 0])
    against_k(bars, study, "share of all weightings (%)")
    return _legend(figure, bars)


def expected_losses(study: Study, table: pd.DataFrame) -> Figure:
    """The expected losses from `study.risk()`: with no plan, and with each candidate."""
    names = ["no plan", *(short(describe(study, k), 50) for k in table.index)]
    losses = [table["expected_losses_no_plan"].iloc[0], *table["expected_losses"]]
    colours = [GREY, *(ORANGE if k == study.recommended else BLUE for k in table.index)]
    labels = [losses_text(each) for each in losses]
    if study.recommended is not None:
        labels[study.recommended] += ", recommended"

    figure, ax = plt.subplots(figsize=(8, 1 + 0.25 * len(names)))
    ax.bar_label(ax.barh(range(len(names)), losses, color=colours), labels, padding=4)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.invert_yaxis()
    ax.margins(x=0.12)
    ax.grid(False, axis="y")
    ax.set_xlabel("expected losses of separation")
    return figure


def risk(study: Study, table: pd.DataFrame, margin: RiskMargin | None = None) -> Figure:
    """The risk from `study.risk()` against the separation, and against what it costs."""
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True)
    for ax, column, label in zip(axes, ("separation_km", "cost"), ("separation (km)", UNITS["cost"]), strict=True):
        x, probability = study.table[column], table["loss_probability"]
        spread = np.abs([probability - table["ci_low"], table["ci_high"] - probability])
        ax.errorbar(x, probability, spread, fmt=".-", color=BLUE, linewidth=1, label="candidates, with 95% intervals")
        if study.recommended is not None:
            ax.plot(
                x[study.recommended],
                probability[study.recommended],
                "*",
                color=ORANGE,
                ms=14,
                label="recommended",
            )
        if margin is not None:
            ax.axhline(margin.max_risk, color=RED, linestyle=":", label="accepted risk")
            where = margin.cost if column == "cost" else margin.separation
            ax.plot(
                where,
                margin.loss_probability,
                "D",
                color=GREEN,
                label="margin" if margin.met else "least risk found",
            )
        ax.set(xlabel=label, ylim=(-0.04, 1.04))
    axes[0].set_ylabel("probability of a loss of separation")
    return _legend(figure, axes[0])


def sides(best: Study, roundabout: Study, k: int) -> Figure:
    """Under both choices of sides: cost against k with the proven bound, and each waypoint's shift in candidate k."""
    figure, (ax, shifts) = plt.subplots(1, 2, figsize=(10.5, 3.7))
    for study, tint, label in ((roundabout, ORANGE, "roundabout"), (best, BLUE, "best sides")):
        table = study.table
        ax.plot(table["cost"].where(table["unresolved"] == 0), "o-", color=tint, markersize=4, label=label)
        if table["unresolved"].any():
            ax.plot(table["cost"].where(table["unresolved"] > 0), "x", color=tint, label=f"{label}, pairs unresolved")
        furthest = np.sort(deviations(versions(study.scenario, [study.plan(k)]), study.settings.standard))[::-1]
        shifts.plot(1 + np.arange(len(furthest)), furthest, "o-", color=tint, markersize=4)
    ax.plot(best.table["lower_bound"].replace(0, np.nan), "--", color="black", linewidth=0.8, label="lower bound")
    against_k(ax, best, UNITS["cost"])
    spread = roundabout.table["cost"].max() > 10 * best.table["cost"].min() > 0
    ax.set(title=short(best.scenario.name, 40), yscale="log" if spread else "linear")
    ax.yaxis.set_major_formatter("{x:,.0f}" if spread else "{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    shifts.set(title=f"Candidate {k}", xlabel="aircraft that manoeuvre, furthest first", ylabel="shift (km)")
    shifts.set_ylim(bottom=0)
    shifts.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _legend(figure, ax)


def shifts(candidates: Mapping[str, Candidate]) -> Figure:
    """How far each waypoint moves in each of these two-leg plans for one scenario, by name."""
    figure, ax = plt.subplots(figsize=(7.5, 3.2))
    width = 0.8 / len(candidates)
    for place, (name, candidate) in enumerate(candidates.items()):
        plan = candidate.plan
        furthest = np.sort(np.linalg.norm(plan.shift[plan.moved], axis=1))[::-1]
        left = f", {counted(len(candidate.unresolved), 'pair')} unresolved" if candidate.unresolved else ""
        middles = np.arange(len(furthest)) + 0.6 + (place + 0.5) * width
        ax.bar(middles, furthest, width, color=PALETTE[place], label=f"{name}: {candidate.cost:,.1f} km²{left}")
        ax.set_title(f"{short(plan.scenario.name, 40)} at {candidate.separation:g} km")
    ax.set(xlabel="aircraft that manoeuvre, furthest first", ylabel="shift of the waypoint (km)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _legend(figure, ax)
