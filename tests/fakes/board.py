"""The fake host."""

from dataclasses import replace
import errno
import math
import os
from pathlib import Path
import shutil

from custom_components.stp16.driver.session import Session
from custom_components.stp16.driver.wiring import OeSource, PortKind, Wiring

from . import chips
from .air import Air
from .gpio import GpioChip
from .i2c import i2c_ioctl
from .leds import FakeClock, Leds
from .pico import PICO, Usb
from .pico_w import NAME, attach_prepared
from .pwm import Pwm
from .spi import DirectSpi, Mcp23s17, spi_ioctl
from .trees import TREES
from .worker import Worker

GPIO, I2C, PWM = "pinctrl-bcm2711", "fe804000.i2c", "fe20c000.pwm"
# The ports to which the host sends every frame. Another device can drive their OE.
STREAMED_PORTS = ("gpio", "spi", "mcp23s17", "mcp23017", "mcp23008", "pcf8574", "pca9555")
PORTS = (*STREAMED_PORTS, "pico")


def wiring(name, oe_source=None, **changes):
    """Return the proposed wiring of a port or expander, on this board's devices."""
    kind, device = {
        "simulator": ("simulator", ""),
        "pico": ("pico", PICO),
        "pico_wifi": ("pico_wifi", NAME),
        "gpio": ("gpio", GPIO),
        "spi": ("spi", "fe204000.spi:0"),
        "mcp23s17": ("spi_expander", "fe215080.spi:0"),
    }.get(name, ("i2c_expander", I2C))
    result = replace(Wiring.proposed(PortKind(kind)), device=device)
    if kind == "i2c_expander":
        result = replace(result, expander=name)
    result = replace(result, oe_source=oe_source or result.oe_source, **changes)
    return replace(
        result, oe_device={"gpio": GPIO, "pwm": PWM, "i2c": I2C, None: ""}[result.oe_bus]
    )


class Board:
    """A host with GPIO, SPI, I2C, PWM, USB and Wi-Fi, to which tests attach chains."""

    def __init__(self, folder, patch):
        self.folder = folder
        self.clock = FakeClock()
        self.header, self.decoy = GpioChip(self, GPIO), GpioChip(self, "decoy")
        self.pwm = Pwm(self, PWM)
        self.usb = Usb(self, patch)
        self.air = Air(self, patch)
        self.workers = []
        self.transfers = self.failures = self._passes = 0
        self.slowdown, self.i2c_hz = 1, 100_000
        # The I2C addresses that got a message, and the addresses that a kernel driver owns.
        self.addressed, self.kernel_owned = set(), set()
        self.denied = False
        # For how many periods a PWM keeps its old duty cycle after it is given a new one.
        self.pwm_lag = 0
        self._lagging = {}
        self.detach()
        self.number(0)

        async def spawn(process):
            self.workers = [*self.running, Worker(Session, process, self.clock)]

        driver = "custom_components.stp16.driver"
        patch(f"{driver}.process.Process.spawn", spawn)
        patch(f"{driver}.ports.devices.ROOT", self.pwm.root(folder))
        patch(f"{driver}.ports.spidev.ioctl", self._spi_ioctl)
        patch(f"{driver}.cli.Clock", lambda: self.clock)
        patch(f"{driver}.probe.Clock", lambda: self.clock)
        patch("smbus2.smbus2.ioctl", self._i2c_ioctl)
        patch(f"{driver}.ports.buses.ioctl", self._i2c_ioctl)
        patch("gpiod.Chip", self._gpio_chip)

    def number(self, offset):
        """Boot with the wired devices at this number, 0 or 1, and decoys at the other number."""
        self._clear()
        self._add_gpio({offset: self.header, 1 - offset: self.decoy})
        self.add_spi("fe204000.spi", offset, 0)
        self.add_spi("fe215080.spi", 1 - offset, 0)
        self.add_i2c(I2C, offset + 1)
        self._add_pwm(PWM, offset, 2)
        self._add_pwm("1f0009c000.pwm", 1 - offset, 2)

    def boot(self, model, *, buses=True):
        """Boot as a "pi3", "pi4" or "pi5", with the header's buses enabled or not."""
        tree = TREES[model]
        self._clear()
        self.header.label, self.pwm.controller = tree.gpio, tree.pwm
        # The header's devices come last, as they have done on a Pi 5.
        others = [GpioChip(self, label) for label in tree.other_gpio]
        self._add_gpio(dict(enumerate([*others, self.header])))
        for number, name in enumerate(tree.other_pwm):
            self._add_pwm(name, number, 4)
        for number, name in tree.hdmi.items():
            self.add_i2c(name, number)
            self.i2c_elsewhere[f"i2c-{number}"] = {}
        if tree.flash:
            self.add_spi(tree.flash, 10, 0)
        if buses:
            self.add_spi(tree.spi0, 0, 0)
            self.add_spi(tree.spi0, 0, 1)
            self.add_spi(tree.spi1, 1, 0)
            self.add_i2c(tree.i2c, 1)
            self._add_pwm(tree.pwm, len(tree.other_pwm), tree.pwm_channels)
        return tree

    def add_multiplexer(self, address, *, on, first):
        """Add a multiplexer with four channels to a bus. Number the new buses from `first`."""
        parent = (self.folder / f"sys/class/i2c-dev/i2c-{on}").resolve().parents[1]
        (mux := parent / f"{on}-{address:04x}").mkdir()
        for channel in range(4):
            node = f"i2c-{first + channel}"
            self._add("i2c-dev", parent / node, node)
            (parent / node / "mux_device").symlink_to(mux)
            (mux / f"channel-{channel}").symlink_to(parent / node)
            self.i2c_elsewhere[node] = {}

    def _clear(self):
        for name in ("dev", "sys"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / "dev").mkdir(parents=True)
        for pico in self.usb.picos:
            pico.enumerate()
        self._spi_nodes = {}
        # The chips on each I2C bus other than the header's, by its node and their address.
        self.i2c_elsewhere = {}

    def _add_gpio(self, chips):
        self._gpio = {f"gpiochip{number}": chip for number, chip in chips.items()}
        for node in self._gpio:
            (self.folder / "dev" / node).touch()

    def add_spi(self, controller, bus, select):
        node = f"spidev{bus}.{select}"
        self._spi_nodes[node] = f"{controller}:{select}"
        self._add("spidev", f"{controller}/spi_master/spi{bus}/spi{bus}.{select}", node)

    def add_i2c(self, controller, number):
        self._add("i2c-dev", f"{controller}/i2c-{number}", f"i2c-{number}")

    def _add_pwm(self, controller, number, channels):
        (self._add("pwm", controller, f"pwmchip{number}") / "npwm").write_text(f"{channels}\n")

    def enable(self, controller, bus="platform"):
        """Enable a controller in the device tree, which by itself gives no device node."""
        (self.folder / "sys/bus" / bus / "devices" / controller).mkdir(parents=True, exist_ok=True)

    def _add(self, kind, parent, node):
        self.enable(Path(parent).parts[0])
        (real := self.folder / "sys/devices/platform" / parent / kind / node).mkdir(parents=True)
        (listing := self.folder / "sys/class" / kind).mkdir(parents=True, exist_ok=True)
        (listing / node).symlink_to(real)
        (self.folder / "dev" / node).touch()
        return real

    def remove(self, pattern):
        """Take away device nodes, such as `dev/spidev*`."""
        for path in self.folder.glob(pattern):
            path.unlink()

    def detach(self):
        self.usb.detach()
        self.spi, self.i2c, self.header.wired, self.pwm.leds = {}, {}, [], {}

    def attach(self, config, timing="A"):
        """Wire a chain as configured, and power it up."""
        wired = config.wiring
        if wired.port is PortKind.PICO:
            return self.usb.attach(config, timing)
        if wired.port is PortKind.PICO_WIFI:
            return attach_prepared(self, config, timing)
        leds = Leds(self.clock, config.part, config.chips, timing)
        if wired.port is PortKind.GPIO or wired.oe_bus == "gpio":
            self.header.wired.append((leds, wired.pins))
            self.header.follow()
            leds.port = self.header
        if wired.port is PortKind.SPI:
            leds.port = self.spi[wired.device] = DirectSpi(leds)
        elif wired.port is PortKind.SPI_EXPANDER:
            leds.port = self.spi[wired.device] = Mcp23s17(
                chips.Mcp(leds, wired.pins, 2), wired.address
            )
        elif wired.port is PortKind.I2C_EXPANDER:
            self.i2c_hz = wired.speed_hz
            leds.port = self.i2c[wired.address] = {
                "mcp23017": lambda *both: chips.Mcp(*both, 2),
                "mcp23008": lambda *both: chips.Mcp(*both, 1),
                "pcf8574": chips.Pcf8574,
                "pca9555": chips.Pca9555,
            }[wired.expander](leds, wired.pins)
        if wired.oe_source is OeSource.PCA9685:
            self.i2c[wired.pca9685_address] = chips.Pca9685(self, leds, wired.pwm_channel)
        elif wired.oe_source is not OeSource.PIN:
            leds.set_gate(1, fault=True)  # a PWM channel that is not running is low too
            if wired.oe_source is OeSource.PWM:
                self.pwm.leds[wired.pwm_channel] = leds
        return leds

    def fail(self, count=math.inf, after=0):
        """Let `after` transfers pass, and then make `count` transfers fail."""
        self.failures, self._passes = count, after

    def set_pwm(self, leds, duty, period_s):
        """Set OE's duty cycle. With `pwm_lag`, it applies at the first transfer after the lag."""
        if self.pwm_lag and leds.gate not in (0, 1):
            due, _ = self._lagging.get(leds, (self.clock.now() + self.pwm_lag * period_s, None))
            self._lagging[leds] = due, duty
        else:
            leds.set_gate(duty)

    def begin_transfer(self):
        for leds, (due, duty) in list(self._lagging.items()):
            if self.clock.now() >= due:
                del self._lagging[leds]
                leds.set_gate(duty)
        self.transfers += 1
        if self._passes:
            self._passes -= 1
        elif self.failures:
            self.failures -= 1
            raise OSError(errno.EIO, "Input/output error")

    def _i2c_ioctl(self, descriptor, request, argument):
        node = Path(f"/proc/self/fd/{descriptor}").readlink().name
        i2c_ioctl(self, self.i2c_elsewhere.get(node, self.i2c), request, argument)

    def _spi_ioctl(self, descriptor, request, argument):
        node = Path(f"/proc/self/fd/{descriptor}").readlink().name
        spi_ioctl(self, self.spi.get(self._spi_nodes.get(node)), request, argument)

    def _gpio_chip(self, path):
        if self.denied:
            raise PermissionError(errno.EACCES, "Permission denied")
        return self._gpio[Path(path).name]

    @property
    def running(self):
        return [worker for worker in self.workers if worker.alive]

    def held(self):
        """Return the workers, descriptors and lines that are in use."""
        links = (os.path.realpath(entry) for entry in Path("/proc/self/fd").iterdir())
        nodes = [link for link in links if link.startswith(str(self.folder.resolve()))]
        nodes += [pico.terminal for pico in self.usb.picos if pico.is_open]
        nodes += self.air.held()
        return [*self.running, *nodes, *self.header.holders, *self.decoy.holders]

    def run(self, seconds, *engines):
        """Let engines, by default those of the workers, work for a while."""
        end = self.clock.now() + seconds
        while (left := end - self.clock.now()) > 1e-9:
            waits = [engine.step() for engine in engines or self.running]
            self.clock.sleep(min([left, *(wait for wait in waits if wait is not None)]))

    def skip(self, seconds, *engines):
        """Let time pass, and run the engines once a second. This is much faster than `run`."""
        for _ in range(seconds):
            self.clock.sleep(1)
            for engine in engines or self.running:
                engine.step()
