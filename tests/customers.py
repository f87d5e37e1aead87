"""Made-up customers, and a search for their private values in all that a profile gives out."""

import contextlib
import datetime
import gzip
import hashlib
import io
import json
import re
import zipfile
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa

from genum_dask.count.packing import Packed, unpack

PRIVATE = ["name", "contact", "key", "ssn", "pay", "tax"]
_LETTERS = str.maketrans("0123456789", "gnorstuwyz")


def with_check_digit(digits):
    def is_valid(number):
        doubled = [sum(divmod(2 * int(d), 10)) for d in number[-2::-2]]
        return (sum(doubled) + sum(map(int, number[::-2]))) % 10 == 0

    return next(digits + last for last in "0123456789" if is_valid(digits + last))


def customer(number):
    """It uses no random generator, so it is the same everywhere."""
    digest = hashlib.sha256(b"%d" % number).hexdigest()
    letters, digits = digest.translate(_LETTERS), str(int(digest, 16))[::-1]
    first, last = letters[: 3 + int(digits[30]) % 5], letters[10 : 16 + int(digits[31]) % 4]
    return {
        "name": f"{first.title()} {last.title()}",
        "contact": f"{first}.{last}@example.{'org' if int(digits[32]) % 3 else 'com'}",
        "key": digest[32:],
        "ssn": int("7" + digits[:8]),
        "pay": int(with_check_digit("4" + digits[8:22])),
        "tax": f"8{digits[22:24]}-{digits[24:26]}-{digits[26:30]}",
        "city": ["Oslo", "Paris", "Rome"][int(digits[33:36]) % 3],
        "amount": int(digits[36:40]) / 100,
    }


def customers(day, rows=100):
    """Those of one day. No other day has any of them."""
    frame = pd.DataFrame([customer(day * 10**6 + row) for row in range(rows)])
    at = pd.Timestamp("2024-01-01") + pd.to_timedelta(day + np.arange(rows) / rows, "D")
    return frame.assign(at=at.round("s").as_unit("us"))


def days(numbers, rows=100):
    return pd.concat([customers(day, rows) for day in numbers], ignore_index=True)


def add_days(lake, numbers, rows=100):
    lake.mkdir(exist_ok=True)
    for day in numbers:
        customers(day, rows).to_parquet(lake / f"{day:03}.parquet")
    return lake


def lake_in_memory(numbers):
    """The lake behind the fixtures of customers. Its files have the same stamps everywhere."""
    memory = fsspec.filesystem("memory")
    if memory.exists("/customers"):
        memory.rm("/customers", recursive=True)
    for day in numbers:
        text = customers(day, 30).to_csv(index=False, lineterminator="\n")
        memory.pipe(path := f"/customers/{day:03}.csv", text.encode())
        memory.store[path].created = datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)
    return "memory://customers"


def leaked(frame, *outputs, columns=PRIVATE):
    """The columns of which some value is in an output: text, bytes, or the path of a store."""
    text = "\n".join(piece for output in outputs for piece in _pieces(output))
    text += re.sub(r"(?<=\d),(?=\d)", "", text)
    return [name for name in columns if any(str(value) in text for value in set(frame[name]))]


def _pieces(output):
    if isinstance(output, Path):
        files = output.rglob("*") if output.is_dir() else [output]
        yield from _decoded([file.read_bytes() for file in files if file.is_file()])
    elif isinstance(output, bytes):
        yield from _decoded([output])
    else:
        yield str(output)


def _decoded(contents):
    """With no regard to a manifest: whatever lies there can be read."""
    plain, indexes = [], []
    for content in contents:
        if archives := list(_archives(content)):
            yield from (piece for members in archives for piece in _decoded(members))
        elif content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
            indexes += [record for record in [json.loads(content)] if "sizes" in record]
        else:
            plain.append(content)
        yield content.decode(errors="replace")
    for index in indexes:
        for counts in plain:
            if len(counts) == sum(index["sizes"]):
                yield from _columns(index, counts)
    for content in plain:  # A member of counts may have lost its index.
        for start in re.finditer(b"\xff{4}", content):
            with contextlib.suppress(pa.ArrowException, OSError, StopIteration):
                stream = pa.ipc.open_stream(content[start.start() :])
                yield "\n".join(map(str, stream.read_next_batch().column(0).to_pylist()))


def _archives(content):
    """A pickle holds its ZIP files as they are."""
    start = content.find(b"PK\x03\x04")
    while start >= 0:
        end = content.index(b"PK\x05\x06", start) + 22
        with zipfile.ZipFile(io.BytesIO(content[start:end])) as archive:
            yield [archive.read(name) for name in archive.namelist()]
        start = content.find(b"PK\x03\x04", end)


def _columns(index, counts):
    ends = np.cumsum([0, *index["sizes"]])
    for column in index["columns"].values():
        if "summary" in column:
            piece = counts[ends[column["member"]] : ends[column["member"] + 1]]
            with contextlib.suppress(ValueError, OSError):  # Two members may be as long.
                low, high, _ = unpack(Packed(column["summary"], piece)).cells()
                yield " ".join(
                    f"{value:.0f}" if low.dtype.kind == "f" else str(value)
                    for value in (*low, *high)
                )
