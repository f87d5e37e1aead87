"""`profile`: every column of a table from one scan, and updates that read only new files."""

import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from ..count.counts import MAX_CELLS
from ..engines import scheduler, table_graph
from ..engines import update as updating
from ..engines.lake import LakeScan, scan_lake
from ..formats import profile_archive
from ..formats.atomic import Options, Path, load, options_for
from ..sources.csv_options import CsvOptions
from ..sources.frames import open_frame
from ..sources.listing import is_listable, list_source
from ..sources.places import Store
from ..sources.store import scrub
from ..tables.finish import choose_columns, finish
from ..tables.groups import MAX_GROUPS
from ..tables.origin import Origin, continued, plan_origin
from ..tables.table import TableStats
from .holder import hold
from .profiles import Profile


def profile(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    filters: Sequence[Any] | None = None,
    snapshot: int | None = None,
    text: bool | None = None,
    update: Path | None = None,
    rebuild: bool = False,
    skip_bad_files: bool = False,
    storage_options: Options = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    progress: bool | None = None,
) -> Profile:
    """The histogram and statistics of every column of a table, from one scan.

    Parameters
    ----------
    source
        A path, folder, glob or fsspec URL, or a list of those, of Parquet, ORC, Arrow IPC, CSV or
        JSON Lines files. A Delta or Iceberg table, by its folder or as an object. A Dask, pandas or
        Polars frame, a DuckDB relation, or an Arrow table, dataset or stream.
    columns : list of str, optional
        Only these. A field of a struct is ``parent.child``; ``parent`` gives all its fields.
    by : str, optional
        Also profile the rows of each value of this column, of which there may be `max_groups`.
    filters : list of (column, operator, value), optional
        Only the rows that meet them all, as in PyArrow. A list of such lists is joined by "or".
    snapshot : int, optional
        A Delta version or an Iceberg snapshot id. By default the current one.
    text : bool, optional
        False reads and stores no text values, which may be personal data. By default they are
        counted, unless `update` names a profile that was made without them.
    update : path, optional
        A stored profile, made if absent. Only what it lacks is read, with the options that it was
        made with, and it is saved back. A table with a log may change in any way. If a plain file
        has changed or vanished, that is an error and nothing is written.
    rebuild : bool
        With `update`: in place of that error, read again what it takes.
    skip_bad_files : bool
        Leave out the files that cannot be read, and list them in ``bad_files``.
    storage_options : dict, optional
        For fsspec: credentials, or an endpoint. They serve `source` and `update`.
    encoding, separator, header, decimal, dayfirst : optional
        For CSV files, where these cannot be worked out. `header` is a line number, or 0 for none.
    max_cells, progress
        As for `histogram`.

    Returns
    -------
    Profile

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> profile(pa.table({"rooms": [1, 2, 2, 9]}))["rooms"].quantiles[0.5]
    2
    """
    csv = CsvOptions(encoding, separator, header, decimal, dayfirst)
    origin = plan_origin(columns, by, max_cells, max_groups, text, filters)._replace(csv=csv)
    if snapshot is not None and (isinstance(snapshot, bool) or not isinstance(snapshot, Integral)):
        raise TypeError(f"snapshot must be a Delta version or an Iceberg id, but is {snapshot!r}.")
    snapshot = None if snapshot is None else int(snapshot)
    if not is_listable(source):
        if update is not None:
            raise TypeError(
                "update needs files, to tell new ones from old. Add profiles with a + b."
            )
        if snapshot is not None:
            raise TypeError("snapshot needs a Delta or Iceberg table.")
        return hold(Profile, _profile_frame(source, origin, progress))
    if update is None:
        listing = list_source(source, storage_options or {}, snapshot, origin.want())
        return hold(Profile, scan_lake(listing, origin, skip_bad_files, progress))
    path, options = os.fspath(update), options_for(update, storage_options)
    stored = _stored(path, options)
    origin = continued(stored.origin, origin, text) if stored else origin
    place = Store(path, options or {})
    listing = list_source(
        source, storage_options or {}, snapshot, origin.want(), [place.url(place.path)]
    )
    lake = LakeScan(listing, origin, skip_bad_files, progress)
    return hold(Profile, updating.update(lake, stored, path, options, rebuild))


def _profile_frame(source: Any, origin: Origin, progress: bool | None) -> TableStats:
    want = origin.want()
    frame = open_frame(source, scheduler.workers(), want)
    choose_columns(frame.names, origin)  # a misspelt name is refused before any row is read
    scan = table_graph.scan_frame(frame, want, origin.request, progress)
    kind = f"{type(source).__module__.partition('.')[0].lstrip('_')} {type(source).__name__}"
    return finish([scan], origin._replace(sources=(kind,)), scheduler.spread_for(scan.rows))


def _stored(path: str, options: Options) -> TableStats | None:
    try:
        stored = load(path, options, profile_archive.from_bytes)
    except FileNotFoundError:
        return None
    if stored.origin.files is None:
        raise ValueError(f"{scrub(path)} was not made from files, so it cannot tell which are new.")
    return stored
