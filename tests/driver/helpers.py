from custom_components.stp16.driver.animation import Target
from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.engine import Engine
from tests.fakes.leds import FakeClock


class Simulated:
    """An engine on the simulator, in virtual time."""

    def __init__(self, timing="B", **settings):
        self.clock = FakeClock()
        self.config = ChainConfig(**settings)
        self.engine = Engine(self.config, self.clock)
        self.port = self.engine.wires.port
        self.chips = self.port.chips
        self.chips.timing = timing
        self.engine.open()

    def set(self, lights, **how):
        self.engine.apply([(output, Target(light, **how)) for output, light in lights.items()])
        self.engine.step()

    def light(self):
        return self.port.read()["light"]

    def film(self, seconds, output=0):
        """Return an output's light after every step."""
        end, seen = self.clock.now() + seconds, []
        while (left := end - self.clock.now()) > 1e-9:
            wait = self.engine.step()
            seen.append(self.light()[output])
            self.clock.sleep(min(wait, left))
        return seen
