"""The expanders and the PCA9685, register by register."""

from custom_components.stp16.driver.waveform import OE

from .leds import SIGNALS


class Expander:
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
        """Return the chain's pins. Undriven, OE is high and the others are low."""
        if (inputs := self.inputs()) not in self._tables:
            driven = {name: self.bits.get(name, 0) & ~inputs for name in SIGNALS}
            self._tables[inputs] = bytes(
                sum(SIGNALS[name] for name, bit in driven.items() if level & bit)
                | OE * (not driven["oe"])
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
            self.pointer = (
                self.pointer ^ self._interleaved if self.iocon & 0x20 else (self.pointer + 1) % 0x16
            )

    def read(self):
        side, register = self._locate()
        if register == self.IOCON:
            return self.iocon
        if register in (self.INTCAP, self.GPIO):
            self.interrupt = False
        if (side, register) == (self.side, self.GPIO):
            return self.sense() ^ self.registers[side][self.IPOL]
        return self.registers[side][register]


class Pcf8574(Expander):
    """TI's, which takes only the first byte of a message."""

    def reset(self):
        self.written = 0xFF

    def inputs(self):
        return 0

    def latch(self):
        return self.written

    def write(self, data, byte_ns):
        self.written = data[0]
        self.follow(byte_ns)

    def read(self):
        return self.sense() & self.written


class Pca9555(Expander):
    def reset(self):
        self.registers = [0, 0, 0xFF, 0xFF, 0, 0, 0xFF, 0xFF]
        self.pointer = 0

    def inputs(self):
        return self.registers[6 + self.side]

    def latch(self):
        return self.registers[2 + self.side]

    def write(self, data, byte_ns):
        self.pointer = data[0] % 8
        self.leds.clock.sleep(byte_ns / 1e9)
        for byte in data[1:]:
            self.registers[self.pointer] = byte
            self.pointer ^= 1
            self.follow(byte_ns)

    def read(self):
        if self.pointer == self.side:
            return self.sense() ^ self.registers[4 + self.side]
        return self.registers[self.pointer]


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
