"""The Dask graph of a profile: scan the pieces, merge in a tree, fit each column."""

import functools
import math
import operator
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import dask
from dask.sizeof import sizeof

from ..sources.csv.reader import SplitInQuotesError
from ..sources.files import BadFileError
from ..sources.pieces import Reader, Source
from ..tables.scan import Request, Scan, merge_scans, scan_batches
from ..tables.table import TableStats, finish_column, join
from . import scheduler
from .column_graph import FAN_IN

_ROWS_ONLY = (None,)  # a table without columns still has rows and groups
_COLUMNS_AT_ONCE = 16  # a task's summaries then take at most 100 MB


@sizeof.register(Scan)
def _sizeof_scan(scan: Scan) -> int:
    return sum(map(sizeof, [*scan.columns.values(), *scan.groups.values()]))


def run(
    source: Source,
    names: list[str],
    request: Request,
    earlier: TableStats,
    skip_bad: bool,
    progress: bool | None,
) -> TableStats | list[Exception]:
    """The profile of the source's rows and the earlier ones, or the failures that spoilt it."""
    sets = 1
    if source.columnar:
        idle = math.ceil(scheduler.workers() / max(len(source.pieces), 1))
        sets = max(math.ceil(len(names) / _COLUMNS_AT_ONCE), min(idle, len(names)), 1)
    # A reader goes inside a partial, where Dask will not search its every tuple for tasks.
    finished: dict[str | None, Any] = {}
    for columns in (names[first::sets] for first in range(sets)):
        scan = functools.partial(_scan_piece, columns, request, skip_bad)
        leaves = [
            _task("scan", scan, piece)
            if dask.is_dask_collection(piece)
            else _task("scan", functools.partial(scan, piece))
            for piece in source.pieces
        ]
        total = _tree(leaves or [_task("scan", Scan)], functools.partial(_merge, request))
        for name in columns or _ROWS_ONLY:
            part = _task("select", functools.partial(Scan.select, name=name), total)
            finish = functools.partial(_finish, name, earlier.part(name), request)
            finished[name] = _task("fit", finish, part)
    ordered = [finished[name] for name in names or _ROWS_ONLY]
    return scheduler.compute(_task("join", _join, *ordered), progress)  # type: ignore[no-any-return]


def _task(label: str, function: Callable[..., Any], *inputs: Any) -> Any:
    key = f"{label}-{uuid.uuid4().hex}"
    return dask.delayed(operator.call)(function, *inputs, dask_key_name=key)


def _tree(parts: Sequence[Any], combine: Callable[..., Scan]) -> Any:
    while len(parts) > 1:
        groups = [parts[start : start + FAN_IN] for start in range(0, len(parts), FAN_IN)]
        parts = [
            _task("merge", combine, *group) if len(group) > 1 else group[0] for group in groups
        ]
    return parts[0]


def _scan_piece(names: list[str], request: Request, skip_bad: bool, reader: Reader) -> Scan:
    try:
        return scan_batches(reader(names, request.by), request)
    except SplitInQuotesError as error:
        return Scan(failures=[error])
    except BadFileError as error:
        if not skip_bad:
            raise
        return Scan(failures=[error])


def _merge(request: Request, *scans: Scan) -> Scan:
    return merge_scans(list(scans), request)


def _finish(
    name: str | None, earlier: TableStats, request: Request, scan: Scan
) -> TableStats | list[Exception]:
    return scan.failures or finish_column(name, scan, earlier, request)


def _join(*parts: TableStats | list[Exception]) -> TableStats | list[Exception]:
    failures = [failure for part in parts if isinstance(part, list) for failure in part]
    return failures or join(part for part in parts if isinstance(part, TableStats))
