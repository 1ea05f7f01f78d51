"""The flow that adds or changes an input."""

from typing import Any

from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigSubentryFlow, SubentryFlowResult
from homeassistant.const import CONF_NAME, CONF_PIN
from homeassistant.helpers.selector import BooleanSelector, TextSelector
import voluptuous as vol

from ..const import CONF_INVERTED, CONF_KIND, CONF_STANDARD_EVENTS
from ..model.inputs import InputKind, spare_pins
from ..model.settings import Settings
from .fields import FormError, as_entered, choice, form_errors, labelled, read_name, with_defaults


class InputFlow(ConfigSubentryFlow):
    """The subentry flow for a sensor, switch or button on a free pin of the board."""

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Ask for the pin, and for the kind of input that is connected to it."""
        entry = self._get_entry()
        existing = self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None
        settings, key = Settings.of(entry), existing.subentry_id if existing else None
        if not (spare := spare_pins(settings.config.wiring)):
            return self.async_abort(reason="needs_pico")
        taken = {other.pin for other in settings.inputs if other.key != key}
        if not (free := [pin for pin in spare if pin not in taken]):
            return self.async_abort(reason="no_free_pin")
        error = None
        if user_input is not None:
            try:
                name, data = _read(user_input, free)
            except FormError as raised:
                error = raised
            else:
                if existing:
                    return self.async_update_and_abort(entry, existing, title=name, data=data)
                return self.async_create_entry(title=name, data=data)
        values: dict[str, Any] = {CONF_NAME: "Motion", CONF_KIND: InputKind.MOTION.value}
        values |= {CONF_PIN: free[0], CONF_INVERTED: False, CONF_STANDARD_EVENTS: False}
        if existing:
            values |= {CONF_NAME: existing.title, **existing.data}
        selectors = {
            CONF_NAME: TextSelector(),
            CONF_PIN: labelled({str(pin): f"GP{pin}" for pin in free}),
            CONF_KIND: choice("input_kind", InputKind),
            CONF_INVERTED: BooleanSelector(),
        }
        # A new button always gets the standard event types. Only an existing button has a choice.
        if existing and existing.data[CONF_KIND] == InputKind.BUTTON:
            selectors[CONF_STANDARD_EVENTS] = BooleanSelector()
        fields = with_defaults(values | {CONF_PIN: str(values[CONF_PIN])}, selectors)
        return self.async_show_form(
            step_id="user",
            data_schema=as_entered(vol.Schema(fields), user_input),
            **form_errors(error),
        )

    async_step_reconfigure = async_step_user


def _read(user_input: dict[str, Any], free: list[int]) -> tuple[str, dict[str, Any]]:
    name, pin = read_name(user_input[CONF_NAME]), int(user_input[CONF_PIN])
    # Another input may have taken the pin while this form was open.
    if pin not in free:
        raise FormError("pin_taken", CONF_PIN, pin=pin)
    kind = user_input[CONF_KIND]
    data = {CONF_PIN: pin, CONF_KIND: kind, CONF_INVERTED: user_input[CONF_INVERTED]}
    if kind == InputKind.BUTTON:
        data[CONF_STANDARD_EVENTS] = user_input.get(CONF_STANDARD_EVENTS, True)
    return name, data
