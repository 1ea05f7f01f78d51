"""The image entity that shows a map of the chain's outputs."""

import logging

from homeassistant.components.image import ImageEntity
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .driver.curves import lightness_of
from .entity import Stp16Entity, async_provide
from .model.chain_map import Cell, draw_map
from .model.names import chain_name
from .runtime.chain import Chain, Stp16ConfigEntry, Topic

_LOGGER = logging.getLogger(__name__)

PARALLEL_UPDATES = 0


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the map."""
    chain = entry.runtime_data
    image = MapImage(chain)
    async_provide(chain, add_entities, lambda: [image])


class MapImage(Stp16Entity, ImageEntity):
    """The image entity for the map of a chain.

    The map is drawn only when a viewer requests it. A new state tells viewers to request it again.
    """

    _attr_content_type = "image/svg+xml"
    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_translation_key = "map"

    def __init__(self, chain: Chain) -> None:
        Stp16Entity.__init__(self, chain, "map")
        ImageEntity.__init__(self, chain.hass)
        self._attr_image_last_updated = dt_util.utcnow()

    async def async_added_to_hass(self) -> None:
        """Update the state after any change of the chain, but at most once a second."""
        await super().async_added_to_hass()
        debouncer = Debouncer(
            self.hass, _LOGGER, cooldown=1, immediate=False, function=self._mark_changed
        )
        self.async_on_remove(debouncer.async_shutdown)
        for topic in set(Topic) - {Topic.SIGNAL}:
            self.async_on_remove(
                self.chain.async_listen(topic, lambda _: debouncer.async_schedule_call())
            )

    @callback
    def _mark_changed(self) -> None:
        self._attr_image_last_updated = dt_util.utcnow()
        self.async_write_ha_state()

    async def async_image(self) -> bytes:
        """Draw the map and return it."""
        chain, config = self.chain, self.chain.settings.config
        cells = [self._cell(output, share) for output, share in enumerate(chain.shares)]
        asleep = [
            bool(config.part.power_save and chain.client.status.asleep(chip))
            for chip in range(config.chips)
        ]
        fixtures = [
            (chain.name_of(fixture.key), fixture.outputs) for fixture in chain.settings.fixtures
        ]
        return await self.hass.async_add_executor_job(
            draw_map, chain_name(self.hass, chain.entry), cells, asleep, fixtures
        )

    def _cell(self, output: int, share: float) -> Cell | None:
        chain = self.chain
        if not (light := chain.settings.light_by_output.get(output)):
            return None
        settings = chain.settings
        brightness = chain.controller.confirmed[light.key].brightness
        # Some outputs do not show their light's brightness, such as one colour of a lamp or the
        # partly filled step of a strip. For those, work out the brightness from the intensity.
        has_own = not light.is_colour and share == settings.curve.light(brightness)
        level = brightness / 255 if has_own else lightness_of(share)
        return Cell(level, faulty=bool(chain.health.fault(output)), step=light.step_of(output))
