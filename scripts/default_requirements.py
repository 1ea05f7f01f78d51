"""Print what Home Assistant needs to start, onboard and load ours, without installing anything."""

import json
from pathlib import Path

from homeassistant import bootstrap, components

ONBOARDING = {"google_translate", "met", "radio_browser", "shopping_list"}
OURS = {"usb"}


def main() -> None:
    """Follow the default integrations' dependencies."""
    pending = bootstrap.DEFAULT_INTEGRATIONS | ONBOARDING | OURS
    seen: set[str] = set()
    requirements: set[str] = set()
    while pending:
        seen.add(domain := pending.pop())
        manifest = json.loads(Path(components.__path__[0], domain, "manifest.json").read_text())
        requirements.update(manifest.get("requirements", ()))
        needed = manifest.get("dependencies", []) + manifest.get("after_dependencies", [])
        pending |= set(needed) - seen
    print(*sorted(requirements), sep="\n")


if __name__ == "__main__":
    main()
