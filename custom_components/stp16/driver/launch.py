"""The script that starts the worker.

It loads this folder as the package `stp16`. The two usual ways would not work. An import by the
full name would also import Home Assistant. With the parent folder on `sys.path`, the integration's
modules would hide modules of the standard library.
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
