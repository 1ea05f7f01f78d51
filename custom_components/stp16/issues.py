"""Raising and clearing a chain's repairs."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .driver.timing import Timing
from .errors import plain

if TYPE_CHECKING:
    from .coordinator import Chain

FAULTY_OUTPUTS = "faulty_outputs"
KINDS = (FAULTY_OUTPUTS, "broken_link", "led_supply", "slow_bus", "late_frames")

_SLOW_RATIO = 0.6
_LATE_SHARE = 0.05
# A passing load on the host is no reason for a repair.
_REPORTS_IN_A_ROW = 3
_MOST_LISTED = 32


@callback
def async_clear_issues(hass: HomeAssistant, entry_id: str) -> None:
    """Delete all of a chain's repairs."""
    for kind in KINDS:
        ir.async_delete_issue(hass, DOMAIN, f"{kind}_{entry_id}")


def light_name(chain: Chain, output: int) -> str:
    """Return the name by which the user knows an output's light."""
    state = chain.hass.states.get(chain.light_entity_id(output) or "")
    return state.name if state else chain.bank.by_output[output].name or chain.entry.title


def describe(chain: Chain, outputs: Sequence[int]) -> str:
    """List outputs in Markdown, by the names of their lights."""
    lines = [
        f"- {plain(light_name(chain, output))} (#{output})" for output in outputs[:_MOST_LISTED]
    ]
    return "\n".join(lines + ["- …"] * (len(outputs) > _MOST_LISTED))


class Issues:
    """Keeps the repairs in step with what is known."""

    def __init__(self, chain: Chain) -> None:
        """Raise nothing yet."""
        self._chain = chain
        self._bad_reports: Counter[str] = Counter()
        self._timing: Timing | None = None

    @callback
    def async_report(self, faulty: Sequence[int], *, link_broken: bool, supply: bool) -> None:
        """Follow the state of the LEDs."""
        self._set(FAULTY_OUTPUTS, present=bool(faulty), lights=describe(self._chain, faulty))
        self._set("broken_link", present=link_broken)
        self._set("led_supply", present=supply and not link_broken)

    @callback
    def async_new_fault(self) -> None:
        """Drop the repair of the faults so far, so that ignoring it does not hide the next."""
        self._set(FAULTY_OUTPUTS, present=False)

    @callback
    def async_judge_timing(self, timing: Timing | None) -> None:
        """Follow how well the frames keep time. A report with no new frames says nothing."""
        if timing and timing == self._timing:
            return
        self._timing = timing
        ratio, late = (timing["bus_speed_ratio"], timing["late_share"]) if timing else (1, 0)
        for kind, bad, share in (
            ("slow_bus", ratio < _SLOW_RATIO, ratio),
            ("late_frames", late > _LATE_SHARE, late),
        ):
            count = self._bad_reports[kind] = (self._bad_reports[kind] + 1) * bad
            if count in (0, _REPORTS_IN_A_ROW):
                self._set(kind, present=bad, percent=f"{100 * share:.0f}")

    def _set(self, kind: str, *, present: bool, **details: str) -> None:
        hass, entry = self._chain.hass, self._chain.entry
        issue_id = f"{kind}_{entry.entry_id}"
        if not present:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
            return
        ir.async_create_issue(
            hass,
            DOMAIN,
            issue_id,
            data={"entry_id": entry.entry_id},
            is_fixable=kind == FAULTY_OUTPUTS,
            severity=ir.IssueSeverity.WARNING,
            translation_key=kind,
            # The name is for titles alone, which are not Markdown.
            translation_placeholders={"name": entry.title, **details},
        )
