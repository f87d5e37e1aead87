"""Runs the README's Python code and commands in their order, in the current folder.

The folder must hold what `make demo` writes. The lakes that the README only names are made here.
"""

import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import matplotlib
import pandas as pd

CHECKOUT = Path(__file__).parent.parent
sys.path.append(str(CHECKOUT))

from examples.flights import PLANTED, plant_fault  # noqa: E402


def write_lakes() -> None:
    """The lake ends on the day of the planted fault, and `today` holds the next day."""
    flights = pd.read_parquet("build/flights")
    flights["time_hour"] = flights.time_hour.dt.tz_convert("America/New_York")
    flights, days = plant_fault(flights), flights.time_hour.dt.date
    for name, rows in (("lake", days <= PLANTED), ("today", days == days[days > PLANTED].min())):
        Path(name).mkdir()
        flights[rows].to_parquet(f"{name}/flights.parquet", index=False)


def run_command(line: str, shown: list[str]) -> None:
    _, *arguments = shlex.split(line, comments=True)
    program = shutil.which("genum-dask", path=sysconfig.get_path("scripts"))
    result = subprocess.run(
        [program, *arguments], capture_output=True, text=True, errors="replace", check=False
    )
    assert result.returncode == bool(shown), f"{line}\n{result.stdout}{result.stderr}"
    assert result.stdout.splitlines()[: len(shown)] == shown, result.stdout


def main() -> None:
    matplotlib.use("agg")
    write_lakes()
    names, done = {}, 0
    for kind, block in re.findall(
        r"(?s)```(\w+)\n(.*?)```", (CHECKOUT / "README.md").read_text("utf-8")
    ):
        lines = block.splitlines()
        if kind == "python":
            exec(block, names)
        elif kind == "console":
            run_command(lines[0].removeprefix("$ "), lines[1:])
        elif not lines[0].startswith("make "):
            for line in lines:
                run_command(line, [])
        done += 1
    assert done and "h" in names
    print(f"The README's {done} blocks ran.")


if __name__ == "__main__":
    main()
