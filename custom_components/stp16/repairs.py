"""The repair flows for faulty outputs, and for a board that another host has taken."""

from typing import Any

from homeassistant.components.repairs import ConfirmRepairFlow, RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)
import voluptuous as vol

from .const import CONF_OUTPUTS
from .driver.errors import DriverError
from .driver.outputs import format_outputs
from .health.repair_issues import Repair
from .runtime.chain import Chain
from .runtime.lifecycle import async_get_lifecycle


class FaultyOutputsFlow(RepairsFlow):
    """The repair flow that tests faulty outputs again, or marks them as not connected."""

    def __init__(self, entry_id: str) -> None:
        self._entry_id = entry_id

    @property
    def _chain(self) -> Chain | None:
        entry = self.hass.config_entries.async_get_entry(self._entry_id)
        return entry.runtime_data if entry and entry.state is ConfigEntryState.LOADED else None

    async def async_step_init(self, _user_input: object = None) -> RepairsFlowResult:
        """Show a menu of the fixes that are possible."""
        if not (chain := self._chain):
            return self.async_abort(reason="unavailable")
        return self.async_show_menu(
            step_id="init",
            menu_options=["test_again", "not_connected"] if _removable(chain) else ["test_again"],
            description_placeholders={"lights": chain.issues.describe(chain.health.to_repair)},
        )

    async def async_step_test_again(self, _user_input: object = None) -> RepairsFlowResult:
        """Test the faulty outputs again, including those that are off."""
        if not (chain := self._chain):
            return self.async_abort(reason="unavailable")
        faulty = chain.health.to_repair
        try:
            if faulty and (await chain.health.async_check(faulty)).problem:
                return self.async_abort(reason="no_result")
        except DriverError:
            return self.async_abort(reason="unavailable")
        still_faulty = [output for output in faulty if chain.health.fault(output) is not False]
        return self._finish(chain, still_faulty)

    async def async_step_not_connected(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        """Remove the chosen outputs from the list of connected outputs."""
        if not (chain := self._chain):
            return self.async_abort(reason="unavailable")
        if not (removable := _removable(chain)):
            return await self.async_step_init()
        errors, details = {}, {}
        if user_input is not None:
            chosen = set(map(int, user_input[CONF_OUTPUTS]))
            remaining = set(chain.settings.connected) - chosen
            fixtures = [
                fixture
                for fixture in chain.settings.fixtures
                if chosen.intersection(fixture.outputs)
            ]
            if fixtures:  # The fixture was added while this form was open.
                errors["base"] = "fixture_needs_output"
                details["fixture"] = chain.name_of(fixtures[0].key)
            elif not remaining:
                errors["base"] = "none_left"
            else:
                faulty = chain.health.to_repair
                result = self._finish(chain, [output for output in faulty if output in remaining])
                data = chain.entry.data | {CONF_OUTPUTS: format_outputs(remaining)}
                self.hass.config_entries.async_update_entry(chain.entry, data=data)
                return result
        options = [
            SelectOptionDict(value=str(output), label=label)
            for output, label in zip(removable, chain.describe_outputs(removable), strict=True)
        ]
        selector = SelectSelector(
            SelectSelectorConfig(options=options, multiple=True, mode=SelectSelectorMode.LIST)
        )
        return self.async_show_form(
            step_id="not_connected",
            data_schema=vol.Schema(
                {vol.Required(CONF_OUTPUTS, default=list(map(str, removable))): selector}
            ),
            errors=errors,
            description_placeholders=details,
        )

    def _finish(self, chain: Chain, still_faulty: list[int]) -> RepairsFlowResult:
        """End the flow. Abort if faults remain, because any other ending deletes the repair."""
        if not still_faulty:
            return self.async_create_entry(data={})
        return self.async_abort(
            reason="still_faulty",
            description_placeholders={"lights": chain.issues.describe(still_faulty)},
        )


def _removable(chain: Chain) -> list[int]:
    """Return the faulty outputs that can be marked as not connected.

    A fixture needs all its outputs, and a chain needs at least one output.
    """
    settings = chain.settings
    if len(settings.connected) == 1:
        return []
    in_fixtures = {output for fixture in settings.fixtures for output in fixture.outputs}
    return [output for output in chain.health.to_repair if output not in in_fixtures]


class BoardTakenFlow(RepairsFlow):
    """The repair flow that takes a board back from another host."""

    def __init__(self, entry_id: str) -> None:
        self._entry_id = entry_id

    async def async_step_init(self, _user_input: object = None) -> RepairsFlowResult:
        """Ask the user to confirm."""
        return await self.async_step_confirm()

    async def async_step_confirm(self, user_input: object = None) -> RepairsFlowResult:
        """Take the board, unless the chain has already got it back."""
        if user_input is None:
            return self.async_show_form(step_id="confirm", data_schema=vol.Schema({}))
        entry = self.hass.config_entries.async_get_entry(self._entry_id)
        if entry and entry.state is ConfigEntryState.SETUP_RETRY:
            await async_get_lifecycle(self.hass, entry).ownership.async_take()
        if entry and entry.state is ConfigEntryState.LOADED:
            return self.async_create_entry(data={})
        return self.async_abort(reason="unavailable")


async def async_create_fix_flow(
    _hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Return a repair's flow."""
    if issue_id.startswith(Repair.BOARD_TAKEN):
        return BoardTakenFlow(data["entry_id"])
    if issue_id.startswith(Repair.WEAK_SUPPLY):
        return ConfirmRepairFlow()
    return FaultyOutputsFlow(data["entry_id"])
