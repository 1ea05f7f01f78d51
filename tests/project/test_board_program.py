"""The board's program suits MicroPython, although the other tests run it on CPython."""

import ast
from collections import Counter
from pathlib import Path
import subprocess
import sys

import pytest

from custom_components.stp16.driver._pico import program
from custom_components.stp16.driver._pico.wifi import bundle

MPY_CROSS = Path(sys.executable).with_name("mpy-cross")
# The processors of the RP2040 and the RP2350. Viper code is compiled to their instructions.
PROCESSORS = pytest.mark.parametrize("processor", ["armv6m", "armv7emsp"])


def compile_errors(source, processor, folder):
    (path := folder / "source.py").write_bytes(source)
    command = [MPY_CROSS, f"-march={processor}", path]
    return subprocess.run(command, capture_output=True, text=True, check=False).stderr


@PROCESSORS
def test_micropython_compiles_every_file_as_it_is_written_and_as_it_is_sent(processor, tmp_path):
    sources = {path.name: path.read_bytes() for path in program.BOARD.glob("*.py")}
    sources |= {f"{name} on Wi-Fi": source for name, source in bundle.bundle().files.items()}
    sources |= {"USB": program.source(), "inputs on USB": b"".join(program.for_inputs())}
    sources["installer at the REPL"] = program.for_the_repl(program.BOARD / "installer.py")
    errors = {name: compile_errors(source, processor, tmp_path) for name, source in sources.items()}
    assert errors == dict.fromkeys(sources, "")


@pytest.mark.parametrize(
    "source",
    [b"match 1:\n case 1: pass", b"@micropython.viper\ndef f(a: ptr8) -> int:\n return a + 1.5"],
)
def test_the_compiler_refuses_what_only_cpython_takes(source, tmp_path):
    ast.parse(source)
    assert "Error" in compile_errors(source, "armv6m", tmp_path)


def test_no_name_comes_twice_in_the_one_namespace_of_a_serial_line():
    names = Counter()
    for node in ast.parse(b"".join([program.source(), *program.for_inputs()])).body:
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            names[node.name] += 1
        elif isinstance(node, ast.Assign):
            targets = [part for target in node.targets for part in ast.walk(target)]
            names.update(target.id for target in targets if isinstance(target, ast.Name))
    assert {name for name, count in names.items() if count > 1} == {"TYPE_CHECKING"}
