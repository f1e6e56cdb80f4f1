"""Displays keep users' text as text, and the widgets' callbacks do what they say."""

import io
import math
import os
import subprocess
import sys
from dataclasses import replace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.quiver import Quiver
from PIL import Image, ImageOps

import macr
from macr.views import animation, charts, diagrams, maps, style, widgets
from macr.views.text import study_text
from tests.oracles import traffic

matplotlib.use("agg")
NAMES = ("<script>alert(1)</script>", r"$\bad{$", "_\x1b[31m飛行機")


@pytest.fixture(scope="module")
def hostile():
    scenario = traffic([-140, 0, 140, 0], [0, -140, 0, 140], [140, 1, -140, 1])
    return macr.analyse(replace(scenario, ids=NAMES, name="<b>$x^$", notes=("<i>",)), separations="8,9.26,11")


def test_html_and_text_hold_no_live_markup(hostile):
    for page in (hostile._repr_html_(), hostile.scenario._repr_html_()):
        assert "&lt;script&gt;" in page and not any(tag in page for tag in ("<script", "<b>", "<i>"))
        assert page.count("$") == page.count("<span>$</span>")
    assert "\x1b" not in study_text(hostile) and r"\x1b" in study_text(hostile)


def test_figures_show_any_id_literally(hostile):
    with matplotlib.rc_context():
        style.use_style()
        figure = maps.encounter(hostile, [1])
        labels = [text.get_text() for text in figure.legends[0].get_texts()]
        assert labels == [style.short(name, 12) for name in NAMES]
        others = diagrams.wedge(hostile), diagrams.velocity_space(hostile, 2, 5), charts.closeness(hostile)
        assert all(style.png(each).startswith(b"\x89PNG") for each in (figure, *others))


@pytest.mark.parametrize("place", [0.5, 1.02, 1.5, -2])
def test_a_picture_holds_all_that_matplotlib_would_save(place):
    def ink(draw):
        figure, ax = plt.subplots(figsize=(3, 2), layout="constrained")
        ax.plot([0, 1])
        figure.text(place, 0.5, "far out")
        return ImageOps.invert(Image.open(io.BytesIO(draw(figure))).convert("RGB")).getbbox()

    def saved(figure):
        figure.savefig(buffer := io.BytesIO(), bbox_inches="tight")
        plt.close(figure)
        return buffer.getvalue()

    ours, theirs = (np.subtract(box[2:], box[:2]) for box in (ink(style.png), ink(saved)))
    assert ours == pytest.approx(theirs, rel=0.03)


def test_a_notebook_keeps_the_format_that_its_user_chose_for_figures():
    code = """
from IPython.core.interactiveshell import InteractiveShell
from matplotlib_inline.backend_inline import set_matplotlib_formats
from macr.views.style import plt, use_style
shell = InteractiveShell.instance()
for chosen in ("png", "retina", "svg"):
    set_matplotlib_formats(chosen)
    use_style()
    data, about = shell.display_formatter.format(plt.subplots()[0])
    print(*data.keys() - {"text/plain"}, bool(about))
"""
    environment = os.environ | {"MPLBACKEND": "agg"}
    said = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    assert said.splitlines() == ["image/png False", "image/png True", "image/svg+xml False"]


def test_arrows_point_the_way_of_flight_and_discs_touch_at_the_standard():
    study = macr.analyse(traffic([-140, 0, 140, 0], [0, 140, 0, -140]), separations=9.26)
    opening, close = maps.encounter(study, [1]), maps.close_ups(study)
    for ax in (*opening.axes, *close.axes):
        (arrows,) = ax.findobj(Quiver)
        assert [*arrows.U, *arrows.V] == pytest.approx([1, 0, 0, -1], abs=0.1)
    first, second = opening.axes[1].patches
    assert first.radius + second.radius == 9.26 == pytest.approx(math.dist(first.center, second.center), abs=0.01)
    plt.close("all")


def test_the_animation_moves_and_is_small():
    movie = animation.before_and_after(macr.analyse("paper-5"))
    assert Image.open(io.BytesIO(movie)).n_frames > 20 and len(movie) < 1_000_000


def test_sliders_redraw_and_explain_bad_values():
    study = macr.analyse("paper-3")
    box = widgets.live(lambda **w: charts.closeness(study.rank(list(w.values()))), **widgets.weight_sliders(study))
    *sliders, message, picture = box.children
    first = bytes(picture.value)
    sliders[0].value = sliders[1].value = 0
    assert bytes(picture.value) != first and not message.value
    sliders[2].value = 0
    assert "all zero" in message.value and not plt.get_fignums()
