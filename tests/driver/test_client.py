"""The client with real worker processes."""

import asyncio
import os
from pathlib import Path
import signal
import subprocess
import sys
import time

import psutil
import pytest

from custom_components.stp16.driver import client as client_module, process, worker
from custom_components.stp16.driver.animation import Target
from custom_components.stp16.driver.client import Client
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.errors import DriverError
from custom_components.stp16.driver.session import encode
from tests.fakes.board import wiring
from tests.fakes.worker import real_workers, until
from tests.moves import moves


class Owner:
    def __init__(self):
        self.lights = {3: 1}
        self.availability = []
        self.client = Client(ChainConfig(), self)

    def targets(self):
        return moves(self.lights)

    def simulated_faults(self):
        return {}

    def on_status(self):
        if self.availability[-1:] != [available := not self.client.problem]:
            self.availability.append(available)

    def on_opening_check(self, check):
        pass

    def on_statistics(self, statistics):
        pass

    async def lit(self):
        light = (await self.client.read_simulator())["light"]
        return [output for output, share in enumerate(light) if share]


@pytest.fixture
async def owner():
    owner = Owner()
    descriptors = psutil.Process().num_fds()
    await owner.client.start()
    yield owner
    await owner.client.stop()
    assert not real_workers()
    assert psutil.Process().num_fds() == descriptors


@pytest.mark.quick
@pytest.mark.asyncio_debug
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
async def test_a_worker_that_dies_or_hangs_is_replaced_and_no_command_is_lost(monkeypatch, number):
    monkeypatch.setattr(client_module, "POLL_S", 0.05)
    monkeypatch.setattr(client_module, "_ANSWER_S", 1)
    owner = Owner()
    await owner.client.start()
    (first,) = real_workers()
    first.send_signal(number)
    owner.lights[4] = 1
    await owner.client.set(moves({4: 1}))
    await until(lambda: len(owner.availability) == 3)
    assert owner.availability == [True, False, True]
    assert await owner.lit() == [3, 4]
    assert not first.is_running()
    await owner.client.stop()


@pytest.mark.asyncio_debug
async def test_commands_of_one_turn_coalesce_and_the_newest_wins(owner):
    calls = [asyncio.create_task(owner.client.set(moves({0: light, 3: 0}))) for light in (1, 0, 1)]
    await asyncio.sleep(0)
    calls[0].cancel()
    await asyncio.gather(*calls[1:])
    assert await owner.lit() == [0]


async def test_a_worker_that_crashes_at_every_start_backs_off(owner, monkeypatch, tmp_path):
    waits, sleep = [], asyncio.sleep
    (crashing := tmp_path / "crash.py").write_text("raise SystemExit(3)")
    working = process._LAUNCH  # noqa: SLF001

    async def noting(seconds):
        if asyncio.current_task() is not test:
            waits.append(seconds)
            if len(waits) == 10:
                monkeypatch.setattr(process, "_LAUNCH", working)
        await sleep(0.001)

    test = asyncio.current_task()
    monkeypatch.setattr(process, "_LAUNCH", crashing)
    monkeypatch.setattr(asyncio, "sleep", noting)
    real_workers()[0].kill()
    with pytest.raises(DriverError, match="stopped"):
        await owner.client.set(moves({4: 1}))
    await until(lambda: len(owner.availability) == 3)
    assert waits == sorted(waits)
    assert {1, 2, 4, 8, 16, 30} <= set(waits)
    assert await owner.lit() == [3]


async def test_a_crash_is_logged_with_its_traceback(owner, caplog):
    await owner.client.set(moves({99: 1}))
    assert "IndexError" in caplog.text
    assert await owner.lit() == [3]


async def test_a_failed_start_leaves_no_process(monkeypatch):
    client = Client(ChainConfig(wiring=wiring("mcp23s17", device="nowhere")), Owner())
    with pytest.raises(DriverError, match="SPI device nowhere was not found"):
        await client.start()
    with pytest.raises(DriverError):
        await client.statistics()
    assert not real_workers()
    monkeypatch.setattr(sys, "executable", "/nowhere")
    with pytest.raises(DriverError, match="No such file"):
        await client.start()


def test_the_worker_imports_nothing_of_home_assistant_and_exits_with_its_client():
    launch = Path(worker.__file__).with_name("launch.py")
    config = client_module.asdict(ChainConfig())
    result = subprocess.run(
        [sys.executable, "-P", "-X", "importtime", launch],
        input=encode(1, "open", {"config": config, "changes": [], "faults": []}),
        capture_output=True,
        check=True,
    )
    assert b'["reply", 1, null, null]' in result.stdout
    assert b"stp16.engine" in result.stderr
    assert b"homeassistant" not in result.stderr


@pytest.mark.parametrize("hold", [True, False])
def test_the_worker_parks_the_chain_when_its_client_dies(board, hold):
    config = ChainConfig(wiring=wiring("mcp23s17"), hold=hold)
    leds = board.attach(config)
    requests, into = os.pipe()
    out, replies = os.pipe()
    changes = moves({1: 1, 2: 0.5})
    os.write(
        into,
        encode(
            1, "open", {"config": client_module.asdict(config), "changes": changes, "faults": []}
        ),
    )
    os.close(into)
    os.close(out)
    worker.serve(requests, replies)
    os.close(requests)
    os.close(replies)
    assert leds.ever_lit() == [1, 2]
    assert leds.lit() == [1] * hold
    assert not board.held()


async def test_a_stall_of_the_loop_does_not_get_a_healthy_worker_killed(monkeypatch):
    monkeypatch.setattr(client_module, "_ANSWER_S", 1)
    owner = Owner()
    await owner.client.start()
    (first,) = real_workers()
    request = asyncio.create_task(owner.client.statistics())
    await asyncio.sleep(0)
    time.sleep(1.5)  # noqa: ASYNC251
    await request
    assert (await owner.lit(), real_workers(), owner.availability) == ([3], [first], [True])
    await owner.client.stop()


async def test_the_worker_says_truly_whether_it_is_real_time_even_as_on_musl(monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os\ndef refuse(*_): raise OSError(38, 'ENOSYS')\nos.sched_setscheduler = refuse"
    )
    monkeypatch.syspath_prepend(tmp_path)
    allowed = subprocess.call(["chrt", "--fifo", "10", "true"]) == 0  # noqa: ASYNC221
    owner = Owner()
    await owner.client.start()
    granted = os.sched_getscheduler(real_workers()[0].pid) == os.SCHED_FIFO
    assert (await owner.client.statistics())["realtime"] == granted == allowed
    await owner.client.stop()


@pytest.mark.quick
async def test_the_released_targets_still_reach_the_pins(owner):
    await owner.client.set([(4, Target(1)), (5, Target(1, gain=0.5))])
    assert await owner.lit() == [3, 4, 5]
