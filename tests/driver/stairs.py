"""The set-up of a motion light with one sensor on its own board."""

from custom_components.stp16.driver._pico.board.motion import FIRST
from custom_components.stp16.driver._pico.inputs.setup import InputSetup, StripSetup
from custom_components.stp16.driver.animation import Layout, Move, Sweep

STRIP = "+stairs"


def stairs_on(pin, outputs, sweep_s=0.2):
    strip = StripSetup(
        Move(Layout(list(outputs)), 1),
        Sweep(duration_s=sweep_s),
        together_s=1,
        sensors=[(pin, FIRST, False)],
        keep_on=None,
        enabled=True,
        wait_ms=5000,
        longest_ms=60_000,
    )
    return InputSetup([(pin, "motion", False)], {STRIP: strip})


def sample(bench, seconds, *engines):
    """Let time pass in small steps, since the emulated pins are sampled only when looked at."""
    for _ in range(round(seconds / 0.02)):
        bench.board.run(0.02, *engines)
        bench.leds.pass_time()
