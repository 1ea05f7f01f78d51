"""The event entities: one for outputs that fail or recover, and one for each button."""

from homeassistant.components.event import ButtonEventType, EventDeviceClass, EventEntity
from homeassistant.const import ATTR_ENTITY_ID, EntityCategory
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .driver._pico.board.commands import DOUBLE_PRESS, LONG_PRESS, LONG_RELEASE, PRESS
from .entity import InputEntity, Stp16Entity, async_provide
from .model.inputs import InputKind
from .runtime.chain import Stp16ConfigEntry

PARALLEL_UPDATES = 0

# `ButtonEventType` has these two in Home Assistant 2026.12, but not in 2026.10. They are used with
# both releases, so that an update of Home Assistant does not change what a button fires.
_SINGLE_PRESS, _MULTI_PRESS = "single_press", "multi_press"

# The event types that Home Assistant's triggers for buttons understand, by the board's event.
STANDARD_EVENT_TYPES = {
    PRESS: _SINGLE_PRESS,
    DOUBLE_PRESS: _MULTI_PRESS,
    LONG_PRESS: ButtonEventType.LONG_PRESS_START.value,
    LONG_RELEASE: ButtonEventType.LONG_PRESS_END.value,
}
# A button from an earlier release keeps these event types, because automations depend on them.
OLD_EVENT_TYPES = {PRESS: "press", DOUBLE_PRESS: "double_press", LONG_PRESS: "long_press"}


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add an entity for each button, and the fault entity if the chain can check its outputs."""
    chain = entry.runtime_data
    events = [FaultEvent(chain, "fault")] if chain.settings.config.can_detect else []
    async_provide(
        chain,
        add_entities,
        lambda: [
            *events,
            *(
                ButtonEvent(chain, board_input)
                for board_input in chain.settings.inputs
                if board_input.kind is InputKind.BUTTON
            ),
        ],
    )


class FaultEvent(Stp16Entity, EventEntity):
    """An event entity that fires once when an output fails, and once when it recovers."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_event_types = ["detected", "cleared"]  # noqa: RUF012
    _attr_translation_key = "fault"

    async def async_added_to_hass(self) -> None:
        """Start listening for faults."""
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
    """The event entity of a button on the board."""

    _attr_device_class = EventDeviceClass.BUTTON
    _attr_translation_key = "button"

    @property
    def _type_by_board_event(self) -> dict[int, str]:
        return STANDARD_EVENT_TYPES if self.input.standard_events else OLD_EVENT_TYPES

    @property
    def event_types(self) -> list[str]:
        """The event types that the button can fire."""
        return list(self._type_by_board_event.values())

    @callback
    def _async_update(self, context: Context | None) -> None:
        board_event = self.chain.inputs.presses.get(self.input.pin)
        if board_event in self._type_by_board_event:
            event_type = self._type_by_board_event[board_event]
            attributes = {"press_count": 2} if event_type == _MULTI_PRESS else None
            self._trigger_event(event_type, attributes)
        super()._async_update(context)
