"""Sweeps as real processes, stopped midway."""

import os
import signal

import psutil
import pytest

import macr
from macr.runs.sweep import run_sweep
from tests.runs.tools import alive, gate, summary, wait_for, waiting_kernel, write, write_notebook


@pytest.fixture
def midway(start_macr, tiny, tmp_path):
    """A sweep that has finished paper-3, and waits in the kernel of paper-5."""
    write_notebook(tiny / "report.ipynb", gate(tmp_path / "gate"))
    path = write(tmp_path / "sweep.yaml", "scenarios: [paper-3, paper-5]")
    (tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    process = start_macr("sweep", path, "--out", tmp_path / "out", "--jobs", 1, env=environment)
    kernel = waiting_kernel(tmp_path / "gate")
    wait_for(lambda: list(tmp_path.glob("out/runs/paper-3*/run.json")))
    assert kernel in process.children(recursive=True)
    return process, path, tmp_path / "out"


def test_a_killed_sweep_leaves_no_process_and_resumes(midway, tmp_path):
    process, path, out = midway
    with pytest.raises(macr.InputError, match="another macr is writing"):
        run_sweep(path, out)
    family = process.children(recursive=True)
    finished = {file: file.stat().st_mtime_ns for file in out.glob("runs/paper-3*/*")}
    (half_written,) = out.glob("runs/paper-5*/result.json")
    draft = write(half_written.parent / ".macr-0123456789ab.tmp", "{")

    process.kill()

    wait_for(lambda: not any(map(alive, [process, *family])), 30)
    assert not list((tmp_path / "scratch").iterdir())
    write(tmp_path / "gate/open", "")
    assert run_sweep(path, out).text.startswith("2 runs: 2 clear. 1 kept from before.")
    assert len(finished) == 4 and all(file.stat().st_mtime_ns == when for file, when in finished.items())
    assert all((out / row["report"]).is_file() for row in summary(out)) and not draft.exists()


def test_ctrl_c_leaves_no_kernel_and_a_true_summary(midway, tmp_path):
    process, _, out = midway
    family = process.children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=120)[1] == "macr: interrupted\n" and process.returncode == 130
    wait_for(lambda: not any(map(alive, family)), 30)
    assert [row["status"] for row in summary(out)] == ["clear", "pending"]
    assert not list((tmp_path / "scratch").iterdir())


def test_a_crash_in_a_solve_fails_only_its_run(start_macr, tmp_path):
    path = write(tmp_path / "sweep.yaml", "scenarios: [circle-60, paper-3]\ngrid: {effort: 10000}")
    process = start_macr("sweep", path, "--out", tmp_path / "out", "--jobs", 1, "--notebooks", "none")
    (worker,) = wait_for(psutil.Process(process.pid).children)
    wait_for(lambda: worker.cpu_times().user > 1)
    worker.kill()
    process.communicate(timeout=120)
    first, second = summary(tmp_path / "out")
    assert process.returncode == 1 and "its process died" in first["error"] and second["status"] == "clear"
