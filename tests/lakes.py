"""Delta and Iceberg tables that the tests change, each with its own library as the oracle."""

import uuid
from pathlib import Path

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import (
    DataFile,
    DataFileContent,
    FileFormat,
    ManifestEntry,
    ManifestEntryStatus,
    write_manifest,
)
from pyiceberg.typedef import Record
from pyiceberg.types import DoubleType


class Delta:
    def __init__(self, folder, rows, partition=None, options=None):
        self.source, self.options = str(folder), options
        self._write(rows, partition_by=partition)

    def _write(self, rows, **how):
        deltalake.write_deltalake(self.source, rows, storage_options=self.options, **how)

    @property
    def table(self):
        return deltalake.DeltaTable(self.source, storage_options=self.options)

    @property
    def snapshot(self):
        return self.table.version()

    def read(self):
        return pa.table(self.table.scan())

    def append(self, rows):
        self._write(rows, mode="append", schema_mode="merge")

    def overwrite(self, rows):
        self._write(rows, mode="overwrite", schema_mode="merge")

    def delete(self, condition):
        self.table.delete(condition)

    def update(self, key):
        self.table.update({"x": "x + 100"}, predicate=f"id < {key}")

    def compact(self):
        self.table.optimize.compact()

    def evolve(self, name):
        self.table.alter.add_columns([deltalake.Field(name, "double")])


class Iceberg:
    def __init__(self, folder, rows, partition=None, warehouse=None, **properties):
        folder.mkdir(parents=True, exist_ok=True)
        warehouse = warehouse or f"file://{folder}"
        catalog = SqlCatalog("c", uri=f"sqlite:///{folder}/c.db", warehouse=warehouse, **properties)
        catalog.create_namespace("n")
        self.table = catalog.create_table("n.t", rows.schema)
        self.source = self.table.location().removeprefix("file://")
        if partition:
            with self.table.update_spec() as spec:
                spec.add_identity(partition)
        self.append(rows)

    @property
    def snapshot(self):
        return self.table.current_snapshot().snapshot_id

    def read(self):
        return self.table.scan().to_arrow()

    def append(self, rows):
        self.table.append(rows)

    def overwrite(self, rows):
        self.table.overwrite(rows)

    def delete(self, condition):
        self.table.delete(condition)

    def update(self, key):
        old = self.table.scan(f"id < {key}").to_arrow()
        new = old.set_column(old.schema.get_field_index("x"), "x", pa.compute.add(old["x"], 100))
        self.table.overwrite(new, f"id < {key}")

    def compact(self):
        self.table.overwrite(self.read())

    def evolve(self, name):
        with self.table.update_schema() as schema:
            for old in [n for n in self.table.schema().column_names if n.startswith("added")]:
                schema.rename_column(old, f"was_{old}")
            schema.add_column(name, DoubleType())

    def add_deletes(self, rows, by=None, partition=(), spec=None):
        """By position or, given the names `by`, by equality."""
        path = Path(self.source) / f"data/deletes-{uuid.uuid4()}.parquet"
        ids = None
        if by:
            ids = [self.table.schema().find_field(name).field_id for name in by]
            schema = self.table.schema().select(*by).as_arrow()
            rows = rows.select(schema.names).cast(schema)
        pq.write_table(rows, path)
        content = DataFileContent.EQUALITY_DELETES if by else DataFileContent.POSITION_DELETES
        self.commit(path, len(rows), content, ids, partition, spec)
        return path

    def add_upserts(self, pairs):
        """Pairs of rows and keys to delete, each with the sequence number of a commit of its own.

        One manifest holds them all, as after a compaction of the manifests.
        """
        entries = []
        for number, (rows, keys) in enumerate(pairs, self.table.metadata.last_sequence_number + 1):
            ids = [self.table.schema().find_field(name).field_id for name in keys.column_names]
            kinds = (
                (rows, DataFileContent.DATA, None),
                (keys, DataFileContent.EQUALITY_DELETES, ids),
            )
            for table, content, by in kinds:
                path = Path(self.source) / f"data/{uuid.uuid4()}.parquet"
                pq.write_table(table, path)
                entries.append((number, self._described(path, len(table), content, by)))
        (manifest,) = self.table.current_snapshot().manifests(self.table.io)
        output = self.table.io.new_output(manifest.manifest_path)
        Path(manifest.manifest_path.removeprefix("file://")).unlink()
        spec, schema = self.table.spec(), self.table.schema()
        with write_manifest(2, spec, schema, output, self.snapshot, "deflate") as writer:
            for number, file in entries:
                numbers = {"sequence_number": number, "file_sequence_number": number}
                entry = ManifestEntry.from_args(
                    status=ManifestEntryStatus.EXISTING,
                    snapshot_id=self.snapshot,
                    data_file=file,
                    **numbers,
                )
                writer.add_entry(entry)

    def commit(self, *file, **more):
        with self.table.transaction() as change, change.update_snapshot().fast_append() as append:
            append.append_data_file(self._described(*file, **more))

    def _described(self, path, count, content, ids=None, partition=(), spec=None):
        described = DataFile.from_args(
            content=content,
            file_path=f"file://{path}",
            file_format=FileFormat(path.suffix[1:].upper()),
            partition=Record(*partition),
            record_count=count,
            file_size_in_bytes=path.stat().st_size,
            equality_ids=ids,
        )
        described.spec_id = self.table.spec().spec_id if spec is None else spec
        return described
