"""MicroPython for the board. The host copies these files to it, and shares a few constants."""
