"""The package as users get it: from a wheel and from a git URL, away from the checkout."""

import importlib.util
import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import macr
from macr.runs.library import shipped, study_notebooks
from tests.runs.tools import write, write_notebook

ROOT = Path(__file__).parents[2]
ISOLATION = ["--no-build-isolation"] * bool(importlib.util.find_spec("hatchling"))


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(*arguments):
    run(sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments, "--no-deps", *ISOLATION)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree, so that changes not yet committed are tested too."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout, or git is not installed")
    folder = tmp_path_factory.mktemp("source")
    for name in run("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    plain = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    plain |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_SYSTEM": os.devnull}
    for command in (["init"], ["add", "."], ["commit", "-m", "A snapshot"]):
        run("git", "-c", "user.name=test", "-c", "user.email=", *command, cwd=folder, env=plain)
    write(folder / "notebooks/.ipynb_checkpoints/report-checkpoint.ipynb", "{}")
    return folder


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    """The wheel in a new environment that borrows this one's libraries, but not its link to the checkout."""
    home = tmp_path_factory.mktemp("an environment")
    venv.create(home, symlinks=os.name == "posix")
    packages, scripts = (Path(sysconfig.get_path(n, "venv", {"base": home})) for n in ("purelib", "scripts"))
    pip("wheel", source, "--wheel-dir", home)
    pip("--python", scripts / Path(sys.executable).name, "install", *home.glob("*.whl"))
    write(packages / "borrowed.pth", "\n".join(site.getsitepackages()))
    shutil.copytree(Path(sys.prefix, "share/jupyter/nbconvert"), home / "share/jupyter/nbconvert")
    return packages / "macr", scripts / "macr"


def test_the_wheel_and_a_git_url_hold_the_package_and_the_notebooks(installed, source, tmp_path):
    notebooks = {f"_notebooks/{path.name}": path.read_bytes() for path in source.glob("notebooks/*.ipynb")}
    pip("install", f"git+{source.as_uri()}", "--target", tmp_path, "--no-compile")
    assert contents(installed[0]) == contents(tmp_path / "macr") == contents(source / "macr") | notebooks
    assert len(notebooks) == len(shipped())


def test_the_installed_command_runs_in_a_folder_with_spaces(installed, tmp_path):
    package, command = installed
    bare = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    options = {"cwd": tmp_path, "env": bare | {"PATH": os.defpath}}
    probe = package / "_notebooks/99_probe.ipynb"
    write_notebook(probe, "import macr; print(macr.__file__)")
    try:
        printed = run(command, "run", "paper-5", "--out", "a folder with spaces", **options)
    finally:
        probe.unlink()

    out = tmp_path / "a folder with spaces"
    assert "Recommended: candidate 9" in printed and macr.read_result(out / "result.json").recommended == 9
    assert {path.name for path in out.glob("*.ipynb")} == {*study_notebooks(), probe.name}
    (used,) = json.loads((out / probe.name).read_bytes())["cells"][-1]["outputs"][0]["text"]
    assert Path(used.strip()).samefile(package / "__init__.py")
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Recommended: candidate 9" in page and "data:image/" in page and "<script" not in page

    run(command, "notebooks", "my notebooks", **options)
    assert contents(tmp_path / "my notebooks") == contents(package / "_notebooks")
