"""Measure a Pico's light through a transistor stage, and on chips whose outputs switch late."""

from itertools import pairwise

from tests.driver.photometer import against_the_curve, every_brightness

from .at_the_pins import running

AFTERGLOWS_NS = range(300, 1801, 100)
# The TLC5917's typical delays: until an output is on, and until it is off.
DELAYS_NS = 300, 65


def refresh_hz(lights):
    """Return how often an output is lit, from brightness 32 up."""
    return 1e9 / max(light.longest_dark_ns for light in lights[31:])


def stage(chips):
    name = f"Pico, {chips} chip(s), a stage of 2 µs"
    with running("pico", chips, switching_us=2) as (engine, leds):
        levels, lights = engine.config.plan.steps, every_brightness(engine, leds)
    curves, errors = zip(*(against_the_curve(lights, 0, ns) for ns in AFTERGLOWS_NS), strict=True)
    hertz, peak = refresh_hz(lights), min(shares[-1] for shares in curves)
    backwards = sum(high < low for shares in curves for low, high in pairwise(shares))
    yield (
        f"{name}: brightness levels, refresh, least peak light",
        f"{levels}, {hertz:.0f} Hz, {peak:.1%}",
        "3000, 3000 Hz" + ", 90%" * (chips == 1),
        levels >= 3000 and hertz >= 3000 and (peak >= 0.9 or chips > 1),
    )
    yield (
        f"{name}: brightnesses darker than the previous, worst error",
        f"{backwards}, {max(errors):.2%}",
        "0, 2.5%",
        not backwards and max(errors) <= 0.025,
    )


def late_chips():
    with running("pico", 3, model="tlc5917") as (engine, leds):
        levels, lights = engine.config.plan.steps, every_brightness(engine, leds)
    shares, error = against_the_curve(lights, *DELAYS_NS)
    hertz, dark = refresh_hz(lights), shares.count(0)
    return (
        "Pico, three TLC5917: brightness levels, refresh, dark brightnesses, worst error",
        f"{levels}, {hertz:.0f} Hz, {dark}, {error:.3%}",
        "25000, 3000 Hz, 0, 0.5%",
        levels >= 25_000 and hertz >= 3000 and not dark and error <= 0.005,
    )


def measure():
    for chips in (1, 2, 3, 4):
        yield from stage(chips)
    yield late_chips()
