"""The runs of a sweep, side by side."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from macr.views.style import PALETTE
from macr.views.text import printable

PANELS = {
    "separation_km": "recommended separation (km)",
    "cost": "its cost (km²)",
    "flexibility": "its flexibility (km/min)",
}
MARKERS = "osD^v<>"


def setting_labels(runs: pd.DataFrame, grid: list[str]) -> list[str]:
    """For each run, its values of the grid's settings that differ between runs."""
    varied = [name for name in grid if runs[name].nunique() > 1]

    def label(values: dict[str, str]) -> str:
        parts = (f"{name} {_short(printable(values[name])) or 'default'}" for name in varied)
        return "; ".join(parts) or "all runs"

    return [label(values) for values in runs[["scenario", *varied]].to_dict("records")]


def _short(text: str) -> str:
    return text if len(text) <= 36 else f"{text[:20]} … {text[-12:]}"


def comparison(runs: pd.DataFrame) -> Figure:
    """The recommended plans against the number of aircraft: a mark for each run, a line through the medians.

    There is a colour for each of the first few values of the column `setting`.
    """
    groups = list(runs.groupby("setting", sort=False))
    drawn, sizes = groups[: len(PALETTE)], np.unique(runs["aircraft"].to_numpy(int))
    spacing = 0.04 * max(np.ptp(sizes) / 4, 1)  # equal values would hide each other
    figure, axes = plt.subplots(1, len(PANELS), figsize=(10, 3.2 + 0.1 * len(drawn)))
    for ax, (column, title) in zip(axes, PANELS.items(), strict=True):
        for i, (setting, group) in enumerate(drawn):
            shift, medians = (i - (len(drawn) - 1) / 2) * spacing, group.groupby("aircraft")[column].median()
            x, size = group["aircraft"].to_numpy(float) + shift, 24 if len(group) <= 30 else 8
            ax.scatter(x, group[column], size, color=PALETTE[i], marker=MARKERS[i], label=setting)
            ax.plot(medians.index.to_numpy(float) + shift, medians, color=PALETTE[i], lw=1, alpha=0.7)
        ax.set(xlabel="aircraft", ylabel=title)
        if len(sizes) <= 3:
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
