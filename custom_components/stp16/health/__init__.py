"""Which LEDs have failed."""
