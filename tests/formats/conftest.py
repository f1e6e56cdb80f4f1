import pytest

from macr.formats import load
from tests.formats.samples import as_bytes


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Load text, bytes or JSON from a file whose name says nothing of its kind."""
    path = tmp_path_factory.mktemp("formats") / "input"

    def read(content, **options):
        path.write_bytes(as_bytes(content))
        return load(path, **options)

    return read
