"""The player. This is MicroPython: the host uploads it to the Pico's RAM, and never imports it.

It runs the records that `_records.py` describes, on the commands of `_messages.py`. `main` takes
those from the serial line. A program with another source for them calls `start` itself.
"""
# The assembler supplies the names in a PIO program.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, untyped-decorator"

from array import array
from binascii import a2b_base64, b2a_base64, crc32
import struct
import sys

import machine
import micropython
import rp2
import uctypes

HELLO, QUIT, SHOW, PLAY = range(4)
HEADER = 8
LONGEST_LINE = 4096
USUAL_HERTZ = 125_000_000
RP2350 = "RP2350" in sys.implementation._machine  # noqa: SLF001

TX_REQUEST, RX_REQUEST, UNPACED = 0, 4, 63
READ_AND_TRIGGER = 15


def assemble(wake_rounds: int) -> object:
    """Return the PIO program. Side-set is CLK, `out` is SDI, and `set` is LE and OE."""
    low, high = rp2.PIO.OUT_LOW, rp2.PIO.OUT_HIGH

    @rp2.asm_pio(
        sideset_init=low, out_init=low, set_init=(low, high), out_shiftdir=rp2.PIO.SHIFT_RIGHT
    )
    def program() -> None:
        lit, latch, dark = 0b00, 0b01, 0b10

        label("next")
        pull().side(0)
        out(y, 10).side(0)
        out(x, 17).side(0)
        out(pc, 5).side(0)

        # Wait, at 4, 6, 8 and 10.
        for levels in (lit, lit | latch, dark, dark | latch):
            set(pins, levels).side(0)
            jmp("wait").side(0)
        label("wait")
        jmp(x_dec, "wait").side(0)
        jmp("next").side(0)

        # Read, at 14. Half the speed leaves SDO time to come back.
        pull().side(0)
        label("read")
        out(pins, 1).side(0)[6]
        in_(pins, 1).side(0)
        jmp(y_dec, "read").side(1)[7]
        push().side(0)
        jmp("next").side(0)

        # Shift, at 20. Unless x is 0, go on to latch, let the chips wake, and pulse OE.
        label("shift")
        pull(ifempty).side(0)
        out(pins, 1).side(0)[2]
        jmp(y_dec, "shift").side(1)[3]
        jmp(not_x, "next").side(0)
        set(pins, dark | latch).side(0)[3]
        set(pins, dark).side(0)
        set(y, wake_rounds - 1).side(0)
        label("wake")
        jmp(y_dec, "wake").side(0)[3]
        set(pins, lit).side(0)
        label("pulse")
        jmp(x_dec, "pulse").side(0)
        set(pins, dark).side(0)

        # Only a program of all 32 instructions is sure to be loaded at address 0.
        jmp("next").side(0)

    return program


def control(channel: rp2.DMA, request: int, then: rp2.DMA, *, reads: bool, writes: bool) -> object:
    """Return a channel's settings. It starts `then` when done, unless that is itself."""
    # Before 1.26, the defaults of the last three are wrong on an RP2350.
    return channel.pack_ctrl(
        treq_sel=request,
        inc_read=reads,
        inc_write=writes,
        chain_to=then.channel,
        ring_size=0,
        ring_sel=False,
    )


class Player:
    """Repeats a frame with no help from the processor, and plays waveforms between two frames."""

    def __init__(self, state_machine: rp2.StateMachine, blank: bytes) -> None:
        """Claim the DMA channels, and start the state machine."""
        self.blank = blank
        # DMA keeps no buffer alive.
        self.frame: memoryview | None = None
        self.address = array("I", [0])

        channels = [rp2.DMA() for _ in range(4)]
        # Before 1.27, a channel runs on through a soft reset.
        for channel in channels:
            channel.ctrl = 0
        for channel in channels:
            channel.active(0)
        self.data, self.rewind, self.once, self.samples = data, rewind, once, samples = channels

        self.repeating = control(data, TX_REQUEST, rewind, reads=True, writes=False)
        self.ending = control(data, TX_REQUEST, data, reads=True, writes=False)
        self.resuming = control(once, TX_REQUEST, rewind, reads=True, writes=False)
        self.resting = control(once, TX_REQUEST, once, reads=True, writes=False)
        data.write = once.write = samples.read = state_machine
        samples.ctrl = control(samples, RX_REQUEST, samples, reads=False, writes=True)
        rewind.ctrl = control(rewind, UNPACED, rewind, reads=False, writes=False)
        rewind.read = self.address
        rewind.write = data.registers[READ_AND_TRIGGER:]
        rewind.count = 1
        state_machine.active(1)

    @property
    def showing(self) -> bool:
        """Whether a frame is being repeated."""
        return self.frame is not None

    def handle(self, command: int, number: int, data: bytes | memoryview) -> bytes:
        """Carry out a command, and return its result. `data` must not change afterwards."""
        if command == SHOW:
            self.show(memoryview(data))
        elif command == PLAY:
            return bytes(self.play(data, number))
        return b""

    def finish_frame(self) -> None:
        """Return once DMA has handed over the frame's end. Its longest wait is still to come."""
        self.data.ctrl = self.ending
        while self.rewind.active() or self.data.active():
            pass
        self.data.ctrl = self.repeating

    def show(self, frame: memoryview) -> None:
        """Repeat this frame, from the end of the present one."""
        start = uctypes.addressof(frame)
        if self.frame and len(self.frame) == len(frame):
            self.address[0] = start
            while not start <= self.data.read <= start + len(frame):
                pass
        else:
            self.finish_frame()
            self.address[0] = start
            self.data.count = len(frame) // 4
            self.rewind.active(1)
        self.frame = frame

    def play(self, records: bytes | memoryview, words: int) -> bytearray:
        """Play records once, and return so many words of samples."""
        samples = bytearray(4 * words)
        if words:
            self.samples.config(write=samples, count=words, trigger=True)
        ctrl = self.resuming if self.frame else self.resting
        self.once.config(read=records, count=len(records) // 4, ctrl=ctrl)
        self.finish_frame()
        self.once.active(1)
        while self.once.active() or self.samples.active():
            pass
        return samples

    def darken(self, _timer: object = None) -> None:
        """End the frames, and turn every output off."""
        frame, self.frame = self.frame, None
        self.play(self.blank, 0)
        del frame  # DMA was still reading it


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
    player = Player(state_machine, blank)
    player.darken()
    return player


def receive() -> bytes:
    """Wait for a whole message. Ask again for a damaged one, and ignore all else."""
    while True:
        line = sys.stdin.buffer.readline(LONGEST_LINE)
        if line[:1] != b"#":
            continue
        try:
            message = a2b_base64(line[1:])
        except ValueError:
            message = b""
        if len(message) >= HEADER and message[:4] == checksum(memoryview(message)[4:]):
            return message
        sys.stdout.buffer.write(b"\n!\n")


def checksum(data: bytes | memoryview) -> bytes:
    """Return the four bytes that lead a message."""
    return struct.pack("<I", crc32(data))


def serve(player: Player, version: bytes, timer: machine.Timer) -> None:
    """Answer each message, until one says to quit."""
    command = patience_s = 0
    while command != QUIT:
        message = receive()
        timer.deinit()
        command, number = struct.unpack_from("<BH", message, 5)
        result = player.handle(command, number, memoryview(message)[HEADER:])
        if command == HELLO:
            result = version
        elif command == SHOW:
            patience_s = number
        elif command == QUIT:
            player.darken()
        if patience_s:
            timer.init(mode=timer.ONE_SHOT, period=1000 * patience_s, callback=player.darken)
        reply = message[:4] + (b"\1" if player.showing else b"\0") + result
        sys.stdout.buffer.write(b"\n!" + b2a_base64(checksum(reply) + reply))


def main(version: bytes, settings: tuple) -> None:  # type: ignore[type-arg]
    """Take the board and serve the host. However that ends, it ends dark."""
    micropython.kbd_intr(-1)
    # A watchdog that main.py started outlives it. This clears its enable bit.
    watchdog = 0x400D8000 if RP2350 else 0x40058000
    machine.mem32[watchdog + 0x3000] = 1 << 30

    player, timer = start(*settings), machine.Timer()
    try:
        serve(player, version, timer)
    finally:
        timer.deinit()
        player.darken()
