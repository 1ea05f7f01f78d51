"""The script that starts the worker.

It loads this folder as the package `stp16`. To import it by its full name would import
Home Assistant, and to put a folder above it on `sys.path` would let the integration's
modules hide the standard library's.
"""

from importlib import import_module, util
import os.path
import sys

if __name__ == "__main__":
    folder = os.path.dirname(__file__)  # noqa: PTH120  # pathlib is slow to import
    spec = util.spec_from_loader("stp16", loader=None, is_package=True)
    assert spec  # noqa: S101
    spec.submodule_search_locations = [folder]
    sys.modules["stp16"] = util.module_from_spec(spec)
    import_module("stp16.worker").main()
