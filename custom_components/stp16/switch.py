"""The switch for the motion detection of a strip."""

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
    """The switch that lets the sensors light the strip."""

    @property
    def suggested_object_id(self) -> str:
        """The end of the entity id. The id is released, and so does not follow the name."""
        return self.entity_description.key

    @property
    def is_on(self) -> bool:
        """Whether motion and `keep_on` may light the strip."""
        return self._light.state.enabled

    async def async_turn_on(self, **_kwargs: Any) -> None:
        """Let motion light the strip."""
        self._light.async_set(enabled=True)

    async def async_turn_off(self, **_kwargs: Any) -> None:
        """Ignore motion from now on, and end the light that motion has started."""
        self._light.async_set(enabled=False)
