"""What the last form says of each mode of dimming, and which one it proposes."""

from ..driver.config import ChainConfig, _plans_of, _timing_of
from ..driver.dimming import STEADY_HZ, Dimming, Plan, _best_mode, propose_even_light
from .notes import Notes

_NO_FIGURES = " | ".join("\N{EN DASH}" * 3)


def available(config: ChainConfig) -> dict[Dimming, Plan]:
    """Return the modes that a chain can do, planned from what was measured."""
    return _plans_of(config)


def proposed_dimming(config: ChainConfig, present: ChainConfig | None) -> Dimming:
    """Keep the user's mode, unless the new hardware lacks it or would flicker in it."""
    if present and (plan := available(config).get(present.dimming)):
        same = (present.wiring, _timing_of(present)) == (config.wiring, _timing_of(config))
        if same or not 0 < plan.refresh_hz < STEADY_HZ:
            return present.dimming
    return _best_mode(config.wiring, available(config))


def table_rows(config: ChainConfig) -> dict[str, str]:
    """Return the steps, refresh and peak light of the modes that dim, as Markdown cells."""
    rows = dict.fromkeys((Dimming.PER_OUTPUT.value, Dimming.SHARED.value), _NO_FIGURES)
    for mode, plan in available(config).items():
        if mode in rows:
            rows[mode] = f"{plan.steps} | {plan.refresh_hz:.0f} Hz | {100 * plan.peak:.0f} %"
    return rows


def even_light_notes(config: ChainConfig, present: ChainConfig | None) -> Notes:
    """Return what even light gives and costs with per-output dimming, if it matters here."""
    plan = available(config)[Dimming.PER_OUTPUT]
    if not plan.can_be_uneven:
        return {}
    even = present.even_light if present else propose_even_light(config.wiring, plan)
    figures = {"peak": f"{100 * plan.peak:.0f}", "refresh": f"{plan.refresh_hz:.0f}"}
    return {"note_even_light" if even else "note_uneven_light": figures}
