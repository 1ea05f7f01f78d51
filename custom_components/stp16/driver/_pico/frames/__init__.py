"""Plans the frames that the player repeats."""
