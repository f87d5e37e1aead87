"""Feeds damaged and random input to our parsers: `python -m tests.fuzz [CASES [SEED]]`.

Any input must give a result or a clear error. Each parser runs in a process of its own, under a
cap on memory and on the time for one case, so that a crash or a hang is reported with its input.
"""

import faulthandler
import io
import json
import logging
import random
import resource
import struct
import subprocess
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path

MEMORY, SECONDS = 4 * 2**30, 30
FIXTURES = Path(__file__).parent / "fixtures"
PIECES = [
    *('"', '""', '\\"', ",", ";", "\t", "|", " ", "\n", "\r", "\r\n", "\0", "\ufeff", "#", "sep="),
    *("NA", '"NA"', "Total", "007", "1,5", "1e999", "9" * 25, "01/02/2024", "12:30", "inf", "-"),
    *("{", "}", "[", "]", ":", "null", "true", '"\\ud83d"', "é", "2024-01-01T00:00:00Z"),
]
ODD_VALUES = [None, -1, 0, 2**62, 1e300, "", "x", [], [[]], {}, True]


def mutated(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES).encode(), rng.randbytes(1), b"\xff" * 4, b""])
        content[at : at + rng.choice([0, len(piece), len(piece), 8, len(content)])] = piece
    return bytes(content)


def text_file(rng):
    separator, columns = rng.choice(",;\t| "), rng.randint(1, 5)
    kinds = [
        rng.choice([PIECES, ["1", "22", "-3"], ["1.5", ""], ["a", "b c"]]) for _ in range(columns)
    ]
    rows = [[f"c{at}" for at in range(columns)]]
    rows += [[rng.choice(kind) for kind in kinds] for _ in range(rng.randint(0, 12))]
    content = "\n".join(map(separator.join, rows)).encode(rng.choice(["utf-8"] * 5 + ["utf-16"]))
    return mutated(rng, content) if rng.random() < 0.6 else content


def json_file(rng):
    values = [*ODD_VALUES, *PIECES, 10**30, {"y": 1}]
    records = ({rng.choice("ab"): rng.choice(values)} for _ in range(rng.randint(1, 5)))
    content = "\n".join(map(json.dumps, records)).encode()
    return mutated(rng, content) if rng.random() < 0.5 else content


def vector_file(rng):
    """With a right checksum, or the damage would never reach the bitmap's parser."""
    from pyroaring import BitMap

    dead = BitMap(rng.choice([range(70_000), rng.sample(range(10**5), 30)]))
    bitmap = mutated(rng, struct.pack("<iqi", 1681511377, 1, 0) + dead.serialize())
    framed = struct.pack(">i", len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    blob = {"type": "deletion-vector-v1", "offset": 4, "properties": {"referenced-data-file": "f"}}
    footer = json.dumps({"blobs": [blob]}).encode()
    content = b"PFA1" + framed + b"PFA1" + footer + struct.pack("<ii", len(footer), 0) + b"PFA1"
    return mutated(rng, content) if rng.random() < 0.3 else content


def archive_file(rng):
    """Likewise, most are sound ZIP files around a damaged manifest or member."""
    path = rng.choice(sorted(FIXTURES.glob("v*/*.gd?")))
    if rng.random() < 0.1:
        return mutated(rng, path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if rng.random() < 0.3:
        name = rng.choice(sorted(members))
        members[name] = mutated(rng, members[name])
    else:
        members["manifest.json"] = json.dumps(
            with_odd_value(rng, json.loads(members["manifest.json"]))
        )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def with_odd_value(rng, node):
    if not isinstance(node, dict | list) or not node or rng.random() < 0.1:
        return rng.choice(ODD_VALUES)
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    node[key] = with_odd_value(rng, node[key])
    return node


def read_table(path):
    from genum_dask import profile

    profile(path).to_json()


def read_vector(path):
    from genum_dask.sources.logs import deletes

    with deletes.as_format_error("it"):
        deletes.puffin_positions(path.read_bytes(), "f", 10**5)


def read_archive(path):
    from genum_dask import Profile, Summary

    try:
        Summary.load(path).histogram()
    except ValueError:
        for column in Profile.load(path).values():
            column.summary.histogram()


PARSERS = {
    "csv": (text_file, read_table),
    "jsonl": (json_file, read_table),
    "puffin": (vector_file, read_vector),
    "gdp": (archive_file, read_archive),
}


def run_cases(parser, cases, seed, folder):
    """The input stays on disk, so that it can be looked at after a failure."""
    make, read = PARSERS[parser]
    path = Path(folder, f"input.{parser}")
    logging.disable(logging.WARNING)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    for case in range(cases):
        path.write_bytes(make(random.Random(f"{seed} {case}")))
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        try:
            read(path)
        except ValueError as error:
            if not is_clear(error):
                raise
    faulthandler.cancel_dump_traceback_later()


def is_clear(error):
    """Ours name the input; one that escapes from NumPy or Arrow does not."""
    phrases = "input.", "Cannot decode it", "is damaged", "is not a genum_dask"
    return any(phrase in str(error) for phrase in phrases)


def fuzz(parser, cases, seed):
    folder = tempfile.mkdtemp(prefix="fuzz-")
    code = f"from tests.fuzz import run_cases; run_cases({parser!r}, {cases}, {seed}, {folder!r})"
    result = subprocess.run([sys.executable, "-c", code], cwd=FIXTURES.parents[1], check=False)
    if result.returncode:
        print(f"{parser}: failed with code {result.returncode} on {folder}/input.{parser}")
    else:
        print(f"{parser}: {cases:,} cases gave a result or a clear error")
    return result.returncode == 0


if __name__ == "__main__":
    cases, seed = [*map(int, sys.argv[1:]), *(5000, 0)[len(sys.argv) - 1 :]]
    passed = [fuzz(parser, cases, seed) for parser in PARSERS]
    sys.exit(not all(passed))
