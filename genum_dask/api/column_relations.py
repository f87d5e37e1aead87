"""`Relation`: the bins of one column for a target."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.relations_json import decode_relations, encode_relations
from ..pickling import Holder
from ..relations.estimates import estimates_of, is_a_leak, weights_of_evidence
from ..relations.records import ColumnRecord, NumberBins, RelationsRecord, TargetRecord
from ..show import pictures, terminal
from ..show.layouts import relations as layouts
from ..show.pages import notebook
from ..show.prose import relation_text
from ..values.key_names import key_labels
from ..values.labels import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Relation(Holder[RelationsRecord]):
    """The bins of one column that best describe a target. Made by `relate`; immutable.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import relate
    >>> rooms = pd.Series([1, 2, 3, 4] * 50)
    >>> r = relate(pd.DataFrame({"rooms": rooms, "rent": 500 * (rooms // 3 + 1)}), "rent")
    >>> r["rooms"].cuts.tolist(), r["rooms"].is_leak
    ([3], True)
    """

    _made_by = "genum_dask.relate(source, target)[name]"
    _encode, _decode = encode_relations, decode_relations

    @property
    def name(self) -> str:
        """The column's name."""
        return self._column.name

    @property
    def score(self) -> float:
        """The share of the target's description that the bins save: 0 if they tell nothing."""
        return self._column.score

    @property
    def is_leak(self) -> bool:
        """Whether it nearly is the target: its bins leave under a quarter of the entropy."""
        return is_a_leak(self._column)

    @property
    def cuts(self) -> Any:
        """The value at which each bin but the first starts. None if the bins are groups of text."""
        bins = self._column.bins
        if not isinstance(bins, NumberBins):
            return None
        return bins.type.present(np.array(bins.cuts, bins.type.dtype))

    @property
    def _column(self) -> ColumnRecord:
        return self._record.columns[0]

    @property
    def _target(self) -> TargetRecord:
        assert self._record.target is not None
        return self._record.target

    def __hash__(self) -> int:
        return hash(self._column)

    def __repr__(self) -> str:
        return printable(f"<Relation: {relation_text.column_title(self._column, self._target)}>")

    def __str__(self) -> str:
        return terminal.as_text(terminal.relation_tables(self._record))

    def _repr_html_(self) -> str:
        return notebook.relation(self._record)

    def to_pandas(self) -> pd.DataFrame:
        """One row for each bin that has rows, under the code that `Relations.transform` gives it.

        The columns are ``label``, ``left`` and ``right`` or the text ``values``, and ``rows``. A
        number then has ``mean`` and ``error``. Each class has ``count_NAME``, ``share_NAME`` and
        ``error_NAME``, and two classes have the ``woe`` of the second. Errors are standard errors.
        """
        import pandas as pd

        column, target = self._column, self._target
        table = {"label": relation_text.bin_labels(column), **self._contents(), "rows": column.rows}
        values, errors, _ = estimates_of(column, target)
        if not target.classes:
            table |= {"mean": values[:, 0], "error": errors[:, 0]}
        for kind, figures in {"count": column.table, "share": values, "error": errors}.items():
            for index, label in enumerate(key_labels(target.classes)):
                table[f"{kind}_{printable(label)}"] = figures[:, index]
        if len(target.classes) == 2:
            table["woe"] = weights_of_evidence(column)[:, 1]
        return pd.DataFrame(table).rename_axis("bin")[column.rows > 0]

    def _contents(self) -> dict[str, Any]:
        import pandas as pd

        bins = self._column.bins
        if not isinstance(bins, NumberBins):
            return {"values": [*bins.groups, ()]}
        plain = np.array([bins.lows[0], *bins.cuts, bins.highs[-1]], bins.type.dtype)
        edges = pd.Series(bins.type.present(plain))
        edges = edges.convert_dtypes() if edges.dtype.kind in "iu" else edges
        return {
            side: own.reset_index(drop=True).reindex(range(len(edges)))
            for side, own in {"left": edges[:-1], "right": edges[1:]}.items()
        }

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the target's share or mean in each bin with matplotlib, with standard errors.

        Of more than six classes, the commonest are drawn. `style` goes to ``Axes.stairs``.
        """
        return pictures.rows_plot(layouts.of_column(self._column, self._target), ax, style)
