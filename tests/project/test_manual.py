"""The manual's examples run, and its links and names are right."""

import re

from homeassistant.components import persistent_notification
from homeassistant.setup import async_setup_component
import pytest
import yaml

from custom_components.stp16.driver.cli import main
from custom_components.stp16.model.settings import DEFAULT_OPTIONS
from tests.expected import cie
from tests.fakes.worker import leap, until

from .test_packaging import ROOT

PAGES = {path: path.read_text() for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))}
BLOCKS = [
    yaml.safe_load(block)
    for text in PAGES.values()
    for block in re.findall(r"```yaml\n(alias:.*?)```", text, re.DOTALL)
]


async def test_every_automation_does_what_it_says(home, hass):
    await home.add()
    await home.fixture("strip", name="Gauge", outputs="0-7")
    await home.fixture("strip", name="Stairs", outputs="8-11")
    await home.on("light.gauge")
    assert await async_setup_component(hass, "persistent_notification", {})
    assert await async_setup_component(hass, "automation", {"automation": BLOCKS})
    notices = []
    persistent_notification.async_register_callback(
        hass, lambda _, changed: notices.extend(notice["message"] for notice in changed.values())
    )
    await home.act("simulate_fault", output=12, fault="open")
    for entity_id, state in {
        "sensor.tank_level": "31.25",
        "zone.home": "0",
    }.items():
        hass.states.async_set(entity_id, state)
        await home.settle()
    hass.states.async_set("binary_sensor.doorbell", "on")
    await home.settle()
    assert await home.light() == pytest.approx({0: 1, 1: 1, 2: cie(128), 15: 1}, abs=1e-3)
    for end, first_step in (("bottom", 8), ("top", 11)):
        hass.states.async_set(f"binary_sensor.stairs_{end}", "on")
        # Not `settle`, which would wait out the automation's delay.
        await until(lambda: home.state("light.stairs") == "on")
        leap(home.board, 0.3)
        assert (await home.light()).keys() & range(8, 12) == {first_step}
        leap(home.board, 2)
        assert [(await home.light())[step] for step in range(8, 12)] == pytest.approx(
            [cie(128)] * 4, abs=1e-3
        )
        await home.wait(61)
        leap(home.board, 4)
        assert not (await home.light()).keys() & range(8, 12)
    assert sorted(notices) == ["Bench Output 12 is open or shorted.", "Faulty outputs: 12"]
    automations = hass.states.async_all("automation")
    assert sum(bool(state.attributes["last_triggered"]) for state in automations) == len(BLOCKS)


@pytest.mark.parametrize(
    "line", re.findall(r"`stp16 ([^`]*simulator[^`]*)`", PAGES[ROOT / "docs/bench.md"])
)
def test_the_bench_commands_run(board, line):
    assert main(line.split()) == ("faults" in line)


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), (path, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (
                    path,
                    anchor,
                )


async def test_the_manual_names_every_entity_action_and_option(home, hass):
    options = {"current_limit": 99, "electrical": {"led_voltage": 5, "forward_voltage": 3}}
    await home.add(outputs="3-5", options=options)
    await home.fixture("strip", name="Stairs", outputs="4-5")
    entities = PAGES[ROOT / "docs/entities.md"]
    named = set(re.findall(r"^\| `(\w+\.\w+)`", entities, re.MULTILINE))
    alike = {"light.stairs", *(f"binary_sensor.bench_output_{output}_fault" for output in (4, 5))}
    actions = {f"stp16.{action}" for action in hass.services.async_services_for_domain("stp16")}
    assert named == set(hass.states.async_entity_ids()) - alike | actions
    for option in DEFAULT_OPTIONS.keys() - {"electrical"}:
        assert f"`{option}`" in PAGES[ROOT / "docs/configuration.md"]
