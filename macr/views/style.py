"""One look for every figure."""

import io
import warnings
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.figure import Figure

from macr.common.text import printable

BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
)
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "#000000")
"""Okabe and Ito's colours, which stay apart under colour blindness."""
GREY, PALE = "#707070", "#d4d4d4"

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 90,
    "figure.titlesize": 11,
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # an id with dollar signs is still an id
}


def use_style() -> None:
    mpl.rcParams.update(STYLE)
    warnings.filterwarnings("ignore", "Glyph .* missing from")  # an id in a script that the font lacks


def short(name: str, most: int = 24) -> str:
    """A user's text, fit for a legend or a title."""
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "…"


def png(figure: Figure) -> bytes:
    """The figure as a PNG. The figure is closed."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", bbox_inches="tight", metadata={"Software": None})
    plt.close(figure)
    return buffer.getvalue()
