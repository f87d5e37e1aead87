"""What `relate` finds, in Python's own types. These fields are also those of its JSON."""

import itertools
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, field
from msgspec.structs import asdict, astuple, replace

from ..kernels.jit import Ints
from ..values.types import ColumnType, Number, decode_type

Count = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Share = Annotated[float, Meta(ge=0, le=1)]


class TargetRecord(Struct, frozen=True):
    name: str
    classes: tuple[bool | int | float | str, ...]  # A number has none.
    mean: float | None = None  # that of a number

    def __post_init__(self) -> None:
        if len(self.classes) == 1 or bool(self.classes) == (self.mean is not None):
            raise ValueError("its target needs either classes or a mean")


class TypeRecord(Struct, frozen=True):
    """A `ColumnType` with named fields, as in the other formats. msgspec would write a list."""

    kind: str
    unit: str | None
    zone: str | None


class NumberBins(Struct, frozen=True, tag="numbers", tag_field="kind"):
    """The values are plain. Each bin but the first starts at a cut."""

    stored_type: TypeRecord = field(name="type")
    cuts: tuple[Number, ...]
    lows: tuple[Number, ...]  # the least finite value in each bin
    highs: tuple[Number, ...]
    has_infinite: bool  # Such values lie in the outer bins.

    def __post_init__(self) -> None:
        if not len(self.lows) == len(self.highs) == len(self.cuts) + 1:
            raise ValueError("its bins need one cut fewer than extremes")
        decode_type(asdict(self.stored_type))
        if list(self.cuts) != sorted(set(self.cuts)):
            raise ValueError("its cuts do not increase")

    @property
    def type(self) -> ColumnType:
        return ColumnType(*astuple(self.stored_type))

    def __len__(self) -> int:
        return len(self.lows)


class TextBins(Struct, frozen=True, tag="text", tag_field="kind"):
    """A column of any type whose values are withheld has one group, which lists none."""

    groups: tuple[tuple[str, ...], ...]  # The commonest values come first.
    pooled: Count  # This group also has the rare values, and any that were never seen.

    def __post_init__(self) -> None:
        if self.pooled >= len(self.groups):
            raise ValueError("its pooled group is not among its groups")

    def __len__(self) -> int:
        return len(self.groups)


class ColumnRecord(Struct, frozen=True):
    """The tuples have an item for each bin, and a last one for the missing rows."""

    name: str
    score: Share
    bins: NumberBins | TextBins
    counts: tuple[tuple[Count, ...], ...]  # by class; a number has the classes of the search
    means: tuple[float | None, ...] = ()  # Only a number has these.
    errors: tuple[float | None, ...] = ()

    def __post_init__(self) -> None:
        sizes = {len(self.counts), *(len(own) for own in (self.means, self.errors) if own)}
        if sizes != {len(self.bins) + 1} or len(set(map(len, self.counts))) > 1:
            raise ValueError("its counts do not match its bins")

    @property
    def table(self) -> Ints:
        return np.array(self.counts, np.int64)

    @property
    def rows(self) -> Ints:
        return self.table.sum(axis=1)  # type: ignore[no-any-return]


class RelationsRecord(Struct, frozen=True):
    """It has either a target and `columns`, or the `matrix`."""

    rows: Count
    n_unlabelled: Count  # These have no target, and are not among the `rows`.
    names: tuple[str, ...]  # in the order of the source
    private: dict[str, str]  # Each has a reason from `values/private.py`.
    skipped: dict[str, str]  # Each has a sentence, as have the notes.
    notes: dict[str, str]
    target: TargetRecord | None = None
    columns: tuple[ColumnRecord, ...] = ()
    matrix: tuple[tuple[Share, ...], ...] = ()

    def __post_init__(self) -> None:
        if self.target is None:
            is_whole = {len(self.matrix), *map(len, self.matrix)} == {len(self.names)}
        else:
            classes = len(self.target.classes)
            is_whole = self.names == tuple(column.name for column in self.columns) and all(
                len(column.counts[0]) == classes if classes else column.means and column.errors
                for column in self.columns
            )
        if not is_whole:
            raise ValueError("its columns do not match its names or its target")

    def only(self, column: ColumnRecord) -> "RelationsRecord":
        name = column.name
        private, notes = (
            {name: own[name]} if name in own else {} for own in (self.private, self.notes)
        )
        return replace(
            self, names=(name,), private=private, skipped={}, notes=notes, columns=(column,)
        )

    def strongest_pairs(self) -> list[tuple[int, int]]:
        """The indices of each related pair, with the column that saves more of the other first."""
        matrix = self.matrix
        pairs = [
            (a, b) if matrix[a][b] >= matrix[b][a] else (b, a)
            for a, b in itertools.combinations(range(len(matrix)), 2)
            if matrix[a][b] or matrix[b][a]
        ]
        return sorted(pairs, key=lambda pair: -matrix[pair[0]][pair[1]])

    def ranked(self) -> list[ColumnRecord]:
        """The strongest first. Equal ones keep their order."""
        return sorted(self.columns, key=lambda column: -column.score)
