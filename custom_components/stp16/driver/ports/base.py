"""The base classes of all ports and gates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
import errno
from functools import lru_cache
from typing import TypeVar

from .. import waveform
from .._planning.pace import Measured
from ..clock import Clock
from ..config import ChainConfig
from ..errors import PortError
from ..wiring import PORT_BUS

_RETRY_FOR_S = 0.25
_RETRY_WAITS_S = (0, 0, 0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064)

# A timing is the median of this many trials, so one delay on the host does not affect it.
_TRIALS = 5
# The duration of the transfer that is used to measure the bus's speed.
_TIMED_NS = 2e6
# Limits for the measured stretch. Only a virtual bus seems to be this much too fast or too slow.
_STRETCHES = (0.1, 100)

_T = TypeVar("_T")


def port_error(error: OSError, device: str) -> PortError:
    """Return the driver's error for an error of the operating system."""
    if error.errno in (errno.EACCES, errno.EPERM):
        return PortError("no_permission", device=device)
    if error.errno == errno.EROFS:
        return PortError("read_only", device=device)
    return PortError("bus_error", device=device, reason=error.strerror or error)


@contextmanager
def named_errors(device: str) -> Iterator[None]:
    """Convert the operating system's errors in the block into the driver's errors."""
    try:
        yield
    except OSError as error:
        raise port_error(error, device) from error


class Hardware:
    """A device that must be opened, can lose its settings, and has transfers that can fail."""

    def __init__(self, clock: Clock) -> None:
        self.errors = 0
        # The name of the device node, such as "spidev0.0". It is set when the device is opened.
        self.name = ""
        self._clock = clock

    def open(self) -> None:
        """Set the hardware up, whatever state it is in, and leave OE high."""

    def close(self) -> None:
        """Release the hardware, and leave its pins as they are. It is always safe to call this."""

    def verify(self) -> None:
        """Raise ResetError if the hardware has lost its settings."""

    def _retry(self, transfer: Callable[..., _T], *arguments: object) -> _T:
        """Make a transfer. If it fails, retry for a short time before raising PortError."""
        waits: Iterator[float] | None = None
        while True:
            try:
                return transfer(*arguments)
            except OSError as error:
                self.errors += 1
                if waits is None:
                    waits, deadline = iter(_RETRY_WAITS_S), self._clock.now() + _RETRY_FOR_S
                if (wait := next(waits, None)) is None or self._clock.now() > deadline:
                    raise port_error(error, self.name) from error
                self._clock.sleep(wait)


class Gate(Hardware):
    """A source of OE that is separate from the port. This base class is OE wired to ground."""

    def set(self, duty: float) -> None:
        """Hold OE low for a fraction of the time. For 0 and 1, wait until OE no longer changes."""


class Port(Hardware, ABC):
    """The hardware that plays waveforms on the chain's pins and reads SDO."""

    # Whether the port repeats its frame by itself whenever no other waveform is playing.
    keeps_playing = False

    @abstractmethod
    def play(self, states: bytes) -> bytes:
        """Play a waveform. Return one byte, 0 or 1, for each sample that it asks for."""

    def stop_playing(self) -> None:
        """Stop the frames of a closed port that `keeps_playing`. Change nothing else."""

    def prepare(self, frame: bytes) -> None:
        """Do in advance the calculations that `stream` needs. Any thread may call this."""

    def stream(self, frame: bytes) -> bytes:
        """Play a frame, which is a waveform whose timing decides the brightness."""
        return self.play(frame)

    def measure(self, latched: bytes, state: int) -> Measured | None:  # noqa: ARG002
        """Measure the port's speed, or return None if its speed cannot vary.

        The transfers must not change the LEDs. `latched` is the data in the chips' latches, and
        `state` is the present state of the pins.
        """
        return None

    def retime(self, config: ChainConfig) -> None:
        """Adapt the timing to the new measurement in `config`."""

    def _time_ns(self, transfer: Callable[..., object], *arguments: object) -> float:
        """Return the median duration of a transfer."""
        times = []
        for _ in range(_TRIALS):
            start = self._clock.now()
            transfer(*arguments)
            times.append(self._clock.now() - start)
        return 1e9 * sorted(times)[_TRIALS // 2]

    @staticmethod
    def _stretch(real_ns: float, nominal_ns: float) -> float:
        least, most = _STRETCHES
        return round(min(max(real_ns / nominal_ns, least), most), 3)


class TransferPort(Port):
    """A port that sends states in transfers, so that the bus clock times them."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(clock)
        self._pace = config.wiring.pace(config.chips)
        self._has_bus = config.wiring.port in PORT_BUS
        self._parts = lru_cache(maxsize=2)(self._cut)

    @abstractmethod
    def _write(self, states: bytes) -> None:
        """Send states that fit into one transfer."""

    @abstractmethod
    def _read_sdo(self) -> int:
        """Return the level of SDO."""

    def play(self, states: bytes) -> bytes:
        """Play a waveform."""
        size = self._pace.states_per_transfer
        return self._send(
            part[start : start + size]
            for part in waveform.split_at_samples(states)
            for start in range(0, len(part), size)
        )

    def prepare(self, frame: bytes) -> None:
        """Split a frame into transfers, and cache them."""
        self._parts(frame)

    def stream(self, frame: bytes) -> bytes:
        """Play a frame. The LEDs are dark between its transfers."""
        return self._send(self._parts(frame))

    def measure(self, latched: bytes, state: int) -> Measured | None:  # noqa: ARG002
        """Measure the bus's speed from a short and a long transfer that repeat one state."""
        if not self._has_bus:
            return None
        pace = self._pace
        count = min(max(8, int(_TIMED_NS / pace.state_ns)), pace.states_per_transfer)
        short_ns, long_ns = (self._time_ns(self._write, bytes([state]) * n) for n in (1, count))
        return Measured(stretch=self._stretch(long_ns - short_ns, (count - 1) * pace.state_ns))

    def _cut(self, frame: bytes) -> list[bytes]:
        transfers = waveform.transfers(frame, self._pace.states_per_transfer)
        return [part for transfer in transfers for part in waveform.split_at_samples(transfer)]

    def _send(self, parts: Iterable[bytes]) -> bytes:
        samples = bytearray()
        for part in parts:
            self._write(part)
            if part[-1] & waveform.SAMPLE:
                samples.append(self._read_sdo())
        return bytes(samples)
