"""The base classes of all entities, and the helper with which platforms add entities."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any, Self

from homeassistant.const import EntityCategory
from homeassistant.core import Context, callback
from homeassistant.helpers import entity_platform, entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .model.inputs import Input
from .motion.light import MotionLight
from .runtime.chain import Chain, Topic


class Stp16Entity(Entity):
    """The base class of every entity of a chain. An entity updates when its topic changes."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(
        self, chain: Chain, key: str, topic: Hashable = None, subentry_id: str | None = None
    ) -> None:
        self.chain = chain
        self.subentry_id = subentry_id
        self._topic = topic
        self._attr_unique_id = chain.unique_id(key)
        device_id = subentry_id or chain.entry.entry_id
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, device_id)})

    @property
    def available(self) -> bool:
        """Whether the chain can be driven."""
        return self.chain.available

    async def async_added_to_hass(self) -> None:
        """Start listening to the entity's topic."""
        self.async_on_remove(self.chain.async_listen(self._topic, self._async_update))

    @callback
    def _async_update(self, context: Context | None) -> None:
        if context:
            self.async_set_context(context)
        self.async_write_ha_state()


@dataclass(frozen=True, kw_only=True)
class ValueDescription(EntityDescription):
    """The description of a value that entities read from a chain.

    The value exists once for the chain, or once for each output or chip. `{}` in the key stands for
    the number of the output or chip.
    """

    topic: Topic
    exists_fn: Callable[[Chain], object]
    numbers_fn: Callable[[Chain], Iterable[int]] = lambda _: [0]
    value_fn: Callable[[Chain, int], Any]
    attribution: str | None = None


class ValueEntity(Stp16Entity):
    """An entity that shows a `ValueDescription`. It writes its state only after a change."""

    def __init__(self, chain: Chain, description: ValueDescription, number: int) -> None:
        super().__init__(chain, description.key.format(number), description.topic)
        self.entity_description = description
        self._attr_translation_placeholders = {"number": str(number)}
        self._attr_attribution = description.attribution
        self._value: Callable[[], Any] = partial(description.value_fn, chain, number)
        self._written: object = None

    @classmethod
    def all_of(cls, chain: Chain, descriptions: Iterable[ValueDescription]) -> list[Self]:
        """Return the entities for those descriptions that apply to this chain."""
        return [
            cls(chain, description, number)
            for description in descriptions
            if description.exists_fn(chain)
            for number in description.numbers_fn(chain)
        ]

    @callback
    def _async_update(self, context: Context | None) -> None:
        if (present := (self.available, self._value())) != self._written:
            self._written = present
            super()._async_update(context)


class MotionEntity(Stp16Entity):
    """An entity of a strip's motion light."""

    def __init__(self, chain: Chain, strip: str, description: EntityDescription) -> None:
        super().__init__(chain, f"{strip}_{description.key}", Topic.MOTION, strip)
        self.entity_description = description
        self._light: MotionLight = chain.motion.lights[strip]

    @property
    def available(self) -> bool:
        """Whether the entity is available.

        A setting stays available while the chain is unreachable. Otherwise a change that an
        automation makes during that time would be lost.
        """
        if self.entity_category is EntityCategory.CONFIG:
            return True
        return super().available and self._light.is_lit is not None

    @callback
    def _async_update(self, context: Context | None) -> None:
        """Write the state. The context tells the logbook which sensor or call lit the stairs."""
        is_setting = self.entity_category is EntityCategory.CONFIG
        super()._async_update(context if is_setting else self._light.context)

    @classmethod
    def all_of(cls, chain: Chain, descriptions: Iterable[EntityDescription]) -> list[Self]:
        """Return the entities of each strip that has sensors."""
        return [
            cls(chain, strip, description)
            for strip in chain.motion.lights
            for description in descriptions
        ]


class InputEntity(Stp16Entity):
    """The entity of an input. Each input has its own device."""

    _attr_name = None

    def __init__(self, chain: Chain, board_input: Input) -> None:
        super().__init__(chain, board_input.key, board_input.key, board_input.key)
        self._initial_input = board_input

    @property
    def input(self) -> Input:
        """The input's present settings, or its initial settings if it has just been removed."""
        for board_input in self.chain.settings.inputs:
            if board_input.key == self._initial_input.key:
                return board_input
        return self._initial_input


@callback
def async_provide(
    chain: Chain,
    add_entities: AddConfigEntryEntitiesCallback,
    build: Callable[[], Iterable[Stp16Entity]],
) -> None:
    """Add the entities that `build` returns to the platform that is being set up.

    `build` is called again whenever the settings change. New entities are then added, and entities
    that `build` no longer returns are removed.
    """
    domain = entity_platform.async_get_current_platform().domain
    registry = er.async_get(chain.hass)
    provided: set[str | None] = set()

    @callback
    def update_entities(_context: Context | None = None) -> None:
        wanted = {entity.unique_id: entity for entity in build()}
        for entry in er.async_entries_for_config_entry(registry, chain.entry.entry_id):
            if entry.domain == domain and entry.unique_id not in wanted:
                registry.async_remove(entry.entity_id)
        new = [entity for unique_id, entity in wanted.items() if unique_id not in provided]
        provided.clear()
        provided.update(wanted)
        for subentry_id, entities in groupby(new, lambda entity: entity.subentry_id):
            add_entities(list(entities), config_subentry_id=subentry_id)

    update_entities()
    chain.entry.async_on_unload(chain.async_listen(Topic.SETTINGS, update_entities))
