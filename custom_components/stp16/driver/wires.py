"""A chain's five wires, which combine its port and its source of OE."""

import logging

from . import waveform
from ._planning.pace import Measured
from .config import ChainConfig, _can_switch_modes
from .errors import PortError
from .ports.base import Gate, Port
from .waveform import _LEAVE_SPECIAL

_LOGGER = logging.getLogger(__name__)


class Wires:
    """The five signals of one chain. This class hides whether OE is a port's pin or a PWM."""

    def __init__(self, port: Port, gate: Gate | None, config: ChainConfig | None = None) -> None:
        """Combine a port and a gate. The gate is None if OE is one of the port's pins."""
        config = config or ChainConfig()
        self.port = port
        self.part = config.part
        # Whether the chips have TI's special mode, and the wiring is able to switch modes.
        self._has_special_mode = config.part.has_gain and _can_switch_modes(config)
        self._gate = gate
        self._duty = 0.0
        # Whether the chips are in detection mode. This is kept when the port fails, because
        # entering and leaving that mode must alternate.
        self.detecting = False

    @property
    def errors(self) -> int:
        """The number of failed transfers."""
        return self.port.errors + (self._gate.errors if self._gate else 0)

    def open(self) -> None:
        """Open the hardware. Afterwards OE is high, and the chips are ready to latch."""
        self._duty = 0
        try:
            if self._gate:
                self._gate.open()
            self.port.open()
            if self._has_special_mode:
                # After a crash the chips may be in special mode, where LE would write the gain.
                # The three clocks complete a mode switch that was interrupted.
                self.play_with_oe(waveform.shift(bytes(3)) + _LEAVE_SPECIAL)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Release the hardware, and leave the pins as they are."""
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
        """Set the duty cycle of the outputs. Without a hardware PWM, they are just on or off."""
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
        """Play a waveform, including its changes of OE, on any source of OE. It must end dark."""
        self.enable(0)
        if not self._gate:
            return self.play(states)
        samples = b""
        for part in waveform.split_at_oe(states):
            self.enable(0 if part[0] & waveform.OE else 1)
            samples += self.play(part)
        return samples

    def measure(self, latched: bytes) -> Measured | None:
        """Measure the port's timing, if it can vary. No light changes if `latched` is correct.

        Direct SPI cannot send without clocking, so the caller must first pause a hardware PWM.
        """
        self.port.verify()
        lit = self._duty and not self._gate
        return self.port.measure(latched, 0 if lit else waveform.OE)

    def stream(self, frame: bytes) -> bytes:
        """Play one frame of a refresh and return its samples."""
        self.port.verify()
        return self.port.stream(frame)
