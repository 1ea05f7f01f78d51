"""A check that nobody asked for must not show in a dark room."""

import pytest


@pytest.mark.parametrize("when", ["start", "schedule"])
async def test_outputs_too_dim_to_hide_a_check_are_skipped(home, when):
    await home.add(outputs="0-3")
    await home.act("set_outputs", levels={0: 255, 1: 4, 2: 5})
    await home.on(3, brightness=255, transition=6000)
    await (home.reload() if when == "start" else home.wait(3601))
    assert home.faults() == {"off": [0, 2], "unknown": [1, 3]}
    assert (await home.act("check_outputs", include_off=False))["healthy"] == [0, 1, 2, 3]
