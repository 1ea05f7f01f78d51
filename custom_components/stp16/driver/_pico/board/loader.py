# stp16 loader 1
"""Starts the STP16 LED driver. `stp16 prepare --undo` removes it, and puts your main.py back.

This is the board's main.py, and no update changes it. In the folder, the file `good` names the
program to run. One that `new` names is run once instead, and has two minutes to name itself in
`good`. After a crash, a hang, a power cut or that time, the last good program runs again.
"""
# mypy: disable-error-code="attr-defined, import-not-found"
# ruff: noqa: PTH107, PTH123

import os
import sys
import time

import machine

FOLDER = "stp16_wifi"
TRIAL_MS = 120_000


def named_in(file: str) -> str:
    """Return the program that a file names, if any."""
    try:
        with open(FOLDER + "/" + file) as opened:
            return opened.read()
    except OSError:
        return ""


def run() -> None:
    """Run a program, which must call the function that it is given every few seconds."""
    watchdog, started = machine.WDT(timeout=8000), time.ticks_ms()
    new = named_in("new")
    try:
        os.remove(FOLDER + "/new")
    except OSError:
        new = ""
    program = new or named_in("good")

    def alive() -> None:
        nonlocal new
        if new and time.ticks_diff(time.ticks_ms(), started) > TRIAL_MS:
            if named_in("good") != new:
                machine.reset()
            new = ""
        watchdog.feed()

    try:
        __import__(FOLDER + "." + program, None, None, ["run"]).run(alive)
    except Exception as error:  # noqa: BLE001
        sys.print_exception(error)
    if not new:
        time.sleep_ms(5000)  # time for USB to get a word in
    machine.reset()


try:
    run()
except KeyboardInterrupt:
    # Somebody on USB wants the board. This clears the watchdog's enable bit.
    RP2350 = "RP2350" in sys.implementation._machine  # noqa: SLF001
    machine.mem32[(0x400D8000 if RP2350 else 0x40058000) + 0x3000] = 1 << 30
