"""`Comparison`: the drift between two profiles."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..changes.change import Change
from ..changes.distances import TextDrift
from ..changes.drift import Drift
from ..formats import profile_archive
from ..formats.atomic import Options, Path
from ..formats.report_json import drift_json
from .holder import Field, Holder, public

if TYPE_CHECKING:
    import pandas as pd


@public
class Comparison(Holder[Drift]):
    """What changed from one profile to another. Made by `Profile.compare`.

    Attributes
    ----------
    changes : dict
        From each column that changed beyond chance to its list of `Change`, the strongest first.
    distances : dict
        For each column of both, from 0 to 1: the Kolmogorov-Smirnov distance, less what sampling
        alone could explain. It is 1 if the values are of different kinds, or all have come or gone.
    missing : dict
        For each column of both, its share of missing values before and after.
    added, removed : list of str
        The columns that only the second profile has, and those that only the first has.
    text : dict
        For each text column of both: ``distance``, the largest change in a value's share less what
        sampling explains; that ``value`` and its two ``shares``; and the 100 commonest values that
        ``came`` and that ``went``.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> old = profile(pa.table({"x": [1, 2] * 500, "y": [1, 2] * 500}))
    >>> new = profile(pa.table({"x": [2, 1] * 300, "y": [7, 8] * 300}))
    >>> old.compare(new).distances, old.compare(new).drifted(0.1)
    ({'x': 0.0, 'y': 1.0}, ['y'])
    """

    _make = Drift
    _encode, _decode = profile_archive.drift_to_state, profile_archive.drift_from_state

    changes = Field[dict[str, list[Change]]]()
    distances = Field[dict[str, float]]()
    missing = Field[dict[str, tuple[float, float]]]()
    added = Field[list[str]]()
    removed = Field[list[str]]()
    text = Field[dict[str, TextDrift]]()

    def drifted(self, threshold: float, *, text: bool | None = None) -> list[str]:
        """The columns that went, or whose distance or change in missing share is above this.

        A column that is text on both sides counts only with ``text=True``, given here or to
        `Profile.compare`.
        """
        return self._record.drifted(threshold, text)

    def to_json(self) -> str:
        """The attributes as strict JSON."""
        return drift_json(self._record)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write a report that draws both histograms of each column together."""
        from ..show.report import write_comparison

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
