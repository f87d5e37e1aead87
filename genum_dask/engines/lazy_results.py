"""Lazy results. Each is of its input's kind, because `dask.compute` reorders mixed kinds.

This module imports Dask's arrays and frames, which takes a second, so it is imported on first use.
"""

from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd


class _LazyResult:
    result_type: type = object

    def __repr__(self) -> str:
        return f"<Lazy {self.result_type.__name__}: call compute() to get it>"

    def _repr_html_(self) -> None:
        """Dask would draw the chunks of an array, and a notebook now shows the `repr`."""


class LazyScalar(_LazyResult, dd.Scalar):  # type: ignore[misc]
    pass


class LazyArray(_LazyResult, da.Array):  # type: ignore[misc]
    def __getattribute__(self, name: str) -> Any:
        """The result's attributes are delayed, as in ``lazy.counts.compute()``.

        Its name is not, because Dask knows an array by that.
        """
        is_public = not name.startswith("_") and name not in ("name", "result_type")
        if is_public and hasattr(self.result_type, name):
            return getattr(dask.delayed(self), name)
        return super().__getattribute__(name)


def named(collection: Any, result_type: type) -> LazyScalar | LazyArray:
    """The same collection, which shows itself as what it will give."""
    lazy: LazyScalar | LazyArray
    if isinstance(collection, da.Array):
        lazy = LazyArray(collection.dask, collection.name, chunks=(), dtype=object)
    else:
        lazy = LazyScalar(collection.expr)
    lazy.result_type = result_type
    return lazy
