"""Blinks that point out some outputs, whatever the lights on those outputs are doing."""

from ._mixer import Mixer

# An order whose key begins with this is for a blink.
BLINK = "!"


class Blinks(Mixer):
    """A mixer for lights that only flash. Until its flash ends, such a light hides all others.

    An overlay cannot do this job, because an overlay never makes an output darker.
    """

    def over(self, lights: list[float], time: float, *, shared: bool) -> list[float]:
        """Return `lights`, with the outputs that are blinking at this time replaced.

        If the outputs have a `shared` brightness, a blink takes that of the lit outputs.
        """
        running = [light for light in self.by_key.values() if time < light.moves_until]
        if not running:
            return lights
        shared_light = max(lights) if shared else 0
        blinks, result = self.at(time), lights.copy()
        for light in running:
            for output in light.layout.all_outputs():
                result[output] = (shared_light or blinks[output]) if blinks[output] else 0
        return result
