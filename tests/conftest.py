from collections import defaultdict
from zlib import crc32

from hypothesis import settings
import pytest

from .fakes.board import Board

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = Board(tmp_path / "host", monkeypatch.setattr)
    yield board
    board.usb.detach()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a sample of each file's tests")


def pytest_collection_modifyitems(config, items):
    """With --quick, keep one case of each test: of all in `project`, and of every fifth other."""
    if not config.getoption("quick"):
        return
    cases = defaultdict(list)
    for item in items:
        if not item.get_closest_marker("slow"):
            cases[item.path, item.originalname].append(item)
    # A checksum varies the case from test to test, and picks the same one on every run.
    items[:] = [
        same[crc32(name.encode()) % len(same)]
        for number, ((path, name), same) in enumerate(cases.items())
        if number % 5 == 0 or path.parent.name == "project"
    ]
