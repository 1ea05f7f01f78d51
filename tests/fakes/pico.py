"""A Pico on the fake board's USB. Its port is a real pseudo-terminal, served in virtual time."""

from bisect import insort
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, wraps
import os
import re
import select
import shutil
import stat
import time

from custom_components.stp16.driver._pico.serial.link import Link
from custom_components.stp16.driver.simulator import logic
from custom_components.stp16.driver.waveform import OE

from .heap import Heap
from .leds import SIGNALS, Leds
from .micropython import MicroPython

PICO = "/dev/serial/by-id/usb-MicroPython_Board_in_FS_mode_e6614103e7452d2f-if00"

_WRITE = Link.write
_SHOW = 2
_LONG_FRAME = 200_000
_run_frame = lru_cache(maxsize=64)(logic.run.__wrapped__)


def _run(build, before, states, state_ns):
    """Run the chips' logic, but a long frame only once, however far it is stretched."""
    if len(states) < _LONG_FRAME or before.detecting:
        return logic.run(build, before, states, state_ns)
    outcome = _run_frame(build, before, states, 1)
    exposure = {latch: count * state_ns for latch, count in outcome.exposure_ns.items()}
    return replace(outcome, elapsed_ns=len(states) * state_ns, exposure_ns=exposure)


class PicoLeds(Leds):
    """Between the host's messages, a repeating frame is played once, stretched over the time."""

    port, _in_callback = None, False

    def lit(self):
        """Return the outputs that give light in the next frame."""
        self._catch_up()
        if not (frame := self.port.next_frame()):
            return super().lit()
        light = self.chips.light([self.chips.drive(*frame)])
        return [output for output, share in enumerate(light) if share]

    def clear(self):
        if self.port:
            self._catch_up()
        super().clear()

    def pass_time(self):
        self._catch_up()

    def _catch_up(self):
        now, timer = self.clock.now(), self.port.timer
        # The callback moves the pins, which comes back here.
        while timer and timer.due and timer.due <= now and not self._in_callback:
            self.clock.time, timer.due = max(timer.due, self._time), None
            self._catch_up()
            self._in_callback = True
            timer.callback(timer)
            self._in_callback = False
            self.port.flush()
            self.clock.wait_until(now)
        if (idle_ns := 1e9 * (self.clock.now() - self._time)) and (frame := self.port.next_frame()):
            states, cycle_ns = frame
            # A frame may begin with what the one before it latched, and that must not be stretched.
            if idle_ns > 2 * len(states) * cycle_ns:
                self._apply(states, cycle_ns)
                idle_ns -= len(states) * cycle_ns
            self._apply(states, idle_ns / len(states))
            self._time = self.clock.now()
        super()._catch_up()


class Pico:
    """Settings take effect at once, but for `main_py`, which needs `brown_out`."""

    def __init__(self, board, leds, wired):
        self._board, self.clock, self._leds = board, board.clock, leds
        self._pins, self._link = wired.pins, board.folder / wired.device.lstrip("/")
        self.firmware, self.platform, self.version = "micropython", "rp2", (1, 25, 0)
        self.machine, self.hertz = "Raspberry Pi Pico with RP2040", 125_000_000
        # None, or a program that on Ctrl-C is "polite", "stubborn" or "resetting"; what it says.
        self.main_py, self.main_py_says = None, b""
        # None, or a "slow" or "stubborn" program that runs after a soft reset.
        self.boot_py = None
        self.serial_number = (re.findall(r"_([0-9a-f]{16})-if00", wired.device) or ["e" * 16])[0]
        self.free_dma_channels = True
        self.heap = Heap()
        # The registers that have come through the latest reset.
        self.kept_registers = {}
        self.usb_ids = ("2e8a", "0005")
        self.bytes_per_s, self.latency_s = 50_000, 0.001
        self.received_bytes = self.uploads = 0
        # False keeps pictures from the player, whose PIO is slow to emulate.
        self.plays = True
        # When each picture was given to a player that is watched.
        self.pictures, self.is_watched = [], False
        # When each spare pin was set to what, or let go with None.
        self._inputs = []
        self._system = self._master = self.terminal = None

    @property
    def reader(self):
        """What has the board's input: "main.py", "friendly", "raw" or "program"."""
        return self._system.reader

    @property
    def programs_of_pio_1(self):
        return len(self._system.programs_of_pio_1)

    @property
    def by_path(self):
        return f"/dev/serial/by-path/platform-xhci-hcd.1-usb-0:{self._node[-1]}:1.0"

    @property
    def is_open(self):
        if not self._system:
            return False
        waiter = select.poll()
        waiter.register(self._master, select.POLLHUP)
        return not waiter.poll(0)

    def plug(self, number=0):
        self._master, slave = os.openpty()
        self.terminal, self._node = os.ttyname(slave), f"ttyACM{number}"
        os.close(slave)
        os.set_blocking(self._master, False)
        self._leds.pass_time()
        self.heap.reset()
        self._system = MicroPython(self)
        self.enumerate()

    def unplug(self):
        if not self._system:
            return
        self._leds.force(OE)  # as the pull resistors leave the pins
        system, self._system = self._system, None
        system.power_off()
        os.close(self._master)
        folder = self._board.folder
        for path in (
            self._link,
            folder / self.by_path[1:],
            folder / "dev" / self._node,
            folder / "sys/class/tty" / self._node,
        ):
            path.unlink(missing_ok=True)
        shutil.rmtree(folder / "sys/devices/usb1" / self._node, ignore_errors=True)
        for twin in self._board.usb.picos:
            if twin._system and twin._link == self._link:  # noqa: SLF001
                twin._take_link()  # noqa: SLF001

    def brown_out(self):
        self.unplug()
        self.plug()

    def enumerate(self):
        """Appear in /dev and /sys."""
        if not self._system:
            return
        folder = self._board.folder
        usb = folder / "sys/devices/usb1" / self._node
        (entry := usb / "1-1:1.0/tty" / self._node).mkdir(parents=True)
        (entry / "device").symlink_to(usb / "1-1:1.0")
        for name, value in zip(("idVendor", "idProduct"), self.usb_ids, strict=True):
            (usb / name).write_text(f"{value}\n")
        (usb / "serial").write_text(f"{self.serial_number}\n")
        node = folder / "dev" / self._node
        links = {
            folder / "sys/class/tty" / self._node: entry,
            folder / self.by_path[1:]: node,
            node: self.terminal,
        }
        for link, target in links.items():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(target)
        self._take_link()

    def _take_link(self):
        """Have the link by serial number, as udev gives it to the latest board."""
        self._link.parent.mkdir(parents=True, exist_ok=True)
        self._link.unlink(missing_ok=True)
        self._link.symlink_to(self._board.folder / "dev" / self._node)

    def hear(self, data):
        """Take bytes as if from the host, or an exception for the running program to meet."""
        self._leds.pass_time()
        self.say(self._system.exchange(data))

    def say(self, data):
        os.write(self._master, data)

    def watch(self, player_type):
        """Have the light meter catch up before a player changes anything."""

        def after_the_past(method):
            @wraps(method)
            def call(player, *arguments):
                self._leds.pass_time()
                self._system.dma.rest()
                if arguments[:1] == (_SHOW,):
                    self.pictures.append((self.clock.now(), bytes(arguments[2])))
                    if not self.plays:
                        return b""
                return method(player, *arguments)

            return call

        player_type.handle = after_the_past(player_type.handle)
        player_type.darken = after_the_past(player_type.darken)

    def flush(self):
        if self._system and (output := self._system.take_output()) and self.is_open:
            self.say(output)

    def set_input(self, pin, level, *, after_s=0):
        insort(self._inputs, (self.clock.now() + after_s, pin, level), key=lambda one: one[0])

    def serve(self):
        """Take what the host has written. A transfer that is to fail gets a wrong byte."""
        data = b""
        with suppress(OSError):  # nothing more, or nobody has the port open
            while self._system and (more := os.read(self._master, 4096)):
                data += more
        if self.main_py == "resetting" and b"\x03" in data:
            self.brown_out()
        elif data:
            self.received_bytes += len(data)
            self.clock.sleep(self.latency_s + len(data) / self.bytes_per_s)
            self.hear(re.sub(rb"\n#(\S)", self._transfer, data))

    def _transfer(self, start):
        try:
            self._board.begin_transfer()
        except OSError:
            return b"\n#" + bytes([start[1][0] ^ 1])
        return start[0]

    # What the stand-ins see of the board.

    @property
    def timer(self):
        return self._system and self._system.timer

    def claim_dma(self):
        if not self.free_dma_channels:
            raise OSError(16, "EBUSY")
        return self._system.dma.claim()

    def next_frame(self):
        """Return the states of the newest picture's frame, and their time."""
        return self._system and self._system.dma.next_frame()

    def drive_ma(self, pin):
        pads = 0x40038004 if "RP2350" in self.machine else 0x4001C004
        return (2, 4, 8, 12)[self._system.registers[pads + 4 * pin] >> 4 & 3]

    def state(self, levels):
        """Return the state of the chain's inputs, given the levels of the driven pins."""
        return sum(
            flag for name, flag in SIGNALS.items() if levels.get(self._pins[name], flag == OE)
        )

    def drive(self, states, state_ns):
        if self._system:
            self._leds.drive(states, state_ns)

    def pins_at(self, time):
        driven = {pin: level for since, pin, level in self._inputs if since <= time}
        levels = self._system.pulls | {pin: one for pin, one in driven.items() if one is not None}
        return sum(level << pin for pin, level in levels.items())

    def read(self, pin):
        wired = pin == self._pins.get("sdo") and self._leds.sdo_wired
        return self._leds.sdo if wired else 1  # the pull-up


class Usb:
    """The board's Picos. They are served whenever the driver has written to one, or waits."""

    def __init__(self, board, patch):
        self._board = board
        self.picos = []
        patch(
            "custom_components.stp16.driver._pico.serial.link.poll",
            lambda: _Poll(self, board.clock),
        )
        patch("custom_components.stp16.driver.simulator.chips.run", _run)

        def write(link, data):
            _WRITE(link, data)
            self.serve()

        patch("custom_components.stp16.driver._pico.serial.link.Link.write", write)

    def serve(self):
        for pico in self.picos:
            pico.serve()

    def attach(self, config, timing):
        leds = PicoLeds(self._board.clock, config.part, config.chips, timing)
        leds.port = Pico(self._board, leds, config.wiring)
        leds.port.plug(len(self.picos))
        self.picos.append(leds.port)
        return leds

    def detach(self):
        while self.picos:
            self.picos.pop().unplug()


class _Poll:
    def __init__(self, usb, clock):
        self._usb, self._clock, self._real = usb, clock, select.poll()

    def register(self, descriptor, event):
        self._real.register(descriptor, event)
        self._is_socket = stat.S_ISSOCK(os.fstat(descriptor).st_mode)

    def poll(self, timeout_ms):
        # Behind a socket is a real ser2net, which takes real time.
        end = time.monotonic() + self._is_socket * timeout_ms / 1000
        while True:
            self._usb.serve()
            if ready := self._real.poll(self._is_socket * min(timeout_ms, 1)):
                return ready
            if time.monotonic() >= end:
                self._clock.sleep(timeout_ms / 1000)
                return []
