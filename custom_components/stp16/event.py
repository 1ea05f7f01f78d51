"""The event for an output that fails or recovers, and those of buttons."""

from homeassistant.components.event import EventDeviceClass, EventEntity
from homeassistant.const import ATTR_ENTITY_ID, EntityCategory
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entity import InputEntity, Stp16Entity, async_provide
from .model.inputs import InputKind
from .motion.inputs import PRESSES
from .runtime.chain import Stp16ConfigEntry

PARALLEL_UPDATES = 0


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the buttons' events, and that for faults if the chain can check."""
    chain = entry.runtime_data
    events = [FaultEvent(chain, "fault")] if chain.settings.config.can_detect else []
    async_provide(
        chain,
        add_entities,
        lambda: [
            *events,
            *(
                ButtonEvent(chain, one)
                for one in chain.settings.inputs
                if one.kind is InputKind.BUTTON
            ),
        ],
    )


class FaultEvent(Stp16Entity, EventEntity):
    """Fires once for each change of an output's confirmed result."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_event_types = ["detected", "cleared"]  # noqa: RUF012
    _attr_translation_key = "fault"

    async def async_added_to_hass(self) -> None:
        """Start to listen."""
        await super().async_added_to_hass()
        listeners = self.chain.health.fault_listeners
        listeners.append(self._async_fire)
        self.async_on_remove(lambda: listeners.remove(self._async_fire))

    @callback
    def _async_fire(self, kind: str, output: int) -> None:
        light = self.chain.settings.light_by_output[output]
        data = {"output": output, ATTR_ENTITY_ID: self.chain.light_entity_id(light.key)}
        if step := light.step_of(output):
            data["step"] = step
        self._trigger_event(kind, data)
        self.async_write_ha_state()


class ButtonEvent(InputEntity, EventEntity):
    """Fires once for each press, double press or long press."""

    _attr_device_class = EventDeviceClass.BUTTON
    _attr_event_types = list(PRESSES.values())  # noqa: RUF012
    _attr_translation_key = "button"

    @callback
    def _async_update(self, context: Context | None) -> None:
        if press := PRESSES.get(self.chain.inputs.presses.get(self.input.pin, -1)):
            self._trigger_event(press)
        super()._async_update(context)
