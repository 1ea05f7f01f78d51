"""The first half of the flow that adds or reconfigures a chain: the connection and its test."""

from abc import ABC, abstractmethod
import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partialmethod
import logging
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import CONF_MODEL
import voluptuous as vol

from ..const import CONF_STAGE
from ..driver._planning.kinds import KINDS
from ..driver.config import ChainConfig
from ..driver.errors import DriverError
from ..driver.parts import PARTS
from ..driver.wiring import PortKind, Wiring
from ..model.settings import Stage
from .draft import Draft
from .fields import FormError, as_entered, choice, form_errors, with_defaults
from .hardware import Outcome, async_board_in_use, async_refuse_used, async_survey
from .notes import async_sentences
from .wiring import WiringForm

_LOGGER = logging.getLogger(__name__)

# The form of a board on Wi-Fi, whose port's own step is a menu.
WIFI_CHAIN = "wifi_chain"


class ConnectionSteps(ConfigFlow, ABC):
    """Ends in the step `found`, with hardware that is known to work."""

    _form: WiringForm
    # Whether the test may take lines and chips that may be someone else's.
    _overwrite = False
    _test: asyncio.Task[Outcome] | None = None
    _outcome: Outcome
    _tested: tuple[Wiring, ...] = ()
    # What the user is asked about, if the test ended in questions.
    _doubts: Sequence[DriverError]

    @cached_property
    def _draft(self) -> Draft:
        return Draft(self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None)

    @property
    def _others(self) -> list[ConfigEntry]:
        entries = self._async_current_entries(include_ignore=False)
        return [entry for entry in entries if entry is not self._draft.entry]

    @abstractmethod
    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Go on from a tested connection."""

    async def _async_step_port(
        self, port: PortKind, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Ask for the connection, and test it if that can tell anything new."""
        if user_input is None and self.cur_step and self.cur_step["step_id"] == port:
            # The frontend asks for the step again, as it does to open a discovery.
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
        self._draft.refusal, self._draft.found, self._overwrite = None, None, False
        try:
            model, stage = user_input[CONF_MODEL], Stage(user_input[CONF_STAGE])
            wiring = await self.hass.async_add_executor_job(
                self._form.read, user_input, PARTS[model]
            )
            self._draft.take_connection(wiring, model, stage, self.flow_id)
            await async_refuse_used(self.hass, wiring, self._others)
        except FormError as error:
            self._draft.refusal = error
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
        """Show the connection's form, as it was filled in."""
        form, refusal = self._form, self._draft.refusal
        placeholders = {"wiring": form.summary()} if KINDS[form.wiring.port].bus else {}
        present = self._draft.present or ChainConfig()
        stage = Stage.TRANSISTOR if present.switching_us else Stage.NONE
        chips = {CONF_MODEL: choice(CONF_MODEL, PARTS), CONF_STAGE: choice(CONF_STAGE, Stage)}
        fields = (
            form.connection()
            | with_defaults({CONF_MODEL: present.model, CONF_STAGE: stage.value}, chips)
            | form.sections(opened=refusal.field if refusal else None)
        )
        return self.async_show_form(
            step_id=WIFI_CHAIN if self._draft.wifi else form.wiring.port.value,
            data_schema=as_entered(vol.Schema(fields), self._draft.entered.get("connection")),
            last_step=False,
            **form_errors(refusal, **placeholders),
        )

    async def async_step_test(self, _user_input: object = None) -> ConfigFlowResult:
        """Test the wiring."""
        if not self._test:
            self._tested = (*self._tested, self._draft.config.wiring)
            survey = async_survey(
                self.hass, self._draft.config, self._draft.entry, overwrite=self._overwrite
            )
            self._test = self.hass.async_create_task(survey, eager_start=False)
        if self._test.done():
            self._outcome, self._test = self._test.result(), None
            return self.async_show_progress_done(next_step_id="tested")
        return self.async_show_progress(
            step_id="test", progress_action="test", progress_task=self._test
        )

    async def async_step_tested(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on from the test's outcome."""
        outcome = self._outcome
        _LOGGER.debug("Test of %s: %r", self._draft.config.wiring, outcome)
        if isinstance(outcome, list):
            self._doubts = outcome
            return await self.async_step_foreign()
        if refusal := await async_board_in_use(
            self.hass, self._draft.config, outcome, self._others
        ):
            self._draft.refusal = refusal
            return await self.async_step_connection()
        if isinstance(outcome, DriverError):
            self._draft.refusal = self._form.place(outcome)
            return await self.async_step_connection()
        self._draft.take_findings(outcome)
        if outcome.problem:
            self._doubts = [DriverError(outcome.problem, part=self._draft.config.part.name)]
            return await self.async_step_no_detection()
        return await self.async_step_found()

    async def async_step_foreign(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask before taking a line or a chip that may be someone else's."""
        return await self._async_ask("foreign", ["connection", "overwrite"])

    async def async_step_overwrite(self, _user_input: object = None) -> ConfigFlowResult:
        """Test that hardware after all."""
        self._overwrite = True
        return await self.async_step_test()

    async def async_step_no_detection(self, _user_input: object = None) -> ConfigFlowResult:
        """Ask what to do about chips that pass data, but fail error detection."""
        return await self._async_ask("no_detection", ["connection", "test", "without_detection"])

    async def async_step_without_detection(self, _user_input: object = None) -> ConfigFlowResult:
        """Go on with a chain that never checks its outputs."""
        self._draft.config = replace(self._draft.config, detection=False)
        return await self.async_step_found()

    async def _async_ask(self, step_id: str, choices: list[str]) -> ConfigFlowResult:
        sentences = []
        for doubt in self._doubts:
            sentences += await async_sentences(self.hass, {doubt.key: doubt.details})
        problem = "\n\n".join(sentences)
        return self.async_show_menu(
            step_id=step_id, menu_options=choices, description_placeholders={"problem": problem}
        )
