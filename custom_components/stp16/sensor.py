"""The sensors for check results, estimated current, power and heat, and the Wi-Fi signal."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import (
    SIGNAL_STRENGTH_DECIBELS_MILLIWATT,
    EntityCategory,
    UnitOfElectricCurrent,
    UnitOfPower,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .driver.electrical import Circuit
from .entity import ValueDescription, ValueEntity, async_provide
from .runtime.chain import Chain, Stp16ConfigEntry, Topic

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description(ValueDescription, SensorEntityDescription):
    """The description of a sensor that shows a value of the chain."""

    entity_category: EntityCategory | None = EntityCategory.DIAGNOSTIC
    state_class: SensorStateClass | None = SensorStateClass.MEASUREMENT


def _estimate(
    chain: Chain, of_chip: Callable[[Circuit, float], float], chips: slice = slice(None)
) -> float | None:
    """Return the sum of an estimate over some chips, or None if the current is unknown."""
    circuit = chain.settings.circuit
    loads = chain.loads[chips]
    return round(sum(of_chip(circuit, load) for load in loads), 4) if circuit else None


DESCRIPTIONS = (
    Description(
        key="faulty_outputs",
        translation_key="faulty_outputs",
        topic=Topic.HEALTH,
        exists_fn=lambda chain: chain.settings.config.can_detect,
        value_fn=lambda chain, _: chain.health.faulty_count,
    ),
    Description(
        key="last_check",
        translation_key="last_check",
        device_class=SensorDeviceClass.TIMESTAMP,
        state_class=None,
        topic=Topic.HEALTH,
        exists_fn=lambda chain: chain.settings.config.can_detect,
        value_fn=lambda chain, _: chain.health.results.last_check,
    ),
    Description(
        key="estimated_current",
        translation_key="estimated_current",
        device_class=SensorDeviceClass.CURRENT,
        native_unit_of_measurement=UnitOfElectricCurrent.MILLIAMPERE,
        suggested_display_precision=1,
        topic=Topic.LOAD,
        exists_fn=lambda chain: chain.settings.circuit,
        value_fn=lambda chain, _: _estimate(chain, Circuit.current_ma),
    ),
    Description(
        key="estimated_power",
        translation_key="estimated_power",
        device_class=SensorDeviceClass.POWER,
        entity_category=None,
        native_unit_of_measurement=UnitOfPower.WATT,
        suggested_display_precision=2,
        topic=Topic.LOAD,
        exists_fn=lambda chain: chain.settings.circuit and chain.settings.circuit.led_voltage,
        value_fn=lambda chain, _: _estimate(chain, Circuit.power_w),
    ),
    Description(
        key="chip_{}_junction_temperature",
        translation_key="junction_temperature",
        device_class=SensorDeviceClass.TEMPERATURE,
        native_unit_of_measurement=UnitOfTemperature.CELSIUS,
        suggested_display_precision=0,
        topic=Topic.LOAD,
        exists_fn=lambda chain: (
            chain.settings.circuit and chain.settings.circuit.headroom_v is not None
        ),
        numbers_fn=lambda chain: range(chain.settings.config.chips),
        value_fn=lambda chain, chip: _estimate(chain, Circuit.junction_c, slice(chip, chip + 1)),
    ),
    Description(
        key="signal_strength",
        translation_key="signal_strength",
        device_class=SensorDeviceClass.SIGNAL_STRENGTH,
        entity_registry_enabled_default=False,
        native_unit_of_measurement=SIGNAL_STRENGTH_DECIBELS_MILLIWATT,
        topic=Topic.SIGNAL,
        exists_fn=lambda chain: chain.settings.on_wifi,
        value_fn=lambda chain, _: chain.signal,
    ),
)


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the sensors."""
    chain = entry.runtime_data
    async_provide(chain, add_entities, lambda: Stp16Sensor.all_of(chain, DESCRIPTIONS))


class Stp16Sensor(ValueEntity, SensorEntity):
    """A sensor that is defined by a row of `DESCRIPTIONS`."""

    @property
    def native_value(self) -> float | datetime | None:
        """The value that the description reads from the chain."""
        value: float | datetime | None = self._value()
        return value
