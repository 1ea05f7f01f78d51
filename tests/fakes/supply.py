"""A fake power supply that is too weak for its LEDs."""


class WeakSupply:
    """A supply that causes a brown-out reset of its Pico when too many LEDs are lit.

    The load is checked only in `strain`, so a test calls that method as time passes.
    """

    def __init__(self, leds, most_lit):
        self._leds, self.most_lit, self.resets = leds, most_lit, 0

    def strain_at_each_message(self):
        """Check the load after each message to a Pico on USB, before the host reads the answer."""
        port, serve = self._leds.port, self._leds.port.serve
        port.serve = lambda: (serve(), self.strain())

    def strain(self):
        if len(self._leds.lit()) > self.most_lit:
            self.resets += 1
            self._leds.port.brown_out()
