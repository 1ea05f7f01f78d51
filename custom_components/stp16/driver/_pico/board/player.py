"""The player, which repeats a frame on the chain's pins without help from the processor.

A frame consists of the records that `frames/records.py` describes. The commands are described in
`messages.py`, and arrive through `serial_line.py` or `server.py`.
"""
# The assembler supplies the names in a PIO program.
# ruff: noqa: F403, F405

from array import array
import struct
import sys

import machine
import micropython
import rp2
import uctypes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import *

    from .firmware import DmaChannel, ptr16, ptr32

HELLO, QUIT, SHOW, PLAY, SCHEDULE = range(5)
HEALTH = 25
USUAL_HERTZ = 125_000_000
RP2350 = "RP2350" in sys.implementation._machine  # noqa: SLF001

TX_REQUEST, RX_REQUEST, UNPACED = 0, 4, 63
# A *block* is a DMA channel's last four registers: settings, target, count and source. Writing
# the source starts the channel.
BLOCK, READ_AND_TRIGGER = 12, 15
BLOCK_BYTES, BLOCK_RING = 16, 4

PADS = 0x40038004 if RP2350 else 0x4001C004
WATCHDOG = 0x400D8000 if RP2350 else 0x40058000
DRIVE, DRIVE_8_MA = 0x30, 0x20


def assemble(wake_rounds: int) -> "Any":
    """Return the PIO program. Side-set is CLK, `out` is SDI, and `set` is LE and OE."""
    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH

    @rp2.asm_pio(
        sideset_init=low,
        out_init=low,
        set_init=(low, high),  # type: ignore[arg-type]  # the firmware wants a tuple
        out_shiftdir=rp2.PIO.SHIFT_RIGHT,
    )
    def program() -> None:
        lit, latch, dark = 0b00, 0b01, 0b10

        label("next")
        pull().side(0)
        out(y, 10).side(0)
        out(x, 17).side(0)
        out(pc, 5).side(0)

        # The four kinds of wait, at the addresses 4, 6, 8 and 10.
        for levels in (lit, lit | latch, dark, dark | latch):
            set(pins, levels).side(0)
            jmp("wait").side(0)
        label("wait")
        jmp(x_dec, "wait").side(0)
        jmp("next").side(0)

        # Read, at address 14. It runs at half speed, so that SDO has time to settle.
        pull().side(0)
        label("read")
        out(pins, 1).side(0)[6]
        in_(pins, 1).side(0)
        jmp(y_dec, "read").side(1)[7]
        push().side(0)
        jmp("next").side(0)

        # Shift, at address 20. Unless x is 0, also darken, latch, let the chips wake, and pulse OE.
        # Only a program of all 32 instructions is sure to be loaded at address 0.
        label("shift")
        pull(ifempty).side(0)
        out(pins, 1).side(0)[2]
        jmp(y_dec, "shift").side(1)[3]
        jmp(not_x, "next").side(0)
        set(pins, dark).side(0)[7]
        set(pins, dark | latch).side(0)[3]
        set(pins, dark).side(0)
        set(y, wake_rounds - 1).side(0)
        label("wake")
        jmp(y_dec, "wake").side(0)[3]
        set(pins, lit).side(0)
        label("pulse")
        jmp(x_dec, "pulse").side(0)
        set(pins, dark).side(0)

    return program


def claim_channel() -> "DmaChannel":
    """Return a free DMA channel, with the attributes that the stubs lack."""
    return rp2.DMA()  # type: ignore[return-value]


def control(request: int, then: "DmaChannel", *, reads: bool, writes: bool, ring: int = 0) -> int:
    """Return the settings of a channel that starts `then` when done, unless it is `then` itself."""
    # Before MicroPython 1.26, the defaults of the last three arguments are wrong on an RP2350.
    settings: int = then.pack_ctrl(
        treq_sel=request,
        inc_read=reads,
        inc_write=writes,
        chain_to=then.channel,
        ring_size=ring,
        ring_sel=bool(ring),
    )
    return settings


@micropython.viper
def expand(frame: ptr32, pool: ptr32, runs: ptr16, count: int) -> int:
    """Copy runs of words from the pool to the frame. Return the number of words."""
    filled = 0
    for index in range(count):
        first = runs[index] >> 6
        for word in range(first, first + (runs[index] & 63)):
            frame[filled] = pool[word]
            filled += 1
    return filled


class Schedule:
    """A schedule as `frames/schedules.py` describes it, with the memory for two frames."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        count, size = struct.unpack_from("<HH", data)
        self.runs = array("H", data[4 : 4 + 2 * count])
        constants = data[4 + 2 * count :]
        self.pool = bytearray(bytes(size) + constants)
        self.picture = memoryview(self.pool)[:size]
        words = sum(run & 63 for run in self.runs)
        self.newer, self.older = bytearray(4 * words), bytearray(4 * words)

    def frame(self, picture: bytes | memoryview) -> bytearray:
        """Return a picture's frame. It overwrites the older of the two frames."""
        self.picture[:] = picture
        expand(self.older, self.pool, self.runs, len(self.runs))
        self.newer, self.older = self.older, self.newer
        return self.newer


class Player:
    """The DMA channels that repeat a frame, and that play single waveforms between two frames.

    No two channels may have the same request, so only the channel `data` feeds the PIO. When `data`
    is done, either `rewind` starts it on the frame again, or `detour` loads it with the next block.
    """

    def __init__(self, state_machine: rp2.StateMachine, blank: bytes) -> None:
        """Claim the DMA channels, and start the state machine."""
        self.blank = blank
        self.schedule = Schedule(bytes(4))
        # DMA does not keep a buffer from being collected, so the frame is referred to here.
        self.frame: bytearray | None = None
        self.address = array("I", [0])
        # Two blocks for `detour`: records that are played once, and then the frame.
        self.blocks = array("I", range(8))

        channels = [claim_channel() for _ in range(4)]
        # Before MicroPython 1.27, a channel keeps running through a soft reset.
        for channel in channels:
            channel.ctrl = 0
        for channel in channels:
            channel.active(0)
        self.data, self.rewind, self.detour, self.samples = data, rewind, detour, samples = channels

        self.repeating = control(TX_REQUEST, rewind, reads=True, writes=False)
        self.diverted = control(TX_REQUEST, detour, reads=True, writes=False)
        data.write = samples.read = state_machine
        samples.ctrl = control(RX_REQUEST, samples, reads=False, writes=True)
        rewind.ctrl = control(UNPACED, rewind, reads=False, writes=False)
        rewind.read = self.address
        rewind.write = data.registers[READ_AND_TRIGGER:]
        rewind.count = 1
        detour.ctrl = control(UNPACED, detour, reads=True, writes=True, ring=BLOCK_RING)
        detour.write = data.registers[BLOCK:]
        detour.count = BLOCK_BYTES // 4
        blocks = self.blocks
        blocks[0], blocks[4] = self.diverted, self.repeating
        blocks[1] = blocks[5] = data.write
        state_machine.active(1)

    @property
    def showing(self) -> bool:
        """Whether a frame is being repeated."""
        return self.frame is not None

    def handle(self, command: int, number: int, data: bytes | memoryview) -> bytes:
        """Carry out a command, and return its result."""
        if command == SHOW:
            self.show(data)
        elif command == PLAY:
            return bytes(self.play(bytes(data), number))
        elif command == SCHEDULE and bytes(data) != self.schedule.data:
            self.await_frame()
            self.schedule = Schedule(bytes(data))
        return b""

    def show(self, picture: bytes | memoryview) -> None:
        """Repeat a picture from the end of the present frame. Only one picture can be waiting."""
        if len(picture) != len(self.schedule.picture) or not picture:
            raise ValueError("unscheduled")
        self.await_frame()
        same_schedule = self.frame is self.schedule.newer
        frame = self.schedule.frame(picture)
        if same_schedule:
            self.address[0], self.frame = uctypes.addressof(frame), frame
        else:
            # `rewind` must not read the new address while `data` has the old count.
            self.switch(b"", None)
            self.address[0] = uctypes.addressof(frame)
            self.switch(b"", frame)

    def play(self, records: bytes, words: int) -> bytearray:
        """Play records once, and return this many words of samples."""
        samples = bytearray(4 * words)
        if words:
            self.samples.config(write=samples, count=words, trigger=True)
        self.switch(records, self.frame)
        while self.samples.active():
            pass
        return samples

    def darken(self) -> None:
        """End the frames, and turn every output off."""
        self.switch(self.blank, None)

    def await_frame(self) -> None:
        """Return once DMA has moved on to the newest frame."""
        if self.frame:
            start = uctypes.addressof(self.frame)
            while not start <= self.data.read < start + len(self.frame):
                pass

    def switch(self, records: bytes, frame: "bytearray | None") -> None:
        """At the end of the present frame, play records once. Then repeat a frame, or rest.

        This allocates no memory, so it cannot fail halfway and leave the chain without a frame.
        """
        self.fill_block(0, records)
        self.fill_block(4, frame)
        start = uctypes.addressof(self.blocks)
        self.detour.read = start if records else start + BLOCK_BYTES
        if self.frame:
            self.data.ctrl = self.diverted
        else:
            self.detour.active(1)
        while self.detour.read != start + 2 * BLOCK_BYTES:
            pass
        self.frame = frame

    def fill_block(self, first: int, records: "bytes | bytearray | None") -> None:
        """Set the count and the source of a block. A source of 0 starts nothing."""
        self.blocks[first + 2] = len(records) // 4 if records else 0
        self.blocks[first + 3] = uctypes.addressof(records) if records else 0


def start(pins: dict[str, int], hertz: int, wake_rounds: int, blank: bytes) -> Player:
    """Take the pins, PIO 0 and four free DMA channels. Return a player with every output off."""
    if machine.freq() < hertz:  # main.py has slowed the board down
        machine.freq(USUAL_HERTZ)

    pin = machine.Pin
    rp2.PIO(0).remove_program()
    state_machine = rp2.StateMachine(
        0,
        assemble(wake_rounds),
        freq=hertz,
        out_base=pin(pins["sdi"]),
        sideset_base=pin(pins["clk"]),
        set_base=pin(pins["le"]),
        in_base=pin(pins["sdo"], pin.IN, pin.PULL_UP) if "sdo" in pins else None,
    )
    # These feed every chip, and a pad starts at 4 mA.
    for name in ("clk", "le", "oe"):
        pad = PADS + 4 * pins[name]
        machine.mem32[pad] = machine.mem32[pad] & ~DRIVE | DRIVE_8_MA
    player = Player(state_machine, blank)
    player.darken()
    return player
