"""Pins on GPIO lines, timed by this process."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import gpiod
from gpiod.line import Bias, Direction, Value

from .._planning.pace import Measured
from ..clock import Clock
from ..config import ChainConfig
from ..errors import InputError, PortError, ResetError
from ..waveform import CLK, LE, OE, SAMPLE, SDI, runs
from .base import Port, named_errors
from .devices import locate

_SIGNALS = {"sdi": SDI, "clk": CLK, "le": LE, "oe": OE}
_PINS = SDI | CLK | LE | OE
_TIMED_WRITES = 32


class GpioPort(Port):
    """Drives whichever of the five signals it is given lines for."""

    def __init__(
        self, device: str, lines: Mapping[str, int], state_ns: float, clock: Clock
    ) -> None:
        super().__init__(clock)
        self._device = device
        self._lines = lines
        self._state_s = state_ns / 1e9
        self._values: list[dict[int | str, Value]] = [
            {
                line: Value.ACTIVE if state & _SIGNALS[name] else Value.INACTIVE
                for name, line in lines.items()
                if name in _SIGNALS
            }
            for state in range(_PINS + 1)
        ]
        self._request: gpiod.LineRequest | None = None
        self._state = OE
        self._runs = lru_cache(maxsize=2)(runs)

    def open(self) -> None:
        """Request the lines, with OE already high."""
        path = locate("gpio", self._device)
        self.name = path.name
        settings: dict[Iterable[int | str] | int | str, gpiod.LineSettings | None] = {
            line: gpiod.LineSettings(direction=Direction.OUTPUT, output_value=value)
            for line, value in self._values[OE].items()
        }
        if "sdo" in self._lines:
            # The pull makes a broken wire read steadily.
            sdo = gpiod.LineSettings(direction=Direction.INPUT, bias=Bias.PULL_DOWN)
            settings[self._lines["sdo"]] = sdo
        with named_errors(self.name), gpiod.Chip(str(path)) as chip:
            count = chip.get_info().num_lines
            for line in self._lines.values():
                if not 0 <= line < count:
                    raise InputError("bad_pin", chip=self._device, pin=line, last=count - 1)
                if (info := chip.get_line_info(line)).used:
                    raise PortError("line_busy", pin=line, holder=info.consumer or "kernel")
            self._request = chip.request_lines(settings, consumer="stp16")
        self._state = OE

    def close(self) -> None:
        """Release the lines."""
        request, self._request = self._request, None
        if request:
            request.release()

    def verify(self) -> None:
        """See that a line follows against its pull, as it does only while it is an output."""
        name = "oe"
        if "sdi" in self._lines:
            name = "sdi"
            self._set(self._state | SDI)
        if self._get(name) != bool(self._state & _SIGNALS[name]):
            raise ResetError("port_reset", device=self.name)

    def play(self, states: bytes) -> bytes:
        """Write each change at its time."""
        return self._play(self._runs(states), self._state_s)

    def measure(self, latched: bytes, state: int) -> Measured:  # noqa: ARG002
        """Toggle SDI as fast as can be. While CLK is still, the chips ignore it."""
        self._set(state)
        toggles = [(state | SDI, 1), (state, 1)] * (_TIMED_WRITES // 2)
        return Measured(overhead_ns=round(self._time_ns(self._play, toggles, 0) / _TIMED_WRITES))

    def retime(self, config: ChainConfig) -> None:
        """Keep to the pace of a new measurement."""
        self._state_s = config.pace.state_ns / 1e9

    def _play(self, changes: list[tuple[int, int]], state_s: float) -> bytes:
        clock = self._clock
        samples = bytearray()
        due = clock.now()
        for state, count in changes:
            # A plane is timed from its own start, so that a late one shortens no other.
            if (state ^ self._state) & OE or state & LE:
                due = max(due, clock.now())
            self._set(state & _PINS)
            if state & SAMPLE:
                samples.append(self._get("sdo"))
            due += count * state_s
            clock.wait_until(due)
        return bytes(samples)

    def _set(self, state: int) -> None:
        assert self._request  # noqa: S101
        if state != self._state:
            self._retry(self._request.set_values, self._values[state])
            self._state = state

    def _get(self, name: str) -> bool:
        assert self._request  # noqa: S101
        return self._retry(self._request.get_value, self._lines[name]) is Value.ACTIVE
