"""The select entity for the order in which a strip's steps turn on and off."""

from homeassistant.components.select import SelectEntity
from homeassistant.const import EntityCategory
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.command import Command
from .entity import Stp16Entity, async_provide
from .model.fixtures import Switching
from .runtime.chain import Chain, Stp16ConfigEntry

PARALLEL_UPDATES = 0


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add a select entity to each strip."""
    chain = entry.runtime_data
    async_provide(
        chain,
        add_entities,
        lambda: [SwitchingSelect(chain, strip.key) for strip in chain.settings.strips],
    )


class SwitchingSelect(Stp16Entity, SelectEntity):
    """A select entity for a strip's `Switching`. A new choice does not change the LEDs."""

    _attr_entity_category = EntityCategory.CONFIG
    _attr_translation_key = "switching"

    def __init__(self, chain: Chain, key: str) -> None:
        super().__init__(chain, f"{key}_switching", key, key)
        self._key = key
        self._attr_options = [switching.value for switching in Switching]
        self._attr_current_option = chain.controller.confirmed[key].switching.value

    async def async_select_option(self, option: str) -> None:
        """Store the order to use when the strip is next turned on or off."""
        command = Command(switching=Switching(option))
        await self.chain.controller.async_request({self._key: command}, self._context)

    @callback
    def _async_update(self, context: Context | None) -> None:
        switching = self.chain.controller.confirmed[self._key].switching.value
        # This entity shares its topic with the strip's light. Skip commands that are only for the
        # light.
        if not context or switching != self._attr_current_option:
            self._attr_current_option = switching
            super()._async_update(context)
