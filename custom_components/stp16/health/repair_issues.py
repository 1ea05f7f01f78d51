"""Creates and deletes a chain's issues in Home Assistant's list of repairs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..driver.timing import Timing
from ..errors import escape_markdown
from ..model.names import chain_name

_LOGGER = logging.getLogger(__name__)


class Repair(StrEnum):
    """The kinds of repair."""

    FAULTY_OUTPUTS = "faulty_outputs"
    BOARD_TAKEN = "board_taken"
    BROKEN_LINK = "broken_link"
    LED_SUPPLY = "led_supply"
    MISSING_SENSOR = "missing_sensor"
    SLOW_BUS = "slow_bus"
    LATE_FRAMES = "late_frames"
    WEAK_SUPPLY = "weak_supply"
    UPDATE_FAILED = "update_failed"


TIMING_REPAIRS = (Repair.SLOW_BUS, Repair.LATE_FRAMES)

# The limit for the real bus speed divided by the expected speed. A healthy bus reaches at least
# 0.85. The bus of an idle Raspberry Pi slows down to 0.625 or less.
_SLOW_BUS_RATIO = 0.75
_LATE_SHARE = 0.05
# A repair needs this many bad reports in a row, so that a short load on the host is ignored.
_REPORTS_IN_A_ROW = 3
_MOST_LISTED = 32


@callback
def async_clear_repairs(hass: HomeAssistant, entry_id: str, kinds: Iterable[Repair]) -> None:
    """Delete some of a chain's repairs."""
    for kind in kinds:
        ir.async_delete_issue(hass, DOMAIN, f"{kind}_{entry_id}")


@callback
def async_raise_repair(
    hass: HomeAssistant, entry: ConfigEntry, kind: Repair, text: str | None = None, **details: str
) -> None:
    """Create or update one of a chain's repairs.

    `text` is the translation key. By default, the key is the kind of the repair.
    """
    ir.async_create_issue(
        hass,
        DOMAIN,
        f"{kind}_{entry.entry_id}",
        data={"entry_id": entry.entry_id},
        is_fixable=kind in (Repair.FAULTY_OUTPUTS, Repair.BOARD_TAKEN, Repair.WEAK_SUPPLY),
        # The repair for a weak supply must survive a restart. Nothing would create it again, and it
        # explains why the motion lights are disabled.
        is_persistent=kind is Repair.WEAK_SUPPLY,
        severity=ir.IssueSeverity.ERROR if kind is Repair.BOARD_TAKEN else ir.IssueSeverity.WARNING,
        translation_key=text or kind.value,
        # The name needs no escaping, because only titles use it, and titles are not Markdown.
        translation_placeholders={"name": chain_name(hass, entry), **details},
    )


@callback
def async_report_update(hass: HomeAssistant, entry: ConfigEntry, failure: str | None) -> None:
    """Report that a Wi-Fi board could not be updated, or clear the report if there is no failure.

    The warning is logged only once, when the repair is created.
    """
    if not failure:
        async_clear_repairs(hass, entry.entry_id, [Repair.UPDATE_FAILED])
        return
    issue = ir.async_get(hass).async_get_issue(DOMAIN, f"{Repair.UPDATE_FAILED}_{entry.entry_id}")
    if not issue or not issue.active:
        _LOGGER.warning("The board of %s keeps its former program: %s", entry.title, failure)
        async_raise_repair(hass, entry, Repair.UPDATE_FAILED)


class Issues:
    """The manager of a chain's repairs for faulty LEDs, a broken link and bad timing."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        describe_outputs: Callable[[Iterable[int]], list[str]],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._describe_outputs = describe_outputs
        self._bad_reports: Counter[Repair] = Counter()
        self._timing: Timing | None = None

    def describe(self, outputs: Sequence[int]) -> str:
        """List outputs in Markdown, with one line for each light or each step of a strip."""
        described = self._describe_outputs(outputs)
        lines = [f"- {escape_markdown(line)}" for line in described[:_MOST_LISTED]]
        if len(described) > _MOST_LISTED:
            lines.append("- …")
        return "\n".join(lines)

    @callback
    def async_report(self, faulty: Sequence[int], *, link_broken: bool, supply: bool) -> None:
        """Update the repairs for faulty outputs, a broken link and the LED supply."""
        self._set(Repair.FAULTY_OUTPUTS, present=bool(faulty), lights=self.describe(faulty))
        self._set(Repair.BROKEN_LINK, present=link_broken)
        self._set(Repair.LED_SUPPLY, present=supply)

    @callback
    def async_new_fault(self) -> None:
        """Delete the repair for faulty outputs, so that a new fault creates a new repair.

        If the user has ignored the old repair, the new fault would otherwise be hidden too.
        """
        self._set(Repair.FAULTY_OUTPUTS, present=False)

    @callback
    def async_judge_timing(self, timing: Timing | None, *, realtime: bool) -> None:
        """Update the repairs for a slow bus and late frames. Skip a report with no new frames."""
        if not timing or timing == self._timing:
            return
        self._timing = timing
        speed, late = timing["bus_speed_ratio"], timing["late_share"]
        if self._count_report(Repair.SLOW_BUS, bad=(slow := speed < _SLOW_BUS_RATIO)):
            self._set(Repair.SLOW_BUS, present=slow, percent=f"{100 * speed:.0f}")
        if self._count_report(Repair.LATE_FRAMES, bad=(often := late > _LATE_SHARE)):
            text = "late_frames_realtime" if realtime else None
            self._set(Repair.LATE_FRAMES, text, present=often, percent=f"{100 * late:.0f}")

    def _count_report(self, kind: Repair, *, bad: bool) -> bool:
        """Count a timing report, and return whether the repair must be updated.

        A good report clears the repair at once. Only several bad reports in a row create it.
        """
        self._bad_reports[kind] = self._bad_reports[kind] + 1 if bad else 0
        return self._bad_reports[kind] in (0, _REPORTS_IN_A_ROW)

    def _set(self, kind: Repair, text: str | None = None, *, present: bool, **details: str) -> None:
        if present:
            async_raise_repair(self._hass, self._entry, kind, text, **details)
        else:
            async_clear_repairs(self._hass, self._entry.entry_id, [kind])
