"""Helpers for the errors and texts that Home Assistant shows to the user."""

import re

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .driver.errors import DriverError, InputError


def refusal(key: str, /, **details: object) -> ServiceValidationError:
    """Return the translated error for an invalid request."""
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={name: str(value) for name, value in details.items()},
    )


def translated(
    error: DriverError, kind: type[HomeAssistantError] | None = None
) -> HomeAssistantError:
    """Convert an error of the driver to a translated Home Assistant error."""
    kind = kind or (ServiceValidationError if isinstance(error, InputError) else HomeAssistantError)
    return kind(
        translation_domain=DOMAIN, translation_key=error.key, translation_placeholders=error.details
    )


def escape_markdown(text: str) -> str:
    """Escape a user's text for a page that is rendered as Markdown."""
    return re.sub(r"[\\`*_\[\]<>&|~!#:@.]", r"\\\g<0>", " ".join(text.split()))
