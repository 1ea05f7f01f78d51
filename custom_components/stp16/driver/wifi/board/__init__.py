"""MicroPython for the Pico W. The host copies these files to the board, and never imports them."""
