"""Direct SPI: SDI on MOSI, CLK on SCLK and LE on chip select."""

from __future__ import annotations

from functools import lru_cache

from ..clock import Clock
from ..config import ChainConfig
from ..waveform import CLK, LATCH, LE, OE, SAMPLE, SDI, find
from ..wiring import SPI_CS_CHANGE_NS
from .base import Port
from .gpio import GpioPort
from .spidev import Message, Spidev

# Controllers keep slow clocks badly, so a long plane is padded up to this speed and size.
_SLOWEST_HZ = 250_000
_PADDED_BYTES = 64

_DIGITS = bytes(ord(str(state & SDI)) for state in range(256))
_NOT_CLOCKS = bytes(state for state in range(256) if not state & CLK)


class SpiPort(Port):
    """Sends what lies between two latches as one transfer, which takes just as long.

    Chip select latches at the end of every transfer, so each waveform must end in a latch.
    """

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        """Touch nothing yet."""
        super().__init__(clock)
        wiring = config.wiring
        self._spi = Spidev(wiring.device)
        self._speed_hz = wiring.speed_hz
        self._state_ns = config.pace.state_ns
        self._oe = None
        if wiring.pins:
            self._oe = GpioPort(wiring.oe_device, wiring.pins, self._state_ns, clock)
        self._translated = lru_cache(maxsize=2)(self._translate)

    def open(self) -> None:
        """Take the OE line first, if there is one."""
        if self._oe:
            self._oe.open()
        self.name = self._spi.open()

    def close(self) -> None:
        """Let go of the device and the line."""
        self._spi.close()
        if self._oe:
            self._oe.close()

    def prepare(self, frame: bytes) -> None:
        """Turn a frame into its message."""
        self._translated(frame)

    def play(self, states: bytes) -> bytes:
        """Play either a shift under a steady OE, or pulses on OE alone."""
        message, sampled = self._translated(states)
        if self._oe:
            self._oe.play(bytes([states[0] & OE]) if message else states)
            self._oe.verify()
        if not message:
            return b""
        received = self._retry(self._spi.send, message)
        return bytes(received[clock // 8] >> 7 - clock % 8 & 1 for clock in sampled)

    def _translate(self, states: bytes) -> tuple[Message | None, list[int]]:
        """Return the message, unless nothing is latched, and the clocks to sample before."""
        transfers = []
        start = 0
        for end in find(states, LE):
            digits = states[start:end].translate(_DIGITS, _NOT_CLOCKS)
            data = int(digits, 2).to_bytes(len(digits) // 8)
            # A plane lasts until the next transfer ends.
            if start:
                time_ns = (end + 1 - start) * self._state_ns - SPI_CS_CHANGE_NS
                data = data.rjust(min(int(time_ns * _SLOWEST_HZ / 8e9), _PADDED_BYTES), b"\0")
            else:
                time_ns = (end + len(LATCH)) * self._state_ns
            transfers.append((data, min(int(len(data) * 8e9 / time_ns), self._speed_hz)))
            start = end + 1
        sampled = [index // 2 for index in find(states, SAMPLE)]
        return Message(transfers, read=bool(sampled)) if transfers else None, sampled
