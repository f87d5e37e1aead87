"""`profile`: every column of a table from one scan, and updates that read only new files."""

import dataclasses
import os
from collections.abc import Sequence
from typing import Any

from ..count.counts import MAX_CELLS
from ..count.options import ScanOptions, check_count
from ..engines import scheduler, table_graph
from ..formats import profile_archive
from ..formats.atomic import Options, Path, options_for, read_whole, write_whole
from ..sources import pieces
from ..sources.csv.dialect import CsvOptions
from ..sources.files import BadFileError, DataFile, find_files
from ..tables.scan import MAX_GROUPS, Request
from ..tables.table import Origin, TableStats
from ..values.columns import no_such_column
from .holder import hold
from .profiles import Profile


def profile(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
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
        A Dask, pandas or Polars DataFrame; an Arrow table or dataset; or Parquet or CSV files: a
        path, a folder, a glob, an fsspec URL, or a list of those.
    columns : list of str, optional
        Only these. A field of a struct is ``parent.child``; ``parent`` gives all its fields.
    by : str, optional
        Also profile the rows of each value of this column, of which there may be `max_groups`.
    update : path, optional
        A stored profile, made if absent. Only the files that it has not seen are read, with the
        options that it was made with, and it is saved back. If a file that it holds has changed
        or vanished, that is an error and nothing is written.
    rebuild : bool
        With `update`: in place of that error, read all the files again.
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
    origin = plan_origin(columns, by, max_cells, max_groups)._replace(csv=csv)
    paths = [source] if isinstance(source, str | os.PathLike) else source
    if (
        isinstance(paths, list | tuple)
        and paths
        and all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        files = find_files(paths, storage_options)
        if update is None:
            return hold(
                Profile, _scan_files(files, TableStats(origin=origin), skip_bad_files, progress)
            )
        return hold(
            Profile,
            _update(files, origin, update, storage_options, rebuild, skip_bad_files, progress),
        )
    if update is not None:
        raise TypeError("update needs files, to tell new ones from old. Add profiles with a + b.")
    if getattr(source, "ndim", 2) == 1:
        raise TypeError("profile takes a table. For one column, use genum_dask.histogram.")
    wanted = None if origin.columns is None else [*origin.columns, origin.request.by]
    table = pieces.from_table(source, scheduler.workers(), wanted)
    names = choose_columns(table.names, origin)
    result = table_graph.run(table, names, origin.request, TableStats(), False, progress)
    assert isinstance(result, TableStats)  # only files fail softly
    return hold(Profile, dataclasses.replace(result, origin=origin))


def plan_origin(columns: Any, by: Any, max_cells: int | None, max_groups: int) -> Origin:
    check_count("max_groups", max_groups, 1, "such as 5000")
    if isinstance(by, list | tuple):
        raise TypeError(f"by takes the name of one column, but is {by!r}.")
    request = Request(
        None if by is None else str(by), ScanOptions(None, max_cells).max_cells, int(max_groups)
    )
    columns = [columns] if isinstance(columns, str) else columns
    return Origin(request, None if columns is None else list(dict.fromkeys(map(str, columns))))


def choose_columns(names: list[str], origin: Origin) -> list[str]:
    if origin.request.by is not None and origin.request.by not in names:
        raise ValueError(no_such_column(origin.request.by, names))
    if origin.columns is None:
        return names
    chosen = []
    for wanted in origin.columns:
        found = [wanted] if wanted in names else [n for n in names if n.startswith(f"{wanted}.")]
        if not found:
            raise ValueError(no_such_column(wanted, names))
        chosen += found
    return list(dict.fromkeys(chosen))


def _scan_files(
    files: list[DataFile], earlier: TableStats, skip_bad: bool, progress: bool | None
) -> TableStats:
    origin = earlier.origin
    described, bad, conventions = pieces.survey(
        files, origin.csv, origin.conventions, origin.columns, skip_bad
    )
    unsplit: set[str] = set()
    while True:
        described = [item for item in described if item.file.url not in bad]
        if not described and not origin.files:
            raise ValueError(f"No file could be read. The first is {min(bad)}: {bad[min(bad)]}.")
        source = pieces.from_files(described, scheduler.workers(), unsplit)
        known = [origin.request.by] if origin.files and origin.request.by and origin.columns else []
        names = choose_columns(list(dict.fromkeys(earlier.names() + source.names + known)), origin)
        result = table_graph.run(source, names, origin.request, earlier, skip_bad, progress)
        if isinstance(result, TableStats):
            break
        # A file counts whole or not at all, so the scan starts again without the failed ones.
        for failure in result:
            if isinstance(failure, BadFileError):
                bad[failure.url] = failure.cause
            else:
                unsplit.add(failure.args[0])
    read = {item.file.url: (item.file.size, item.file.stamp) for item in described}
    origin = origin._replace(
        files=dict(sorted(((origin.files or {}) | read).items())), conventions=conventions
    )
    return dataclasses.replace(result, bad_files=bad, origin=origin)


def _update(
    files: list[DataFile],
    asked: Origin,
    path: Path,
    storage_options: Options,
    rebuild: bool,
    skip_bad: bool,
    progress: bool | None,
) -> TableStats:
    options = options_for(path, storage_options)
    try:
        stored = profile_archive.from_bytes(read_whole(path, options), os.fspath(path))
    except FileNotFoundError:
        stored = TableStats(origin=asked._replace(files={}))
    seen = stored.origin.files
    if seen is None:
        raise ValueError(f"{path} was not made from files, so it cannot tell which are new.")
    origin = _continued(stored.origin, asked)
    now = {file.url: (file.size, file.stamp) for file in files}
    stale = [
        f"{url} has {'changed' if url in now else 'vanished'}"
        for url in seen
        if now.get(url) != seen[url]
    ]
    if stale and not rebuild:
        others = f", and {len(stale) - 1:,} more changed or vanished" if len(stale) > 1 else ""
        raise ValueError(
            f"{stale[0]} since {path} counted it{others}. Rows cannot be taken out of a profile: "
            "pass rebuild=True (--rebuild) to read all the files again."
        )
    earlier = (
        TableStats(origin=origin._replace(files={}))
        if stale
        else dataclasses.replace(stored, origin=origin)
    )
    new = [file for file in files if stale or file.url not in seen]
    if new:
        result = _scan_files(new, earlier, skip_bad, progress)
    else:
        result = dataclasses.replace(earlier, bad_files={})
    if (result.origin, result.bad_files) != (stored.origin, stored.bad_files):
        write_whole(path, options, profile_archive.to_bytes(result))
    return result


def _continued(stored: Origin, asked: Origin) -> Origin:
    """The stored options. Those given again must agree, except on how to read the new files."""
    default = Origin()
    for option, old, new, unset in (
        (
            "columns",
            stored.columns and sorted(stored.columns),
            asked.columns and sorted(asked.columns),
            None,
        ),
        ("by", stored.request.by, asked.request.by, None),
        ("max_cells", stored.request.max_cells, asked.request.max_cells, default.request.max_cells),
    ):
        if new not in (unset, old):
            raise ValueError(
                f"The stored profile was made with {option}={old!r}, not {new!r}. Leave {option} "
                "out, or update another file."
            )
    given = {
        key: value for key, value in dataclasses.asdict(asked.csv).items() if value is not None
    }
    request = stored.request._replace(
        max_groups=max(stored.request.max_groups, asked.request.max_groups)
    )
    return stored._replace(request=request, csv=dataclasses.replace(stored.csv, **given))
