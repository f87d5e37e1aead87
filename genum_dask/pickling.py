"""The only name in a pickle of a result, so that every other module is free to move."""

from importlib import import_module
from typing import Any


def blank(name: str) -> Any:
    """An instance of the public class of this name, for the pickle to give its state to."""
    return object.__new__(getattr(import_module("genum_dask"), name))
