"""The contents of the dimming form: the figures for each mode, and the mode to propose."""

from ..driver.config import ChainConfig, _plans_of, _timing_of
from ..driver.dimming import STEADY_HZ, Dimming, Plan, _best_mode, propose_even_light
from .notes import Notes

_NO_FIGURES = " | ".join("\N{EN DASH}" * 3)


def available(config: ChainConfig) -> dict[Dimming, Plan]:
    """Return a plan for each dimming mode that a chain supports, using any measurement."""
    return _plans_of(config)


def proposed_dimming(config: ChainConfig, present: ChainConfig | None) -> Dimming:
    """Return the chain's present mode, or the best mode if the present one is unsuitable.

    A mode is unsuitable if the new hardware does not support it, or would flicker in it.
    """
    if present and (plan := available(config).get(present.dimming)):
        same = (present.wiring, _timing_of(present)) == (config.wiring, _timing_of(config))
        if same or not 0 < plan.refresh_hz < STEADY_HZ:
            return present.dimming
    return _best_mode(config.wiring, available(config))


def table_rows(config: ChainConfig) -> dict[str, str]:
    """Return each mode's brightness levels, refresh rate and peak light, as Markdown cells."""
    rows = dict.fromkeys((Dimming.PER_OUTPUT.value, Dimming.SHARED.value), _NO_FIGURES)
    for mode, plan in available(config).items():
        if mode in rows:
            rows[mode] = f"{plan.steps} | {plan.refresh_hz:.0f} Hz | {100 * plan.peak:.0f} %"
    return rows


def even_light_notes(config: ChainConfig, present: ChainConfig | None) -> Notes:
    """Return a note about even light, if that option makes a difference on this chain."""
    plan = available(config)[Dimming.PER_OUTPUT]
    if not plan.can_be_uneven:
        return {}
    even = present.even_light if present else propose_even_light(config.wiring, plan)
    figures = {"peak": f"{100 * plan.peak:.0f}", "refresh": f"{plan.refresh_hz:.0f}"}
    return {"note_even_light" if even else "note_uneven_light": figures}
