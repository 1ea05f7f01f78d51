"""A supply that resets its Pico when too many LEDs are lit."""


class WeakSupply:
    """It gives way when `strain` is called, which a test does as time passes."""

    def __init__(self, leds, most_lit):
        self._leds, self.most_lit, self.resets = leds, most_lit, 0

    def strain_at_each_message(self):
        """Give way before the host of a Pico on USB has heard any answer."""
        port, serve = self._leds.port, self._leds.port.serve
        port.serve = lambda: (serve(), self.strain())

    def strain(self):
        if len(self._leds.lit()) > self.most_lit:
            self.resets += 1
            self._leds.port.brown_out()
