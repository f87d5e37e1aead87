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

from .formats.legacy import modules as _old_modules

if TYPE_CHECKING:
    from . import sklearn as sklearn
    from . import spark as spark
    from .alarms.alarm import Alarm
    from .api.column_functions import density, histogram, quantile, summarize
    from .api.column_profiles import ColumnProfile, TextProfile
    from .api.column_relations import Relation
    from .api.comparisons import Comparison
    from .api.densities import Density, hellinger
    from .api.grouped_densities import Densities
    from .api.grouped_histograms import Histograms
    from .api.histograms import Histogram
    from .api.pair_functions import histogram2d
    from .api.pair_histograms import Histogram2D
    from .api.profiles import Profile
    from .api.relations import Relations, relate
    from .api.summaries import Summary
    from .api.table_functions import check, profile, timeline
    from .api.tables import Table, open_table
    from .api.timelines import Timeline, Verdict
    from .changes.change import Change

__version__ = "0.3.0"
__all__ = [
    "Alarm",
    "Change",
    "ColumnProfile",
    "Comparison",
    "Densities",
    "Density",
    "Histogram",
    "Histogram2D",
    "Histograms",
    "Profile",
    "Relation",
    "Relations",
    "Summary",
    "Table",
    "TextProfile",
    "Timeline",
    "Verdict",
    "check",
    "density",
    "hellinger",
    "histogram",
    "histogram2d",
    "open_table",
    "profile",
    "quantile",
    "relate",
    "summarize",
    "timeline",
]

# Names are imported on first use, so that `genum-dask --help` need not wait for numba and Dask.
_HOMES = {
    "Alarm": "alarms.alarm",
    "Change": "changes.change",
    "ColumnProfile": "api.column_profiles",
    "Comparison": "api.comparisons",
    "Densities": "api.grouped_densities",
    "Density": "api.densities",
    "Histogram": "api.histograms",
    "Histogram2D": "api.pair_histograms",
    "Histograms": "api.grouped_histograms",
    "Profile": "api.profiles",
    "Relation": "api.column_relations",
    "Relations": "api.relations",
    "Summary": "api.summaries",
    "Table": "api.tables",
    "TextProfile": "api.column_profiles",
    "Timeline": "api.timelines",
    "Verdict": "api.timelines",
    "check": "api.table_functions",
    "density": "api.column_functions",
    "hellinger": "api.densities",
    "histogram": "api.column_functions",
    "histogram2d": "api.pair_functions",
    "open_table": "api.tables",
    "profile": "api.table_functions",
    "quantile": "api.column_functions",
    "relate": "api.relations",
    "summarize": "api.column_functions",
    "timeline": "api.table_functions",
}
_old_modules.install()


def _import_name(name: str) -> Any:
    if name in ("sklearn", "spark"):
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of ours.
    __getattr__ = _import_name


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
