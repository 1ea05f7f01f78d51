"""A Pico's own stairs as its host comes back, and as the link to that fails or slows down."""

from itertools import pairwise

from homeassistant.helpers import entity_registry as er

from .pico_inputs import PORTS, pulses, run
from .pico_stairs import BOTTOM, LIT_BY_MOTION, OTHER, STEPS, WALL, build, film, shares


@PORTS
async def test_a_walk_that_begins_before_the_entities_are_added_is_lit(home, monkeypatch, port):
    await build(home, port)
    await home.stop()
    for state in home.hass.states.async_all():
        home.hass.states.async_remove(state.entity_id)
    forward, seen = home.hass.config_entries.async_forward_entry_setups, []

    async def slowly(*arguments):
        await run(home, 0.3)
        pulses(home, 0, 500)
        for _ in range(50):
            await run(home, 0.02)
            if seen[-1:] != [lit := set(home.leds.lit())]:
                seen.append(lit)
        await forward(*arguments)

    monkeypatch.setattr(home.hass.config_entries, "async_forward_entry_setups", slowly)
    await home.start()
    seen += await film(home, 2)
    assert (seen[-1], home.state(LIT_BY_MOTION)) == ({*STEPS, OTHER}, "on"), seen


async def test_a_walk_just_after_an_input_is_enabled_again_is_lit(home):
    await build(home, "pico")
    registry = er.async_get(home.hass)
    registry.async_update_entity("binary_sensor.bottom", disabled_by=er.RegistryEntryDisabler.USER)
    await home.settle()
    await home.wait(31)
    await run(home, 0.3)
    registry.async_update_entity("binary_sensor.bottom", disabled_by=None)
    await run(home, 0.3)
    pulses(home, 0, 3000)
    assert (await film(home, 2.5))[-1] == {*STEPS, OTHER}


async def test_a_host_that_returns_in_mid_walk_keeps_to_the_limit(home):
    await build(home, "pico", "per_output", {"current_limit": 25}, sweep_duration=2)
    await home.call("number.set_value", "number.strip_motion_wait", value=60)
    await home.stop()
    pulses(home, 0, 100)
    await run(home, 2.2)
    alone = await shares(home)
    await home.start()
    totals = []
    for _ in range(25):
        home.leds.clear()
        await run(home, 0.1)
        totals.append(sum(home.leds.light()))
    assert max(totals) <= 1.05 * sum(alone)


async def test_stairs_that_the_board_lit_go_out_when_their_input_has_been_deleted(home):
    await home.add("pico", dimming="none", outputs="0-2, 9")
    await home.input(name="Bottom", pin=str(BOTTOM))
    (key,) = home.entry.subentries
    await home.fixture("strip", outputs="0-2", first_sensors=["binary_sensor.bottom"])
    await home.wait(1)
    await run(home, 0.3)
    await home.stop()
    pulses(home, 0, 100)
    await run(home, 2.5)
    home.hass.config_entries.async_remove_subentry(home.entry, key)
    await home.start()
    await run(home, 0.5)
    for _ in range(12):
        await home.skip(10)
        await home.wait(120)
    assert (home.state(LIT_BY_MOTION), home.state("light.strip")) == ("off", "off")
    assert home.leds.lit() == []


async def test_a_keep_on_of_the_host_leaves_no_wait_after_a_reload(home):
    home.hass.states.async_set("input_boolean.party", "on")
    await build(home, "pico", keep_on="input_boolean.party")
    await home.call("number.set_value", "number.strip_motion_wait", value=3600)
    await run(home, 0.5)
    await home.reload()
    await film(home, 2)
    home.hass.states.async_set("input_boolean.party", "off")
    await run(home, 0.1)
    home.board.skip(600)
    assert (await film(home, 1))[-1] == {OTHER}


async def outage(home, seconds, meanwhile):
    home.board.air.up = False
    for _ in range(6):
        await home.skip(2)
    assert home.state("binary_sensor.bottom") == "unavailable"
    await meanwhile()
    for _ in range(seconds // 10):
        await home.skip(10)
        await home.wait(100)


async def come_back(home):
    home.board.air.up = True
    for _ in range(100):
        await home.skip(1)
        if home.state("binary_sensor.bottom") != "unavailable":
            return
    raise RuntimeError("still unavailable")


async def test_a_door_that_opened_in_an_outage_fires_nothing_afterwards(home):
    await build(home, "pico_wifi", keep_on=None, other_sensors=["binary_sensor.wall"])
    er.async_get(home.hass).async_update_entity("binary_sensor.wall", device_class="door")
    await run(home, 0.3)

    async def open_door():
        home.leds.port.set_input(WALL, 0)

    await outage(home, 30, open_door)
    assert home.leds.lit() == [OTHER]
    await come_back(home)
    assert await film(home, 1) == [{OTHER}]


async def test_somebody_new_after_a_long_outage_is_not_taken_for_a_stuck_sensor(home):
    await build(home, "pico_wifi", longest_motion=1)
    home.leds.port.set_input(BOTTOM, 1)
    await run(home, 0.3)

    async def leave():
        home.leds.port.set_input(BOTTOM, 0)

    await outage(home, 60, leave)
    assert home.leds.lit() == [OTHER]
    home.leds.port.set_input(BOTTOM, 1)
    started = home.board.clock.now()
    await come_back(home)
    seen = await film(home, 7)
    assert home.board.clock.now() - started < 55
    assert (home.state("binary_sensor.bottom"), seen) == ("on", [{*STEPS, OTHER}])


async def test_a_slow_link_as_the_wait_ends_does_not_light_the_stairs_again(home):
    await build(home, "pico_wifi")
    pulses(home, 0, 100)
    await film(home, 4.6)
    home.board.air.delay_s = 0.6
    seen, leds = [], home.leds
    run_air = home.board.air.run

    def watched(end, done=lambda: False):
        def look():
            if seen[-1:] != [lit := set(leds.lit())]:
                seen.append(lit)
            return done()

        return run_air(end, look)

    home.board.air.run = watched
    await film(home, 3)
    home.board.air.delay_s = 0.001
    assert (seen[0], seen[-1]) == ({*STEPS, OTHER}, {OTHER})
    assert all(later < earlier for earlier, later in pairwise(seen))
