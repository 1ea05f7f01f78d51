"""A test module imports no other test module. Shared helpers have modules of their own."""

import grimp
import pytest

pytestmark = pytest.mark.quick


def imports_of_test_modules(graph):
    """Return each import of a test module, as the importer and the imported module."""
    return [
        (importer, module)
        for module in graph.modules
        if module.rpartition(".")[2].startswith("test_")
        for importer in graph.find_modules_that_directly_import(module)
    ]


def test_no_module_imports_a_test_module():
    graph = grimp.build_graph("tests", cache_dir=None)
    assert imports_of_test_modules(graph) == []

    graph.add_import(importer="tests.paths", imported=__name__)
    assert imports_of_test_modules(graph) == [("tests.paths", __name__)]
