"""The forms that every chain goes through when it is added or reconfigured.

They come in this order: the connection, a test of the wiring, the chain (`found`), any warnings
about the circuit, and the dimming mode. `config_flow.py` adds the ways to reach the first form.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import replace
from functools import cached_property, partialmethod
import logging
from typing import Any

from homeassistant.config_entries import (
    SOURCE_INTEGRATION_DISCOVERY,
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import CONF_MODEL
from homeassistant.core import callback
import voluptuous as vol

from ..const import CONF_CHIPS, CONF_DIMMING, CONF_EVEN_LIGHT, CONF_KEEP_EFFECT, CONF_STAGE
from ..driver._planning.kinds import KINDS
from ..driver.config import ChainConfig
from ..driver.dimming import propose_even_light
from ..driver.errors import DriverError
from ..driver.parts import PARTS
from ..driver.ports._hosts import cautions
from ..driver.wiring import PortKind
from ..model.settings import Stage
from ..runtime.boards import async_offer
from . import wifi
from .dimming import available, even_light_notes, table_rows
from .draft import Draft
from .electrical import async_warnings
from .fields import FormError, as_entered, at_field, choice, form_errors, with_defaults
from .found import chain_fields, found_notes
from .hardware import async_board_in_use, async_refuse_used, async_survey
from .notes import async_bullets, async_sentences
from .wiring import WiringForm

_LOGGER = logging.getLogger(__name__)

# One of the flow's `async_step_` methods.
type FlowStep = Callable[[], Awaitable[ConfigFlowResult]]


class ChainFlow(ConfigFlow):
    """The part of the config flow that leads from the connection form to a saved chain."""

    # The fields of the connection form. They are set as soon as the kind of port is known.
    _form: WiringForm
    # The slow work that is running, or that ran last. Its result is the flow step to show next.
    _job: asyncio.Task[FlowStep] | None = None
    # The translation key of the text that the user sees while the job runs.
    _progress_action = ""
    # Whether the user has allowed the test to use pins and chips that may have another purpose.
    _overwrite = False
    # The problems that the last test found, and that the user must decide about.
    _questions: Sequence[DriverError] = ()

    @cached_property
    def _draft(self) -> Draft:
        """The answers that the user has given so far."""
        entry = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        return Draft(self.hass, entry)

    @property
    def _others(self) -> list[ConfigEntry]:
        """The entries of all chains, except the chain that this flow changes."""
        entries = self._async_current_entries(include_ignore=False)
        return [entry for entry in entries if entry is not self._draft.entry]

    # The connection.

    async def _async_step_port(
        self, port: PortKind, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the connection, and test it unless it is already known to work."""
        if user_input is None and self.cur_step and self.cur_step["step_id"] == port:
            # The frontend asks for the same form again, for example when a discovery is opened.
            return await self.async_step_connection()
        if user_input is None:
            present = self._draft.present
            self._form = await self.hass.async_add_executor_job(
                WiringForm, port, present.wiring if present else None
            )
            if missing := self._form.missing(KINDS[port].bus):
                return self.async_abort(
                    reason=missing.key, description_placeholders=missing.details
                )
            return await self.async_step_connection()
        self._draft.entered["connection"] = user_input
        self._draft.error, self._draft.found, self._overwrite = None, None, False
        try:
            model, stage = user_input[CONF_MODEL], Stage(user_input[CONF_STAGE])
            wiring = await self.hass.async_add_executor_job(
                self._form.read, user_input, PARTS[model]
            )
            self._draft.take_connection(wiring, model, stage, self.flow_id)
            await async_refuse_used(self.hass, wiring, self._others)
        except FormError as error:
            self._draft.error = error
            return await self.async_step_connection()
        if KINDS[port].bus and not self._draft.is_known_to_work:
            return await self.async_step_test()
        return await self.async_step_found()

    async_step_simulator = partialmethod(_async_step_port, PortKind.SIMULATOR)
    async_step_gpio = partialmethod(_async_step_port, PortKind.GPIO)
    async_step_spi = partialmethod(_async_step_port, PortKind.SPI)
    async_step_spi_expander = partialmethod(_async_step_port, PortKind.SPI_EXPANDER)
    async_step_i2c_expander = partialmethod(_async_step_port, PortKind.I2C_EXPANDER)

    async def async_step_connection(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the connection form, with the values that the user last entered."""
        form, error = self._form, self._draft.error
        placeholders = {"wiring": form.summary()} if KINDS[form.wiring.port].bus else {}
        present = self._draft.present or ChainConfig()
        stage = Stage.TRANSISTOR if present.switching_us else Stage.NONE
        chips = {CONF_MODEL: choice(CONF_MODEL, PARTS), CONF_STAGE: choice(CONF_STAGE, Stage)}
        fields = (
            form.connection()
            | with_defaults({CONF_MODEL: present.model, CONF_STAGE: stage.value}, chips)
            | form.sections(opened=error.field if error else None)
        )
        return self.async_show_form(
            # The form has the name of its port, except on Wi-Fi, where a menu has that name.
            step_id="wifi_chain" if self._draft.wifi else form.wiring.port.value,
            data_schema=as_entered(vol.Schema(fields), self._draft.entered.get("connection")),
            last_step=False,
            **form_errors(error, **placeholders),
        )

    # The test of the wiring.

    async def async_step_test(self, _user_input: object = None) -> ConfigFlowResult:
        """Start the test of the wiring."""
        self._draft.tested.append(self._draft.config.wiring)
        return await self._async_start_job("test", self._async_test())

    async def _async_test(self) -> FlowStep:
        draft = self._draft
        outcome = await async_survey(
            self.hass, draft.config, draft.entry, overwrite=self._overwrite
        )
        _LOGGER.debug("Test of %s: %r", draft.config.wiring, outcome)
        if isinstance(outcome, list):
            self._questions = outcome
            return self.async_step_foreign
        if in_use := await async_board_in_use(self.hass, draft.config, outcome, self._others):
            draft.error = in_use
            return self.async_step_connection
        if isinstance(outcome, DriverError):
            draft.error = self._form.place(outcome)
            return self.async_step_connection
        draft.take_findings(outcome)
        if outcome.problem:
            self._questions = [DriverError(outcome.problem, part=draft.config.part.name)]
            return self.async_step_no_detection
        return self.async_step_found

    async def async_step_foreign(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask before the test uses a pin or a chip that may have another purpose."""
        return await self._async_show_questions("foreign", ["connection", "overwrite"])

    async def async_step_overwrite(self, _user_input: object = None) -> ConfigFlowResult:
        """Run the test on that pin or chip, now that the user has allowed it."""
        self._overwrite = True
        return await self.async_step_test()

    async def async_step_no_detection(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask what to do about chips that pass data on, but fail error detection."""
        choices = ["connection", "test", "without_detection"]
        return await self._async_show_questions("no_detection", choices)

    async def async_step_without_detection(self, _user_input: object = None) -> ConfigFlowResult:
        """Continue with a chain that never checks its outputs."""
        self._draft.config = replace(self._draft.config, detection=False)
        return await self.async_step_found()

    async def _async_show_questions(self, step_id: str, choices: list[str]) -> ConfigFlowResult:
        sentences = []
        for question in self._questions:
            sentences += await async_sentences(self.hass, {question.key: question.details})
        problem = "\n\n".join(sentences)
        return self.async_show_menu(
            step_id=step_id, menu_options=choices, description_placeholders={"problem": problem}
        )

    # The chain and its dimming mode.

    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show what the test found, and ask for the chain's name, length and outputs."""
        config, error = self._draft.config, None
        if user_input is not None:
            self._draft.entered["found"] = user_input
            try:
                self._draft.take_chain(user_input)
            except FormError as raised:
                error = raised
            else:
                can_count = KINDS[config.wiring.port].bus and config.reads_back
                is_new_length = self._draft.data[CONF_CHIPS] != config.chips
                if can_count and is_new_length and not self._draft.found:
                    return await self.async_step_test()
                return await self.async_step_warnings()
        notes = found_notes(config, self._draft.found)
        for caution in await self.hass.async_add_executor_job(cautions, config.wiring):
            notes[caution.key] = caution.details
        schema = vol.Schema(chain_fields(config, self._draft.found, self._draft.entry))
        return self.async_show_form(
            step_id="found",
            data_schema=as_entered(schema, self._draft.entered.get("found")),
            last_step=False,
            **form_errors(error, notes=await async_bullets(self.hass, notes)),
        )

    async def async_step_warnings(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the warnings about the circuit, if there are any."""
        if not (warnings := await async_warnings(self.hass, self._draft.settings)):
            return await self.async_step_dimming()
        return self.async_show_menu(
            step_id="warnings",
            menu_options=["dimming", "back"],
            description_placeholders={"warnings": warnings},
        )

    async def async_step_back(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the chain form again, with the values that the user entered."""
        return await self.async_step_found()

    async def async_step_dimming(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the dimming mode, showing what each mode can do on this wiring. Then save."""
        draft, error = self._draft, None
        if user_input is not None:
            wiring = draft.config.wiring
            try:
                draft.take_dimming(user_input)
                # Another flow may have taken the hardware while this form was open.
                await async_refuse_used(self.hass, wiring, self._others)
            except FormError as raised:
                error = at_field(raised, CONF_DIMMING if raised.field == CONF_DIMMING else "base")
            else:
                if draft.entry:
                    await wifi.async_release_old_board(self.hass, draft.entry, wiring, self._others)
                return self._save()
        settings = draft.settings
        config = settings.config
        even_light = await async_sentences(self.hass, even_light_notes(config, draft.present))
        selectors = {CONF_DIMMING: choice(CONF_DIMMING, available(config))}
        return self.async_show_form(
            step_id="dimming",
            data_schema=vol.Schema(with_defaults(draft.data, selectors)),
            last_step=True,
            **form_errors(
                error,
                current=f"{settings.circuit.output_ma:.1f} mA" if settings.circuit else "?",
                even_light="".join(even_light),
                **table_rows(config),
            ),
        )

    # The end of the flow.

    def _save(self) -> ConfigFlowResult:
        # The board's id identifies only the discovery. It must not become the entry's unique id,
        # because a chain can move to another board.
        self.context["unique_id"] = None
        for flow in self._async_in_progress(
            match_context={"unique_id": self._draft.config.wiring.device}
        ):
            self.hass.config_entries.flow.async_abort(flow["flow_id"])
        if entry := self._draft.entry:
            # A loaded chain listens for changes of its entry, so it needs no reload.
            is_loaded = bool(entry.update_listeners)
            update = (
                self.async_update_and_abort if is_loaded else self.async_update_reload_and_abort
            )
            return update(
                entry,
                title=self._draft.name,
                data=self._draft.data,
                reason="reconfigure_successful",
            )
        config = self._draft.settings.config
        options = self._draft.options | {
            CONF_KEEP_EFFECT: True,
            CONF_EVEN_LIGHT: propose_even_light(config.wiring, config.plan),
        }
        return self.async_create_entry(
            title=self._draft.name, data=self._draft.data, options=options
        )

    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Check all outputs of a new chain, so that its fault sensors start with a known state."""
        entry = result["result"]
        if entry.state is ConfigEntryState.LOADED and self._draft.config.can_detect:
            try:
                await entry.runtime_data.health.async_check()
            except DriverError as error:
                _LOGGER.debug("No first check of %s: %s", entry.title, error)
        return result

    @callback
    def async_remove(self) -> None:
        """Clean up when the flow ends, whether the user has finished it or closed it."""
        if self._job or self._draft.wifi:
            self.hass.async_create_task(self._async_clean_up(), eager_start=False)

    async def _async_clean_up(self) -> None:
        """Restart what this flow has stopped, and offer a Wi-Fi board that still has no chain."""
        draft = self._draft
        if self._job:
            await asyncio.wait([self._job])
        await wifi.async_restart_tested_boards(self.hass, draft.tested)
        if draft.usb_chain:
            # The board still belongs to this chain, on USB or on Wi-Fi, so it is not offered.
            wifi.async_resume_chain(self.hass, draft.usb_chain)
        elif draft.wifi and self.source != SOURCE_INTEGRATION_DISCOVERY:
            async_offer(self.hass, draft.wifi.name)

    # Slow work, during which the user sees a progress dialog.

    async def _async_start_job(
        self, action: str, job: Coroutine[Any, Any, FlowStep], *, must_finish: bool = False
    ) -> ConfigFlowResult:
        """Show progress while a job runs, and then show the flow step that the job returns.

        If the user closes the dialog, the job is cancelled, unless it `must_finish`.
        """
        self._draft.error, self._progress_action = None, action
        self._job = task = self.hass.async_create_task(job, eager_start=False)
        if must_finish:
            # Home Assistant cancels the progress task, so give it a task that only waits.
            task = self.hass.async_create_task(_async_shielded(task), eager_start=False)
        return self._show_progress(task)

    async def async_step_progress(self, _user_input: object = None) -> ConfigFlowResult:
        """Show the progress dialog until the job is done."""
        if (task := self.async_get_progress_task()) and not task.done():
            return self._show_progress(task)
        return self.async_show_progress_done(next_step_id="job_done")

    async def async_step_job_done(self, _user_input: object = None) -> ConfigFlowResult:
        """Continue with the flow step that the job has returned."""
        assert self._job  # noqa: S101
        next_step = self._job.result()
        return await next_step()

    def _show_progress(self, task: asyncio.Task[FlowStep]) -> ConfigFlowResult:
        return self.async_show_progress(
            step_id="progress", progress_action=self._progress_action, progress_task=task
        )


async def _async_shielded(task: asyncio.Task[FlowStep]) -> FlowStep:
    return await asyncio.shield(task)
