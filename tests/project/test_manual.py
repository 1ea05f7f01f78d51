"""The manual's examples run, and its links and names are right."""

import re

from homeassistant.components import persistent_notification
from homeassistant.core import callback
from homeassistant.setup import async_setup_component
import pytest
import yaml

from custom_components.stp16.driver.cli import main
from custom_components.stp16.model.settings import DEFAULT_OPTIONS
from tests.paths import ROOT

pytestmark = pytest.mark.quick

PAGES = {path: path.read_text() for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))}
BLOCKS = [
    yaml.safe_load(block)
    for text in PAGES.values()
    for block in re.findall(r"```yaml\n(alias:.*?)```", text, re.DOTALL)
]


async def start_automations(hass):
    """Return the list that their notifications go to."""
    assert await async_setup_component(hass, "persistent_notification", {})
    assert await async_setup_component(hass, "automation", {"automation": BLOCKS})
    notices = []
    persistent_notification.async_register_callback(
        hass, lambda _, changed: notices.extend(notice["message"] for notice in changed.values())
    )

    @callback
    def send_message(call):
        notices.append(f"{call.data['entity_id'][0]}: {call.data['message']}")

    hass.services.async_register("notify", "send_message", send_message)
    return notices


async def test_every_automation_does_what_it_says(home, hass):
    await home.add()
    await home.fixture("strip", name="Stairs", outputs="0-3", other_sensors=["event.nobody"])
    notices = await start_automations(hass)
    await home.act("simulate_fault", output="1, 12", fault="open")
    for entity_id, state in {
        "zone.home": "0",
        "binary_sensor.doorbell": "on",
    }.items():
        hass.states.async_set(entity_id, state)
        await home.settle()
    assert await home.light() == pytest.approx({15: 1}, abs=1e-3)
    assert sorted(notices) == [
        "Faulty outputs: 1, 12",
        "notify.my_phone: Bench Output 12 is open or shorted.",
        "notify.my_phone: Stairs: step 2 failed.",
    ]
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
    await home.fixture(
        "strip",
        name="Stairs",
        outputs="4-5",
        night_light="ends",
        keep_on="switch.wall",
        night="sun.sun",
    )
    await home.input(name="Landing", pin="7", kind="motion")
    await home.input(name="Bell", pin="8", kind="button")
    entities = PAGES[ROOT / "docs/entities.md"]
    named = set(re.findall(r"^\| `(\w+\.\w+)`", entities, re.MULTILINE))
    alike = {"light.stairs", *(f"binary_sensor.bench_output_{output}_fault" for output in (4, 5))}
    actions = {f"stp16.{action}" for action in hass.services.async_services_for_domain("stp16")}
    assert named == set(hass.states.async_entity_ids()) - alike | actions | {
        "sensor.bench_signal_strength"
    }
    for option in DEFAULT_OPTIONS.keys() - {"electrical"}:
        assert f"`{option}`" in PAGES[ROOT / "docs/configuration.md"]


async def test_each_failed_step_is_told_once_on_the_phone(home, hass):
    await home.add()
    await home.fixture("strip", name="Stairs", outputs="11-0", outputs_per_step=2)
    notices = await start_automations(hass)
    for outputs, fault in (("6-7", "open"), ("0-3", "short"), ("6-7", "none")):
        await home.act("simulate_fault", output=outputs, fault=fault)
        await home.act("check_outputs")
        await home.reload()
    assert notices == [
        "notify.my_phone: Stairs: step 3 failed.",
        "notify.my_phone: Stairs: steps 5, 6 failed.",
    ]
