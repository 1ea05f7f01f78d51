"""The messages of the errors that only a board on Wi-Fi can cause."""

MESSAGES: dict[str, str] = {}
