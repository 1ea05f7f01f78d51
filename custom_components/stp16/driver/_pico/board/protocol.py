"""The messages on the network. The board runs this file too, so it must be valid MicroPython.

Each side first sends a greeting, the host first: GREETING and a nonce. Every later message is
*sealed*:

    length of the body (2 bytes), body, tag (16 bytes)

A tag is an HMAC-SHA256 of the message's number in its direction, its length and its body. Each
direction has its own key, which is made from the shared key and both greetings. So a message is
valid only once. The board's first body is empty, and proves that the board has the key. The host's
first request proves the same for the host.

    request: command, a 16-bit number, data
    answer:  flags, the board's `ticks_ms`, the result

Numbers are little-endian. Requests are answered in order, except for those marked UNANSWERED.
All this, with the commands from 32 to 38, is version 1 and must keep working. It is how any later
host updates a board that has been in a drawer.
"""

from hashlib import sha256
import struct

# This names the meaning of the commands below 32 and of the saved picture. A host can drive any
# program that has the same value, so add new commands rather than change it.
VERSION = "60ee7f80ed69"

TCP_PORT = 7316
GREETING = b"STP16\x01"
NONCE_BYTES = 16
GREETING_BYTES = len(GREETING) + NONCE_BYTES
HOST, BOARD = b"host", b"board"
LONGEST_BODY = 4096

REQUEST, REQUEST_BYTES = "<BH", 3
ANSWER, ANSWER_BYTES = "<BI", 5
UNANSWERED = 0x80
# The flags. The result of a request that FAILED is the reason.
# A REPORT of the inputs answers no request, and comes only to a host that has set them up.
SHOWING, FAILED, REPORT = 1, 2, 4

# The result is JSON: the board's name and program, and the figures of its link.
IDENTIFY = 32
# Become the host, which all other commands require. The data is the host's name. While another
# host is connected this fails, unless the number is 1.
ATTACH = 33
# Turn every output off, also after a power cut. That also clears `started_dark`.
DARKEN = 34
# An update. BEGIN takes a version and its files' hashes as JSON, and returns the paths that are
# still missing. APPEND takes a path, a newline and bytes. TRY checks all files and selects the
# program for the next start. That counts as a try, unless the number is 1.
BEGIN, APPEND, TRY = 35, 36, 37
RESTART = 38

# Commands below 32 are the player's and the queue's. They and the following commands may change.
# Start the player with these settings. This fails if it is running with other settings.
START = 40
# What to show after a power cut: the data, or without any the last picture that stood still.
KEEP = 41
# Store a spare network, and try it now. The data is a nonce, and then NETWORK_FORMAT under
# `Signer.crypt`. It needs no ATTACH, and a program has it if IDENTIFY gives the field `move`.
NETWORK = 42
# The name and the password, each after its length.
NETWORK_FORMAT = "<B32sB128s"
# The host has read so many more reports. The board sends only a few that are not confirmed.
CONFIRM = 43

# A board starts dark after so many brown-out resets in a row, each so soon after new light. A
# Pico W counts them itself, and the host counts for a Pico on USB.
MOST_BROWN_OUTS, BROWN_OUT_MS = 3, 20_000

# The version of the test update, with which a program on trial shows that it can be updated.
REHEARSAL = "vrehearsal"

_BLOCK_BYTES, _TAG_BYTES = 64, 16
LENGTH_BYTES = 2
SEAL_BYTES = LENGTH_BYTES + _TAG_BYTES


class Signer:
    """HMAC-SHA256, which MicroPython lacks, for a key of up to 64 bytes."""

    def __init__(self, key: bytes) -> None:
        """Work out the two pads once."""
        block = key + bytes(_BLOCK_BYTES - len(key))
        self._inner = bytes([byte ^ 0x36 for byte in block])
        self._outer = bytes([byte ^ 0x5C for byte in block])

    def sign(self, first: bytes, second: "bytes | memoryview") -> bytes:
        """Return the HMAC of two parts in a row."""
        inner = sha256(self._inner + first)
        inner.update(second)
        return sha256(self._outer + inner.digest()).digest()

    def crypt(self, nonce: bytes, data: bytes) -> bytes:
        """Encrypt or decrypt, with the HMAC in counter mode. A nonce must be used only once."""
        stream = b""
        while len(stream) < len(data):
            stream += self.sign(b"secret" + nonce, struct.pack("<H", len(stream)))
        return bytes([data[index] ^ stream[index] for index in range(len(data))])


class Channel:
    """One side of a connection after the greetings. It seals and verifies messages."""

    def __init__(self, key: Signer, greetings: bytes, side: bytes) -> None:
        """Take the shared key, the host's greeting followed by the board's, and HOST or BOARD."""
        self._own = Signer(key.sign(side, greetings))
        self._other = Signer(key.sign(BOARD if side == HOST else HOST, greetings))
        self._sealed = 0
        # The number of messages that have proved the other side's key.
        self.opened = 0
        self.unread = b""

    def seal(self, body: bytes) -> bytes:
        """Return the next message to send."""
        length = struct.pack("<H", len(body))
        tag = self._own.sign(struct.pack("<Q", self._sealed) + length, body)
        self._sealed += 1
        return length + body + tag[:_TAG_BYTES]

    def message_bytes(self, start: "bytes | memoryview") -> int:
        """Return the size of the sealed message that starts with these two bytes."""
        length = start[0] | start[1] << 8
        # Until the key is proved, there is no reason to keep any data.
        if length > (LONGEST_BODY if self.opened else REQUEST_BYTES):
            raise ValueError("oversized")
        return length + SEAL_BYTES

    def verify(self, message: memoryview) -> memoryview:
        """Return the body of the next sealed message. After a ValueError, hang up."""
        body = message[LENGTH_BYTES:-_TAG_BYTES]
        tag = self._other.sign(struct.pack("<QH", self.opened, len(body)), body)
        # The time that this takes reveals nothing, because the first mismatch ends the connection.
        if tag[:_TAG_BYTES] != bytes(message[-_TAG_BYTES:]):
            raise ValueError("forged")
        self.opened += 1
        return body

    def open(self) -> "bytes | None":
        """Take the next body from `unread`, if its message is whole. Only the host uses this."""
        unread = self.unread
        if len(unread) < LENGTH_BYTES or len(unread) < (end := self.message_bytes(unread)):
            return None
        self.unread = unread[end:]
        return bytes(self.verify(memoryview(unread)[:end]))
