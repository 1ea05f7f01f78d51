"""Stand-ins for `rp2.DMA` and `uctypes.addressof`. Channels move a whole transfer at a time."""

from array import array
import sys
from typing import NamedTuple

_UNPACED = 63
_TX_FIFO, _RX_FIFO = 0x50200010, 0x50200020
_SAMPLES_FIFO = 0x5030002C
_REGISTERS, _REGISTERS_EACH = 0x50000000, 64
# Of a channel's registers, only these may be written by another. 11 and 15 start it.
_ALIASES = {11: "write", 12: "ctrl", 13: "write", 14: "count", 15: "source"}


class Memory:
    """As on the board, an address keeps nothing alive."""

    def __init__(self):
        self._buffers = {}
        self._free = 0x20000000

    def addressof(self, buffer):
        self._collect()
        for address, known in self._buffers.items():
            if known is buffer:
                return address
        address, self._free = self._free, self._free + memoryview(buffer).nbytes
        self._buffers[address] = buffer
        return address

    def at(self, address, words):
        self._collect()
        for start, buffer in self._buffers.items():
            if 0 <= address - start <= memoryview(buffer).nbytes - 4 * words:
                return memoryview(buffer).cast("B")[address - start :][: 4 * words]
        raise AssertionError("DMA is in memory that is free")

    def _collect(self):
        # An object that only a dictionary holds shows the count of one that nobody uses.
        self._buffers[0] = bytearray()
        counts = {address: sys.getrefcount(self._buffers[address]) for address in self._buffers}
        self._buffers = {at: one for at, one in self._buffers.items() if counts[at] > counts[0]}


class _Settings(NamedTuple):
    enabled: int
    request: int
    inc_read: int
    inc_write: int
    chain_to: int
    write_ring: int


class _Registers:
    def __init__(self, address):
        self._address = address

    def __getitem__(self, part):
        return self._address + 4 * part.start


class Channel:
    def __init__(self, controller, number):
        self._controller = controller
        self.channel = number
        self.registers = _Registers(_REGISTERS + _REGISTERS_EACH * number)
        self.ctrl = self.source = self.target = self.count = 0
        self.busy = False
        # What its source held when it started.
        self.content = None

    def pack_ctrl(self, *, treq_sel, inc_read, inc_write, chain_to, ring_size, ring_sel):
        assert bool(ring_size) == ring_sel
        return 1 | treq_sel << 1 | inc_read << 7 | inc_write << 8 | chain_to << 9 | ring_size << 13

    @property
    def settings(self):
        fields = ((0, 1), (1, 63), (7, 1), (8, 1), (9, 15), (13, 15))
        return _Settings(*(self.ctrl >> shift & mask for shift, mask in fields))

    def config(self, *, trigger=False, **registers):
        assert not self.busy
        for name, value in registers.items():
            setattr(self, name, value)
        if trigger:
            self.start()

    @property
    def read(self):
        self._controller.poll()
        return self.source

    @read.setter
    def read(self, source):
        self.source = self._controller.address(source, _RX_FIFO)

    @property
    def write(self):
        if self.source == _SAMPLES_FIFO:
            self._controller.sample(self)
        return self.target

    @write.setter
    def write(self, target):
        self.target = self._controller.address(target, _TX_FIFO)

    def active(self, start=None):
        if start is None:
            self._controller.poll()
        elif start:
            self.start()
        else:
            self.busy = False
        return self.busy

    def start(self):
        assert not self.busy
        self.busy = bool(self.ctrl)
        self.left = self.count
        if self.target == _TX_FIFO:
            self.content = bytes(self._controller.memory.at(self.source, self.count))


class Dma:
    """Time passes for the player only while it polls a channel and sees no change."""

    def __init__(self, pads):
        self._pads = pads
        self._channels = []
        self._machine = self._sampler = None
        self._asked = False
        self.memory = Memory()

    def claim(self):
        self._channels.append(Channel(self, len(self._channels)))
        return self._channels[-1]

    @property
    def is_sampling(self):
        return any(one.busy and one.source == _SAMPLES_FIFO for one in self._channels)

    def sample(self, channel):
        """Move the samples that the PIO has taken by now."""
        for word in self._sampler.samples():
            assert channel.busy
            assert channel.settings[1:4] == (self._sampler.request, 0, 1)
            self.memory.at(channel.target, 1).cast("I")[0] = word
            channel.target += 4
            channel.left -= 1
            if not channel.left:
                self._finish(channel)
                self._load(self._channels[channel.settings.chain_to])

    def address(self, thing, fifo):
        if hasattr(thing, "samples"):
            self._sampler = thing
            return _SAMPLES_FIFO
        if hasattr(thing, "feed"):
            self._machine = thing
            return fifo
        return thing if isinstance(thing, int) else self.memory.addressof(thing)

    def poll(self):
        """Let the player look. If it has to look again, a transfer ends first."""
        self._follow_up()
        if self._asked and (fed := self._run()):
            self._pads.drive(*fed)
        self._asked = True

    def rest(self):
        """Note that the player has stopped looking."""
        self._asked = False

    def next_frame(self):
        """Let a waiting frame begin. Return its states and their time."""
        if channel := self._feeding():
            self._finish(channel)
        return self._run()

    def _feeding(self):
        self._follow_up()
        requests = [one.settings.request for one in self._channels if one.ctrl]
        paced = [request for request in requests if request != _UNPACED]
        assert len(set(paced)) == len(paced), "two channels have one request"
        return next((one for one in self._channels if one.busy and one.target == _TX_FIFO), None)

    def _run(self):
        """Finish the transfer that feeds the PIO, if any. Return its states and their time."""
        if not (channel := self._feeding()):
            return None
        machine = self._machine
        assert channel.settings[1:4] == (machine.requests["write"], 1, 0)
        states = machine.feed(channel.content)
        self._finish(channel)
        self._follow_up()
        assert not machine.received, "the PIO would stall"
        return states, machine.cycle_ns

    def _follow_up(self):
        """Make the transfers that take no time: to registers, and of samples that are ready."""
        for channel in self._channels:
            if not channel.busy or channel.target == _TX_FIFO or channel.source == _SAMPLES_FIFO:
                continue
            if channel.source != _RX_FIFO:
                self._load(channel)
            elif len(words := self._machine.received) == channel.count:
                assert channel.settings[1:4] == (self._machine.requests["read"], 0, 1)
                self.memory.at(channel.write, channel.count)[:] = array("I", words).tobytes()
                words.clear()
                self._finish(channel)

    def _load(self, channel):
        """Write another channel's registers."""
        settings = channel.settings
        assert settings.request == _UNPACED
        for _ in range(channel.count):
            number, offset = divmod(channel.write - _REGISTERS, _REGISTERS_EACH)
            (word,) = self.memory.at(channel.source, 1).cast("I")
            setattr(self._channels[number], _ALIASES[offset // 4], word)
            if word and offset // 4 in (11, 15):
                self._channels[number].start()
            channel.source += 4 * settings.inc_read
            moving = (1 << settings.write_ring) - 1 if settings.write_ring else -1
            channel.write = (
                channel.write & ~moving | channel.write + 4 * settings.inc_write & moving
            )
        self._finish(channel)

    def _finish(self, channel):
        if channel.target == _TX_FIFO:
            unchanged = self.memory.at(channel.source, channel.count) == channel.content
            assert unchanged, "a frame changed while it was played"
        channel.busy = False
        if channel.settings.chain_to != channel.channel:
            self._channels[channel.settings.chain_to].start()
