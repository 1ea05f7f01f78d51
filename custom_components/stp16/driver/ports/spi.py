"""The port for direct SPI: SDI is on MOSI, CLK is on SCLK and LE is on chip select."""

from functools import lru_cache

from .._planning.digits import DIGIT_OF_SDI
from .._planning.kinds.host import SPI_CS_CHANGE_NS
from .._planning.pace import Measured
from ..clock import Clock
from ..config import ChainConfig
from ..waveform import CLK, LATCH, LE, OE, SAMPLE, find, shift
from .base import Port
from .gpio import GpioPort
from .spidev import Message, Spidev

# SPI controllers are inaccurate at slow clocks. So the data of a long plane is padded with zeros,
# until the clock reaches this speed or the data reaches this size.
_SLOWEST_HZ = 250_000
_PADDED_BYTES = 64

# The transfers that `measure` times. On a Raspberry Pi, a transfer of over 30 µs costs an
# interrupt, and most planes are that long. So even the brief transfers are longer than 30 µs. A
# plane without an interrupt is then too short, but the brightness levels stay in order.
_BRIEF_NS = 40_000
_LONG_NS = 400_000
_BRIEF_TRANSFERS = 6

_NOT_CLOCKS = bytes(state for state in range(256) if not state & CLK)


def _pack(states: bytes) -> bytes:
    """Return the bits that a waveform shifts in, as bytes."""
    digits = states.translate(DIGIT_OF_SDI, _NOT_CLOCKS)
    return int(digits, 2).to_bytes(len(digits) // 8)


def _pad(data: bytes, time_ns: float) -> bytes:
    return data.rjust(min(int(time_ns * _SLOWEST_HZ / 8e9), _PADDED_BYTES), b"\0")


class SpiPort(Port):
    """A port that sends each plane as one SPI transfer.

    The clock speed of a transfer is chosen so that it lasts as long as the plane must be shown.
    Chip select latches the data at the end of every transfer, so each waveform must end in a latch.
    """

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(clock)
        wiring = config.wiring
        self._spi = Spidev(wiring.device)
        self._speed_hz = wiring.speed_hz
        self._oe = None
        if wiring.pins:
            self._oe = GpioPort(wiring.oe_device, wiring.pins, config.pace.state_ns, clock)
        self._translated = lru_cache(maxsize=2)(self._translate)
        self.retime(config)

    def open(self) -> None:
        """Open the OE line first, if there is one, and then the SPI device."""
        if self._oe:
            self._oe.open()
        self.name = self._spi.open()

    def close(self) -> None:
        """Release the SPI device and the OE line."""
        self._spi.close()
        if self._oe:
            self._oe.close()

    def prepare(self, frame: bytes) -> None:
        """Convert a frame into an SPI message, and cache it."""
        self._translated(frame)

    def play(self, states: bytes) -> bytes:
        """Play a waveform. It must either shift data with a constant OE, or only pulse OE."""
        message, sampled = self._translated(states)
        if self._oe:
            self._oe.play(bytes([states[0] & OE]) if message else states)
            self._oe.verify()
        if not message:
            return b""
        received = self._retry(self._spi.send, message)
        return bytes(received[clock // 8] >> 7 - clock % 8 & 1 for clock in sampled)

    def measure(self, latched: bytes, state: int) -> Measured:  # noqa: ARG002
        """Time one brief transfer, several brief ones and a long one. All latch the same bits."""
        data = _pack(shift(latched))
        brief_ns = max(_BRIEF_NS, len(data) * 8e9 / self._speed_hz)
        long_ns = brief_ns + _LONG_NS

        def time_ns(count: int, each_ns: float) -> float:
            message = Message([self._transfer(_pad(data, each_ns), each_ns)] * count)
            return self._time_ns(self._retry, self._spi.send, message)

        one_ns = time_ns(1, brief_ns)
        # A controller never runs faster than it is asked to.
        stretch = max(1, self._stretch(time_ns(1, long_ns) - one_ns, _LONG_NS))
        further_ns = (time_ns(_BRIEF_TRANSFERS, brief_ns) - one_ns) / (_BRIEF_TRANSFERS - 1)
        overhead_ns = further_ns - stretch * brief_ns - SPI_CS_CHANGE_NS
        return Measured(max(0, round(overhead_ns)), stretch)

    def retime(self, config: ChainConfig) -> None:
        """Adapt the timing to the new measurement in `config`."""
        pace, measured = config.pace, config.measured or Measured()
        self._state_ns = pace.state_ns
        self._overhead_ns = measured.overhead_ns
        self._known_stretch = measured.stretch / pace.slowdown
        self._translated.cache_clear()
        if self._oe:
            self._oe.retime(config)

    def _transfer(self, data: bytes, time_ns: float) -> tuple[bytes, int]:
        """Return the data, with the clock speed at which sending it nominally takes `time_ns`."""
        return data, min(int(len(data) * 8e9 / time_ns), self._speed_hz)

    def _translate(self, states: bytes) -> tuple[Message | None, list[int]]:
        """Return a waveform's SPI message, and the clocks before which SDO is sampled.

        The message is None if the waveform latches nothing.
        """
        transfers = []
        start = 0
        for end in find(states, LE):
            data = _pack(states[start:end])
            # A plane lasts until the next transfer ends.
            if start:
                plane_ns = (end + 1 - start) * self._state_ns
                time_ns = (plane_ns - SPI_CS_CHANGE_NS - self._overhead_ns) / self._known_stretch
                data = _pad(data, time_ns)
            else:
                plane_ns = (end + len(LATCH)) * self._state_ns
                time_ns = (plane_ns - self._overhead_ns) / self._known_stretch
            transfers.append(self._transfer(data, time_ns))
            start = end + 1
        sampled = [index // 2 for index in find(states, SAMPLE)]
        return Message(transfers, read=bool(sampled)) if transfers else None, sampled
