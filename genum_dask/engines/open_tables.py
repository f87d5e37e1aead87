"""A table that is open: its source, how to read it, and the files that it had at that time."""

import collections
import contextlib
import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from ..formats.atomic import Options
from ..sources.batch import Batch
from ..sources.csv_options import AmbiguousError
from ..sources.filters import both
from ..sources.frames import open_frame
from ..sources.lister import checked_snapshot, is_listable, list_source
from ..sources.listing import Listing
from ..sources.read_request import ReadRequest, is_among
from ..sources.readers import registry
from ..sources.spark_frames import is_spark_frame
from ..sources.storage.files import BadFileError, DataFile
from ..tables.chosen_columns import Choice, choosing, merged
from ..tables.names import cases_of, check_privacy_names, choose_columns
from ..tables.origin import Origin, with_times
from ..tables.scan import Scan, twins_of
from ..tables.traits import Trait
from ..values.columns import no_such_column
from .engine import Engine
from .lake_reader import LakeReader


@dataclass(eq=False)
class OpenTable:
    source: Any
    origin: Origin  # It has the columns, the filters and the options for CSV.
    skip_bad: bool = False
    storage_options: Options = None
    spark: Any = None
    listing: Listing | None = None  # None for a frame
    was_read: bool = field(default=False, init=False)

    @property
    def kind(self) -> str:
        return kind_of(self.source)

    @property
    def is_stream(self) -> bool:
        return hasattr(self.source, "read_next_batch")

    def frame_source(self) -> Any:
        """For one more read. A stream would give no rows the second time."""
        if self.was_read and self.is_stream:
            raise ValueError(
                "This stream has been read, and cannot be read again. Open the table that its "
                "read_all() gives, or the files that it comes from."
            )
        self.was_read = True
        return self.source

    def read(self, origin: Origin, engine: Engine, **options: Any) -> LakeReader:
        """The reader of its files, once that has read them. `options` are the reader's."""
        assert self.listing is not None
        reader = LakeReader(self.listing, origin, self.skip_bad, engine, **options)
        try:
            collections.deque(reader.scan(cut=False), maxlen=0)
        except (BadFileError, AmbiguousError) as error:
            error.add_note("The options for reading are those of open_table.")
            raise
        return reader

    def sample(self) -> list[DataFile]:
        """The first and the last file of those that are surest to be data."""
        assert self.listing is not None
        files = self.listing.matching(self.origin.read_request())
        best = min((registry.rank(file.path) for file in files), default=0)
        files = [file for file in files if registry.rank(file.path) == best]
        return files[:1] + files[1:][-1:]

    def name_of(self, name: str) -> str:
        """Raises if there is no such column. Only that takes a look at every file."""
        if name not in self.first_names and name not in self.names:
            spelt = [other for other in self._all_files.names if self._is_chosen(other)]
            if name not in spelt:
                raise ValueError(no_such_column(name, self.names))
        return name

    @functools.cached_property
    def first_names(self) -> list[str]:
        """Those that a few files show."""
        return self._reported(self._first_files)

    @functools.cached_property
    def names(self) -> list[str]:
        return self._reported(self._all_files)

    @property
    def twins(self) -> frozenset[str]:
        """The folded names that one of a few files has in two cases."""
        return frozenset(self._first_files.twins)

    def narrowed(self, origin: Origin) -> Origin:
        """A call's own columns and rows, within the table's."""
        own, columns = self.origin, origin.columns
        if own.columns is not None:
            for name in columns or ():
                if name != origin.request.by and not is_among(name, own.columns):
                    raise ValueError(no_such_column(name, own.columns))
            if columns is None:
                columns = with_times(own.columns, origin.request)
        filters = both(own.filters, origin.filters)
        return origin._replace(columns=columns, filters=filters, csv=own.csv)

    def check_names(self, origin: Origin) -> None:
        """Of its filters, its `columns`, and those that it omits or reveals."""

        def check(scan: Scan) -> None:
            choose_columns(list(scan.names), origin)
            check_privacy_names(origin, list(scan.names))

        if origin.columns is not None or origin.filters or origin.omit or origin.reveal:
            try:
                check(self._first_files)
            except ValueError:
                check(self._all_files)

    def first_types(self) -> dict[str, str]:
        """What the first rows of a few files hold. A frame is left unread."""
        if self.listing is None:
            return {}
        scan = Scan()
        with contextlib.suppress(AmbiguousError):  # The other files may settle it.
            scan = self.glance(self.origin._replace(filters=()), self.sample(), has_rows)
        kinds = collections.defaultdict(list)
        for name, column_type in sorted(scan.types, key=str):
            kinds[name].append(str(column_type))
        for name, traits in scan.traits().items():
            if Trait.NUMBERS not in traits:
                kinds[name].append("text" if Trait.TEXT in traits else "other")
        return {name: ", ".join(own) for name, own in kinds.items()}

    @functools.cached_property
    def _first_files(self) -> Scan:
        return self._names_in(self.sample() if self.listing else [], _has_names)

    @functools.cached_property
    def _all_files(self) -> Scan:
        if self.listing is None:
            return self._first_files
        return self._names_in(list(self.listing.files.values()), _is_header)

    def _names_in(self, files: list[DataFile], is_last: Callable[[Batch], bool]) -> Scan:
        """A log tells the names of its files, which stay unread."""
        if self.listing is None:
            names = open_frame(self.source, 1, ReadRequest()).names
            return Scan(names=dict.fromkeys(names), twins=twins_of(names))
        names = [leaf.name for table in self.listing.tables for leaf in table.leaves]
        plain = [file for file in files if file.leaves is None]
        scan = self.glance(self.origin._replace(columns=[], filters=()), plain, is_last)
        return Scan(names=dict.fromkeys(names) | scan.names, twins=twins_of(names) | scan.twins)

    def glance(
        self,
        origin: Origin,
        files: list[DataFile],
        is_last: Callable[[Batch], bool],
        choice: Choice | None = None,
    ) -> Scan:
        """Of the start of each file. It is too little work for Spark."""
        choice = choice or Choice()
        counting = choosing(choice, is_last)
        reader = self.read(origin, Engine(progress=False), counting=counting, sample=files)
        return merged(choice, [segment.scan for segment in reader.segments])

    def _reported(self, scan: Scan) -> list[str]:
        """As a profile names them, where files differ in their case."""
        cases = cases_of(list(scan.names), Origin(twins=frozenset(scan.twins)))
        return [name for name in dict.fromkeys(map(min, cases.values())) if self._is_chosen(name)]

    def _is_chosen(self, name: str) -> bool:
        return self.origin.columns is None or is_among(name, self.origin.columns)


@dataclass(frozen=True, eq=False, repr=False)
class TableColumn:
    """A column of a `Table`, which is read by the call that it is given to."""

    table: OpenTable
    name: str
    ndim: ClassVar[int] = 1

    def __repr__(self) -> str:
        return f"<Column {self.name!r} of a Table>"


def open_source(
    source: Any, origin: Origin, snapshot: Any, skip_bad: bool, options: Options, spark: Any
) -> OpenTable:
    snapshot = checked_snapshot(source, snapshot)
    if spark is not None and not hasattr(spark, "createDataFrame"):
        raise TypeError(f"spark must be a SparkSession, but is of type {type(spark).__name__}.")
    table = OpenTable(source, origin, skip_bad, options, spark)
    if is_listable(source):
        asked = source, options or {}, snapshot, origin.read_request()
        table.listing = replace(list_source(*asked), again=functools.partial(_list_again, *asked))
    elif spark is not None and not is_spark_frame(source):
        raise TypeError(
            f"spark reads files, but the source is a {kind_of(source)}. Give its path, or leave "
            "spark out."
        )
    else:
        open_frame(source, 1, ReadRequest())  # It refuses what is no table.
    table.check_names(origin)
    return table


def kind_of(frame: Any) -> str:
    """Such as "pandas DataFrame"."""
    library = type(frame).__module__.partition(".")[0].lstrip("_")
    return f"{'Spark' if is_spark_frame(frame) else library} {type(frame).__name__}"


def _list_again(*asked: Any) -> Listing:
    with warnings.catch_warnings(action="ignore"):  # The first listing has given them.
        return list_source(*asked)


def has_rows(batch: Batch) -> bool:
    return batch.rows > 0


def _has_names(batch: Batch) -> bool:
    return bool(batch.names)


def _is_header(batch: Batch) -> bool:
    """A CSV file starts with its names alone. JSON and archives may show more at any row."""
    return _has_names(batch) and not batch.rows and registry.extension(batch.file) != "zip"
