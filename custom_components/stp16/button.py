"""The button that checks all outputs."""

from homeassistant.components.button import ButtonEntity
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .driver.errors import DriverError
from .entity import Stp16Entity, async_provide
from .errors import translated
from .runtime.chain import Stp16ConfigEntry

PARALLEL_UPDATES = 0


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the button, if the chain can check its outputs."""
    chain = entry.runtime_data
    buttons = [CheckButton(chain, "check_outputs")] if chain.settings.config.can_detect else []
    async_provide(chain, add_entities, lambda: buttons)


class CheckButton(Stp16Entity, ButtonEntity):
    """A button that tests every connected output, including those that are off."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_translation_key = "check_outputs"

    async def async_press(self) -> None:
        """Run the check. If the check gives no result, raise an error with the reason."""
        try:
            check = await self.chain.health.async_check()
        except DriverError as error:
            raise translated(error) from error
        if check.problem:
            raise translated(DriverError(check.problem, part=self.chain.settings.config.part.name))
