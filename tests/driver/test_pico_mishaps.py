"""The Pico through restarts, faults of the line, and boards that are not as they should be."""

from dataclasses import replace
import errno
import os
from random import Random
import threading
import time

import pytest

from custom_components.stp16.driver import probe
from custom_components.stp16.driver._pico import program
from custom_components.stp16.driver._pico.messages import Opcode, request
from custom_components.stp16.driver._pico.serial import link
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.errors import InputError, PortError
from custom_components.stp16.driver.ports._hosts import with_lasting_names
from custom_components.stp16.driver.ports.devices import find_devices
from tests.fakes.board import wiring
from tests.fakes.pico import PICO
from tests.fakes.ser2net import Ser2net

from .helpers import on_the_bench

LIGHTS = {1: 1, 2: 0.5, 40: 0.01}

bench = pytest.fixture(on_the_bench, name="bench")


@pytest.fixture
def pico(bench):
    """Return a Pico that shows LIGHTS."""
    leds = bench.wire("pico", dimming=Dimming.PER_OUTPUT)
    bench.open(LIGHTS)
    return leds.port


def shows_the_lights(bench, *, since_cleared=False):
    if not since_cleared:
        bench.leds.clear()
    bench.board.clock.sleep(0.1)
    expected = [LIGHTS.get(output, 0) * bench.config.plan.peak for output in range(48)]
    return bench.leds.light() == pytest.approx(expected, abs=0.002)


def kill(bench):
    bench.engine.wires.close()
    bench.engine = None


def why_opening_fails(bench):
    with pytest.raises(PortError) as raised:
        probe.count(bench.config)
    return raised.value


@pytest.mark.quick
@pytest.mark.parametrize("dimming", list(Dimming))
@pytest.mark.parametrize("killed", [True, False])
def test_a_restart_costs_a_standing_light_less_than_a_frame(bench, dimming, killed):
    leds = bench.wire("pico", dimming=dimming)
    bench.open({1: 0.5})
    steady = bench.light()[1]
    leds.clear()
    start = bench.board.clock.now()
    if killed:
        kill(bench)
    else:
        bench.engine.close(hold=True)
    bench.board.clock.sleep(100)
    bench.open({1: 0.5})
    bench.board.clock.sleep(0.01)
    assert (bench.board.clock.now() - start) * (1 - leds.light()[1] / steady) < 0.0005
    assert leds.ever_lit() == [1]
    assert (leds.port.uploads, bench.engine.opening_check.tested) == (1, [1])


def test_a_probe_leaves_a_held_picture_playing(bench, pico):
    kill(bench)
    assert probe.count(bench.config) == 3
    assert shows_the_lights(bench)


def test_a_probe_of_a_dark_board_gives_the_repl_back(bench):
    leds = bench.wire("pico")
    probe.probe(bench.config)
    assert leds.port.reader == "friendly"


@pytest.mark.parametrize("removed", [True, False])
def test_a_stop_without_hold_and_a_removal_end_dark_at_the_repl(bench, pico, removed):
    bench.engine.close(hold=removed)
    bench.engine = None
    if removed:
        bench.board.fail(1)
        probe.darken(bench.config)
    assert (bench.leds.lit(), bench.leds.chips.state.latch) == ([], 0)
    assert pico.reader == "friendly"


def test_a_removal_leaves_the_boards_new_job_running(bench, pico):
    kill(bench)
    pico.main_py = "polite"
    pico.brown_out()
    probe.darken(bench.config)
    assert (pico.reader, pico.uploads) == ("main.py", 1)


def test_lights_that_are_not_to_be_held_outlive_a_dead_host_by_30_s(bench, pico):
    bench.engine.configure(replace(bench.config, hold=False))
    bench.board.run(40, bench.engine)
    kill(bench)
    bench.board.clock.sleep(27)
    assert shows_the_lights(bench)
    bench.board.clock.sleep(4)
    assert bench.leds.lit() == []


def test_a_host_that_was_only_away_lights_them_again(bench, pico):
    bench.engine.configure(replace(bench.config, hold=False))
    bench.engine.step()
    bench.board.clock.sleep(31)
    assert bench.leds.lit() == []
    bench.engine.step()
    assert shows_the_lights(bench)


def test_unplugged_it_is_missing_and_under_another_number_it_returns(bench, pico):
    pico.unplug()
    bench.board.run(2.1, bench.engine)
    assert (bench.engine.problem.key, bench.leds.lit()) == ("pico_missing", [])
    pico.plug(3)
    bench.board.run(2.1, bench.engine)
    assert bench.engine.problem is None
    assert shows_the_lights(bench)


@pytest.mark.parametrize("length", [2, 3, 9, 40, 120, -3])
def test_half_a_frame_from_a_dead_host_is_never_shown(bench, pico, length):
    kill(bench)
    frame = bench.config.plan.encode([4000] * 48)
    bench.leds.clear()
    pico.hear(request(0, Opcode.SHOW, 0, frame).line[:length])
    bench.open(LIGHTS)
    assert shows_the_lights(bench, since_cleared=True)
    assert pico.uploads == 1


def fading(bench):
    """Return the LEDs of a chain in a fade, whose pictures are sent ahead of their replies."""
    leds = bench.wire("pico", chips=1, dimming=Dimming.SHARED)
    bench.open({0: 0.1})
    bench.set({0: 0.9}, fade_s=1)
    bench.board.clock.sleep(0.1)
    return leds


def test_a_fade_goes_on_after_a_damaged_picture(bench):
    leds = fading(bench)
    bench.board.clock.sleep(0.8)
    bench.board.fail(1)
    bench.engine.step()
    bench.engine.step()
    leds.clear()
    bench.board.clock.sleep(0.1)
    assert 0.75 < leds.light()[0] < 0.9
    assert bench.engine.statistics()["failed_transfers"] == 1
    assert leds.port.uploads == 1


def test_a_command_in_a_fade_is_confirmed_by_the_board(bench):
    fading(bench)
    bench.engine.step()
    bench.board.fail()
    bench.set({1: 0.9}, fade_s=None)
    assert bench.engine.problem.key == "pico_silent"
    bench.board.fail(0)


def test_a_board_that_falls_silent_in_a_fade_is_noticed_at_the_next_picture(bench):
    fading(bench)
    bench.board.fail()
    bench.engine.step()
    assert bench.engine.problem is None
    bench.engine.step()
    assert bench.engine.problem.key == "pico_silent"
    bench.board.fail(0)


def test_noise_changes_nothing(bench, pico):
    random = Random(16)
    bench.leds.clear()
    for noise in (
        b"AT\r\n",
        b"\x03\x03\x04\x02",
        b"\n#\n#A\n",
        b"#" * 9000,
        random.randbytes(5000),
    ):
        pico.hear(noise)
        pico.say(noise[:1000] + b"\n!A\n!AAAA\n")
        bench.board.run(2.1, bench.engine)
        assert bench.engine.problem is None
    assert shows_the_lights(bench, since_cleared=True)
    assert pico.uploads == 1


@pytest.mark.parametrize("reset", [b"", b"\x04", b"\x02\x04"])
def test_a_player_that_fails_ends_dark_and_is_replaced(bench, pico, reset):
    pico.hear(OSError(5, "EIO"))
    pico.hear(reset)
    assert bench.leds.lit() == []
    bench.board.run(2.1, bench.engine)
    assert shows_the_lights(bench)


def test_a_player_of_another_version_is_replaced(bench, pico, monkeypatch):
    kill(bench)
    newer = program.source() + b"\n"
    monkeypatch.setattr(program, "source", lambda: newer)
    bench.open({7: 1})
    assert (pico.uploads, bench.leds.lit()) == (2, [7])


def test_a_player_on_other_pins_leaves_them_dark(bench, pico):
    kill(bench)
    moved = replace(bench.config.wiring, sdi=10, clk=11, le=12, oe=13, sdo=14)
    bench.config = replace(bench.config, wiring=moved)
    bench.open({7: 1})
    assert (bench.leds.lit(), bench.engine.status.link) == ([], False)


def test_only_le_and_oe_need_to_be_neighbours(bench):
    leds = bench.wire("pico", pins={"sdi": 28, "clk": 0, "le": 21, "oe": 22, "sdo": 9})
    bench.config.validate(new=True)
    leds.chips.faulty = {3}
    bench.open({20: 1})
    assert leds.lit() == [20]
    assert bench.engine.check(range(48)).faulty == [3]


@pytest.mark.parametrize(
    "changes", [{"oe": 7}, {"le": 5, "oe": 4}, {"sdo": 25}, {"clk": 29}, {"oe_source": "ground"}]
)
def test_pins_that_cannot_work_are_refused(changes):
    with pytest.raises(InputError, match="cannot use these pins"):
        wiring("pico", **changes).validate()


@pytest.mark.parametrize(
    "device",
    [
        *("", "ttyACM0", "/dev/\0", "esphome-hass://a/b", "rfc2217://pi:1", "tcp://pi:3333"),
        *("socket://pi", "socket://:1", "socket://pi:0", "socket://pi:65536", "socket://a..b:1"),
    ],
)
def test_a_device_that_is_neither_a_path_nor_a_socket_is_refused(device):
    with pytest.raises(InputError, match="socket://host:port"):
        wiring("pico", device=device).validate()


@pytest.mark.parametrize("device", [PICO, "socket://pi.local:3333", "socket://[fe80::1%eth0]:1/"])
def test_paths_and_sockets_are_taken(device):
    chosen = wiring("pico", device=device)
    chosen.validate(new=True)
    assert chosen.claims == {device}


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ({"firmware": "circuitpython"}, "not_micropython", "BOOTSEL"),
        ({"platform": "esp32"}, "not_a_pico", "esp32"),
        ({"version": (1, 22, 2)}, "old_micropython", "1.22.2 and needs 1.23"),
    ],
)
def test_another_board_is_named_and_gets_its_program_back(bench, settings, key, words):
    pico = bench.wire("pico").port
    vars(pico).update(settings, main_py="polite")
    pico.brown_out()
    error = why_opening_fails(bench)
    assert (error.key, pico.reader, pico.uploads) == (key, "main.py", 0)
    assert words in str(error)


@pytest.mark.parametrize(
    ("usb_ids", "says", "key"),
    [
        (("2e8a", "0005"), b"", "program_running"),
        (("0000", "0000"), b"KeyboardInterrupt ignored", "program_running"),
        (("0000", "0000"), b"OK\r\n", "not_micropython"),
    ],
)
def test_a_program_that_will_not_stop_is_named(bench, usb_ids, says, key):
    pico = bench.wire("pico").port
    pico.main_py, pico.main_py_says, pico.usb_ids = "stubborn", says, usb_ids
    pico.brown_out()
    error = why_opening_fails(bench)
    assert error.key == key
    assert "main.py" in str(error)


def test_a_program_that_resets_the_board_is_named(bench):
    pico = bench.wire("pico").port
    pico.main_py = "resetting"
    pico.brown_out()
    assert why_opening_fails(bench).key == "program_running"


def test_a_program_that_can_be_stopped_is(bench):
    pico = bench.wire("pico").port
    pico.main_py, pico.version = "polite", (1, 23, 0)
    pico.brown_out()
    assert probe.count(bench.config) == 3


def test_a_player_that_cannot_start_says_why(bench):
    bench.wire("pico").port.free_dma_channels = False
    assert "EBUSY" in str(why_opening_fails(bench))


def test_a_board_that_stops_answering_is_named(bench, pico):
    bench.board.fail()
    bench.board.run(2.1, bench.engine)
    assert bench.engine.problem.key == "pico_silent"
    assert shows_the_lights(bench)


def test_a_port_that_another_chain_has_is_busy_and_undisturbed(bench, pico):
    before = pico.received_bytes
    assert why_opening_fails(bench).key == "port_busy"
    bench.set({})
    assert pico.received_bytes == before


def test_a_file_is_not_written_to(bench):
    bench.wire("pico")
    (file := bench.board.folder / "notes").write_text("mine")
    bench.config = replace(bench.config, wiring=wiring("pico", device="/notes"))
    assert (why_opening_fails(bench).key, file.read_text()) == ("not_micropython", "mine")


def test_a_lack_of_permission_is_named(bench, monkeypatch):
    def denied(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    bench.wire("pico")
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", denied)
        assert why_opening_fails(bench).key == "no_permission"


def test_boards_are_listed_by_lasting_names_without_a_word_to_them(bench):
    pico = bench.wire("pico").port
    assert [(board.name, board.path.name) for board in find_devices("serial")] == [
        (PICO, "ttyACM0")
    ]
    assert with_lasting_names(wiring("pico", device="/dev/ttyACM0")).device == PICO
    (bench.board.folder / PICO[1:]).unlink()
    assert [board.name for board in find_devices("serial")] == ["/dev/ttyACM0"]
    assert not pico.received_bytes
    pico.usb_ids = ("1a86", "55d4")
    pico.brown_out()
    assert not find_devices("serial")


@pytest.mark.parametrize("boot_py", ["slow", "stubborn"])
def test_a_boot_py_is_interrupted_or_named(bench, boot_py):
    bench.wire("pico").port.boot_py = boot_py
    if boot_py == "slow":
        assert probe.count(bench.config) == 3
    else:
        assert "boot.py and main.py" in str(why_opening_fails(bench))


def test_a_port_that_is_slow_to_close_holds_nothing_up(bench, pico, monkeypatch):
    drained, close = threading.Event(), link.Link.close

    def close_once_drained(link):
        assert drained.wait(30)
        close(link)

    monkeypatch.setattr(link.Link, "close", close_once_drained)
    bench.board.fail()
    bench.board.run(5, bench.engine)
    assert bench.engine.problem.key == "pico_silent"
    bench.board.fail(0)
    drained.set()
    while pico.is_open or any(closer.is_alive() for closer in link._closers.values()):  # noqa: SLF001
        time.sleep(0.01)
    bench.board.run(2.1, bench.engine)
    assert bench.engine.problem is None


@pytest.mark.timeout(30)
def test_through_ser2net_a_dropped_connection_leaves_the_lights_on(bench, socket_enabled):
    leds = bench.wire("pico", dimming=Dimming.PER_OUTPUT)
    server = Ser2net(bench.board.folder / PICO[1:])
    device = f"socket://127.0.0.1:{server.address[1]}"
    bench.config = ChainConfig(chips=3, wiring=wiring("pico", device=device))
    assert why_opening_fails(bench).key == "no_connection"
    try:
        server.start()
        assert probe.count(bench.config) == 3
        bench.open(LIGHTS)
        leds.clear()
        server.stop()
        bench.board.run(5, bench.engine)
        assert bench.engine.problem.key == "no_connection"
        server.start()
        bench.board.run(3, bench.engine)
        assert bench.engine.problem is None
        assert shows_the_lights(bench, since_cleared=True)

        leds.port.unplug()
        bench.board.run(5, bench.engine)
        assert bench.engine.problem.key == "pico_missing"
        leds.port.plug(1)
        bench.board.run(3, bench.engine)
        assert shows_the_lights(bench)
    finally:
        kill(bench)
        server.stop()
