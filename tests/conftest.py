import json
import runpy
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from macr.result.writing import result_text

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and the independent checker, which lies beside the clone."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data files are not beside this clone, in ../shared")
    return folder


@pytest.fixture(scope="session")
def faults(shared):
    """What the independent checker finds wrong with a study's result file."""
    check = runpy.run_path(str(shared / "check_result.py"))["faults"]
    return lambda study: check(json.loads(result_text(study)))
