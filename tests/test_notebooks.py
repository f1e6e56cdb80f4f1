"""The notebooks as committed files, and on scenarios other than their own. nbval runs their defaults."""

import ast
import cmath
import math
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from pyproj import Geod

import macr
from macr.formats import READING_OPTIONS
from macr.notebook import by_paper_criteria, by_routed_criteria, one_encounter, open_study, teachable, with_settings
from macr.runs.library import study_notebooks
from macr.settings import OPTIONS
from macr.views import charts, maps
from macr.views.encounter import Flight, lead_encounter
from tests.oracles import random_traffic, traffic
from tests.running import run_cells

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
LESSONS = [path for path in NOTEBOOKS if path.name[0].isdigit()]
ON_TWO_LEGS = ("01", "02", "08", "09")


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
def test_a_lesson_opens_with_a_question_and_a_picture_checks_itself_and_ends_with_something_to_try(path):
    opening, parameters, first, *_, last = nbformat.read(path, 4).cells
    assert "?**" in opening.source and len(parameters.source.splitlines()) <= 9
    assert any(kind.startswith("image/") for output in first.outputs for kind in output.get("data", ()))
    assert any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse("\n".join(code_of(path)))))
    assert "**Try this.**" in last.source and ".ipynb)" in last.source


def assigned(node):
    """The names that a cell gives a value to, outside its functions and comprehensions."""
    if isinstance(node, ast.FunctionDef):
        return {node.name}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return set() if isinstance(node, ast.comprehension) else set().union(*map(assigned, ast.iter_child_nodes(node)))


@pytest.mark.parametrize(
    "path", [path for path in LESSONS if path.name in study_notebooks()], ids=lambda path: path.stem
)
def test_no_variable_of_a_lesson_turns_into_a_setting_when_it_is_run_again(path):
    names = assigned(ast.parse("\n".join(code_of(path)[1:])))
    assert not names & {"scenario", "result", *OPTIONS, *READING_OPTIONS}


def test_a_setting_takes_effect_though_the_first_cell_does_not_list_it(tmp_path):
    cells = code_of(FOLDER / "06_pareto.ipynb")
    assert "horizon" not in cells[0]
    assert "over 30 min" in run_cells({"pareto": cells}, {"horizon": 30}, tmp_path)


def test_traffic_on_which_the_sides_do_not_matter_gives_way_to_a_case_that_shows_the_point(tmp_path):
    macr.analyse("paper-5").save(tmp_path / "result.json")
    said = run_cells({"sides": code_of(FOLDER / "09_passing_sides.ipynb")}, {"result": "result.json"}, tmp_path)
    best, roundabout = re.search(r"best sides cost ([\d.]+).*the roundabout ([\d.]+)", said, re.DOTALL).groups()
    assert float(roundabout) > 2 * float(best)


OTHERS = {
    "no conflict": (traffic([0, 0, 280, 0], [0, 50, 280, 50]), {}),
    "200 aircraft": ("airspace-200-8", {"separations": "8.5,9.5,12.5"}),
    "climbing and fixed": (random_traffic(5, 6, climbing=True, fixing=True, spread=2), {"alerts": "sampled"}),
    "nobody can move": ("circle-3", {"speed_margin": 0, "separations": 8}),
    "routes, a wind and a compared plan": ("sector-20-7", {"pair_risks": 0.02, "wind": "250,40"}),
    "a continent": ("continent-400", {"separations": 10}),
}


@pytest.mark.parametrize("name", OTHERS)
def test_every_notebook_runs_on(name, tmp_path):
    scenario, settings = OTHERS[name]
    study = macr.analyse(scenario, **settings)
    if "compared" in name:
        study = study.compare(study.plan(1), label="mine")
    study.save(tmp_path / "result.json")
    notebooks = {path.name: code_of(path) for path in NOTEBOOKS if path.name in study_notebooks()}
    if name != "no conflict":  # paper-5 and the paper's own results are the same in every case, so one runs them
        unchanged = ("08",) if study.settings.is_two_leg else ON_TWO_LEGS
        notebooks = {title: cells for title, cells in notebooks.items() if not title.startswith(unchanged)}

    said = run_cells(notebooks, {"result": "result.json"}, tmp_path)
    for text, title in re.findall(r"(?s)(.*?)^ran (\S+)", said, re.MULTILINE):
        if title[0].isdigit() and not title.startswith(ON_TWO_LEGS):
            assert "paper-5" not in text and "stands in" not in text, title


def test_notebook_18_takes_a_file_of_eurocontrols(tmp_path):
    """Two flights cross at 48°N 5°E after ten minutes, and a third far to the east makes the traffic wide."""
    ends = {"AAA": (48, 3, 48, 7), "BBB": (46.7, 5.02, 49.3, 5.02), "CCC": (40, 50, 41, 53)}
    lines = [
        f"P_Q EGLL LTFM A320 100000 102000 350 350 2 {name} 260314 260314 {' '.join(f'{60 * x:.2f}' for x in places)}"
        f" {number} 1 160 0\n"
        for number, (name, places) in enumerate(ends.items(), 1)
    ]
    (tmp_path / "day.so6").write_text("".join(lines))
    said = run_cells({"day": code_of(FOLDER / "18_a_day_of_traffic.ipynb")}, {"scenario": "day.so6"}, tmp_path)
    assert "apart on the Earth" in said and "day.so6 has 1 conflict among 3 flights" in said


@pytest.fixture(scope="module")
def routed():
    return macr.analyse("sector-20-7", pair_risks=0.02, weights="pilot=3,airline=2,controller=1")


def test_each_party_keeps_its_weight_on_the_other_criteria(routed):
    on_paper = by_paper_criteria(routed)
    assert on_paper.settings.named_weights == {"cost": 2, "stability": 1, "flexibility": 3}
    assert [c.plan for c in on_paper.candidates] == [c.plan for c in routed.candidates]
    assert by_routed_criteria(on_paper).table["closeness"].tolist() == pytest.approx(routed.table["closeness"].tolist())

    two_leg = macr.analyse("circle-2", separations=10, weights={"price": 2, "restriction": 1})
    assert teachable(two_leg).settings.named_weights == {"cost": 2, "stability": 0, "flexibility": 1}


def test_another_kind_of_manoeuvre_brings_its_own_criteria_and_errors():
    two_leg = macr.analyse("circle-2", weights=(1, 2, 3))
    changed = with_settings(two_leg, manoeuvres="clearances", separations=10)
    direct = macr.analyse("circle-2", manoeuvres="clearances", separations=10, weights="airline=1,controller=2,pilot=3")
    assert changed.settings == direct.settings
    assert with_settings(changed, manoeuvres="two-leg").settings == two_leg.settings


def test_one_encounter_keeps_the_conflicts_and_the_plans_of_its_aircraft(routed):
    part, encounter = one_encounter(routed, most=5)
    ids = set(part.scenario.ids)
    assert len(ids) == 5 and ids >= set(encounter.pair) and part.recommended == routed.recommended
    assert [c.pair for c in part.conflicts] == [c.pair for c in routed.conflicts if ids >= set(c.pair)]
    for k in routed.table.index:
        whole = routed.plan(k).trajectories()
        assert part.plan(k).trajectories().equals(whole[whole["id"].isin(ids)].reset_index(drop=True))


@pytest.mark.parametrize("east", [12, 100], ids=["one plane", "wide"])
def test_a_flight_is_measured_as_on_wgs84(east):
    rows = [("A", 0, 60, 0), ("A", 10, 61, 2), ("B", 0, 60.5, -1), ("B", 10, 60, 1), ("C", 0, 55, east)]
    table = pd.DataFrame([*rows, ("C", 9, 56, east)], columns=["id", "time_min", "latitude", "longitude"])
    scenario = macr.load(table.assign(altitude_ft=35_000))
    a, b = Flight(scenario, "A"), Flight(scenario, "B")
    assert scenario.plane.is_wide == (east == 100)

    bearing, _, metres = Geod(ellps="WGS84").inv(0, 60, -1, 60.5)
    assert a.apart(b, 0)[0] == pytest.approx(metres / 1000, rel=0.005)
    assert b.seen_from(a, 0, 0) == pytest.approx(1j * cmath.rect(metres / 1000, -math.radians(bearing)), rel=0.005)
    track, _, metres = Geod(ellps="WGS84").inv(0, 60, 2, 61)
    assert a.velocity(0) == pytest.approx(1j * cmath.rect(metres / 10_000, -math.radians(track)), rel=0.005)
    assert math.isnan(Flight(scenario, "C").feet(9.5))


def test_the_chart_of_closeness_weighs_the_criteria_of_clearances(routed):
    (ax,) = charts.closeness(routed, weightings={"pilot": (0, 0, 1)}).axes
    restriction = routed.table["restriction"]
    by_hand = (restriction.max() - restriction) / (restriction.max() - restriction.min())
    assert list(ax.lines[0].get_xdata()) == pytest.approx(by_hand.fillna(1).tolist())
    assert "fewest instructions, risk 2%" in " ".join(label.get_text() for label in ax.get_yticklabels())
    plt.close("all")


def test_a_close_up_shows_a_pair_that_levels_part_where_it_would_have_met():
    study = macr.analyse(traffic([-140, 0, 140, 0], [0, -140, 0, 140]), manoeuvres="level", separations=10)
    _, after = maps.close_ups(study).axes
    assert after.get_title() == "After: apart in altitude"
    assert [*after.patches[0].center, *after.patches[1].center] == pytest.approx([0] * 4, abs=0.01)
    plt.close("all")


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


def test_no_link_in_the_notebooks_of_a_run_leads_nowhere():
    notebooks = study_notebooks()
    linked = {name for text in notebooks.values() for name in re.findall(r"\]\((\w+\.ipynb)", text)}
    assert linked and linked <= notebooks.keys()
    assert "19. Closing the loop (which `macr notebooks .` copies here)" in notebooks["18_a_day_of_traffic.ipynb"]


def test_a_brief_conflict_is_taught_on_before_a_closer_one_that_drags_on():
    ends = {
        "id": ["slow", "fast", "east", "north"],
        "start_x_km": [-130, -145, -140, 3],
        "end_x_km": [130, 145, 140, 3],
        "start_y_km": [500, 500, 0, -140],
        "end_y_km": [500, 500, 0, 140],
    }
    study = macr.analyse(ends, separations=10, manoeuvres="level")
    assert len(study.conflicts) == 2 and not study.candidate().unresolved
    assert set(lead_encounter(study).pair) == {"east", "north"}
