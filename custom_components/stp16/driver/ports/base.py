"""What all ports and gates have in common."""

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

# Each figure is the median of so many trials, which a hiccup of the host does not move.
_TRIALS = 5
# The length of a transfer that is timed for the bus's speed.
_TIMED_NS = 2e6
# No bus is this much faster or slower than it was set to be; only a virtual one seems so.
_STRETCHES = (0.1, 100)

_T = TypeVar("_T")


def port_error(error: OSError, device: str) -> PortError:
    """Name the cause of an operating system's error."""
    if error.errno in (errno.EACCES, errno.EPERM):
        return PortError("no_permission", device=device)
    if error.errno == errno.EROFS:
        return PortError("read_only", device=device)
    return PortError("bus_error", device=device, reason=error.strerror or error)


@contextmanager
def named_errors(device: str) -> Iterator[None]:
    """Turn the operating system's errors into the driver's."""
    try:
        yield
    except OSError as error:
        raise port_error(error, device) from error


class Hardware:
    """Anything that is opened, can lose its settings, and has transfers that can fail."""

    def __init__(self, clock: Clock) -> None:
        self.errors = 0
        # The device's node, once it is open.
        self.name = ""
        self._clock = clock

    def open(self) -> None:
        """Set the hardware up from any state, with OE high."""

    def close(self) -> None:
        """Let go of the hardware and leave its pins as they are. May be called at any time."""

    def verify(self) -> None:
        """Raise ResetError if the hardware has lost its settings."""

    def _retry(self, transfer: Callable[..., _T], *arguments: object) -> _T:
        """Make a transfer, and repeat it through a passing error."""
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
    """A source of OE apart from the port. This one is a wire to ground."""

    def set(self, duty: float) -> None:
        """Hold OE low for a share of the time. At 0 and 1, return once OE is still."""


class Port(Hardware, ABC):
    """Plays waveforms and samples SDO."""

    # Whether the port goes back to its frames by itself between any two waveforms.
    keeps_playing = False

    @abstractmethod
    def play(self, states: bytes) -> bytes:
        """Play a waveform. Return one byte, 0 or 1, for each sample that it asks for."""

    def stop_playing(self) -> None:
        """End the frames of a closed port that `keeps_playing`, and touch nothing else."""

    def prepare(self, frame: bytes) -> None:
        """Do ahead what `stream` would do without the hardware. Any thread may call this."""

    def stream(self, frame: bytes) -> bytes:
        """Play a waveform whose timing makes the light."""
        return self.play(frame)

    def measure(self, latched: bytes, state: int) -> Measured | None:  # noqa: ARG002
        """Time transfers that keep the latches and the pins' state, if the timing can vary."""
        return None

    def retime(self, config: ChainConfig) -> None:
        """Keep to the pace of a new measurement."""

    def _time_ns(self, transfer: Callable[..., object], *arguments: object) -> float:
        """Return how long a transfer usually takes."""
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
    """A port whose bus clock paces the states, a transfer at a time."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(clock)
        self._pace = config.wiring.pace(config.chips)
        self._has_bus = config.wiring.port in PORT_BUS
        self._parts = lru_cache(maxsize=2)(self._cut)

    @abstractmethod
    def _write(self, states: bytes) -> None:
        """Send states that fit one transfer."""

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
        """Cut a frame into transfers."""
        self._parts(frame)

    def stream(self, frame: bytes) -> bytes:
        """Play a frame, dark between its transfers."""
        return self._send(self._parts(frame))

    def measure(self, latched: bytes, state: int) -> Measured | None:  # noqa: ARG002
        """Time a long and a short run of one state."""
        if not self._has_bus:
            return None
        pace = self._pace
        count = min(max(8, int(_TIMED_NS / pace.state_ns)), pace.states_per_transfer)
        short_ns, long_ns = (self._time_ns(self._write, bytes([state]) * n) for n in (1, count))
        return Measured(stretch=self._stretch(long_ns - short_ns, (count - 1) * pace.state_ns))

    def _cut(self, frame: bytes) -> list[bytes]:
        transfers = waveform.transfers(frame, self._pace.states_per_transfer)
        return [part for one in transfers for part in waveform.split_at_samples(one)]

    def _send(self, parts: Iterable[bytes]) -> bytes:
        samples = bytearray()
        for part in parts:
            self._write(part)
            if part[-1] & waveform.SAMPLE:
                samples.append(self._read_sdo())
        return bytes(samples)
