"""The real clock. Everything else runs on the fake one."""

from threading import Event

import pytest

from custom_components.stp16.driver.clock import Clock


def test_a_precise_wait_never_ends_early():
    clock = Clock()
    for seconds in (-1, 0, 50e-6, 0.002):
        clock.wait_until(due := clock.now() + seconds)
        assert clock.now() >= due


def test_work_is_done_while_the_transfer_waits():
    worked = Event()

    def transfer():
        assert worked.wait(60)

    assert Clock().overlap(transfer, lambda: worked.set() or "next frame") == "next frame"


def test_work_does_not_outlive_a_failed_transfer():
    worked = Event()

    def transfer():
        raise OSError("no bus")

    with pytest.raises(OSError, match="no bus"):
        Clock().overlap(transfer, worked.set)
    assert worked.is_set()
