from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized, UnknownUser
import pytest

from tests.expected import cie


@pytest.mark.quick
async def test_set_outputs_takes_what_templates_make_and_the_entities_follow(home):
    await home.add()
    await home.fixture("ganged", outputs="8-9")
    await home.on(3, brightness=7)
    await home.act("set_outputs", levels={0: "64", "1": 127.6, "2.0": " 255 ", "3-4": 0, 9: 255})
    assert await home.light() == pytest.approx(
        {0: cie(64), 1: cie(128), 2: 1, 8: 1, 9: 1}, abs=1e-3
    )
    assert [home.get(light).attributes["brightness"] for light in (0, 1, 3, "light.lamp")] == [
        64,
        128,
        None,
        255,
    ]
    await home.act("set_outputs", levels={"0-2, 8": 0}, transition="1")
    assert len(await home.light()) == 5
    await home.skip(1)
    assert await home.light() == {}


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({16: 1}, "no output 16"),
        ({-1: 1}, "no output -1"),
        ({"0-999999999": 1}, "no output 999999999"),
        *(({key: 1}, "Cannot read") for key in ("lamp", "", 1.5, None)),
        *(
            ({1: level}, "not a valid level for output 1")
            for level in (256, 255.6, -1, "bright", "nan", None, True, [1])
        ),
        ({"12-13, 15": 1}, "Output 15 is not connected"),
        ({"1-2": 1, "2-3": 2}, "two different levels"),
        ({15: 1}, "Output 15 is not connected"),
        ({4: 1}, "one colour of Lamp"),
        ({"0": 7}, "two different levels"),
        ({8: 1, 9: 2}, "two different levels"),
    ],
)
async def test_one_bad_key_or_level_refuses_the_whole_call(home, levels, message):
    await home.add(outputs="0-14")
    await home.fixture("rgb", red=4, green=5, blue=6)
    await home.fixture("ganged", name="Spot", outputs="8-9")
    with pytest.raises(ServiceValidationError, match=message):
        await home.act("set_outputs", levels={0: 255} | levels)
    assert (await home.light(), home.state(0)) == ({}, "off")


async def test_on_a_shared_chain_the_highest_level_wins(home):
    await home.add(dimming="shared", options={"curve": "linear"})
    await home.act("set_outputs", levels={0: 51, 1: 204, 2: 102, 3: 0})
    assert [home.get(output).attributes["brightness"] for output in range(3)] == [204] * 3
    assert await home.light() == pytest.approx(dict.fromkeys(range(3), 0.8), abs=1e-3)


@pytest.mark.quick
async def test_check_outputs(home):
    await home.add(outputs="0-3")
    await home.act("set_outputs", levels={"0-1": 9})
    await home.act("simulate_fault", output="1-2", fault="short")
    assert await home.act("check_outputs", include_off=False) == {
        "faulty": [1],
        "healthy": [0],
        "untested": [2, 3],
        "problem": None,
    }
    assert await home.act("check_outputs") == {
        "faulty": [1, 2],
        "healthy": [0, 3],
        "untested": [],
        "problem": None,
    }


async def test_a_simulated_power_cycle_is_mended_by_itself(home):
    await home.add()
    await home.on(0)
    await home.act("simulate_fault", fault="power_cycle")
    assert await home.light() == {}
    await home.skip(11)
    assert await home.light() == {0: 1}


@pytest.mark.parametrize(
    ("chain", "action", "data", "message"),
    [
        ({}, "simulate_fault", {"output": 16, "fault": "open"}, "no output 16"),
        ({}, "simulate_fault", {"fault": "open"}, "cannot be used here"),
        ({}, "simulate_fault", {"output": 0, "fault": "overheat"}, "cannot be used here"),
        ({}, "check_outputs", {"config_entry_id": "nothing"}, "nothing"),
        ({"port": "gpio"}, "simulate_fault", {"fault": "none"}, "real hardware"),
        ({"port": "gpio"}, "read_simulator", {}, "real hardware"),
        ({"port": "spi"}, "check_outputs", {}, "cannot check"),
        ({"model": "stp16cpc26"}, "check_outputs", {}, "cannot check"),
    ],
)
async def test_a_request_that_cannot_be_right_is_refused(home, chain, action, data, message):
    await home.add(**chain)
    with pytest.raises(ServiceValidationError) as raised:
        await home.act(action, **data)
    assert message in f"{raised.value} {raised.value.translation_placeholders}"


async def test_an_unloaded_chain_is_refused(home):
    await home.add()
    await home.stop()
    with pytest.raises(ServiceValidationError) as raised:
        await home.act("read_simulator")
    assert raised.value.translation_key == "service_config_entry_not_loaded"


@pytest.mark.parametrize(
    ("levels", "lit"),
    [
        ({"0-15": 0}, []),
        ({"0-15": 0, 3: 255}, [3]),
        ({3: 255, "0-15": 0}, [3]),
        ({"0-15": 0, 9: 255}, [8, 9]),
        ({"0-15": -0.2, 1: 255.0000001}, [1]),
        ({"2\N{FULLWIDTH HYPHEN-MINUS}15\N{FULLWIDTH COMMA}0": 0}, [1]),
    ],
)
async def test_a_range_skips_what_is_not_connected_and_gives_way_to_one_output(home, levels, lit):
    await home.add(outputs="0-4, 6-15")
    await home.fixture("ganged", outputs="8-9")
    await home.act("set_outputs", levels={"0-15": 255})
    await home.act("set_outputs", levels=levels)
    assert await home.light() == dict.fromkeys(lit, 1)


@pytest.mark.parametrize("levels", [[255, 0], "0: 255", 255])
async def test_levels_of_another_form_are_shown_the_right_one(home, levels):
    await home.add()
    with pytest.raises(ServiceValidationError, match=r'such as \{"0": 255, "8-15": 0\}'):
        await home.act("set_outputs", levels=levels)


async def test_a_chain_that_cannot_dim_stores_a_lit_level_as_full(home):
    await home.add(dimming="none")
    await home.act("set_outputs", levels={"0-1": 7, "1-2": 9})
    await home.flow("simulator", reconfigure=True, dimming="per_output")
    assert await home.light() == {0: 1, 1: 1, 2: 1}


@pytest.mark.parametrize(
    ("action", "data"),
    [
        ("set_outputs", {"levels": {0: 255}}),
        ("check_outputs", {}),
        ("simulate_fault", {"fault": "overheat"}),
    ],
)
async def test_an_action_needs_the_right_to_control_the_lights(
    home, hass, hass_read_only_user, action, data
):
    async def call(user_id):
        await hass.services.async_call(
            "stp16",
            action,
            {"config_entry_id": home.entry.entry_id, **data},
            blocking=True,
            context=Context(user_id=user_id),
        )

    await home.add(outputs="0")
    for user_id, error in ((hass_read_only_user.id, Unauthorized), ("nobody", UnknownUser)):
        with pytest.raises(error):
            await call(user_id)
    assert (await home.light(), list(home.faults())) == ({}, ["unknown"])
    hass_read_only_user.mock_policy({"entities": {"entity_ids": {"light.bench_output_0": True}}})
    await call(hass_read_only_user.id)
