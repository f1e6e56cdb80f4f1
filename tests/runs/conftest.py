import subprocess

import psutil
import pytest

from macr.runs import library
from tests.runs.tools import COMMAND, write_notebook


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """A folder of tiny notebooks, in place of the shipped ones."""
    folder = tmp_path / "shipped"
    write_notebook(folder / "report.ipynb", "print('recommended', record['recommended'])")
    monkeypatch.setattr(library, "FOLDER", folder)
    return folder


@pytest.fixture
def start(monkeypatch):
    """Starts a process with no progress bar, and ends it with its descendants after the test."""
    monkeypatch.setenv("MACR_PROGRESS", "0")
    started = []

    def start(*command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(psutil.Popen(list(map(str, command)), **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for member in (*process.children(recursive=True), process):
                member.kill()
        process.communicate()


@pytest.fixture
def start_macr(start, tiny):
    """Starts the command line in a process of its own, on the tiny notebooks."""
    return lambda *arguments, **options: start(*COMMAND, tiny, *arguments, **options)
