"""The explorer in a real JupyterLab, and the report, driven in a real browser."""

import json
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.runs.tools import wait_for

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def page():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("no Chromium or Chrome is on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        page = browser.new_page(viewport={"width": 1500, "height": 3000})
        page.set_default_timeout(120_000)
        yield page
        browser.close()


@pytest.fixture
def lab(tmp_path):
    """The address of the explorer in a JupyterLab of its own, which asks nothing of any other host."""
    shutil.copy(NOTEBOOKS / "15_explorer.ipynb", tmp_path)
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    token = secrets.token_hex(16)
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        *("--LabApp.news_url=", "--LabApp.extension_manager=readonly", "--expose-app-in-browser"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=environment)

    def address():
        texts = [path.read_text() for path in tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")]
        return next((json.loads(text)["url"] for text in texts if text.endswith("}")), None)

    try:
        yield f"{wait_for(address)}lab/tree/15_explorer.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def test_moving_a_weight_changes_the_recommendation(page, lab):
    page.goto(lab)
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    decision = page.locator(".widget-html", has_text="Recommended:")
    expect(decision).to_contain_text("Recommended: candidate 9,", timeout=120_000)

    track = page.locator(".widget-slider", has_text="flexibility").locator(".noUi-base")
    box = track.bounding_box()
    track.click(position={"x": 0.6 * box["width"], "y": box["height"] / 2})
    expect(decision).to_contain_text("Recommended: candidate 16,", timeout=60_000)

    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload").click()
    chooser.value.set_files({"name": "notes.txt", "mimeType": "text/plain", "buffer": b"not traffic"})
    expect(page.locator(".widget-html", has_text="unchanged")).to_contain_text("notes.txt", timeout=60_000)


def test_the_report_opens_offline_and_keeps_ids_as_text(page, tmp_path):
    rows = "id,start_x_km,start_y_km,end_x_km,end_y_km\n<img src=x>,-140,0,140,0\n$a$ *b*,0,-140,0,140\n"
    (tmp_path / "own.csv").write_text(rows)
    (tmp_path / "sweep.yaml").write_text("scenarios: [own.csv]")
    subprocess.run([sys.executable, "-m", "macr", "sweep", "sweep.yaml", "--out", "out"], cwd=tmp_path, check=True)
    (report,), requests = tmp_path.glob("out/runs/*/report.html"), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    text = page.inner_text("body")
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert "Recommended: candidate" in text[:100] and "import " not in text
    assert "<img src=x>" in text and "$a$ *b*" in text
    assert page.evaluate("document.images.length > 1 && [...document.images].every(image => image.naturalWidth)")
