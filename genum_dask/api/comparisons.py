"""`Comparison`: the drift between two profiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..formats import profile_archive
from ..formats.atomic import Options, Path
from ..formats.report_json import drift_json
from ..tables.drift import Drift, TextDrift
from .holder import Field, Holder, public

if TYPE_CHECKING:
    import pandas as pd


@public
class Comparison(Holder[Drift]):
    """What changed from one profile to another. Made by `Profile.compare`.

    Attributes
    ----------
    distances : dict
        For each column of both, from 0 to 1: the Kolmogorov-Smirnov distance, less what sampling
        alone could explain. It is 1 if the values are of different kinds, or only one side has any.
    missing : dict
        For each column of both, its share of missing values before and after.
    added, removed : list of str
        The columns that are binned in only the second profile, and in only the first.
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

    distances = Field[dict[str, float]]()
    missing = Field[dict[str, tuple[float, float]]]()
    added = Field[list[str]]()
    removed = Field[list[str]]()
    text = Field[dict[str, TextDrift]]()

    def drifted(self, threshold: float, *, text: bool | None = None) -> list[str]:
        """The columns that went, or whose distance or change in missing share is above this.

        Text columns count only with ``text=True``, given here or to `Profile.compare`.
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
        """One row for each column of both profiles."""
        import pandas as pd

        records = [(self.distances[name], *shares) for name, shares in self.missing.items()]
        index = pd.Index(list(self.missing), name="column")
        return pd.DataFrame(records, index, ["distance", "missing_before", "missing_after"])

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self.distances)} columns: largest distance "
            f"{max(self.distances.values(), default=0):.3f}, {len(self.added)} added, "
            f"{len(self.removed)} removed>"
        )

    def __str__(self) -> str:
        from ..show.terminal import as_text, comparison_tables

        return as_text(comparison_tables(self._record, []))
