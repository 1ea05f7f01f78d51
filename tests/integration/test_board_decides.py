"""A Pico that decides its own motion light, as its host stalls, leaves and returns."""

import json
from random import Random

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
import pytest

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver._pico.board.motion import MOTION_LEVEL, TOGGLE, MotionRules
from custom_components.stp16.driver._pico.port import PlayerPort

from .house import STEPS as FOUR_STEPS, STRIP
from .pico_inputs import PORTS, pulses, run
from .pico_stairs import BOTTOM, LUX, OTHER, STEPS, WALL, build, film, lose_host, shares, whole_walk
from .stairway import BUTTON, INPUTS, MOTION_LIGHT, ROCKER, WAIT, BoardStairway

WALL_SWITCH = {"keep_on": None, "wall_switches": ["binary_sensor.wall"]}


@PORTS
async def test_a_wall_switch_works_with_no_host_and_darkens_the_strips_own_light(home, port):
    await build(home, port, **WALL_SWITCH)
    await home.on(STRIP)
    await home.wait(1)
    await lose_host(home, "power cut" if port == "pico_wifi" else "stopped")
    seen = [set(home.leds.lit())]
    for level in (0, 1, 0):
        home.leds.port.set_input(WALL, level)
        seen.append((await film(home, 0.1))[-1])
    assert seen == [{*STEPS, OTHER}, {OTHER}, {*STEPS, OTHER}, {OTHER}]
    home.board.air.up = True
    await home.start()
    assert await film(home, 0.5) == [{OTHER}]
    assert (home.state(STRIP), home.state(MOTION_LIGHT)) == ("off", "off")


async def test_a_poor_link_by_day_lights_nothing(home):
    home.hass.states.async_set(LUX, "500")
    await build(home, "pico_wifi", light_sensor=LUX)
    vars(home.board.air).update(delay_s=0.3, jitter_s=0.4, loss=0.05)
    pulses(home, *range(0, 4000, 400))
    assert await film(home, 5) == [{OTHER}]


@pytest.mark.parametrize("delay_s", [0.2, 0.6, 1])
async def test_a_poor_link_neither_slows_a_sweep_nor_darkens_a_step(home, delay_s):
    await build(home, "pico_wifi")
    await home.call("number.set_value", WAIT, value=60)
    await run(home, 0.1)
    air, seen = home.board.air, []
    vars(air).update(delay_s=delay_s, jitter_s=0.3, loss=0.05)
    started, run_air = home.board.clock.now(), air.run

    def note_the_light():
        if not seen or seen[-1][1] != set(home.leds.lit()):
            seen.append((home.board.clock.now() - started, set(home.leds.lit())))

    # The worker waits for the board inside this call, so the LEDs are also watched from there.
    air.run = lambda end, done=lambda: False: run_air(end, lambda: note_the_light() or done())
    pulses(home, 0, 100)
    await run(home, 6)
    air.delay_s = air.loss = 0
    assert [lit for _, lit in seen] == whole_walk(0, 1, 2)[:4]
    assert seen[-1][0] < 0.5


async def test_the_hosts_fine_fade_shows_in_a_sweep_that_the_board_has_begun(home):
    await build(home, "pico_wifi", "per_output", sweep_duration=2)
    pico = home.leds.port
    pico.is_watched, pico.plays = True, False
    pulses(home, 0, 100)
    await run(home, 0.5)
    # In this time only the first step fades, through half of the 32 rungs that the board has.
    assert len({picture for _, picture in pico.pictures}) > 30


async def test_a_stall_of_home_assistant_delays_no_light_and_drops_stale_presses(home, freezer):
    await build(home, "pico")
    await home.input(name="Bell", pin="10", kind="button")
    await run(home, 0.2)
    fired = []
    home.hass.bus.async_listen(
        EVENT_STATE_CHANGED, callback(lambda event: fired.append(event.data["entity_id"]))
    )
    pulses(home, 0, 80, 600, 680, 1200, 1280, pin=10, idle=1)
    pulses(home, 0, 100)
    for _ in range(100):  # The worker runs, and Home Assistant's loop does not.
        home.board.run(0.02)
        home.leds.pass_time()
    assert set(home.leds.lit()) == {*STEPS, OTHER}
    home.board.skip(18)
    await run(home, 0.1)
    assert (fired, home.leds.lit()) == ([], [OTHER])
    pulses(home, 0, 80, pin=10, idle=1)
    freezer.tick(1)
    await run(home, 0.6)
    assert fired == ["event.bell"]


@PORTS
async def test_lights_that_come_on_while_the_board_paints_keep_to_the_limit(home, port):
    await home.add(port, options={"current_limit": 65})
    await home.input(name="Bottom", pin=str(BOTTOM))
    sensors = {"first_sensors": ["binary_sensor.bottom"], "sweep_duration": 0.4}
    await home.fixture("strip", outputs="0-2", **sensors)
    await home.wait(1)
    await run(home, 0.3)
    pulses(home, 0, 100)
    await run(home, 0.3)
    await home.call("light.turn_on", [f"light.bench_output_{number}" for number in range(4, 13)])
    await run(home, 0.011)
    totals = []
    for _ in range(5):
        home.leds.clear()
        await run(home, 0.063)
        totals.append(sum(home.leds.light()))
    limit = home.entry.runtime_data.settings.config.limit
    assert 0.9 * limit < min(totals) <= max(totals) <= 1.02 * limit


async def test_after_a_power_cut_the_steps_fit_beside_the_lights_of_the_start(home):
    options = {"current_limit": 60, "start_state": "on"}
    await home.add("pico_wifi", dimming="none", options=options, outputs="0-3, 9")
    await home.input(name="Bottom", pin=str(BOTTOM))
    sensors = {"first_sensors": ["binary_sensor.bottom"], "sweep_duration": 0}
    await home.fixture("strip", outputs="0-3", **sensors)
    await home.off(OTHER)
    await home.wait(1)
    await lose_host(home, "power cut")
    pulses(home, 0, 100)
    alone = (await film(home, 0.2))[-1]
    home.board.air.up = True
    await home.start()
    assert alone == (await film(home, 0.5))[-1] == {0, 1, OTHER}


async def test_switching_a_light_sends_the_board_only_new_pictures(home, monkeypatch):
    await build(home, "pico_wifi", "per_output")
    sent, send = [], PlayerPort.send_in_parts
    monkeypatch.setattr(
        PlayerPort, "send_in_parts", lambda *args: (sent.append(json.loads(args[2])), send(*args))
    )
    await home.off(OTHER)
    await home.wait(1)
    await run(home, 0.5)
    assert {name: list(fields) for name, fields in sent} == {"present": ["idle"], "start": ["idle"]}
    await lose_host(home, "power cut")
    pulses(home, 0, 100)
    assert (await film(home, 0.6))[-1] == STEPS


async def test_home_assistant_decides_for_a_board_whose_program_reports_no_decisions(
    home, monkeypatch
):
    take_reports = InputEngine._take_reports  # noqa: SLF001

    def as_an_earlier_program(engine):
        take_reports(engine)
        for report in engine.reports:
            report.pop("strips", None)

    monkeypatch.setattr(InputEngine, "_take_reports", as_an_earlier_program)
    await build(home, "pico")
    pulses(home, 0, 100)
    assert ((await film(home, 0.6))[-1], home.state(MOTION_LIGHT)) == ({*STEPS, OTHER}, "on")


async def test_stairs_at_a_chosen_brightness_stay_lit_when_the_host_times_out(home):
    await build(home, "pico", "per_output", {"stop_state": "off"}, sweep_duration=0)
    await home.call("number.set_value", WAIT, value=60)
    await home.on(MOTION_LIGHT, brightness=200)
    await run(home, 0.3)
    home.board.running[0].hung = True
    home.board.clock.sleep(35)
    light = await shares(home)
    home.board.running[0].hung = False
    assert {output for output, share in enumerate(light) if share} == STEPS


async def test_under_shared_dimming_a_chosen_brightness_does_not_outlast_its_light(home):
    await build(home, "pico", "shared", sweep_duration=0)
    await home.off(OTHER)
    await home.on(MOTION_LIGHT, brightness=20)
    await home.stop()
    home.board.clock.sleep(6)
    pulses(home, 0, 100)
    assert (await shares(home))[0] > 0.8


async def test_a_wall_switch_lights_the_stairs_again_while_home_assistant_stalls(home):
    await build(home, "pico", **WALL_SWITCH)
    await home.on(STRIP)
    await run(home, 0.3)
    for level, seconds, lit in ((0, 0.1, {OTHER}), (1, 3, {*STEPS, OTHER})):
        home.leds.port.set_input(WALL, level)
        for _ in range(round(seconds / 0.05)):
            home.board.run(0.05)
            home.leds.pass_time()
        assert set(home.leds.lit()) == lit


async def test_lit_stairs_light_again_after_a_reset_of_the_board(home):
    await build(home, "pico", sweep_duration=0)
    pulses(home, 0, 100)
    await run(home, 0.2)
    home.leds.port.brown_out()
    await home.skip(3)
    assert ((await film(home, 0.3))[-1], home.state(MOTION_LIGHT)) == ({*STEPS, OTHER}, "on")


async def test_stairs_stay_lit_when_the_form_hands_them_to_the_other_machine(home):
    zigbee = {"first_sensors": ["binary_sensor.zigbee"], "last_sensors": None, "keep_on": None}
    await build(home, "pico", sweep_duration=0, **zigbee)
    (key,) = (key for key, subentry in home.entry.subentries.items() if subentry.title == "Strip")
    await home.on(MOTION_LIGHT)
    for sensors in (["binary_sensor.top"], None):
        await home.fixture(change=key, last_sensors=sensors)
        assert (await film(home, 0.2))[-1] == {*STEPS, OTHER}


async def test_a_keep_on_of_a_host_that_is_gone_holds_for_the_longest_motion(home):
    home.hass.states.async_set("input_boolean.party", "on")
    await build(home, "pico", keep_on="input_boolean.party", longest_motion=1)
    await home.stop()
    home.board.clock.sleep(65)
    assert (await film(home, 0.1))[-1] == {*STEPS, OTHER}
    home.board.clock.sleep(10)
    assert (await film(home, 0.1))[-1] == {OTHER}


async def test_a_sensor_that_is_taken_out_of_the_form_while_on_holds_nothing(home):
    home.hass.states.async_set("binary_sensor.zigbee", "on")
    await build(home, "pico", other_sensors=["binary_sensor.zigbee"])
    assert (await film(home, 0.3))[-1] == {*STEPS, OTHER}
    (key,) = (key for key, subentry in home.entry.subentries.items() if subentry.title == "Strip")
    await home.fixture(change=key, other_sensors=None)
    await home.skip(7)
    assert (await film(home, 0.1))[-1] == {OTHER}


def test_two_presses_that_are_read_together_leave_no_brightness_behind():
    rules = MotionRules()
    for _ in range(2):
        rules.act((TOGGLE, "wall"), 0)
    assert (rules.update(0), rules.level) == ([], MOTION_LEVEL)


class Household:
    """People on the stairs, and a model of what they expect to see."""

    def __init__(self, stairs, random):
        self.stairs, self.random = stairs, random
        self.has_host, self.rocker = True, "off"
        self.is_strip_on = self.is_held = False
        self.lit_until = self.paused_until = 0

    @property
    def now(self):
        return self.stairs.board.clock.now()

    @property
    def is_lit(self):
        return self.is_held or self.now < self.lit_until

    async def walk(self):
        await self.stairs.walk_past(self.random.choice(list(INPUTS)[:2]))
        if self.now > self.paused_until:
            self.lit_until = self.now + 20

    def _darken(self):
        self.is_held = self.is_strip_on = False
        self.lit_until, self.paused_until = 0, self.now + 5

    async def use_wall_switch(self):
        if self.has_host and self.random.random() < 0.5:
            await self.stairs.fire(BUTTON)
        else:
            self.rocker = "on" if self.rocker == "off" else "off"
            await self.stairs.set(ROCKER, self.rocker)
        if self.is_lit or self.is_strip_on:
            self._darken()
        else:
            self.is_held = True

    async def toggle(self):
        if self.has_host:
            await self.stairs.call("light.toggle", STRIP)
            if self.is_lit or self.is_strip_on:
                self._darken()
            else:
                self.is_strip_on = True

    async def host_comes_or_goes(self):
        """Stop or start the chain. If the stairs are lit, they must not blink."""
        leds, is_shining = self.stairs.leds, self.is_lit or self.is_strip_on
        if not leds:
            await self.stairs.reload()
            return
        leds.pass_time()
        leds.clear()
        await (self.stairs.stop() if self.has_host else self.stairs.start())
        self.has_host = not self.has_host
        await self.stairs.breathe()
        await self.stairs.breathe()
        assert leds.longest_dark_s < 0.001 if is_shining else not leds.ever_lit()


@pytest.mark.parametrize(("seed", "port"), list(enumerate([None, "pico", "pico_wifi"])))
async def test_whatever_happens_the_stairs_are_as_people_expect(stairs, seed, port):
    if port:
        stairs.__class__, stairs.port = BoardStairway, port
    await stairs.build(chain={"dimming": "none"}, sweep_duration=0, wall_switches=[ROCKER, BUTTON])
    await stairs.number(WAIT, 20)
    people = Household(stairs, random := Random(seed))
    actions = [people.walk, people.use_wall_switch, people.toggle, people.host_comes_or_goes]
    outcomes = []
    for action in random.choices(actions, [3, 2, 2, 2], k=30):
        await action()
        lit = await stairs.after(random.choice([0.7, 0.7, 7]))
        # A moment that is close to the end of a wait or a pause could go either way.
        while min(abs(end - people.now) for end in (people.lit_until, people.paused_until)) < 0.6:
            lit = await stairs.after(1.3)
        outcomes.append(people.is_lit or people.is_strip_on)
        assert lit == (FOUR_STEPS if outcomes[-1] else set())
        if people.has_host:
            shown = [stairs.state(entity) == "on" for entity in (MOTION_LIGHT, STRIP)]
            assert shown == [people.is_lit, people.is_strip_on]
    assert set(outcomes) == {True, False}
