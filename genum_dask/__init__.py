"""Automatic irregular histograms of columns too large for one machine.

Examples
--------
>>> import dask.array as da
>>> import genum_dask
>>> genum_dask.histogram(da.arange(100_000, chunks=10_000) % 37).edges.tolist()
[-0.5, 36.5]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import old_names

if TYPE_CHECKING:
    from .api.column import histogram, summarize
    from .api.columns import ColumnProfile
    from .api.comparisons import Comparison
    from .api.histograms import Histogram, hellinger
    from .api.profiles import Profile
    from .api.summaries import Summary
    from .api.table import profile
    from .api.texts import TextProfile

__version__ = "0.1.0"
__all__ = [
    "ColumnProfile",
    "Comparison",
    "Histogram",
    "Profile",
    "Summary",
    "TextProfile",
    "hellinger",
    "histogram",
    "profile",
    "summarize",
]

# Names are imported on first use, so that `genum-dask --help` need not wait for numba and Dask.
_HOMES = {
    "ColumnProfile": "columns",
    "Comparison": "comparisons",
    "Histogram": "histograms",
    "Profile": "profiles",
    "Summary": "summaries",
    "TextProfile": "texts",
    "hellinger": "histograms",
    "histogram": "column",
    "profile": "table",
    "summarize": "column",
}
old_names.install()


def __getattr__(name: str) -> Any:
    if name == "spark":
        return import_module(".spark", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".api.{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
