"""The notebooks as committed files, and on scenarios other than their own. nbval runs their defaults."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import macr
from macr.notebook import open_study
from tests.oracles import random_traffic, traffic
from tests.running import run_cells

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_committed_notebook_is_clean(path):
    notebook, text = nbformat.read(path, 4), path.read_text(encoding="utf-8")
    assert path.stat().st_size < 1_000_000 and "widgets" not in notebook.metadata
    assert not re.search(r'site-packages|/home/|/tmp/|/root/|"stderr"|"iopub|"papermill"', text)
    assert any(cell.outputs for cell in tagged(notebook, "nbval-check-output"))
    assert all((FOLDER / link).exists() for link in re.findall(r"\]\((\w+\.ipynb)\)", text))
    (cell,), parameters = tagged(notebook, "parameters"), {}
    exec(cell.source, parameters)
    assert "sweep" in parameters or {"scenario", "result"} <= parameters.keys()


OTHERS = {
    "no conflict, no extras": (traffic([0, 0, 280, 0], [0, 50, 280, 50]), {}),
    "200 aircraft": ("airspace-200-8", {}),
    "climbing and fixed": (random_traffic(5, 6, climbing=True, fixing=True, spread=2), {"alerts": "sampled"}),
    "nobody can move": ("circle-3", {"speed_margin": 0, "separations": 8}),
}


@pytest.mark.parametrize("name", OTHERS)
def test_every_notebook_runs_on(name, tmp_path):
    scenario, settings = OTHERS[name]
    macr.analyse(scenario, **settings).save(tmp_path / "result.json")
    notebooks = {
        path.name: [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        for path in NOTEBOOKS
        if "sweep" not in path.name
    }
    missing = ["openap"] if "no extras" in name else []
    said = run_cells(notebooks, {"result": "result.json"}, tmp_path, missing)
    assert ("OpenAP is not installed" in said) == bool(missing)


def test_nbval_fails_on_a_changed_headline_number(tmp_path):
    text = (FOLDER / "06_pareto.ipynb").read_text(encoding="utf-8")
    assert "13 for cost-flexibility" in text
    (tmp_path / "changed.ipynb").write_text(text.replace("13 for cost-", "12 for cost-"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env", "changed.ipynb"]
    assert "1 failed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout


def test_a_saved_result_takes_other_weights_only(tmp_path):
    macr.analyse("paper-5").save(tmp_path / "r.json")
    assert open_study({"result": tmp_path / "r.json", "weights": "(1, 1, 3)"}).recommended == 16
    with pytest.raises(macr.InputError, match="max_turn cannot change a saved result"):
        open_study({"result": tmp_path / "r.json", "max_turn": 5})
