from homeassistant.helpers import area_registry as ar, device_registry as dr
import pytest


async def test_a_fixture_is_added_changed_and_removed(home, hass):
    def lights():
        return sorted(
            name.removeprefix("light.").removeprefix("bench_output_")
            for name in hass.states.async_entity_ids("light")
        )

    await home.add(outputs="0-4")
    await home.on(0)
    await home.fixture("rgb", white_balance={"blue_gain": 50})
    assert (lights(), await home.light(), home.faults()) == (
        ["3", "4", "lamp"],
        {},
        {"unknown": [0, 1, 2, 3, 4]},
    )
    await home.on("light.lamp")
    (subentry_id,) = home.entry.subentries
    await home.fixture(change=subentry_id, name="Desk", red=4)
    assert (lights(), home.get("light.lamp").name) == (["0", "3", "lamp"], "Desk")
    assert await home.light() == pytest.approx({4: 1, 1: 1, 2: 0.5}, abs=1e-3)
    hass.config_entries.async_remove_subentry(home.entry, subentry_id)
    await home.settle()
    assert (lights(), await home.light()) == (list("01234"), {})


@pytest.mark.parametrize(
    ("kind", "values", "error"),
    [
        ("rgb", {"name": ""}, "bad_name"),
        ("rgb", {"red": 16}, "unknown_output"),
        ("rgb", {"red": 0.5}, "not_whole"),
        ("rgb", {"red": 15}, "not_connected"),
        ("rgb", {"red": 1}, "output_twice"),
        ("rgbw", {"white": 9}, "output_taken"),
        ("cct", {"min_kelvin": 6500}, "bad_kelvin_range"),
        ("ganged", {"outputs": "3"}, "too_few"),
        ("strip", {"outputs": "3"}, "too_few"),
        ("strip", {"outputs": "3-0, 2"}, "output_twice"),
        ("strip", {"outputs": "9-4"}, "output_taken"),
        ("ganged", {"outputs": "some"}, "bad_outputs"),
    ],
)
async def test_a_bad_fixture_is_refused(home, kind, values, error):
    await home.add(outputs="0-14")
    await home.fixture("ganged", name="Spot", outputs="8-9")
    assert list((await home.fixture(kind, **values))["errors"].values()) == [error]
    assert len(home.entry.subentries) == 1


async def test_only_colour_fixtures_need_per_output_dimming(home):
    await home.add(dimming="none")
    assert (await home.fixture("cct"))["reason"] == "needs_per_output"
    await home.fixture("ganged")
    await home.on("light.lamp")
    assert await home.light() == {0: 1, 1: 1}


async def test_a_fixture_starts_in_its_chains_area_and_may_leave_it(home, hass):
    await home.add()
    devices, areas = dr.async_get(hass), ar.async_get(hass)
    (chain,) = dr.async_entries_for_config_entry(devices, home.entry.entry_id)
    devices.async_update_device(chain.id, area_id=areas.async_create("Hall").id)
    await home.fixture("rgb")
    _, lamp = dr.async_entries_for_config_entry(devices, home.entry.entry_id)
    assert (lamp.area_id, lamp.via_device_id) == ("hall", chain.id)
    devices.async_update_device(lamp.id, area_id=None)
    await home.reload()
    assert devices.async_get(lamp.id).area_id is None


async def test_a_new_kelvin_range_applies_at_once(home):
    await home.add()
    await home.fixture("cct")
    await home.on("light.lamp", color_temp_kelvin=6000)
    await home.fixture(change=next(iter(home.entry.subentries)), max_kelvin=5000)
    attributes = home.get("light.lamp").attributes
    assert attributes["max_color_temp_kelvin"] == attributes["color_temp_kelvin"] == 5000
    assert await home.light() == {0: 1}
