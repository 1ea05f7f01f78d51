"""The board's program is updated over Wi-Fi, and no update ever needs a cable."""

from hashlib import sha256
from math import ceil
import re

import pytest

from custom_components.stp16.driver._pico.board import protocol
from custom_components.stp16.driver._pico.wifi import bundle
from custom_components.stp16.driver._pico.wifi.finder import identify
from custom_components.stp16.driver.errors import PortError
from custom_components.stp16.driver.probe import count, darken
from tests.fakes.pico_w import KEY

from .wifi import error_of, on_the_air

LIGHTS = {1: 1, 2: 0.5}
SERVER, PLAYER = "server.py", "player.py"
MISTAKES = {
    "it does not compile": b"def (",
    "it crashes": b"Server = None",
    "it hangs": b"time.sleep_ms(10**9)",
    "it never joins": b"Radio.join = lambda *_: None",
    "it cannot show a picture": b"from .queue import Queue; Queue.add = None",
}
LATE_MISTAKES = {
    "it crashes as it saves": b"Playback.save = None",
    "it crashes after 100 s": b"Station._is_silent = lambda self: self._now > 100_000 and 1 / 0",
    "it cannot save": b"Playback.save = lambda self: False",
    "it cannot store an update": b"updates.append = None",
    "it would not run an update": b"updates.try_next = lambda **_: None",
    "it cannot take a long message": b"protocol.LONGEST_BODY = 2900",
}

bench = pytest.fixture(on_the_air, name="bench")


@pytest.fixture
def release(monkeypatch):
    """Return a function that makes a later release, by adding to some files."""
    sources, released = bundle.sources(), protocol.VERSION

    def release(additions):
        later = {path: source + additions.get(path, b"") for path, source in sources.items()}
        # One that changes the player stands for one with another protocol.
        version = "another" if PLAYER in additions else released
        later["protocol.py"] += f"VERSION = {version!r}".encode() * (version != released)
        monkeypatch.setattr(protocol, "VERSION", version)
        monkeypatch.setattr(bundle, "sources", lambda: later)
        return bundle.bundle().version

    return release


@pytest.fixture
def stopped(bench):
    bench.start(LIGHTS, pins={"sdo": None})
    bench.run(3)
    bench.stop(hold=True)
    return bench


def programs(bench):
    return {path.split("/")[1] for path in bench.flash.folders if path.count("/") == 1}


def open_in_the_end(bench):
    """Retry, as Home Assistant does."""
    for _ in range(60):
        try:
            return bench.open(LIGHTS)
        except PortError:
            bench.clock.sleep(10)
    raise AssertionError("the board did not come back")


@pytest.mark.parametrize("changed", [SERVER, PLAYER])
def test_a_new_release_updates_the_board_unasked_and_for_good(stopped, release, changed):
    bench, loader, old = stopped, stopped.flash.files["main.py"], programs(stopped)
    version, boots = release({changed: b"# later\n"}), bench.pico.boots
    bench.leds.clear()
    bench.open(LIGHTS)
    assert bench.leds.longest_dark_s < (0.5 if changed == SERVER else 5)
    bench.run(200)
    assert (bench.figures["program"], bench.figures["up_to_date"]) == (version, True)
    assert (bench.pico.boots, programs(bench)) == (boots + 1, {*old, version})
    assert (bench.after_a_power_cut(), bench.flash.files["main.py"]) == (LIGHTS, loader)
    bench.run(15)
    assert (bench.figures["program"], bench.pico.boots) == (version, boots + 2)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_after_a_broken_update_the_last_good_program_drives_on(stopped, release, mistake):
    bench, good = stopped, bundle.bundle().version
    release({SERVER: MISTAKES[mistake]})
    open_in_the_end(bench)
    boots = bench.pico.boots
    bench.set({3: 1})
    assert (bench.figures["program"], bench.figures["up_to_date"]) == (good, False)
    bench.stop(hold=True)
    bench.open(LIGHTS)
    assert (bench.shares(), bench.pico.boots) == (LIGHTS, boots)
    bench.stop(hold=True)
    mended = release({SERVER: b"# mended\n"})
    bench.open(LIGHTS)
    assert (bench.figures["program"], programs(bench)) == (mended, {good, mended})


@pytest.mark.parametrize("mistake", LATE_MISTAKES)
def test_an_update_that_fails_after_its_first_picture_is_not_kept(stopped, release, mistake):
    bench, good = stopped, bundle.bundle().version
    release({SERVER: LATE_MISTAKES[mistake]})
    open_in_the_end(bench)
    bench.run(280)
    assert (bench.figures["program"], bench.shares()) == (good, LIGHTS)
    assert bench.figures["update_failure"] == "the new program did not pass its trial"
    bench.stop(hold=True)
    mended = release({SERVER: b"# mended\n"})
    bench.open(LIGHTS)
    assert (bench.figures["program"], bench.figures["update_failure"]) == (mended, None)


@pytest.mark.parametrize("hold", [True, False])
def test_an_update_is_kept_although_its_host_stops_during_the_trial(stopped, release, hold):
    bench, version = stopped, release({SERVER: b"# later\n"})
    bench.open(LIGHTS)
    boots = bench.pico.boots
    bench.stop(hold=hold)
    bench.clock.sleep(130)
    assert (bench.flash.files["stp16_wifi/good"], bench.pico.boots) == (version.encode(), boots)


def test_a_former_program_of_another_protocol_keeps_its_picture_and_is_tried_hourly(
    stopped, release
):
    bench = stopped
    release({PLAYER: b"def ("})
    assert error_of(bench.open, {5: 1}) == "update_failed"
    boots = bench.pico.boots
    assert error_of(bench.open, {5: 1}) == "update_failed"
    assert (bench.shares(), bench.pico.boots) == (LIGHTS, boots)
    bench.clock.sleep(3600)
    identify(bench.config.host, KEY, wait_s=15)
    assert (error_of(bench.open), bench.pico.boots) == ("update_failed", boots + 2)
    darken(bench.config)
    assert not bench.after_a_power_cut()
    bench.engine = None


@pytest.mark.parametrize("trouble", ["full", "damaging"])
def test_an_update_that_cannot_be_stored_is_not_started(stopped, release, trouble):
    bench, boots = stopped, stopped.pico.boots
    release({SERVER: b"# later\n"})
    if trouble == "full":
        bench.flash.capacity = sum(map(len, bench.flash.files.values())) + 9000
    else:
        bench.flash.garble = lambda data: data.replace(b"def", b"dex")
    bench.open({4: 1})
    assert (bench.shares(), bench.figures["up_to_date"], bench.pico.boots) == ({4: 1}, False, boots)


def test_going_back_a_release_during_a_trial_works(stopped, release, monkeypatch):
    bench, good = stopped, bundle.bundle().version
    release({SERVER: MISTAKES["it cannot show a picture"]})
    error_of(bench.open, LIGHTS)
    release({})
    open_in_the_end(bench)
    assert (bench.figures["program"], bench.shares()) == (good, LIGHTS)


def test_a_running_worker_updates_a_board_that_has_fallen_back_without_waiting(bench, release):
    bench.start(LIGHTS)
    bench.stop(hold=True)
    old = dict(bench.flash.files), set(bench.flash.folders)
    version = release({SERVER: b"# later\n"})
    bench.open(LIGHTS)
    bench.pico.unplug()
    bench.flash.files, bench.flash.folders = old
    bench.pico.plug()
    bench.until(lambda: getattr(bench.engine.problem, "key", None) == "wifi_restarting", 20)
    bench.until(lambda: not bench.engine.problem, 10)
    assert bench.figures["program"] == version


def test_an_update_that_outlasts_a_start_goes_on_where_it_was(stopped, release):
    bench, version = stopped, release({SERVER: b"# later\n"})
    bench.flash.garble = lambda data: bench.clock.sleep(4) or data
    for _ in range(2):
        start = bench.clock.now()
        assert error_of(bench.open, LIGHTS) == "wifi_restarting"
        assert (bench.clock.now() - start < 70, bench.leds.lit()) == (True, [1, 2])
    open_in_the_end(bench)
    assert bench.figures["program"] == version


def test_a_power_cut_at_any_step_of_an_update_needs_no_cable(stopped, release):
    bench, flash, pico = stopped, stopped.flash, stopped.pico
    files, folders, before = dict(flash.files), set(flash.folders), len(flash.changes)
    version = release({SERVER: b"# later\n"})
    bench.open(LIGHTS)
    steps = len(flash.changes) - before
    assert steps > 40
    for step in range(steps):
        bench.vanish()
        pico.unplug()
        flash.files, flash.folders = dict(files), set(folders)
        pico.plug()
        bench.clock.sleep(3)
        flash.cut_at = len(flash.changes) + step
        assert error_of(bench.open, LIGHTS) == "wifi_unreachable"
        pico.plug()
        bench.clock.sleep(0.9)
        assert bench.leds.lit() == [1, 2], step
        open_in_the_end(bench)
        assert (bench.figures["program"], pico.crashes) == (version, []), step
    bench.run(115)
    assert flash.files["stp16_wifi/good"] == version.encode()


@pytest.mark.quick
def test_the_loader_is_the_one_that_boards_already_have():
    """No update replaces it. If it must change, keep this one and run these tests on both."""
    assert sha256(bundle.LOADER.read_bytes()).hexdigest()[:16] == "4958e18f71242e4e"


@pytest.mark.parametrize("changed", [SERVER, PLAYER])
def test_tests_of_the_wiring_do_not_use_up_an_updates_tries(bench, release, changed):
    bench.start(LIGHTS)
    bench.stop(hold=False)
    version = release({changed: b"# later\n"})
    for _ in range(3):
        assert count(bench.config) == 1
        bench.pico.brown_out()  # to mend a wire
        bench.clock.sleep(5)
    bench.open(LIGHTS)
    assert bench.figures["program"] == version


def test_the_room_that_a_full_board_asks_for_holds_an_update_beside_its_program():
    kilobytes = int(re.search(r"(\d+) kB", str(PortError("storage_full", device="")))[1])
    blocks = sum(ceil(len(source) / 4096) for source in bundle.bundle().files.values())
    assert 2 * 4096 * blocks < 1000 * kilobytes
