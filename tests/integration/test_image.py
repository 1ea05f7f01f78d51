import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed_exact

from .readings import words


@pytest.mark.parametrize(("name", "shown"), [('<b>&"x"', '<b>&"x"'), ("a\0b\uffff", "a b ")])
async def test_a_name_stays_text(home, name, shown):
    await home.add()
    home.hass.config_entries.async_update_entry(home.entry, title=name)
    assert (await words(home))[0] == shown


async def test_the_map_says_everything_in_words(home):
    await home.add(chips=2, outputs="0-6, 16")
    await home.fixture("rgb", red=4, green=5, blue=6)
    await home.on("light.lamp", rgb_color=(255, 128, 0))
    await home.act("set_outputs", levels={0: 1, 1: 128, 2: 255})
    await home.act("simulate_fault", output=2, fault="open")
    await home.act("check_outputs")
    text = " ".join(await words(home))
    assert "Chip 0 0 1% 1 50% 2 ✕100% 3 off A 4 100% A 5 50% A 6 off 7 n/c" in text
    assert "Chip 1 asleep (derived) 16 off 17 n/c" in text


async def test_the_state_changes_at_most_once_a_second(home, freezer):
    await home.add()
    states = set()
    for step in range(30):
        await home.on(0, brightness=step + 1)
        freezer.tick(0.1)
        async_fire_time_changed_exact(home.hass)
        await home.settle()
        states.add(home.state("image.bench_map"))
    assert 3 <= len(states) <= 4


async def test_the_map_shows_what_belongs_to_a_fixture(home):
    await home.add(outputs="0-6")
    await home.fixture("strip", name="<Stairs>", outputs="3-0")
    await home.fixture("ganged", outputs="5-6")
    await home.on("light.stairs")
    await home.call("number.set_value", "number.stairs_fill", value=37.5)
    text = " ".join(await words(home))
    assert "A 0 off step 4 A 1 off step 3 A 2 50% step 2 A 3 100% step 1 4 off" in text
    assert "B 5 off B 6 off 7 n/c" in text
    assert text.endswith("A: <Stairs> (3-0) B: Lamp (5-6)")
