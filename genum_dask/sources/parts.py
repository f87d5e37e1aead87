"""Files cut into the parts that tasks read, and the batches of each part."""

import collections
import contextlib
import math
import zipfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
from fsspec.implementations.local import LocalFileSystem

from ..values.reasons import RefusedError
from .batch import Batch, constant, filtered, in_slices, select
from .filters import filter_columns, find
from .read_request import ReadRequest
from .readers import registry
from .readers.lines import EncodingError, Text
from .readers.parquet import reader
from .readers.registry import Format
from .storage.files import (
    BadFileError,
    DataFile,
    DeferredError,
    Ledger,
    NotDataError,
    Opened,
    decoding,
    open_file,
)
from .storage.requests import Ranges, RemoteFile
from .storage.store import is_marker

# So many bytes are some seconds of work, which hide a merge and are little to lose with a worker.
TASK_BYTES = 2**27
_ROUNDS = 16  # A worker gets up to so many tasks, so that none idles long while the last task runs.
_SHORT_BYTES = 2**26  # Each of those tasks keeps at least so many bytes, which hide its merge.
_LEAST_BYTES = 2**20  # Fewer bytes are not worth a task.
_FILE_BYTES = 2**16  # Opening a file costs about as much as reading so many bytes.
_AHEAD = 8  # A task fetches so many small files while it counts.


class Part(NamedTuple):
    file: DataFile
    number: int = 0
    parts: int = 1


class Plan(NamedTuple):
    bundles: list[list[Part]]  # A task reads one bundle of whole files.
    splits: list[list[Part]]  # Each split is one large file, of which a task reads one part.


class Footer(NamedTuple):
    """What a Parquet file's footer tells of how to share the work."""

    names: list[str]
    row_groups: int
    size: int  # the bytes that it costs to fetch


def is_parquet(file: DataFile) -> bool:
    return _named_format(file) is registry.PARQUET


def read_footer(file: DataFile) -> Footer | None:
    if not is_parquet(file):
        return None
    opened = Opened(open_file(file, []), file, Ledger())
    try:
        with decoding(opened):
            return Footer(*reader.read_footer(opened))
    except BadFileError:  # The scan will account for it.
        return None


def first_names(read_request: ReadRequest, file: DataFile) -> tuple[str, ...]:
    """The names in the header of a CSV file. It has none if it is empty, or of another kind."""
    opened = Opened(open_file(file, []), file, Ledger())
    with decoding(opened), contextlib.suppress(NotDataError):
        batch = next(_read(opened, replace(read_request, text_ready=True)), None)
        if batch is not None and not batch.rows:
            return tuple(batch.names)
    return ()


def weight(file: DataFile) -> int:
    return file.size + _FILE_BYTES


def can_split(file: DataFile) -> bool:
    return not registry.is_compressed(file.path)


def plan(
    files: Sequence[DataFile], workers: int, shards: int = 1, whole: bool = False, scale: int = 1
) -> Plan:
    """Tasks of even weight, in a multiple of the workers. Each reads one shard of the columns.

    They are `scale` times as large where a task costs more, or reads only some of the bytes.
    """
    total = sum(map(weight, files))
    share = total / (shards * workers * scale)
    rounds = max(math.ceil(share / TASK_BYTES), min(int(share / _SHORT_BYTES), _ROUNDS))
    size = max(total / max(rounds * workers, 1), _LEAST_BYTES * shards)
    if shards >= workers:
        size = TASK_BYTES * shards * scale
    bundles, splits, done = collections.defaultdict(list), [], 0
    for file in files:
        parts = round(weight(file) / size)
        if parts > 1 and can_split(file) and not whole:
            splits.append([Part(file, number, parts) for number in range(parts)])
        else:
            bundles[(done + weight(file) / 2) // size].append(Part(file))
            done += weight(file)
    return Plan(list(bundles.values()), splits)


def prefetch_head(file: DataFile) -> Ranges:
    """The footer or the head of a remote file, fetched once for all its parts."""
    format = _named_format(file)
    if isinstance(file.store, LocalFileSystem) or not format or not format.prefetch_head:
        return []
    stream: RemoteFile = open_file(file, [])
    stream.keep = True
    try:
        format.prefetch_head(stream)
    except (pa.ArrowException, OSError):  # The parts will find the flaw, and account for it.
        if stream.failure:
            raise stream.failure from None
    return stream.known


def open_each(parts: Sequence[Part], known: Ranges) -> Iterator[Any]:
    """Each part's stream. Opening a small remote file fetches it, so that is done ahead."""
    if len(parts) == 1 or isinstance(parts[0].file.store, LocalFileSystem):
        yield from (open_file(part.file, known) for part in parts)
        return
    with ThreadPoolExecutor(_AHEAD) as pool:
        waiting: collections.deque[Future[Any]] = collections.deque()
        for part in parts:
            waiting.append(pool.submit(open_file, part.file, known))
            if len(waiting) > 2 * _AHEAD:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def read(
    part: Part, stream: Any, read_request: ReadRequest, ledger: Ledger, fetched: dict[Any, Any]
) -> Iterator[Batch]:
    """Raises BadFileError, NotDataError, DeferredError, or the store's error."""
    file = part.file
    opened = Opened(stream, file, ledger, part.number, part.parts, fetched)
    # The bytes count once, whoever shares the file.
    if not isinstance(stream, RemoteFile) and not read_request.in_shard:
        ledger.bytes += len(range(part.number, file.size, part.parts))
    asked = (
        replace(read_request, also=tuple(filter_columns(file.rows))) if file.rows else read_request
    )
    with decoding(opened):
        for batch in in_slices(_read(opened, asked)):
            batch = _with_constants(batch, opened, asked)
            if file.rows:
                batch = filtered(batch, file.rows)
                batch = batch._replace(
                    columns={n: d for n, d in batch.columns.items() if read_request.needs(n)}
                )
            yield select(batch, read_request)._replace(file=file.url)


def _named_format(file: DataFile) -> Format | None:
    return registry.by_name(file.path) if file.leaves is None else registry.PARQUET


def _read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    file = opened.file
    format = _named_format(file)
    if registry.extension(file.path) == "zip":
        yield from _read_zip(opened, read_request)
        return
    if format is None or (file.named and format.rank > registry.COLUMNAR):
        format = _sniff(opened, read_request, format)
    opened.ledger.formats |= {format.name} if file.leaves is None else {format.name, registry.LOG}
    sure = file.named or not read_request.known or format.rank == registry.COLUMNAR
    try:
        for batch in format.read(opened, read_request):
            if (
                not sure
                and batch.names
                and read_request.known.isdisjoint(map(str.casefold, batch.names))
            ):
                raise NotDataError("shares no column with the other files")
            sure = True
            yield batch
    except NotDataError as error:
        if file.named or (sure and read_request.known):
            raise ValueError(f"it {error}") from None
        raise
    except ValueError as error:
        # Text that cannot be decoded may well be data, unless its name is that of a note.
        is_other = format.rank == registry.TEXT and not isinstance(error, EncodingError)
        noted = is_other or registry.rank(file.path) == registry.NOTE
        if sure or not noted or isinstance(error, RefusedError):
            raise
        raise NotDataError("is text that is not a table like the other files") from None


def _sniff(opened: Opened, read_request: ReadRequest, named: Format | None) -> Format:
    file, head = opened.file, opened.stream.read(64)
    opened.stream.seek(0)
    format = registry.by_magic(head)
    if format and format.rank == registry.COLUMNAR:
        return format
    if named:
        return named
    if not file.named:
        if not head or registry.extension(file.path):
            raise NotDataError("is of an unknown kind" if head else "is empty")
        if not read_request.text_ready:
            raise DeferredError("")
    head = Text(opened).head[:2000]
    opened.stream.seek(0)
    if not file.named and b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise NotDataError("is of an unknown kind")
    return registry.by_magic(head) or registry.PLAIN_TEXT


def _read_zip(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    """Its members are judged as the files of a folder are."""
    file, ledger, known = opened.file, opened.ledger, set(read_request.known)
    with zipfile.ZipFile(opened.stream) as archive:
        members = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not any(map(is_marker, name.split("/")))
        ]
        ranks = {name: registry.rank(name) if registry.by_name(name) else 9 for name in members}
        found = False
        for rank in sorted(set(ranks.values())):
            asked = replace(read_request, known=frozenset(known), text_ready=True)
            for name in sorted(name for name in members if ranks[name] == rank):
                only = len(members) == 1 and (file.named or registry.is_data_name(file.path))
                member = file._replace(path=name, url=f"zip://{name}::{file.url}", named=only)
                try:
                    if reason := registry.why_unread(name):
                        raise NotDataError(reason)
                    with archive.open(name) as stream:
                        for batch in _read(Opened(stream, member, ledger), asked):
                            found = True
                            known.update(map(str.casefold, batch.names))
                            yield batch
                except NotDataError as error:
                    ledger.ignored[member.url] = str(error)
                except RuntimeError as error:  # It is encrypted.
                    raise ValueError(error) from None
    if not found:
        raise ValueError("it holds no data file") if file.named else NotDataError("holds no data")


def _with_constants(batch: Batch, opened: Opened, read_request: ReadRequest) -> Batch:
    """Adds the partition columns. A file's own column of that name comes before its folder's."""
    file = opened.file
    if not file.constants:
        return batch
    own = set() if file.leaves else set(map(str.casefold, batch.names))
    opened.ledger.own_keys |= own.intersection(map(str.casefold, file.constants))
    constants = {name: v for name, v in file.constants.items() if name.casefold() not in own}
    columns = {
        name: constant(v, batch.rows) for name, v in constants.items() if read_request.needs(name)
    }
    names = batch.names if file.leaves else [*batch.names, *constants]
    batch = batch._replace(columns={**batch.columns, **columns}, names=names)
    spelt = {name: [file.keys[name]] for name in constants if name in file.keys}
    if read_request.by is not None and (key := find(spelt, read_request.by)):
        keys = constant(pa.array(key, pa.string()), batch.rows)
        return batch._replace(keys=keys, keys_are_text=True)
    return batch
