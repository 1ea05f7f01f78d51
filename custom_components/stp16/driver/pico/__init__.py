"""The port on a Raspberry Pi Pico with stock MicroPython, which repeats the frames by itself."""
