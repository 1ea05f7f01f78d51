"""A chain's five wires: its port and its source of OE, as one."""

import logging

from . import waveform
from ._planning.pace import Measured
from .config import ChainConfig, _can_switch_modes
from .errors import PortError
from .ports.base import Gate, Port
from .waveform import _LEAVE_SPECIAL

_LOGGER = logging.getLogger(__name__)


class Wires:
    """Plays waveforms and drives OE, wherever OE comes from."""

    def __init__(self, port: Port, gate: Gate | None, config: ChainConfig | None = None) -> None:
        """Take a port, a gate unless OE is one of the port's pins, and the chain on them."""
        config = config or ChainConfig()
        self.port = port
        self.part = config.part
        self._leaves_special = config.part.has_gain and _can_switch_modes(config)
        self._gate = gate
        self._duty = 0.0
        # Outlives a failure of the port, because entry and resume must alternate.
        self.detecting = False

    @property
    def errors(self) -> int:
        """The number of failed transfers."""
        return self.port.errors + (self._gate.errors if self._gate else 0)

    def open(self) -> None:
        """Take the hardware, with OE high, and ready to latch."""
        self._duty = 0
        try:
            if self._gate:
                self._gate.open()
            self.port.open()
            if self._leaves_special:
                # After a crash, LE might write the gain. The shift ends a half-made switch.
                self.play_with_oe(waveform.shift(bytes(3)) + _LEAVE_SPECIAL)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Let go of the hardware, and leave the pins as they are."""
        for device in filter(None, (self.port, self._gate)):
            try:
                device.close()
            except (OSError, PortError) as error:
                _LOGGER.debug("Closing %s failed: %s", device.name, error)

    def verify_gate(self) -> None:
        """Raise ResetError if the source of OE has lost its settings."""
        if self._gate:
            self._gate.verify()

    def enable(self, duty: float) -> None:
        """Enable the outputs for a share of the time; all or nothing without hardware PWM."""
        if duty == self._duty:
            return
        if self._gate:
            self._gate.set(duty)
        else:
            self.play(waveform.LIT if duty else waveform.DARK)
        self._duty = duty

    def play(self, states: bytes) -> bytes:
        """Play a waveform on the port and return its samples."""
        self.port.verify()
        return self.port.play(states)

    def play_with_oe(self, states: bytes) -> bytes:
        """Play a waveform that ends dark and whose OE matters, on any source of OE."""
        self.enable(0)
        if not self._gate:
            return self.play(states)
        samples = b""
        for part in waveform.split_at_oe(states):
            self.enable(0 if part[0] & waveform.OE else 1)
            samples += self.play(part)
        return samples

    def measure(self, latched: bytes) -> Measured | None:
        """Time the port, if its timing can vary. Given what is latched, this changes no light.

        Direct SPI cannot send without clocking, so there a hardware PWM must stand still.
        """
        self.port.verify()
        lit = self._duty and not self._gate
        return self.port.measure(latched, 0 if lit else waveform.OE)

    def stream(self, frame: bytes) -> bytes:
        """Play one frame of a refresh and return its samples."""
        self.port.verify()
        return self.port.stream(frame)
