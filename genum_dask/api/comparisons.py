"""`Comparison`: the drift between two profiles."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..changes.change import Change
from ..changes.distances import TextDrift
from ..changes.drift import Drift
from ..formats import pickle_states
from ..formats.atomic import Options, Path
from ..formats.report_json import drift_json
from ..pickling import Holder
from ..show.prose.words import why_uncompared

if TYPE_CHECKING:
    import pandas as pd


class Comparison(Holder[Drift]):
    """What changed from one profile to another. Made by `Profile.compare`.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> old = profile(pa.table({"x": [1, 2] * 500, "y": [1, 2] * 500}))
    >>> new = profile(pa.table({"x": [2, 1] * 300, "y": [7, 8] * 300}))
    >>> old.compare(new).distances, old.compare(new).drifted(0.1)
    ({'x': 0.0, 'y': 1.0}, ['y'])
    """

    _made_by = "genum_dask.profile(before).compare(genum_dask.profile(after))"
    _encode, _decode = pickle_states.drift_to_state, pickle_states.drift_from_state

    @property
    def changes(self) -> dict[str, list[Change]]:
        """From each column that changed beyond chance to its changes, the strongest first."""
        return self._record.changes

    @property
    def distances(self) -> dict[str, float]:
        """For each binned column of both profiles, how far it has moved, from 0 to 1.

        This is the Kolmogorov-Smirnov distance, less what sampling alone could explain. It is 1 if
        the values are of different kinds, or if all have come or gone.
        """
        return self._record.distances

    @property
    def missing(self) -> dict[str, tuple[float, float]]:
        """For each binned column of both, its share of missing values before and after."""
        return self._record.missing

    @property
    def added(self) -> list[str]:
        """The columns that only the second profile has."""
        return self._record.added

    @property
    def removed(self) -> list[str]:
        """The columns that only the first profile has."""
        return self._record.removed

    @property
    def text(self) -> dict[str, TextDrift]:
        """For each text column of both, how it has moved.

        Each has ``distance``, the largest change in a value's share less what sampling explains;
        that ``value`` and its two ``shares``; and the 100 commonest values that ``came`` and that
        ``went``. A private column names no value, and has the distance of its shapes or lengths.
        """
        return self._record.text

    def drifted(self, threshold: float, *, text: bool | None = None) -> list[str]:
        """The columns that went, or whose distance, gaps or repeats have moved by more than this.

        The list ends with ``"(rows)"`` if every row is there twice or more, or if one source has
        lost a greater share of its rows. ``text=False`` leaves out the columns that are text on
        both sides. ``text=True`` refuses a profile that has no counts of them.
        """
        return self._record.drifted(threshold, text)

    def to_json(self) -> str:
        """The changes and the distances as strict JSON."""
        return drift_json(self._record, why_uncompared(self._record))

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write a report that draws both histograms of each column together."""
        from ..show.pages.report import write_comparison

        write_comparison(self._record, path, storage_options)

    def to_pandas(self) -> pd.DataFrame:
        """One row for each column that changed or was binned in both, the strongest first."""
        import pandas as pd

        drift, records = self._record, {}
        for name in drift.strongest_first():
            sentences = "; ".join(map(str, drift.changes.get(name, ())))
            if name in drift.added or name in drift.removed:
                records[name] = sentences, math.nan, math.nan, math.nan
            elif sentences or name in drift.distances:
                records[name] = sentences, drift.distance(name), *drift.missing_shares(name)
        heads = ["change", "distance", "missing_before", "missing_after"]
        return pd.DataFrame(list(records.values()), pd.Index(list(records), name="column"), heads)

    def _repr_html_(self) -> str:
        from ..show.pages import notebook

        return notebook.comparison(self._record)

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self.distances)} columns: {len(self.changes)} changed, "
            "largest distance "
            f"{max(self.distances.values(), default=0):.3f}, {len(self.added)} added, "
            f"{len(self.removed)} removed>"
        )

    def __str__(self) -> str:
        from ..show.terminal import as_text, comparison_tables

        return as_text(comparison_tables(self._record, []))
