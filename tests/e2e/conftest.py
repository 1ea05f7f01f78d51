import pytest

from .instance import Instance


@pytest.fixture
def home(tmp_path):
    """Return a Home Assistant with an empty configuration, not yet started."""
    instance = Instance(tmp_path / "config")
    yield instance
    instance.stop()
