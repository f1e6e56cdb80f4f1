"""A real browser, and the explorer's notebook in a real JupyterLab."""

import json
import os
import secrets
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import sync_playwright

from tests.runs.tools import wait_for

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "15_explorer.ipynb"
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def browser_page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1500, "height": 3000})
        page.set_default_timeout(120_000)
        yield page
        browser.close()


@contextmanager
def jupyterlab(folder):
    """The address of the notebook in a JupyterLab of its own, which asks nothing of any other host."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    environment = os.environ | {name: str(folder / name) for name in names}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    token = secrets.token_hex(16)
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--LabApp.news_url=", "--LabApp.extension_manager=readonly", "--expose-app-in-browser"),
        *("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",),
    ]
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=folder, env=environment)

    def address():
        texts = [path.read_text() for path in folder.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")]
        return next((json.loads(text)["url"] for text in texts if text.endswith("}")), None)

    try:
        yield f"{wait_for(address)}lab/tree/{NOTEBOOK.name}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


@contextmanager
def explorer_in(page, folder, scenario="paper-5"):
    """The explorer's panel, once its notebook has run."""
    notebook = nbformat.read(NOTEBOOK, 4)
    next(cell for cell in notebook.cells if cell.cell_type == "code").source += f"\nscenario = {scenario!r}"
    nbformat.write(notebook, folder / NOTEBOOK.name)
    with jupyterlab(folder) as address:
        page.goto(address)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => {})")
        page.wait_for_selector(".macr-blips .dot", state="attached")
        yield page.locator(".macr-explorer")


def slide(panel, name, share):
    """Take a slider's handle and drag it to a share of its track. The button stays down."""
    slider, mouse = panel.locator(".widget-slider", has_text=name), panel.page.mouse
    slider.locator(".noUi-handle").hover()
    mouse.down()
    track = slider.locator(".noUi-base").bounding_box()
    mouse.move(track["x"] + share * track["width"], track["y"])
    return track
