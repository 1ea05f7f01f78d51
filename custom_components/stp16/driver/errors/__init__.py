"""The driver's errors. Each has a key, so that a user interface can translate it."""

from . import _buses, _chain, _pico, _wifi

MESSAGES = _buses.MESSAGES | _chain.MESSAGES | _pico.MESSAGES | _wifi.MESSAGES


class DriverError(Exception):
    """Something that the user can be told about."""

    def __init__(self, key: str, /, **details: object) -> None:
        """Take a key of MESSAGES and the values of its placeholders."""
        self.key = key
        self.details = {name: str(value) for name, value in details.items()}
        super().__init__(MESSAGES[key].format_map(self.details))


class InputError(DriverError):
    """A setting or request that cannot be right."""


class PortError(DriverError):
    """The hardware is missing or failing."""


class ResetError(PortError):
    """A device has lost its settings and must be set up from scratch."""
