"""The expanders and the PCA9685, register by register."""

import errno

from custom_components.stp16.driver.waveform import OE

from .leds import SIGNALS


class Expander:
    # The signals that are high while the expander does not drive them.
    UNDRIVEN = OE

    def __init__(self, leds, pins):
        self.leds = leds
        self.side = pins["sdi"] // 8
        self.bits = {name: 1 << pin % 8 for name, pin in pins.items()}
        self._tables = {}
        self.brown_out()

    def brown_out(self):
        self.reset()
        self.leds.force(self.states(bytes([self.latch()]))[0])

    def states(self, levels):
        """Return the chain's pins."""
        if (inputs := self.inputs()) not in self._tables:
            driven = {name: self.bits.get(name, 0) & ~inputs for name in SIGNALS}
            undriven = sum(SIGNALS[name] for name, bit in driven.items() if not bit)
            self._tables[inputs] = bytes(
                sum(SIGNALS[name] for name, bit in driven.items() if level & bit)
                | undriven & self.UNDRIVEN
                for level in range(256)
            )
        return levels.translate(self._tables[inputs])

    def follow(self, byte_ns):
        self.leds.drive(self.states(bytes([self.latch()])), byte_ns)

    def sense(self):
        sdo = self.bits.get("sdo", 0)
        return self.latch() & ~sdo | sdo * self.leds.sdo


class Mcp(Expander):
    IODIR, IPOL, IOCON, INTCAP, GPIO, OLAT = 0, 1, 5, 8, 9, 10

    def __init__(self, leds, pins, sides):
        self.sides = sides
        super().__init__(leds, pins)

    def reset(self):
        self.registers = [[0xFF] + [0] * 15 for _ in range(2)]
        self.iocon = self.pointer = 0
        self.interrupt = False

    def inputs(self):
        return self.registers[self.side][self.IODIR]

    def latch(self):
        return self.registers[self.side][self.OLAT]

    @property
    def _interleaved(self):
        return self.sides == 2 and not self.iocon & 0x80

    def _locate(self):
        pointer = self.pointer
        return (
            (pointer & 1, pointer >> 1 & 15)
            if self._interleaved
            else (pointer >> 4 & 1, pointer & 15)
        )

    def write(self, data, byte_ns):
        self.pointer, data = data[0], data[1:]
        self.leds.clock.sleep(byte_ns / 1e9)
        if (
            data
            and self.iocon & 0x20
            and not self._interleaved
            and self._locate() == (self.side, self.OLAT)
        ):
            self.leds.drive(self.states(data), byte_ns)
            self.registers[self.side][self.OLAT] = data[-1]
            return
        for byte in data:
            side, register = self._locate()
            if register == self.IOCON:
                self.iocon = byte
            elif register <= self.OLAT:
                self.registers[side][self.OLAT if register == self.GPIO else register] = byte
            self.follow(byte_ns)
            self._advance()

    def _advance(self):
        if self.iocon & 0x20:
            self.pointer ^= self._interleaved
        else:
            self.pointer = (self.pointer + 1) % (11 * self.sides)

    def read(self):
        side, register = self._locate()
        self._advance()
        if register == self.IOCON:
            return self.iocon
        if register in (self.INTCAP, self.GPIO):
            self.interrupt = False
        if (side, register) == (self.side, self.GPIO):
            return self.sense() ^ self.registers[side][self.IPOL]
        return self.registers[side][register]


class Pcf8574(Expander):
    """TI's, which takes only the first byte of a message."""

    # The pins that something else, such as a button, pulls low.
    pulled_low = 0

    def reset(self):
        self.written = 0xFF
        # Every byte that has been on the pins since.
        self.seen = set()

    def inputs(self):
        return 0

    def latch(self):
        return self.written

    def write(self, data, byte_ns):
        self.written = data[0]
        self.seen.add(self.written)
        self.follow(byte_ns)

    def read(self):
        # A high pin may source only 30 uA, and each chip may pull LE down with 100 kohm. The
        # chips can still take for high what reads low here.
        sagging = self.bits["le"] * (self.leds.chips.outputs >= 48)
        return self.sense() & self.written & ~sagging & ~self.pulled_low


class Pca9555(Expander):
    """TI's TCA9555, which powers up without a pointer. Give it 0 to make it NXP's."""

    # Each pin has a pull-up of 100 kohm.
    UNDRIVEN = sum(SIGNALS.values())

    def reset(self):
        self.registers = [0, 0, 0xFF, 0xFF, 0, 0, 0xFF, 0xFF]
        self.pointer = None

    def inputs(self):
        return self.registers[6 + self.side]

    def latch(self):
        return self.registers[2 + self.side]

    def write(self, data, byte_ns):
        if data[0] >= len(self.registers):  # the datasheets leave this open
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        self.pointer = data[0]
        self.leds.clock.sleep(byte_ns / 1e9)
        for byte in data[1:]:
            self.registers[self.pointer] = byte
            self.pointer ^= 1
            self.follow(byte_ns)

    def read(self):
        if (register := self.pointer) is None:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        self.pointer ^= 1
        if register > 1:
            return self.registers[register]
        pins = self.registers[2 + register] | self.registers[6 + register]
        if register == self.side and not self.leds.sdo:
            pins &= ~self.bits.get("sdo", 0)
        return pins ^ self.registers[4 + register]


class Pca9685:
    def __init__(self, board, leds, channel):
        self.board, self.leds = board, leds
        self.first = 6 + 4 * channel
        # The datasheet does not say whether waking brings out a duty that was written asleep.
        self.wakes_to_duty = True
        self.brown_out()

    def brown_out(self):
        self.registers = bytearray([0x11, 0x04, 0xE2, 0xE4, 0xE8, 0xE0, *bytes(250)])
        self.pointer = 0
        self.registers[0xFE] = 0x1E
        self.registers[9:70:4] = b"\x10" * 16
        self.leds.set_gate(1, fault=True)

    def write(self, data, byte_ns):
        self.pointer = data[0]
        self.leds.clock.sleep(len(data) * byte_ns / 1e9)
        registers = self.registers
        for byte in data[1:]:
            if self.pointer != 0xFE or registers[0] & 0x10:
                registers[self.pointer] = byte
            self.pointer += bool(registers[0] & 0x20)
        if not self.wakes_to_duty and data[0] != self.first:
            return
        on, off = (
            int.from_bytes(registers[at : at + 2], "little") for at in (self.first, self.first + 2)
        )
        high = 0 if off & 0x1000 or registers[0] & 0x10 else 1 if on & 0x1000 else (off - on) / 4096
        period_s = (registers[0xFE] + 1) * 4096 * 40e-9
        self.board.set_pwm(self.leds, high if registers[1] & 0x10 else 1 - high, period_s)

    def read(self):
        byte = self.registers[self.pointer]
        self.pointer += bool(self.registers[0] & 0x20)
        return byte


class Memory:
    """Any chip with a pointer into its registers, such as a clock."""

    def __init__(self):
        self.registers, self.pointer = bytearray(range(0x30, 0x43)), 0

    def write(self, data, _byte_ns):
        self.pointer = data[0] % len(self.registers)
        for byte in data[1:]:
            self.registers[self.pointer] = byte
            self.read()

    def read(self):
        byte = self.registers[self.pointer]
        self.pointer = (self.pointer + 1) % len(self.registers)
        return byte


class Multiplexer:
    """A TCA9548A, whose one register takes every byte."""

    def __init__(self):
        self.registers = [0x40]

    def write(self, data, _byte_ns):
        self.registers = [data[-1]]

    def read(self):
        return self.registers[0]
