"""A seeded random walk through commands and mishaps, on the fake board.

STP16_STEPS sets its length, and STP16_SEED its seed.
"""

import asyncio
from contextlib import suppress
import gc
import os
from random import Random

from homeassistant.config_entries import ConfigEntryState, ConfigSubentry
from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.runtime.chain import Chain
from tests.expected import cie
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY

from .home import filled, walk as answer_forms

STEPS = int(os.environ.get("STP16_STEPS", "400"))
OUTPUTS = (0, 1, 15, 16)
SPARE = "4-5"
SPARE_LIGHTS = ["light.bench_output_4", "light.bench_output_5"]
STRIP, FILL, NIGHT = "light.strip", "number.strip_fill", "light.strip_night_light"
WIRINGS = [
    ("mcp23s17", "pin", "per_output"),
    ("mcp23s17", "pin", "shared"),
    ("mcp23s17", "pwm", "per_output"),
    ("spi", "pwm", "per_output"),
    ("spi", "pin", "shared"),
    ("gpio", "pin", "none"),
    ("gpio", "pwm", "shared"),
    ("mcp23008", "pin", "shared"),
    ("mcp23017", "pca9685", "shared"),
    ("pca9555", "ground", "none"),
    ("pcf8574", "pin", "none"),
    ("pico", "pin", "per_output"),
    ("pico", "pin", "shared"),
    ("pico", "pin", "none"),
    ("pico_wifi", "pin", "per_output"),
    ("pico_wifi", "pin", "shared"),
]


class Walk:
    def __init__(self, home, random):
        self.home, self.board, self.random = home, home.board, random
        # What was asked for, kept apart from the entities.
        self.on = set()
        self.wiring = WIRINGS[0]
        self.stray_resumes = 0

    @property
    def config(self):
        return self.home.entry.runtime_data.config

    async def command(self, **data):
        output, level = (
            self.random.choice(OUTPUTS),
            self.random.choice([0, 0, 255, self.random.randrange(256)]),
        )
        await self.home.on(output, brightness=level, **data)
        (self.on.add if level else self.on.discard)(output)
        if level and self.wiring[2] != "none":
            assert self.home.get(output).attributes["brightness"] == level

    async def many_at_once(self):
        level = self.random.randrange(1, 256)
        levels = {output: self.random.choice([0, level]) for output in OUTPUTS}
        await self.home.act("set_outputs", levels=levels, transition=self.random.choice([0, 0.5]))
        self.on = {output for output, level in levels.items() if level}

    async def overlapping(self):
        """Start calls a few turns of the loop apart, and cancel some. All count, in their order."""
        calls, last = [], {}
        for _ in range(self.random.randint(2, 5)):
            output, level = self.random.choice(OUTPUTS), self.random.choice([0, 40, 130, 255])
            by_light = self.random.random() < 0.7
            calls.append(
                asyncio.create_task(
                    self.home.on(output, brightness=level)
                    if by_light
                    else self.home.act("set_outputs", levels={output: level})
                )
            )
            await self.turns(self.random.choice([0, 0, 1, 2]))
            (self.on.add if level else self.on.discard)(output)
            if level:
                shared = self.wiring[2] == "shared"
                last |= dict.fromkeys(OUTPUTS if shared else [output], level)
        await self.turns(1)
        self.random.choice(calls).cancel()
        await asyncio.wait(calls)
        await self.home.settle()
        assert not any(call.exception() for call in calls if not call.cancelled())
        for output in self.on.intersection(last if self.wiring[2] != "none" else ()):
            assert self.home.get(output).attributes["brightness"] == last[output]

    async def turns(self, count):
        for _ in range(count):
            await asyncio.sleep(0)

    async def change_settings(self):
        home, (worker,) = self.home, self.board.running
        if self.random.random() < 0.7:
            await home.options(
                transition=self.random.choice([0, 0.5]),
                keep_effect=self.random.random() < 0.5,
                even_light=self.random.random() < 0.5,
                stop_state=self.random.choice(["hold", "off"]),
                trim=self.random.choice([None, [{"outputs": "1, 5", "percent": 40}]]),
            )
        elif home.entry.subentries and self.random.random() < 0.3:
            home.hass.config_entries.async_remove_subentry(home.entry, *home.entry.subentries)
        elif not home.entry.subentries:
            night = self.random.choice(["none", "ends"])
            await home.fixture("strip", outputs=SPARE, night_light=night, sweep_duration=0.5)
        await home.settle()
        assert self.board.running == [worker]

    async def change_settings_during_commands(self):
        """Change the settings at any turn of the loop while commands are under way."""
        home, entries, choice = self.home, self.home.hass.config_entries, self.random.choice
        lights = [STRIP, NIGHT] if home.entry.subentries else SPARE_LIGHTS
        lights = [light for light in lights if home.get(light)]
        commands = [
            lambda: home.on(lights[0], brightness=200),
            lambda: home.on(lights, brightness_step=40),
            lambda: home.call("light.toggle", lights),
            lambda: home.act("set_outputs", levels={SPARE: choice([0, 90])}),
        ]
        if home.entry.subentries:
            commands += [
                lambda: home.call("stp16.sweep", STRIP),
                lambda: home.call("number.set_value", FILL, value=choice([50, 100])),
            ]
        await home.wait(1)  # After a pause, a command updates the estimates at once.
        chosen = self.random.sample(commands, 2)
        calls = [asyncio.create_task(command()) for command in chosen]
        # A light that the change does not touch must get its command all the same.
        self.on.add(output := choice(OUTPUTS))
        calls.append(asyncio.create_task(home.on(output)))
        await self.turns(self.random.randint(1, 5))
        if self.random.random() < 0.3:
            options = home.entry.options | {"transition": choice([0, 0.2, 0.5])}
            entries.async_update_entry(home.entry, options=options)
        elif home.entry.subentries:
            entries.async_remove_subentry(home.entry, *home.entry.subentries)
        else:
            data = {"kind": "strip", "outputs": [4, 5], "sweep_duration": 0.5}
            strip = ConfigSubentry(
                data=data, subentry_type="fixture", title="Strip", unique_id=None
            )
            entries.async_add_subentry(home.entry, strip)
        await asyncio.wait_for(asyncio.gather(*calls), 10)
        await home.settle()

    async def strip(self):
        """Use a few of a strip's controls, each while the last is still under way."""
        home, choice = self.home, self.random.choice
        if not home.entry.subentries:
            return
        level = choice([0, 90, 255])
        way = choice(["together", "from_first", "from_last"])
        calls = [
            ("light.turn_on", STRIP, {"brightness": level}),
            ("light.toggle", STRIP, {"transition": choice([0, 0.3])}),
            ("stp16.sweep", STRIP, {"brightness": level, "from": choice(["first", "last"])}),
            ("number.set_value", FILL, {"value": choice([0, 50, 100])}),
            ("select.select_option", "select.strip_switching", {"option": way}),
            *[("light.turn_on", NIGHT, {"brightness": choice([0, 120])})] * bool(home.get(NIGHT)),
        ]
        for action, entity, data in self.random.sample(calls, 3):
            await home.call(action, entity, **data)
            self.board.clock.sleep(self.random.uniform(0, 0.3))

    def expected(self):
        """Return the light that the entities and the options promise."""
        home = self.home

        def light(entity):
            state = home.get(entity)
            return (
                cie(state.attributes.get("brightness", 255)) if state and state.state == "on" else 0
            )

        lights = [light(output) for output in range(32)]
        if home.entry.subentries:
            filled = float(home.state(FILL)) / 50
            for place, output in enumerate((4, 5)):
                lights[output] = max(light(STRIP) if place < filled else 0, light(NIGHT))
        if self.wiring[2] == "per_output" and home.entry.options.get("trim"):
            lights[1], lights[5] = 0.4 * lights[1], 0.4 * lights[5]
        return lights

    async def flow(self, wired, **values):
        """Reconfigure the chain for a wiring."""
        step = await self.home.flow(wired.port.value, reconfigure=True, **values)
        if wired.port != "pico_wifi":
            return step
        values |= {"host": self.home.leds.port.radio.address, "key": KEY}
        return await answer_forms(self.home.hass.config_entries.flow, step, "wifi_host", **values)

    async def interrupted_flow(self):
        """Close the dialog of a reconfigure before, during or after its test of the wiring."""
        flows, wired = self.home.hass.config_entries.flow, self.config.wiring
        form = await self.flow(
            wired, until="wifi_chain" if wired.port == "pico_wifi" else wired.port
        )
        answer = filled(form, {"speed_hz": wired.speed_hz - 1})
        assert (await flows.async_configure(form["flow_id"], answer))["type"] == "progress"
        if self.random.random() < 0.3:
            await self.home.settle()
        await self.turns(self.random.randrange(20))
        flows.async_abort(form["flow_id"])
        await self.home.settle()

    async def fade(self):
        await self.command(transition=self.random.uniform(0.01, 1))

    async def flash(self):
        await self.home.on(self.random.choice(OUTPUTS), flash="short")

    async def effect(self):
        output = self.random.choice(OUTPUTS)
        await self.home.on(output, effect=self.random.choice(["blink", "strobe"]))
        self.board.run(self.random.uniform(0, 0.05))
        await self.home.on(output, effect="off")
        self.on.add(output)

    async def check(self):
        if self.config.can_detect:
            faulty = self.home.leds.chips.faulty = {self.random.choice(OUTPUTS)}
            assert (await self.home.act("check_outputs"))["faulty"] == list(faulty)
            self.home.leds.chips.faulty = set()

    async def reload(self):
        await self.home.reload()

    async def reconfigure(self):
        assert not self.home.leds.chips.violations
        port, oe, dimming = choice = self.random.choice(WIRINGS)
        if self.home.get(NIGHT) and dimming != "per_output":
            await self.home.fixture(
                change=next(iter(self.home.entry.subentries)), night_light="none"
            )
        wired = wiring(port, oe)
        if wired != (present := self.config.wiring):
            # The same host pins, or the one Pico, so rewire it stopped.
            if wired.claims & present.claims or port.startswith("pico"):
                await self.home.stop()
                self.board.detach()
                self.board.number(0)
            self.home.leds = self.board.attach(
                ChainConfig(chips=2, wiring=wired), self.random.choice("AB")
            )
            # New chips can meet lines that an earlier chain left low.
            self.home.leds.chips.violations.clear()
        fields = {"device": wired.device, "expander": port, "oe_source": oe, "dimming": dimming}
        step = await self.flow(wired, **fields)
        assert step["reason"] == "reconfigure_successful"
        self.wiring = choice
        self.board.header.wired = [
            one for one in self.board.header.wired if one[0] is self.home.leds
        ]

    async def passing_error(self):
        self.board.fail(self.random.randint(1, 5), self.random.randrange(5))
        await self.command()
        self.board.fail(0)

    async def lasting_error(self):
        self.board.fail(after=self.random.randrange(5))
        with suppress(HomeAssistantError):
            await self.command()
        chips = self.home.leds.chips
        cut_after_one_lit_clock = chips.state.oe_history & 0b11 == 0b10
        self.board.fail(0)
        await self.home.skip(3)
        # The dark clocks of reopening then complete a resume: see docs/architecture.md.
        if cut_after_one_lit_clock and chips.violations == {"repeated_resume": 1}:
            chips.violations.clear()
            self.stray_resumes += 1

    async def power_cycle(self):
        if self.random.random() < 0.5:
            self.home.leds.chips.power_cycle()
        else:
            self.home.leds.port.brown_out()
        await self.home.skip(30)

    async def kill(self):
        self.board.running[0].kill()
        await self.home.settle()
        while not self.board.running:
            await self.home.wait(31)

    async def step(self):
        """Do one thing, or two with no time to settle between them."""
        common = [self.command, self.many_at_once, self.fade, self.flash, self.effect, self.check]
        common += [self.overlapping, self.change_settings, self.strip]
        common += [self.change_settings_during_commands]
        rare = [
            self.interrupted_flow,
            self.reload,
            self.reconfigure,
            self.passing_error,
            self.lasting_error,
            self.power_cycle,
            self.kill,
        ]
        for _ in range(self.random.choice([1, 1, 2])):
            await self.random.choice(common * 4 + rare)()
            self.board.run(self.random.uniform(0, 0.01))
        await self.home.skip(2)

    def verify(self):
        home, plan = self.home, self.config.plan
        assert home.entry.state is ConfigEntryState.LOADED
        assert {output for output in OUTPUTS if home.state(output) == "on"} == self.on
        expected = self.expected()
        # Between frames the dimmed outputs are dark.
        busy = plan.refresh_hz * plan.steps * plan.pulse_states * self.config.pace.state_ns / 1e9
        peak = 1 if plan.is_steady(plan.codes(expected)[0]) else busy or plan.peak
        # Of three measurements, one is sure to miss the watch.
        errors = []
        for _ in range(3):
            home.leds.clear()
            self.board.run(1e-4)
            light = home.leds.light()
            errors.append(
                max(
                    abs(share / peak - wanted)
                    for share, wanted in zip(light, expected, strict=True)
                )
            )
            if errors[-1] < 0.05:
                break
        assert errors[-1] < 0.05, (self.wiring, light, expected)
        assert home.leds.ever_lit() == [output for output in range(32) if expected[output]]
        assert not home.leds.chips.violations
        assert len(self.board.running) == 1
        assert len(self.board.held()) <= 1 + len(self.config.wiring.claims) + 1


@pytest.mark.timeout(0)
async def test_the_entities_always_match_the_light_and_nothing_leaks(home, hass, caplog):
    caplog.set_level("ERROR")
    hass.loop.set_debug(False)
    walk = Walk(home, Random(int(os.environ.get("STP16_SEED", "16"))))
    await home.add("mcp23s17", chips=2, outputs=",".join(map(str, (*OUTPUTS, SPARE))))
    tasks = len(asyncio.all_tasks())
    for _ in range(STEPS):
        await walk.step()
        walk.verify()
    print(f"{STEPS} steps, {walk.stray_resumes} stray resumes")
    assert not caplog.records
    assert len(asyncio.all_tasks()) <= tasks
    await home.wait(60)
    gc.collect()
    assert sum(isinstance(one, Chain) and one.hass is hass for one in gc.get_objects()) == 1
