"""The modules that pickles of release dbaf91d name, as stand-ins for `api.old_pickles`.

That module is found by name, on first use, so that importing the package stays cheap.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MODULES = ["kinds", "result", "storage", "summary", "tally", "lake", "lake.column", "lake.compare"]
_MODULES += ["lake.dialect", "lake.profile", "lake.scan", "lake.spellings"]


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name[0].isupper():
            classes = import_module("genum_dask.api.old_pickles").CLASSES
            if name in classes:
                return classes[name]
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def install() -> None:
    for name in _MODULES:
        sys.modules[f"genum_dask.{name}"] = _Moved(f"genum_dask.{name}")
