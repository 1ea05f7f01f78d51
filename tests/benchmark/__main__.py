"""Measure everything, print a table, and fail if a target is missed.

Each measurement yields rows of a name, a result, a target, and whether the target is met. A row
with no target has None in the last place.
"""

import asyncio
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from multiprocessing import get_context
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

# Other work on the machine does not change these results, so they share the cores.
IN_VIRTUAL_TIME = (
    with_inputs.measure,
    on_a_pico.measure,
    with_loads.measure,
    over_wifi.measure,
    at_the_pins.measure,
)
# Each of these needs the machine to itself.
IN_REAL_TIME = (on_a_pico.measure_worker, over_wifi.measure_worker, in_the_worker.measure)


def collect(measure):
    return list(measure())


def main():
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        rows = list(chain.from_iterable(pool.map(collect, IN_VIRTUAL_TIME)))
    for measure in IN_REAL_TIME:
        rows += measure()
    rows += asyncio.run(in_home_assistant.measure())

    print("| Measure | Result | Target |\n| --- | --- | --- |")
    for name, result, target, met in rows:
        print(f"| {name} | {result} | {target}{': **missed**' if met is False else ''} |")
    print("\n| Dark for one check, in ms | 1 chip | 4 chips |\n| --- | --- | --- |")
    for name, times in at_the_pins.check_times():
        print(f"| {name} | {times[0]:.2f} | {times[1]:.2f} |")
    return any(met is False for *_, met in rows)


if __name__ == "__main__":
    sys.exit(main())
