"""The section of a strip's form that gives it a motion light."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import EntitySelector, EntitySelectorConfig

from ..const import (
    CONF_DARK_BELOW,
    CONF_FIRST_SENSORS,
    CONF_KEEP_ON,
    CONF_LAST_SENSORS,
    CONF_LIGHT_SENSOR,
    CONF_LONGEST_MOTION,
    CONF_MOTION,
    CONF_OTHER_SENSORS,
)
from ..model.motion import MotionConfig
from ..motion.sensors import EVENT_DOMAINS
from .fields import Fields, FormError, collapsed, number, with_defaults

_ON_OFF_DOMAINS = ["binary_sensor", "input_boolean", "switch"]
_LISTS = (CONF_FIRST_SENSORS, CONF_LAST_SENSORS, CONF_OTHER_SENSORS)
_SINGLES = (CONF_KEEP_ON, CONF_LIGHT_SENSOR)
_MINUTES_IN_A_DAY = 1440


def motion_section(hass: HomeAssistant, present: MotionConfig | None, *, opened: bool) -> Fields:
    """Return the section. An entity that has been deleted is left out."""
    registry, values = er.async_get(hass), (present or MotionConfig())._asdict()
    for name in _LISTS:
        entity_ids = (er.async_resolve_entity_id(registry, one) for one in values[name])
        values[name] = list(filter(None, entity_ids)) or None
    for name in _SINGLES:
        values[name] = values[name] and er.async_resolve_entity_id(registry, values[name])
    sensors = EntitySelectorConfig(domain=[*_ON_OFF_DOMAINS, *EVENT_DOMAINS], multiple=True)
    lux = EntitySelectorConfig(domain="sensor", device_class=SensorDeviceClass.ILLUMINANCE)
    selectors: Fields = dict.fromkeys(_LISTS, EntitySelector(sensors))
    selectors |= {
        CONF_KEEP_ON: EntitySelector(EntitySelectorConfig(domain=[*_ON_OFF_DOMAINS, "schedule"])),
        CONF_LIGHT_SENSOR: EntitySelector(lux),
        CONF_DARK_BELOW: number(0.1, None, "lx", whole=False),
        CONF_LONGEST_MOTION: number(1, _MINUTES_IN_A_DAY, "min", whole=False),
    }
    fields = with_defaults(values, selectors, clearable=(*_LISTS, *_SINGLES))
    return collapsed(CONF_MOTION, fields, opened=opened)


def read_motion(
    hass: HomeAssistant, entered: Mapping[str, Any], subentry_id: str | None
) -> dict[str, Any]:
    """Return what the subentry gains, which is nothing without a sensor. Or refuse the input."""
    registry = er.async_get(hass)
    used = [entity_id for name in _LISTS for entity_id in entered.get(name, ())]
    used += filter(None, [entered.get(CONF_KEEP_ON)])
    for place, entity_id in enumerate(used):
        if entity_id in used[:place]:
            raise FormError("sensor_twice", CONF_MOTION, sensor=entity_id)
        entry = registry.async_get(entity_id)
        if entry and subentry_id and entry.config_subentry_id == subentry_id:
            raise FormError("own_sensor", CONF_MOTION, sensor=entity_id)
    if not used and entered.get(CONF_LIGHT_SENSOR):
        raise FormError("no_motion_sensor", CONF_MOTION)

    def reference(entity_id: str) -> str:
        entry = registry.async_get(entity_id)
        return entry.id if entry else entity_id

    data = dict(entered) | {name: list(map(reference, entered.get(name, ()))) for name in _LISTS}
    data |= {name: reference(entered[name]) for name in _SINGLES if name in entered}
    return {CONF_MOTION: data} if used else {}
