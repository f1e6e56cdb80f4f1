"""How soon the explorer follows a drag on 200 aircraft: from the pointer's move to the painted screen, in Chromium."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.baseline import solve_plainly
from benchmarks.solver import Row, seconds
from tests.browser import CHROMIUM, browser_page, explorer_in, slide

GOAL_S, MOVES = 0.2, 20
# The status line is sent after the marks of the screen, and it changes with the time and with the candidate.
STOPWATCH = """status => {
    window.lag = new Promise(done => addEventListener("mousemove", move => {
        const painted = () => setTimeout(() => done((performance.now() - move.timeStamp) / 1000));
        const watch = new MutationObserver(() => { watch.disconnect(); requestAnimationFrame(painted); });
        watch.observe(status, {childList: true, subtree: true});
        setTimeout(() => done(Infinity), 10000);
    }, {once: true, capture: true}));
}"""


def lags(panel: Any, name: str, shares: tuple[float, float]) -> list[float]:
    """The seconds that each move takes to show, as a slider is dragged to and fro between two shares of its track."""
    page, status, found = panel.page, panel.locator(".widget-html", has_text="too close now").element_handle(), []
    track = slide(panel, name, shares[1])
    for move in range(MOVES):
        page.wait_for_timeout(400)
        status.evaluate(STOPWATCH)
        page.mouse.move(track["x"] + shares[move % 2] * track["width"], track["y"])
        found.append(page.evaluate("lag"))
    page.mouse.up()
    return found


def rows() -> Iterator[Row]:
    work, goal = "The explorer on 200 aircraft follows", f"within {GOAL_S} s"
    if CHROMIUM is None:
        yield f"{work} a drag", goal, "no Chromium or Chrome is on the PATH", None
        return
    unit = seconds(solve_plainly, 3)
    with (
        tempfile.TemporaryDirectory() as folder,
        browser_page() as page,
        explorer_in(page, Path(folder), "airspace-200") as panel,
    ):
        page.set_viewport_size({"width": 1500, "height": 1080})
        panel.evaluate("panel => panel.scrollIntoView()")
        timed = {"the time": lags(panel, "time", (0.3, 0.6)), "a weight, to another plan": lags(panel, "cost", (0, 1))}
    for what, found in timed.items():
        usual = median(found)
        measured = f"{usual:.2f} s, or {usual / unit:.2f} units (the slowest of {MOVES}: {max(found):.2f} s)"
        yield f"{work} {what}", goal, measured, usual <= GOAL_S


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
