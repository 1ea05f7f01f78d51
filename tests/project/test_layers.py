"""Imports run downwards and in no circle, also those inside functions and for typing."""

from fnmatch import fnmatch
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

PACKAGE = "custom_components.stp16"
# From the top. A module belongs to the longest pattern that it matches.
LAYERS = [
    ["", "config_flow", "diagnostics", "repairs", "services"],
    ["actions*", "flows*"],
    ["binary_sensor", "button", "event", "image", "light", "number", "select", "sensor", "switch"],
    ["entity"],
    ["runtime*"],
    ["motion*"],
    ["control*", "health*"],
    ["model*"],
    ["const", "errors"],
    ["driver._inputs.client"],
    ["driver.cli*", "driver.client", "driver.launch", "driver.process", "driver.worker"],
    ["driver.engine", "driver.probe", "driver.session", "driver._inputs*"],
    ["driver.detection", "driver.display", "driver.wires", "driver._pico*.display"],
    ["driver._pico*", "driver.ports*", "driver.simulator*"],
    ["driver.config", "driver.dimming", "driver.wiring", "driver._planning.kinds*"],
    ["driver*", "driver._pico.frames*"],
    ["driver._pico.board*"],
]


def depth(module):
    name = module.removeprefix(PACKAGE).lstrip(".")
    matches = [
        (len(pattern), number)
        for number, patterns in enumerate(LAYERS)
        for pattern in patterns
        if fnmatch(name, pattern)
    ]
    assert matches, f"{name} is in no layer"
    return max(matches)[1]


def check(graph):
    imports = {
        module: graph.find_modules_directly_imported_by(module)
        for module in graph.modules
        if module.startswith(PACKAGE)
    }
    for module, imported in imports.items():
        for other in imported & imports.keys():
            assert depth(other) >= depth(module), f"{module} imports {other}, which is above it"
        if module.startswith(f"{PACKAGE}.driver"):
            assert "homeassistant" not in imported, module
    TopologicalSorter(imports).prepare()


@pytest.fixture
def graph():
    return grimp.build_graph(PACKAGE, include_external_packages=True, cache_dir=None)


@pytest.mark.quick
def test_imports_run_one_way(graph):
    check(graph)


@pytest.mark.parametrize(
    ("importer", "imported", "error"),
    [
        ("driver._planning.kinds.pico", "driver.wires", AssertionError),
        ("driver.cli", "const", AssertionError),
        ("driver._pico.board.server", "driver.parts", AssertionError),
        ("model.settings", "runtime.chain", AssertionError),
        ("driver._planning.kinds.base", "driver.wiring", CycleError),
    ],
)
def test_an_import_upwards_or_in_a_circle_fails(graph, importer, imported, error):
    graph.add_import(importer=f"{PACKAGE}.{importer}", imported=f"{PACKAGE}.{imported}")
    with pytest.raises(error):
        check(graph)


def test_the_top_of_the_driver_has_no_private_module(graph):
    children = graph.find_children(f"{PACKAGE}.driver")
    private = {name.rpartition(".")[2] for name in children if "driver._" in name}
    assert private == {"_inputs", "_pico", "_planning"}
