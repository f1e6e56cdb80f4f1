"""The explorer's controls do what they say."""

from datetime import datetime

import matplotlib
import pytest

import macr
from macr.views import explorer

matplotlib.use("agg")
CROSSING = b"id,start_x_km,start_y_km,end_x_km,end_y_km\nOWN1,-140,0,140,0\nOWN2,0,-140,0,140\n"


@pytest.fixture
def panel():
    return explorer.Explorer(macr.analyse("paper-5"))


def upload(panel, name, content):
    about = {"type": "", "size": len(content), "last_modified": datetime(2026, 1, 1)}
    panel.upload.value = ({"name": name, "content": memoryview(content), **about},)


def test_the_explorer_ranks_again_without_solving(panel, monkeypatch):
    monkeypatch.setattr(explorer, "analyse", None)
    panel.weights["flexibility"].value = 3
    assert "candidate 16" in panel.decision.value and "candidate 16" in panel.tables.value
    before = bytes(panel.picture.value)
    panel.time.value = 4
    assert bytes(panel.picture.value) != before
    panel.separation.value = 1
    assert "not safe to fly" in panel.tables.value and "Recommended: candidate 16" in panel.decision.value


def test_the_explorer_recovers_from_zero_weights(panel):
    for slider in panel.weights.values():
        slider.value = 0
    assert "all zero" in panel.message.value
    panel.weights["cost"].value = 1
    assert not panel.message.value and panel.study.recommended == 8


def test_the_explorer_takes_scenarios_and_uploads(panel):
    panel.scenario.value = "paper-3"
    assert panel.study.scenario.name == "paper-3"
    upload(panel, "<b>.csv", b"not traffic")
    assert "&lt;b&gt;.csv" in panel.message.value and panel.study.scenario.name == "paper-3"
    upload(panel, "../mine.csv", CROSSING)
    assert panel.scenario.value == "mine.csv" and "OWN1" in panel.tables.value and not panel.message.value
    upload(panel, "quiet.csv", CROSSING.replace(b"0,-140,0,140", b"0,500,0,780"))
    assert "No conflict" in panel.decision.value and "OWN1" not in panel.tables.value
