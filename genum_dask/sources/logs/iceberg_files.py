"""The data files of an Iceberg table, each with its columns, its partition and its deletes."""

import functools
import posixpath
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyiceberg.io.pyarrow import schema_to_pyarrow
from pyiceberg.manifest import DataFileContent
from pyiceberg.table.delete_file_index import DeleteFileIndex
from pyiceberg.transforms import IdentityTransform, VoidTransform
from pyiceberg.typedef import Record
from pyiceberg.types import StructType

from ...values.reasons import RefusedError
from ..storage.files import DataFile, EqualityDeletes, FieldPath, Leaf
from .deletes import PositionDeletes
from .iceberg_clients import Locate
from .snapshots import log_stamp


class TableFiles:
    def __init__(self, table: Any, url: str, locate: Locate, leaves: tuple[Leaf, ...]) -> None:
        self.table, self.url, self.locate, self.leaves = table, url, locate, leaves
        self.specs, self.by_id = table.specs(), {leaf.id: leaf for leaf in leaves}
        self._values: dict[tuple[int, Any], pa.Array] = {}  # Files of a partition share these.

    def live(self, entries: list[Any]) -> list[tuple[DataFile, Any]]:
        """Each data file, beside pyiceberg's record of it."""
        by_position, by_equality = DeleteFileIndex(), dict[Any, dict[Any, list[DataFile]]]()
        for entry in entries:
            file = entry.data_file
            if file.file_format.value not in ("PARQUET", "PUFFIN"):
                raise RefusedError(
                    f"The Iceberg table {self.url} has {file.file_format.value} files. Only "
                    "Parquet is read."
                )
            if file.content == DataFileContent.POSITION_DELETES:
                by_position.add_delete_file(entry, Record(*self._partition_bits(file)))
            elif file.content == DataFileContent.EQUALITY_DELETES:
                ids = tuple(file.equality_ids)
                alike = by_equality.setdefault(self._scope(file), {}).setdefault(ids, [])
                alike.append(self._described(entry, tuple(map(self._key_leaf, ids))))
        scopes = {
            scope: [_in_order(files) for _, files in sorted(by_ids.items())]
            for scope, by_ids in by_equality.items()
        }
        return [
            (self._data_file(entry, by_position, scopes), entry.data_file)
            for entry in entries
            if entry.data_file.content == DataFileContent.DATA
        ]

    def partitioning(self) -> dict[str, tuple[str, str]]:
        return {
            field.name: (self.by_id[field.source_id].name, str(field.transform))
            for spec in self.specs.values()
            for field in spec.fields
            if field.source_id in self.by_id and not isinstance(field.transform, VoidTransform)
        }

    def transformed(self, data: Any) -> dict[str, str]:
        """As the file's folders would spell them."""
        return {
            field.name: field.transform.to_human_string(
                self.table.schema().find_type(field.source_id), data.partition[index]
            )
            for index, field in enumerate(self.specs[data.spec_id].fields)
            if not isinstance(field.transform, IdentityTransform | VoidTransform)
            and field.source_id in self._current_ids
        }

    def _data_file(
        self, entry: Any, by_position: Any, scopes: dict[Any, list[EqualityDeletes]]
    ) -> DataFile:
        """Position deletes apply to files of their own commit too, and equality deletes do not."""
        data, file = entry.data_file, self._described(entry, self.leaves)
        found = by_position.for_data_file(file.sequence, data, Record(*self._partition_bits(data)))
        positions = [self._located(each) for each in sorted(found, key=lambda f: f.file_path)]
        equalities = [
            deletes
            for scope in dict.fromkeys([None, self._scope(data)])
            for deletes in scopes.get(scope, ())
            if deletes.files[0].sequence > file.sequence
        ]
        names = [posixpath.basename(each.path) for each in positions]
        values = file.partition.items()
        return file._replace(
            stamp=log_stamp(names + [each.stamp_after(file.sequence) for each in equalities]),
            constants={self.by_id[n].name: value for n, value in values if n in self.by_id},
            deletes=tuple(PositionDeletes(each, data.file_path) for each in positions),
            equality_deletes=tuple(equalities),
        )

    def _described(self, entry: Any, leaves: tuple[Leaf, ...]) -> DataFile:
        file, partition = entry.data_file, {}
        for index, field in enumerate(self.specs[file.spec_id].fields):
            if isinstance(field.transform, IdentityTransform) and (
                leaf := self._leaf(field.source_id)
            ):
                value = file.partition[index]
                if (key := (field.source_id, _bits(value))) not in self._values:
                    self._values[key] = _one_value(value, leaf.type)
                partition[field.source_id] = self._values[key]
        sequence = entry.sequence_number or 0
        return self._located(file)._replace(leaves=leaves, sequence=sequence, partition=partition)

    def _located(self, file: Any) -> DataFile:
        return DataFile(*self.locate(file.file_path), file.file_size_in_bytes, "")

    def _scope(self, file: Any) -> Any:
        """A file's partition. None if its spec has none: such deletes apply to all partitions."""
        fields = self.specs[file.spec_id].fields
        if all(isinstance(field.transform, VoidTransform) for field in fields):
            return None
        return file.spec_id, *self._partition_bits(file)

    def _partition_bits(self, file: Any) -> list[Any]:
        indices = range(len(self.specs[file.spec_id].fields))
        return [_bits(file.partition[index]) for index in indices]

    def _key_leaf(self, number: int) -> Leaf:
        if leaf := self._leaf(number):
            return leaf
        raise RefusedError(f"{self.url} deletes rows by field {number}, which no schema has.")

    def _leaf(self, number: int) -> Leaf | None:
        """A column that has been dropped still deletes rows."""
        return self.by_id.get(number) or self._former_leaves.get(number)

    @functools.cached_property
    def _former_leaves(self) -> dict[int | None, Leaf]:
        return {
            leaf.id: leaf._replace(name=f"dropped column {leaf.id}")
            for _, schema in sorted(self.table.schemas().items())
            for leaf, _ in leaves_of(schema.fields, self.table.name_mapping())
        }

    @functools.cached_property
    def _current_ids(self) -> set[int]:
        return set(self.table.schema().field_ids)


def _in_order(files: list[DataFile]) -> EqualityDeletes:
    """Each file's stamp stands for itself and all the newer ones."""
    stamped, stamp = [], ""
    for file in sorted(files, key=lambda file: (file.sequence, file.path), reverse=True):
        stamp = log_stamp(stamp, posixpath.basename(file.path))
        stamped.append(file._replace(stamp=stamp))
    return EqualityDeletes(tuple(stamped))


def _bits(value: Any) -> Any:
    """Iceberg compares a partition's floats by their bits: NaN is NaN, and -0.0 is not 0.0."""
    return value.hex() if isinstance(value, float) else value


def _one_value(value: Any, kind: pa.DataType) -> pa.Array:
    return pa.array([getattr(value, "bytes", value)], kind)


def leaves_of(
    fields: Any, mapping: Any, above: FieldPath = (), stored: Sequence[FieldPath] = ((),)
) -> Iterator[tuple[Leaf, Any]]:
    """Each column and its Iceberg type. A file without ids has only those that a mapping names."""
    mapped = {field.field_id: field for field in mapping or ()}
    for field in fields:
        own, inner = [field.name], None
        if mapping is not None:
            entry = mapped.get(field.field_id)
            own, inner = ([], []) if entry is None else (entry.names, entry.fields)
        path, paths = (*above, field.name), [(*parent, name) for parent in stored for name in own]
        if isinstance(field.field_type, StructType):
            yield from leaves_of(field.field_type.fields, inner, path, paths)
            continue
        kind, default = schema_to_pyarrow(field.field_type), field.initial_default
        if default is not None and above:
            raise RefusedError(
                f"{'.'.join(path)} has a nested default value, which is not supported."
            )
        if default is not None:
            default = _one_value(default, kind)
        yield (
            Leaf(".".join(path), path, kind, field.field_id, tuple(paths), default),
            field.field_type,
        )
