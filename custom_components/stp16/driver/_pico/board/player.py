"""The player, which drives a chain of LED driver chips from a Raspberry Pi Pico.

This is MicroPython code, and runs on the Pico. The *host* is the computer that sends commands to
the Pico. `messages.py` describes the commands, which arrive through `serial_line.py` or
`server.py`.

The chips have five signals. At each pulse on CLK, the chips *shift* in one bit from SDI, and shift
out one bit on SDO. A pulse on LE *latches* the bits, which means that the outputs start to use
them. Every output whose bit is 1 is lit while OE is low. Dimming needs exactly timed pulses, and
Python is too slow for those. So two parts of the Pico's hardware do the work:

- The *PIO* is a small processor that drives pins with exact timing. A *state machine* is one core
  of the PIO, and a *cycle* is one tick of its clock. `assemble` returns the PIO's program.
- A *DMA channel* copies 32-bit *words* from a source to a target without help from Python. A *DMA
  request* is a signal that tells a channel when to copy the next word. For example, the PIO gives
  a request whenever it has room for another word.

These terms describe the data:

- A *record* is one command for the PIO program, such as "shift these bits" or "light the LEDs and
  wait". `frames/records.py` describes the format.
- A *frame* is a list of records that the player repeats without a pause, to keep the LEDs at their
  brightness. A frame that dims the LEDs lasts about 10 ms.
- A *picture* is the data that the host sends to set the brightness of all outputs. A picture is
  usually much shorter than a frame, because a frame uses the same bits many times.
- A *schedule* is a template that tells the player how to build a frame from a picture.
- A *sample* is a bit that the PIO has read from SDO.

The host sends a schedule once (SCHEDULE), and then a picture for each change of the light (SHOW).
To test the chips, the host can also send records that play only once, between two frames (PLAY).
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

# The numbers of the host's commands.
HELLO, QUIT, SHOW, PLAY, SCHEDULE = range(5)
HEALTH = 25
# The normal clock speed of a Pico's processor.
USUAL_HERTZ = 125_000_000
# Whether this board is a Pico 2. Its processor has some registers at other addresses.
RP2350 = "RP2350" in sys.implementation._machine  # noqa: SLF001

# The numbers of three DMA requests. TX_REQUEST means that the PIO has room for a word. RX_REQUEST
# means that the PIO has a word of samples ready. With UNPACED, a channel copies at full speed.
TX_REQUEST, RX_REQUEST, UNPACED = 0, 4, 63
# A *block* is four words that give a DMA channel a job: the settings, the target address, the
# number of words and the source address. A block is written to the channel's registers 12 to 15.
# Writing the source address to register 15 starts the channel.
BLOCK, READ_AND_TRIGGER = 12, 15
# The size of a block in bytes, and the same size as a power of two.
BLOCK_BYTES, BLOCK_RING = 16, 4

# The addresses of two groups of registers. A *pad* is the electrical circuit behind a pin.
PADS = 0x40038004 if RP2350 else 0x4001C004
WATCHDOG = 0x400D8000 if RP2350 else 0x40058000
# The bits of a pad's register that set the pin's drive strength, and their value for 8 mA.
DRIVE, DRIVE_8_MA = 0x30, 0x20


def assemble(wake_rounds: int) -> "Any":
    """Return the PIO program, which runs one record after another.

    In this program, `.side(...)` drives CLK, `out(pins, ...)` drives SDI, and `set(pins, ...)`
    drives LE and OE. A number in square brackets adds a delay of that many cycles.

    A chip with no lit output goes to sleep, and needs time to wake after a latch. `wake_rounds` is
    this time, as the number of passes through a loop of four cycles.
    """
    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH

    # Records contain fixed addresses, so the program must be loaded at address 0. The PIO's memory
    # holds 32 instructions. The program must have exactly 32, so that it fits nowhere else.
    @rp2.asm_pio(
        sideset_init=low,
        out_init=low,
        set_init=(low, high),  # type: ignore[arg-type]  # the firmware wants a tuple
        out_shiftdir=rp2.PIO.SHIFT_RIGHT,
    )
    def program() -> None:
        # Bit 0 is LE, and bit 1 is OE.
        lit, latch, dark = 0b00, 0b01, 0b10

        # Read the first word of a record. The register y gets the number of bits to shift, minus 1.
        # The register x gets a time in cycles. Then jump to the address that the record gives.
        label("next")
        pull().side(0)
        out(y, 10).side(0)
        out(x, 17).side(0)
        out(pc, 5).side(0)

        # The four "wait" records start at the addresses 4, 6, 8 and 10. Each of them sets LE and OE
        # to a different combination, and then waits until x has counted down.
        for levels in (lit, lit | latch, dark, dark | latch):
            set(pins, levels).side(0)
            jmp("wait").side(0)
        label("wait")
        jmp(x_dec, "wait").side(0)
        jmp("next").side(0)

        # The "read" record starts at address 14. This record shifts bits, and takes a sample before
        # each pulse on CLK. CLK runs at half speed here, so that SDO has time to settle.
        pull().side(0)
        label("read")
        out(pins, 1).side(0)[6]
        in_(pins, 1).side(0)
        jmp(y_dec, "read").side(1)[7]
        push().side(0)
        jmp("next").side(0)

        # The "shift" record starts at address 20, and shifts bits into the chips. If x is not 0,
        # the record then turns the LEDs off, latches the bits, waits for the chips to wake, and
        # lights the LEDs until x has counted down.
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
    """Claim a free DMA channel, and return it.

    The type `DmaChannel` declares the attributes that are missing from MicroPython's type stubs.
    """
    return rp2.DMA()  # type: ignore[return-value]


def control(request: int, then: "DmaChannel", *, reads: bool, writes: bool, ring: int = 0) -> int:
    """Return the settings for a DMA channel, as the value of its control register.

    `request` is the DMA request that the channel waits for before it copies each word.

    The argument `then` is the channel to start when the copy is complete. If `then` is the channel
    itself, no other channel is started.

    `reads` and `writes` say whether the source address and the target address advance after each
    word. If `ring` is not 0, the target address wraps around after 2 ** `ring` bytes.
    """
    # Always pass the last three arguments. Before MicroPython 1.26, their default values are wrong
    # on an RP2350.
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
    """Fill a frame with words from the pool, and return the number of words copied.

    `count` is the number of runs. `Schedule` explains the pool and the runs.
    """
    filled = 0
    for index in range(count):
        first = runs[index] >> 6
        for word in range(first, first + (runs[index] & 63)):
            frame[filled] = pool[word]
            filled += 1
    return filled


class Schedule:
    """A template that builds frames from pictures, together with the memory for two frames.

    The *pool* holds the words of the picture, followed by constant words that are the same in every
    frame. A *run* selects consecutive words of the pool. A frame consists of the words of all runs,
    in order.

    For example, the pool holds the picture P0 P1 and the constant C. The first run takes 3 words
    from index 0, and the second run takes 1 word from index 0. The frame is then P0 P1 C P0.
    """

    def __init__(self, data: bytes) -> None:
        """Unpack the data of a SCHEDULE command. `frames/schedules.py` describes the format."""
        # The data is kept so that the player can recognise the same schedule later.
        self.data = data
        count, size = struct.unpack_from("<HH", data)
        # Each run is stored as 64 * the index of its first word + the number of its words.
        self.runs = array("H", data[4 : 4 + 2 * count])
        constants = data[4 + 2 * count :]
        self.pool = bytearray(bytes(size) + constants)
        # The part of the pool that holds the picture.
        self.picture = memoryview(self.pool)[:size]
        words = sum(run & 63 for run in self.runs)
        # The buffers of two frames. DMA plays one buffer while the next frame is built in the
        # other.
        self.newer, self.older = bytearray(4 * words), bytearray(4 * words)

    def frame(self, picture: bytes | memoryview) -> bytearray:
        """Build the frame for a picture in the older of the two buffers, and return that buffer."""
        self.picture[:] = picture
        expand(self.older, self.pool, self.runs, len(self.runs))
        self.newer, self.older = self.older, self.newer
        return self.newer


class Player:
    """The controller of four DMA channels, which repeat a frame without help from Python.

    The channel `self.data` copies records to the PIO. No other channel does this, because the
    hardware does not allow two channels to use the same DMA request.

    When `self.data` reaches the end of the frame, it normally starts the channel `self.rewind`.
    That channel writes the frame's address to `self.data`, so the frame is played again.

    To play other records, `self.data` is set to start the channel `self.detour` instead. That
    channel writes a whole block to `self.data`, which gives `self.data` a new job.

    The channel `self.samples` copies samples from the PIO to memory.
    """

    def __init__(self, state_machine: rp2.StateMachine, blank: bytes) -> None:
        """Claim the DMA channels, and start the state machine."""
        # The records that turn every output off.
        self.blank = blank
        # The present schedule. It is empty until the host sends a schedule.
        self.schedule = Schedule(bytes(4))
        # The frame that is being repeated, or None. DMA knows only the frame's address. Without
        # this reference, the garbage collector could free the frame while DMA still reads it.
        self.frame: bytearray | None = None
        # The address of the frame. The channel `self.rewind` reads the address from here.
        self.address = array("I", [0])
        # Two blocks for the channel `self.detour`. The first block describes the records that are
        # played once. The second block describes the frame that is repeated afterwards.
        self.blocks = array("I", range(8))

        channels = [claim_channel() for _ in range(4)]
        # Stop the channels. Before MicroPython 1.27, they may still be running after a soft reset.
        for channel in channels:
            channel.ctrl = 0
        for channel in channels:
            channel.active(0)
        self.data, self.rewind, self.detour, self.samples = data, rewind, detour, samples = channels

        # The two possible settings of `self.data`. They differ in which channel is started next.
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
        """Carry out a command from the host, and return its result.

        For PLAY, `number` is the number of words of samples to return.
        """
        if command == SHOW:
            self.show(data)
        elif command == PLAY:
            return bytes(self.play(bytes(data), number))
        elif command == SCHEDULE and bytes(data) != self.schedule.data:
            self.await_frame()
            self.schedule = Schedule(bytes(data))
        return b""

    def show(self, picture: bytes | memoryview) -> None:
        """Show a picture as soon as the present frame has ended, and keep showing it.

        If the previous picture has not started yet, this method first waits until it starts.
        """
        if len(picture) != len(self.schedule.picture) or not picture:
            raise ValueError("unscheduled")
        self.await_frame()
        same_schedule = self.frame is self.schedule.newer
        frame = self.schedule.frame(picture)
        if same_schedule:
            self.address[0], self.frame = uctypes.addressof(frame), frame
        else:
            # The new frame may have a different length. So stop the old frame before changing the
            # address. Otherwise DMA could play the new frame with the length of the old frame.
            self.switch(b"", None)
            self.address[0] = uctypes.addressof(frame)
            self.switch(b"", frame)

    def play(self, records: bytes, words: int) -> bytearray:
        """Play records once, between two frames, and return `words` words of samples."""
        samples = bytearray(4 * words)
        if words:
            self.samples.config(write=samples, count=words, trigger=True)
        self.switch(records, self.frame)
        while self.samples.active():
            pass
        return samples

    def darken(self) -> None:
        """Stop repeating the frame, and turn every output off."""
        self.switch(self.blank, None)

    def await_frame(self) -> None:
        """Wait until DMA is reading the newest frame, so that the older buffer is free."""
        if self.frame:
            start = uctypes.addressof(self.frame)
            while not start <= self.data.read < start + len(self.frame):
                pass

    def switch(self, records: bytes, frame: "bytearray | None") -> None:
        """Wait for the present frame to end, play `records` once, and then repeat `frame`.

        If `frame` is None, the player stops after the records. This method allocates no memory, so
        it cannot fail halfway and leave the chips without a frame.
        """
        self.fill_block(0, records)
        self.fill_block(4, frame)
        start = uctypes.addressof(self.blocks)
        self.detour.read = start if records else start + BLOCK_BYTES
        if self.frame:
            self.data.ctrl = self.diverted
        else:
            self.detour.active(1)
        # Wait until the channel `self.detour` has read the second block.
        while self.detour.read != start + 2 * BLOCK_BYTES:
            pass
        self.frame = frame

    def fill_block(self, first: int, records: "bytes | bytearray | None") -> None:
        """Write the length and the address of `records` into the block at the index `first`.

        If there are no records, the address is 0. A DMA channel does not start with this address.
        """
        self.blocks[first + 2] = len(records) // 4 if records else 0
        self.blocks[first + 3] = uctypes.addressof(records) if records else 0


def start(pins: dict[str, int], hertz: int, wake_rounds: int, blank: bytes) -> Player:
    """Claim the pins, PIO 0 and four DMA channels, and return a player with every output off.

    `pins` gives the GPIO number of each signal, and `hertz` is the PIO's clock speed. `blank` holds
    the records that turn every output off. `assemble` explains `wake_rounds`.
    """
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
    # CLK, LE and OE are each connected to every chip, so their pins need a stronger signal. Raise
    # the drive strength of these pins from the default of 4 mA to 8 mA.
    for name in ("clk", "le", "oe"):
        pad = PADS + 4 * pins[name]
        machine.mem32[pad] = machine.mem32[pad] & ~DRIVE | DRIVE_8_MA
    player = Player(state_machine, blank)
    player.darken()
    return player
