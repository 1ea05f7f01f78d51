"""The running chain: how it starts and stops, and what it stores."""
