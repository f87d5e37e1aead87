"""The tasks of a table's scan: count the pieces, and merge the counts in a tree."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from dask.sizeof import sizeof

from ..count.packing import Packed
from ..count.reduction import Reduction
from ..sources import parts
from ..sources.batch import Batch, gather, selected
from ..sources.frames import Frame, Reader, open_frame, read_table
from ..sources.parts import Footer
from ..sources.read_request import ReadRequest
from ..sources.storage.files import DataFile
from ..tables.code_columns import code_columns, has_numbers
from ..tables.entries import Numbers
from ..tables.origin import Origin
from ..tables.scan import Scan, join_scans, twins_of
from ..tables.scan_files import scan_parts, settle
from ..tables.scan_reduction import Counting
from . import graphs, scheduler, spark_tree, threads
from .engine import Engine
from .graphs import FAN_IN
from .trees import Split, Tree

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
    frame: Frame, read_request: ReadRequest, counting: Counting, progress: bool | None
) -> Scan:
    reduction = counting.reduction
    total = Scan(names=dict.fromkeys(frame.names), twins=twins_of(frame.names))
    if frame.stream is not None:
        batches = gather(selected(frame.stream, read_request), _STREAM_BYTES)
        for scan in threads.in_turn(lambda batch: reduction.chunk([batch]), batches):
            total = reduction.combine([total, scan])
        return total
    if frame.spark is not None:
        scan = spark_tree.reduce_frame(
            frame.spark.df, frame.spark.read, reduction, counting.is_wide
        )
        return reduction.combine([total, scan])
    if frame.lazy is not None:
        read = functools.partial(_read_partition, read_request)
        scan = scheduler.compute(graphs.reduce_frame(frame.lazy, read, reduction, FAN_IN), progress)
        return reduction.combine([total, scan])
    names, shards = [name for name in frame.names if read_request.takes(name)], 1
    if counting.is_wide and frame.rows is not None and frame.rows * len(names) > _SMALL_FRAME:
        idle = math.ceil(scheduler.workers() / len(frame.pieces))
        shards = max(min(math.ceil(len(names) / counting.shard_width), _MOST_SHARDS), idle)
    trees = [
        Tree([functools.partial(_scan_piece, shard, reduction, piece) for piece in frame.pieces])
        for shard in _shards(read_request, names, shards, counting.shared)
    ]
    scans = Engine(None, progress).run(
        trees, reduction.then(Scan.packed) if shards > 1 else reduction, counting.is_wide
    )
    return reduction.combine([total, _joined(scans)])


def scan_with_codes(
    source: Any,
    frame: Frame,
    origin: Origin,
    counting: Counting,
    progress: bool | None,
    codes: frozenset[str] = frozenset(),
) -> Scan:
    """`frame` is the opened source. It is read again if only some rows of a column are text."""
    read_request = replace(origin.read_request(), codes=codes)
    scan = scan_frame(frame, read_request, counting, progress)
    if (codes := code_columns([scan], origin.request)) and has_numbers(scan, codes):
        read_request = replace(read_request, codes=codes)
        frame = open_frame(source, scheduler.workers(), read_request)
        again = scan_frame(frame, read_request, counting, progress)
        return again if again.rows == scan.rows else scan  # A stream may be read only once.
    return scan


def largest_footer(files: Sequence[DataFile]) -> Footer | None:
    """The columns of the largest file, as a worker finds them, unless the lake is small."""
    if sum(file.size for file in files) < _SMALL_LAKE:
        return None
    largest = max(files, key=lambda file: file.size)
    return scheduler.spread(parts.read_footer, [largest])[0]  # type: ignore[no-any-return]


def scan_files(
    files: Sequence[DataFile],
    footer: Footer | None,
    read_request: ReadRequest,
    counting: Counting,
    skip_bad: bool,
    engine: Engine,
) -> Scan:
    workers, shards, scale = engine.workers(), 1, engine.task_scale
    names = [name for name in footer.names if read_request.takes(name)] if footer else []
    are_parquet = all(map(parts.is_parquet, files))
    if footer and are_parquet and not counting.is_wide:  # Only a share of the bytes is read.
        scale *= max(len(footer.names) // max(len(names), 1), 1)
    elif footer and are_parquet:
        affordable = 1 + int(_FOOTER_SHARE * sum(f.size for f in files) / len(files) / footer.size)
        idle = math.ceil(workers / (len(files) * max(footer.row_groups, 1)))
        shards = max(min(math.ceil(len(names) / counting.shard_width), _MOST_SHARDS), idle)
        shards = max(min(shards, affordable, len(names)), 1)
    whole = read_request.reads_twice or counting.is_last is not None
    plan = parts.plan(files, workers, shards, whole, scale)
    heads = [functools.partial(parts.prefetch_head, split[0].file) for split in plan.splits]
    trees = []
    for shard in _shards(read_request, names, shards, counting.shared):
        asked = shard, counting, skip_bad
        splits = [
            Split(
                head,
                [functools.partial(scan_parts, [part], *asked) for part in split],
                functools.partial(settle, split[0], *asked),
            )
            for head, split in zip(heads, plan.splits, strict=True)
        ]
        jobs = [functools.partial(scan_parts, bundle, *asked, []) for bundle in plan.bundles]
        trees.append(Tree(jobs, splits))
    scans = engine.run(trees, counting.reduction.then(Scan.packed), counting.is_wide)
    total = _joined(scans)
    if all(scan.ledger.bad.keys() == total.ledger.bad.keys() for scan in scans):
        return total
    # A page is damaged in some columns of a file, whose other columns were counted.
    rest = [file for file in files if file.url not in total.ledger.bad]
    again = scan_files(rest, footer, read_request, counting, skip_bad, engine) if rest else Scan()
    again.ledger.add(total.ledger)
    return again


def _shards(
    read_request: ReadRequest, names: list[str], shards: int, shared: frozenset[str]
) -> list[ReadRequest]:
    """Runs of neighbouring columns. The last also takes those that other files may have."""
    folded = [name for name in dict.fromkeys(map(str.casefold, names)) if name not in shared]
    shards = max(min(shards, len(folded)), 1)
    ends = [len(folded) * shard // shards for shard in range(shards)]
    runs = [shared.union(folded[start:stop]) for start, stop in itertools.pairwise(ends)]
    last = replace(read_request, shard=frozenset(folded[: ends[-1]]))
    return [*(replace(read_request, shard=run, in_shard=True) for run in runs), last]


def _joined(shards: list[Scan]) -> Scan:
    return shards[0] if len(shards) == 1 else join_scans(shards)


def _read_piece(read_request: ReadRequest, reader: Reader) -> Iterator[Batch]:
    return selected(reader(read_request), read_request)


def _read_partition(read_request: ReadRequest, partition: Any) -> Iterator[Batch]:
    return _read_piece(read_request, functools.partial(read_table, partition))


def _scan_piece(read_request: ReadRequest, reduction: Reduction[Any, Scan], reader: Reader) -> Scan:
    return reduction.chunk(_read_piece(read_request, reader))
