"""Preparing a Pico W over USB, and undoing it."""

from dataclasses import replace
from io import StringIO
from itertools import count
import sys

import pytest

from custom_components.stp16.driver._pico.wifi.finder import identify
from custom_components.stp16.driver._pico.wifi.prepare import inspect, prepare, undo
from custom_components.stp16.driver.cli import main
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.engine import Engine
from tests.fakes import radio
from tests.fakes.air import PASSWORD, SSID
from tests.fakes.board import wiring
from tests.fakes.pico_w import MAC, NAME, PICO_W, attach_blank
from tests.moves import moves

from .wifi import error_of

CONFIG = ChainConfig(wiring=wiring("pico_wifi", sdo=None))
THEIRS = {"main.py": b"print('mine')", "lib/tool.py": b"pass"}
WAITS_FOR_WIFI = b"""import network, time
while not network.WLAN(0).isconnected():
    time.sleep_ms(100)
"""


@pytest.fixture
def leds(board):
    yield attach_blank(board, CONFIG)
    assert not board.held()


@pytest.fixture
def pico(leds):
    return leds.port


@pytest.fixture
def owned(pico):
    for path, content in THEIRS.items():
        pico.flash.put(path, content)
    return pico


def found(board):
    return identify(board.host, board.key, wait_s=30)


def test_a_prepared_board_gives_light_with_no_usb(board, leds, pico, caplog):
    caplog.set_level("DEBUG")
    prepared = prepare(PICO_W, SSID, PASSWORD, country="de")
    pico.carry()
    over_usb = pico.received_bytes
    assert found(prepared) == (NAME, MAC, prepared.host)
    config = replace(CONFIG, host=prepared.host, key=prepared.key)
    engine = Engine(config, board.clock)
    engine.open(moves({3: 1}))
    assert (leds.lit(), pico.received_bytes) == ([3], over_usb)
    assert (pico.radio.hostname, pico.radio.country, pico.radio.saves_power) == (NAME, "DE", False)
    told = f"{caplog.text} {prepared} {config} {engine.statistics()}"
    engine.close(hold=False)
    assert prepared.key not in told
    assert PASSWORD not in told


def test_an_inspection_lists_each_network_once_and_writes_nothing(board, owned):
    board.air.neighbours = [(b"Cafe", -80, False), (b"", -40, True), (b"Home", -70, True)]
    board.air.neighbours += [(b"%032d" % number, -90, True) for number in range(99)]
    seen = inspect(PICO_W)
    assert (seen.name, seen.mac, seen.foreign_main) == (NAME, MAC, True)
    assert seen.networks[:2] == [("Home", -55, True), ("Cafe", -80, False)]
    assert not owned.flash.changes


@pytest.mark.parametrize(
    ("ssid", "password", "wpa3_only"),
    [
        (" a'b\"c\\n\x04\n ", "'); import os; ('\x03\x04 ", False),
        ("🏠" * 8, "ü" * 31, False),
        ("x", "", False),
        ("Home", "0f" * 32, False),
        ("Home", PASSWORD, True),
        ("Home", "short", True),
        ("Home", "p" * 128, True),
    ],
)
def test_any_name_and_password_work(board, pico, ssid, password, wpa3_only):
    air = board.air
    air.ssid, air.password, air.wpa3_only = ssid.encode(), password.encode(), wpa3_only
    assert found(prepare(PICO_W, ssid, password)).name == NAME


def test_a_name_that_is_not_utf_8_can_be_chosen_from_the_scan(board, pico):
    board.air.ssid = "Büro".encode("latin-1")
    (network,) = inspect(PICO_W).networks
    assert found(prepare(PICO_W, network.ssid, PASSWORD)).name == NAME


@pytest.mark.parametrize("join_s", [1, 2.2, 2.7, 5])
def test_a_failure_that_does_not_last_is_not_believed(board, pico, monkeypatch, join_s):
    monkeypatch.setattr(radio, "_JOIN_S", join_s)
    board.air.stumbles = True
    prepared = prepare(PICO_W, SSID, PASSWORD)
    assert identify(prepared.host, prepared.key, wait_s=join_s + 3).name == NAME


def test_a_board_keeps_the_address_and_the_security_of_its_trial_join(board, pico):
    board.air.wpa3_only, board.air.resolves = True, False
    prepared = prepare(PICO_W, SSID, PASSWORD)
    assert identify(prepared.host, prepared.key, wait_s=4).name == NAME


def test_an_inspection_names_a_missing_radio(pico):
    pico.radio.is_present = False
    assert error_of(inspect, PICO_W) == "no_radio"


def test_a_first_join_that_fails_is_not_blamed_on_the_user(pico):
    pico.radio.bad_joins = 1
    assert prepare(PICO_W, SSID, PASSWORD).name == NAME


@pytest.mark.parametrize(
    ("part", "name", "value", "key"),
    [
        ("pico", "has_radio", False, "no_radio"),
        ("radio", "is_present", False, "no_radio"),
        ("pico", "version", (1, 27, 0), "old_micropython"),
        ("pico", "platform", "esp32", "not_a_pico"),
        ("pico", "firmware", "circuitpython", "not_micropython"),
        ("air", "ssid", b"Home 5 GHz", "no_network"),
        ("air", "password", b"another one", "wrong_password"),
        ("air", "password", b"", "wrong_password"),
        ("air", "gives_addresses", False, "no_address"),
        ("flash", "capacity", 20_000, "storage_full"),
        ("flash", "mounted", False, "no_storage"),
        ("flash", "garble", lambda data: data[1:], "board_failed"),
    ],
)
def test_a_failure_is_named_leaves_nothing_and_can_be_repeated(
    board, owned, part, name, value, key
):
    thing = {"pico": owned, "air": board.air, "flash": owned.flash, "radio": owned.radio}[part]
    good = getattr(thing, name)
    setattr(thing, name, value)
    assert error_of(prepare, PICO_W, SSID, PASSWORD, replace_main=True) == key
    assert (owned.flash.files, owned.flash.folders) == (THEIRS, {"lib"})
    setattr(thing, name, good)
    assert found(prepare(PICO_W, SSID, PASSWORD, replace_main=True)).name == NAME


def test_a_join_that_never_ends_is_given_up(pico, monkeypatch):
    monkeypatch.setattr(pico.radio, "status", lambda *_: 1)
    assert error_of(prepare, PICO_W, SSID, PASSWORD) == "join_failed"


@pytest.mark.parametrize(("ids", "key"), [(True, "program_running"), (False, "not_micropython")])
def test_a_program_that_will_not_stop_is_named(board, pico, ids, key):
    pico.main_py, pico.usb_ids = "stubborn", pico.usb_ids if ids else ("0403", "6001")
    pico.brown_out()
    board.clock.sleep(1)
    assert error_of(inspect, PICO_W) == key


@pytest.mark.parametrize(
    ("ssid", "password", "key"),
    [
        ("", PASSWORD, "bad_ssid"),
        ("é" * 17, PASSWORD, "bad_ssid"),
        (SSID, "p" * 129, "bad_password"),
    ],
)
def test_what_wi_fi_does_not_allow_is_refused_at_once(pico, ssid, password, key):
    assert (error_of(prepare, PICO_W, ssid, password), pico.received_bytes) == (key, 0)


def test_a_password_is_not_sent_to_a_board_behind_ser2net(pico):
    assert error_of(prepare, "socket://127.0.0.1:1", SSID, PASSWORD) == "not_on_usb"


def test_a_file_that_arrives_damaged_is_written_again(pico):
    writes = count()
    pico.flash.garble = lambda data: data[next(writes) == 2 :]
    assert found(prepare(PICO_W, SSID, PASSWORD)).name == NAME
    assert not pico.crashes


def test_each_preparation_makes_a_new_key_but_a_failed_one_keeps_the_old(board, pico):
    first = prepare(PICO_W, SSID, PASSWORD)
    assert error_of(prepare, PICO_W, SSID, "mistyped") == "wrong_password"
    assert found(first).name == NAME
    assert b"mistyped".hex().encode() not in b"".join(pico.flash.files.values())
    board.air.ssid = b"Other"
    assert found(prepare(PICO_W, "Other", PASSWORD)).name == NAME
    assert error_of(found, first) == "wrong_key"


def test_a_board_out_of_the_hosts_reach_is_named(board, pico):
    board.air.isolates = True
    assert error_of(found, prepare(PICO_W, SSID, PASSWORD)) == "wifi_unreachable"


def test_a_main_py_is_replaced_only_when_asked_and_comes_back(owned):
    assert error_of(prepare, PICO_W, SSID, PASSWORD) == "foreign_main"
    assert not owned.flash.changes
    prepare(PICO_W, SSID, PASSWORD, replace_main=True)
    prepare(PICO_W, SSID, PASSWORD)
    for _ in range(2):
        undo(PICO_W)
        assert (owned.flash.files, owned.flash.folders) == (THEIRS, {"lib"})


def test_a_boot_py_is_set_aside_only_when_asked_and_comes_back(board, leds, pico):
    pico.flash.put("boot.py", WAITS_FOR_WIFI)
    assert inspect(PICO_W).foreign_main
    assert error_of(prepare, PICO_W, SSID, PASSWORD) == "foreign_main"
    prepared = prepare(PICO_W, SSID, PASSWORD, replace_main=True)
    engine = Engine(replace(CONFIG, host=prepared.host, key=prepared.key), board.clock)
    engine.open(moves({3: 1}))
    engine.close(hold=True)
    board.clock.sleep(3)
    board.air.up = False
    pico.brown_out()
    board.clock.sleep(1)
    assert leds.lit() == [3]
    undo(PICO_W)
    assert pico.flash.files == {"boot.py": WAITS_FOR_WIFI}


def test_no_main_py_is_ever_lost(owned):
    for content in (b"second", b"third", b"fourth"):
        prepare(PICO_W, SSID, PASSWORD, replace_main=True)
        owned.flash.put("main.py", content)
    undo(PICO_W)
    assert owned.flash.files["main.py"] == b"fourth"
    assert set(owned.flash.files.values()) == {*THEIRS.values(), b"second", b"third", b"fourth"}


def test_undoing_leaves_a_blank_board_blank(pico):
    prepare(PICO_W, SSID, PASSWORD)
    undo(PICO_W)
    assert (pico.flash.files, pico.flash.folders) == ({}, set())


@pytest.mark.parametrize("action", ["prepare", "prepare again", "undo"])
def test_a_power_cut_at_any_step_is_mended_by_repeating(board, owned, action):
    def act():
        if action == "undo":
            undo(PICO_W)
            return None
        return prepare(PICO_W, SSID, PASSWORD, replace_main=True)

    flash = owned.flash
    if action != "prepare":
        prepare(PICO_W, SSID, PASSWORD, replace_main=True)
    files, folders, before = dict(flash.files), set(flash.folders), len(flash.changes)
    act()
    steps, names = flash.changes[before:], set(flash.files)
    assert len(steps) > 10
    for step, path in enumerate(steps):
        if action == "prepare again" and "staged/program/" in path and step < 40:
            continue  # these are the same as the first time
        owned.unplug()
        flash.files, flash.folders = dict(files), set(folders)
        flash.cut_at = len(flash.changes) + step
        owned.plug()
        assert error_of(act) == "pico_missing"
        assert THEIRS["main.py"] in flash.files.values()
        owned.plug()
        board.clock.sleep(1)
        prepared = act()
        assert set(flash.files) - {"stp16_wifi/starts"} == names, (step, path)
        assert found(prepared).name == NAME if prepared else flash.files == THEIRS


def test_a_board_moves_between_usb_and_wi_fi(board, leds, pico):
    def light(config, output):
        engine = Engine(config, board.clock)
        engine.open(moves({output: 1}))
        board.skip(12, engine)
        engine.close(hold=True)
        return leds.lit()

    on_usb = ChainConfig(wiring=wiring("pico", device=PICO_W))
    assert light(on_usb, 1) == [1]
    prepared = prepare(PICO_W, SSID, PASSWORD)
    found(prepared)
    assert light(replace(CONFIG, host=prepared.host, key=prepared.key), 2) == [2]
    boots = pico.boots
    assert (light(on_usb, 3), pico.boots) == ([3], boots)


@pytest.fixture
def run(capsys, monkeypatch):
    def run(line, typed="", *, terminal=False):
        monkeypatch.setattr(sys, "stdin", StringIO(typed))
        monkeypatch.setattr(sys.stdin, "isatty", lambda: terminal)
        monkeypatch.setattr(
            "custom_components.stp16.driver._pico.wifi.cli.getpass", lambda _: PASSWORD
        )
        return main(line.split()), "".join(capsys.readouterr())

    monkeypatch.delenv("STP16_KEY", raising=False)
    return run


def test_the_bench_command_prepares_drives_and_undoes(run, leds, owned, monkeypatch):
    status, said = run(f"prepare --ssid {SSID}", f"{PASSWORD}\r\n")
    assert (status, "--replace-main" in said) == (2, True)
    status, said = run(f"prepare --ssid {SSID} --replace-main", f"{PASSWORD}\r\n")
    printed = dict(line.split(": ") for line in said.splitlines())
    assert (status, printed["name"]) == (0, NAME)
    flags = f"--port pico_wifi --host {printed['host']}"
    assert run(f"count {flags} --sdo none --key {printed['key']}")[0] == 2
    monkeypatch.setenv("STP16_KEY", printed["key"].upper())
    leds.clear()
    assert run(f"set {flags} --chips 1 --sdo none 2=255 9=40 --seconds 5")[0] == 0
    assert (leds.ever_lit(), leds.lit()) == ([2, 9], [])
    assert run("prepare --undo")[0] == 0
    assert owned.flash.files == THEIRS


def test_the_bench_commands_find_a_board_by_name_and_do_not_restart_it(run, board):
    config = ChainConfig(chips=2, wiring=wiring("pico_wifi"), key="ab" * 16)
    leds = board.attach(config)
    leds.chips.faulty, boots = {20}, leds.port.boots
    flags = f"--port pico_wifi --device {NAME} --key {config.key}"
    assert run(f"count {flags}") == (0, "chips: 2\n")
    status, said = run(f"check {flags} --chips 2")
    assert (status, "open or shorted: 20\n" in said, leds.port.boots) == (1, True, boots)


def test_at_a_terminal_the_command_asks(run, owned):
    assert run("prepare", "n\n", terminal=True)[0] == 2
    assert owned.flash.files == THEIRS
    status, said = run("prepare", f"y\n{SSID}\n", terminal=True)
    assert (status, "-55 dBm  'Home'" in said, "key: " in said) == (0, True, True)
    assert PASSWORD not in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("prepare", "--ssid"),
        ("count --port pico_wifi", "--host"),
        ("count --port pico_wifi --host 192.0.2.50", "STP16_KEY"),
        ("count --port pico_wifi --host 192.0.2.50 --key 1234", "32 hexadecimal digits"),
        (f"count --port pico_wifi --host no..name --key {'0' * 32}", "Cannot reach"),
    ],
)
def test_the_command_says_what_is_missing(run, pico, line, words):
    status, said = run(line)
    assert (status, words in said) == (2, True)


@pytest.mark.parametrize("running_s", [0.5, 5])
def test_ctrl_c_while_the_radio_starts_or_stops_does_not_spoil_it(board, pico, running_s):
    prepare(PICO_W, SSID, PASSWORD)
    board.clock.sleep(running_s)
    for _ in range(2):
        pico.hear(b"\x03")
    board.clock.sleep(2)
    prepared = prepare(PICO_W, SSID, PASSWORD)
    assert identify(prepared.host, prepared.key, wait_s=10).name == NAME
