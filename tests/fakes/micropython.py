"""MicroPython's two REPLs, which run what they are sent against the stand-ins.

It has a thread because the player blocks. That runs only while the test's own thread waits.
"""

from annotationlib import Format, get_annotations
import builtins
from collections import defaultdict, deque
from functools import partial
from queue import SimpleQueue
from threading import Thread
import traceback
from types import SimpleNamespace

from custom_components.stp16.driver._pico.program import _ON_THE_SERIAL_LINE, BOARD, for_the_repl

from . import pio
from .dma import Dma

CTRL_A, CTRL_B, CTRL_C, CTRL_D = range(1, 5)
_TICKS = 1 << 30
_POINTERS = {"ptr8": "B", "ptr16": "H", "ptr32": "I"}


class _PowerOff(BaseException):
    pass


class _Pin(int):
    IN, PULL_UP, PULL_DOWN = 0, 1, 2
    pico = pulls = None

    def __new__(cls, number, _mode=None, pull=None):
        if pull:
            cls.pulls[number] = pull == cls.PULL_UP
        return super().__new__(cls, number)

    def value(self):
        return self.pico.pins_at(self.pico.clock.now()) >> self & 1


def _viper(function):
    """Make the arguments that are annotated as pointers into such."""
    annotations = get_annotations(function, format=Format.STRING).values()
    kinds = [
        partial(_pointer, _POINTERS[name]) if name in _POINTERS else int for name in annotations
    ]
    return lambda *values: function(*(kind(one) for kind, one in zip(kinds, values, strict=False)))


def _pointer(code, buffer):
    return memoryview(buffer).cast("B").cast(code)


def _ticks_ms(clock):
    return int(1000 * clock.now()) % _TICKS


def _ticks_diff(later, earlier):
    return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


def _print_exception(error, file):
    if isinstance(error, AssertionError):  # a stand-in's objection fails the test
        raise error
    file.write("Traceback (most recent call last):\n")
    for frame in traceback.extract_tb(error.__traceback__):
        file.write(f'  File "{frame.filename[-20:]}", line {frame.lineno}, in {frame.name}\n')
    file.write(f"{type(error).__name__}: {error}\n")


class Timer:
    def __init__(self, clock):
        self._clock = clock
        self.due = self.callback = None

    def init(self, *, mode, period, callback):
        self.due, self.callback = self._clock.now() + period / 1000, callback

    def deinit(self):
        self.due = None


class MicroPython:
    """One run of the firmware, from power-on to power-off."""

    def __init__(self, pico):
        self._pico = pico
        self.timer = Timer(pico.clock)
        self.dma = Dma(pico)
        # By pin: whether it is pulled up, or else down.
        self.pulls = {}
        self.programs_of_pio_1 = []
        # Each begins as that of a pad does.
        self.registers = defaultdict(lambda: 0x56, pico.kept_registers)
        # What has the input: "main.py", "friendly", "raw" or "program".
        self.reader = "main.py"
        self._input, self._output = deque(), bytearray()
        self._to_board, self._to_test = SimpleQueue(), SimpleQueue()
        self._interrupt = CTRL_C
        # The REPL's variables, which last until a soft reset.
        self._scope = {}
        self._thread = Thread(target=self._boot, daemon=True)
        self._thread.start()
        self._wait()

    def exchange(self, data):
        """Take input, or an exception to raise. Run until more is needed; return the output."""
        assert self.reader, "the firmware has failed"
        self._to_board.put(data)
        self._wait()
        return self.take_output()

    def take_output(self):
        output, self._output = bytes(self._output), bytearray()
        return output

    def power_off(self):
        self._to_board.put(_PowerOff())
        self._thread.join()

    def _wait(self):
        if failure := self._to_test.get():
            raise failure

    def _pause(self, seconds):
        self._pico.clock.wait_until(self._pico.clock.now() + seconds)

    def _write(self, data):
        self.dma.rest()
        self._output += data

    def _read(self):
        while not self._input:
            self._to_test.put(None)
            if isinstance(data := self._to_board.get(), BaseException):
                raise data
            self._input += data
        return self._input.popleft()

    def _read_line(self, limit):
        self.dma.rest()
        line = bytearray()
        while len(line) < limit and not line.endswith(b"\n"):
            line.append(self._read())
            if line[-1] == self._interrupt:
                raise KeyboardInterrupt
        return bytes(line)

    def _boot(self):
        try:
            while True:
                self._run_main()
                while self._friendly_repl() == CTRL_A:
                    self._raw_repl()
                self._soft_reset()
        except _PowerOff:
            pass
        except BaseException as failure:  # noqa: BLE001  # a stand-in's objection fails the test
            self.reader = None
            self._to_test.put(failure)

    def _run_main(self):
        self.reader = "main.py"
        while self._pico.main_py:
            if self._read() == CTRL_C:
                self._write(self._pico.main_py_says)
                if self._pico.main_py == "polite":
                    return

    def _friendly_repl(self):
        self.reader = "friendly"
        self._write(b"MicroPython\r\n>>> ")
        while (key := self._read()) not in (CTRL_A, CTRL_D):
            self._write(b"\r\n>>> " if key == CTRL_C else bytes([key]))
        return key

    def _raw_repl(self):
        key, text = CTRL_A, bytearray()
        while key != CTRL_B:
            if key == CTRL_D:
                self._write(b"OK")
                if text:
                    self._execute(text.decode())
                else:
                    self._soft_reset()
                    key = CTRL_A
            if key == CTRL_A:
                self._write(b"raw REPL; CTRL-B to exit\r\n>")
            if key in (CTRL_A, CTRL_C, CTRL_D):
                text.clear()
            else:
                text.append(key)
            self.reader = "raw"
            key = self._read()

    def _soft_reset(self):
        assert not self.dma.is_sampling, "before 1.27, DMA would go on writing into the new heap"
        self._write(b"\r\nMPY: soft reboot\r\n")
        self.dma, self._scope = Dma(self._pico), {}
        while self._pico.boot_py:
            if self._read() == CTRL_C and self._pico.boot_py == "slow":
                return

    def _execute(self, text):
        self.reader, self._interrupt = "program", CTRL_C
        modules, printed = self._modules(), b""
        names = self._common_builtins() | {
            "__import__": lambda name, *more: modules.get(name) or __import__(name, *more)
        }
        self._pico.uploads += "asm_pio" in text
        try:
            scope = self._scope
            scope["__builtins__"] = names
            # Under their own names, the player's files count for coverage.
            for path in (BOARD / name for name in _ON_THE_SERIAL_LINE):
                if text.startswith(source := for_the_repl(path).decode()):
                    exec(compile(source, path, "exec"), scope)  # noqa: S102
                    text = text.removeprefix(source)
            if self._pico.is_watched and text.startswith("main("):
                self._pico.watch(scope["Player"])
            exec(compile(text, "<stdin>", "exec"), scope)  # noqa: S102
        except (KeyboardInterrupt, ImportError, MemoryError, OSError, ValueError) as error:
            printed = f"Traceback (most recent call last):\r\n{error!r}\r\n".encode()
        self._write(b"\x04" + printed + b"\x04>")

    def _common_builtins(self):
        def print_(*words):
            self._write(" ".join(map(str, words)).encode() + b"\r\n")

        return vars(builtins) | self._pico.heap.builtins() | {"print": print_}

    def _state_machine(self, pico, number, program, **settings):
        """Each program object is loaded once, and stays until a reset."""
        if number and all(program is not loaded for loaded in self.programs_of_pio_1):
            self.programs_of_pio_1.append(program)
        return pio.state_machine(pico, number, program, **settings)

    def _modules(self):
        pico = self._pico

        def block(number):
            assert number == 0  # Wi-Fi takes the last one
            return SimpleNamespace(remove_program=lambda: None)

        def frequency(hertz=None):
            pico.hertz = hertz or pico.hertz
            return None if hertz else pico.hertz

        vars(block).update(OUT_LOW=pio.OUT_LOW, OUT_HIGH=pio.OUT_HIGH, SHIFT_RIGHT=1)

        def timer(_number):
            return self.timer

        timer.ONE_SHOT = 0
        return pico.heap.modules(self._pause) | {
            "sys": SimpleNamespace(
                print_exception=_print_exception,
                implementation=SimpleNamespace(
                    name=pico.firmware, version=(*pico.version, ""), _machine=pico.machine
                ),
                platform=pico.platform,
                stdin=SimpleNamespace(buffer=SimpleNamespace(readline=self._read_line)),
                stdout=SimpleNamespace(buffer=SimpleNamespace(write=self._write)),
            ),
            "micropython": SimpleNamespace(
                kbd_intr=partial(setattr, self, "_interrupt"), viper=_viper
            ),
            "time": SimpleNamespace(
                ticks_ms=partial(_ticks_ms, pico.clock),
                ticks_diff=_ticks_diff,
                time=lambda: int(pico.clock.now()),
            ),
            "uctypes": SimpleNamespace(addressof=self.dma.memory.addressof),
            "machine": SimpleNamespace(
                Pin=type("Pin", (_Pin,), {"pico": pico, "pulls": self.pulls}),
                Timer=timer,
                freq=frequency,
                mem32=self.registers,
                unique_id=lambda: bytes.fromhex(pico.serial_number),
            ),
            "rp2": SimpleNamespace(
                PIO=block,
                asm_pio=pio.asm_pio,
                StateMachine=partial(self._state_machine, pico),
                DMA=pico.claim_dma,
            ),
        }
