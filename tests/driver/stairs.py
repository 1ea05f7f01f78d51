"""The set-up of a motion light with one sensor on its own board."""

from custom_components.stp16.driver._inputs.setup import InputSetup, MotionStyle, StripSetup
from custom_components.stp16.driver._pico.board.motion import FIRST
from custom_components.stp16.driver.animation import Layout, Sweep

STRIP = "stairs"


def stairs_on(pin, outputs, sweep_s=0.2, wait_ms=5000):
    style = MotionStyle(Layout(list(outputs)), [1, 1, 1], Sweep(duration_s=sweep_s), together_s=1)
    strip = StripSetup(
        style, enabled=True, wait_ms=wait_ms, longest_ms=60_000, sensors=[(pin, FIRST, False)]
    )
    return InputSetup([(pin, "motion", False)], {STRIP: strip})


def facts(*, is_dark=True):
    """Return what Home Assistant tells a strip that has no other sensors."""
    return {"is_dark": is_dark, "is_strip_on": False, "sensors": {}, "ignored": []}


def sample(bench, seconds, *engines):
    """Let time pass in small steps, since the emulated pins are sampled only when looked at."""
    for _ in range(round(seconds / 0.02)):
        bench.board.run(0.02, *engines)
        bench.leds.pass_time()
