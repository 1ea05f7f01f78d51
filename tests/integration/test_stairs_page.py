"""The values that the manual gives for stairs are accepted, and light the right outputs."""

import pytest

TAPE = {"stage": "transistor", "r_ext": 1000, "switching_time": 2, "load_current": 340}


@pytest.mark.parametrize(
    "chain",
    [
        TAPE | {"model": "stp16dpps05", "chips": 1},
        TAPE | {"model": "tlc5917", "chips": 2},
        *({"model": "tlc5917", "chips": 2, "r_ext": r_ext} for r_ext in (750, 360, 220)),
    ],
)
async def test_each_build_is_set_up_without_a_warning(home, chain):
    done = await home.flow("simulator", outputs="0-13", **chain)
    assert done["type"] == "create_entry"
    await home.fixture("strip", name="Stairs", outputs="0-13")
    await home.call("light.turn_on", "light.stairs")
    assert (await home.light()).keys() == set(range(14))
    assert bool(home.hass.states.get("binary_sensor.stairs_fault")) is ("stage" not in chain)


async def test_stairs_on_parallel_outputs_can_be_changed_to_transistors(home):
    await home.add(model="stap16dps05", chips=4, r_ext=240, outputs="0-55")
    await home.fixture("strip", name="Stairs", outputs="0-55", outputs_per_step=4)
    await home.act("simulate_fault", fault="disconnected")
    (strip,) = home.entry.subentries
    await home.fixture(change=strip, outputs="0-13", outputs_per_step=1)
    done = await home.flow("simulator", reconfigure=True, chips=1, outputs="0-13", **TAPE)
    assert done["reason"] == "reconfigure_successful"
    await home.act("simulate_fault", fault="none")
    await home.call("light.turn_on", "light.stairs")
    assert (await home.light()).keys() == set(range(14))
