"""Sweeps on a real Dask scheduler with real workers, all on 127.0.0.1."""

import json
import signal
import socket
import subprocess
import sys

import pytest

import macr
from macr.runs import cluster
from macr.runs.sweep import run_sweep
from tests.runs.tools import CROSSING, alive, gate, summary, wait_for, waiting_kernel, write, write_notebook

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed", reason='the optional extra "cluster" is not installed')


@pytest.fixture
def dask(distributed, start, tmp_path):
    """Starts a Dask program in a folder of its own, from which no relative path leads to the sweep's."""
    home = tmp_path / "far/away"
    home.mkdir(parents=True)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": home}
    return lambda *arguments: start(sys.executable, "-m", "dask", *arguments, *LOOPBACK, **quiet)


@pytest.fixture
def scheduler(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    process = dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def start_worker(dask, address):
    return dask("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", ".")


def test_a_sweep_outlives_a_worker_and_equals_the_local_one(distributed, dask, scheduler, start_macr, tiny, tmp_path):
    _, address = scheduler
    workers = [start_worker(dask, address) for _ in range(2)]
    write_notebook(tiny / "report.ipynb", gate(tmp_path / "gate"))
    files = [write(tmp_path / "good.csv", CROSSING), write(tmp_path / "bad.csv", "nonsense")]
    path = write(tmp_path / "sweep.yaml", "scenarios: [paper-5, good.csv, bad.csv]")
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=180)

    process = start_macr("sweep", "sweep.yaml", "--out", "remote", "--scheduler", address, cwd=tmp_path)
    kernel = waiting_kernel(tmp_path / "gate")
    (victim,) = (worker for worker in workers if kernel in worker.children(recursive=True))
    victim.kill()
    wait_for(lambda: not alive(kernel), 30)
    write(tmp_path / "gate/open", "")
    assert process.communicate(timeout=180)[0].startswith("3 runs: 2 clear, 1 failed.")

    run_sweep(path, tmp_path / "local", jobs=1)
    assert summary(tmp_path / "remote") == summary(tmp_path / "local")
    results = [sorted(tmp_path.glob(f"{side}/runs/*/result.json")) for side in ("remote", "local")]
    assert [r.read_bytes() for r in results[0]] == [r.read_bytes() for r in results[1]]
    assert len(results[0]) == len(files) and not any(worker.children() for worker in workers if alive(worker))


def test_ctrl_c_ends_remote_kernels_and_a_lost_scheduler_is_named(dask, scheduler, start_macr, tiny, tmp_path):
    server, address = scheduler
    write_notebook(tiny / "report.ipynb", gate(tmp_path / "gate"))
    path = write(tmp_path / "sweep.yaml", "scenarios: paper-5")
    command = ("sweep", path, "--out", tmp_path / "out", "--scheduler", address)
    process = start_macr(*command)
    assert "no worker" in process.stderr.readline()
    start_worker(dask, address)
    kernel = waiting_kernel(tmp_path / "gate")
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=120)[1] == "macr: interrupted\n"
    wait_for(lambda: not alive(kernel), 30)

    (tmp_path / "gate" / str(kernel.pid)).unlink()
    process = start_macr(*command)
    waiting_kernel(tmp_path / "gate")
    server.kill()
    error = process.communicate(timeout=120)[1]
    assert process.returncode == 3 and "lost the Dask scheduler" in error and "Traceback" not in error
    assert [row["status"] for row in summary(tmp_path / "out")] == ["pending"]


@pytest.mark.parametrize("silent", [False, True])
def test_an_unreachable_scheduler_is_named(distributed, tmp_path, monkeypatch, silent):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 1)
    path = write(tmp_path / "sweep.yaml", "scenarios: paper-3")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if silent:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(macr.InputError, match=f"cannot reach a Dask scheduler at {address}"):
            run_sweep(path, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_scheduler_of_another_version_or_a_worker_is_named_before_a_client_starts(distributed, tmp_path, monkeypatch):
    path, ours = write(tmp_path / "sweep.yaml", "scenarios: paper-3"), distributed.__version__
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **local) as servers:
        monkeypatch.setattr(distributed, "Client", None)
        with pytest.raises(macr.InputError, match="is a Dask worker"):
            run_sweep(path, tmp_path / "out", scheduler=servers.workers[0].address)
        monkeypatch.setitem(servers.scheduler.handlers, "versions", lambda: {"packages": {"distributed": "2020.1.0"}})
        with pytest.raises(macr.InputError, match=f"has version 2020.1.0 of distributed, and this macr has {ours}"):
            run_sweep(path, tmp_path / "out", scheduler=servers.scheduler_address)
    assert not (tmp_path / "out").exists()


def test_what_is_no_address_is_refused(distributed, tmp_path):
    with pytest.raises(macr.InputError, match="must be an address"):
        run_sweep(write(tmp_path / "sweep.yaml", "scenarios: paper-3"), tmp_path / "out", scheduler="")


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(macr.InputError, match=r'pip install "\.\[cluster\]"'):
        run_sweep(write(tmp_path / "sweep.yaml", "scenarios: paper-3"), tmp_path / "out", scheduler="")


def test_a_worker_of_another_version_refuses():
    assert "install the same" in cluster.perform("0.0.0", "a sweep", int, None).error
