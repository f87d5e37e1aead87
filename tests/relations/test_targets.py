"""What `relate` finds for a target, and what it refuses."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.relations import kinds, targets
from genum_dask import relate

from ..customers import PRIVATE, days, leaked
from .tables import FEATURES, LOANS, loans

BAD = relate(LOANS, "bad", columns=FEATURES)


def test_the_planted_bins_are_found():
    assert list(BAD.ranking.index) == ["debt", "age", "town", "noise"]
    assert BAD["debt"].cuts == pytest.approx([30], abs=1)
    assert BAD["age"].cuts == pytest.approx([29, 70], abs=1)
    groups = BAD["town"].to_pandas()["values"].map(sorted).tolist()
    assert groups == [["Ayr", "Cork", "Deal", "Fife"], ["Bath", "Ely"], []]
    assert (BAD["noise"].score, len(BAD["noise"].cuts), BAD.leaks) == (0, 0, [])


def test_rows_without_a_target_are_counted_and_play_no_part():
    labelled = relate(LOANS.dropna(subset="bad"), "bad", columns=FEATURES)
    assert (BAD.rows, BAD.n_unlabelled) == (LOANS.bad.count(), LOANS.bad.isna().sum())
    for name in FEATURES:
        pd.testing.assert_frame_equal(BAD[name].to_pandas(), labelled[name].to_pandas())
    assert BAD.ranking.equals(labelled.ranking)


@pytest.mark.parametrize("name", FEATURES)
def test_the_table_is_that_of_pandas(name):
    table, codes = BAD[name].to_pandas(), BAD.transform(LOANS)[name]
    counts = pd.crosstab(codes, LOANS.bad)
    assert table.index.tolist() == counts.index.tolist()
    assert table[["count_no", "count_yes"]].to_numpy().tolist() == counts.to_numpy().tolist()
    shares = (counts.yes / table.rows).to_numpy()
    assert table.share_yes.to_numpy() == pytest.approx(shares)
    assert table.error_yes.to_numpy() == pytest.approx(
        (shares * (1 - shares) / table.rows) ** 0.5, 0.02
    )
    odds = counts.yes / counts.no / (counts.yes.sum() / counts.no.sum())
    assert table.woe.to_numpy() == pytest.approx(np.log(odds).to_numpy(), abs=0.02)


NUMBERS = st.floats(allow_nan=True) | st.sampled_from([0.0, 1.0, 2.5, 1e-3])
COLUMNS = [
    NUMBERS,
    st.none() | st.integers(-(2**63), 2**63 - 1),
    st.integers(0, 2**64 - 1),
    st.none() | st.integers(-3, 3),
    st.none() | st.booleans(),
    st.none() | st.sampled_from(["", "a", " a", "$b$", "<i>"]),
    st.none() | st.dates(),
    st.none() | st.datetimes(),
]


@settings(max_examples=150)
@given(st.data())
def test_any_column_gets_bins_that_recount_with_exact_means(data):
    pool = data.draw(st.lists(data.draw(st.sampled_from(COLUMNS)), min_size=1, max_size=6))
    means = data.draw(st.lists(NUMBERS, min_size=len(pool), max_size=len(pool)))
    is_huge = any(type(value) is int and value >= 2**63 for value in pool)
    x = pa.array(pool * 30 + pool[:1] * 3, pa.uint64() if is_huge else None)
    y = np.array(means * 30 + [-1.0, 0.1, 7.0])
    table = pa.table({"x": x, "y": y})
    r = relate(table, "y")
    bins, codes = r["x"].to_pandas(), r.transform(table)["x"].to_numpy()
    own = {code: y[(codes == code) & np.isfinite(y)].tolist() for code in bins.index}
    assert bins.rows.tolist() == list(map(len, own.values()))
    assert bins.rows.sum() == r.rows == np.isfinite(y).sum()
    assert bins["mean"].tolist() == [float(sum(map(Fraction, v)) / len(v)) for v in own.values()]
    assert np.isfinite(r.transform(table, to="mean")["x"]).all()
    assert r.from_json(r.to_json()) == r == relate(table[::-1], "y")
    assert bins.label.iloc[0] in str(r["x"])
    assert "nan" not in r["x"]._repr_html_()


def test_the_errors_of_means_that_lie_far_from_zero():
    rows = LOANS.assign(loss=LOANS.loss + 1e12)
    r = relate(rows, "loss", columns=["debt"])
    expected = (rows.loss - 1e12).groupby(r.transform(rows).debt).sem()
    assert r["debt"].to_pandas().error.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("values", "classes"),
    [
        ([True, False], [False, True]),
        ([0, 1], [0, 1]),
        ([2.5, -1.0, np.inf], [-1.0, 2.5]),
        (["b", "a", "c"], ["a", "b", "c"]),
        (pd.Categorical([3, 1, 2]), [1, 2, 3]),
        (
            pd.Categorical(["hi", "lo", "mid"], ["lo", "mid", "hi", "max"], True),
            ["lo", "mid", "hi"],
        ),
        ([f"{n:02}" for n in range(64)], [f"{n:02}" for n in range(64)]),
        ([1, 2, 3], []),
    ],
)
def test_the_kinds_of_target(values, classes):
    x = np.arange(3000) % len(values)
    r = relate(pd.DataFrame({"x": x, "y": pd.Series(values).array[x]}), "y")
    assert r.classes == classes
    assert r.leaks == ["x"]


def test_a_target_that_is_mostly_zero_keeps_classes_for_its_amounts():
    rng = np.random.default_rng(0)
    x, is_paid = rng.random(20_000), rng.random(20_000) < 0.05
    r = relate(pd.DataFrame({"x": x, "y": is_paid * np.exp(5 * x)}), "y")
    assert r["x"].to_pandas()["mean"].is_monotonic_increasing
    assert len(r["x"].cuts) >= 3


@pytest.mark.parametrize("share", [0.5, 0.1, 0.003])
def test_a_column_that_nearly_is_the_target_is_flagged(share):
    rng = np.random.default_rng(0)
    x = rng.normal(size=30_000)
    y = x > np.quantile(x, 1 - share)
    typos = y ^ (rng.random(len(x)) < share / 50)
    frame = {"source": x, "copy": typos, "gap": np.where(y, 1, np.nan), "y": y}
    r = relate(pd.DataFrame(frame | {"honest": x + rng.normal(size=len(x))}), "y")
    assert sorted(r.leaks) == ["copy", "gap", "source"]
    assert r.ranking["honest"] > 0.1
    assert "likely leak" in str(r)


@pytest.mark.parametrize("rows", [200, 3000])
def test_independent_columns_score_nothing(rows):
    rng, scores = np.random.default_rng(1), []
    for _ in range(6):
        frame = pd.DataFrame(dict(enumerate(kinds(rng, rows))))
        for target in targets(rng, rows):
            scores += relate(frame.assign(y=target), "y", reveal=list(frame)).ranking.tolist()
    assert np.count_nonzero(scores) <= 0.01 * len(scores)


def test_a_few_values_stand_out_from_thousands():
    rng = np.random.default_rng(0)
    shop = rng.integers(0, 3000, 60_000)
    shop[:600] = np.arange(600) % 3
    y = rng.random(len(shop)) < np.where(shop < 3, 0.8, 0.2)
    table = relate(pd.DataFrame({"shop": shop.astype(str), "y": y}), "y")["shop"].to_pandas()
    assert len(table) == 2
    assert {"0", "1", "2"} <= set(table["values"][1]) and len(table["values"][1]) < 8


def test_many_classes_group_text_too():
    rng = np.random.default_rng(0)
    word = rng.integers(0, 200, 40_000)
    y = np.where(rng.random(len(word)) < 0.5, word % 5, rng.integers(0, 5, len(word))).astype(str)
    groups = relate(pd.DataFrame({"word": word.astype(str), "y": y}), "y")["word"].to_pandas()
    assert [{int(word) % 5 for word in own} for own in groups["values"]] == [{n} for n in range(5)]


@pytest.mark.parametrize("target", ["is_large", "amount", None])
def test_private_columns_stay_private(target, tmp_path):
    rows = pd.concat([days([0], 150)] * 20, ignore_index=True).drop(columns="name")
    rows = rows.assign(is_large=rows.amount > 50)
    private = [name for name in PRIVATE if name != "name"]
    r = relate(rows, target)
    r.to_html(tmp_path / "page.html")
    outputs = [str(r), r._repr_html_(), r.to_json(), pickle.dumps(r), tmp_path / "page.html"]
    outputs += [own.to_pandas().to_csv() for own in r.values()]
    assert sorted(r.private) == sorted(private)
    assert leaked(rows, *outputs, columns=private) == []
    if target:
        assert r.ranking[private].eq(0).all()
        assert r.transform(rows)[private].eq(0).all(axis=None)
        shown = relate(rows, target, reveal=["contact"]).to_json()
        assert leaked(rows, shown, columns=private) == ["contact"]


def test_rows_without_a_target_help_to_tell_a_private_column():
    names = [f"person {n}" for n in range(1000)] + ["Ann Lee", "Bo Wu"] * 5
    y = [None] * 1000 + [True, False] * 5
    r = relate(pd.DataFrame({"who": names, "y": y}), "y")
    assert r.private == ["who"]
    assert "Ann" not in r.to_json()


def test_the_gaps_of_a_private_column_are_related():
    rows = days([0], 1000)
    rows = rows.assign(y=rows.amount > 50, contact=rows.contact.where(rows.amount > 50))
    assert relate(rows, "y", columns=["contact"]).leaks == ["contact"]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (1, "'y' is constant"),
        ("a", "'y' is constant"),
        (None, "No row has a finite value of the target 'y'"),
        (math.inf, "No row has a finite value"),
        (np.arange(4000) + 1000, "'y' is an identifier.*cast it to floats"),
        ([f"row {n}" for n in range(4000)], "'y' is an identifier"),
        ([f"kind {n % 65}" for n in range(4000)], "more than 64 classes"),
        ([f"a{n % 3}@example.org" for n in range(4000)], r"is private.*reveal=\['y'\]"),
        (np.arange(4000).astype("M8[s]"), "holds timestamp.* values. Convert it to a number"),
        ([1, "a"] * 2000, "'y' mixes text with other values"),
        ([[1]] * 4000, "'y' holds list"),
    ],
)
def test_a_bad_target_is_refused(y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        relate(LOANS.assign(y=y), "y")


def test_a_large_identifier_is_refused_but_not_a_measure():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"x": 1, "user_id": rng.permutation(10**5) * 7, "n": rng.permutation(10**5)}
    )
    for name in ("user_id", "n"):
        with pytest.raises(ValueError, match="is an identifier"):
            relate(rows, name)
    assert relate(rows.assign(cents=rng.integers(0, 10**5, 10**5)), "cents").rows == 10**5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "bda"}, "no column 'bda'. Did you mean 'bad'"),
        ({"target": LOANS.bad}, "target must be the name"),
        ({"target": "bad", "omit": ["BAD"]}, "Cannot omit 'bad'"),
        ({"target": "bad", "omit": ["twon"]}, "Cannot omit 'twon'"),
        ({"target": "bad", "columns": ["dbet"]}, "Did you mean 'debt'"),
        ({"target": "bad", "columns": ["bad"]}, "a column besides the target"),
        ({"columns": ["age"]}, "it takes two columns, or a target"),
    ],
)
def test_bad_names_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        relate(LOANS, **options)


def test_no_rows_are_refused():
    with pytest.raises(ValueError, match="no rows to relate"):
        relate(LOANS[:0], "bad")


def test_columns_of_other_types_are_listed():
    r = relate(loans(100).assign(tags=[[1]] * 100), "bad", omit=["loss"])
    assert (list(r), r.skipped) == (FEATURES, {"tags": "holds lists"})
    with pytest.raises(KeyError, match="holds lists, and so has no bins"):
        r["tags"]
    with pytest.raises(ValueError, match="matrix comes from relate"):
        _ = r.matrix
