"""The files of a lake, and those of them that filters leave to be read."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Set
from dataclasses import dataclass, field, replace
from typing import Any

from ..values.reasons import RefusedError
from .filters import may_pass
from .logs.snapshots import LogTable
from .read_request import ReadRequest
from .readers import registry
from .storage.files import DataFile


@dataclass
class Listing:
    sources: list[str] = field(default_factory=list)
    # The files are by URL, in the order to read them.
    files: dict[str, DataFile] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    tables: list[LogTable] = field(default_factory=list)
    # These are the stamps of the plain files, ignored or not.
    stamps: dict[str, str] = field(default_factory=dict)
    uncommitted: set[str] = field(default_factory=set)  # the ignored files that a writer disowns
    # This maps what an earlier release called a file to its URL.
    former: dict[str, str] = field(default_factory=dict)
    # A listing that is kept for later reads can list its source again.
    again: Callable[[], "Listing"] | None = None

    @contextlib.contextmanager
    def unchanged(self, is_glance: bool) -> Iterator[None]:
        """Raises if a plain file has changed by the end of a read, which may be why that failed.

        A glance that went well is not worth another listing.
        """
        try:
            yield
        except (OSError, TypeError, ValueError):
            self._compare_files()
            raise
        if not is_glance:
            self._compare_files()

    def _compare_files(self) -> None:
        plain = [file for file in self.files.values() if file.leaves is None]
        if self.again is None or not plain:  # The files of a log never change.
            return
        now = self.again().files
        for file in plain:
            if file.url not in now or now[file.url].identity[:2] != file.identity[:2]:
                what = "has changed" if file.url in now else "has vanished"
                raise ValueError(
                    f"{file.url} {what} since the table was opened, so no result is exact. Call "
                    "open_table again."
                ) from None

    def without(self, urls: Collection[str]) -> "Listing":
        files = {url: file for url, file in self.files.items() if url not in urls}
        ignored = {url: why for url, why in self.ignored.items() if url not in urls}
        return replace(self, files=files, ignored=ignored)

    def matching(
        self, read_request: ReadRequest, own_keys: Set[str] = frozenset()
    ) -> list[DataFile]:
        """The files that the filters do not rule out. Else one, for the names of its columns.

        A folder rules nothing out by one of `own_keys`, which the files hold themselves.
        """
        files = list(self.files.values())
        if not read_request.filters:
            return files
        bounds = {url: ends for table in self.tables for url, ends in table.bounds.items()}
        verdicts: dict[Any, bool] = {}

        def may_match(file: DataFile) -> bool:
            partition = tuple((name, id(value)) for name, value in file.constants.items())
            if partition not in verdicts:
                verdicts[partition] = _partition_may_pass(file, read_request, own_keys)
            ends = bounds.get(file.url)
            return verdicts[partition] and (
                not ends or may_pass(read_request.filters, {**ends, **file.constants})
            )

        return list(filter(may_match, files)) or ([] if self.tables else files[:1])


def _partition_may_pass(file: DataFile, read_request: ReadRequest, own_keys: Set[str]) -> bool:
    if file.leaves is not None:
        return may_pass(read_request.filters, file.constants)
    keys = {key: value for key, value in file.constants.items() if key.casefold() not in own_keys}
    try:
        return may_pass(read_request.filters, keys)
    except RefusedError:  # The file may hold the key in a type that suits the filter.
        return True


def no_data(source: str, ignored: dict[str, str]) -> FileNotFoundError:
    advice = (
        f"{min(ignored)} {ignored[min(ignored)]}. {registry.KNOWN}"
        if ignored
        else "Check the path."
    )
    return FileNotFoundError(f"Found no Parquet or CSV file at {source}, nor other data. {advice}")
