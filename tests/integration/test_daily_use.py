"""Commands as a household gives them."""

from homeassistant.helpers import area_registry as ar, device_registry as dr
import pytest

from tests.expected import cie

STAIRS, NIGHT = "light.stairs", "light.stairs_night_light"


@pytest.mark.parametrize("target", ["area_id", "device_id"])
async def test_commands_to_an_area_or_device_skip_the_dim_night_light(home, hass, target):
    await home.add(outputs="0-3")
    await home.fixture("strip", name="Stairs", outputs="0-3", night_light="ends")
    devices, hall = dr.async_get(hass), ar.async_get(hass).async_create("Hall")
    (device,) = (
        one
        for one in dr.async_entries_for_config_entry(devices, home.entry.entry_id)
        if one.name == "Stairs"
    )
    devices.async_update_device(device.id, area_id=hall.id)
    await home.on(NIGHT)
    data = {target: hall.id if target == "area_id" else device.id, "brightness": 255}
    await hass.services.async_call("light", "turn_on", data, blocking=True)
    assert await home.light() == dict.fromkeys(range(4), 1)
    await home.off(STAIRS)
    assert await home.light() == pytest.approx({0: cie(26), 3: cie(26)}, abs=1e-3)
