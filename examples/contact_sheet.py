"""Draws 40 real columns beside `plt.hist(bins=50)`: `python -m examples.contact_sheet [FOLDER]`."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import genum_dask
from benchmarks.columns import real_columns

PER_PAGE = 10


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    columns = list(real_columns().items())
    for page, start in enumerate(range(0, len(columns), PER_PAGE), 1):
        figure = Figure((20, 14), dpi=80, layout="constrained")
        pairs = figure.subplots(PER_PAGE // 2, 4).reshape(-1, 2)
        for (name, values), (fixed, ours) in zip(columns[start:], pairs, strict=False):
            fixed.hist(values, bins=50, color="0.55")
            fixed.set_title(name)
            genum_dask.histogram(values).plot(ours)
        figure.savefig(folder / f"contact-{page}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build"))
