"""Where compiled kernels are kept: outside the package, in a folder for each version of them.

numba's own choice would not do. It hashes only a kernel's own file, and not the helpers that it
inlines; it leaves files in the package after `pip uninstall`; and it reads no read-only cache.
"""

import contextlib
import functools
import hashlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba

from ..releases import code_digest

_SETTING = threading.Lock()
_CODE = code_digest(__package__)  # It is taken at once, as an upgrade may come while a job runs.


@functools.cache
def cache_folder() -> Path:
    """Raises RuntimeError if there is no home folder either."""
    digest = hashlib.sha256(f"{numba.__version__} {_CODE}".encode())
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(root or Path.home() / ".cache", "genum_dask", digest.hexdigest()[:16])


class CacheLocator:
    """A cache locator, as numba's setting `CACHE_LOCATOR_CLASSES` takes one."""

    @classmethod
    def from_function(cls, function: Any, path: str) -> "CacheLocator | None":
        return cls() if function.__module__.startswith(__package__) else None

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def ensure_cache_path(self) -> None:
        os.makedirs(cache_folder(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return cache_folder().name

    def get_disambiguator(self) -> str:
        return "0"


@contextlib.contextmanager
def own_locator() -> Iterator[None]:
    """For the moment in which numba asks where a kernel is cached."""
    settings: Any = numba.config
    with _SETTING:
        others = settings.CACHE_LOCATOR_CLASSES
        fallback = others or "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator"
        settings.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator,{fallback}"
        try:
            yield
        finally:
            settings.CACHE_LOCATOR_CLASSES = others
