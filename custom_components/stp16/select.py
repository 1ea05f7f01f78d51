"""How ordinary on and off reach a strip's outputs."""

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
    """Add the choice to each strip."""
    chain = entry.runtime_data
    async_provide(
        chain,
        add_entities,
        lambda: [SwitchingSelect(chain, one.key) for one in chain.settings.strips],
    )


class SwitchingSelect(Stp16Entity, SelectEntity):
    """It changes no light by itself."""

    _attr_entity_category = EntityCategory.CONFIG
    _attr_translation_key = "switching"

    def __init__(self, chain: Chain, key: str) -> None:
        super().__init__(chain, f"{key}_switching", key, key)
        self._key = key
        self._attr_options = [way.value for way in Switching]
        self._attr_current_option = chain.controller.confirmed[key].switching.value

    async def async_select_option(self, option: str) -> None:
        """Take the way for the next on or off."""
        command = Command(switching=Switching(option))
        await self.chain.controller.async_request({self._key: command}, self._context)

    @callback
    def _async_update(self, context: Context | None) -> None:
        way = self.chain.controller.confirmed[self._key].switching.value
        if not context or way != self._attr_current_option:  # most commands are for the light
            self._attr_current_option = way
            super()._async_update(context)
