"""The lists of packages agree, and the examples in the docs run."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import macr
from macr.settings import OPTIONS
from macr.views.paper import claims

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(lines):
    found = [Requirement(line) for line in lines if line and not line.startswith(("#", "-"))]
    assert all([spec.operator for spec in pin.specifier] == ["=="] for pin in found)
    return {canonicalize_name(pin.name): next(iter(pin.specifier)).version for pin in found}


def pinned(name):
    return pins((ROOT / name).read_text().splitlines())


def test_the_pins_meet_the_project():
    base, extras = pinned("requirements.txt"), PROJECT["optional-dependencies"].values()
    for wanted, have in [
        (PROJECT["dependencies"], base),
        *((e, base | pinned("requirements-dev.txt")) for e in extras),
    ]:
        for need in map(Requirement, wanted):
            assert have[canonicalize_name(need.name)] in need.specifier


def test_the_conda_environment_has_the_same_pins():
    *_, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    have = pinned("requirements.txt") | pinned("requirements-dev.txt")
    direct = {canonicalize_name(Requirement(line).name) for line in [*PROJECT["dependencies"], "nbval"]}
    assert pins(pip["pip"]) == {name: have[name] for name in direct}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_and_examples_of_a_page_work(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    script = ["import subprocess"]
    for marked, language, code in re.findall(r"(<!-- not run.*\n)?```(python|sh)\n((?s:.*?))```", text):
        commands = [line for line in code.splitlines() if line.startswith(("macr ", "papermill "))]
        if not marked and language == "python":
            script.append(code)
        elif not marked:
            script += [f"assert subprocess.run({line!r}, shell=True).returncode == 0, {line!r}" for line in commands]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(script)], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


def test_the_reference_names_every_setting_and_public_name():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in OPTIONS if f"--{name.replace('_', '-')}" not in text] == []
    assert [name for name in macr.__all__ if name not in text] == []


def test_the_kept_table_of_claims_is_current():
    table = claims({n: macr.analyse(f"paper-{n}") for n in (3, 5, 7)})
    assert (ROOT / "outputs" / "paper" / "claims.csv").read_text(encoding="utf-8") == table.to_csv(lineterminator="\n")
