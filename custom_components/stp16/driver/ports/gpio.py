"""The port on GPIO lines, whose timing comes from the worker itself."""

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
    """A port on GPIO lines. It drives only the signals for which it is given a line."""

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
            # With the pull-down, a broken wire reads as a constant 0.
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
        """Raise ResetError if a line is no longer an output.

        The test drives a line against its pull resistor and reads it back.
        """
        name = "oe"
        if "sdi" in self._lines:
            name = "sdi"
            self._set(self._state | SDI)
        if self._get(name) != bool(self._state & _SIGNALS[name]):
            raise ResetError("port_reset", device=self.name)

    def play(self, states: bytes) -> bytes:
        """Play a waveform, by writing each change of the pins at the right time."""
        return self._play(self._runs(states), self._state_s)

    def measure(self, latched: bytes, state: int) -> Measured:  # noqa: ARG002
        """Time one write by toggling SDI. The chips ignore SDI while CLK does not change."""
        self._set(state)
        toggles = [(state | SDI, 1), (state, 1)] * (_TIMED_WRITES // 2)
        return Measured(overhead_ns=round(self._time_ns(self._play, toggles, 0) / _TIMED_WRITES))

    def retime(self, config: ChainConfig) -> None:
        """Adapt the timing to the new measurement in `config`."""
        self._state_s = config.pace.state_ns / 1e9

    def _play(self, changes: list[tuple[int, int]], state_s: float) -> bytes:
        clock = self._clock
        samples = bytearray()
        due = clock.now()
        for state, count in changes:
            # Time each plane from its own start, so that a late plane does not shorten the next.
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
