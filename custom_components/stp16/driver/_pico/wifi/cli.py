"""The bench command's part for a Pico W: `stp16 prepare`, and finding a prepared board."""
# ruff: noqa: T201

import argparse
from collections.abc import Mapping
from dataclasses import replace
from getpass import getpass
import os
import sys
from typing import Any

from ...config import ChainConfig
from .finder import identify
from .prepare import inspect, prepare, undo

# A board may be joining, or restarting its radio.
_FIND_S = 15


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `prepare`. The password has none, as other users can see a command line."""
    parser.description = "The Wi-Fi password is asked for, or read from standard input."
    add = parser.add_argument
    add("--device", help="the board's serial port, if there are several")
    add("--ssid", help="the network's name; asked for, after a scan, if left out")
    add("--country", default="", metavar="CODE", help="such as DE, for channels 12 and 13")
    add("--replace-main", action="store_true", help="set boot.py and main.py aside unasked")
    add("--undo", action="store_true", help="remove all that was written, and put yours back")


def run(device: str, arguments: argparse.Namespace) -> None:
    """Prepare a board and print its key, or undo that."""
    if arguments.undo:
        undo(device)
        print("The board is as it was before it was prepared.")
        return
    ssid, replace_main = arguments.ssid, arguments.replace_main
    if sys.stdin.isatty():
        found = inspect(device, country=arguments.country)
        if found.foreign_main and not replace_main:
            answer = _ask("Set the board's boot.py and main.py aside? Copies stay on it. [y/N] ")
            replace_main = answer.lower() in ("y", "yes")
        if found.foreign_main and not replace_main:
            raise argparse.ArgumentError(None, "The board is left as it was.")
        if ssid is None:
            for network in found.networks:
                print(f"{network.rssi:5} dBm  {network.ssid!r}")
            ssid = _ask("Network: ")
        password = getpass("Wi-Fi password (none for an open network): ")
    elif ssid is None:
        raise argparse.ArgumentError(None, "Without a terminal, give the network with --ssid.")
    else:
        password = sys.stdin.readline().removesuffix("\n").removesuffix("\r")
    board = prepare(device, ssid, password, country=arguments.country, replace_main=replace_main)
    print(f"name: {board.name}\nhost: {board.host}\nkey: {board.key}")


def located(config: ChainConfig, given: Mapping[str, Any]) -> ChainConfig:
    """Return the chain with the name, address and key of the board that the flags lead to."""
    host, key = given.get("host", ""), given.get("key") or os.environ.get("STP16_KEY")
    if not (host or config.wiring.device):
        raise argparse.ArgumentError(None, "Give the board's address with --host.")
    if not key:
        raise argparse.ArgumentError(None, "Give the board's key in STP16_KEY, or with --key.")
    board = identify(host, key, name=config.wiring.device, wait_s=_FIND_S)
    wiring = replace(config.wiring, device=board.name)
    return replace(config, wiring=wiring, host=board.host, key=key, power_on=())


def _ask(question: str) -> str:
    print(question, end="", flush=True)
    return sys.stdin.readline().removesuffix("\n")
