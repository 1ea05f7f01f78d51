"""An engine on a fake Pico W."""

from dataclasses import replace
from unittest.mock import patch

import pytest

from custom_components.stp16.driver._pico.queued.sender import Sender
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.errors import DriverError

from .helpers import Bench, on_the_bench


class WifiBench(Bench):
    def start(self, lights, **settings):
        settings = {"chips": 1, "dimming": Dimming.PER_OUTPUT, "host": "192.0.2.50"} | settings
        self.wire("pico_wifi", **settings)
        self.air, self.pico, self.clock = self.board.air, self.leds.port, self.board.clock
        self.flash = self.pico.flash
        self.open(lights)
        return self.leds

    def configure(self, **settings):
        self.config = replace(self.config, **settings)
        self.engine.configure(self.config)
        self.engine.step()

    def run(self, seconds):
        self.board.run(seconds, self.engine)

    def until(self, condition, most_s):
        """Return the time that it took."""
        start = self.clock.now()
        while not condition():
            assert self.clock.now() - start <= most_s
            self.run(0.25)
        return self.clock.now() - start

    def stop(self, *, hold):
        self.engine.close(hold=hold)
        self.engine = None

    def vanish(self):
        """End the host without a word of parting."""
        self.engine.wires.close()
        self.engine = None

    def shares(self):
        """Return the light of each lit output, over that of a full one."""
        self.clock.sleep(0.03)
        self.leds.clear()
        self.clock.sleep(0.05)
        peak = self.config.plan.peak
        light = enumerate(self.leds.light())
        return {output: round(share / peak, 2) for output, share in light if share}

    def after_a_power_cut(self):
        """Return what is lit within a second, with no network."""
        self.air.up = False
        self.pico.brown_out()
        self.clock.sleep(0.9)
        self.air.up = True
        return self.shares()

    @property
    def figures(self):
        return self.engine.statistics()["wifi"]


def on_the_air(board):
    yield from on_the_bench(board, WifiBench)


def error_of(action, *arguments, **keywords):
    with pytest.raises(DriverError) as raised:
        action(*arguments, **keywords)
    return raised.value.key


def film_a_fade(bench, fade_s):
    """Fade every output up. Return when each picture was shown, and when it was meant to be."""
    meant = {}

    def recording(port, picture_at, moves):
        def record(time):
            picture = picture_at(time)
            meant.setdefault(picture, time)
            return picture

        return Sender(port, record, moves)

    outputs = range(bench.config.outputs)
    bench.pico.plays = False
    bench.set(dict.fromkeys(outputs, 0.05))
    bench.pico.pictures.clear()
    start = bench.clock.now()
    with patch("custom_components.stp16.driver._pico.queued.display.Sender", recording):
        bench.set({output: 1 - output / 2000 for output in outputs}, fade_s=fade_s)
        bench.run(fade_s + 3)
    first_shown = {picture: time for time, picture in reversed(bench.pico.pictures)}
    return sorted(
        (time - start, meant[picture] - start)
        for picture, time in first_shown.items()
        if picture in meant
    )
