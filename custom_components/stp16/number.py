"""How much of a strip is lit."""

from math import isnan

from homeassistant.components.number import NumberEntity
from homeassistant.const import PERCENTAGE
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.command import Command
from .entity import Stp16Entity, async_provide
from .errors import refusal
from .runtime.chain import Chain, Stp16ConfigEntry

PARALLEL_UPDATES = 0


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the fill of each strip."""
    chain = entry.runtime_data
    async_provide(
        chain, add_entities, lambda: [Fill(chain, one.key) for one in chain.settings.strips]
    )


class Fill(Stp16Entity, NumberEntity):
    """Lights a strip from its first output on. It does not switch the strip."""

    _attr_native_unit_of_measurement = PERCENTAGE
    _attr_translation_key = "fill"

    def __init__(self, chain: Chain, key: str) -> None:
        """Belong to the strip with this key."""
        super().__init__(chain, f"{key}_fill", key, key)
        self._key = key
        self._attr_native_value = chain.controller.confirmed[key].fill

    async def async_set_native_value(self, value: float) -> None:
        """Set the fill."""
        if isnan(value):  # Home Assistant's check of the range lets it through
            raise refusal("bad_fill")
        await self.chain.controller.async_request({self._key: Command(fill=value)}, self._context)

    @callback
    def _async_update(self, context: Context | None) -> None:
        fill = self.chain.controller.confirmed[self._key].fill
        if not context or fill != self._attr_native_value:  # most commands are for the light
            self._attr_native_value = fill
            super()._async_update(context)
