"""The actions for the outputs of a chain: `set_outputs` and `check_outputs`."""

from math import isfinite
from typing import Any

from homeassistant.components.light import ATTR_TRANSITION
from homeassistant.core import ServiceCall

from ..control.command import Command, read_transition
from ..driver.errors import InputError
from ..driver.outputs import check_output, parse_runs
from ..errors import refusal
from ..model.settings import Settings
from ..runtime.chain import Chain
from .permissions import async_authorise

_EXAMPLE = '{"0": 255, "8-15": 0}'


async def async_set_outputs(chain: Chain, call: ServiceCall) -> None:
    """Set the brightness of many outputs, so that they all change at the same moment."""
    levels = _read_levels(call.data["levels"], chain)
    fade_s = read_transition(call.data.get(ATTR_TRANSITION))
    await async_authorise(chain, call, levels)
    commands = {
        key: Command(on=level > 0, brightness=level or None, fade_s=fade_s)
        for key, level in levels.items()
    }
    await chain.controller.async_request(commands, call.context)


async def async_check_outputs(chain: Chain, call: ServiceCall) -> dict[str, Any]:
    """Run a check, and group the connected outputs by their results."""
    await async_authorise(chain, call, chain.settings.lights)
    check = await chain.health.async_check(lit_only=not call.data["include_off"])
    tested = set() if check.problem else set(check.tested)
    groups: dict[bool | None, list[int]] = {True: [], False: [], None: []}
    for output in chain.settings.connected:
        groups[chain.health.fault(output) if output in tested else None].append(output)
    return {
        "faulty": groups[True],
        "healthy": groups[False],
        "untested": groups[None],
        "problem": check.problem.value if check.problem else None,
    }


def read_runs(value: object, count: int) -> list[range]:
    """Return the ranges of outputs in a value, which is a number or a text such as `0-7, 9`."""
    if (number := _number(value)) is not None and number.is_integer():
        output = check_output(int(number), count)
        return [range(output, output + 1)]
    if runs := parse_runs(str(value), count):
        return runs
    raise InputError("bad_outputs", text=value)


def _read_levels(levels: object, chain: Chain) -> dict[str, int]:
    """Return the brightness of each light, by key. Refuse the whole call if any entry is invalid.

    An output that is named alone overrules a range that includes the same light.
    """
    settings = chain.settings
    if not isinstance(levels, dict):
        raise refusal("bad_levels", example=_EXAMPLE)
    in_ranges: list[tuple[int, int]] = []
    single_outputs: list[tuple[int, int]] = []
    for key, value in levels.items():
        runs = read_runs(key, settings.config.outputs)
        level = _level(key, value, settings)
        for run in runs:
            if len(run) > 1:
                in_ranges += [
                    (output, level) for output in run if output in settings.light_by_output
                ]
            elif run[0] in settings.light_by_output:
                single_outputs.append((run[0], level))
            else:
                raise refusal("not_connected", output=run[0])
    _refuse_partial_strips(dict(in_ranges + single_outputs), chain)
    by_light = _by_light(single_outputs, chain)
    rest = [pair for pair in in_ranges if settings.light_by_output[pair[0]].key not in by_light]
    return by_light | _by_light(rest, chain)


def _number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if isfinite(number) else None


def _level(key: object, value: object, settings: Settings) -> int:
    if (number := _number(value)) is None or not 0 <= (level := round(number)) <= 255:
        raise refusal("bad_level", level=str(value)[:20], output=key)
    return settings.shown(level)


def _by_light(levels: list[tuple[int, int]], chain: Chain) -> dict[str, int]:
    by_light: dict[str, int] = {}
    for output, level in levels:
        light = chain.settings.light_by_output[output]
        if light.is_colour:
            raise refusal("in_colour_fixture", output=output, fixture=chain.name_of(light.key))
        if by_light.setdefault(light.key, level) != level:
            raise refusal("two_levels", output=output)
    return by_light


def _refuse_partial_strips(by_output: dict[int, int], chain: Chain) -> None:
    """Refuse levels that cover only a part of a strip, or that differ within a strip."""
    for fixture in chain.settings.strips:
        if len({by_output.get(output) for output in fixture.outputs}) > 1:
            first = next(output for output in fixture.outputs if output in by_output)
            raise refusal("part_of_strip", output=first, fixture=chain.name_of(fixture.key))
