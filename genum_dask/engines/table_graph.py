"""The Dask graphs of a profile's scan: count the pieces, and merge the counts in a tree."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from dask.sizeof import sizeof

from ..count.packing import Packed
from ..sources import parts
from ..sources.batch import Batch, gather, selected
from ..sources.frames import Frame, Reader, read_table
from ..sources.parts import Footer
from ..sources.read_request import ReadRequest
from ..sources.storage.files import DataFile
from ..tables.entries import Numbers
from ..tables.scan import Scan, ScanRequest, join_scans, twins_of
from ..tables.scan_files import scan_parts, settle
from ..tables.scan_reduction import COLUMNS_AT_ONCE, scanning
from . import scheduler, threads
from .graphs import FAN_IN, combine_tasks, reduce_frame, task

_SMALL_LAKE = 2**22  # A lake of fewer bytes has small summaries, whatever its columns.
_SMALL_FRAME = 2**22  # A frame of fewer values has small summaries too.
# The shards of a file may spend this share of its bytes on fetching the footer again.
_FOOTER_SHARE = 0.1
_MOST_SHARDS = 64  # The shards are limited, so that the graph does not grow with the columns.
# Each thread holds so many bytes of a stream, and one more buffer is being read.
_STREAM_BYTES = 2**25


@sizeof.register(Scan)
def _sizeof_scan(scan: Scan) -> int:
    def size(entry: Any) -> int:
        if isinstance(entry, Numbers):
            return (
                len(entry.cells.cells)
                if isinstance(entry.cells, Packed)
                else int(sizeof(entry.cells))
            )
        return (
            100 if entry.text is None else int(entry.text.values.nbytes + entry.text.counts.nbytes)
        )

    return sum(map(size, scan.columns.values())) + sum(map(sizeof, scan.groups.values()))


def scan_frame(
    frame: Frame, read_request: ReadRequest, request: ScanRequest, progress: bool | None
) -> Scan:
    reduction = scanning(request)
    total = Scan(names=dict.fromkeys(frame.names), twins=twins_of(frame.names))
    if frame.stream is not None:
        batches = gather(selected(frame.stream, read_request), _STREAM_BYTES)
        for scan in threads.in_turn(lambda batch: reduction.chunk([batch]), batches):
            total = reduction.combine([total, scan])
        return total
    if frame.lazy is not None:
        read = functools.partial(_read_partition, read_request)
        scan = scheduler.compute(reduce_frame(frame.lazy, read, reduction, FAN_IN), progress)
        return reduction.combine([total, scan])
    names, shards = [name for name in frame.names if read_request.takes(name)], 1
    if frame.rows is not None and frame.rows * len(names) > _SMALL_FRAME:
        idle = math.ceil(scheduler.workers() / len(frame.pieces))
        shards = max(min(math.ceil(len(names) / COLUMNS_AT_ONCE), _MOST_SHARDS), idle)
    trees = []
    for shard in _shards(read_request, names, shards):
        leaves = [
            task("scan", functools.partial(_scan_piece, shard, request, piece))
            for piece in frame.pieces
        ]
        trees.append(combine_tasks(leaves, reduction))
    return reduction.combine([total, join_scans(_run(trees, progress, pack=shards > 1))])


def largest_footer(files: Sequence[DataFile], read_request: ReadRequest) -> Footer | None:
    """The columns of the largest file, as a worker finds them, if the lake may need shards."""
    if sum(file.size for file in files) < _SMALL_LAKE:
        return None
    largest = max(files, key=lambda file: file.size)
    return scheduler.spread(parts.read_footer, [largest])[0]  # type: ignore[no-any-return]


def scan_files(
    files: Sequence[DataFile],
    footer: Footer | None,
    read_request: ReadRequest,
    request: ScanRequest,
    skip_bad: bool,
    progress: bool | None,
) -> Scan:
    workers, shards = scheduler.workers(), 1
    names = [name for name in footer.names if read_request.takes(name)] if footer else []
    if footer and all(map(parts.is_parquet, files)):
        affordable = 1 + int(_FOOTER_SHARE * sum(f.size for f in files) / len(files) / footer.size)
        idle = math.ceil(workers / (len(files) * max(footer.row_groups, 1)))
        shards = max(min(math.ceil(len(names) / COLUMNS_AT_ONCE), _MOST_SHARDS), idle)
        shards = max(min(shards, affordable, len(names)), 1)
    plan = parts.plan(files, workers, shards, whole=read_request.reads_twice)
    # A function goes inside a partial, where Dask will not search its every tuple for tasks.
    prefaces = [
        task("open", functools.partial(parts.prefetch_head, split[0].file)) for split in plan.splits
    ]
    trees, reduction = [], scanning(request)
    for shard in _shards(read_request, names, shards):
        asked = shard, request, skip_bad
        leaves = [task("scan", functools.partial(scan_parts, b, *asked, [])) for b in plan.bundles]
        for split, prefetch_head in zip(plan.splits, prefaces, strict=True):
            pieces = [
                task("scan", functools.partial(scan_parts, [p], *asked), prefetch_head)
                for p in split
            ]
            whole = combine_tasks(pieces, reduction)
            leaves.append(task("settle", functools.partial(settle, split[0], *asked), whole))
        trees.append(combine_tasks(leaves, reduction))
    scans = _run(trees, progress)
    total = join_scans(scans)
    if all(scan.ledger.bad.keys() == total.ledger.bad.keys() for scan in scans):
        return total
    # A page is damaged in some columns of a file, whose other columns were counted.
    rest = [file for file in files if file.url not in total.ledger.bad]
    again = scan_files(rest, footer, read_request, request, skip_bad, progress) if rest else Scan()
    again.ledger.add(total.ledger)
    return again


def _shards(read_request: ReadRequest, names: list[str], shards: int) -> list[ReadRequest]:
    """Runs of neighbouring columns. The last also takes those that other files may have."""
    folded = list(dict.fromkeys(map(str.casefold, names)))
    shards = max(min(shards, len(folded)), 1)
    ends = [len(folded) * shard // shards for shard in range(shards)]
    runs = [frozenset(folded[start:stop]) for start, stop in itertools.pairwise(ends)]
    last = replace(read_request, shard=frozenset(folded[: ends[-1]]))
    return [*(replace(read_request, shard=run, in_shard=True) for run in runs), last]


def _run(trees: list[Any], progress: bool | None, pack: bool = True) -> list[Scan]:
    packed = [task("pack", Scan.packed, tree) for tree in trees] if pack else trees
    return scheduler.compute(task("join", _listed, *packed), progress)  # type: ignore[no-any-return]


def _read_piece(read_request: ReadRequest, reader: Reader) -> Iterator[Batch]:
    return selected(reader(read_request), read_request)


def _read_partition(read_request: ReadRequest, partition: Any) -> Iterator[Batch]:
    return _read_piece(read_request, functools.partial(read_table, partition))


def _scan_piece(read_request: ReadRequest, request: ScanRequest, reader: Reader) -> Scan:
    return scanning(request).chunk(_read_piece(read_request, reader))


def _listed(*scans: Scan) -> list[Scan]:
    return list(scans)
