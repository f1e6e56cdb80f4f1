"""What release 0.1.0 ran and wrote still runs and opens. The files beside this one are its own: never regenerate them.

`notebooks.json` has the code cells of its notebooks, `examples.json` the examples of its manual, `stored/` results that
it saved, `answers.json` the tables that it gave for those, and `stored_sweep/` the folder of a sweep.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macr
from macr.criteria import fuel
from macr.plan import Plan
from macr.runs.summary import read_summary
from tests.oracles import assert_holds
from tests.running import run_cells, run_examples

HERE = Path(__file__).parent
NOTEBOOKS, EXAMPLES, ANSWERS = (
    json.loads((HERE / f"{name}.json").read_text(encoding="utf-8")) for name in ("notebooks", "examples", "answers")
)


@pytest.mark.parametrize("stored", [None, "climbing"])
def test_its_notebooks_run(stored, tmp_path):
    shutil.copytree(HERE / "stored_sweep", tmp_path / "sweep")
    parameters = {"result": HERE / "stored" / f"{stored}.json", "sweep": "sweep/out"} if stored else {}
    said = run_cells(NOTEBOOKS, parameters, tmp_path)
    assert "By hand the cost is 310.526 km², and the package finds 310.526 km²." in said


@pytest.mark.parametrize("page", EXAMPLES)
def test_its_examples_run(page, tmp_path):
    run_examples(EXAMPLES[page], tmp_path)


@pytest.mark.parametrize("path", [*sorted(HERE.glob("stored/*.json")), HERE.parent / "fixtures/result_format_1.json"])
def test_its_results_open_whole_and_are_saved_whole(path, tmp_path):
    stored = json.loads(path.read_bytes())
    del stored["macr_version"], stored["format_version"]
    macr.read_result(path).save(tmp_path / "again.json")
    assert_holds(json.loads((tmp_path / "again.json").read_bytes()), stored)
    assert macr.read_result(tmp_path / "again.json").table.equals(macr.read_result(path).table)


@pytest.mark.parametrize("name", ANSWERS)
def test_its_results_give_the_same_tables(name):
    study = macr.read_result(HERE / "stored" / f"{name}.json")
    tables = {
        "table": study.table,
        "pareto": study.pareto(),
        "risk": study.risk(draws=2000),
        "instructions": study.instructions(),
        "aircraft": study.scenario.table.head(8),
        **({"fuel": study.fuel()} if fuel.available() else {}),
    }
    for title, table in tables.items():
        old = ANSWERS[name][title]
        new = json.loads(table[old["columns"]].to_json(double_precision=9, orient="split"))
        assert new["index"] == old["index"], title
        for row, expected in zip(new["data"], old["data"], strict=True):
            assert_holds(row, expected, 0.01 if title == "fuel" else 1e-6)


def test_its_sweep_opens():
    table, grid = read_summary(HERE / "stored_sweep" / "out")
    assert grid == ["separations", "weights"] and list(table["recommended"]) == [1, 2]
    for folder, k in zip(table["folder"], table["recommended"], strict=True):
        assert macr.read_result(HERE / "stored_sweep" / "out" / folder / "result.json").recommended == k


def test_its_classes_are_built_as_they_were():
    start = np.array([[-140.0, 0], [0, -140]])
    scenario = macr.Scenario(
        name="two",
        horizon=20.0,
        ids=("A", "B"),
        start=start,
        end=-start,
        altitude=np.tile([[0, 30_000.0], [20, 30_000]], (2, 1, 1)),
        fixed=np.zeros(2, bool),
        types=(None, None),
    )
    study = macr.analyse(scenario)
    assert len(study.conflicts) == 1 and not macr.analyse(replace(scenario, end=start * 2)).conflicts
    pd.testing.assert_frame_equal(macr.analyse(scenario, **vars(study.settings)).table, study.table)
    plan = Plan(scenario, np.array([10.0, 5]), np.array([[0.0, 7], [0, -70]]))
    assert list(plan.moved) == [True, False] and plan.positions(5).tolist() == [[-70, 3.5], [0, -70]]
    assert plan.velocities([0, 10])[:, 0].tolist() == [[14, 0.7], [14, -0.7]]
