"""`macr solve`: what it prints, how it exits, and what it imports."""

import contextlib
import io
import json
import os
import re
import shlex
import subprocess
import sys

import pytest
from ipykernel.iostream import OutStream

import macr
from macr import cli
from macr.cli import main
from macr.common import progress

HEADER = "id,start_x_km,start_y_km,end_x_km,end_y_km\n"


@pytest.fixture
def solve(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, rows=None):
        if rows is not None:
            (tmp_path / "own.csv").write_text(HEADER + rows, encoding="utf-8")
        return main(["solve", *arguments]), *capsys.readouterr()

    return run


def test_the_recommendation_comes_first_and_an_unsafe_best_is_marked(solve):
    status, out, _ = solve("paper-7")
    assert status == 0 and out.startswith("Recommended: candidate 9, separation 9.5 km")
    assert "candidate 9 leads candidate 8" in out
    assert "Candidate 1 (7.5 km) has the highest closeness, but it is below the standard" in out


def test_with_only_unsafe_candidates_nothing_is_recommended(solve):
    status, out, _ = solve("paper-3", "--separations", "7,8")
    assert status == 1 and out.startswith("No plan is recommended") and "Instructions" not in out


def test_json_alone_goes_to_standard_output(solve):
    status, out, err = solve("airspace-60", "--json", "-", "--separations", "9:10:0.5", "--weights", "3,1,1")
    settings = json.loads(out)["settings"]
    assert (settings["separations_km"], settings["weights"]) == ([9, 9.5, 10], [3, 1, 1])
    assert status == 0 and "Synthetic" in err


def test_no_conflict_is_a_normal_answer(solve):
    status, out, _ = solve("own.csv", "--json", "r.json", rows="A,0,0,280,0\nB,0,50,280,50\n")
    assert status == 0 and out.startswith("No conflict") and macr.read_result("r.json").recommended is None


def test_a_remaining_conflict_exits_1_with_its_reason(solve):
    status, out, _ = solve("own.csv", rows="A,0,0,280,0\nB,0,5,280,50\n")
    assert status == 1 and "in conflict at the start" in out


def test_an_unresolved_pair_shows_how_close_it_passes(solve):
    rows = "A,-140,0,140,0\nB,0,-140,0,140\n"
    status, out, _ = solve("own.csv", "--speed-margin", "0", "--max-risk", "0.1", rows=rows)
    assert status == 1 and "(still in conflict)" in out and "only touch" not in out
    assert "A and B pass at 0.00 km" in out
    status, out, _ = solve("own.csv", "--separations", "100")
    assert status == 1 and "but outside the standard" in out and "9.26  " in out


def test_the_input_is_never_overwritten(solve, tmp_path):
    assert solve("own.csv", "--json", "./own.csv", rows="A,0,0,280,0\n")[0] == 2
    assert (tmp_path / "own.csv").read_text().startswith(HEADER)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("paper-4", "built-in"),
        ("circle-1", "from 2"),
        ("circle-99999", "limit"),
        ("missing.csv", "missing.csv"),
        ("paper-3 --weights 0,0,0", "all zero"),
        ("paper-3 --weights 1,1", "three numbers"),
        ("paper-3 --weights -1,1,1", "at least 0"),
        ("paper-3 --standard nan", "standard"),
        ("paper-3 --separations 12:8:1", "no separation"),
        ("paper-3 --separations 1:1000:0.001", "limit"),
        ("paper-3 --separations 8:9:0", "separations"),
        ("paper-3 --turn-time 20", "inside the horizon"),
        ("paper-3 --horizon 0", "horizon"),
        ("paper-3 --step 1e-9", "limit"),
        ("paper-3 --sides left", "best or roundabout"),
        ("paper-3 --speed-margin 6", "--speed-margin"),
        ("paper-3 --max-turn 200", "--max-turn"),
        ("paper-3 --effort 0", "effort"),
        ("paper-3 --look-ahead soon", "unlimited"),
        ("paper-3 --fixed A9", "A9"),
        ("paper-3 --max-risk 1", "--max-risk"),
        ("paper-3 --json .", "cannot write"),
    ],
)
def test_bad_input_exits_2_with_its_cause(solve, arguments, cause):
    status, out, err = solve(*arguments.split())
    assert (status, out) == (2, "") and cause in err


def test_python_takes_the_same_settings_and_papermills_text():
    assert macr.analyse("paper-3", weights="(1, 1, 3)", fixed="('A1',)").settings.fixed == ("A1",)
    with pytest.raises(macr.InputError, match="path"):
        macr.analyse("paper-3").save(None)
    with pytest.raises(macr.InputError, match="did you mean weights"):
        macr.analyse("paper-3", weight=(1, 1, 1))


@pytest.mark.parametrize("scenario", ["paper-7", "circle-2"])
def test_a_small_study_imports_nothing_heavy(scenario):
    heavy = {"cvxpy", "matplotlib", "IPython", "pandas", "scipy", "numba", "pyproj", "papermill", "openap"}
    code = f"import sys, macr.cli; macr.cli.main(['solve', {scenario!r}]); sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Cell(io.StringIO):
    __module__ = OutStream.__module__


@pytest.mark.parametrize(
    ("stream", "setting", "shown"),
    [(Terminal, "", True), (Cell, "", True), (io.StringIO, "", False), (Terminal, "0", False)],
)
def test_a_long_solve_shows_progress_only_where_it_is_watched(solve, monkeypatch, stream, setting, shown):
    monkeypatch.setattr(progress, "PATIENCE_S", 0)
    monkeypatch.setenv("MACR_PROGRESS", setting)
    with contextlib.redirect_stderr(stream()) as err:
        _, out, _ = solve("paper-3")
    assert ("Resolving" in err.getvalue()) == shown and "Resolving" not in out


def test_progress_shows_before_a_long_first_step_ends(monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE_S", 0)
    monkeypatch.setenv("MACR_PROGRESS", "")
    with contextlib.redirect_stderr(Terminal()) as err, progress.Progress("Resolving", 2) as bar:
        bar._timer.join()
        assert "Resolving:   0%" in err.getvalue()


def in_shell(line, folder):
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = f"{shlex.quote(sys.executable)} -m macr {line}"
    return subprocess.run(command, shell=True, cwd=folder, env=buffered, capture_output=True, text=True)


needs_a_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


@needs_a_full_disk
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve paper-3 >/dev/full", "No space left on device"),
        ("solve paper-3 --json - >/dev/full", "No space left on device"),
        ("export result.json --to csv >/dev/full", "No space left on device"),
        ("--help >/dev/full", "No space left on device"),
        ("solve paper-3 >&-", "it is closed"),
    ],
)
def test_a_failed_standard_output_is_one_line_and_status_2(tmp_path, line, cause):
    macr.analyse("paper-3").save(tmp_path / "result.json")
    done = in_shell(line, tmp_path)
    assert (done.returncode, done.stderr) == (2, f"macr: error: standard output: cannot write it: {cause}\n")


@needs_a_full_disk
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_failed_standard_error_changes_neither_the_answer_nor_the_status(tmp_path, redirection):
    done = in_shell(f"solve airspace-60 --separations 10 --json - {redirection}", tmp_path)
    assert done.returncode == 0 and "Synthetic" in done.stdout and json.loads(done.stdout)["format_version"]


def test_a_newline_in_a_users_text_never_starts_a_line(solve, capsys):
    status, out, _ = solve("own.csv", "--json", "r.json", rows='"A\nforged",-140,0,140,0\nB,0,-140,0,140\n')
    assert status == 0 and "\nforged" not in out
    assert main(["export", "r.json", "--to", "bluesky"]) == 0
    notes = capsys.readouterr().err
    assert "A\\nforged" in notes and all(line.startswith("note: ") for line in notes.splitlines())
    for arguments in (["no\nforged.csv"], ["own.csv", "--json", "own.csv/\nforged"]):
        status, _, err = solve(*arguments)
        assert status == 2 and "\\nforged" in err and err.count("\n") == 1
    with pytest.raises(SystemExit, match="2"):
        solve("own.csv", "--no\nforged")
    assert "unknown flag '--no\\nforged'" in capsys.readouterr().err


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(("command", "flag", "target"), [("solve", "--json", "result.json"), ("run", "--out", ".")])
def test_none_of_several_inputs_is_overwritten(solve, tmp_path, capsys, command, flag, target, place):
    names = ["a.csv", "b.csv"]
    names.insert(place, "result.json")
    for name in names:
        (tmp_path / name).write_text(HEADER)
    assert main([command, *names[:2], "--compare", names[2], flag, target]) == 2
    assert "writing would destroy" in capsys.readouterr().err and (tmp_path / "result.json").read_text() == HEADER


def test_several_files_make_one_scenario(solve, tmp_path):
    (tmp_path / "other.csv").write_text(HEADER + "B,0,-140,0,140\n")
    assert solve("own.csv", rows="A,-140,0,140,0\n")[1].startswith("No conflict")
    status, out, _ = solve("own.csv", "other.csv", "--separations", "10", "--json", "-")
    result = json.loads(out)
    assert status == 0 and [aircraft["id"] for aircraft in result["scenario"]["aircraft"]] == ["A", "B"]
    assert len(result["conflicts"]) == 1


@pytest.mark.parametrize("arguments", ["airspace-400", "sector-100", "paper-7", "circle-4 --speed-margin 0"])
def test_the_answer_fits_one_screen_and_ends_in_its_verdict(solve, arguments):
    status, out, err = solve(*arguments.split())
    lines = (err + out).splitlines()
    assert len(lines) <= 50 and max(map(len, lines)) <= 120 and "recommended" in out
    assert lines[-1].startswith("Verdict: clear") == (status == 0) and lines[-1].endswith("--full shows every row.")


def test_the_notes_of_a_file_count_towards_the_screen(solve, monkeypatch):
    monkeypatch.setattr(cli, "other_notes", lambda study: [f"Left out: {count} rows." for count in range(15)])
    _, out, err = solve("sector-100", "--pair-risks", "0.02", "--objectives", "instructions")
    assert len((err + out).splitlines()) <= 46 and "Clearances of candidate 1" in out


def test_objectives_with_no_bound_are_not_dropped_in_silence(solve):
    _, _, err = solve("sector-20", "--separations", "10", "--objectives", "price")
    assert "add --pair-risks" in err
    assert "--objectives" not in solve("sector-20", "--separations", "10")[2]


def test_the_whole_answer_has_every_row(solve):
    _, out, _ = solve("paper-7", "--full")
    assert len(re.findall(r"^  A\d +A\d ", out, re.M)) == 21 and len(re.findall(r"^ +\d+ +\d+\.\d\d ", out, re.M)) == 20


def test_distances_may_be_in_nautical_miles(solve):
    settings = json.loads(solve("circle-2", "--standard", "3NM", "--separations", "3 nm,7km", "--json", "-")[1])[
        "settings"
    ]
    assert (settings["standard_km"], settings["separations_km"]) == (5.556, [5.556, 7])


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("solve paper-3 --wieghts 1,1,1", "--weights"),
        ("solve paper-3 --maneuvers=level", "--manoeuvres"),
        ("sovle x", "solve"),
    ],
)
def test_a_mistyped_flag_gets_a_suggestion(arguments, hint, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    assert f"did you mean {hint}?" in capsys.readouterr().err


def test_the_examples_in_the_help_are_valid_commands(capsys):
    for command, lines in cli.EXAMPLES.items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert f"\n  macr {lines[0]}" in capsys.readouterr().out
        assert all(cli._parse(line.split()).command for line in lines)
