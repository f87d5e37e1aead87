import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from genum_dask import profile

RNG = np.random.default_rng(0)


def compare(before, after, **options):
    return profile(pa.table(before), **options).compare(profile(pa.table(after), **options))


@pytest.mark.parametrize("rows", [(30, 50), (1000, 1000), (200, 100_000)])
@pytest.mark.parametrize("max_cells", [64, 2**18])
def test_two_samples_of_one_distribution_are_no_drift(rows, max_cells):
    def draw(n):
        return {
            "normal": RNG.standard_normal(n),
            "cauchy": RNG.standard_cauchy(n),
            "counts": RNG.poisson(2, n),
            "gaps": np.where(RNG.random(n) < 0.3, np.nan, RNG.random(n)),
        }

    assert compare(*map(draw, rows), max_cells=max_cells).drifted(0) == []


@pytest.mark.parametrize("max_cells", [2000, 2**18])
@pytest.mark.parametrize(("mean", "sigma"), [(0.2, 1), (0, 2), (9, 1)])
def test_the_distance_is_kolmogorovs_less_the_noise(max_cells, mean, sigma):
    a, b = RNG.standard_normal(100_000), RNG.normal(mean, sigma, 100_000)
    distance, plain = (
        compare({"x": a}, {"x": b}, max_cells=max_cells).distances["x"],
        stats.ks_2samp(a, b).statistic,
    )
    assert plain - 0.012 < distance <= plain


def test_columns_that_came_or_went_and_missing_shares_are_listed():
    x = RNG.random(4000)
    change = compare({"x": x, "old": x}, {"x": np.append(x[:3000], [np.nan] * 1000), "new": x})
    assert (change.added, change.removed, change.missing) == (["new"], ["old"], {"x": (0, 0.25)})
    assert (change.drifted(0.1), change.drifted(0.5)) == (["old", "x"], ["old"])
    table = change.to_pandas()
    assert list(table.index) == ["old", "new", "x"]
    assert table.loc["x"].tolist() == ["missing values went from no rows to 25.0%", 0, 0, 0.25]


def test_a_change_of_type_is_drift_only_across_kinds():
    k = RNG.poisson(5, 1000)
    change = compare({"a": k, "b": k}, {"a": k.astype(float), "b": k.astype("M8[s]")})
    assert change.distances == {"a": 0, "b": 1}
