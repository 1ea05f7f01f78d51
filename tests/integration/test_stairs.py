"""Strips in a real house, where a fill, a sweep and a brightness meet."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.exceptions import ServiceValidationError
import pytest

from tests.expected import cie
from tests.fakes.worker import leap

from .readings import about, brightest, film, order
from .strips import FILL, MODES, NIGHT, STRIP, SWITCHING, add, fill, group, scene, sweep, switching


async def change_strip(home, **values):
    await home.fixture(change=next(iter(home.entry.subentries)), **values)


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
async def test_the_edge_of_a_fill_travels(home, dimming):
    await add(home, "0-7", dimming=dimming, options={"transition": 2})
    await fill(home, 25)
    await home.on(STRIP, transition=0)
    await fill(home, 90)
    frames = await film(home, 2.1, 0.15)
    assert all(sum(light < 0.99 for light in frame.values()) <= 1 for frame in frames)
    counts = list(map(len, frames))
    assert counts == sorted(counts)
    assert set(counts) >= {3, 4, 5, 6, 7}


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
@pytest.mark.parametrize("transition", [0, 0.5])
async def test_a_sweep_goes_on_to_a_new_brightness(home, dimming, transition):
    await add(home, "0-7", dimming=dimming)
    await sweep(home, brightness=255, duration=2)
    frames = await film(home, 0.6)
    await home.on(STRIP, brightness=100, transition=transition)
    frames += await film(home, 1.6)
    assert order(frames) == list(range(8))
    assert frames[-1] == about(dict.fromkeys(range(8), cie(100)))


async def test_off_during_a_sweep_lights_no_further_step(home):
    await add(home, "0-7")
    await sweep(home)
    (before,) = await film(home, 0.7, 0.7)
    await home.off(STRIP, transition=1)
    frames = await film(home, 1.1)
    assert frames[0].keys() == before.keys()
    assert all(light < before[out] + 0.003 for frame in frames for out, light in frame.items())
    assert frames[-1] == {}


@pytest.mark.parametrize("dimming", MODES)
@pytest.mark.parametrize("direction", [1, -1])
async def test_a_scene_of_a_strip_and_its_fill_is_one_move(home, dimming, direction):
    limit = {"current_limit": 100} if dimming == "none" else {}
    await home.add("mcp23s17", dimming=dimming, options={"transition": 1} | limit)
    await home.fixture("strip", outputs="0-9")
    home.leds.clear()
    await scene(home, [(STRIP, {"state": "on", "brightness": 200}), (FILL, "20")][::direction])
    home.board.run(1.1)
    assert home.leds.ever_lit() == [0, 1]
    await scene(home, [(STRIP, "off"), (FILL, "100")][::direction])
    home.board.run(1.1)
    assert (home.leds.ever_lit(), home.leds.lit()) == ([0, 1], [])
    assert (home.state(STRIP), float(home.state(FILL))) == ("off", 100)


@pytest.mark.parametrize("direction", [1, -1])
async def test_shared_a_fill_in_a_scene_has_no_say_in_the_level(home, direction):
    await add(home, "0-7", dimming="shared")
    entities = [
        (STRIP, {"state": "on", "brightness": 200}),
        (FILL, "25"),
        ("light.bench_output_9", {"state": "on", "brightness": 20}),
    ]
    await scene(home, entities[::direction])
    assert await home.light() == about(dict.fromkeys((0, 1, 9), cie(200)))


async def test_only_the_part_of_a_scene_that_does_not_fit_is_refused(home):
    await add(home, "0-9", dimming="none", options={"current_limit": 45})
    with pytest.raises(ServiceValidationError, match="60 mA"):
        await scene(home, {STRIP: "on", "light.bench_output_12": "on", FILL: "20"})
    assert list(await home.light()) == [0, 1]


CHANGES = {
    "longer": (lambda home: change_strip(home, outputs="0-11"), range(12)),
    "shorter": (lambda home: change_strip(home, outputs="2-4"), range(2, 5)),
    "reversed": (lambda home: change_strip(home, outputs="7-0"), range(8)),
    "more chips": (lambda home: home.flow("simulator", reconfigure=True, chips=3), range(8)),
    "fewer chips": (lambda home: home.flow("simulator", reconfigure=True, chips=1), range(8)),
    "shared": (lambda home: home.flow("simulator", reconfigure=True, dimming="shared"), range(8)),
    "per output": (
        lambda home: home.flow("simulator", reconfigure=True, dimming="per_output"),
        range(8),
    ),
}


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
@pytest.mark.parametrize("change", CHANGES)
async def test_a_sunrise_carries_on_through_a_change_of_shape(home, dimming, change):
    await add(home, "0-7", dimming=dimming, chips=2)
    await home.on(STRIP, brightness=255, transition=1800)
    leap(home.board, 180)
    action, lit = CHANGES[change]
    await action(home)
    for seconds, level in ((0, 25.5), (720, 127.5)):
        leap(home.board, seconds)
        assert await home.light() == pytest.approx(dict.fromkeys(lit, cie(level)), abs=0.004)


@pytest.mark.parametrize("target", [[STRIP, "light.upper"], "light.row"])
async def test_the_strips_that_can_sweep(home, hass, target):
    await group(hass, STRIP, "light.upper", "light.bench_output_12")
    await home.add("mcp23s17")
    await home.fixture("strip", name="Upper", outputs="0-3")
    home.board.fail()
    await home.reload()
    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    await add(home, "0-7")
    await home.call("stp16.sweep", target, duration=1)
    assert order(await film(home, 1.1, 0.05)) == list(range(8))


async def test_a_light_that_cannot_show_an_effect_comes_on_without_it(home, hass):
    await group(hass, STRIP, "light.bench_output_12")
    await add(home, "0-7")
    await home.on("light.row", effect="wave")
    assert [home.get(one).attributes["effect"] for one in (STRIP, 12)] == ["wave", "off"]
    assert [frame[12] for frame in await film(home, 1, 0.5)] == about([1, 1])
    await home.flow("simulator", reconfigure=True, dimming="shared")
    await scene(home, {"light.bench_output_9": {"state": "on", "effect": "candle"}})
    assert (home.get(9).attributes["effect"], (await home.light())[9]) == ("off", 1)


@pytest.mark.parametrize(
    ("port", "dimming", "effect", "lit"),
    [
        ("pico", "per_output", "chase", 4),
        ("pico", "shared", "chase", 4),
        ("mcp23s17", "none", "chase", 4),
        ("mcp23s17", "per_output", "chase", 4),
        ("pico", "per_output", "wave", 16),
    ],
)
async def test_an_effect_stands_still_when_home_assistant_stops(
    home, hass, port, dimming, effect, lit
):
    def light():
        home.leds.clear()
        home.board.clock.sleep(0.2)
        return home.leds.light()

    await home.add(port, dimming=dimming)
    await home.fixture("strip", outputs="0-15")
    await home.on(STRIP, effect=effect)
    leap(home.board, 1.05)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await home.settle()
    held = light()
    assert sum(map(bool, held)) == lit
    assert sum(held) < 8
    assert light() == pytest.approx(held, abs=0.02)


async def test_a_strip_that_loses_its_supply_is_not_14_faulty_leds(home):
    await home.add(outputs="0-13")
    await home.fixture("strip", outputs="0-13")
    await home.on(STRIP)
    await home.act("simulate_fault", output="0-13", fault="open")
    await home.wait(3601)
    assert (list(home.repairs()), list(home.faults())) == (["led_supply"], ["unknown"])


@pytest.mark.parametrize(
    "event",
    [lambda home: sweep(home, brightness=0, duration=4), lambda home: home.options(gamma=2)],
)
async def test_shared_a_fade_out_does_not_jump(home, event):
    await add(home, "0-7", dimming="shared")
    await home.on(STRIP)
    await home.off(STRIP, transition=8)
    leap(home.board, 2)
    before = await home.light()
    await event(home)
    frames = await film(home, 6.5, 0.25)
    assert (await home.light(), len(frames[0])) == ({}, pytest.approx(8, abs=1))
    assert before[7] > frames[0][7] > 0.85 * before[7]


@pytest.mark.parametrize("data", [{}, {"brightness": 255}, {"transition": 1}])
@pytest.mark.parametrize(
    "leave",
    [
        lambda home: home.off(STRIP, transition=4),
        lambda home: sweep(home, brightness=0, duration=4),
    ],
)
async def test_shared_stairs_on_their_way_out_never_brighten(home, leave, data):
    await add(home, "0-7", dimming="shared")
    await home.on(STRIP, brightness=20)
    await leave(home)
    leap(home.board, 1)
    await home.on(12, **data)
    frames = [await home.light(), *await film(home, 4, 0.25)]
    assert brightest(frames) <= cie(20) + 1e-3
    assert frames[-1] == {12: 1}


@pytest.mark.parametrize("dimming", MODES)
@pytest.mark.parametrize(("way", "step"), [("from_first", 1), ("from_last", -1)])
async def test_ordinary_on_and_off_sweep(home, dimming, way, step):
    await home.add(dimming=dimming)
    await home.fixture("strip", outputs="0-3", sweep_duration=1)
    assert home.state(SWITCHING) == "together"
    await switching(home, way)
    await home.reload()
    assert (home.state(SWITCHING), await home.light()) == (way, {})
    await home.on(STRIP)
    frames = await film(home, 0.4)
    await home.on(STRIP, brightness=255)
    frames += await film(home, 0.7)
    assert (order(frames), len(frames[-1])) == ([0, 1, 2, 3][::step], 4)
    await home.call("light.toggle", STRIP)
    assert order([frames[-1], *await film(home, 1.1)], lit=False) == [0, 1, 2, 3][::step]
    await home.act("set_outputs", levels={"0-3": 255})
    assert len(await home.light()) == 4


@pytest.mark.parametrize("how", ["light.turn_on", "stp16.sweep"])
async def test_a_transition_is_each_outputs_own_fade(home, how):
    await home.add()
    await home.fixture("strip", outputs="0-3", sweep_duration=40)
    await switching(home, "from_first")
    await home.call(how, STRIP, transition=4)
    for seconds, levels in ((2, [128]), (6, [255]), (30, [255, 255, 255, 128])):
        leap(home.board, seconds)
        assert await home.light() == pytest.approx(dict(enumerate(map(cie, levels))), abs=0.01)


@pytest.mark.parametrize(("kind", "outputs"), [("ends", (7, 4)), ("all", range(4, 8))])
async def test_each_output_shows_the_brighter_of_a_strip_and_its_night_light(home, kind, outputs):
    await home.add()
    await home.fixture("strip", outputs="7-4", night_light=kind)
    night = dict.fromkeys(outputs, cie(60))
    await home.on(NIGHT, brightness=60)
    await home.reload()
    assert (await home.light(), home.state(STRIP)) == (about(night), "off")
    await home.on(STRIP, brightness=30)
    assert await home.light() == about(dict.fromkeys(range(4, 8), cie(30)) | night)
    await home.on(STRIP, brightness=255)
    await sweep(home, brightness=0, duration=1)
    frames = await film(home, 1.1)
    assert min(frame[output] for frame in frames for output in outputs) == about(cie(60))
    assert (frames[-1], home.state(NIGHT)) == (about(night), "on")
    with pytest.raises(ServiceValidationError, match="not a strip"):
        await home.call("stp16.sweep", NIGHT)
    step = await home.flow("simulator", reconfigure=True, dimming="shared")
    assert step["errors"] == {"dimming": "fixture_needs_per_output"}
    await change_strip(home, night_light="none")
    assert (await home.light(), home.get(NIGHT)) == ({}, None)


async def test_a_removed_strip_goes_dark(home, hass):
    await add(home)
    await home.on(STRIP)
    hass.config_entries.async_remove_subentry(home.entry, *home.entry.subentries)
    await home.settle()
    assert await home.light() == {}


async def test_a_strip_loses_its_supply_beside_lights_that_have_another(home):
    await home.add(outputs="0-15")
    await home.fixture("strip", outputs="0-13")
    await home.on([STRIP, "light.bench_output_14", "light.bench_output_15"])
    await home.act("simulate_fault", output="0-14", fault="open")
    await home.wait(3601)
    assert set(home.repairs()) == {"led_supply", "faulty_outputs"}
    assert home.faults() == {"unknown": list(range(14)), "on": [14], "off": [15]}
