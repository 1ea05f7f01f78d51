"""Notes: the sentences in a form that depend on what was found."""

from collections.abc import Mapping

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN

# The placeholder values of each sentence, by its translation key.
type Notes = dict[str, Mapping[str, object]]


async def async_sentences(hass: HomeAssistant, notes: Notes) -> list[str]:
    """Return the notes as translated sentences.

    Their texts are in the `exceptions` section, the only section that allows arbitrary keys.
    """
    texts = await async_get_translations(hass, hass.config.language, "exceptions", [DOMAIN])
    return [
        texts[f"component.{DOMAIN}.exceptions.{key}.message"].format_map(figures)
        for key, figures in notes.items()
    ]


async def async_bullets(hass: HomeAssistant, notes: Notes) -> str:
    """Return the notes as a translated Markdown list, or an empty string if there are none."""
    return "\n".join(f"- {sentence}" for sentence in await async_sentences(hass, notes))
