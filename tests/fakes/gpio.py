"""Fake GPIO chips that have the interface of gpiod."""

import errno
from types import SimpleNamespace

from gpiod.line import Direction, Value

from custom_components.stp16.driver.waveform import OE

from .leds import SIGNALS


class GpioChip:
    """A stand-in for `gpiod.Chip`, whose lines can be wired to simulated chains."""

    def __init__(self, board, label):
        self.board, self.label = board, label
        self.holders, self.levels, self.driven = {}, {}, set()
        # For each chain: its LEDs, and the number of the line that carries each signal.
        self.wired = []
        self.write_s = 5e-6

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def get_info(self):
        return SimpleNamespace(label=self.label, num_lines=58)

    def get_line_info(self, line):
        return SimpleNamespace(used=line in self.holders, consumer=self.holders.get(line))

    def request_lines(self, config, consumer):
        if self.holders.keys() & config:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self.board.begin_transfer()
        for line, settings in config.items():
            self.holders[line] = consumer
            if settings.direction is Direction.OUTPUT:
                self.driven.add(line)
                self.levels[line] = settings.output_value is Value.ACTIVE
        self.follow()
        return Request(self, set(config))

    def level(self, line):
        for leds, lines in self.wired:
            if line == lines.get("sdo"):
                return leds.sdo
            if line == lines.get("oe") and line not in self.driven:
                return True
        return line in self.driven and self.levels[line]

    def follow(self, *, fault=False):
        for leds, lines in self.wired:
            pins = sum(
                bit
                for name, bit in SIGNALS.items()
                if (self.level(lines[name]) if name in lines else bit == OE)
            )
            if "clk" not in lines:
                leds.set_gate(0 if pins & OE else 1, fault=fault)
            elif fault:
                leds.force(pins)
            else:
                leds.drive(bytes([pins]))

    def brown_out(self):
        self.driven.clear()
        self.follow(fault=True)


class Request:
    """A stand-in for `gpiod.LineRequest`."""

    def __init__(self, chip, lines):
        self.chip, self.lines = chip, lines

    def set_values(self, values):
        assert self.lines >= values.keys()
        self.chip.board.begin_transfer()
        self.chip.board.clock.sleep(self.chip.write_s * self.chip.board.slowdown)
        self.chip.levels |= {line: value is Value.ACTIVE for line, value in values.items()}
        self.chip.follow()

    def get_value(self, line):
        assert line in self.lines
        self.chip.board.begin_transfer()
        return Value.ACTIVE if self.chip.level(line) else Value.INACTIVE

    def release(self):
        for line in self.lines:
            del self.chip.holders[line]
