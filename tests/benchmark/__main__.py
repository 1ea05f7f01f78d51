"""Measure everything, print a table, and fail if a target is missed."""

import asyncio
import sys

from . import (
    at_the_pins,
    in_home_assistant,
    in_the_worker,
    on_a_pico,
    over_wifi,
    with_inputs,
    with_loads,
)


def main():
    rows = [
        *on_a_pico.measure(),
        *with_loads.measure(),
        *over_wifi.measure(),
        *with_inputs.measure(),
        *at_the_pins.measure(),
        *in_the_worker.measure(),
        *asyncio.run(in_home_assistant.measure()),
    ]
    print("| Measure | Result | Target |\n| --- | --- | --- |")
    for name, result, target, met in rows:
        print(f"| {name} | {result} | {target}{': **missed**' if met is False else ''} |")
    print("\n| Dark for one check, in ms | 1 chip | 4 chips |\n| --- | --- | --- |")
    for name, times in at_the_pins.check_times():
        print(f"| {name} | {times[0]:.2f} | {times[1]:.2f} |")
    return any(met is False for *_, met in rows)


sys.exit(main())
