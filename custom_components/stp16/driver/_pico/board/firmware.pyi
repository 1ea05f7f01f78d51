# What MicroPython's stubs lack or do not export. Only the type checker reads this file.
# ruff: noqa: PYI042
from typing import Any, TypeAlias

from _mpy_shed.time_mp import _TicksMs
import rp2

# A reading of `ticks_ms`. The stubs allow only `ticks_diff` on it, because it wraps round.
Ticks: TypeAlias = _TicksMs

# Viper turns any buffer that a caller passes into a pointer, which the stubs do not allow for.
ptr8: TypeAlias = Any
ptr16: TypeAlias = Any
ptr32: TypeAlias = Any

# The attributes of `rp2.DMA`, as in MicroPython's ports/rp2/rp2_dma.c.
class DmaChannel(rp2.DMA):
    ctrl: int
    count: int
    @property
    def channel(self) -> int: ...
    @property
    def registers(self) -> memoryview: ...
    @property
    def read(self) -> int: ...
    @read.setter
    def read(self, source: object) -> None: ...
    @property
    def write(self) -> int: ...
    @write.setter
    def write(self, target: object) -> None: ...
