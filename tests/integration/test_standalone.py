"""Stairs whose sensors are on their own Pico, with and without a host."""

from itertools import cycle, groupby

from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import entity_registry as er
import pytest

from tests.expected import cie
from tests.fakes.supply import WeakSupply

from .pico_inputs import PORTS, pulses, run
from .pico_stairs import (
    BOTTOM,
    LIT_BY_MOTION,
    LUX,
    OTHER,
    STEPS,
    TOP,
    WALL,
    build,
    film,
    lose_host,
    shares,
    whole_walk,
)


@pytest.fixture(autouse=True)
def wake_hung_workers(home):
    yield
    for worker in home.board.running:
        worker.hung = False


@pytest.mark.quick(host="stopped")
@pytest.mark.parametrize(
    ("port", "host", "pin"),
    [
        ("pico", "there", BOTTOM),
        ("pico", "stopped", TOP),
        ("pico", "hung", BOTTOM),
        ("pico_wifi", "there", TOP),
        ("pico_wifi", "stopped", BOTTOM),
        ("pico_wifi", "hung", TOP),
        ("pico_wifi", "power cut", BOTTOM),
    ],
)
async def test_a_walk_is_lit_with_or_without_a_host(home, port, host, pin):
    await build(home, port)
    await lose_host(home, host)
    pulses(home, 50, 100, pin=pin)
    assert await film(home, 6.2) == (whole_walk(0, 1, 2) if pin == BOTTOM else whole_walk(2, 1, 0))


@pytest.mark.parametrize(
    ("port", "returns_after_s"), [("pico", 0.15), ("pico_wifi", 0.15), ("pico_wifi", 2)]
)
async def test_a_host_that_returns_in_mid_walk_carries_the_wait_on(home, port, returns_after_s):
    await build(home, port)
    await home.stop()
    started = home.board.clock.now()
    pulses(home, 50, 100, pin=TOP)
    seen = await film(home, returns_after_s)
    await home.start()
    seen += await film(home, started + 4.8 - home.board.clock.now())
    assert (seen[-1], home.state(LIT_BY_MOTION)) == ({*STEPS, OTHER}, "on")
    seen += await film(home, 1.4)
    assert [lit for lit, _ in groupby(seen)] == whole_walk(2, 1, 0)


@pytest.mark.parametrize(
    ("port", "how", "goes_after_s"),
    [
        ("pico", "hung", 0.1),
        ("pico", "stopped", 2),
        ("pico_wifi", "stopped", 0.1),
        ("pico_wifi", "hung", 1),
    ],
)
async def test_a_host_that_goes_in_mid_walk_leaves_it_to_the_board(home, port, how, goes_after_s):
    await build(
        home,
        port,
        first_sensors=["binary_sensor.bottom", "binary_sensor.zigbee"],
        sweep_duration=0.8,
    )
    seen = await film(home, 0.02)
    for state in ("on", "off"):
        home.hass.states.async_set("binary_sensor.zigbee", state)
    seen += await film(home, goes_after_s)
    await lose_host(home, how)
    seen += await film(home, 4.8 - goes_after_s)
    assert seen[-1] == {*STEPS, OTHER}
    seen += await film(home, 1.6)
    assert [lit for lit, _ in groupby(seen)] == whole_walk(0, 1, 2)


async def test_a_host_that_hangs_as_the_wait_ends_delays_the_dark_by_seconds_only(home):
    await build(home, "pico_wifi")
    pulses(home, 0, 100)
    await film(home, 4.6)
    await lose_host(home, "hung")
    assert await film(home, 2.8) == [{*STEPS, OTHER}, {OTHER}]


async def test_a_sensor_that_only_the_host_has_holds_the_board_off(home):
    await build(home, "pico", other_sensors=["binary_sensor.zigbee"])
    home.hass.states.async_set("binary_sensor.zigbee", "on")
    await run(home, 0.1)
    assert await film(home, 7) == [{*STEPS, OTHER}]


@PORTS
@pytest.mark.parametrize("host", ["hung", "stopped"])
async def test_the_day_holds_until_the_host_has_been_silent_for_some_seconds(home, port, host):
    home.hass.states.async_set(LUX, "500")
    await build(home, port, light_sensor=LUX)
    await lose_host(home, host)
    pulses(home, 0, 50)
    assert await film(home, 0.5) == [{OTHER}]
    home.board.clock.sleep(10)
    pulses(home, 0, 50)
    assert (await film(home, 0.1))[-1] == {0, OTHER}


async def test_alone_the_wall_switch_holds_the_light_and_the_switch_is_as_last_set(home):
    await build(home, "pico")
    await home.stop()
    pulses(home, 100, 6000, pin=WALL, idle=1)
    assert await film(home, 5.9) == [{OTHER}, {*STEPS, OTHER}]
    assert (await film(home, 0.3))[-1] == {OTHER}
    await home.start()
    await home.call("switch.turn_off", "switch.strip_motion_light")
    await home.stop()
    pulses(home, 0, 100)
    assert await film(home, 0.5) == [{OTHER}]


@PORTS
@pytest.mark.parametrize("how", ["stopped", "hung"])
async def test_with_the_state_at_stop_off_it_works_in_the_dark(home, port, how):
    await build(home, port, options={"stop_state": "off"})
    await lose_host(home, how)
    home.board.clock.sleep(35)
    pulses(home, 50, 100)
    assert await film(home, 6.2) == whole_walk(0, 1, 2, beside=())


@PORTS
@pytest.mark.parametrize("how", ["disabled", "removed"])
async def test_a_chain_that_has_ended_does_not_light(home, hass, port, how):
    await build(home, port)
    await run(home, 2.5)
    if how == "removed":
        await hass.config_entries.async_remove(home.entry.entry_id)
    else:
        await hass.config_entries.async_set_disabled_by(
            home.entry.entry_id, ConfigEntryDisabler.USER
        )
    for _ in range(2):
        pulses(home, 0, 100)
        assert await film(home, 0.4) == [set()]
        home.leds.port.brown_out()
        await run(home, 1)


@pytest.mark.parametrize(
    ("dimming", "options", "other"),
    [
        ("per_output", {"trim": [{"outputs": "1", "percent": 50}]}, 100),
        ("per_output", {"current_limit": 25}, 255),
        ("shared", {}, 100),
        ("shared", {}, 0),
        ("none", {"current_limit": 60}, 255),
    ],
)
async def test_alone_the_light_is_as_with_a_host(home, dimming, options, other):
    night = {"night_light": "ends"} if dimming == "per_output" else {}
    await build(home, "pico", dimming, options, sweep_duration=0.05, **night)
    await home.call("number.set_value", "number.strip_motion_brightness", value=60)
    await home.on(OTHER, brightness=other)
    if night:
        await home.on("light.strip_night_light", brightness=40)
    idle = await shares(home)
    await home.stop()
    assert await shares(home) == pytest.approx(idle, abs=2e-3)
    home.leds.port.set_input(BOTTOM, 1)
    alone = await shares(home)
    assert alone[0] > idle[0] + cie(100)
    await home.start()
    await run(home, 1.5)
    assert await shares(home) == pytest.approx(alone, abs=2e-3)


async def test_stairs_that_the_supply_cannot_feed_stop_resetting_the_board(home):
    await build(home, "pico_wifi")
    await lose_host(home, "power cut")
    supply = WeakSupply(home.leds, most_lit=2)
    home.leds.port.set_input(BOTTOM, 1)
    for _ in range(40):
        await run(home, 0.2)
        supply.strain()
    assert (supply.resets, home.leds.lit()) == (3, [])


@PORTS
async def test_with_a_host_such_stairs_have_their_switch_turned_off(home, port):
    await build(home, port)
    supply = WeakSupply(home.leds, most_lit=2)
    home.leds.port.set_input(BOTTOM, 1)
    for _ in range(150):
        await run(home, 0.2)
        supply.strain()
    states = [home.state(one) for one in ("switch.strip_motion_light", LIT_BY_MOTION, OTHER)]
    assert (supply.resets, home.leds.lit(), states) == (3, [], ["off"] * 3)
    await home.call("switch.turn_on", "switch.strip_motion_light")
    assert (await film(home, 0.6))[-1] == STEPS


async def test_the_manuals_stairs_light_from_the_bottom_and_name_a_failed_step(home, hass):
    chips = {"model": "stap16dps05", "chips": 4, "r_ext": 240, "outputs": "0-55"}
    await home.add("pico_wifi", dimming="none", **chips)
    await home.input(name="Bottom", pin=str(BOTTOM))
    sensors = {"first_sensors": ["binary_sensor.bottom"]}
    await home.fixture("strip", name="Stairs", outputs="0-55", outputs_per_step=4, **sensors)
    await run(home, 0.3)
    home.leds.clear()
    pulses(home, 0, 100)
    await run(home, 0.06)
    assert home.leds.ever_lit() == [0, 1, 2, 3]
    await run(home, 2)
    assert home.leds.ever_lit() == list(range(56))
    home.leds.chips.faulty = {53}
    await home.act("check_outputs")
    await home.settle()
    assert hass.states.get("event.bench_fault").attributes["step"] == 14


async def restart_slowly(home, monkeypatch, seconds):
    """Start as Home Assistant does: with no states, and with platforms that take a while."""
    await home.stop()
    for state in home.hass.states.async_all():
        home.hass.states.async_remove(state.entity_id)
    seen, forward = await film(home, 0.3), home.hass.config_entries.async_forward_entry_setups

    async def slowly(*arguments):
        end = home.board.clock.now() + seconds
        while home.board.clock.now() < end:
            await run(home, 0.02)
            seen.append(set(home.leds.lit()))
        await forward(*arguments)

    monkeypatch.setattr(home.hass.config_entries, "async_forward_entry_setups", slowly)
    await home.start()
    return {frozenset(lit) for lit in seen + await film(home, 1)}


async def hold_by_wall(home, port="pico"):
    await build(home, port)
    home.leds.port.set_input(WALL, 0)
    assert (await film(home, 2))[-1] == {*STEPS, OTHER}


@PORTS
async def test_the_wall_switch_holds_the_light_through_a_slow_start(home, monkeypatch, port):
    await hold_by_wall(home, port)
    assert await restart_slowly(home, monkeypatch, 2) == {frozenset({*STEPS, OTHER})}


async def test_a_door_that_stands_open_does_not_light_the_stairs_at_a_start(home, monkeypatch):
    await build(home, "pico", keep_on=None, other_sensors=["binary_sensor.wall"])
    er.async_get(home.hass).async_update_entity("binary_sensor.wall", device_class="door")
    await run(home, 0.1)
    home.leds.port.set_input(WALL, 0)
    assert (await film(home, 6))[-1] == {OTHER}
    assert await restart_slowly(home, monkeypatch, 0.3) == {frozenset({OTHER})}


async def test_two_strips_that_do_not_fit_the_limit_together_still_light_alone(home):
    await home.add("pico", dimming="none", options={"current_limit": 100}, outputs="0-5")
    for name, pin, outputs in (("Lower", BOTTOM, "0-2"), ("Upper", TOP, "3-5")):
        await home.input(name=name, pin=str(pin))
        sensors = [f"binary_sensor.{name.lower()}"]
        await home.fixture("strip", outputs=outputs, first_sensors=sensors, sweep_duration=0)
    await home.wait(1)
    await run(home, 0.3)
    await home.stop()
    pulses(home, 0, 100, pin=BOTTOM)
    assert (await film(home, 0.5))[-1] == {0, 1, 2}
    pulses(home, 0, 100, pin=TOP)
    assert (await film(home, 0.5))[-1] == {0, 1, 2, 3, 4}


@PORTS
async def test_lights_that_timed_out_return_with_a_host_that_was_only_paused(home, port):
    await build(home, port, options={"stop_state": "off"})
    (worker,) = home.board.running
    worker.hung = True
    home.board.clock.sleep(35)
    assert (await film(home, 0.7))[-1] == set()
    worker.hung = False
    await run(home, 5)
    assert (home.state(OTHER), home.leds.lit()) == ("on", [OTHER])
    worker.hung = True
    pulses(home, 0, 100)
    assert (await film(home, 1))[-1] == {*STEPS, OTHER}


async def test_under_a_limit_another_light_does_not_dip_as_a_walk_begins(home):
    await build(home, "pico_wifi", "per_output", {"current_limit": 25}, sweep_duration=2)
    await run(home, 0.5)
    pulses(home, 0, 100)
    shares = []
    for _ in range(16):
        home.leds.clear()
        await run(home, 0.02)
        shares.append(round(home.leds.light()[OTHER], 2))
    assert min(shares) >= shares[-1] - 0.05, shares


async def test_a_pulse_outlasts_the_stop_of_a_hung_radio(home, monkeypatch):
    await build(home, "pico_wifi")
    await home.stop()
    radio, stops = home.leds.port.radio, []
    stop = radio.deinit

    def slowly():
        pulses(home, 100, 150)
        radio._sleep(11)  # noqa: SLF001  # The real driver takes 10 s.
        stops.append(stop())

    monkeypatch.setattr(radio, "deinit", slowly)
    while not stops:
        home.board.clock.sleep(0.2)
        home.leds.pass_time()
    assert (await film(home, 1.5))[-1] == {*STEPS, OTHER}


async def test_a_request_that_is_repeated_for_a_damaged_reply_does_no_harm(home, monkeypatch):
    monkeypatch.setattr("custom_components.stp16.driver._pico.port._PART_BYTES", 200)
    await build(home, "pico")
    pico, say, is_damaged = home.leds.port, home.leds.port.say, cycle([True, False])
    pico.say = lambda data: say(data.replace(b"!", b"!A") if data and next(is_damaged) else data)
    await home.call("number.set_value", "number.strip_motion_wait", value=50)
    await home.wait(1)
    await run(home, 0.5)
    assert (pico.uploads, home.leds.lit(), home.state("light.strip")) == (1, [OTHER], "off")


async def build_two(home, port, **chain):
    await home.add(port, outputs="0-5", **chain)
    for name, pin, outputs in (("Lower", BOTTOM, "0-2"), ("Upper", TOP, "3-5")):
        await home.input(name=f"{name} sensor", pin=str(pin))
        sensors = [f"binary_sensor.{name.lower()}_sensor"]
        await home.fixture(
            "strip", name=name, outputs=outputs, first_sensors=sensors, sweep_duration=0
        )


async def test_a_strip_that_is_switched_off_takes_no_room_from_another(home):
    await build_two(home, "pico", dimming="none", options={"current_limit": 60})
    await home.call("switch.turn_off", "switch.lower_motion_light")
    await home.wait(1)
    pulses(home, 0, 100, pin=TOP)
    assert (await film(home, 0.5))[-1] == {3, 4, 5}
    await home.stop()
    assert (await film(home, 0.5))[-1] == {3, 4, 5}


@pytest.mark.parametrize("host", ["there", "stopped"])
async def test_under_shared_a_dim_strip_never_flashes_at_anothers_brightness(home, host):
    await build_two(home, "pico_wifi", dimming="shared")
    await home.call("number.set_value", "number.lower_motion_brightness", value=10)
    await home.wait(1)
    await run(home, 0.5)
    await lose_host(home, host)
    pulses(home, 0, 100, pin=BOTTOM)
    seen = []
    for _ in range(12):
        home.leds.clear()
        await run(home, 0.02)
        seen.append(home.leds.light()[0])
    assert 0 < max(seen) < 0.05


async def test_the_time_out_works_again_after_a_host_was_only_paused(home):
    await build(home, "pico", options={"stop_state": "off"})
    (worker,) = home.board.running
    for _ in range(2):
        worker.hung = True
        home.board.clock.sleep(35)
        assert (await film(home, 0.7))[-1] == set()
        worker.hung = False
        await run(home, 5)
        assert home.leds.lit() == [OTHER]
