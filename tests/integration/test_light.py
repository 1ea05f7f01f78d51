from itertools import groupby

from homeassistant.components.light import LightEntityFeature
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest

from tests.expected import cie
from tests.fakes.worker import leap

from .readings import about, film


@pytest.mark.quick
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, cie(100)),
        ({"curve": "linear"}, 100 / 255),
        ({"curve": "gamma", "advanced": {"gamma": 2.8}}, (100 / 255) ** 2.8),
        ({"advanced": {"min_level": 10}}, 0.1 + 0.9 * cie(100)),
    ],
)
async def test_the_curve_and_the_lowest_level(home, options, expected):
    await home.add()
    await home.options(**options)
    await home.on(0, brightness=100)
    assert await home.light() == about({0: expected})
    await home.on(0, brightness=0)
    assert await home.light() == {}


@pytest.mark.parametrize(
    ("dimming", "mode", "fades", "effects"),
    [
        ("per_output", "brightness", True, ["off", "breathe", "blink", "strobe", "candle"]),
        ("shared", "brightness", True, ["off", "blink", "strobe"]),
        ("none", "onoff", False, ["off", "blink", "strobe"]),
    ],
)
async def test_each_mode_offers_what_it_can_do(home, dimming, mode, fades, effects):
    await home.add(dimming=dimming)
    attributes = home.get(0).attributes
    assert (attributes["supported_color_modes"], attributes["effect_list"]) == ([mode], effects)
    assert bool(attributes["supported_features"] & LightEntityFeature.TRANSITION) == fades
    with pytest.raises(ServiceValidationError, match="no effect called “disco”"):
        await home.on(0, effect="disco")
    await home.on(0, effect="blink")
    assert [list(light) for light in await film(home, 1.2, 0.4)] == [[0], [], [0]]


@pytest.mark.quick
@pytest.mark.parametrize(("options", "data"), [({}, {"transition": 2}), ({"transition": 2}, {})])
async def test_a_fade_reports_its_target_at_once_and_writes_no_state_meanwhile(home, options, data):
    await home.add(options=options)
    await home.on(0, brightness=200, **data)
    state = home.get(0)
    reported = state.last_reported
    assert state.attributes["brightness"] == 200
    assert (await film(home, 2, 1)) == [
        pytest.approx({0: cie(level)}, abs=0.005) for level in (100, 200)
    ]
    assert home.get(0).last_reported == reported
    await home.off(0, **data)
    assert (await film(home, 2.2, 1.1)) == [pytest.approx({0: cie(90)}, abs=0.005), {}]


@pytest.mark.parametrize(
    "running", [{"transition": 9}, {"flash": "long"}, {"effect": "breathe"}, {"effect": "strobe"}]
)
@pytest.mark.parametrize("level", [0, 77])
@pytest.mark.parametrize("how", ["light", "action", "fade"])
async def test_the_last_command_wins(home, running, level, how):
    await home.add()
    await home.on(0, brightness=200, **running)
    home.board.run(0.3)
    if how == "action":
        await home.act("set_outputs", levels={0: level})
    else:
        await home.on(0, brightness=level, transition=0.2 * (how == "fade"))
    assert await film(home, 1.2, 0.3) == [about({0: cie(level)} if level else {})] * 4
    assert home.get(0).attributes["effect"] == ("off" if level else None)


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
@pytest.mark.parametrize(("flash", "count"), [("short", 1), ("long", 5)])
async def test_a_flash_leaves_lights_as_they_were(home, dimming, flash, count):
    await home.add(dimming=dimming)
    await home.on(0, brightness=128)
    await home.on(["light.bench_output_0", "light.bench_output_1"], flash=flash)
    assert [lit for lit, _ in groupby(map(list, await film(home, 6, 0.2)))] == [[1], [0]] * count
    assert (home.state(0), home.state(1), await home.light()) == ("on", "off", about({0: cie(128)}))
    await home.off(0, flash="short")
    assert (home.state(0), list(map(list, await film(home, 0.8, 0.4)))) == ("off", [[0], []])


async def test_all_lit_lights_have_and_report_the_shared_level(home):
    await home.add(dimming="shared")
    await home.on(0, brightness=200)
    await home.on(1, brightness=60)
    await home.on(2)
    for _ in range(2):
        assert [home.get(output).attributes["brightness"] for output in range(4)] == [
            60,
            60,
            60,
            None,
        ]
        assert await home.light() == about(dict.fromkeys(range(3), cie(60)))
        await home.reload()


async def test_a_change_of_mode_keeps_the_lights_true(home):
    await home.add()
    await home.act("set_outputs", levels={0: 200, 1: 60})
    await home.on(1, effect="candle")
    await home.flow("simulator", reconfigure=True, dimming="shared")
    assert await home.light() == about({0: cie(60), 1: cie(60)})
    assert (home.get(0).attributes["brightness"], home.get(1).attributes["effect"]) == (60, "off")
    await home.flow("simulator", reconfigure=True, dimming="none")
    assert await home.light() == {0: 1, 1: 1}


async def test_scenes_groups_and_toggle_take_one_frame_and_leave_a_neighbour_steady(home, hass):
    members = [f"light.bench_output_{output}" for output in range(8)]
    await async_setup_component(
        hass, "light", {"light": {"platform": "group", "name": "Row", "entities": members}}
    )
    await async_setup_component(hass, "homeassistant", {})
    await async_setup_component(hass, "scene", {})
    await home.add("mcp23s17")
    await home.on(15, brightness=128)
    scene = {
        name: {"state": "on", "brightness": 30 * index + 1} for index, name in enumerate(members)
    }
    for action, data, levels in (
        ("scene.apply", {"entities": scene}, range(1, 240, 30)),
        ("light.turn_on", {"entity_id": "light.row", "brightness": 255}, [255] * 8),
        ("light.toggle", {"entity_id": members[1:]}, [255] + [0] * 7),
    ):
        home.leds.clear()
        await hass.services.async_call(*action.split("."), data, blocking=True)
        expected = [0.955 * cie(level) for level in (*levels, *[0] * 7, 128)]
        assert home.leds.light() == pytest.approx(expected, rel=0.005, abs=1e-3)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("kind", "settings", "data", "shares"),
    [
        ("rgb", {}, {"rgb_color": (255, 128, 0)}, {0: 1, 1: cie(128)}),
        ("rgb", {"red": 9, "white_balance": {"green_gain": 50}}, {}, {9: 1, 1: 0.5, 2: 1}),
        ("rgbw", {}, {"rgbw_color": (0, 0, 255, 64)}, {2: 1, 3: cie(64)}),
        ("rgbww", {}, {"rgbww_color": (255, 0, 0, 64, 128)}, {0: 1, 3: cie(64), 4: cie(128)}),
        ("rgbww", {}, {"color_temp_kelvin": 2700}, {4: 1}),
        (
            "cct",
            {"min_kelvin": 2000, "max_kelvin": 6000},
            {"color_temp_kelvin": 3000},
            {0: 0.5, 1: 0.5},
        ),
        ("cct", {}, {"color_temp_kelvin": 9000}, {0: 1}),
        ("ganged", {"outputs": "3, 5-6"}, {}, {3: 1, 5: 1, 6: 1}),
    ],
)
async def test_a_fixture_and_its_restored_colour_give_the_right_light(
    home, kind, settings, data, shares
):
    await home.add()
    await home.fixture(kind, **settings)
    await home.on("light.lamp", brightness=200, **data)
    expected = about({output: share * cie(200) for output, share in shares.items()})
    assert await home.light() == expected
    attributes = home.get("light.lamp").attributes
    await home.reload()
    assert await home.light() == expected
    await home.off("light.lamp")
    await home.reload()
    await home.on("light.lamp")
    assert (await home.light(), home.get("light.lamp").attributes) == (expected, attributes)


async def test_a_tunable_white_gives_the_same_light_at_every_temperature(home):
    await home.add()
    await home.fixture("cct")
    for kelvin in range(2700, 6501, 475):
        await home.on("light.lamp", brightness=200, color_temp_kelvin=kelvin)
        assert sum((await home.light()).values()) == about(cie(200))


async def test_a_fixture_holds_its_hue_while_it_fades_and_flickers(home):
    await home.add()
    await home.fixture("rgb")
    await home.on("light.lamp", rgb_color=(0, 0, 255))
    await home.off("light.lamp")
    await home.on("light.lamp", rgb_color=(255, 180, 0), transition=1)
    seen = await film(home, 1)
    await home.on("light.lamp", effect="candle")
    seen += await film(home, 1)
    await home.off("light.lamp", transition=1)
    for light in seen + await film(home, 0.8):
        assert light == about({0: light[0], 1: light[0] * cie(180)})


async def test_black_is_off(home):
    await home.add()
    await home.fixture("rgb")
    await home.on("light.lamp", rgb_color=(255, 0, 0))
    await home.on("light.lamp", rgb_color=(0, 0, 0))
    assert (home.state("light.lamp"), await home.light()) == ("off", {})


async def test_one_call_steps_a_shared_level_once(home):
    await home.add(dimming="shared")
    await home.act("set_outputs", levels={"0-7": 50})
    await home.on([f"light.bench_output_{output}" for output in range(8)], brightness_step=20)
    assert await home.light() == about(dict.fromkeys(range(8), cie(70)))


async def test_a_transition_that_is_no_number_is_refused(home):
    await home.add()
    with pytest.raises(ServiceValidationError, match="number of seconds"):
        await home.on(0, transition="nan")
    with pytest.raises(ServiceValidationError, match="number of seconds"):
        await home.act("set_outputs", levels={0: 9}, transition="nan")
    assert (home.state(0), await home.light()) == ("off", {})


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("cct", {"color_temp_kelvin": 6500}),
        ("cct", {"color_temp_kelvin": 6500, "transition": 0.5}),
        ("rgb", {"rgb_color": (255, 0, 0)}),
        ("cct", {}),
        ("cct", {"effect": "off"}),
    ],
)
async def test_a_command_that_names_no_brightness_leaves_its_fade_alone(home, kind, data):
    await home.add()
    await home.fixture(kind)
    await home.on("light.lamp", brightness=255, transition=900)
    leap(home.board, 60)
    await home.on("light.lamp", **data)
    for seconds, level in ((0, 17.3), (388, 127.5)):
        leap(home.board, seconds + 1)
        light = await home.light()
        assert sum(light.values()) == pytest.approx(cie(level), abs=1e-3)
        assert (list(light) == [0]) == bool(data.keys() - {"effect"})


async def test_a_brightness_leaves_a_fade_of_the_colour_alone(home):
    await home.add(options={"curve": "linear"})
    await home.fixture("rgb")
    await home.on("light.lamp", rgb_color=(255, 0, 0))
    await home.on("light.lamp", rgb_color=(0, 0, 255), transition=1000)
    leap(home.board, 250)
    await home.on("light.lamp", brightness=102)
    await home.reload()
    assert await home.light() == pytest.approx({0: 0.3, 2: 0.1}, abs=2e-3)


async def test_a_light_that_joins_leaves_a_shared_fade_alone(home):
    await home.add(dimming="shared")
    await home.on(0, brightness=200, transition=1000)
    leap(home.board, 500)
    await home.on(1)
    assert await home.light() == about(dict.fromkeys((0, 1), cie(100)))


async def test_a_fade_sent_during_a_flash_starts_from_the_real_level(home):
    await home.add()
    await home.on(0, flash="long")
    home.board.run(0.1)
    await home.on(0, brightness=255, transition=100)
    assert max(light[0] for light in await film(home, 1)) < 0.002


@pytest.mark.parametrize("options", [{}, {"keep_effect": True}])
@pytest.mark.parametrize("data", [{"brightness": 128}, {"rgb_color": (0, 255, 0)}, {}])
async def test_keep_effect_and_a_stored_chain_without_it(home, options, data):
    await home.add(options=options)
    await home.fixture("rgb")
    await home.on("light.lamp", effect="CanDLE")
    await home.on("light.lamp", **data)
    seen = {light[1] for light in await film(home, 1)}
    assert max(seen) <= cie(data.get("brightness", 255)) + 1e-3
    assert (len(seen) > 5) == bool(options)
    assert home.get("light.lamp").attributes["effect"] == ("candle" if options else "off")
    await home.on("light.lamp", effect="Off")
    assert len({light[1] for light in await film(home, 0.5)}) == 1


@pytest.mark.parametrize(("colour", "lit"), [((255, 1, 1), [0]), ((255, 250, 9), [0, 1])])
@pytest.mark.parametrize("data", [{"brightness": 1}, {"brightness": 13}, {"transition": 3}])
async def test_a_dim_colour_keeps_its_hue(home, colour, lit, data):
    await home.add("spi")
    await home.fixture("rgb")
    home.leds.clear()
    await home.on("light.lamp", rgb_color=colour, **data)
    home.board.run(0.3)
    assert home.leds.ever_lit() == lit


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
@pytest.mark.parametrize(("start", "end"), [(255, 0), (0, 255)])
async def test_a_short_fade_overrules_a_long_one_to_the_same_level(home, dimming, start, end):
    await home.add(dimming=dimming, options={"transition": 1})
    await home.on(0, brightness=start, transition=0)
    await home.on(0, brightness=end, transition=1800)
    leap(home.board, 180)
    await home.on(0, brightness=end)
    leap(home.board, 2)
    assert await home.light() == ({0: 1} if end else {})


@pytest.mark.parametrize("connected", ["", "0-2"])
async def test_a_dim_colour_on_output_0_is_lit_on_direct_spi(home, connected):
    await home.add("spi", outputs=connected)
    await home.fixture("rgb", red=0, green=1, blue=2)
    dark = []
    for brightness in range(1, 60, 4):
        await home.on("light.lamp", rgb_color=[150, 0, 0], brightness=brightness)
        home.leds.clear()
        home.board.run(0.03)
        dark += [] if home.leds.ever_lit() else [brightness]
    assert not dark
