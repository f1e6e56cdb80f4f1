"""The closeness of each candidate, as bars that follow the weights."""

import bqplot as bq
import numpy as np

from macr.decide.ranking import eligible
from macr.study import Study
from macr.views.style import BLUE, GREEN, PALE


class Closeness:
    def __init__(self) -> None:
        x, y = bq.LinearScale(), bq.LinearScale(min=0, max=1, allow_padding=False)
        self.bars = bq.Bars(scales={"x": x, "y": y}, color_mode="group", padding=0.2)
        self._numbers = bq.Axis(
            scale=x, label="green: recommended; pale: not safe enough", grid_lines="none", tick_format="d"
        )
        self.figure = bq.Figure(
            marks=[self.bars],
            axes=[self._numbers, bq.Axis(scale=y, label="closeness", side="left", num_ticks=3, label_offset="32px")],
            fig_margin={"top": 10, "bottom": 45, "left": 48, "right": 5},
            display_toolbar=False,
            layout={"width": "auto", "height": "170px"},
        )

    def draw(self, study: Study) -> None:
        candidates, recommended = study.candidates, study.recommended
        self.figure.layout.visibility = "visible" if candidates else "hidden"
        if not candidates:
            return
        allowed = eligible(candidates, study.settings)
        safe = [c in allowed and not c.flaw for c in candidates]
        ks = np.arange(1, len(candidates) + 1)
        with self.bars.hold_sync():
            self.bars.x, self.bars.y = ks, np.array([c.closeness or 0.0 for c in candidates])
            self.bars.colors = [GREEN if k == recommended else BLUE if safe[k - 1] else PALE for k in ks]
        self._numbers.tick_values = ks[:: -(-len(ks) // 12)]
