"""The devices of a Raspberry Pi 3, 4 and 5, named as its kernel's device trees name them."""

from typing import NamedTuple


class Tree(NamedTuple):
    """The names of the devices of one model."""

    # The GPIO chip of the header, and the other GPIO chips.
    gpio: str
    other_gpio: tuple[str, ...]
    # The controllers that config.txt can enable on the header.
    spi0: str
    spi1: str
    i2c: str
    pwm: str
    pwm_channels: int
    gpio18_channel: int
    # The devices that always exist: I2C buses by their numbers, PWM controllers and the boot flash.
    hdmi: dict[int, str]
    other_pwm: tuple[str, ...] = ()
    flash: str | None = None


TREES = {
    "pi3": Tree(
        gpio="pinctrl-bcm2835",
        other_gpio=("raspberrypi-exp-gpio",),
        spi0="3f204000.spi",
        spi1="3f215080.spi",
        i2c="3f804000.i2c",
        pwm="3f20c000.pwm",
        pwm_channels=2,
        gpio18_channel=0,
        hdmi={2: "3f805000.i2c"},
    ),
    "pi4": Tree(
        gpio="pinctrl-bcm2711",
        other_gpio=("raspberrypi-exp-gpio",),
        spi0="fe204000.spi",
        spi1="fe215080.spi",
        i2c="fe804000.i2c",
        pwm="fe20c000.pwm",
        pwm_channels=2,
        gpio18_channel=0,
        hdmi={20: "fef04500.i2c", 21: "fef09500.i2c"},
    ),
    "pi5": Tree(
        gpio="pinctrl-rp1",
        other_gpio=tuple(f"gpio-brcmstb@107d5{at}" for at in ("08500", "08520", "17c00", "17c20")),
        spi0="1f00050000.spi",
        spi1="1f00054000.spi",
        i2c="1f00074000.i2c",
        pwm="1f00098000.pwm",
        pwm_channels=4,
        gpio18_channel=2,
        hdmi={13: "107d508200.i2c", 14: "107d508280.i2c"},
        other_pwm=("107d517a80.pwm", "1f0009c000.pwm"),
        flash="107d004000.spi",
    ),
}
