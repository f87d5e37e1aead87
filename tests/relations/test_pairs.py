"""`relate` with no target."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from benchmarks.relations import kinds
from genum_dask import relate


def test_the_matrix_is_the_share_of_the_entropy_that_is_saved():
    rng = np.random.default_rng(0)
    month = rng.integers(0, 12, 10**5)
    r = relate(pd.DataFrame({"month": month, "quarter": month // 3, "name": month.astype(str)}))
    part = np.log(4) / np.log(12)
    expected = [[1, 1, 1], [part, 1, part], [1, 1, 1]]
    assert r.matrix.to_numpy() == pytest.approx(np.array(expected), abs=0.005)
    assert r.matrix.loc["quarter", "month"] < r.matrix.loc["month", "quarter"]
    assert r.pairs.score.is_monotonic_decreasing
    assert (len(r.pairs), "quarter" in set(r.pairs.a)) == (3, False)


@pytest.mark.parametrize("seed", range(5))
def test_a_parabola_a_changing_spread_and_shared_gaps_show_in_few_rows(seed):
    rng = np.random.default_rng(seed)
    x, noise = rng.uniform(-1, 1, 200), rng.normal(size=(4, 200))
    frame = {"x": x, "parabola": x**2 + noise[0] / 10, "spread": np.exp(2.5 * x) * noise[1]}
    frame |= {"gaps": np.where(x > 0.3, np.nan, noise[2]), "alone": noise[3], "constant": 1}
    scores = relate(pd.DataFrame(frame)).matrix.loc["x"]
    assert scores.index[scores == 0].tolist() == ["alone", "constant"]


@pytest.mark.parametrize("rows", [200, 3000])
def test_independent_pairs_score_nothing(rows):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(dict(enumerate(own for _ in range(4) for own in kinds(rng, rows))))
    assert len(relate(frame, reveal=list(frame)).pairs) <= 0.01 * 44 * 43 / 2


def test_too_many_columns_are_refused_before_a_row_is_read():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.random((50, 101)))
    with pytest.raises(ValueError, match=r"101 columns.*limited to 100.*columns \(--columns\)"):
        relate(dd.from_map(lambda _: 1 / 0, [0], meta=wide))
    assert relate(wide, omit=[0]).matrix.shape == (100, 100)


def test_what_needs_a_target_says_so():
    r = relate(pd.DataFrame({"a": [1, 2], "b": [1, 2]}))
    for member in (lambda: r.ranking, lambda: r.transform(None), lambda: r["a"]):
        with pytest.raises((ValueError, KeyError), match="target"):
            member()
