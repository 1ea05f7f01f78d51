"""Every key, placeholder, icon and field that the code uses exists, and none is unused."""

import ast
import json
import re

import pytest
import yaml

from custom_components.stp16 import binary_sensor, number, sensor, services, switch
from custom_components.stp16.actions import simulator, strips
from custom_components.stp16.config_flow import Stp16ConfigFlow
from custom_components.stp16.driver.animation import EFFECTS, STRIP_EFFECTS
from custom_components.stp16.driver.detection import Problem
from custom_components.stp16.driver.electrical import Circuit
from custom_components.stp16.driver.errors import MESSAGES
from custom_components.stp16.driver.parts import PARTS
from custom_components.stp16.driver.simulator import CHAIN_FAULTS, OUTPUT_FAULTS
from custom_components.stp16.driver.wiring import PortKind
from custom_components.stp16.health import repair_issues as issues
from custom_components.stp16.model.fixtures import COLOURS
from tests.paths import INTEGRATION
from tests.translations import CONFIG, FIXTURE, TEXTS, assert_form, placeholders

pytestmark = pytest.mark.quick

ICONS = json.loads((INTEGRATION / "icons.json").read_text())
SOURCES = {
    path.relative_to(INTEGRATION).as_posix(): path.read_text() for path in INTEGRATION.rglob("*.py")
}
EXCEPTIONS = {key: value["message"] for key, value in TEXTS["exceptions"].items()}
INPUT = TEXTS["config_subentries"]["input"]
FIX_FLOW = TEXTS["issues"]["faulty_outputs"]["fix_flow"]
CONFIG_FILES = "config_flow|flows/(?!fixture|input|motion|options|trim)"
PROBLEMS = set(Problem)


def raised(kinds, files=""):
    """Return the key and the placeholders of each error made in some files."""
    return [
        (node.args[0].value, {keyword.arg for keyword in node.keywords})
        for name, source in SOURCES.items()
        if re.match(files, name)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call)
        and re.fullmatch(kinds, getattr(node.func, "id", ""))
        and isinstance(node.args[0], ast.Constant)
    ]


def keys(*where):
    return {key for key, _ in raised(*where)}


DRIVER = "(Driver|Input|Port|Reset|WorkerGone)Error"
# These are put to the user in the text of a step.
DOUBTS = {"foreign_expander", "foreign_pca9685", "other_bus_pin"}
QUESTIONS = {*DOUBTS, "i2c_too_fast", "spi_without_dma", *PROBLEMS} - {"no_echo"}
INVALID = keys("InputError", "driver/(wiring|_planning|config|electrical|probe|_pico/(?!wifi))")
INVALID |= keys(DRIVER, "driver/detection")
HARDWARE = keys("(Port|Reset)Error", "driver/(ports/|_pico/(?!wifi))") | keys(
    DRIVER, "driver/(ports|outputs)"
)
PREPARING = keys(DRIVER, "driver/_pico/wifi/(console|move|prepare)")
ON_WIFI = keys(DRIVER, "driver/_pico/wifi/(connection|finder|port)")
NOTES = set(re.findall(r'"(note_\w+)"', SOURCES["flows/found.py"] + SOURCES["flows/dimming.py"]))


def test_errors_are_given_just_their_placeholders():
    for key, given in raised(DRIVER):
        assert placeholders(MESSAGES[key]) == given, key
    for key, given in raised("refusal"):
        assert placeholders(EXCEPTIONS[key]) == given, key
    for files, flow in (
        ("flows/(fixture|motion)", FIXTURE),
        ("flows/input", INPUT),
        (CONFIG_FILES, CONFIG),
        ("flows/(options|trim)", TEXTS["options"]),
    ):
        for key, given in raised("FormError", files):
            assert placeholders(flow["error"][key]) == given, key


def test_the_drivers_messages_are_all_used_and_translated_to_the_letter():
    assert set(MESSAGES) == keys(DRIVER) | PROBLEMS
    for texts in (EXCEPTIONS, CONFIG["error"], CONFIG["abort"], FIXTURE["error"]):
        assert all(MESSAGES.get(key, text) == text for key, text in texts.items())


def test_each_place_has_just_the_errors_that_can_reach_it():
    running = keys(DRIVER, "driver/(engine|session|client|process)|actions") | keys("refusal")
    others = {key for key in EXCEPTIONS if key.startswith("warning_")} | {"newer_state"}
    assert set(EXCEPTIONS) == HARDWARE | ON_WIFI | PROBLEMS | NOTES | running | others
    not_offered = {"bad_dimming", "no_detection", "wrong_bus"}
    forms = keys("FormError", CONFIG_FILES) | {"no_gpio", "no_i2c", "no_pwm"}
    assert (
        set(CONFIG["error"])
        == (HARDWARE | ON_WIFI | PREPARING | INVALID | forms | PROBLEMS) - QUESTIONS - not_offered
    )
    assert CONFIG["abort"].keys() == {
        "already_configured",
        "already_in_progress",
        "no_gpio",
        "no_i2c",
        "no_spi",
        "bus_error",
        "no_permission",
        "reconfigure_successful",
        *(
            reason
            for name, source in SOURCES.items()
            if re.match(CONFIG_FILES, name)
            for reason in re.findall(r'reason="(\w+)"', source)
        ),
    }
    assert FIXTURE["error"].keys() == keys("FormError", "flows/(fixture|motion|fields)") | keys(
        DRIVER, "driver/outputs"
    )
    assert TEXTS["issues"]["board_taken"]["fix_flow"]["abort"].keys() == {"unavailable"}
    for flow, name in (
        (FIXTURE, "flows/fixture.py"),
        (INPUT, "flows/input.py"),
        (FIX_FLOW, "repairs.py"),
    ):
        assert flow["abort"].keys() - {"reconfigure_successful"} == set(
            re.findall(r'reason="(\w+)"', SOURCES[name])
        )
    assert FIX_FLOW["error"].keys() == set(
        re.findall(r'errors\["base"\].* = "(\w+)"', SOURCES["repairs.py"])
    )


def test_warnings():
    found = {}
    for forward_voltage in (3, 24):
        found |= Circuit(PARTS["stp16dpps05"], 1000, 24, forward_voltage, 5).warnings()
    for r_ext in (157, 6250):
        found |= Circuit(PARTS["tlc5917"], r_ext).warnings()
    texts = {key: text for key, text in EXCEPTIONS.items() if key.startswith("warning_")}
    assert {key: placeholders(text) for key, text in texts.items()} == {
        f"warning_{kind}": set(figures) for kind, figures in found.items()
    } | {
        "warning_low_limit": {"limit", "current"},
        "warning_chain_clock": {"part", "limit", "speed"},
    }


def test_entities_repairs_and_their_icons():
    used = {
        platform: set(re.findall(r'_attr_translation_key = "(\w+)"', SOURCES[f"{platform}.py"]))
        for platform in ("button", "event", "image", "light", "number", "select")
    }
    for module in (binary_sensor, sensor):
        platform = module.__name__.rpartition(".")[2]
        used[platform] = {row.translation_key for row in module.DESCRIPTIONS}
        for row in module.DESCRIPTIONS:
            assert row.device_class or row.translation_key in ICONS["entity"][platform]
            assert placeholders(TEXTS["entity"][platform][row.translation_key]["name"]) == (
                {"number"} if "{}" in row.key else set()
            )
    used["binary_sensor"].add("fixture_fault")
    used["light"].add("motion_light")
    used["number"].add(number.NIGHT_BRIGHTNESS.translation_key)
    for module in (binary_sensor, number, switch):
        platform = module.__name__.rpartition(".")[2]
        used.setdefault(platform, set()).update(row.translation_key for row in module.MOTION)
    assert {platform: set(names) for platform, names in TEXTS["entity"].items()} == used
    assert all(icons.keys() <= used[platform] for platform, icons in ICONS["entity"].items())
    for key, effects in (("output", EFFECTS), ("fixture", (*EFFECTS, *STRIP_EFFECTS))):
        light = TEXTS["entity"]["light"][key]
        assert light["state_attributes"]["effect"]["state"].keys() == {"off", *effects}
    assert TEXTS["issues"].keys() == {*issues.Repair, "late_frames_realtime"}
    for kind, texts in TEXTS["issues"].items():
        timing = {"percent"} if kind.startswith(issues.TIMING_REPAIRS) else set()
        timing |= {"strips"} if kind == "missing_sensor" else set()
        assert (placeholders(texts["title"]), placeholders(texts.get("description", ""))) == (
            {"name"},
            timing,
        )


def test_actions():
    described = yaml.safe_load((INTEGRATION / "services.yaml").read_text())
    taken = {name: ["config_entry_id", *row[1]] for name, row in services.ACTIONS.items()}
    taken |= strips.FIELDS
    assert described.keys() == TEXTS["services"].keys() == ICONS["services"].keys() == taken.keys()
    for name, fields in taken.items():
        texts = TEXTS["services"][name]["fields"]
        assert described[name]["fields"].keys() == texts.keys() == set(map(str, fields))
        assert all(field["name"] and field["description"] for field in texts.values())
    selectors = [
        field["selector"] for action in described.values() for field in action["fields"].values()
    ]
    labels = {
        select["translation_key"]: {row["value"]: row["label"] for row in select["options"]}
        for selector in selectors
        if (select := selector.get("select"))
    }
    assert labels == {key: TEXTS["selector"][key]["options"] for key in labels}
    assert labels["fault"].keys() == {*OUTPUT_FAULTS, *CHAIN_FAULTS}


async def test_forms(home, hass):
    await home.add()
    entries, entry_id = hass.config_entries, home.entry.entry_id
    selectors = {"fault": {*OUTPUT_FAULTS, *CHAIN_FAULTS}, "sweep_from": {"first", "last"}}
    selectors["input_state"] = {*simulator.SWITCH_STATES, *simulator.BUTTON_STATES}

    async def form(manager, handler, texts, *answers):
        step = await manager.async_init(handler, context={"source": "user"} if answers else None)
        if answers:
            assert texts["step"]["user"]["menu_options"].keys() == set(step["menu_options"])
        for answer in answers:
            step = await manager.async_configure(step["flow_id"], answer)
        shown = texts["step"][step["step_id"]]
        # That form has only what the part and the stage need.
        assert_form(step["data_schema"], shown, selectors, whole=step["step_id"] != "found")
        given = set(step["description_placeholders"] or ())
        assert placeholders(json.dumps(shown)) == given
        return set(map(str, step["data_schema"].schema))

    offered = set(PortKind) - {PortKind.PICO_WIFI}
    for step in ("wifi_usb", "wifi_host"):
        await form(
            entries.flow, "stp16", CONFIG, *({"next_step_id": one} for one in ("pico_wifi", step))
        )
    for port in offered:
        await form(entries.flow, "stp16", CONFIG, {"next_step_id": port})
    asked = set()
    for chips in ({}, {"model": "tlc5917"}, {"stage": "transistor"}):
        asked |= await form(entries.flow, "stp16", CONFIG, {"next_step_id": "simulator"}, chips)
    assert asked == {*CONFIG["step"]["found"]["data"], "electrical"}
    await form(entries.flow, "stp16", CONFIG, {"next_step_id": "simulator"}, {}, {})
    for kind in COLOURS:
        await form(entries.subentries, (entry_id, "fixture"), FIXTURE, {"next_step_id": kind})
    await home.input(kind="button")  # The form of a stored button has all the fields.
    context = {"source": "reconfigure", "subentry_id": next(iter(home.entry.subentries))}
    step = await entries.subentries.async_init((entry_id, "input"), context=context)
    assert_form(step["data_schema"], INPUT["step"]["user"], selectors)
    await form(entries.options, entry_id, TEXTS["options"])
    menus = {"user", "reconfigure", "discovered", "foreign", "no_detection", "warnings"}
    menus |= {"pico_wifi", "wifi_main"}
    wifi = {"wifi_usb", "wifi_network", "wifi_carry", "wifi_host", "wifi_chain"}
    wifi |= {"wifi_same", "wifi_move", "wifi_forget", "reauth_confirm", "leave_wifi"}
    assert CONFIG["step"].keys() == {*menus, "move", "found", "dimming", *offered, *wifi}
    for menu in menus:
        for option in CONFIG["step"][menu]["menu_options"]:
            assert hasattr(Stp16ConfigFlow, f"async_step_{option}")
    assert FIXTURE["step"].keys() == {"user", *COLOURS}
    assert {key: set(*texts.values()) for key, texts in TEXTS["selector"].items()} == selectors
