"""Build the integration's zip and the driver's wheel, both with the manifest's version."""

import argparse
import json
from pathlib import Path
import re
from zipfile import ZIP_DEFLATED, ZipFile

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parent.parent
INTEGRATION = ROOT / "custom_components" / "stp16"


def _address(text: str) -> str:
    if not re.fullmatch(r"https://[^\s/@]+/\S+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not an address like https://host/owner/name")
    return text.rstrip("/").removesuffix(".git")


def main() -> None:
    """Build both, and print their paths."""
    parser = argparse.ArgumentParser(prog="scripts/release", description=__doc__)
    parser.add_argument("--repository", type=_address, help="stamp this address into the manifest")
    parser.add_argument("--output", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()

    manifest_path = INTEGRATION / "manifest.json"
    manifest = json.loads(manifest_path.read_text())
    if address := arguments.repository:
        # HACS installs from the tree, so the stamp goes there, to be committed.
        manifest |= {"documentation": address, "issue_tracker": f"{address}/issues"}
        manifest_path.write_text(json.dumps(manifest, indent=2) + "\n")

    arguments.output.mkdir(parents=True, exist_ok=True)
    archive = arguments.output / f"stp16-{manifest['version']}.zip"
    with ZipFile(archive, "w", ZIP_DEFLATED, strict_timestamps=False) as zipped:
        for path in sorted([*INTEGRATION.rglob("*"), *(ROOT / "blueprints").rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                zipped.write(path, path.relative_to(ROOT))
    wheels = WheelBuilder(str(ROOT)).build(directory=str(arguments.output), versions=["standard"])
    print(archive, *wheels, sep="\n")


if __name__ == "__main__":
    main()
