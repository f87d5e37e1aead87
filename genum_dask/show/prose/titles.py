"""The line that heads a histogram of any kind."""

from ...fit.grouped import HistogramsRecord
from ...fit.histogram import HistogramRecord
from ...fit.pairs import PairBins
from ...values.labels import counted, digits_for, printable, rounded_label


def headline(bins: HistogramRecord) -> str:
    words = f"{counted(len(bins), 'bin')} of {counted(bins.n, 'row')}"
    if len(bins) and bins.type.kind != "bool":
        low, high = bins.edges[[0, -1]].tolist()
        digits = digits_for([low, high])
        words += f" from {rounded_label(low, bins.type, digits)}"
        words += f" to {rounded_label(high, bins.type, digits)}"
    return words + _tallies(bins)


def histogram_title(bins: HistogramRecord) -> str:
    return f"{printable(bins.title)}: {headline(bins)}" if bins.title else headline(bins)


def by_name(grouped: HistogramsRecord) -> str:
    return printable(", ".join(by.name for by in grouped.by if by.name))


def groups_title(grouped: HistogramsRecord) -> str:
    return f"{_groups(grouped)}, {headline(grouped.total)}"


def densities_title(grouped: HistogramsRecord) -> str:
    return f"{_groups(grouped)} of {counted(grouped.total.n, 'row')}{_tallies(grouped.total)}"


def _groups(grouped: HistogramsRecord) -> str:
    by = by_name(grouped)
    names = f"{printable(grouped.total.title)} {by and f'by {by}'}".strip()
    return f"{names}: " * bool(names) + counted(len(grouped.keys), "group")


def pair_title(pair: PairBins) -> str:
    x, y = pair.x, pair.y
    names = f"{y.title or 'y'} against {x.title or 'x'}: " if x.title or y.title else ""
    return printable(f"{names}{len(x)} x {len(y)} bins of {counted(x.n, 'row')}{_tallies(x)}")


def _tallies(bins: HistogramRecord) -> str:
    """The words that follow the number of rows: their weight, and the rows that are not binned."""
    counts = {
        "missing": bins.n_missing,
        "infinite": bins.n_infinite,
        "out of range": bins.n_outside,
    }
    unbinned = (f", {count:,} {kind}" for kind, count in counts.items() if count)
    return bins.weighting.remark(bins.weight) + "".join(unbinned)
