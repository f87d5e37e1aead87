"""The Hellinger distance to the true density, beside khisto's on the same samples."""

from genum_dask import hellinger, histogram

from .distributions import ALL, AWKWARD, sample
from .measure import report
from .rivals import khisto

_UNROUND = "uniform on [e, pi]"  # on [0, 1], our rounding of the outer edges flatters us


def accuracy() -> None:
    for power, seeds in ((4, 30), (6, 3)):
        ratios = {}
        for name, distribution in (ALL | {_UNROUND: AWKWARD[_UNROUND]}).items():
            samples = [sample(name, 10**power, seed) for seed in range(seeds)]
            ours = sum(hellinger(histogram(x), distribution.pdf) for x in samples)
            theirs = sum(hellinger(khisto(x), distribution.pdf) for x in samples)
            ratios[name] = ours / theirs
        detail = "over khisto's: " + ", ".join(
            f"{name} {ratio:.2f}" for name, ratio in ratios.items()
        )
        work = f"mean Hellinger distance, 10^{power} rows, {seeds} seeds"
        report(work, detail, max(ratios.values()))
