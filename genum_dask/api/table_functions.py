"""`profile`, `timeline` and `check`: every column of a table, from one scan."""

import contextlib
import datetime
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, Literal

from ..alarms import clock
from ..alarms.verdicts import HISTORY, CheckOptions, Verdicts, check_history
from ..count.summary import MAX_CELLS
from ..engines.checks import judging
from ..engines.sources import AccessOptions, scan_source
from ..engines.stored import PeriodOptions
from ..formats.atomic import Options, Path
from ..pickling import hold, record_of
from ..show.prose import timeline_text
from ..sources import csv_options
from ..sources.storage.requests import log
from ..tables.origin import Origin, plan_origin, with_privacy
from ..tables.periods import MAX_PERIODS
from ..values.group_keys import MAX_GROUPS
from .profiles import Profile
from .tables import Table
from .timelines import Timeline, Verdict


def profile(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    filters: Sequence[Any] | None = None,
    snapshot: int | None = None,
    text: bool | None = None,
    reveal: Sequence[str] | None = None,
    omit: Sequence[str] | None = None,
    update: Path | None = None,
    rebuild: bool = False,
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
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    progress: bool | None = None,
) -> Profile:
    """The histogram and statistics of every column of a table, from one scan.

    Parameters
    ----------
    source
        A path, folder, glob or fsspec URL, or a list of those, of Parquet, ORC, Arrow IPC, CSV or
        JSON Lines files. A Delta or Iceberg table, by its folder or as an object. A Dask, pandas,
        Polars or Spark frame, a DuckDB relation, or an Arrow table, dataset or stream. Or a
        `Table`, which brings its own options for reading.
    columns : list of str, optional
        Only these. A field of a struct is ``parent.child``; ``parent`` gives all its fields.
    by : str, optional
        Also profile the rows of each value of this column.
    max_groups : int
        The limit on those values. The scan stops as soon as it is passed.
    filters : list of (column, operator, value), optional
        Only the rows that meet them all, as in PyArrow. A list of such lists is joined by "or".
    snapshot : int, optional
        A Delta version or an Iceberg snapshot id. By default the current one.
    text : bool, optional
        False reads and stores nothing of text columns. By default they are counted, unless
        `update` names a profile that was made without them.
    reveal : list of str, optional
        Keep the values of these columns, though they are private. Of a private column, such as
        one of names, addresses or card numbers, a profile has only shapes and lengths. A stored
        profile remembers the list until it is given another.
    omit : list of str, optional
        Leave these columns out. A stored profile loses them, and goes on leaving them out.
    update : path, optional
        A stored profile, made if absent. Only what it lacks is read, with the options that it was
        made with, and it is saved back. A path that ends in ``/`` is a folder, to which an update
        only adds. A table with a log may change in any way, and a plain file or partition may be
        overwritten. If a plain file has only vanished, that is an error and the profile stays.
    rebuild : bool
        With `update`: in place of that error, read again what it takes. It also checks every
        member of the stored profile, and makes again those that are missing or damaged.
    skip_bad_files : bool
        Leave out the files that cannot be read, and list them in ``bad_files``.
    storage_options : dict, optional
        For fsspec: credentials, or an endpoint. They serve `source` and `update`.
    encoding : str, optional
        Of CSV and JSON files that are not UTF-8 and have no byte-order mark, such as "cp1252".
    separator, header, decimal, dayfirst : optional
        For CSV files, where these cannot be worked out. `header` is a line number, 0 for none,
        or "first" for the parts of one file, of which only the first has the header.
    missing : list of str, optional
        For CSV files: the words that stand for a missing value, in place of ``NA``, ``null`` and
        their like. An empty field is always missing.
    quote : {"auto", '"', None}
        For CSV files. None takes quotes as plain characters. "auto" does so for stray ones, where
        the separator is a tab, a bar or Ctrl-A.
    escape : {"auto", a backslash, None}
        For CSV files. A backslash reads the escapes with which Redshift and MySQL unload, and None
        takes it as a plain character. "auto" does so too, but refuses a file whose rows need them.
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
    2.0
    """
    given = SimpleNamespace(**locals())
    return hold(Profile, scan_source(_unwrapped(source), _origin(given), _access(given)))


def timeline(
    source: Any,
    by: str | Sequence[str] | None = None,
    *,
    every: Literal["hour", "day", "week", "month"] | None = None,
    history: int = HISTORY,
    keep: int | None = None,
    as_of: str | datetime.date | None = None,
    zone: str | None = None,
    exclude: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    filters: Sequence[Any] | None = None,
    snapshot: int | None = None,
    text: bool | None = None,
    reveal: Sequence[str] | None = None,
    omit: Sequence[str] | None = None,
    update: Path | None = None,
    rebuild: bool = False,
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
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_PERIODS,
    progress: bool | None = None,
) -> Timeline:
    """Profile a table period by period, and alarm wherever a period is unlike its own past.

    There is no threshold to choose. The other parameters are those of `profile`.

    Parameters
    ----------
    source
        As for `profile`. Or a stored profile, by its path or as a `Profile`, which needs no `by`.
    by : str or list of str
        With `every`, a column of dates, times or numbers such as 20250120. Without it, each of its
        values is a period. A list has the parts of a date: year, month, day and hour, or a date
        and its hour.
    every : {"hour", "day", "week", "month"}, optional
        The length of a period, in the column's time zone. Weeks start on Monday.
    history : int
        How many earlier periods define what is usual.
    keep : int, optional
        Drop the periods before the last so many that have rows. Their files may then vanish. It
        must exceed `history`, and a stored profile remembers it.
    as_of : str or datetime, optional
        "now", or a time. Every period that ended by then is due and whole, the one that it lies in
        is still filling, and later ones are not judged. Without it, a stored profile goes by how
        late the rows were in its earlier runs.
    zone : str, optional
        The time zone of the periods, such as "Europe/Paris" or "-08:00". Times that have no zone
        are then taken as UTC.
    exclude : list of str
        Columns that get no alarms.

    Returns
    -------
    Timeline

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import timeline
    >>> times = pd.date_range("2024-01-01", "2024-01-20", freq="10min", inclusive="left")
    >>> visits = pd.DataFrame({"at": times[times.day != 15]})
    >>> print(timeline(visits, by="at", every="day").alarms[0])
    2024-01-15: no rows, where 144 are usual
    """
    with _judging(SimpleNamespace(**locals()), is_check=False) as verdicts:
        if not verdicts.judged:
            log.warning(timeline_text.verdict(verdicts))
    return hold(Timeline, verdicts)


def check(
    source: Any,
    by: str | Sequence[str] | None = None,
    *,
    every: Literal["hour", "day", "week", "month"] | None = None,
    history: int = HISTORY,
    keep: int | None = None,
    as_of: str | datetime.date | None = None,
    zone: str | None = None,
    exclude: Sequence[str] = (),
    strict: bool = False,
    columns: Sequence[str] | None = None,
    filters: Sequence[Any] | None = None,
    snapshot: int | None = None,
    text: bool | None = None,
    reveal: Sequence[str] | None = None,
    omit: Sequence[str] | None = None,
    update: Path | None = None,
    rebuild: bool = False,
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
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_PERIODS,
    progress: bool | None = None,
) -> Verdict:
    """Say whether the latest period is broken, as the command ``genum-dask check`` does.

    With `update`, it covers all that has changed since the last check, and an alarm stands
    until the next period is due or its rows are mended. So a task may be retried. The alarms are
    logged as a warning before the profile is stored, so that a kill cannot lose them.

    The other parameters are those of `timeline`.

    Parameters
    ----------
    strict : bool
        Make the verdict false on a notice too.

    Returns
    -------
    Verdict
        True if there is no alarm. It has ``alarms`` and ``notices``.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import check
    >>> times = pd.date_range("2024-01-01", "2024-01-20", freq="10min", inclusive="left")
    >>> verdict = check(pd.DataFrame({"at": times}), by="at", every="day", as_of="2024-01-21")
    >>> bool(verdict), str(verdict.alarms[0])
    (False, '2024-01-20: no rows, where 144 are usual')
    """
    with _judging(SimpleNamespace(**locals()), is_check=True) as verdicts:
        verdict = hold(Verdict, verdicts)
        if not verdicts.judged or (update is not None and not verdict):
            log.warning("%s", verdict)
    return verdict


def _judging(given: SimpleNamespace, is_check: bool) -> contextlib.AbstractContextManager[Verdicts]:
    """`given` has the arguments of the public function, here and below."""
    check_history(given.history)
    exclude = (given.exclude,) if isinstance(given.exclude, str) else tuple(given.exclude)
    as_of, strict = clock.parse_as_of(given.as_of), is_check and bool(given.strict)
    options = CheckOptions(clock.now(), given.history, exclude, as_of, strict)
    if isinstance(given.by, list | tuple):
        given.by = ",".join(map(str, given.by))
    source = (
        record_of(given.source) if isinstance(given.source, Profile) else _unwrapped(given.source)
    )
    periods = PeriodOptions(given.every, given.keep, given.zone)
    return judging(source, _origin(given), periods, _access(given), options, is_check)


def _unwrapped(source: Any) -> Any:
    return record_of(source) if isinstance(source, Table) else source


def _origin(given: SimpleNamespace) -> Origin:
    csv = csv_options.from_arguments(vars(given))
    limits = given.max_cells, given.max_groups
    origin = plan_origin(given.columns, given.by, *limits, given.text, given.filters)
    return with_privacy(origin._replace(csv=csv), given.reveal, given.omit)


def _access(given: SimpleNamespace) -> AccessOptions:
    return AccessOptions(*(getattr(given, name) for name in AccessOptions._fields))
