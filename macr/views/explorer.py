"""One panel in which to choose traffic, move the weights, the separation and the time, and see what follows."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from macr.analysis import analyse
from macr.common.units import Minutes
from macr.errors import InputError, SolverError
from macr.formats import load
from macr.settings import CRITERIA
from macr.study import Study
from macr.views import html, maps
from macr.views.charts import against_k, draw_closeness
from macr.views.focus import Cluster, binding
from macr.views.overview import map_axes
from macr.views.sections import instruction_section, left_section, ranking_section
from macr.views.style import GREY, png, short
from macr.views.summary import describe, headline, other_notes, remarks
from macr.views.widgets import LOOK, separation_options, time_slider, weight_sliders

BUILT_IN = ("paper-3", "paper-5", "paper-7", "circle-6", "random-10", "random-20", "airspace-200")


class Explorer:
    """Only choosing traffic solves; the sliders re-rank and redraw. Display `panel`."""

    def __init__(self, study: Study) -> None:
        self.study, self._solved, self._busy = study, {study.scenario.name: study}, False
        names = list(dict.fromkeys([study.scenario.name, *BUILT_IN]))
        self.scenario = widgets.Dropdown(options=names, description="scenario", style=LOOK["style"])
        self.upload = widgets.FileUpload(description="Upload a file", layout={"width": "160px"})
        self.weights = weight_sliders(study)
        self.separation = widgets.SelectionSlider(options=[("none", 0)], description="separation (km)", **LOOK)
        self.time = time_slider(study, study.scenario.horizon / 2)
        self.message, self.decision, self.tables = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        sliders = [widgets.VBox(list(self.weights.values())), widgets.VBox([self.separation, self.time])]
        controls = (
            widgets.HBox([self.scenario, self.upload]),
            widgets.HBox(sliders, layout={"flex_flow": "row wrap"}),
        )
        self.panel = widgets.VBox([*controls, self.message, self.decision, self.picture, self.tables])
        self.tables.add_class("jp-RenderedHTMLCommon")

        actions: dict[Any, Callable[[], None]] = dict.fromkeys(self.weights.values(), self._rank)
        actions |= {self.scenario: self._choose, self.upload: self._read_upload}
        actions |= {self.separation: self._draw, self.time: self._draw}
        for control, action in actions.items():
            control.observe(lambda _, action=action: self._handle(action), "value")
        self._handle(self._choose)

    def _handle(self, action: Callable[[], None]) -> None:
        """Run one action, deaf to the changes that it makes itself, and show any error in place."""
        if self._busy:
            return
        self._busy = True
        try:
            action()
            self.message.value = ""
        except (InputError, SolverError) as error:
            self._tell(f"{error}. The view below is unchanged.")
        finally:
            self._busy = False

    def _tell(self, text: str) -> None:
        self.message.value = f'<div style="color:#b04000">{html.block(html.paragraph(text, bold=True))}</div>'

    def _read_upload(self) -> None:
        if not self.upload.value:
            return
        upload, self.upload.value = self.upload.value[0], ()
        name = upload["name"].replace("\\", "/").rpartition("/")[2].strip(".\0")[-60:] or "upload"
        self._tell(f"Solving {name} …")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            try:
                path.write_bytes(upload["content"])
                scenario = load(path)
            except (OSError, ValueError) as error:
                raise InputError(str(error).replace(str(path), name)) from None
        self._solved[name] = analyse(scenario)
        self.scenario.options = list(dict.fromkeys([*self.scenario.options, name]))
        self.scenario.value = name
        self._choose()

    def _choose(self) -> None:
        name = self.scenario.value
        if name not in self._solved:
            self._tell(f"Solving {name} …")
            self._solved[name] = analyse(name)
        self._rank()

    def _weights_now(self) -> dict[str, float]:
        """Other traffic lacks the scores of any criteria of the user's own, so it is ranked without those."""
        known = {*CRITERIA, *self._solved[self.scenario.value].settings.criteria}
        return {name: slider.value for name, slider in self.weights.items() if name in known}

    def _rank(self) -> None:
        self.study = study = self._solved[self.scenario.value].rank(self._weights_now())
        self.separation.options = separation_options(study) or [("none", 0)]
        self.separation.value = study.recommended or study.best or 0
        self.time.max = study.scenario.horizon
        said = html.bullets([*remarks(study), *other_notes(study)])
        self.decision.value = html.block(html.paragraph(headline(study), bold=True), said)
        self._draw()

    def _draw(self) -> None:
        study, k = self.study, self.separation.value or None
        self.picture.value = png(_figure(study, k, self.time.value) if k else maps.airspace(study))
        tables = html.table(instruction_section(study, k)), html.table(left_section(study, k))
        self.tables.value = html.block(*tables, html.table(ranking_section(study), folded=True))


def _figure(study: Study, k: int, time: Minutes) -> Figure:
    """The paths of the aircraft that meet, with their discs at one time, beside the ranking."""
    figure, (paths, ranking) = plt.subplots(1, 2, figsize=(10, 4.6))
    meetings, plan = binding(study, k), study.plan(k)
    aircraft = np.union1d(meetings.i, meetings.j)
    cluster = Cluster(aircraft if len(aircraft) else np.arange(len(study.scenario)), meetings)
    maps.draw_paths(paths, plan, cluster.aircraft)
    maps.draw_discs(paths, study, plan, cluster, time)
    map_axes(paths, f"{short(describe(study, k), 50)} at {time:g} min")
    maps.frame(paths, plan.paths.take(cluster.aircraft).rows[:, 1:3], study.settings.standard)
    maps.name_aircraft(figure, plan, cluster.aircraft, "outside left center")
    draw_closeness(ranking, study)
    ranking.axvline(k, color=GREY, linestyle=":", label="shown")
    against_k(ranking, study, "closeness")
    ranking.set_title(f"{short(study.scenario.name, 40)}: the star is recommended")
    ranking.legend(loc="best")
    return figure
