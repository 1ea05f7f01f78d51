"""Stand-ins for `rp2.DMA` and `uctypes.addressof`. Channels move a whole transfer at a time."""

from array import array
from types import SimpleNamespace
from weakref import WeakValueDictionary

_UNPACED = 63


class _Registers:
    """A channel's registers. Only the last, its address that triggers, may be written."""

    def __init__(self, channel):
        self.channel = channel

    def __getitem__(self, part):
        assert part == slice(15, None)
        return self


class Channel:
    def __init__(self, controller, number):
        self._controller = controller
        self.channel = number
        self.registers = _Registers(self)
        self.ctrl = self.source = self.write = self.count = 0
        self.busy = False

    def pack_ctrl(self, *, treq_sel, inc_read, inc_write, chain_to, ring_size, ring_sel):
        assert (ring_size, ring_sel) == (0, False)
        return SimpleNamespace(request=treq_sel, steps=(inc_read, inc_write), chain_to=chain_to)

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
        self.source = source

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


class Dma:
    """Time passes for the player only while it polls a channel."""

    def __init__(self, pads):
        self._pads = pads
        self._channels = []
        # As on the board, an address keeps nothing alive.
        self._memory = WeakValueDictionary()
        self._free = 0x20000000

    def claim(self):
        self._channels.append(Channel(self, len(self._channels)))
        return self._channels[-1]

    def addressof(self, buffer):
        address, self._free = self._free, self._free + len(buffer) + 16
        self._memory[address] = buffer
        return address

    def poll(self):
        if fed := self.run():
            self._pads.drive(*fed)

    def run(self):
        """Finish the transfer that feeds the PIO, if any. Return its states and their time."""
        self._follow_up()
        feeding = [one for one in self._channels if one.busy and hasattr(one.write, "feed")]
        if not feeding:
            return None
        (channel,) = feeding
        machine, source = channel.write, channel.source
        assert (channel.ctrl.request, channel.ctrl.steps) == (machine.requests["write"], (1, 0))
        words = array("I", bytes(self._memory[source] if isinstance(source, int) else source))
        assert channel.count == len(words)
        states = machine.feed(words)
        self._finish(channel)
        self._follow_up()
        assert not machine.received, "the PIO would stall"
        return states, machine.cycle_ns

    def _follow_up(self):
        """Make the transfers that take no time: of an address, and of samples that are ready."""
        for channel in self._channels:
            if not channel.busy:
                continue
            settings = channel.ctrl.request, channel.ctrl.steps
            if isinstance(channel.write, _Registers):
                assert (settings, channel.count) == ((_UNPACED, (0, 0)), 1)
                channel.write.channel.source = channel.source[0]
                channel.write.channel.start()
                self._finish(channel)
            elif len(words := getattr(channel.source, "received", ())) == channel.count:
                assert settings == (channel.source.requests["read"], (0, 1))
                channel.write[:] = array("I", words).tobytes()
                words.clear()
                self._finish(channel)

    def _finish(self, channel):
        channel.busy = False
        if channel.ctrl.chain_to != channel.channel:
            self._channels[channel.ctrl.chain_to].start()
