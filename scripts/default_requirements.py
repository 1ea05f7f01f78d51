"""Print what Home Assistant needs to start, and to onboard, without installing anything."""

import json
from pathlib import Path

from homeassistant import bootstrap, components

ONBOARDING = {"google_translate", "met", "radio_browser", "shopping_list"}


def main() -> None:
    """Follow the default integrations' dependencies."""
    pending = bootstrap.DEFAULT_INTEGRATIONS | ONBOARDING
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
