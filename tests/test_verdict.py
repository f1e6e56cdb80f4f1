"""Every output gives the same verdict, and none of them reads it from the words of a note."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macr
from macr import cli
from macr.common.notes import Kind, kind_of
from macr.export import export
from macr.result.writing import result_text
from macr.runs.grid import Run, Source
from macr.runs.kinds import STUDY
from macr.runs.summary import run_row
from macr.views.report import answers, layout
from macr.views.summary import headline, risk_remark
from macr.views.text import screen_text, study_text
from tests.oracles import random_traffic, sampled_table, traffic

CROSSING = [-140, 0, 140, 0], [0, -140, 0, 140]
ABREAST = [-140, 0, 140, 0], [-140, 20, 140, 20]
SWERVE = pd.DataFrame({"id": "A", "time_min": [0, 10, 20], "x_km": [-140, 0, 140], "y_km": [0, 20, 0]})


def brief(study):
    """The lines of the report's first page."""
    shown = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "display", lambda data, **_: shown.append(data["text/plain"]))
        patch.setattr(layout.safety, "margin_sentence", lambda *_: "")
        layout.show_brief(study)
        first_page = shown.pop(0)
        shown.clear()
        layout.show_orders(study)
    return f"{first_page}\n{shown[0]}".splitlines()


def pairs_left(text):
    return int(found[1]) if (found := re.search(r"(\d+) pairs? not cleared", text)) else 0


def left_by_the_result_file(study):
    record = json.loads(result_text(study))
    left = record["conflicts"]
    if record["recommended"]:
        left = record["unavoidable"] + record["candidates"][record["recommended"] - 1]["unresolved"]
    return [tuple(entry["pair"]) for entry in left if not set(entry["pair"]) <= set(study.scenario.outside)]


LIMITS = st.sampled_from(
    [
        {"separations": 10},
        {"separations": 8},
        {"separations": 150},
        {"separations": 10, "max_turn": 1, "speed_margin": 0.001},
        {"separations": 10, "manoeuvres": "level"},
        {"pair_risks": 0.02, "manoeuvres": "level"},
        {"separations": (9.26, 11), "decide": "groups"},
    ]
)


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.integers(2, 4), LIMITS, st.booleans(), st.booleans(), st.booleans())
def test_every_output_gives_the_same_verdict(seed, n, limits, cropped, cautioned, compared):
    scenario = random_traffic(seed, n, fixing=True, spread=12)
    if cropped:
        scenario = replace(scenario, fixed=np.arange(n) < 2, outside=("A", "B"))
    if cautioned:
        scenario = replace(scenario, cautions=("An aircraft was left out.",))
    study = macr.analyse(scenario, **limits)
    if compared:
        study = study.compare(scenario, label="idle")
    left = left_by_the_result_file(study)
    is_unsafe = compared and bool(study.candidates[-1].unresolved)

    # Whatever comes inside the standard when the plan is flown is among those pairs.
    flown = study.plan() if study.recommended else scenario
    for pair, km in sampled_table(flown.trajectories(), np.linspace(0, 20, 2001)).items():
        assert km.min() > 9.259 or pair in left or (cropped and pair == ("A", "B"))

    foot = study_text(study).splitlines()[-1]
    openings = headline(study), answers.banner(study)
    row = run_row(Run(Source("test"), {}, STUDY), study)
    assert cli._status(study) == bool(left) and row["status"] == ("conflict" if left else "clear")
    assert [pairs_left(text) for text in (foot, screen_text(study), *openings)] == [len(left)] * 4
    assert row["unavoidable"] + row["unresolved"] == len(left)
    assert foot.startswith("Verdict: clear") == (not left and not is_unsafe)
    for text in openings:
        assert bool(re.match(r"\d+ pairs? not cleared|No plan is recommended", text)) == bool(left)
        assert ("no conflict" in text.lower()) == (not left)
        assert ("that was read" in text) == cautioned and ("idle is not safe" in text) == is_unsafe
    if study.recommended or not study.candidates:
        _, notes = export(study, "trajectories")
        assert sum(int(count) for count in re.findall(r"leaves (\d+)", " ".join(notes))) == len(left)
        assert ("An aircraft was left out." in notes) == cautioned


def test_a_pair_that_is_short_of_a_wide_separation_is_not_cleared_in_the_report_either():
    banner, *rest = brief(macr.analyse("circle-2", separations=200))
    assert banner.startswith("1 pair not cleared (short of the planned separation, but outside the minimum).")
    assert "no conflict" not in " ".join([banner, *rest]).lower()


def test_a_plan_that_moves_nobody_is_not_recommended_and_has_one_risk():
    study = macr.analyse(traffic(*CROSSING), max_turn=1, speed_margin=0.001)
    assert headline(study).startswith("1 pair not cleared (still in conflict).") and "Recommended" not in headline(
        study
    )
    risks = re.findall(r"[\d.]+%", " ".join([*brief(study), risk_remark(study)]))
    assert risks == ["100%"] * 2 and study.risk().loss_probability[study.recommended] == 1


def test_the_foot_says_first_that_a_compared_plan_collides():
    study = macr.analyse(traffic(*ABREAST)).compare(SWERVE, label="mine")
    assert screen_text(study).endswith("Verdict: the compared plan mine is not safe. With no plan: clear.")
    assert cli._status(study) == 0


def test_rewording_a_stored_reason_changes_no_verdict(tmp_path):
    for outside, status in ((("A", "B"), 0), ((), 1)):
        record = json.loads(result_text(macr.analyse(traffic(*CROSSING, fixed=[True, True], outside=outside))))
        swapped = "both aircraft stay outside the airspace studied, so this does not count (--region, --min-altitude)"
        record["unavoidable"][0]["reason"] = "other words" if outside else swapped
        (tmp_path / "result.json").write_text(json.dumps(record))
        study = macr.read_result(tmp_path / "result.json")
        assert cli._status(study) == status and study.unavoidable[0].reason == record["unavoidable"][0]["reason"]
        assert kind_of(study.unavoidable[0].reason) is (Kind.OUTSIDE if outside else Kind.BOTH_FIXED)


def test_stored_notes_get_their_kinds_and_figures_back(tmp_path):
    scenario = replace(macr.load("sector-30", traffic_factor=1.1), types=(None,) * 30)
    study = macr.analyse(scenario, fixed="S1", separations="10,11", weights=(1, 1, 1))
    path = scenario.trajectories().query("id == 'S1'")
    study = study.compare(path.assign(altitude_ft=path.altitude_ft + 5), label="mine, too")
    study.save(tmp_path / "result.json")
    notes = macr.read_result(tmp_path / "result.json").notes
    assert {kind_of(note) for note in notes} == {Kind.NEVER_FLOWN, Kind.NO_SAY, Kind.LIBERTY, Kind.ASSUMED_TYPES}
    assert [(note, note.kind, note.figures) for note in notes] == [(n, n.kind, n.figures) for n in study.notes]


def test_a_built_in_scenario_loads_no_file_reader():
    script = "import sys, macr; macr.analyse('paper-5'); print(*(m for m in sys.modules if m.startswith('macr')))"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "macr.study" in loaded and len(loaded) <= 95
    assert not [name for name in loaded if re.search(r"formats\.(readers|tables|recorded|bluesky|benchmarks)", name)]
