"""The notebooks as committed files, and on scenarios other than their own. nbval runs their defaults."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import macr
from macr.formats import READING_OPTIONS
from macr.notebook import open_study, teachable
from macr.runs.library import study_notebooks
from macr.settings import OPTIONS
from tests.oracles import random_traffic, traffic
from tests.running import run_cells

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
LESSONS = [path for path in NOTEBOOKS if path.name < "15" or path.name.startswith("16")]


def code_of(path):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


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
    assert {"sweep", "replan"} & parameters.keys() or {"scenario", "result"} <= parameters.keys()


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_opens_with_a_question_and_a_picture_and_ends_with_something_to_try(path):
    opening, parameters, first, *_, last = nbformat.read(path, 4).cells
    assert "?**" in opening.source and len(parameters.source.splitlines()) <= 5
    assert any(kind.startswith("image/") for output in first.outputs for kind in output.get("data", ()))
    assert "**Try this.**" in last.source and ".ipynb)" in last.source


def assigned(node):
    """The names that a cell gives a value to, outside its functions and comprehensions."""
    if isinstance(node, ast.FunctionDef):
        return {node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set() if isinstance(node, ast.comprehension) else set().union(*map(assigned, ast.iter_child_nodes(node)))


@pytest.mark.parametrize("path", [path for path in LESSONS if "sweep" not in path.name], ids=lambda path: path.stem)
def test_no_variable_of_a_lesson_turns_into_a_setting_when_it_is_run_again(path):
    names = assigned(ast.parse("\n".join(code_of(path)[1:])))
    assert not names & {"scenario", "result", *OPTIONS, *READING_OPTIONS}


def test_a_setting_takes_effect_though_the_first_cell_does_not_list_it(tmp_path):
    cells = code_of(FOLDER / "06_pareto.ipynb")
    assert "horizon" not in cells[0]
    assert "over 30 min" in run_cells({"pareto": cells}, {"horizon": 30}, tmp_path)


def test_a_small_saved_result_gives_way_to_a_case_that_shows_the_point(tmp_path):
    macr.analyse("paper-5").save(tmp_path / "result.json")
    notebooks = {name: code_of(FOLDER / f"{name}.ipynb") for name in ("09_passing_sides", "10_real_traffic")}
    said = run_cells(notebooks, {"result": "result.json"}, tmp_path)
    best, roundabout = re.search(r"best sides cost ([\d.]+).*the roundabout ([\d.]+)", said, re.DOTALL).groups()
    assert float(roundabout) > 2 * float(best) and "among 200 aircraft" in said


OTHERS = {
    "no conflict, no extras": (traffic([0, 0, 280, 0], [0, 50, 280, 50]), {}),
    "200 aircraft": ("airspace-200-8", {"separations": "8.5,9.5,12.5"}),
    "climbing and fixed": (random_traffic(5, 6, climbing=True, fixing=True, spread=2), {"alerts": "sampled"}),
    "nobody can move": ("circle-3", {"speed_margin": 0, "separations": 8}),
    "clearances and a compared plan": ("circle-3", {"manoeuvres": "clearances"}),
}


def until_a_stand_in(study, cells):
    """A notebook's cells, up to the line at which it turns from this study to another, if it does."""
    opening, turn, _ = cells[1].partition("study = teachable(study)")
    if turn and teachable(study).scenario is not study.scenario:
        return [cells[0], opening + turn]
    opening, turn, _ = cells[1].partition('study = macr.analyse("sector-60"')
    return [cells[0], opening] if turn and not study.scenario.routes else cells


@pytest.mark.parametrize("name", OTHERS)
def test_every_notebook_runs_on(name, tmp_path):
    scenario, settings = OTHERS[name]
    study = macr.analyse(scenario, **settings)
    if "compared" in name:
        study = study.compare(macr.analyse(scenario).plan(), label="two legs")
    study.save(tmp_path / "result.json")
    notebooks = {path.name: code_of(path) for path in NOTEBOOKS if path.name in study_notebooks()}
    missing = ["openap"] if "no extras" in name else []
    if not missing:  # the stand-ins and the paper's own results are the same in every case, so one runs them
        del notebooks["08_paper_results.ipynb"]
        notebooks = {title: until_a_stand_in(study, cells) for title, cells in notebooks.items()}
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
