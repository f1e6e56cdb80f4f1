"""CALL reads files of the scenario's own folder, and no others."""

import os

import pytest

import macr
from macr import InputError
from macr.formats.bluesky import script

ONE = "0:0:0>CRE A,B744,0,0,90,FL300,250\n"
OTHER = "0:0:0>CRE B,B744,0,2,270,FL300,250\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "own" / "parts").mkdir(parents=True)
    (tmp_path / "own-too").mkdir()
    for path in ("outside.scn", "own-too/outside.scn", "own/More.scn", "own/parts/two words.SCN"):
        (tmp_path / path).write_text(OTHER)
    return tmp_path / "own"


def load(folder, rest, **options):
    (folder / "main.scn").write_text(ONE + rest)
    return macr.load(folder / "main.scn", **options)


@pytest.mark.parametrize("name", ["More", "More.scn", "parts/../More", "own/More", '"parts\\two words"'])
def test_a_called_file_runs_before_the_next_line(folder, name):
    scenario = load(folder, f"0:0:0>pcall {name}\n0:0:0>ALT B FL320")
    assert scenario.ids == ("A", "B") and scenario.altitude[1, -1, 1] == 32_000


def test_arguments_and_the_clock_of_a_call(folder):
    (folder / "climb.scn").write_text("0:1:0>ALT %0,%1,1000")
    for call in ("CALL climb A FL340", "CALL A climb FL340", "A CALL climb FL340"):
        scenario = load(folder, f"0:2:0>{call}", at=180)
        assert scenario.altitude[0].tolist() == [[0, 30_000], [4, 34_000], [20, 34_000]]


def test_another_horizon_needs_the_files_no_more(folder):
    scenario = load(folder, "0:0:0>CALL More")
    (folder / "More.scn").unlink()
    assert macr.load(scenario, horizon=5).ids == ("A", "B")


@pytest.mark.parametrize(
    "name",
    ["../outside", "..\\outside", "../own-too/outside", "own/../../outside", "../missing", "link", "up/outside", ""],
)
def test_nothing_outside_the_folder_is_read(folder, name):
    (folder / "link.scn").symlink_to(folder.parent / "outside.scn")
    (folder / "up").symlink_to(folder.parent)
    name = name or folder.parent / "outside.scn"
    with pytest.raises(InputError, match=r"main\.scn, line 2: .* outside the scenario's folder"):
        load(folder, f"0:0:0>CALL {name}")
    later = load(folder, f"0:1:0>CALL {name}")
    assert "outside the scenario's folder" in " ".join(later.notes) and "entering" not in " ".join(later.cautions)


@pytest.mark.parametrize("name", ["missing", "pipe", "ring", "parts", ".", "x" * 5000])
def test_only_a_plain_file_is_read(folder, name):
    os.mkfifo(folder / "pipe.scn")
    (folder / "ring.scn").symlink_to(folder / "ring.scn")
    with pytest.raises(InputError, match="is not in the scenario's folder"):
        load(folder, f"0:0:0>CALL {name}")


@pytest.mark.parametrize("line", ["0:0:0>CALL loop", "0:0:0>CALL main", "0:0:1>CALL ./loop", "0:0:0>DELAY 1 CALL loop"])
def test_no_file_calls_itself(folder, line):
    (folder / "loop.scn").write_text(line)
    with pytest.raises(InputError, match=r"loop\.scn, line 1: .* calls itself"):
        load(folder, "0:0:0>CALL loop", at=60)


@pytest.mark.parametrize(
    ("line", "files", "cause"),
    [
        ("0:0:0>CALL f{}\n", 20, "deeper than the limit"),
        ("0:0:0>CALL f{0};CALL f{0};CALL f{0}\n", 12, "more calls than the limit"),
        ("0:0:0>CALL f{} " + "%0" * 100, 12, "larger than the limit"),
    ],
    ids=["depth", "calls", "size"],
)
def test_calls_are_limited(folder, monkeypatch, line, files, cause):
    monkeypatch.setattr(script, "MAX_CALLS", 500)
    for i in range(files):
        (folder / f"f{i}.scn").write_text(line.format(i + 1))
    (folder / f"f{files}.scn").write_text("0:0:0>PAN 0,0")
    with pytest.raises(InputError, match=cause):
        load(folder, "0:0:0>CALL f0 word")
