"""What a reader is asked for."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from .csv_options import Conventions, CsvOptions
from .filters import Filters, filter_columns


def parts_of(by: str) -> list[str]:
    return [part.strip() for part in by.split(",")]


def is_among(name: str, names: Iterable[str]) -> bool:
    """In any case. A struct's name stands for its fields."""
    return any(f"{name.casefold()}.".startswith(f"{own.casefold()}.") for own in names)


@dataclass(frozen=True)
class ReadRequest:
    """Names match in any case, as files of one lake may differ in it."""

    columns: tuple[str, ...] | None = None  # a struct's name stands for its fields
    by: str | None = None
    filters: Filters = ()
    text: bool = True
    by_time: bool = False  # whether `by` is wanted as dates or times, not as it is spelt
    by_period: bool = False  # whether it is for a timeline, whose `by` may list several columns
    omit: tuple[str, ...] = ()
    shard: frozenset[str] = frozenset()  # folded names that divide a wide table among tasks
    in_shard: bool = False  # whether this task takes those names, or all the others
    csv: CsvOptions = CsvOptions()
    conventions: Conventions = Conventions()  # The rest of the lake has shown these conventions.
    known: frozenset[str] = frozenset()  # folded names of the files that are surely data
    text_ready: bool = False  # whether the columnar files have been read
    reads_twice: bool = (
        False  # whether to read on until a doubtful spelling is settled, or else ask
    )
    codes: frozenset[str] = frozenset()  # folded names to read as text, whatever they look like
    # These are the names of the first file, where it alone has a header.
    first_names: tuple[str, ...] = ()
    also: tuple[str, ...] = ()  # columns that a file's own filter needs

    def is_code(self, name: str) -> bool:
        return name.casefold() in self.codes

    def takes(self, name: str) -> bool:
        """Whether the column is counted."""
        folded = name.casefold()
        if (folded in self.shard) != self.in_shard or is_among(name, self.omit):
            return False
        while self.columns is not None and folded not in self._chosen:
            folded, dot, _ = folded.rpartition(".")
            if not dot:
                return False
        return True

    def steers(self, name: str) -> bool:
        """Whether the column groups or filters the rows."""
        return name.casefold() in self._steering

    def needs(self, name: str) -> bool:
        return self.takes(name) or self.steers(name)

    @functools.cached_property
    def _chosen(self) -> set[str]:
        names = list(self.columns or ())
        if self.by in names:
            names += self.by_parts
        return {name.casefold() for name in names}

    @property
    def by_parts(self) -> list[str]:
        """The columns that `by` lists. They count only where no column has its whole name."""
        return parts_of(self.by) if self.by is not None and self.by_period else []

    @functools.cached_property
    def _steering(self) -> set[str]:
        names = [*filter_columns(self.filters), *self.also, *self.by_parts]
        if self.by is not None:
            names.append(self.by)
        return {name.casefold() for name in names}
