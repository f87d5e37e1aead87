"""Input past a stated limit: how soon it is refused, and in how much memory."""

import tempfile
import time
from pathlib import Path

from .measure import peak_megabytes, report, seconds

_INPUTS = {
    "a CSV line of 100 MB, after 20 rows": ("0.csv", b"x,y\n" + b"1,2\n" * 20, b"7", 10**8),
    "a CSV header of 100 MB": ("0.csv", b"", b"x", 10**8),
    "JSON nested 20,000 deep": ("0.jsonl", b'{"x": 1}\n{"x":', b"[", 20_000),
}
_JOB = """import genum_dask
try:
    genum_dask.profile({!r})
except ValueError as error:
    assert "limit" in str(error), error
else:
    raise AssertionError("it was read")"""


def limits() -> None:
    for work, (name, start, filler, size) in _INPUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            path.write_bytes(start + filler * size + b"\n")
            peak_megabytes(_JOB.format(str(path)))  # so that nothing is left to compile
            begun = time.perf_counter()
            peak = peak_megabytes(_JOB.format(str(path)))
        report(
            work, f"refused by a new process in {seconds(time.perf_counter() - begun)}; MB", peak
        )
