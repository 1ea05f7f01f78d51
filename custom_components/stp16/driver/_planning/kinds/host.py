"""The facts about the ports that use the host's own pins."""
# ruff: noqa: ARG002

from types import MappingProxyType

from ...planes import shortest_plane
from ..pace import Measured, Pace
from ..wiring_fields import WiringFields
from .base import HOST_NS, OE_FIELDS, PINS, Kind, Speeds

SPI_CS_CHANGE_NS = 10_000
SPI_SHORTEST_PLANE_NS = 25_000
GPIO_WRITE_NS = 5_000


class Gpio(Kind):
    """The facts about a chain on GPIO lines, which the worker sets one state at a time."""

    bus = "gpio"
    speeds = Speeds(1_000, 100_000, 250_000)
    speed_is_clk = True
    fields = ("device", *PINS, *OE_FIELDS, "speed_hz")
    proposal = MappingProxyType({"sdi": 17, "clk": 27, "le": 22, "oe": 23, "sdo": 24})
    pin_prefix = "GPIO"
    clocked = False

    # Make a state this much longer than a write. If writes took longer than their states, the short
    # planes would become longer than the long planes.
    _HEADROOM = 1.2

    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        return Pace(
            state_ns=max(0.5e9 / wiring.speed_hz, self._HEADROOM * measured.overhead_ns),
            frame_ns=8e6,
            # Between two frames, the worker writes one line and reads it back.
            gap_ns=2 * measured.overhead_ns,
            # Use few slices, because each needs a shift, and the processor does the shifting.
            slices=6,
        )

    def outdates(self, wiring: WiringFields, outputs: int, old: Measured, fresh: Measured) -> bool:
        state_ns = self.pace(wiring, outputs, old).state_ns
        possible_ns = self.pace(wiring, outputs, fresh).state_ns
        return fresh.overhead_ns > state_ns or possible_ns < state_ns / 2

    def claims(self, wiring: WiringFields) -> set[str]:
        return {f"{wiring.device} #{line}" for line in self.pins(wiring).values()}


class DirectSpi(Kind):
    """The facts about a chain that is wired directly to an SPI bus."""

    bus = "spi"
    speeds = Speeds(100_000, 5_000_000, 30_000_000)
    speed_is_clk = True
    fields = ("device", "oe", "sdo", *OE_FIELDS, "speed_hz")
    proposal = MappingProxyType({"oe": 25, "sdo": 9, "oe_source": "pwm"})
    numbered_pins = False
    pin_prefix = "GPIO"

    # A bus can be this much slower than its setting all the time, because it takes nine clocks for
    # a byte and has a coarse clock divider. Anything slower is caused by an idle core clock, which
    # may speed up at any time. So plan for the faster bus: such planes keep their order of length
    # on a slow bus, but planes for a slow bus do not keep it on a fast bus.
    _LASTING_STRETCH = 1.2

    def pace(self, wiring: WiringFields, outputs: int, measured: Measured) -> Pace:
        stretch = min(measured.stretch, self._LASTING_STRETCH)
        shift_ns = outputs * stretch * 1e9 / wiring.speed_hz
        plane_ns = max(SPI_SHORTEST_PLANE_NS, SPI_CS_CHANGE_NS + measured.overhead_ns + shift_ns)
        return Pace(
            state_ns=plane_ns / shortest_plane(outputs),
            frame_ns=256.5 * plane_ns,
            gap_ns=HOST_NS,
            single_clocks=False,
            shortest_pulse_ns=GPIO_WRITE_NS,
            slices=8,
            slowdown=measured.stretch / stretch,
        )

    def outdates(self, wiring: WiringFields, outputs: int, old: Measured, fresh: Measured) -> bool:
        # Up to eight short planes have this error. Its sum must stay below one brightness level.
        error_ns = abs(fresh.overhead_ns - old.overhead_ns)
        level_ns = self.pace(wiring, outputs, old).state_ns * shortest_plane(outputs)
        return error_ns > level_ns / 8 or super().outdates(wiring, outputs, old, fresh)

    def claims(self, wiring: WiringFields) -> set[str]:
        # Claim every chip select of the bus. LE is high while the chain is not selected, so data
        # for another device would reach the LEDs.
        controller = wiring.device.rpartition(":")[0]
        return {f"{controller}:{select}" for select in range(8)}
