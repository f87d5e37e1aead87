"""A stored profile as a source, in place of the data that it was made from."""

import os
from typing import Any, NamedTuple

from ..formats.atomic import Options, options_for
from ..formats.profiles import load_profile
from ..sources.filters import describe_filters
from ..sources.readers import registry
from ..sources.storage.layouts import holds_profile
from ..sources.storage.requests import request, scrub
from ..sources.storage.store import Store
from ..tables.names import check_privacy_names
from ..tables.origin import Origin
from ..tables.periods import EACH_VALUE
from ..tables.sums import narrowed
from ..tables.table_stats import TableStats
from .sources import AccessOptions


class PeriodOptions(NamedTuple):
    """The options of a timeline that shape its counts."""

    every: str | None = None
    keep: int | None = None
    zone: str | None = None


def stored_table(
    source: Any, asked: Origin, access: AccessOptions, periods: PeriodOptions
) -> TableStats | None:
    """None if the source is data. An option that only the data could meet is refused."""
    if isinstance(source, TableStats):
        name, table = "The source", source
    elif isinstance(source, str | os.PathLike) and is_stored(source, access.storage_options):
        name = scrub(os.fspath(source))
        table = load_profile(source, options_for(source, access.storage_options), asked.reveal)
    else:
        return None
    origin, snapshot = table.origin, access.snapshot
    if (
        access.update
        or asked.request.by not in (None, origin.request.by)
        or periods.every not in (None, origin.request.every or EACH_VALUE)
        or periods.keep not in (None, origin.keep)
        or periods.zone not in (None, origin.request.zone)
        or describe_filters(asked.filters) not in ("", describe_filters(origin.filters))
        or (snapshot is not None and [snapshot] != [found.id for found in origin.snapshots])
    ):
        raise ValueError(
            f"{name} is a saved profile, but update, by, every, keep, zone, filters (--where) and "
            "snapshot need the data."
        )
    table = revealing(table, asked)
    if asked.columns is None and asked.request.text and not asked.omit:
        return table
    return narrowed(table, asked)


def revealing(table: TableStats, asked: Origin) -> TableStats:
    """The same stored profile, if it has the columns and the values that are asked for."""
    check_privacy_names(asked, [*table.origin.names, *table.traits])
    for name in filter(table.origin.withholds, table.traits):
        if asked.reveals(name):
            raise ValueError(
                f"The saved profile has no values of the private column {name!r}. Give reveal "
                "(--reveal) with the data."
            )
    return table


def is_stored(source: str | os.PathLike[str], options: Options) -> bool:
    """Whether the path is a stored profile. A damaged one is, so that it gives an error."""
    path = os.fspath(source)
    if registry.extension(path) == "gdp":
        return True
    if registry.by_name(path) or registry.extension(path) == "zip":
        return False
    store = Store(path, options_for(path, options) or {})
    if not (entry := store.entry(store.path)):
        return False
    if entry.folder:
        return holds_profile(store, store.path)
    head = request(lambda: store.system.cat_file(store.path, start=0, end=64), path)
    return bool(head.startswith(b"PK\x03\x04") and b"manifest.json" in head)
