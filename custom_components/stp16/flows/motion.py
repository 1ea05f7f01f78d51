"""The section of a strip's form that gives the strip a motion light."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import EntityCategory, Platform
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
    CONF_NIGHT,
    CONF_OTHER_SENSORS,
    CONF_WALL_SWITCHES,
    DOMAIN,
)
from ..model.motion import LIT_BY_MOTION, MotionConfig
from ..motion.darkness import SUN_DOMAIN
from ..motion.sensors import EVENT_DOMAINS
from .fields import Fields, FormError, collapsed, number, with_defaults

_ON_OFF_DOMAINS = ["binary_sensor", "input_boolean", "switch"]
# The fields that take several entities, and those that take one.
_LISTS = (CONF_FIRST_SENSORS, CONF_LAST_SENSORS, CONF_OTHER_SENSORS, CONF_WALL_SWITCHES)
_SINGLES = (CONF_KEEP_ON, CONF_LIGHT_SENSOR, CONF_NIGHT)
_MINUTES_IN_A_DAY = 1440
_LIGHT_SENSORS = EntitySelectorConfig(
    filter=[
        {"domain": Platform.SENSOR, "device_class": SensorDeviceClass.ILLUMINANCE},
        {"domain": Platform.BINARY_SENSOR, "device_class": BinarySensorDeviceClass.LIGHT},
        {"domain": SUN_DOMAIN},
    ]
)


def motion_section(hass: HomeAssistant, present: MotionConfig | None, *, opened: bool) -> Fields:
    """Return the section with its present values. An entity that has been deleted is left out."""
    registry, config = er.async_get(hass), present or MotionConfig()
    values = config._asdict()
    for name in _LISTS:
        values[name] = _entity_ids(registry, values[name]) or None
    for name in _SINGLES:
        values[name] = values[name] and er.async_resolve_entity_id(registry, values[name])
    hidden = _our_diagnostics(registry, but=_entity_ids(registry, config.entities))

    def entities(*more_domains: str, multiple: bool = False) -> EntitySelector:
        domains = [*_ON_OFF_DOMAINS, *more_domains]
        return EntitySelector(
            EntitySelectorConfig(domain=domains, multiple=multiple, exclude_entities=hidden)
        )

    selectors: Fields = dict.fromkeys(_LISTS, entities(*EVENT_DOMAINS, multiple=True))
    selectors |= {
        CONF_KEEP_ON: entities("schedule"),
        CONF_LIGHT_SENSOR: EntitySelector(_LIGHT_SENSORS),
        CONF_DARK_BELOW: number(0.1, None, "lx", whole=False),
        CONF_NIGHT: entities("schedule", SUN_DOMAIN),
        CONF_LONGEST_MOTION: number(1, _MINUTES_IN_A_DAY, "min", whole=False),
    }
    fields = with_defaults(values, selectors, clearable=(*_LISTS, *_SINGLES))
    return collapsed(CONF_MOTION, fields, opened=opened)


def read_motion(
    hass: HomeAssistant, entered: Mapping[str, Any], subentry_id: str | None
) -> dict[str, Any]:
    """Return the data to add to the strip's subentry, or raise `FormError`.

    A strip without a sensor or wall switch has no motion light, so nothing is added for it.
    """
    registry, controls = er.async_get(hass), MotionConfig(**entered).controls
    given = [entity_id for name in _LISTS for entity_id in entered.get(name, ())]
    given += filter(None, [entered.get(CONF_KEEP_ON)])
    for entity_id in controls:
        if given.count(entity_id) > 1:
            raise FormError("sensor_twice", CONF_MOTION, sensor=entity_id)
        entry = registry.async_get(entity_id)
        if entry and subentry_id and entry.config_subentry_id == subentry_id:
            raise FormError("own_sensor", CONF_MOTION, sensor=entity_id)
        if subentry_id in _strips_that_light(hass, entity_id):
            raise FormError("sensor_loop", CONF_MOTION, sensor=entity_id)
    if not controls and (entered.get(CONF_LIGHT_SENSOR) or entered.get(CONF_NIGHT)):
        raise FormError("no_motion_sensor", CONF_MOTION)

    def reference(entity_id: str) -> str:
        entry = registry.async_get(entity_id)
        return entry.id if entry else entity_id

    data = dict(entered) | {name: list(map(reference, entered.get(name, ()))) for name in _LISTS}
    data |= {name: reference(entered[name]) for name in _SINGLES if name in entered}
    return {CONF_MOTION: data} if controls else {}


def _entity_ids(registry: er.EntityRegistry, references: Iterable[str]) -> list[str]:
    entity_ids = (er.async_resolve_entity_id(registry, reference) for reference in references)
    return list(filter(None, entity_ids))


def _our_diagnostics(registry: er.EntityRegistry, *, but: Collection[str]) -> list[str]:
    """Return this integration's fault and power-save entities, which would fill the lists."""
    return [
        entry.entity_id
        for entry in registry.entities.values()
        if entry.platform == DOMAIN
        and entry.entity_category is EntityCategory.DIAGNOSTIC
        and entry.entity_id not in but
    ]


def _strips_that_light(hass: HomeAssistant, entity_id: str) -> set[str]:
    """Return the strips whose motion light can turn an entity on, also by way of other strips."""
    registry = er.async_get(hass)
    strips: set[str] = set()
    references = [entity_id]
    while references:
        entity = registry.async_get(references.pop())
        if not entity or (entity.platform, entity.translation_key) != (DOMAIN, LIT_BY_MOTION):
            continue
        entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
        strip = entry.subentries.get(entity.config_subentry_id or "") if entry else None
        if strip and strip.subentry_id not in strips:
            strips.add(strip.subentry_id)
            references += MotionConfig(**strip.data.get(CONF_MOTION, {})).controls
    return strips
