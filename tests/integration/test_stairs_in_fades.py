"""What a strip does when a second wish meets a long fade, a fade-out or an effect."""

from homeassistant.data_entry_flow import InvalidData
import pytest

from tests.expected import cie
from tests.fakes.worker import leap

from .readings import about, brightest, film
from .strips import FILL, MODES, STRIP, add, fill, group, scene, sweep, switching

LAMP = "light.bench_output_12"


async def test_a_new_brightness_overrules_a_sunrise_that_began_as_a_sweep(home):
    await add(home, "0-7")
    await switching(home, "from_first")
    await home.on(STRIP, brightness=255, transition=1800)
    leap(home.board, 180)
    await home.reload()
    assert brightest([await home.light()]) < 0.02
    await home.on(STRIP, brightness=200)
    assert await home.light() == about(dict.fromkeys(range(8), cie(200)))


@pytest.mark.parametrize("dimming", MODES)
async def test_a_sweep_off_takes_its_time_whatever_the_new_fill(home, dimming):
    await add(home, "0-15", dimming=dimming)
    await home.on(STRIP)
    await switching(home, "from_first")
    await scene(home, {STRIP: "off", FILL: "0"})
    half_way, over = await film(home, 2.1, 1.05)
    assert (len(half_way), over) == (pytest.approx(8, abs=1), {})


async def test_a_sweep_on_uncovers_a_new_fill_in_turn(home):
    await add(home, "0-7")
    await fill(home, 25)
    await home.on(STRIP)
    await scene(home, {STRIP: "off", FILL: "100"}, transition=10)
    await sweep(home)
    assert [list(frame) for frame in await film(home, 2.1, 0.35)][::5] == [[0, 1], list(range(8))]


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
async def test_a_sunrise_outlasts_an_empty_fill(home, dimming):
    await add(home, "0-7", dimming=dimming)
    await home.on(STRIP, brightness=255, transition=1800)
    leap(home.board, 180)
    for value in (0, 25):
        await fill(home, value)
    assert await home.light() == about(dict.fromkeys((0, 1), cie(25.5)))


@pytest.mark.parametrize("dimming", ["per_output", "shared"])
async def test_a_strip_that_sweeps_still_has_a_sunset(home, dimming):
    await add(home, "0-7", dimming=dimming)
    await home.on(STRIP)
    await switching(home, "from_first")
    await home.off(STRIP, transition=1800)
    leap(home.board, 900)
    assert await home.light() == pytest.approx(dict.fromkeys(range(8), cie(127.5)), abs=0.002)


async def test_a_transition_blends_into_an_effect(home):
    await add(home, "0-7")
    await home.on(STRIP)
    await home.on(STRIP, effect="chase", transition=2)
    frames = await film(home, 2.1)
    assert (min(frames[0].values()) > 0.8, len(frames[0]), len(frames[-1])) == (True, 8, 2)


async def test_a_chase_that_is_swept_off_and_on_does_not_jump(home):
    await add(home, "0-7")
    await home.on(STRIP, effect="chase")
    leap(home.board, 1)
    await sweep(home, brightness=0, transition=4)
    leap(home.board, 1.2)
    before = await home.light()
    await sweep(home, transition=4)
    assert await home.light() == pytest.approx(before, abs=0.05)


async def test_shared_a_light_that_comes_on_in_a_fade_out_does_not_flare(home):
    await add(home, "0-7", dimming="shared", options={"transition": 1})
    await home.on(STRIP, brightness=255, transition=0)
    await home.off(STRIP)
    await home.on(LAMP, brightness=20)
    assert brightest([await home.light(), *await film(home, 1.1)], [12]) == about(cie(20))


async def test_shared_a_second_off_leaves_a_common_fade_out_whole(home):
    await add(home, "0-7", dimming="shared", options={"transition": 8})
    await home.on([STRIP, LAMP], transition=0)
    await home.off([STRIP, LAMP])
    leap(home.board, 4)
    await home.off(STRIP)
    leap(home.board, 6)
    assert await home.light() == about(dict.fromkeys([*range(8), 12], cie(255 / 8)))


@pytest.mark.parametrize("lights", [[STRIP], [STRIP, LAMP]])
async def test_shared_stairs_that_sweep_out_do_not_follow_a_fade_in(home, lights):
    await add(home, "0-7", dimming="shared")
    await home.on(lights, brightness=20)
    await home.on(lights, brightness=255, transition=3)
    await sweep(home, brightness=0)
    assert brightest(await film(home, 2.25, 0.25)) < cie(22)


async def test_a_change_to_shared_during_a_sunset_makes_no_light_flare(home):
    await add(home, "0-7")
    await home.on(STRIP)
    await home.on(LAMP, brightness=20)
    await home.off(STRIP, transition=1800)
    await home.flow("simulator", reconfigure=True, dimming="shared")
    assert await home.light() == about({12: cie(20)})


async def test_a_group_that_is_unavailable_is_passed_over(home, hass):
    await group(hass, "light.gone")
    await add(home, "0-7")
    await home.call("stp16.sweep", [STRIP, "light.row"], duration=0)
    assert (home.state("light.row"), len(await home.light())) == ("unavailable", 8)


async def test_the_forms_refuse_what_is_not_a_number(home):
    await home.add()
    with pytest.raises(InvalidData):
        await home.fixture("strip", outputs="0-7", sweep_duration="nan")
    with pytest.raises(InvalidData):
        await home.options(trim=[{"outputs": "0", "percent": "nan"}])


async def test_a_shared_strip_sweeps_off_if_a_lit_lamp_keeps_the_level_from_fading(home):
    await add(home, "0-7", dimming="shared", options={"transition": 3})
    await switching(home, "from_first")
    await home.on([STRIP, LAMP], transition=0)
    leap(home.board, 5)
    await home.off(STRIP)
    half_way, over = await film(home, 2.1, 1.05)
    assert (len(half_way) - 1, list(over)) == (pytest.approx(4, abs=1), [12])


@pytest.mark.parametrize("brightness", [255, 0])
async def test_a_long_fade_that_began_as_a_sweep_carries_on_under_shared(home, brightness):
    await add(home, "0-7")
    await home.on(STRIP, brightness=255 - brightness)
    await switching(home, "from_first")
    await home.on(STRIP, brightness=brightness, transition=1800)
    leap(home.board, 900)
    await home.flow("simulator", reconfigure=True, dimming="shared")
    assert await home.light() == pytest.approx(dict.fromkeys(range(8), cie(128)), abs=0.02)
