"""From an edge on a Pico's pin to the first light, with the board's source in virtual time."""

from contextlib import contextmanager
from random import Random

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver.config import ChainConfig
from tests.driver.stairs import STRIP, facts, stairs_on
from tests.fakes.board import wiring
from tests.fakes.pico_w import KEY

from .at_the_pins import fake_board

PIN, FRAME_S, TARGET_MS = 7, 0.0105, 50
SETUP = stairs_on(PIN, range(14), sweep_s=2)


class Stairs:
    """A board with stairs, and a host that tells it that it is dark."""

    def __init__(self, board, port):
        config = ChainConfig(chips=2, wiring=wiring(port), host="192.0.2.50", key=KEY)
        self.board, self.leds = board, board.attach(config)
        self.pico, self.clock = self.leds.port, board.clock
        self.pico.is_watched = True
        self.engine = InputEngine(config, board.clock)
        self.engine.set_up(SETUP)
        self.engine.open()
        self.has_host, self._random = True, Random(27)
        self.run(3)
        self.pico.plays = False

    def run(self, seconds):
        end = self.clock.now() + seconds
        while self.clock.now() < end:
            if self.has_host:
                self.engine.step()
            while self.engine.reports:
                *_, needs_facts = self.engine.reports.pop()["strips"][STRIP]
                if needs_facts:
                    self.engine.tell(STRIP, facts(), [], wait=False)
            self.clock.sleep(0.01)
            self.leds.pass_time()

    def walk(self, *, with_host):
        """Return the times of a walk's pictures after its edge, each with a frame's wait."""
        self.has_host = with_host
        self.pico.pictures.clear()
        after_s = self._random.uniform(0, 0.02)
        edge = self.clock.now() + after_s
        self.pico.set_input(PIN, 1, after_s=after_s)
        self.pico.set_input(PIN, 0, after_s=after_s + 0.1)
        self.run(2.5)
        times = [time - edge + FRAME_S for time, picture in self.pico.pictures if any(picture)]
        self.has_host = True
        self.run(10)
        return times


@contextmanager
def stairs(port, **air):
    with fake_board() as board:
        rig = Stairs(board, port)
        vars(board.air).update(air)
        yield rig
        rig.engine.wires.close()


def measure():
    poor = {"jitter_s": 0.15, "loss": 0.03}
    for name, port, air, with_host, walks in (
        ("USB", "pico", {}, True, 10),
        ("USB, alone", "pico", {}, False, 10),
        ("quiet Wi-Fi", "pico_wifi", {}, True, 10),
        ("Wi-Fi, alone", "pico_wifi", {}, False, 10),
        ("Wi-Fi with 150 ms of jitter and 3 % loss", "pico_wifi", poor, True, 30),
    ):
        with stairs(port, **air) as rig:
            rig.walk(with_host=True)
            films = [rig.walk(with_host=with_host) for _ in range(walks)]
        worst_ms = 1000 * max(film[0] for film in films)
        yield (
            f"Edge to first light: {name}",
            f"{worst_ms:.0f} ms",
            f"{TARGET_MS} ms",
            worst_ms <= TARGET_MS,
        )
        if name.endswith("alone"):
            rate = min(len(film) / (film[-1] - film[0]) for film in films)
            yield f"A sweep's pictures: {name}", f"{rate:.0f} a second", 40, rate >= 40
