"""A supply that resets its Pico when too many LEDs are lit."""


class WeakSupply:
    """It gives way when `strain` is called, which a test does as time passes."""

    def __init__(self, leds, most_lit):
        self._leds, self.most_lit, self.resets = leds, most_lit, 0

    def strain(self):
        if len(self._leds.lit()) > self.most_lit:
            self.resets += 1
            self._leds.port.brown_out()
