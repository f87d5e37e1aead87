"""What import-linter cannot see: private names outside their module, and slow imports."""

import ast

import pytest

from .support import ROOT, run_python

NAMED_TUPLE = {"_asdict", "_fields", "_replace"}


def foreign_private_names(source):
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    used = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") != "self"
    }
    imported = {node.name for node in nodes if isinstance(node, ast.alias)}
    names = (used - own - NAMED_TUPLE) | imported
    return {name for name in names if name.startswith("_") and not name.endswith("__")}


@pytest.mark.parametrize("source", ["from .a import _b", "def f(h): return h._b"])
def test_the_check_finds_a_private_name(source):
    assert foreign_private_names(source) == {"_b"}


def test_no_module_uses_the_private_names_of_another():
    found = {
        path.name: names
        for path in (ROOT / "genum_dask").rglob("*.py")
        if (names := foreign_private_names(path.read_text()))
    }
    assert found == {}


def test_the_command_and_a_call_in_memory_import_no_slow_library_that_they_do_not_use():
    code = """import sys, genum_dask.cli.commands
print(genum_dask.histogram([1, 2, 4]))
print({"dask.array", "dask.dataframe", "distributed", "matplotlib"} & set(sys.modules))"""
    assert run_python("-c", code).stdout.endswith("set()\n")
