"""The numbers of a strip: how much of it is lit, and the settings of its motion light."""

from dataclasses import replace
from math import isnan

from homeassistant.components.number import (
    NumberDeviceClass,
    NumberEntity,
    NumberEntityDescription,
    NumberMode,
)
from homeassistant.const import PERCENTAGE, EntityCategory, UnitOfTime
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.command import Command
from .entity import MotionEntity, Stp16Entity, async_provide
from .errors import refusal
from .model.motion import LEAST_BRIGHTNESS, LONGEST_WAIT_S, SHORTEST_WAIT_S
from .runtime.chain import Chain, Stp16ConfigEntry

PARALLEL_UPDATES = 0

MOTION = (
    NumberEntityDescription(
        key="motion_brightness",
        translation_key="motion_brightness",
        entity_category=EntityCategory.CONFIG,
        native_min_value=LEAST_BRIGHTNESS,
        native_unit_of_measurement=PERCENTAGE,
    ),
    NumberEntityDescription(
        key="motion_wait",
        translation_key="motion_wait",
        device_class=NumberDeviceClass.DURATION,
        entity_category=EntityCategory.CONFIG,
        mode=NumberMode.BOX,
        native_min_value=SHORTEST_WAIT_S,
        native_max_value=LONGEST_WAIT_S,
        native_unit_of_measurement=UnitOfTime.SECONDS,
    ),
)
NIGHT_BRIGHTNESS = replace(MOTION[0], key="night_brightness", translation_key="night_brightness")


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the numbers of each strip."""
    chain = entry.runtime_data
    async_provide(
        chain,
        add_entities,
        lambda: [
            *(Fill(chain, strip.key) for strip in chain.settings.strips),
            *MotionNumber.all_of(chain, MOTION),
            *(
                MotionNumber(chain, key, NIGHT_BRIGHTNESS)
                for key, light in chain.motion.lights.items()
                if light.config.night
            ),
        ],
    )


class Fill(Stp16Entity, NumberEntity):
    """The share of a strip that is lit, counted from its first step. It switches nothing on."""

    _attr_native_unit_of_measurement = PERCENTAGE
    _attr_translation_key = "fill"

    def __init__(self, chain: Chain, key: str) -> None:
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


class MotionNumber(MotionEntity, NumberEntity):
    """A setting of a motion light. The entity's key names a field of `MotionState`."""

    @property
    def _field(self) -> str:
        return self.entity_description.key.removeprefix("motion_")

    @property
    def native_value(self) -> float:
        """The value."""
        return float(getattr(self._light.state, self._field))

    async def async_set_native_value(self, value: float) -> None:
        """Set the value, which applies at once."""
        if isnan(value):
            raise refusal("bad_number")
        self._light.async_set(**{self._field: value})
