"""What HACS, Home Assistant OS and the wheel demand."""

import ast
import json
import subprocess
import sys
import tomllib

from PIL import Image
import pytest
import yaml

from tests.paths import INTEGRATION, ROOT

pytestmark = pytest.mark.quick

MANIFEST = json.loads((INTEGRATION / "manifest.json").read_text())


def test_the_rules_of_hacs():
    hacs = json.loads((ROOT / "hacs.json").read_text())
    assert {"name"} <= hacs.keys() <= {"name", "homeassistant", "hacs", "country", "render_readme"}
    assert MANIFEST.keys() >= {
        "codeowners",
        "documentation",
        "domain",
        "issue_tracker",
        "name",
        "version",
    }
    assert list(MANIFEST) == ["domain", "name", *sorted(list(MANIFEST)[2:])]
    assert [path.parent.name for path in ROOT.glob("custom_components/*/manifest.json")] == [
        MANIFEST["domain"]
    ]
    assert Image.open(INTEGRATION / "brand/icon.png").size == (256, 256)
    assert (ROOT / "LICENSE").read_text().startswith("MIT License")
    assert (ROOT / "info.md").read_text()


def test_the_integration_and_the_wheel_require_the_same():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["dependencies"] == MANIFEST["requirements"]


@pytest.mark.parametrize("machine", ["aarch64", "x86_64"])
def test_the_requirements_resolve_to_wheels_for_musl(machine, tmp_path):
    (constraints,) = ROOT.glob(
        ".venv/newest/lib/*/site-packages/homeassistant/package_constraints.txt"
    )
    command = [
        *(sys.executable, "-m", "pip", "download", "--dest", tmp_path, "--constraint", constraints),
        *("--no-index", "--find-links", ROOT / ".venv/wheels", "--only-binary", ":all:"),
        *("--platform", f"musllinux_1_2_{machine}", *MANIFEST["requirements"]),
    ]
    subprocess.run(command, check=True, capture_output=True)
    wheels = [wheel.name for wheel in tmp_path.iterdir()]
    assert len(wheels) == len(MANIFEST["requirements"])
    assert all(name.endswith(("none-any.whl", f"musllinux_1_2_{machine}.whl")) for name in wheels)


def test_the_driver_stands_alone_on_python_3_11():
    driver = INTEGRATION / "driver"
    for path in driver.rglob("*.py"):
        allowed = {*sys.stdlib_module_names, "gpiod", "smbus2"}
        if path.parent.name == "board":  # these run on MicroPython
            allowed |= {"machine", "micropython", "network", "rp2", "uctypes"}
        for node in ast.walk(ast.parse(path.read_text(), feature_version=(3, 11))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert node.level <= len(path.relative_to(driver).parts), path
                names = [] if node.level else [node.module]
            assert {name.split(".")[0] for name in names} <= allowed, path


def test_the_quality_scale_gives_a_reason_for_each_exemption_and_claims_no_tier():
    for rule in yaml.safe_load((INTEGRATION / "quality_scale.yaml").read_text())["rules"].values():
        assert rule == "done" or (rule["status"] in ("done", "exempt") and rule["comment"])
    assert "quality_scale" not in MANIFEST


def test_the_workflows_and_the_bug_form_are_well_formed():
    files = {path.stem: yaml.safe_load(path.read_text()) for path in ROOT.glob(".github/*/*.yml")}
    assert files.pop("bug")["body"]
    assert {job for workflow in files.values() for job in workflow["jobs"]} == {
        "test",
        "hassfest",
        "hacs",
        "release",
    }
