"""Helpers that build and watch stairs whose sensors are wired to their own Pico."""

from .pico_inputs import run

BOTTOM, TOP, WALL = 7, 8, 9
STEPS, OTHER = {0, 1, 2}, 9
LIT_BY_MOTION, LUX = "binary_sensor.strip_lit_by_motion", "sensor.lux"


async def build(home, port, dimming="none", options=None, **strip):
    await home.add(port, dimming=dimming, options=options, outputs="0-2, 9")
    await home.input(name="Bottom", pin=str(BOTTOM))
    await home.input(name="Top", pin=str(TOP))
    await home.input(name="Wall", pin=str(WALL), kind="switch")
    sensors = {"first_sensors": ["binary_sensor.bottom"], "last_sensors": ["binary_sensor.top"]}
    strip = {"outputs": "0-2", "sweep_duration": 0.4, "keep_on": "binary_sensor.wall"} | strip
    await home.fixture("strip", **sensors | strip)
    await home.call("number.set_value", "number.strip_motion_wait", value=5)
    await home.on(OTHER)
    await home.wait(1)
    await run(home, 0.3)


async def film(home, seconds):
    """Return each set of lit outputs in turn."""
    seen, end = [], home.board.clock.now() + seconds
    while home.board.clock.now() < end:
        await run(home, 0.02)
        if any(not worker.hung for worker in home.board.running):
            await home.wait(6)  # a timer that fires early is only set again
        if seen[-1:] != [lit := set(home.leds.lit())]:
            seen.append(lit)
    return seen


def whole_walk(*order, beside=(OTHER,)):
    coming = [set(order[:count]) for count in range(len(order) + 1)]
    return [lit | set(beside) for lit in (*coming, *(set(order) - lit for lit in coming[1:]))]


async def lose_host(home, how):
    if how == "stopped":
        await home.stop()
    elif how == "hung":
        home.board.running[0].hung = True
    elif how == "power cut":
        await run(home, 2.5)
        home.board.clock.sleep(61)
        await home.stop()
        home.board.air.up = False
        home.leds.port.brown_out()
        await run(home, 1)


async def shares(home):
    await run(home, 0.5)
    home.leds.clear()
    await run(home, 0.06)
    return [round(share, 3) for share in home.leds.light()]
