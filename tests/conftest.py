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
