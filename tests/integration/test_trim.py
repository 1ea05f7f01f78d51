import pytest

from .readings import about


async def test_trim_scales_the_light_at_once_and_keeps_it_lit(home):
    await home.add()
    await home.fixture("strip", outputs="4-5")
    await home.act("set_outputs", levels={"0-1": 255, 2: 1, "4-5": 255})
    await home.options(trim=[{"outputs": "1, 5", "percent": 50}, {"outputs": "2", "percent": 1}])
    for _ in range(2):
        assert await home.light() == about({0: 1, 1: 0.5, 2: 1e-4, 4: 1, 5: 0.5})
        assert home.get(1).attributes["brightness"] == 255
        await home.options(transition=0)
        await home.reload()
    await home.options(trim=None)
    assert (await home.light())[1] == about(1)


async def test_trim_counts_in_the_estimate_and_the_limit(home):
    await home.add(options={"even_light": True, "current_limit": 50})
    await home.act("set_outputs", levels={"0-3": 255})
    assert home.state("binary_sensor.bench_current_limiting") == "on"
    await home.options(trim=[{"outputs": "0-3", "percent": 25}])
    await home.wait(1)
    assert await home.light() == about(dict.fromkeys(range(4), 0.25))
    assert home.state("binary_sensor.bench_current_limiting") == "off"
    current = float(home.state("sensor.bench_estimated_current"))
    assert current == pytest.approx(20 * 0.957 + 5.5, abs=0.1)


@pytest.mark.parametrize(
    ("outputs", "error"),
    [
        (["x"], "bad_outputs"),
        ([" "], "bad_outputs"),
        (["16"], "unknown_output"),
        (["0-3", "3"], "output_twice"),
    ],
)
async def test_a_bad_row_is_refused_and_shown_again(home, outputs, error):
    await home.add()
    rows = [{"outputs": text, "percent": 50} for text in outputs]
    step = await home.options(trim=rows)
    (field,) = (marker for marker in step["data_schema"].schema if marker == "trim")
    assert (step["errors"], field.description["suggested_value"]) == ({"trim": error}, rows)


async def test_trim_waits_through_a_mode_that_cannot_show_it(home):
    await home.add(options={"trim": [{"outputs": "0, 40", "percent": 50}]})
    await home.on(0)
    for dimming, light in (("shared", 1), ("per_output", 0.5)):
        await home.flow("simulator", reconfigure=True, dimming=dimming)
        assert await home.light() == about({0: light})
