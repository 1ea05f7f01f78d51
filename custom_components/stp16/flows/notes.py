"""Sentences of a form that depend on what was found."""

from collections.abc import Mapping

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN

# The figures of each sentence, by its key.
type Notes = dict[str, Mapping[str, object]]


async def async_sentences(hass: HomeAssistant, notes: Notes) -> list[str]:
    """Translate notes. They stand among the exceptions, the one place for any sentence."""
    texts = await async_get_translations(hass, hass.config.language, "exceptions", [DOMAIN])
    return [
        texts[f"component.{DOMAIN}.exceptions.{key}.message"].format_map(figures)
        for key, figures in notes.items()
    ]


async def async_bullets(hass: HomeAssistant, notes: Notes) -> str:
    """Return notes as a translated Markdown list, which is empty if there are none."""
    return "\n".join(f"- {sentence}" for sentence in await async_sentences(hass, notes))
