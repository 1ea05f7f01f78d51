"""Tables for `bytes.translate` that turn one bit of each byte into a digit, for `int` to pack."""

DIGIT_OF_BIT = [bytes(ord(str(byte >> bit & 1)) for byte in range(256)) for bit in range(8)]
# SDI is the lowest bit of a waveform's state.
DIGIT_OF_SDI = DIGIT_OF_BIT[0]
