"""Which release this is, and which one another process runs."""

import functools
import hashlib
import importlib
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable

MISMATCH = (
    "This process has genum_dask {ours}, but {process} has {theirs}. Install the same release on "
    "the whole cluster, and restart it."
)


def release() -> str:
    """The version, and a digest that tells apart two states of the code with the same version."""
    return f"{importlib.import_module(__package__).__version__}+{code_digest(__package__)[:8]}"


def probe() -> Callable[[], str]:
    """A function that gives the release of the process that calls it.

    It is nested, so it is pickled whole, and runs also where this module is absent.
    """

    def own_release() -> str:
        for module, name in (("genum_dask.releases", "release"), ("genum_dask", "__version__")):
            try:
                found = getattr(importlib.import_module(module), name)
            except ImportError:
                continue
            return str(found() if callable(found) else found)
        return "none"

    return own_release


@functools.cache
def code_digest(package: str) -> str:
    """Of the package's modules, whether they lie in a folder or in a ZIP."""
    digest = hashlib.sha256()
    for module in _modules(resources.files(package)):
        digest.update(module.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _modules(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        stem, _, extension = entry.name.partition(".")
        if not stem.isidentifier() or stem == "__pycache__":
            continue
        if entry.is_dir():
            yield from _modules(entry)
        elif extension in ("py", "pyc"):
            yield entry
