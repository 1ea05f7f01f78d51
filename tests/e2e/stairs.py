"""Helpers that report motion to a real Home Assistant and watch its simulated stairs."""

from .instance import until

BOTTOM, TOP, TANK = "binary_sensor.bottom", "binary_sensor.top", "sensor.tank"
STEPS, CELLAR, GAUGE = {0, 1, 2, 3}, {4, 5}, {8, 9, 10, 11}


def lit(home, outputs):
    light = home.act("read_simulator")["light"]
    return {output for output in outputs if light[output]}


def report(home, entity_id, state):
    home.post(f"/api/states/{entity_id}", {"state": state})


def watch_sweep_from_top(changed_steps):
    def has_ended():
        steps = changed_steps()
        assert steps in (set(), {3}, {3, 2}, {3, 2, 1}, STEPS)
        return steps == STEPS

    until(has_ended)
