"""A Pico with stock MicroPython, by USB, ser2net or Wi-Fi. Only `board` runs on the Pico."""
