"""MicroPython with a file system and a radio. It runs the board's own main.py from its flash."""

from functools import cache, partial
from importlib.util import resolve_name
from io import StringIO
import math
import select
import socket
from types import ModuleType, SimpleNamespace

from custom_components.stp16.driver._pico.program import (
    _ON_THE_SERIAL_LINE,
    BOARD,
    for_the_repl,
    without_comments,
)
from custom_components.stp16.driver._pico.wifi.bundle import LOADER

from .air import Listener
from .micropython import CTRL_C, MicroPython, _PowerOff, _print_exception

_TICKS = 1 << 30
_BOOT_S = 0.1
_WATCHDOG_CLEAR, _WATCHDOG_REASON, _WATCHDOG_SCRATCH = 0x4005B000, 0x40058008, 0x4005800C
_TIME_RAN_OUT, _FORCED = 1, 2
# The other modules that a program may import are stand-ins.
_AS_IN_CPYTHON = ("struct",)
_SOCKET_NAMES = ("SOL_SOCKET", "SO_REUSEADDR", "IPPROTO_TCP", "TCP_NODELAY")


@cache
def _compiled(source):
    """Under their own names, the board's files count for coverage."""
    for path in LOADER.parent.glob("*.py"):
        if source in (
            path.read_text(),
            without_comments(path).decode(),
            for_the_repl(path).decode(),
        ):
            return compile(source, str(path), "exec")
    return compile(source, "<stdin>", "exec")


class _Poll:
    def __init__(self, pause):
        self._pause, self._sockets = pause, []

    def register(self, one, events):
        assert events == select.POLLIN
        self._sockets.append(one)

    def unregister(self, one):
        self._sockets.remove(one)

    def poll(self, wait_ms):
        def ready():
            return [(one, select.POLLIN) for one in self._sockets if one.is_ready]

        assert wait_ms >= 0
        self._pause(wait_ms / 1000, ready)
        return ready()

    ipoll = poll


class _HardTimer:
    """Its interrupt comes also while the program waits inside a driver."""

    def __init__(self, clock):
        self._clock, self.due = clock, math.inf

    def init(self, *, period, callback, hard):
        assert hard
        self._period_s, self._callback = period / 1000, callback
        self.due = self._clock.now() + self._period_s

    def deinit(self):
        self.due = math.inf

    def fire_if_due(self):
        if self._clock.now() >= self.due:
            self.due = self._clock.now() + self._period_s
            self._callback(self)


class MicroPythonW(MicroPython):
    def __init__(self, pico):
        # When it next wants to run, or on what; and "reset" or "cut" once it never will.
        self.due, self.is_ready, self.fate = math.inf, lambda: False, None
        self.listener, self.sockets, self.surviving_registers = None, [], {}
        self._is_on, self._started, self._bites = True, pico.clock.now(), math.inf
        self._names, self._hard_timer = None, _HardTimer(pico.clock)
        super().__init__(pico)

    def power_off(self):
        self._is_on = False
        super().power_off()

    def _pause(self, seconds, is_ready=lambda: False):
        clock = self._pico.clock
        if self.reader != "main.py":  # the host is waiting for it anyway
            super()._pause(seconds)
            return
        end = clock.now() + seconds
        while True:
            self.due, self.is_ready = min(end, self._bites, self._hard_timer.due), is_ready
            self._to_test.put(None)
            data = self._to_board.get()
            # A clock that has leapt is no fault of the program.
            bitten, late_s = self._bites < end, max(0, clock.now() - self.due)
            self.due, self.is_ready = math.inf, lambda: False
            if isinstance(data, BaseException):
                raise data
            if self._interrupt != CTRL_C:
                self._input += data
            elif CTRL_C in data:
                self._input += data[data.index(CTRL_C) + 1 :]
                raise KeyboardInterrupt
            if bitten and clock.now() - late_s >= self._bites - 1e-9:
                self._reset(_TIME_RAN_OUT)
            self._bites += late_s
            self._hard_timer.fire_if_due()
            if is_ready() or clock.now() >= end:
                return

    def _reset(self, reason):
        scratch = self.registers[_WATCHDOG_SCRATCH]
        self.surviving_registers = {_WATCHDOG_REASON: reason, _WATCHDOG_SCRATCH: scratch}
        self._halt("reset")

    def _halt(self, fate):
        self.fate = fate
        while True:
            self._to_test.put(None)
            if isinstance(data := self._to_board.get(), BaseException):
                raise data

    def _power(self, cut):
        if not self._is_on:
            raise _PowerOff
        if cut:
            self._halt("cut")

    def _run_main(self):
        self.reader, self._interrupt = "main.py", CTRL_C
        try:
            self._pause(_BOOT_S)
        except KeyboardInterrupt:
            return
        if b"KeyboardInterrupt" in self._run(self._pico.flash.files.get("boot.py", b"").decode()):
            return
        source = self._pico.flash.files.get("main.py", b"")
        if source.startswith(b"# stp16"):
            self._run(source.decode())
            if self.registers[_WATCHDOG_CLEAR] == 1 << 30:
                self._bites = math.inf
        else:
            super()._run_main()

    def _soft_reset(self):
        assert self._bites == math.inf, "the watchdog would reset the board"
        super()._soft_reset()
        self._names, self.listener = None, None
        for one in self.sockets:
            one.close()

    def _execute(self, text):
        if (
            text.startswith(for_the_repl(BOARD / _ON_THE_SERIAL_LINE[0]).decode())
            or "stp16_crash" in text
        ):
            super()._execute(text)
        else:
            self.reader = "program"
            self._write(b"\x04" + self._run(text) + b"\x04>")

    def _run(self, source):
        """Return the traceback, if any."""
        self._names = self._names or {"__builtins__": self._builtins()}
        try:
            exec(_compiled(source), self._names)  # noqa: S102
        except (KeyboardInterrupt, ImportError, MemoryError, OSError) as error:
            line = f"OSError: {error}" if isinstance(error, OSError) else repr(error)
            return f"Traceback (most recent call last):\r\n{line}\r\n".encode()
        return b""

    def _builtins(self):
        pico = self._pico
        open_file, os_module = pico.flash.view(self._power)
        modules = self._modules() | {"os": os_module}
        modules["machine"].Timer = lambda _number=-1: self._hard_timer

        def load(name):
            if name not in modules:
                path, files = name.replace(".", "/"), pico.flash.files
                is_package = path in pico.flash.folders
                if not is_package and f"{path}.py" not in files:
                    raise ImportError(f"no module named {name!r}")
                module = modules[name] = ModuleType(name)
                package = name if is_package else name.rpartition(".")[0]
                vars(module).update(__builtins__=names, __package__=package)
                source = files.get(f"{path}/__init__.py" if is_package else f"{path}.py", b"")
                try:
                    exec(_compiled(source.decode()), vars(module))  # noqa: S102
                except Exception:
                    del modules[name]
                    raise
                if name.endswith(("._player", ".player")):  # the first is that of release a3195e7
                    pico.watch(module.Player)
            return modules[name]

        def import_(name, scope=None, _locals=None, wanted=(), level=0):
            if name in _AS_IN_CPYTHON:
                return __import__(name)
            module = load(resolve_name("." * level + name, scope["__package__"]) if level else name)
            for one in wanted or ():
                if not hasattr(module, one):
                    setattr(module, one, load(f"{module.__name__}.{one}"))
            return module

        names = self._common_builtins() | {"__import__": import_, "open": open_file}
        return names

    def _modules(self):
        pico, modules = self._pico, super()._modules()

        def ticks_ms():
            # They start again soon, so that every test meets that.
            elapsed_ms = 1000 * (pico.clock.now() - self._started) * pico.clock_rate
            return int(elapsed_ms + 1e-6 - 5000) % _TICKS

        def watchdog(*, timeout):
            def feed():
                self._bites = pico.clock.now() + timeout / 1000

            assert timeout <= 8388
            self.registers[_WATCHDOG_CLEAR] = 0
            feed()
            return SimpleNamespace(feed=feed)

        def print_exception(error, file=None):
            _print_exception(error, file or StringIO())
            if not file:
                pico.crashes.append(error)

        def listen():
            self.listener = Listener(self.sockets, pause)
            return self.listener

        def pause(seconds, *more):
            self._pause(seconds / pico.clock_rate, *more)

        modules["sys"].print_exception = print_exception
        machine = modules["machine"]
        machine.WDT, machine.reset = watchdog, partial(self._reset, _FORCED)
        if pico.has_radio:
            modules["network"] = pico.radio.module(self._pause)
        constants = {name: getattr(socket, name) for name in _SOCKET_NAMES}
        return modules | {
            "socket": SimpleNamespace(socket=listen, **constants),
            "select": SimpleNamespace(poll=partial(_Poll, pause), POLLIN=select.POLLIN),
            "time": SimpleNamespace(
                ticks_ms=ticks_ms,
                time=modules["time"].time,
                ticks_diff=lambda new, old: (new - old + _TICKS // 2) % _TICKS - _TICKS // 2,
                sleep_ms=lambda time_ms: pause(time_ms / 1000),
            ),
        }
