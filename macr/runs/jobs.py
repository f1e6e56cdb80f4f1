"""The work for other processes. A sweep sends and receives contents, so it needs no shared disk."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from macr.analysis import analyse
from macr.formats import READING_OPTIONS, load
from macr.runs.folder import PAGE, RESULT
from macr.runs.library import REPORT
from macr.study import Study

CELL_TIMEOUT_S = 900


class Rendered(NamedTuple):
    files: dict[str, str]
    """The text of each file, by name. A notebook that raised is here too, with its traceback."""
    error: str


def solve(name: str, content: bytes | None, options: Mapping[str, Any]) -> Study:
    """The study of a built-in scenario, or of a file of that name and content."""
    reading = {key: value for key, value in options.items() if key in READING_OPTIONS}
    settings = {key: value for key, value in options.items() if key not in reading}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        if content is not None:
            path.write_bytes(content)
        scenario = load(name if content is None else path, horizon=settings.get("horizon"), **reading)
    return analyse(scenario, **settings)


def render_in(folder: str, notebooks: Mapping[str, str], title: str, cell_timeout: int) -> Rendered:
    """Execute the notebooks on the result in `folder`, up to the first that fails."""
    import nbformat

    from macr.runs.kernel import execute
    from macr.runs.pages import report_page

    files = {}
    for name, source in notebooks.items():
        notebook, cause = execute(name, source, folder, cell_timeout)
        if notebook is not None:
            files[name] = nbformat.writes(notebook) + "\n"
        if cause:
            return Rendered(files, f"the notebook {name} failed: {cause}")
        if name == REPORT:
            files[PAGE] = report_page(notebook, title)
    return Rendered(files, "")


def render(result: str, notebooks: Mapping[str, str], title: str, cell_timeout: int) -> Rendered:
    """Execute the notebooks on the text of a result file."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, RESULT).write_bytes(result.encode())
        return render_in(folder, notebooks, title, cell_timeout)
