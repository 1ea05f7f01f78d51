"""A strip whose steps have several outputs in parallel."""

import pytest

from tests.expected import cie

STAIRS = "light.stairs"
# Four steps of three outputs, from the top down.
STEPS = [{11, 10, 9}, {8, 7, 6}, {5, 4, 3}, {2, 1, 0}]


async def add(home, dimming="per_output", options=None, **strip):
    await home.add(dimming=dimming, options=options)
    await home.fixture("strip", name="Stairs", outputs="11-0", outputs_per_step=3, **strip)


async def steps(home):
    """Return each step's light, which all its outputs must share."""
    light = await home.light()
    levels = [{light.get(output, 0) for output in step} for step in STEPS]
    assert all(len(level) == 1 for level in levels), light
    return [level.pop() for level in levels]


@pytest.mark.parametrize("dimming", ["per_output", "shared", "none"])
async def test_sweeps_fills_and_effects_go_step_by_step(home, dimming):
    await add(home, dimming)
    await home.call("stp16.sweep", STAIRS, duration=1)
    seen = set()
    for _ in range(12):
        home.board.run(0.1)
        seen.add(sum(map(bool, await steps(home))))
    assert seen == {1, 2, 3, 4}
    await home.call("number.set_value", "number.stairs_fill", value=50)
    assert await steps(home) == [1, 1, 0, 0]
    await home.call("number.set_value", "number.stairs_fill", value=100)
    await home.on(STAIRS, effect="chase")
    heads = set()
    for _ in range(8):
        home.board.run(0.26)
        levels = await steps(home)
        heads.add(levels.index(max(levels)))
    assert heads == {0, 1, 2, 3}


async def test_the_night_light_and_trim_keep_a_step_whole(home):
    await add(home, options={"trim": [{"outputs": "1", "percent": 50}]}, night_light="ends")
    await home.on("light.stairs_night_light", brightness=128)
    assert await steps(home) == pytest.approx([cie(128), 0, 0, cie(128) / 2], abs=1e-3)


async def test_the_limit_and_the_estimate_count_every_output(home):
    await add(home, "none", {"current_limit": 130})
    await home.call("number.set_value", "number.stairs_fill", value=50)
    await home.on(STAIRS)
    await home.wait(1)
    assert float(home.state("sensor.bench_estimated_current")) == pytest.approx(125.5)
    with pytest.raises(Exception, match="180"):
        await home.call("number.set_value", "number.stairs_fill", value=75)
    assert await steps(home) == [1, 1, 0, 0]


async def test_a_cut_wire_is_one_faulty_step_and_no_lost_supply(home):
    await home.add()
    await home.fixture("strip", name="Stairs", outputs="0-15", outputs_per_step=4)
    await home.call("number.set_value", "number.stairs_fill", value=25)
    await home.on(STAIRS)
    await home.act("simulate_fault", output="0-3", fault="open")
    assert (await home.act("check_outputs", include_off=False))["faulty"] == [0, 1, 2, 3]
    assert home.repairs().keys() == {"faulty_outputs"}


@pytest.mark.parametrize(
    ("outputs", "width", "error"),
    [("0-6", 2, "uneven_steps"), ("0-3", 4, "uneven_steps"), ("0-5", 1.5, "not_whole")],
)
async def test_a_list_that_does_not_divide_is_refused(home, outputs, width, error):
    await home.add()
    step = await home.fixture("strip", outputs=outputs, outputs_per_step=width)
    assert step["errors"] == {"outputs_per_step": error}
