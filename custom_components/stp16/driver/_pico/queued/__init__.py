"""Timed pictures, sent ahead to a queue on the board, for a link that can be late."""
