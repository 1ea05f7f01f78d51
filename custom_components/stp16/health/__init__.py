"""The checks for failed LEDs, and the repairs that report problems to the user."""
