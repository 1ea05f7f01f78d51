"""What is configured, and what a light is."""
