"""Tables for `bytes.translate` that turn one bit of each byte into the digit "0" or "1".

`int(digits, 2)` can then pack those bits into a number, much faster than a loop could.
"""

DIGIT_OF_BIT = [bytes(ord(str(byte >> bit & 1)) for byte in range(256)) for bit in range(8)]
# SDI is the lowest bit of a waveform's state.
DIGIT_OF_SDI = DIGIT_OF_BIT[0]
