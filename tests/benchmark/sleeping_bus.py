"""A worker for an MCP23S17. Its ioctl only sleeps for as long as each transfer would take."""

import ctypes
import os
from pathlib import Path
import runpy
import struct
import sys
import time


def ioctl(_descriptor, _request, argument):
    if len(argument) > 1:
        _, received, length, speed_hz = struct.unpack_from("=QQII", argument)
        if received:
            ctypes.memset(received, 0xA6, length)  # the signature
        elif length > 100:
            time.sleep(8 * length / speed_hz)


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    from stp16.ports import spidev

    spidev.ioctl, spidev.locate = ioctl, lambda *_: Path(os.devnull)
    runpy.run_module("stp16.worker")["main"]()
