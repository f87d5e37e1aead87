"""`relate` and `Relations`: which columns matter to a target, or to each other."""

from __future__ import annotations

import json
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ..count.summary import MAX_CELLS
from ..engines.open_tables import open_source
from ..engines.relating import relate_table
from ..formats.atomic import Options, Path
from ..formats.histogram_json import parse_json
from ..formats.relations_json import decode_relations, encode_relations
from ..pickling import Holder, hold, record_of
from ..relations.estimates import leaks_of
from ..relations.records import RelationsRecord, TargetRecord
from ..show import pictures, terminal
from ..show.layouts import relations as layouts
from ..show.pages import notebook
from ..show.pages.relations_report import write_relations
from ..show.prose import relation_text
from ..show.prose.words import why_skipped
from ..tables.origin import Origin, plan_origin, with_privacy
from ..values.columns import no_such_column
from ..values.group_keys import MAX_GROUPS
from ..values.labels import printable
from .column_relations import Relation
from .relation_encoding import encoding_of, transform
from .tables import Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Relations(Holder[RelationsRecord], Mapping[str, Relation]):
    """What the columns of a table tell of a target, or of each other. Made by `relate`; immutable.

    With a target, it maps each column's name to its `Relation`, and has `ranking` and `transform`.
    Without one, it has `matrix` and `pairs`.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import relate
    >>> homes = pd.DataFrame({"rooms": [1, 2, 3, 4] * 50, "floor": [0] * 100 + [1] * 100})
    >>> r = relate(homes.assign(is_dear=homes.rooms > 2), "is_dear")
    >>> r.transform(pd.DataFrame({"rooms": [2, 9], "floor": [0, 1]}), to="mean")
       rooms  floor
    0    0.0    0.5
    1    1.0    0.5
    """

    _made_by = "genum_dask.relate(source, target)"
    _encode, _decode = encode_relations, decode_relations

    @property
    def target(self) -> str | None:
        """The target's name, if there is one."""
        return self._record.target.name if self._record.target else None

    @property
    def classes(self) -> list[Any]:
        """The target's classes, in order. A number has none."""
        return list(self._target("classes").classes)

    @property
    def rows(self) -> int:
        """The rows that are related."""
        return self._record.rows

    @property
    def n_unlabelled(self) -> int:
        """The rows that are left out, as their target is missing or infinite."""
        return self._record.n_unlabelled

    @property
    def ranking(self) -> pd.Series:
        """The share of the target's description that each column saves, the largest first."""
        import pandas as pd

        name, ranked = self._target("ranking").name, self._record.ranked()
        index = pd.Index([column.name for column in ranked], name="column")
        return pd.Series([column.score for column in ranked], index, float, name)

    @property
    def leaks(self) -> list[str]:
        """The columns that nearly are the target, and so may not be known before it."""
        self._target("leaks")
        return leaks_of(self._record)

    @property
    def matrix(self) -> pd.DataFrame:
        """``matrix.loc[a, b]`` is the share of b's description that a saves."""
        import pandas as pd

        names = list(self._pairs("matrix").names)
        return pd.DataFrame(list(self._record.matrix), names, names)

    @property
    def pairs(self) -> pd.DataFrame:
        """Each related pair once, the strongest first.

        Column ``a`` saves the share ``score`` of ``b``, which saves the lesser ``converse`` of it.
        """
        import pandas as pd

        record = self._pairs("pairs")
        names, matrix = record.names, record.matrix
        rows = [
            (names[a], names[b], matrix[a][b], matrix[b][a]) for a, b in record.strongest_pairs()
        ]
        return pd.DataFrame(rows, columns=["a", "b", "score", "converse"])

    @property
    def private(self) -> list[str]:
        """The columns whose values are withheld. Only their gaps and placeholders are related."""
        return list(self._record.private)

    @property
    def skipped(self) -> dict[str, str]:
        """The columns that have neither numbers nor text, each with the reason."""
        return dict(self._record.skipped)

    def __getitem__(self, name: str) -> Relation:
        record = self._record
        if record.target is None:
            raise KeyError("A column has bins only for a target. These relations have a matrix.")
        if name in record.skipped:
            raise KeyError(f"Column {name!r} {record.skipped[name]}, and so has no bins.")
        if str(name) not in record.names:
            raise KeyError(no_such_column(str(name), list(record.names)))
        return hold(Relation, record.only(record.columns[record.names.index(str(name))]))

    def __iter__(self) -> Iterator[str]:
        return (column.name for column in self._record.columns)

    def __len__(self) -> int:
        return len(self._record.columns)

    def __bool__(self) -> bool:
        return True

    def __hash__(self) -> int:
        return hash((self._record.columns, self._record.matrix))

    def __repr__(self) -> str:
        return printable(f"<Relations: {relation_text.title(self._record)}>")

    def __str__(self) -> str:
        return terminal.as_text(terminal.relations_tables(self._record))

    def _repr_html_(self) -> str:
        return notebook.relations(self._record)

    def transform(self, frame: Any, to: Literal["bin", "mean", "woe"] = "bin") -> Any:
        """A frame of the same kind and rows, with each related column as its bins.

        Other columns, such as the target, need not be there, and are left out. New values go to
        the outer bins, and unseen text to the pooled group. A Dask or lazy Polars frame stays lazy.

        Parameters
        ----------
        frame
            A pandas, Polars or Dask DataFrame, or an Arrow table.
        to : {"bin", "mean", "woe"}
            "bin" gives the codes of `Relation.to_pandas`. "mean" gives the target's mean in the
            bin, or the share of the second of two classes. "woe" gives that class's weight of
            evidence. With more classes, these two give a column ``NAME_CLASS`` for each. A bin
            that had no rows gets the overall mean, and a weight of 0.
        """
        return transform(encoding_of(self._record, self._target("transform"), to), frame)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the ranking or the matrix with matplotlib.

        `style` goes to ``Axes.stairs`` or to ``Axes.pcolormesh``.
        """
        layout = layouts.of_ranking if self._record.target else layouts.of_pairs
        return pictures.rows_plot(layout(self._record), ax, style)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write one page that needs no network: the ranking and the bins, or the pairs."""
        write_relations(self._record, path, storage_options)

    def to_json(self) -> str:
        """Strict JSON with a format version. `from_json` restores it exactly."""
        return json.dumps(encode_relations(self._record), allow_nan=False)

    @staticmethod
    def from_json(text: str | bytes) -> Relations:
        """Read what `to_json` wrote. Raises ValueError if it is damaged or too new."""
        return hold(Relations, decode_relations(parse_json(text)))

    def _target(self, wanted: str) -> TargetRecord:
        if self._record.target is None:
            raise ValueError(
                f"{wanted} needs a target: call relate(source, target). These relations have "
                "matrix and pairs."
            )
        return self._record.target

    def _pairs(self, wanted: str) -> RelationsRecord:
        if self._record.target is not None:
            raise ValueError(
                f"{wanted} comes from relate(source), with no target. These relations have ranking."
            )
        return self._record


def relate(
    source: Any,
    target: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    omit: Sequence[str] | None = None,
    reveal: Sequence[str] | None = None,
    progress: bool | None = None,
) -> Relations:
    """Find which columns tell of a target, and their best bins for it; or which tell of each other.

    It takes two passes, has exact counts, and has nothing to tune. It looks at one column at a
    time, and so misses what only two show together.

    Parameters
    ----------
    source
        As for `profile`. For filters, Spark or the options of CSV files, pass a `Table`.
    target : str, optional
        The name of a column. Text, booleans, a categorical or two numbers are classes, of which
        there may be 64. Other numbers are a measure. Rows without it are counted and left out.
        With no target, all pairs of up to 100 columns are related.
    columns, omit : list of str, optional
        Only these columns, or all but these.
    reveal : list of str, optional
        Use and keep the values of these columns, though they are private.
    progress
        As for `histogram`.

    Returns
    -------
    Relations

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import relate
    >>> homes = pd.DataFrame({"rooms": [1, 2, 3, 4] * 50, "floor": [0] * 100 + [1] * 100})
    >>> relate(homes.assign(is_dear=homes.rooms > 2), "is_dear").ranking.round(2).to_dict()
    {'rooms': 0.87, 'floor': 0.0}
    """
    if not isinstance(target, str | numbers.Integral | None):
        raise TypeError(
            f"target must be the name of one of the table's columns, but is of type "
            f"{type(target).__name__}. Add it to the table first."
        )
    asked = with_privacy(plan_origin(columns, None, MAX_CELLS, MAX_GROUPS, None), reveal, omit)
    if isinstance(source, Table):
        table = record_of(source)
    else:
        table = open_source(source, Origin(), None, False, None, None)
    name = None if target is None else str(target)
    return hold(Relations, relate_table(table, asked, name, progress, why_skipped))
