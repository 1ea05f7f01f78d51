"""The switch of a strip's motion light."""

from typing import Any

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import MotionEntity, async_provide
from .runtime.chain import Stp16ConfigEntry

PARALLEL_UPDATES = 0

MOTION = (
    SwitchEntityDescription(
        key="motion_light", translation_key="motion_light", entity_category=EntityCategory.CONFIG
    ),
)


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the switch to each strip that has sensors."""
    chain = entry.runtime_data
    async_provide(chain, add_entities, lambda: MotionSwitch.all_of(chain, MOTION))


class MotionSwitch(MotionEntity, SwitchEntity):
    """While it is off, the motion light stays dark."""

    @property
    def is_on(self) -> bool:
        """Whether the motion light may come on."""
        return self._light.state.enabled

    async def async_turn_on(self, **_kwargs: Any) -> None:
        """Let the motion light come on."""
        self._light.async_set(enabled=True)

    async def async_turn_off(self, **_kwargs: Any) -> None:
        """Put the motion light out, and keep it so."""
        self._light.async_set(enabled=False)
