"""Reruns the paper's experiments: `python -m benchmarks.paper [--quick] [--out FOLDER]`.

Prints our figures at 10^4 rows beside the published ones, and writes every run and the plots.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from genum_dask import hellinger, histogram

from .distributions import PAPER, sample
from .rivals import METHODS, Method

PUBLISHED = pd.read_csv(
    Path(__file__).with_name("published.csv"),
    comment="#",
    index_col=["method", "distribution", "measure"],
)
MEASURES = {"bins": "Bins", "hellinger": "Hellinger distance", "seconds": "Seconds"}
EPSILONS = (2, 1, 0.5, *(10.0**-power for power in range(1, 9)))
_SAME_AS = {"astropy": "bayesian_blocks", "rmg or regular": "rmg"}
_PLOTTED = ("default", "genum", "enum", "nml", "bayesian_blocks", "rmg")
_PLOTTED += ("Freedman-Diaconis", "Sturges", "khisto", "taut string")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper")
    parser.add_argument("--quick", action="store_true", help="2 seeds, and at most 10^4 rows")
    parser.add_argument("--out", type=Path, default=Path("build/paper"), metavar="FOLDER")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    seeds, powers = (2, range(2, 5)) if args.quick else (10, range(1, 7))
    for method in METHODS.values():  # so that no timed run compiles or imports
        method(sample("normal", 10**4 if args.quick else 10**6, 0))
        method(sample("normal", 1000, 0))
    runs = pd.DataFrame(_by_size(powers, seeds))
    runs.to_csv(args.out / "runs.csv", index=False)
    for measure, title in MEASURES.items():
        print(f"\n### {title}\n\n{_table(runs[runs.rows == 10**4], measure)}")
        _plot_sizes(runs, measure).savefig(args.out / f"paper-{measure}.png")
    _plot_epsilons(pd.DataFrame(_by_epsilon(seeds))).savefig(args.out / "paper-epsilon.png")
    print(f"\nThe runs and the plots are in {args.out}.")


def _run(method: Method, distribution: str, rows: int, seeds: int) -> list[dict[str, Any]]:
    """One record for each seed, or none if the method cannot take one of the samples."""
    records = []
    for seed in range(seeds):
        values = sample(distribution, rows, seed)
        start = time.perf_counter()
        h = method(values)
        seconds = time.perf_counter() - start
        if h is None:
            return []
        distance = hellinger(h, PAPER[distribution].pdf)
        records.append(
            {"distribution": distribution, "rows": rows, "seed": seed}
            | {"bins": len(h), "hellinger": distance, "seconds": seconds}
        )
    return records


def _by_size(powers: range, seeds: int) -> Iterator[dict[str, Any]]:
    for power in powers:
        print(f"10^{power} rows", file=sys.stderr)
        for distribution, (name, method) in itertools.product(PAPER, METHODS.items()):
            for record in _run(method, distribution, 10**power, seeds):
                yield {"method": name} | record


def _by_epsilon(seeds: int) -> Iterator[dict[str, Any]]:
    for rows, epsilon, name in itertools.product((100, 1000), EPSILONS, ("genum", "enum", "nml")):
        method = partial(histogram, method=name, epsilon=epsilon, scale="linear", max_bins=None)
        for record in _run(method, "normal", rows, seeds):
            yield {"method": name, "epsilon": epsilon} | record


def _table(runs: pd.DataFrame, measure: str) -> str:
    """Our mean, then the published one. Bold where ours lies outside the published spread."""
    means = runs.groupby(["method", "distribution"])[measure].mean()
    digits = {"bins": 1, "hellinger": 3, "seconds": 3}[measure]

    def cell(method: str, distribution: str) -> str:
        ours = round(means.get((method, distribution), float("nan")), digits)
        text = f"{ours:.{digits}f}" if ours == ours else ""
        key = _SAME_AS.get(method, method), distribution, measure
        if key not in PUBLISHED.index:
            return text
        mean, spread = PUBLISHED.loc[key]
        if measure == "seconds":
            return f"{text} ({mean:g})".strip()
        text = f"**{text}**" if abs(ours - mean) > spread + 1e-9 else text
        return f"{text} ({mean:g} ± {spread:g})".strip()

    rows = [["method", *PAPER], ["---"] * (len(PAPER) + 1)]
    rows += [[m, *(cell(m, name) for name in PAPER)] for m in METHODS]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _plot_sizes(runs: pd.DataFrame, measure: str) -> Figure:
    figure = Figure((12, 7), dpi=80, layout="constrained")
    means = runs.groupby(["distribution", "method", "rows"])[measure].mean()
    for ax, name in zip(figure.subplots(2, 3, sharex=True).flat, PAPER, strict=True):
        for method, colour in zip(_PLOTTED, colormaps["tab10"](range(10)), strict=True):
            ours = means[name].get(method, pd.Series(dtype=float))
            ax.loglog(ours.index, ours.to_numpy(), color=colour, label=method, linewidth=1.3)
            if (key := (method, name, measure)) in PUBLISHED.index:
                ax.plot(10**4, PUBLISHED.loc[key, "mean"], "D", color=colour, mfc="none")
        ax.set_title(name)
    figure.supxlabel("rows (lines: measured; diamonds: published)")
    figure.supylabel(MEASURES[measure])
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    return figure


def _plot_epsilons(runs: pd.DataFrame) -> Figure:
    figure = Figure((12, 3.2), dpi=80, layout="constrained")
    panels = itertools.product((100, 1000), ("bins", "hellinger"))
    for ax, (rows, measure) in zip(figure.subplots(1, 4), panels, strict=True):
        means = runs[runs.rows == rows].pivot_table(measure, "epsilon", "method")
        ax.semilogx(means, marker=".", label=list(means))
        ax.set(title=f"{MEASURES[measure]}, {rows} rows", xlabel="epsilon")
    ax.legend()
    return figure


if __name__ == "__main__":
    main()
