"""One aircraft's bands, as a compass rose beside a speed tape and an altitude tape."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from macr.common.units import KM_MIN_PER_KT, Minutes
from macr.flying.bands import bands
from macr.scenario import Scenario
from macr.traffic.earth import courses
from macr.views.style import BLUE, GREEN, RED, short

TAPE_FT = 5000


def rose(
    scenario: Scenario, id: str, time: Minutes = 0, speeds_kt: tuple[float, float] = (300, 600), **rest: Any
) -> Figure:
    """The figure of `macr.bands`, which takes the same arguments."""
    found, paths = bands(scenario, id, time, speeds_kt=speeds_kt, **rest), scenario.paths
    leg = paths.leg_at(np.array([scenario.ids.index(id)]), np.array(float(time)))
    point, (feet,) = paths.along(leg, np.array(float(time)))
    (track,), _, (km,) = courses(scenario.projection, point, point + paths.velocity[leg] / 60)
    figure = plt.figure(figsize=(8, 4.6), layout="constrained")
    grid = figure.add_gridspec(1, 3, width_ratios=(9, 1, 1), wspace=0.15)

    def blocked(kind: str) -> Any:
        return found.loc[found["kind"] == kind, ["low", "high"]].to_numpy()

    compass: Any = figure.add_subplot(grid[0], projection="polar", theta_direction=-1, theta_offset=np.pi / 2)
    compass.bar(0, 0.16, 2 * np.pi, 0.84, color=GREEN, alpha=0.3, label="free")
    low, high = np.radians(blocked("track_deg")).T
    compass.bar(low, 0.16, high - low, 0.84, align="edge", color=RED)
    compass.annotate(
        "", (np.radians(track), 0.83), (0, 0), arrowprops={"color": BLUE, "arrowstyle": "-|>", "linewidth": 2}
    )
    compass.set_thetagrids(range(0, 360, 30), [f"{degrees or 360:03d}" for degrees in range(0, 360, 30)])
    compass.set(yticks=[], ylim=(0, 1), xlabel="track (degrees)")
    compass.grid(alpha=0.4)
    tapes = {
        "speed_kt": ("speed (kt)", speeds_kt, km * 60 / KM_MIN_PER_KT),
        "level_ft": ("level (ft)", (feet - TAPE_FT, feet + TAPE_FT), feet),
    }
    for column, (kind, (title, limits, present)) in enumerate(tapes.items(), 1):
        tape = figure.add_subplot(grid[column], xticks=[], ylim=limits, xlabel=title, facecolor=(GREEN, 0.3))
        for low, high in blocked(kind):
            tape.axhspan(low, high, color=RED, linewidth=0)
        tape.axhline(present, color=BLUE, linewidth=2)
    compass.fill([], [], color=RED, label="leads into a conflict")
    compass.plot([], [], color=BLUE, linewidth=2, label="now")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"The bands of {short(id)} at {time:g} min", parse_math=False)
    return figure
