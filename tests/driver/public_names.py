"""Lists the driver's public names. Run as a module, it writes them down for a release."""

from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
import inspect
import json
from pathlib import Path
import re

from custom_components.stp16 import driver

RELEASED = Path(__file__).parent / "released/names.json"


def parameters(function):
    """Return each parameter as it is written, without its annotation."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # it is a built-in's
        return []
    keyword = "keyword "
    return [
        keyword * (one.kind is one.KEYWORD_ONLY)
        + re.sub(r" at 0x\w+", "", str(one.replace(annotation=one.empty)))
        for one in found
    ]


def describe(thing):
    return parameters(thing) if inspect.isfunction(thing) else []


def members(kind):
    """Return the public members that a class has from the driver."""
    names = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    for base in kind.__mro__:
        if base.__module__.startswith(driver.__name__):
            names |= {*vars(base), *getattr(base, "__static_attributes__", ())}
    return {
        name: describe(getattr(getattr(kind, name, None), "__func__", getattr(kind, name, None)))
        for name in sorted(names)
        if not name.startswith("_")
    }


def exported(module):
    source = Path(module.__file__).read_text()
    defined = re.findall(r"(?m)^(?:def |async def |class )?(\w+)(?:\(|:| =)", source)
    names = {*getattr(module, "__all__", ()), *defined}
    return sorted(name for name in names if name[0] != "_" and hasattr(module, name))


def public_names():
    """Return the parameters of everything public, by its dotted name."""
    names, root = {}, Path(driver.__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = [
            part for part in path.relative_to(root).with_suffix("").parts if part != "__init__"
        ]
        if any(part.startswith("_") for part in parts):
            continue
        module = import_module(".".join([driver.__name__, *parts]))
        for name in exported(module):
            thing, dotted = getattr(module, name), ".".join([*parts, name])
            names[dotted] = describe(thing)
            if inspect.isclass(thing) and thing.__module__.startswith(driver.__name__):
                names[dotted] = [] if issubclass(thing, Enum) else parameters(thing)
                names |= {f"{dotted}.{one}": taken for one, taken in members(thing).items()}
    return names


if __name__ == "__main__":
    lines = (f"  {json.dumps(name)}: {json.dumps(taken)}" for name, taken in public_names().items())
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
