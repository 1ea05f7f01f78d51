"""Reads the fades that earlier releases stored, which have a trajectory for each output."""

from ..driver.animation import Layout
from ..driver.animation._light import Light, Ramp, Turn
from ..driver.animation._mixer import Mixer
from ..driver.animation._shared_mixer import LEVEL, SharedMixer
from ..driver.animation._targets import Changes, key_of, take_targets
from ..driver.dimming import Dimming
from ..model.fixtures import FixtureKind
from ..model.settings import Settings

_OVER = Turn(Ramp(0, 0), None, since=-1, seconds=0)


def as_lights(changes: Changes, dimming: Dimming, settings: Settings) -> dict[str, Light]:
    """Return each light whose outputs all have one."""
    outputs = (SharedMixer if dimming is Dimming.SHARED else Mixer)(settings.config.outputs)
    take_targets(outputs, changes, 0)
    parts = outputs.everything()
    lights = {LEVEL: SharedMixer.level_on(parts[LEVEL].level[0])} if LEVEL in parts else {}
    for key, fixture in settings.lights.items():
        if all(key_of(output) in parts for output in fixture.outputs) and not fixture.strip:
            own = [parts[key_of(output)] for output in fixture.outputs]
            is_strip = fixture.kind is FixtureKind.STRIP
            lights[key] = _joined(settings.layouts[key], own, is_strip=is_strip)
    return lights


def _joined(layout: Layout, parts: list[Light], *, is_strip: bool) -> Light:
    colour, fill = [part.colour[0] for part in parts], Ramp(1, 1)
    if is_strip:  # its fill was kept as each output's gain
        slowest = max(colour, key=lambda ramp: ramp.until)
        start = sum(ramp.at(slowest.since) for ramp in colour) / len(parts)
        end = sum(ramp.end for ramp in colour) / len(parts)
        colour, fill = [Ramp(1, 1)] * len(parts), slowest._replace(start=start, end=end)
    sweeps = any(part.sweep for part in parts)
    return Light(
        layout,
        level=[part.level[0] for part in parts],
        colour=colour,
        sweep=[part.sweep[0] if part.sweep else _OVER for part in parts if sweeps],
        fill=fill,
        effect=parts[0].effect,
    )
