"""Timing and reporting. Rivals take turns within one run, so both meet the same machine."""

import logging
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


def race(*rivals: Callable[[], Any], rounds: int = 5, warm: bool = True) -> list[float]:
    """The median seconds of each, after one untimed run if `warm`."""
    times: list[list[float]] = [[] for _ in rivals]
    for _ in range(rounds + warm):
        for rival, own in zip(rivals, times, strict=True):
            start = time.perf_counter()
            rival()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[warm:]) for own in times]


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 1 else f"{value:.3g} s"


def report(work: str, detail: str, figure: float) -> None:
    print(f"| {work} | {detail} | {figure:.3g} |", flush=True)


def faster(work: str, ours: float, peer: str, theirs: float) -> None:
    detail = f"{seconds(ours)}; times faster than {peer} ({seconds(theirs)})"
    report(work, detail, theirs / ours)


def share(work: str, ours: float, peer: str, theirs: float) -> None:
    detail = f"{seconds(ours)}; over the time of {peer} ({seconds(theirs)})"
    report(work, detail, ours / theirs)


def python(code: str, **environment: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", code]
    settings = os.environ | environment
    return subprocess.run(
        command, cwd=ROOT, env=settings, capture_output=True, text=True, check=True
    )


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new process that runs this code. Needs Linux."""
    return _peak_in(python(f"{code}\nprint(open('/proc/self/status').read())").stdout)


def peak_of_process(pid: int | str = "self") -> float:
    """The peak resident megabytes of a running process. Needs Linux."""
    return _peak_in(Path(f"/proc/{pid}/status").read_text())


def _peak_in(status: str) -> float:
    """The peak resident megabytes in the text of /proc/self/status."""
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def put_tools_on_path() -> None:
    """khisto and Khiops run programs from their environment's `bin`, which need not be on PATH."""
    tools = str(Path(sys.executable).parent)
    if tools not in os.environ["PATH"].split(os.pathsep):
        os.environ["PATH"] = tools + os.pathsep + os.environ["PATH"]


def khisto_histogram(values: Any) -> tuple[Any, Any]:
    put_tools_on_path()
    level = logging.getLogger().level
    import khisto

    logging.getLogger().setLevel(level)  # its import lowers it
    return khisto.histogram(values, density=False)
