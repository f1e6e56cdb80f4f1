"""The runs of a sweep, side by side."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from macr.common.text import printable
from macr.views.style import PALETTE

PANELS = {
    "separation_km": "recommended separation (km)",
    "cost": "its cost (km²)",
    "flexibility": "its flexibility (km/min)",
}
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
    for ax, (column, title) in zip(axes, PANELS.items(), strict=True):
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
