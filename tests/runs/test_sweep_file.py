import pytest
from hypothesis import given
from hypothesis import strategies as st

import macr
from macr.runs.grid import all_runs
from macr.runs.sweep import run_sweep
from macr.runs.sweep_file import read_sweep_file
from tests.runs.tools import write

GRID = "scenarios: [paper-3]\ngrid:\n  "
MANY = "[" + ", ".join(map(str, range(1, 51))) + "]"
BOMB = "fixed: [&a0 [x, x], " + ", ".join(f"&a{n + 1} [*a{n}, *a{n}, *a{n}]" for n in range(60)) + "]"


def read(folder, text):
    return read_sweep_file(write(folder / "sweep.yaml", text), lambda path: False)


def test_values_are_read_as_typed(tmp_path):
    lines = [
        "separations: [8:10:1, 7.5:8:0.25, [9, 8], 9.26]",
        "fixed: [007, [1e3, no, null], [], null]",
        "at: 14:40:58",
        "horizon: [010, 1e1, '12']",
        "weights: [&w [1, 1, 3], *w, '1,1,3']",
    ]
    assert read(tmp_path, GRID + "\n  ".join(lines)).grid == {
        "separations": ((8, 9, 10), (7.5, 7.75, 8), (8, 9), (9.26,)),
        "fixed": (("007",), ("1e3", "no", "null"), (), None),
        "at": (14 * 3600 + 40 * 60 + 58,),
        "horizon": (10, 12),
        "weights": ((1, 1, 3),),
    }


def test_weights_by_name_and_lists_of_manoeuvres(tmp_path):
    lines = [
        "weights: [{cost: 1, fuel: 2}, [cost=1, fuel=2], 'cost=1,fuel=2', {moved: 1}, [1, 1, 3]]",
        "manoeuvres: [two-leg, [level, heading], clearances]",
    ]
    assert read(tmp_path, GRID + "\n  ".join(lines)).grid == {
        "weights": ((("cost", 1), ("fuel", 2)), (("moved", 1),), (1, 1, 3)),
        "manoeuvres": (("two-leg",), ("heading", "level"), ("heading", "speed", "level")),
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    write(tmp_path / "Zürich.csv", "")
    (tmp_path / "sweep.yaml").write_bytes("scenarios:\r\n  - Zürich.csv\r\ngrid:\r\n".encode(encoding))
    sweep = read_sweep_file(tmp_path / "sweep.yaml", lambda path: False)
    assert [source.label for source in sweep.sources] == ["Zürich.csv"] and len(sweep) == 1


def test_paths_start_at_the_file_and_each_counts_once(tmp_path):
    base = tmp_path / "study [1]"
    for name in ("a/n10.csv", "a/n9.csv", "a/deep/n9.csv", "b[1].csv", "paper-3", "東京", "大阪"):
        write(base / name, "")
    sweep = read(base, "scenarios: ['b[1].csv', a/**/*.csv, a/../a/n9.csv, paper-3, ./paper-3, '*']")
    labels = ["b[1].csv", "a/deep/n9.csv", "a/n9.csv", "a/n10.csv", "paper-3", "./paper-3", "大阪", "東京"]
    assert [source.label for source in sweep.sources] == labels
    assert len({run.name.lower() for run in all_runs(sweep)}) == len(labels)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("- paper-3", "line 1: a sweep file must consist of"),
        ("grid: {}", "lists no scenarios"),
        ("scenarios: []", "scenarios lists nothing"),
        ("scenario: [paper-3]", "unknown key 'scenario': did you mean scenarios"),
        ("scenarios: [paper-3, traffic/*.csv]", r"'traffic/\*\.csv' matches no file"),
        ("scenarios: [*.csv]", "line 1: not valid YAML.*in quotes"),
        ("scenarios: [paper-4]", "paper-4 is not a built-in"),
        ("scenarios: [.]", "is a folder"),
        ('scenarios: ["a\\0*"]', "not the name of a scenario"),
        ("scenarios: [{a: 1}]", "a scenario must be a word or a number, not a mapping"),
        ("scenarios: &a [*a]", "not a list"),
        ("scenarios: !!python/name:os.getcwd x", "the tag"),
        ("scenarios: [paper-3]\n---\ngrid: {}", "single document"),
        ("scenarios: [paper-3]\ngrid: [sides]", "line 2: grid must consist of"),
        pytest.param("scenarios: " + "[\n" * 2000, "nested too deeply", id="deep"),
        pytest.param("#" * (5 << 20), "limit of 4 MiB", id="large"),
        (GRID + "wieghts: [[1, 1, 1]]", "line 3: unknown setting 'wieghts': did you mean weights"),
        (GRID + "sides: [best]\n  sides: [roundabout]", "line 4: sides stands twice"),
        (GRID + "sides: []", "sides lists nothing"),
        (GRID + "sides: [[best]]", "a value of sides must be a word"),
        (GRID + "effort: [1, yes]", "effort must be a finite number.*'yes'"),
        (GRID + "standard: [.nan]", "standard must be a finite number"),
        (GRID + "weights: [1, 1, 3]", "two brackets"),
        (GRID + "weights: [[0, 0, 0]]", "all zero"),
        (GRID + "weights: [{cost: 1, feul: 2}]", "line 3: unknown criterion 'feul': did you mean fuel"),
        (GRID + "weights: [[cost=1, feul=2]]", "line 3: unknown criterion 'feul'"),
        (GRID + "weights: [{cost: 1, cost: 2}]", "cost stands twice"),
        (GRID + "weights: [[cost=1, 2, 3]]", "name each criterion"),
        (GRID + "weights: [{}]", "name each criterion"),
        (GRID + "vertical: [high]", "may also be icao"),
        (GRID + "manoeuvres: [[two-leg, level]]", "manoeuvres must be"),
        (GRID + "min_altitude: [high]", "min_altitude"),
        pytest.param(GRID + BOMB, "each entry of fixed", id="aliases"),
        pytest.param(
            GRID + f"effort: &m {MANY}\n  step: *m\n  horizon: *m",
            "125,000 runs.*limit of 100,000",
            id="grid",
        ),
    ],
)
def test_a_bad_file_is_named_before_anything_is_written(tmp_path, text, message):
    with pytest.raises(macr.InputError, match=rf"sweep\.yaml.*{message}"):
        run_sweep(write(tmp_path / "sweep.yaml", text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "option", [{"jobs": "0"}, {"jobs": "1.5"}, {"timeout": "soon"}, {"timeout": 0}, {"notebooks": "some"}]
)
def test_a_bad_option_is_named(tmp_path, option):
    with pytest.raises(macr.InputError, match=f"{next(iter(option))} must be"):
        run_sweep(write(tmp_path / "sweep.yaml", "scenarios: paper-3"), tmp_path / "out", **option)


@given(st.lists(st.tuples(st.integers(0, 90), st.sampled_from("[]{}:,-*&!'\"\\#|>%~\n\t 0é\0")), max_size=4))
def test_a_mutated_file_gives_a_sweep_or_an_input_error(tmp_path, edits):
    text = GRID + "weights: [[1, 1, 3]]\n  at: [10:00:00]\n  encoding: utf-8"
    for place, character in edits:
        text = text[:place] + character + text[place + 1 :]
    try:
        sweep = read(tmp_path, text)
    except macr.InputError as error:
        assert "sweep.yaml" in str(error)
    else:
        assert len(list(all_runs(sweep))) == len(sweep) > 0
