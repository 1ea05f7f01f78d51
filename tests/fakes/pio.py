"""Stand-ins for `rp2.asm_pio` and `rp2.StateMachine`. rp2040-pio-emulator runs the program."""

from array import array
from collections import deque
from dataclasses import replace
from functools import lru_cache
from types import FunctionType, SimpleNamespace
from typing import NamedTuple

from pioemu import ShiftRegister, State, emulate

OUT_LOW, OUT_HIGH = 2, 3
_MEMORY = 32
# The emulator reads from its pin 0, so it is given pins of its own.
_IN, _OUT, _SIDE, _SET = range(4)
_OPERANDS = {"pins": 0, "x": 1, "y": 2, "pc": 5, "not_x": 1, "x_dec": 2, "y_dec": 4, "ifempty": 2}


class _Instruction:
    def __init__(self, opcode, target=None):
        self.opcode, self.target = opcode, target

    def side(self, level):
        self.opcode |= level << 12
        return self

    def __getitem__(self, delay):
        assert delay < 16
        self.opcode |= delay << 8
        return self


def asm_pio(**settings):
    return (_asm_sampler if settings.get("autopush") else _asm_player)(**settings)


def state_machine(pads, number, program, **settings):
    return (Sampler if hasattr(program, "cycles") else StateMachine)(
        pads, number, program, **settings
    )


def _asm_sampler(*, autopush, push_thresh):
    """Take a program of one instruction, which reads the pins from GP0 and pushes them."""

    def assemble(function):
        code = []

        def read(_source, bits):
            assert bits == push_thresh
            code.append(_Instruction(0))
            return code[-1]

        FunctionType(function.__code__, {"in_": read, "pins": None})()
        (instruction,) = code
        return SimpleNamespace(cycles=1 + (instruction.opcode >> 8))

    return assemble


class Sampler:
    def __init__(self, pads, number, program, *, freq):
        assert number > 4, "the player has PIO 0, and the radio the first machine of PIO 1"
        assert freq * 65536 > 150e6
        self.request = 8 * (number // 4) + 4 + number % 4
        self._pads, self._period_s, self._next = pads, program.cycles / freq, None

    def active(self, running):
        self._next = self._pads.clock.now() if running else None

    def samples(self):
        while self._next is not None and self._next <= self._pads.clock.now():
            yield self._pads.pins_at(self._next)
            self._next += self._period_s


def _asm_player(*, sideset_init, out_init, set_init, out_shiftdir):
    """Assemble as much of the language as the player uses, for the top of the memory."""

    def assemble(function):
        code, labels = [], {}

        def emit(kind, operand=0, value=0, target=None):
            assert 0 <= value < 32
            code.append(_Instruction(kind << 13 | operand << 5 | value, target))
            return code[-1]

        names = _OPERANDS | {
            "label": lambda name: labels.update({name: len(code)}),
            "jmp": lambda *both: emit(0, *both[:-1], target=both[-1]),
            "in_": lambda source, bits: emit(2, source, bits),
            "out": lambda destination, bits: emit(3, destination, bits),
            "push": lambda: emit(4, 0b001),
            "pull": lambda condition=0: emit(4, 0b101 | condition),
            "set": lambda destination, value: emit(7, destination, value),
        }
        FunctionType(function.__code__, names, closure=function.__closure__)()
        start = _MEMORY - len(code)
        assert start >= 0
        opcodes = [one.opcode | (start + labels[one.target] if one.target else 0) for one in code]
        levels = (out_init, sideset_init, *set_init)
        return SimpleNamespace(
            opcodes=(0,) * start + tuple(opcodes),
            start=start,
            shift_right=bool(out_shiftdir),
            pins=sum((level == OUT_HIGH) << _OUT + index for index, level in enumerate(levels)),
        )

    return assemble


class _Registers(NamedTuple):
    """The emulator's state, in a form that can be remembered."""

    pc: int
    pins: int
    x: int = 0
    y: int = 0
    isr: tuple = (0, 0)
    osr: tuple = (0, 32)


def _takes_word(opcode, shifted):
    return opcode & 0xE080 == 0x8080 and (not opcode & 0x40 or shifted >= 32)


def _reads_pin(opcode):
    return opcode >> 13 == 2


@lru_cache(maxsize=16384)
def _run(opcodes, start, shift_right, registers, word):
    """Run up to the next need for a word or a pin. Return each cycle's pins, and what is pushed."""
    state = State(
        program_counter=registers.pc,
        pin_values=registers.pins,
        x_register=registers.x,
        y_register=registers.y,
        input_shift_register=ShiftRegister(*registers.isr),
        output_shift_register=ShiftRegister(*registers.osr),
        transmit_fifo=deque([] if word is None else [word]),
    )

    def counts_down(opcode, state):
        return opcode == 0x40 | state.program_counter and state.x_register

    def stops(opcode, state):
        needs_input = _reads_pin(opcode) or _takes_word(opcode, state.output_shift_register.counter)
        return counts_down(opcode, state) or (trace and needs_input)

    trace = bytearray()
    while True:
        steps = emulate(
            opcodes,
            stop_when=stops,
            initial_state=state,
            shift_isr_right=False,
            shift_osr_right=shift_right,
            out_base=_OUT,
            out_count=1,
            set_base=_SET,
            set_count=2,
            side_set_base=_SIDE,
            side_set_count=1,
            wrap_target=start,
        )
        for before, state in steps:
            trace += bytes([state.pin_values]) * (state.clock - before.clock)
        if not counts_down(opcodes[state.program_counter], state):
            break
        # A jump to itself only passes time, and a frame has 600,000 of them.
        trace += trace[-1:] * state.x_register
        state = replace(state, x_register=0)
    isr, osr = state.input_shift_register, state.output_shift_register
    after = _Registers(
        state.program_counter,
        state.pin_values,
        state.x_register,
        state.y_register,
        (isr.contents, isr.counter),
        (osr.contents, osr.counter),
    )
    return bytes(trace), tuple(state.receive_fifo), after


class StateMachine:
    """Its `pads` have the board's clock and the wires: see `Pico`."""

    def __init__(self, pads, number, program, *, freq, out_base, sideset_base, set_base, in_base):
        divider = pads.hertz * 256 // freq
        if divider < 256:
            raise ValueError("freq out of range")
        self.cycle_ns = 1e9 / pads.hertz * divider / 256
        self.requests = {"write": number, "read": 4 + number}
        self.received = deque()
        self._pads, self._program, self._input = pads, program, in_base
        self._registers = _Registers(program.start, program.pins)
        self._running = False
        # A frame that leaves the registers as it found them need not be run again.
        self._repeated = ()
        outputs = {_OUT: out_base, _SIDE: sideset_base, _SET: set_base, _SET + 1: set_base + 1}
        self._to_states = bytes(
            pads.state({pin: levels >> bit & 1 for bit, pin in outputs.items()})
            for levels in range(256)
        )
        pads.drive(bytes([program.pins]).translate(self._to_states), self.cycle_ns)

    def active(self, running):
        self._running = running

    def feed(self, records):
        """Run until the records are used up. Return the states that are yet to be driven."""
        assert self._running
        if self._repeated[:2] == (self._registers, records):
            return self._repeated[2]
        before, program = self._registers, self._program
        words, trace, has_read = deque(array("I", records)), bytearray(), False
        while True:
            registers, word = self._registers, None
            if _reads_pin(program.opcodes[registers.pc]):
                self._pads.drive(bytes(trace).translate(self._to_states), self.cycle_ns)
                trace, has_read = bytearray(), True
                pins = registers.pins & ~1 | self._pads.read(self._input) << _IN
                registers = registers._replace(pins=pins)
            elif words:
                word = words.popleft()
            else:
                states = bytes(trace).translate(self._to_states)
                if registers == before and not has_read:
                    self._repeated = before, records, states
                return states
            cycles, pushed, self._registers = _run(
                program.opcodes, program.start, program.shift_right, registers, word
            )
            trace += cycles
            self.received += pushed
