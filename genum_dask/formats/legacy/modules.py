"""Lets `pickle` import the modules that pickles of the first release name.

Nothing is imported, and nothing is put in `sys.modules`, until such a pickle is loaded.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NAMES = {
    *("kinds", "result", "storage", "summary", "tally", "lake"),
    *(f"lake.{name}" for name in ("column", "compare", "dialect", "profile", "scan", "spellings")),
}


class _Importer:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, own = name.partition(".")
        if package != "genum_dask" or own not in _NAMES:
            return None
        return ModuleSpec(name, self, is_package=own == "lake")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """A plain module will do."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(import_module(".pickles", __package__).old_classes())


def install() -> None:
    sys.meta_path.append(_Importer())
