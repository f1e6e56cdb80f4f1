"""The result file: whole round trips, every released format, and damage."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macr
from macr.result.writing import result_text
from tests.oracles import random_traffic, traffic

FORMAT_1 = Path(__file__).parent / "fixtures" / "result_format_1.json"


@pytest.mark.parametrize(
    "scenario",
    [
        "paper-3",
        random_traffic(4, 6, climbing=True, fixing=True),
        traffic([0, 0, 280, 0]),
        traffic([0, 0, 0, 0]),
    ],
)
def test_a_study_comes_back_whole(scenario, tmp_path):
    study = macr.analyse(scenario, max_risk=0.3, weights=(2, 1, 0))
    study.save(tmp_path / "new folder" / "result.json")
    back = macr.read_result(tmp_path / "new folder" / "result.json")
    assert result_text(back) == result_text(study)
    assert back.settings == study.settings and back.risk().equals(study.risk())


def test_format_1_still_opens_whole():
    study = macr.read_result(FORMAT_1)
    assert study.scenario.ids == ("007", "NA", "Zoë", "=1+1", "late", "close")
    assert study.candidate().unresolved and study.unavoidable and study.risk_margin and study.scenario.projection


def changed(tmp_path, *steps, to):
    record = parent = json.loads(FORMAT_1.read_text(encoding="utf-8"))
    for step in steps[:-1]:
        parent = parent[step]
    parent[steps[-1]] = to
    (tmp_path / "r.json").write_text(json.dumps(record))
    return tmp_path / "r.json"


@pytest.mark.parametrize(
    ("steps", "value", "cause"),
    [
        (["format_version"], 3, "newer"),
        (["format_version"], "1", "not a macr result"),
        (["candidates", 1, "waypoints"], {}, "fails verification"),
        (["candidates", 1, "waypoints", "ghost"], [[1, 2, 3]], "ghost"),
        (["candidates", 1, "cost"], 1.0, "cost"),
        (["candidates", 1, "cost"], float("nan"), "finite"),
        (["candidates"], [], "candidates"),
        (["recommended"], 1, "recommended"),
        (["conflicts"], [], "conflicts"),
        (["scenario", "projection"], "+proj=nothing", "PROJ"),
        (["scenario", "aircraft", 0, "start_km"], [1], "aircraft 1: start_km"),
    ],
)
def test_damage_is_named(tmp_path, steps, value, cause):
    with pytest.raises(macr.InputError, match=rf"r\.json.*{cause}"):
        macr.read_result(changed(tmp_path, *steps, to=value))


@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00", b"[" * 100_000, b"[]", FORMAT_1.read_bytes()[:900]])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(macr.InputError, match=r"r\.json"):
        macr.read_result(tmp_path / "r.json")


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


PLACES = list(places(json.loads(FORMAT_1.read_bytes())))[1:]


@given(
    st.sampled_from(PLACES),
    st.sampled_from([None, -1, 0, 1e308, 10**400, True, "", "x", [], [[]], {}, [1, 2]]),
)
@settings(max_examples=500)
def test_any_change_gives_a_study_or_an_input_error(tmp_path, steps, value):
    try:
        study = macr.read_result(changed(tmp_path, *steps, to=value))
    except macr.InputError:
        return
    assert np.isfinite(study.table["cost"]).all() and study._repr_html_()


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(macr.InputError, match="No space"):
        macr.analyse("paper-3").save(tmp_path / "r.json")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("r.json", "old")]
