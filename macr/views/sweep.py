"""The runs of a sweep, side by side."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from macr.common.text import printable
from macr.views.style import PALE, PALETTE

PANELS = {
    "separation_km": "recommended separation (km)",
    "cost": "its cost (km²)",
    "flexibility": "its flexibility (km/min)",
}
ROUTED_PANELS = {
    "price": "price of the recommended plan (kg)",
    "workload": "its workload (instructions)",
    "restriction": "its restriction (share blocked)",
}
FLIGHT_PANELS = {
    "losses": "losses of separation (pairs)",
    "instructions": "instructions",
    "extra_km": "extra distance (km)",
    "delay_min": "delay (min)",
    "extra_fuel_kg": "extra fuel (kg)",
    "computing_s": "computing time (s)",
}
MOST_CASES = 12
MARKERS = "osD^v<>"


def setting_labels(runs: pd.DataFrame, grid: list[str]) -> list[str]:
    """For each run, its values of the grid that differ between runs. A default may vary with the scenario."""
    values = [
        {name: _short(printable(run[name])) or "none" if name in run["given"].split() else "default" for name in grid}
        for run in runs[["given", *grid]].to_dict("records")
    ]
    varied = [name for name in grid if len({run[name] for run in values}) > 1]
    return ["; ".join(f"{name} {run[name]}" for name in varied) or "all runs" for run in values]


def _short(text: str) -> str:
    return text if len(text) <= 36 else f"{text[:20]} … {text[-12:]}"


def panels_for(runs: pd.DataFrame) -> dict[str, str]:
    """By column, the titles of what is worth comparing. If all runs give clearances, it is their criteria."""
    is_routed = len(runs) and all(name in runs and runs[name].notna().all() for name in ROUTED_PANELS)
    return ROUTED_PANELS if is_routed else PANELS


def comparison(runs: pd.DataFrame) -> Figure:
    """The recommended plans against the number of aircraft: a mark for each run, a line through the medians.

    There is a colour for each of the first few values of the column `setting`.
    """
    groups = list(runs.groupby("setting", sort=False))
    drawn, sizes = groups[: len(PALETTE)], np.unique(runs["aircraft"].to_numpy(int))
    wide = sizes[-1] > 20 * sizes[0]

    def place(aircraft: Any, i: int) -> Any:
        """Slightly apart for each setting, as equal values would hide each other."""
        x, step = np.asarray(aircraft, float), 0.01 * (i - (len(drawn) - 1) / 2)
        return x * (sizes[-1] / sizes[0]) ** step if wide else x + step * max(np.ptp(sizes), 4)

    figure, axes = plt.subplots(1, len(PANELS), figsize=(10, 3.2 + 0.1 * len(drawn)))
    for ax, (column, title) in zip(axes, panels_for(runs).items(), strict=True):
        for i, (setting, group) in enumerate(drawn):
            medians, size = group.groupby("aircraft")[column].median(), 24 if len(group) <= 30 else 8
            ax.scatter(place(group["aircraft"], i), group[column], size, PALETTE[i], marker=MARKERS[i], label=setting)
            ax.plot(place(medians.index, i), medians, color=PALETTE[i], lw=1, alpha=0.7)
        ax.set(xlabel="aircraft", ylabel=title)
        if wide:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:,.0f}")
            ax.xaxis.set_minor_formatter(NullFormatter())
        elif len(sizes) <= 3:
            ax.set_xticks(sizes)
        else:
            ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=min(max(130 // (max(map(len, labels)) + 8), 1), 4),
        title=f"The first {len(drawn)} of {len(groups):,} settings" if len(drawn) < len(groups) else None,
    )
    return figure


def resolver_comparison(table: pd.DataFrame) -> Figure:
    """A panel for each mean of a comparison of resolvers, with its interval. Each scenario has a band."""
    case = list(table.columns[: table.columns.get_loc("resolver")])
    cases = table[case].drop_duplicates()
    resolvers = list(table["resolver"].unique())
    drawn = resolvers[: len(PALETTE)]
    bands = cases.head(MOST_CASES)
    rows = table.merge(bands.assign(band=range(len(bands))))
    panels = {name: title for name, title in FLIGHT_PANELS.items() if name in table}

    height = 0.8 + len(bands) * max(0.17 * len(drawn), 0.2 * len(case))
    figure, axes = plt.subplots(2, 3, figsize=(10, 2 * height + 0.5), sharey=True)
    for ax in axes.flat[len(panels) :]:
        ax.set_axis_off()
    for ax, (name, title) in zip(axes.flat, panels.items(), strict=False):
        ax.axvline(0, color=PALE, lw=1)
        ax.update_datalim([(1, 0)])  # so that a row of zeros does not get an axis in hundredths
        for band in range(1, len(bands), 2):
            ax.axhspan(band - 0.5, band + 0.5, color=PALE, alpha=0.3, lw=0)
        for place, resolver in enumerate(drawn):
            shift = 0.8 * ((place + 0.5) / len(drawn) - 0.5)
            for row in rows[rows["resolver"] == resolver].to_dict("records"):
                _draw_mean(ax, row, name, row["band"] + shift, place)
        ax.set(xlabel=title, ylim=(len(bands) - 0.5, -0.5))
    axes[0, 0].set_yticks(range(len(bands)), [_case_label(values) for values in bands.to_dict("records")])

    handles = [Line2D([], [], color=PALETTE[i], marker=MARKERS[i]) for i in range(len(drawn))]
    labels = [_short(printable(resolver)) for resolver in drawn]
    if rows["failed"].any():
        handles.append(Line2D([], [], color="black", marker="o", markerfacecolor="white", linestyle=""))
        labels.append("without its failed runs")
    is_cut = len(bands) < len(cases) or len(drawn) < len(resolvers)
    title = f"The first {len(bands)} of {len(cases):,} cases, and {len(drawn)} of {len(resolvers):,} resolvers"
    figure.legend(handles, labels, loc="outside lower center", ncols=4, title=title if is_cut else None)
    return figure


def _draw_mean(ax: Axes, row: Mapping[Any, Any], name: str, y: float, place: int) -> None:
    """A resolver with no finished run gets a word, as a gap would look like a zero."""
    colour = PALETTE[place]
    if pd.isna(row[name]):
        word = "failed" if row["failed"] else "no figure"
        ax.text(0.5, y, word, color=colour, ha="center", va="center", transform=ax.get_yaxis_transform())
        return
    ax.plot([row[f"{name}_low"], row[f"{name}_high"]], [y, y], color=colour)
    ax.plot(row[name], y, MARKERS[place], color=colour, ms=5, markerfacecolor="white" if row["failed"] else colour)


def _case_label(values: Mapping[Any, str]) -> str:
    words = (value if name == "scenario" else f"{name} {value}" for name, value in values.items())
    return "\n".join(_short(printable(word)) for word in words)
