"""Both blueprints in the newest Home Assistant, through a restart."""

import shutil
import time

from tests.paths import ROOT

from .instance import until
from .stairs import BOTTOM, CELLAR, GAUGE, STEPS, TANK, TOP, lit, report, watch_sweep_from_top

WAIT = 3
SENSORS = {"first_sensor": BOTTOM, "last_sensor": TOP, "wait": WAIT}
# The name of each strip, with its outputs, blueprint and inputs.
STRIPS = {
    "stairs": ("0-3", "stairs", {"strip": "light.stairs", **SENSORS}),
    "cellar": ("4-5", "stairs", {"strip": "light.cellar", **SENSORS}),
    "gauge": ("8-11", "gauge", {"sensor": TANK, "fill": "number.gauge_fill"}),
}


def test_stairs_and_a_gauge(home):
    home.install()
    shutil.copytree(ROOT / "blueprints", home.config / "blueprints")
    (home.config / "configuration.yaml").write_text("automation: !include automations.yaml")
    (home.config / "automations.yaml").write_text("[]")
    home.start()
    home.add_chain()
    for name, (outputs, blueprint, inputs) in STRIPS.items():
        handler = {"handler": [home.entry_id, "fixture"]}
        home.flow("subentries/flow", handler, "strip", name=name, outputs=outputs)
        use = {"path": f"stp16/{blueprint}.yaml", "input": inputs}
        home.post(f"/api/config/automation/config/{name}", {"use_blueprint": use})
    until(lambda: [state["state"] for state in home.states("automation.").values()] == ["on"] * 3)
    home.call("light.turn_on", entity_id=["light.gauge", "light.cellar"])

    for reading, expected in (("25", {8}), ("100.4", GAUGE), ("50", {8, 9})):
        report(home, TANK, reading)
        until(lambda expected=expected: lit(home, GAUGE) == expected)
    report(home, TANK, "unavailable")

    # Somebody walks down, and stands at the bottom for longer than the wait.
    report(home, TOP, "on")
    watch_sweep_from_top(lambda: lit(home, STEPS))
    report(home, BOTTOM, "on")
    report(home, TOP, "off")
    time.sleep(WAIT + 1)
    assert lit(home, STEPS | GAUGE) == STEPS | {8, 9}
    report(home, BOTTOM, "unavailable")
    watch_sweep_from_top(lambda: STEPS - lit(home, STEPS))

    # A restart ends the light that motion gave, but not the cellar's, which a person switched on.
    report(home, TOP, "on")
    until(lambda: lit(home, STEPS) == STEPS)
    home.stop()
    home.start()
    time.sleep(WAIT + 2)
    until(lambda: not lit(home, STEPS))
    assert lit(home, CELLAR | GAUGE) == CELLAR | {8, 9}
    assert home.complaints() == []
    assert "homeassistant.components.automation" not in home.log
