"""The notebooks that come with macr: inside the package once installed, beside it in a checkout."""

import json
import os
import re
from pathlib import Path
from typing import Any

from macr.errors import InputError, SolverError
from macr.files import write_atomically

_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "_notebooks" if (_PACKAGE / "_notebooks").is_dir() else _PACKAGE.parent / "notebooks"
REPORT = "report.ipynb"
LINK = re.compile(r"\[(?P<words>[^][]+)\]\((?P<name>\w+\.ipynb)\)")


def shipped() -> list[Path]:
    if not (FOLDER / REPORT).is_file():
        raise SolverError(f"{FOLDER / REPORT} is missing: install macr again")
    return sorted(FOLDER.glob("*.ipynb"))


def study_notebooks() -> dict[str, str]:
    """By name, the text of each notebook that has the parameter `result`, without its outputs.

    A link to any other would lead nowhere, so it says how to get that one.
    """
    found = {}
    for path in shipped():
        notebook = json.loads(path.read_bytes())
        code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        if any(map(_declares_result, code)):
            for cell in code:
                cell.update(outputs=[], execution_count=None)
            found[path.name] = json.dumps(notebook)

    def linked(link: re.Match[str]) -> str:
        return link[0] if link["name"] in found else f"{link['words']} (which `macr notebooks .` copies here)"

    return {name: LINK.sub(linked, text) for name, text in found.items()}


def _declares_result(cell: dict[str, Any]) -> bool:
    tagged = "parameters" in cell["metadata"].get("tags", ())
    return tagged and re.search(r"^result\s*[:=]", "".join(cell["source"]), re.MULTILINE) is not None


def copy_notebooks(folder: str | os.PathLike[str]) -> list[str]:
    """Copy each notebook into `folder`, unless a file of its name is there. Returns a line about each."""
    if not os.fspath(folder):
        raise InputError("name a folder for the notebooks, such as . for this one")
    lines = []
    for source in shipped():
        target = Path(folder) / source.name
        if os.path.lexists(target):
            lines.append(f"kept    {target} (already there)")
        else:
            write_atomically(target, source.read_bytes())
            lines.append(f"copied  {target}")
    return lines
