"""Where the lights' fades have got to, so that another worker can carry them on."""

from datetime import datetime
from typing import NamedTuple

from homeassistant.util import dt as dt_util

from ..driver.animation import LASTING_S, Animator, Changes, SharedAnimator
from ..driver.clock import Clock
from ..driver.config import ChainConfig
from ..driver.dimming import Dimming

_MOST_PUT_OFF = 32


class Fades(NamedTuple):
    """The fades that outlast a stop, as they were at one time."""

    time: datetime
    dimming: Dimming
    outputs: int
    changes: Changes


class RunningFades:
    """A twin of the worker's animator. It gets the same changes, and is never asked for light."""

    def __init__(self, config: ChainConfig, stored: Fades | None) -> None:
        """Start with the stored fades, if they were made for such a chain."""
        self._config = config
        self._clock = Clock()
        kind = SharedAnimator if config.dimming is Dimming.SHARED else Animator
        self._twin = kind(config.outputs, config.floor)
        # Changes, each with its time. To apply them in bulk costs the loop far less.
        self._backlog: list[tuple[Changes, float]] = []
        self._may_last = False
        if stored and (stored.dimming, stored.outputs) == (config.dimming, config.outputs):
            # A host without a battery can wake up in the past.
            elapsed_s = max(0, (dt_util.utcnow() - stored.time).total_seconds())
            self._twin.apply(stored.changes, self._clock.now() - elapsed_s)
            self._may_last = True

    def configure(self, config: ChainConfig) -> None:
        """Follow a change of the options."""
        self._caught_up().tune(least_light=config.floor, step=0)

    def take(self, changes: Changes) -> bool:
        """Take what the worker was given. Tell whether that altered a lasting fade."""
        now = self._clock.now()
        if not self._may_last and all(one.delay_s + one.fade_s <= LASTING_S for _, one in changes):
            self._backlog.append((changes, now))
            if len(self._backlog) >= _MOST_PUT_OFF or len(changes) >= _MOST_PUT_OFF:
                self._caught_up()
            return False
        twin = self._caught_up()
        before = twin.course(now, lasting_only=True)
        twin.apply(changes, now)
        after = twin.course(now, lasting_only=True)
        self._may_last = bool(after)
        return after != before

    def changes(self) -> Changes:
        """Return what puts a worker on this course."""
        return self._caught_up().course(self._clock.now())

    def fades(self) -> Fades | None:
        """Return what is worth storing."""
        changes = self._caught_up().course(self._clock.now(), lasting_only=True)
        config = self._config
        return Fades(dt_util.utcnow(), config.dimming, config.outputs, changes) if changes else None

    def _caught_up(self) -> Animator:
        for changes, time in self._backlog:
            self._twin.apply(changes, time)
        self._backlog.clear()
        return self._twin
