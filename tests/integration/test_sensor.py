"""Which entities a chain gets, and the electrical estimates."""

from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest

from tests.expected import cie

from .readings import estimate

ALWAYS = {"light.bench_output_0", "image.bench_map"}
CURRENT, LINK = {"sensor.bench_estimated_current"}, {"binary_sensor.bench_link"}
POWER_SAVE = {"binary_sensor.bench_chip_0_power_save"}
CHECKS = {
    "binary_sensor.bench_output_0_fault",
    "sensor.bench_faulty_outputs",
    "sensor.bench_last_check",
    "button.bench_check_outputs",
    "event.bench_fault",
}


@pytest.mark.parametrize(
    ("chain", "expected"),
    [
        ({}, CURRENT | LINK | POWER_SAVE | CHECKS),
        ({"model": "stap16dps05"}, CURRENT | LINK | POWER_SAVE | CHECKS),
        ({"model": "stp16cpc26"}, CURRENT | LINK),
        ({"model": "generic"}, LINK),
        ({"port": "spi"}, CURRENT | LINK | POWER_SAVE),
        ({"port": "gpio", "oe": "ground"}, CURRENT | LINK | POWER_SAVE),
        ({"port": "gpio", "pins": {"sdo": None}}, CURRENT | POWER_SAVE),
    ],
)
async def test_a_chain_gets_just_what_it_can_supply(home, chain, expected):
    await home.add(outputs="0", **chain)
    assert set(home.hass.states.async_entity_ids()) == ALWAYS | expected


async def test_power_save_is_on_exactly_when_the_chip_sleeps(home):
    await home.add(chips=2)
    for output, data in (
        (0, {"brightness": 1}),
        (16, {}),
        (0, {"brightness": 0, "transition": 1}),
        (0, {"brightness": 0, "transition": 60}),
        (16, {"brightness": 0}),
    ):
        await home.on(output, **data)
        for seconds in (0, 2):
            await home.skip(seconds)
            sensors = [
                home.state(f"binary_sensor.bench_chip_{chip}_power_save") == "on" for chip in (0, 1)
            ]
            assert sensors == (await home.act("read_simulator"))["power_save"]
    assert sensors == [True, True]


async def test_the_current_follows_the_targets_and_a_limit_halves_the_light(home):
    await home.add()
    assert await estimate(home) == 0.17
    await home.act("set_outputs", levels={"0-15": 255}, transition=60)
    assert await estimate(home) == 325.5
    await home.options(current_limit=160)
    await home.skip(61)
    assert (await home.act("read_simulator"))["light"] == pytest.approx([0.5] * 16, abs=1e-3)
    assert await estimate(home) == pytest.approx(165.5, abs=0.1)
    assert home.state("binary_sensor.bench_current_limiting") == "on"
    await home.act("set_outputs", levels={"0-15": 128})
    assert home.state("binary_sensor.bench_current_limiting") == "off"
    light = (await home.act("read_simulator"))["light"]
    assert await estimate(home) == pytest.approx(20 * sum(light) + 5.5, abs=0.01)
    assert (await home.light())[0] == pytest.approx(cie(128), abs=1e-3)


async def test_a_chain_that_cannot_dim_refuses_to_pass_the_limit(home):
    await home.add(dimming="none", options={"current_limit": 40, "start_state": "on"})
    assert await home.light() == {0: 1, 1: 1}
    for data in ({}, {"flash": "short"}):
        with pytest.raises(ServiceValidationError, match="60 mA, but the limit is 40 mA"):
            await home.on(2, **data)
    assert (await home.light(), home.state(2)) == ({0: 1, 1: 1}, "off")
    await home.act("set_outputs", levels={0: 0, 2: 255})
    assert await home.light() == {1: 1, 2: 1}


async def test_power_and_heat(home, hass, freezer):
    helper = {
        "platform": "integration",
        "name": "Energy",
        "source": "sensor.bench_estimated_power",
        "method": "left",
    }
    await async_setup_component(hass, "sensor", {"sensor": helper})
    await home.add(
        chips=2, options={"electrical": {"led_voltage": 5, "forward_voltage": 3, "package": "so24"}}
    )
    await home.act("set_outputs", levels={"0-15": 255})
    assert await estimate(home, "power") == pytest.approx(5 * 0.32 + 3.3 * 0.00567, abs=1e-3)
    temperatures = [
        await estimate(home, f"chip_{chip}_estimated_junction_temperature") for chip in (0, 1)
    ]
    assert temperatures == pytest.approx([25 + 42.7 * (2 * 0.32 + 3.3 * 0.0055), 25], abs=0.05)
    freezer.tick(3600)
    await home.off(0)
    await home.wait(1)
    energy = home.get("sensor.energy")
    assert (float(energy.state), energy.attributes["device_class"]) == (
        pytest.approx(1.62, abs=0.01),
        "energy",
    )
