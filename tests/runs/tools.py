import csv
import sys
import time

import nbformat
import psutil
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

COMMAND = (
    sys.executable,
    "-c",
    "import pathlib, signal, sys, macr.cli, macr.runs.library as library;"
    "signal.signal(signal.SIGINT, signal.default_int_handler);"  # a background job inherits it ignored
    "library.FOLDER = pathlib.Path(sys.argv[1]); sys.exit(macr.cli.main(sys.argv[2:]))",
)
CROSSING = "id,start_x_km,start_y_km,end_x_km,end_y_km\nA,-140,0,140,0\nB,0,-140,0,140\n"


def write_notebook(path, *code, parameters="result = None"):
    """The cells of `code` see the result file as `record`, and its scenario's name as `name`."""
    opening = "import json, os, time\nrecord = json.load(open(result, 'rb'))\nname = record['scenario']['name']"
    cells = [
        new_markdown_cell("# A tiny notebook"),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        *map(new_code_cell, (opening, *code)),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def summary(out):
    with (out / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def gate(folder):
    """A cell that, for paper-5, leaves its kernel's process id in `folder` and waits for the file "open"."""
    folder.mkdir()
    return (
        "if name == 'paper-5':\n"
        f"    open(os.path.join({str(folder)!r}, str(os.getpid())), 'w').close()\n"
        f"    while not os.path.exists({str(folder / 'open')!r}): time.sleep(0.05)"
    )


def waiting_kernel(folder):
    return psutil.Process(int(wait_for(lambda: next(folder.glob("[0-9]*"), None)).name))
