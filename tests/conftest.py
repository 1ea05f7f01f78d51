"""The fake host, the markers, and the settings that all tests share."""

import asyncio
from functools import lru_cache

from hypothesis import settings
import pytest

from custom_components.stp16.driver.simulator import chips, logic

from .fakes.board import Board

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

MARKERS = [
    "quick(**parameters): part of --quick. With parameters, only the cases that have those values.",
    "asyncio_debug: runs in asyncio's debug mode, which also catches calls from a wrong thread",
]


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the tests marked as quick")


def pytest_configure(config):
    for marker in MARKERS:
        config.addinivalue_line("markers", marker)


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        selected = _quick_cases(items)
        config.hook.pytest_deselected(items=list(set(items) - set(selected)))
        items[:] = selected


def _quick_cases(items):
    """Return the cases that a `quick` marker selects. Refuse a marker that selects no case."""
    marked = [item for item in items if item.get_closest_marker("quick")]
    selected = [item for item in marked if _is_selected(item)]
    if missed := {item.function for item in marked} - {item.function for item in selected}:
        names = ", ".join(sorted(function.__name__ for function in missed))
        raise pytest.UsageError(f"The quick marker selects no case of {names}")
    return selected


def _is_selected(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return any(marker.kwargs.items() <= parameters.items() for marker in item.iter_markers("quick"))


@pytest.fixture
async def enable_event_loop_debug(request):
    """Replace the fixture of Home Assistant's plugin, which turns debug mode on in every test.

    Debug mode records a stack trace for each callback, which doubles the time of many tests.
    """
    asyncio.get_running_loop().set_debug("asyncio_debug" in request.keywords)


@pytest.fixture(autouse=True, scope="session")
def larger_waveform_cache():
    """Let the simulated chips remember more results. Many tests repeat the same waveforms."""
    run = lru_cache(maxsize=4096)(logic.run.__wrapped__)
    with pytest.MonkeyPatch.context() as patch:
        for module in (chips, logic):
            patch.setattr(module, "run", run)
        yield


@pytest.fixture
def board(tmp_path, monkeypatch):
    """Return a fake host with no chain attached."""
    board = Board(tmp_path / "host", monkeypatch.setattr)
    yield board
    board.usb.detach()
