"""A fake of Linux's spidev, with the limits that it has on arm64."""

import ctypes
import errno

from custom_components.stp16.driver.waveform import CLK, LE


class Transfer(ctypes.Structure):
    """The kernel's `spi_ioc_transfer`."""

    _fields_ = (
        ("tx_buf", ctypes.c_uint64),
        ("rx_buf", ctypes.c_uint64),
        ("len", ctypes.c_uint32),
        ("speed_hz", ctypes.c_uint32),
        ("delay_usecs", ctypes.c_uint16),
        ("bits_per_word", ctypes.c_uint8),
        ("cs_change", ctypes.c_uint8),
        ("rest", ctypes.c_uint32),
    )


def spi_ioctl(board, device, request, argument):
    direction, size, kind, number = (
        request >> 30,
        request >> 16 & 0x3FFF,
        request >> 8 & 255,
        request & 255,
    )
    assert (direction, size, kind) == (1, len(argument), ord("k"))
    if number == 1:
        assert argument == b"\0", "only mode 0 works everywhere"
        return
    assert number == 0
    transfers = (Transfer * (size // ctypes.sizeof(Transfer))).from_buffer_copy(argument)
    if sum(-(-transfer.len // 128) * 128 for transfer in transfers) > 4096:
        raise OSError(errno.EMSGSIZE, "Message too long")
    board.begin_transfer()
    for index, transfer in enumerate(transfers, 1):
        assert transfer.cs_change == (index < len(transfers)), "chip select must rise after each"
        sent = ctypes.string_at(transfer.tx_buf, transfer.len)
        received = bytes(transfer.len)
        if device:
            if not 0 < transfer.speed_hz <= device.top_speed_hz:
                device.leds.chips.violations["too_fast"] += 1
            board.clock.sleep(device.overhead_s)
            bit_ns = 1e9 * board.slowdown / transfer.speed_hz * device.clocks_per_byte / 8
            received = device.exchange(sent, bit_ns, transfer.rx_buf)
        if transfer.rx_buf:
            ctypes.memmove(transfer.rx_buf, received, transfer.len)
        board.clock.sleep(10e-6 * transfer.cs_change)


class SpiDevice:
    """The timing that all devices on the fake SPI bus share."""

    # The time that the controller adds to each transfer. Without DMA, a Pi needs 9 clocks a byte.
    overhead_s = 0
    clocks_per_byte = 8


class DirectSpi(SpiDevice):
    """A chain that is wired directly to the SPI bus, with LE on the chip select."""

    top_speed_hz = 30_000_000

    def __init__(self, leds):
        self.leds = leds
        self.brown_out()

    def brown_out(self):
        self.leds.force(LE | 8)

    def exchange(self, sent, bit_ns, reads):
        bits = [int(digit) for byte in sent for digit in f"{byte:08b}"]
        clocks = [bytes([bit, bit | CLK]) for bit in bits]
        received = 0
        for part in clocks if reads else [b"".join(clocks)]:
            received = received << 1 | self.leds.sdo
            self.leds.drive(part, bit_ns / 2)
        self.leds.drive(bytes([LE]))
        return received.to_bytes(len(sent))


class Mcp23s17(SpiDevice):
    """The SPI interface of an MCP23S17. `mcp` holds its registers."""

    top_speed_hz = 10_000_000

    def __init__(self, mcp, address):
        self.mcp, self.leds, self.address = mcp, mcp.leds, address
        self.brown_out = mcp.brown_out

    def exchange(self, sent, bit_ns, _reads):
        self.leds.clock.sleep(8 * bit_ns / 1e9)
        compared = 0b111 if self.mcp.iocon & 0x08 else 0b100
        if sent[0] >> 4 != 4 or (sent[0] >> 1 ^ self.address) & compared:
            return bytes(len(sent))
        self.mcp.write(sent[1:2] if sent[0] & 1 else sent[1:], 8 * bit_ns)
        return bytes([0, 0, self.mcp.read()]) if sent[0] & 1 else b""
