"""The port whose pins lead to simulated chips."""

from typing import Any

from ..clock import Clock
from ..config import ChainConfig
from ..ports.base import TransferPort
from ..waveform import OE
from .chips import Chips
from .logic import Outcome

OUTPUT_FAULTS = ("none", "open", "short")
CHAIN_FAULTS = ("none", "disconnected", "overheat", "power_cycle")


class SimulatorPort(TransferPort):
    """A port to simulated chips. Its transfers are those of an MCP23S17 at 10 MHz, and as slow."""

    def __init__(self, config: ChainConfig, clock: Clock) -> None:
        super().__init__(config, clock)
        self.chips = Chips(config.part, config.chips)
        self._connected = True
        self._pins = OE
        self._frame: list[Outcome] = []
        self._streaming = False

    def open(self) -> None:
        """Set OE high."""
        self.play(bytes([OE]))

    def close(self) -> None:
        """Leave the pins as they are."""

    def play(self, states: bytes) -> bytes:
        """Play a waveform, after which the chain is at rest."""
        self._frame, self._streaming = [], False
        return super().play(states)

    def stream(self, frame: bytes) -> bytes:
        """Play a frame and remember what it did."""
        self._frame, self._streaming = [], True
        return super().stream(frame)

    def _write(self, states: bytes) -> None:
        started = self._clock.now()
        self._pins = states[-1]
        if not self._connected:
            states = bytes([OE]) * len(states)  # as the pull resistors leave the pins
        outcome = self.chips.drive(states, self._pace.state_ns)
        if self._streaming:
            self._frame.append(outcome)
        if (remaining := started + outcome.elapsed_ns / 1e9 - self._clock.now()) > 0:
            self._clock.sleep(remaining)

    def _read_sdo(self) -> int:
        return self._connected and self.chips.state.shift >> self.chips.outputs - 1

    def simulate(self, output: int | None, fault: str) -> None:
        """Break or repair one output, or the chain as a whole."""
        if output is not None:
            self.chips.set_fault(output, fault)
        elif fault == "power_cycle":
            self.chips.power_cycle()
        else:
            self.chips.overheated = fault == "overheat"
            self._connected = fault != "disconnected"
            self.chips.force(self._pins if self._connected else OE)

    def read(self) -> dict[str, Any]:
        """Return the LEDs' light during the latest frame, or their present light if none plays."""
        frame_ns = sum(outcome.elapsed_ns for outcome in self._frame)
        return {
            "light": [round(share, 6) for share in self.chips.light(self._frame)],
            "power_save": self.chips.power_save(self._frame),
            "refresh_hz": round(1e9 / frame_ns, 1) if frame_ns else 0,
            "violations": self.chips.violations.total(),
        }
