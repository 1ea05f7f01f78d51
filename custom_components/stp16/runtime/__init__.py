"""When a chain runs, and what it remembers."""
