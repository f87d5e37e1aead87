"""A file of a lake, what can become of it, and the account of that."""

import bisect
import contextlib
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import pyarrow as pa
from fsspec.implementations.local import LocalFileSystem

from ...kernels.jit import Ints
from ...values.reasons import RefusedError
from ..csv_options import AmbiguousError, Conventions, Heading
from .requests import Ranges, RemoteFile, request

# An identity is a size, a stamp and a context. Version 1 stored no context.
Identity = tuple[int, str, str | None]
FieldPath = tuple[str, ...]  # A path is the structs that a column lies in, and its own name.
_UNDECODABLE = pa.ArrowException, ValueError, OSError, EOFError, NotImplementedError
_CORRUPT = zlib.error, lzma.LZMAError, zipfile.BadZipFile


class Leaf(NamedTuple):
    """A column of a table with a log, and how to find it in the table's files."""

    name: str
    path: FieldPath
    type: pa.DataType
    id: int | None  # Files whose fields have ids know it by this.
    stored: tuple[FieldPath, ...]  # Other files may have it at these paths.
    default: Any = None  # Files without the column have this value.
    any_case: bool = False  # whether those names match in any case, as Delta's do

    @property
    def stored_names(self) -> list[str]:
        return [".".join(path) for path in self.stored]


class Deletes(Protocol):
    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        """The dead rows of a file of so many rows. `fetched` keeps what a task has read."""


class DataFile(NamedTuple):
    store: Any  # It has fsspec's `cat_file`.
    path: str
    url: str  # A profile knows the file by this.
    size: int
    stamp: str  # It changes when the file does, and is empty if the store cannot tell.
    named: bool = False  # whether the user named it, rather than its folder
    keys: Mapping[str, str | None] = {}  # The keys are as its Hive folders spell them.
    constants: Mapping[str, pa.Array] = {}  # the one value of each partition column
    leaves: tuple[Leaf, ...] | None = None  # the schema, if a log has it
    deletes: tuple[Deletes, ...] = ()
    equality_deletes: tuple["EqualityDeletes", ...] = ()
    rows: tuple[Any, ...] = ()  # filters that select its rows, if only some are the source's
    sequence: int = 0  # Iceberg numbers its commits, and this is the one that added its rows.
    # These are Iceberg's constants by field id, dropped ones too.
    partition: Mapping[int | None, pa.Array] = {}

    @property
    def identity(self) -> Identity:
        kinds = {key: self.constants[key].type == pa.string() for key in self.keys}
        context = "/".join(f"{key}{':text' * text}" for key, text in kinds.items())
        return self.size, self.stamp, context


class EqualityDeletes(NamedTuple):
    """Files with the same leaves. Their rows delete the equal ones of earlier commits.

    All the data files of a partition share one of these.
    """

    files: tuple[DataFile, ...]  # the newest first

    def count_after(self, sequence: int) -> int:
        """How many of the files are of a later commit than this."""
        return bisect.bisect_left(self.files, -sequence, key=lambda file: -file.sequence)

    def stamp_after(self, sequence: int) -> str:
        return self.files[self.count_after(sequence) - 1].stamp


@dataclass
class Ledger:
    """What a scan did with its files, besides counting them. Each dict is by URL."""

    bad: dict[str, str] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    # These files wait until more is known of the lake.
    deferred: dict[str, str] = field(default_factory=dict)
    # The notes tell of lines that were not taken as rows.
    notes: dict[str, str] = field(default_factory=dict)
    conventions: set[Conventions] = field(default_factory=set)
    own_keys: set[str] = field(default_factory=set)  # folder keys that the files hold too, folded
    unlisted: set[str] = field(default_factory=set)  # columns that files have and their log lacks
    # Each heading has the URL of a CSV file that has it.
    headings: dict[Heading, str] = field(default_factory=dict)
    formats: set[str] = field(default_factory=set)  # the keys of `READER_VERSIONS` that were used
    bytes: int = 0
    retries: int = 0

    def add(self, other: "Ledger") -> None:
        self.bad |= other.bad
        self.ignored |= other.ignored
        self.deferred |= other.deferred
        self.conventions |= other.conventions
        self.own_keys |= other.own_keys
        self.unlisted |= other.unlisted
        self.formats |= other.formats
        self.headings = other.headings | self.headings
        self.bytes += other.bytes
        self.retries += other.retries
        for url, note in other.notes.items():
            self.note(url, note)

    def note(self, url: str, note: str) -> None:
        earlier = self.notes.get(url, "")
        if note not in earlier and len(earlier) < 300:  # A few notes tell what kind of file it is.
            self.notes[url] = f"{earlier}; {note}" if earlier else note


class Opened(NamedTuple):
    """An open file, of which a reader is to give part `number` of `parts`."""

    stream: Any
    file: DataFile
    ledger: Ledger
    number: int = 0
    parts: int = 1
    fetched: dict[Any, Any] | None = None  # the records of deletes that its task has read


class BadFileError(ValueError):
    def __init__(self, url: str, cause: object) -> None:
        super().__init__(url, " ".join(str(cause).split()).rstrip("."))
        self.url, self.cause = self.args

    def __str__(self) -> str:
        return (
            f"Cannot read {self.url}: {self.cause}. To leave such files out, pass "
            "skip_bad_files=True (--skip-bad-files)."
        )


class NotDataError(Exception):
    """A file that is no part of the table. The argument says why."""


class DeferredError(Exception):
    """A file that can be judged only once the others are read."""


def open_file(file: DataFile, known: Ranges) -> Any:
    if not isinstance(file.store, LocalFileSystem):
        return RemoteFile(file.store, file.path, file.url, file.size, known)
    return request(lambda: pa.OSFile(file.path), file.url)


@contextlib.contextmanager
def decoding(opened: Opened) -> Iterator[None]:
    """Blames the file for an error, unless the store is at fault. Closes the stream."""
    stream, file, ledger = opened[:3]
    try:
        yield
    except AmbiguousError as error:
        raise AmbiguousError(f"{file.url}: {error}") from None
    except (*_UNDECODABLE, *_CORRUPT) as error:
        if failure := getattr(stream, "failure", None):
            raise failure from None
        system = getattr(error, "errno", None) or isinstance(error, MemoryError)
        if system or isinstance(error, BadFileError | RefusedError):
            raise
        raise BadFileError(file.url, error) from None
    finally:
        if isinstance(stream, RemoteFile):
            ledger.bytes += stream.fetched
            ledger.retries += stream.retries
        stream.close()
