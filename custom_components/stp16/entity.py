"""The base of all entities."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from homeassistant.core import callback
from homeassistant.helpers import entity_platform, entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity, EntityDescription

from .const import DOMAIN
from .coordinator import Chain, Topic


class Stp16Entity(Entity):
    """An entity of a chain."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, chain: Chain, key: str, topic: Hashable = None) -> None:
        """Belong to the chain's device, and follow a topic."""
        self.chain = chain
        self._topic = topic
        self._attr_unique_id = chain.unique_id(key)
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, chain.entry.entry_id)})

    @property
    def available(self) -> bool:
        """Whether the chain can be driven."""
        return self.chain.available

    async def async_added_to_hass(self) -> None:
        """Start to listen."""
        self.async_on_remove(self.chain.async_listen(self._topic, self._async_update))

    @callback
    def _async_update(self) -> None:
        self.async_write_ha_state()


@dataclass(frozen=True, kw_only=True)
class ReadingDescription(EntityDescription):
    """A value that is read from a chain: once, or for each of its outputs or chips.

    `{}` in the key stands for the number of the output or chip.
    """

    topic: Topic
    exists_fn: Callable[[Chain], object]
    numbers_fn: Callable[[Chain], Iterable[int]] = lambda _: [0]
    value_fn: Callable[[Chain, int], Any]
    attribution: str | None = None


class Reading(Stp16Entity):
    """An entity that shows a described value, and writes its state only when that changes."""

    def __init__(self, chain: Chain, description: ReadingDescription, number: int) -> None:
        """Show the value for one output or chip."""
        super().__init__(chain, description.key.format(number), description.topic)
        self.entity_description = description
        self._attr_translation_placeholders = {"number": str(number)}
        self._attr_attribution = description.attribution
        self._value: Callable[[], Any] = partial(description.value_fn, chain, number)
        self._shown: object = None

    @classmethod
    def all_of(cls, chain: Chain, descriptions: Iterable[ReadingDescription]) -> list[Self]:
        """Return the entities that the chain's part and wiring can supply."""
        return [
            cls(chain, description, number)
            for description in descriptions
            if description.exists_fn(chain)
            for number in description.numbers_fn(chain)
        ]

    @callback
    def _async_update(self) -> None:
        if (shown := (self.available, self._value())) != self._shown:
            self._shown = shown
            self.async_write_ha_state()


@callback
def async_keep_only[T: Stp16Entity](chain: Chain, entities: Sequence[T]) -> Sequence[T]:
    """Remove what the platform being set up once had and has no more, and return the rest."""
    domain = entity_platform.async_get_current_platform().domain
    wanted = {entity.unique_id for entity in entities}
    registry = er.async_get(chain.hass)
    for entry in er.async_entries_for_config_entry(registry, chain.entry.entry_id):
        if entry.domain == domain and entry.unique_id not in wanted:
            registry.async_remove(entry.entity_id)
    return entities
