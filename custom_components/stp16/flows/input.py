"""The flow that adds or changes an input."""

from typing import Any

from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigSubentryFlow, SubentryFlowResult
from homeassistant.const import CONF_NAME, CONF_PIN
from homeassistant.helpers.selector import BooleanSelector, TextSelector
import voluptuous as vol

from ..const import CONF_INVERTED, CONF_KIND
from ..model.inputs import InputKind, spare_pins
from ..model.settings import Settings
from .fields import FormError, as_entered, choice, form_errors, labelled, read_name, with_defaults


class InputFlow(ConfigSubentryFlow):
    """Makes an entity of one of the board's free pins."""

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Ask for the pin, and what is on it."""
        entry = self._get_entry()
        present = self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None
        settings, key = Settings.of(entry), present.subentry_id if present else None
        taken = {one.pin for one in settings.inputs if one.key != key}
        if not (free := [pin for pin in spare_pins(settings.config.wiring) if pin not in taken]):
            return self.async_abort(reason="no_free_pin")
        error = None
        if user_input is not None:
            try:
                name, data = _read(user_input, free)
            except FormError as raised:
                error = raised
            else:
                if present:
                    return self.async_update_and_abort(entry, present, title=name, data=data)
                return self.async_create_entry(title=name, data=data)
        values: dict[str, Any] = {CONF_NAME: "Motion", CONF_KIND: InputKind.MOTION.value}
        values |= {CONF_PIN: free[0], CONF_INVERTED: False}
        if present:
            values |= {CONF_NAME: present.title, **present.data}
        selectors = {
            CONF_NAME: TextSelector(),
            CONF_PIN: labelled({str(pin): f"GP{pin}" for pin in free}),
            CONF_KIND: choice("input_kind", InputKind),
            CONF_INVERTED: BooleanSelector(),
        }
        fields = with_defaults(values | {CONF_PIN: str(values[CONF_PIN])}, selectors)
        return self.async_show_form(
            step_id="user",
            data_schema=as_entered(vol.Schema(fields), user_input),
            **form_errors(error),
        )

    async_step_reconfigure = async_step_user


def _read(user_input: dict[str, Any], free: list[int]) -> tuple[str, dict[str, Any]]:
    name, pin = read_name(user_input[CONF_NAME]), int(user_input[CONF_PIN])
    if pin not in free:  # another form has been saved meanwhile
        raise FormError("pin_taken", CONF_PIN, pin=pin)
    return name, {CONF_PIN: pin, **{one: user_input[one] for one in (CONF_KIND, CONF_INVERTED)}}
