"""`Timeline`: a table period by period, and its alarms. `Verdict`: those of a check."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from ..alarms.alarm import Alarm
from ..alarms.verdicts import Judge, Verdicts
from ..formats import pickle_states
from ..formats.atomic import Options, Path
from ..formats.report_json import timeline_json
from ..pickling import Holder, hold
from ..show import pictures
from ..show.prose import timeline_text
from ..tables.groups import Key
from ..tables.table_stats import TableStats
from ..values.columns import no_such_column
from ..values.key_names import ByKey
from ..values.labels import counted, printable
from .profiles import Profile

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Timeline(Holder[Verdicts]):
    """A table period by period, with an alarm wherever one is unlike its past. Made by `timeline`.

    ``print(t)`` gives the verdict, each alarm and notice, and the notes.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import timeline
    >>> sales = pd.DataFrame({"batch": sorted(list(range(10)) * 100), "price": range(1000)})
    >>> sales["price"] %= 50
    >>> sales.loc[990:, "price"] = -9999
    >>> print(timeline(sales, by="batch").alarms[0])
    9: price: -9999 went from no rows to 10.0%
    """

    _made_by = "genum_dask.timeline(frame, by=name)"
    _encode, _decode = pickle_states.verdicts_to_state, pickle_states.verdicts_from_state

    @property
    def alarms(self) -> list[Alarm]:
        """Each ``Alarm(period, column, changes)``, the oldest first."""
        return list(self._record.alarms)

    @property
    def notices(self) -> list[Alarm]:
        """What is unusual but no alarm: weaker findings, changes that last, and a stale end."""
        return list(self._record.notices)

    @property
    def periods(self) -> list[Key]:
        """In order, with the absent ones. With ``every``, each is its start as ISO text."""
        return list(self._record.calendar.keys)

    @property
    def unjudged(self) -> list[Key]:
        """The periods with too little history. They have no alarms, which says nothing of them."""
        return [self._record.calendar.keys[index] for index in self._record.unjudged]

    @property
    def notes(self) -> list[str]:
        """What else was not judged: rows in no period, new columns, a period still filling."""
        return timeline_text.notes(self._record)

    @functools.cached_property
    def profiles(self) -> dict[Key, Profile]:
        """From each period to the `Profile` of its rows. That of an absent period is empty."""
        calendar = self._record.calendar
        tables = zip(calendar.keys, calendar.tables, strict=True)
        return ByKey({key: hold(Profile, table or TableStats()) for key, table in tables})

    def plot(self, column: str, ax: Axes | None = None) -> Axes:
        """Draw a column's distribution over time with matplotlib, and mark its alarms."""
        table = self._record.table
        if table.held_name(column) not in table.names():
            raise KeyError(no_such_column(str(column), table.names()))
        return pictures.timeline_plot(self._record, table.held_name(column), ax)

    def to_pandas(self) -> pd.DataFrame:
        """One row for each change of each alarm, the oldest first."""
        import pandas as pd

        heads = ["period", "column", "change", "kind", "low", "high", "before", "after"]
        records = [
            (period, column, str(c), c.kind, c.low, c.high, c.before, c.after)
            for period, column, changes in self._record.alarms
            for c in changes
        ]
        return pd.DataFrame(records, columns=heads, dtype=object)

    def to_json(self) -> str:
        """The alarms, the notices, the notes and each period's rows, as strict JSON."""
        return timeline_json(self._record, timeline_text.verdict(self._record), self.notes)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write a page that lists the alarms and draws each column over time."""
        from ..show.pages.timeline_report import write_timeline

        write_timeline(self._record, path, storage_options)

    def __eq__(self, other: object) -> bool:
        """What only an update can know, such as rows that were lost, plays no part."""
        if not isinstance(other, Timeline):
            return NotImplemented
        periods = [{k: p for k, p in each.profiles.items() if p.rows} for each in (self, other)]
        alarms = [[a for a in each.alarms if a.column is not None] for each in (self, other)]
        return periods[0] == periods[1] and alarms[0] == alarms[1]

    def _repr_html_(self) -> str:
        from ..show.pages import notebook

        return notebook.timeline(self._record)

    def __repr__(self) -> str:
        found = counted(len(self.alarms), "alarm") if self._record.judged else "too little history"
        return f"<Timeline of {counted(len(self.periods), 'period')}: {found}>"

    def __str__(self) -> str:
        return timeline_text.as_text(self._record)


class Verdict(Timeline):
    """What `check` covers. It is true if there is no alarm, as the command exits with 0.

    It has all that a `Timeline` has, but only the alarms and notices of this check.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import check
    >>> sales = pd.DataFrame({"batch": sorted(list(range(10)) * 100), "price": [3, 4] * 500})
    >>> check(sales, by="batch")
    <Verdict: No alarm in 9.>
    """

    _made_by = "genum_dask.check(frame, by=name)"
    _encode, _decode = pickle_states.check_to_state, pickle_states.check_from_state

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write a page with this check's alarms, and after them those of the past."""
        from ..show.pages.timeline_report import write_timeline

        verdicts = self._record
        past = Judge(verdicts.table, verdicts.options, verdicts.delta).verdicts()
        write_timeline(verdicts, path, storage_options, past)

    def __bool__(self) -> bool:
        return not self.alarms and not (self._record.options.strict and self.notices)

    def __repr__(self) -> str:
        return f"<Verdict: {printable(timeline_text.verdict(self._record))}>"
