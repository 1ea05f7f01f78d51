"""The handlers of the integration's actions."""
