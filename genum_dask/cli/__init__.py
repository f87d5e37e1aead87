"""The command `genum-dask`."""

from .arguments import main

__all__ = ["main"]
