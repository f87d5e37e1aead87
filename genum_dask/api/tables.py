"""`open_table` and `Table`: a lake or a frame whose columns any call can take."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NoReturn

from ..count.summary import MAX_CELLS
from ..engines.open_tables import OpenTable, TableColumn, open_source
from ..formats.atomic import Options
from ..pickling import Holder, hold
from ..show.pages import notebook
from ..sources import csv_options
from ..sources.filters import describe_filters
from ..tables.origin import plan_origin
from ..values.columns import no_such_column
from ..values.group_keys import MAX_GROUPS
from ..values.labels import counted, printable

_NAMED_COLUMNS = 12  # So many names fit a line or two.


class Table(Holder[OpenTable]):
    """A table that is open for reading. Made by `open_table`.

    ``table["price"]`` or ``table.price`` is a column, which `histogram`, `histogram2d`, `quantile`,
    `density` and `summarize` take as data, weights or keys. `profile`, `timeline`, `check` and
    `relate` take the whole table. A field of a struct is ``table["parent.child"]``.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import open_table
    >>> open_table(pa.table({"rooms": [1, 2], "town": ["Ely", "Rye"]})).columns
    ['rooms', 'town']
    """

    _made_by = "genum_dask.open_table(path)"

    @property
    def columns(self) -> list[str]:
        """The names of all the columns. Without a log, that takes a look at every file."""
        return list(self._record.names)

    def __getitem__(self, name: str) -> TableColumn:
        if not isinstance(name, str):
            raise TypeError(
                f"Give the name of one column, not {name!r}. To choose several columns or some "
                "rows, pass columns or filters to open_table."
            )
        return TableColumn(self._record, self._record.name_of(name))

    def __getattr__(self, name: str) -> TableColumn:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._record.first_names:  # Libraries probe, so no other file is opened.
            advice = no_such_column(name, self._record.first_names)
            raise AttributeError(f"{advice} table[{name!r}] looks in every file.")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Table cannot be pickled, as it may hold credentials. Open it again.")

    def __repr__(self) -> str:
        names = self._record.first_names
        shown = ", ".join(names[:_NAMED_COLUMNS]) + ", ..." * (len(names) > _NAMED_COLUMNS)
        return printable(f"<Table: {self._facts()}: {shown}>")

    def _repr_html_(self) -> str:
        table = self._record
        return notebook.open_table(self._facts(), table.first_names, table.first_types())

    def _ipython_key_completions_(self) -> list[str]:
        return self._record.first_names

    def _facts(self) -> str:
        table = self._record
        facts = [table.kind]
        if table.listing is not None:
            files = table.listing.matching(table.origin.read_request())
            facts = [table.listing.sources[0], counted(len(files), "file")]
        if table.origin.filters:
            facts.append(f"where {describe_filters(table.origin.filters)}")
        return ", ".join(facts + ["read on Spark"] * (table.spark is not None))


def open_table(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    filters: Sequence[Any] | None = None,
    snapshot: int | None = None,
    spark: Any = None,
    skip_bad_files: bool = False,
    storage_options: Options = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: int | Literal["first"] | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    missing: Sequence[str] | None = None,
    quote: Literal["auto", '"'] | None = "auto",
    escape: Literal["auto", "\\"] | None = "auto",
) -> Table:
    """Open a lake or a frame, so that any call can take its columns.

    It lists the files and pins the snapshot, so every pass sees the same rows. A call reads only
    the columns that it is given, in the types that `profile` would find. Files that come later are
    left out, and a file that has changed is a ValueError.

    Parameters
    ----------
    source
        As for `profile`: paths, a Delta or Iceberg table, or a frame, which may be Spark's.
    spark : SparkSession, optional
        Read the files on Spark's executors, which need genum_dask and the store's credentials. By
        default they are read wherever Dask runs.
    columns, filters, snapshot, skip_bad_files, storage_options
        As for `profile`. Files that are left out are logged as warnings.
    encoding, separator, header, decimal, dayfirst, missing, quote, escape
        For CSV files, as for `profile`.

    Returns
    -------
    Table

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import open_table, quantile
    >>> homes = open_table(pa.table({"rooms": [1, 2, 5], "town": ["Ely", "Ely", "Rye"]}))
    >>> quantile(homes["rooms"], 0.5, by=homes["town"]).to_dict()
    {'Ely': 1.5, 'Rye': 5.0}
    """
    if isinstance(source, Table):
        raise TypeError("This Table is open already. For other options, open its source again.")
    csv = csv_options.from_arguments(locals())
    origin = plan_origin(columns, None, MAX_CELLS, MAX_GROUPS, None, filters)._replace(csv=csv)
    return hold(
        Table, open_source(source, origin, snapshot, skip_bad_files, storage_options, spark)
    )
