import itertools
import json
import math
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import profile
from genum_dask.cli import main
from genum_dask.kernels.evidence import best_cuts

from ..support import write_parquet
from .test_drift import compare

CODES = np.array([f"code{letter}{number}" for letter in "abcde" for number in range(10)])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def changes(before, after, **options):
    return compare({"x": before}, {"x": after}, **options).changes.get("x", [])


def kinds(before, after):
    return [change.kind for change in changes(before, after)]


@given(
    st.lists(
        st.tuples(st.integers(0, 30), st.integers(0, 30), st.floats(0, 5)), min_size=1, max_size=7
    )
)
def test_the_best_cuts_are_those_of_a_search_through_all(cells):
    before, after = (np.cumsum([0.0] + [cell[side] for cell in cells]) for side in (0, 1))
    prices = np.array([cell[2] for cell in cells] + [0.0])

    def cost(cuts):
        total = sum(prices[cut] for cut in cuts[1:-1])
        for start, stop in itertools.pairwise(cuts):
            a, b = int(before[stop] - before[start]), int(after[stop] - after[start])
            total += math.log((a + b + 1) * math.comb(a + b, a))
        return total

    inner = range(1, len(cells))
    subsets = (some for size in range(len(cells)) for some in itertools.combinations(inner, size))
    least = min(cost([0, *some, len(cells)]) for some in subsets)
    cuts, evidence = best_cuts(before, after, prices)
    assert cost(cuts.tolist()) == pytest.approx(least)
    assert evidence == pytest.approx(cost([0, len(cells)]) - least, abs=1e-9)


@pytest.mark.parametrize(("rows", "spoilt"), [(900, 18), (500_000, 1500)])
def test_a_few_values_times_100_are_a_change_above_the_old_maximum(rng, rows, spoilt):
    before, after = rng.uniform(80, 5000, (2, rows))
    after[:spoilt] *= 100
    (change,) = changes(before, after)
    assert (change.low, change.high) == (after[:spoilt].min(), after.max())
    assert (change.before, change.after) == (0, spoilt / rows)


@pytest.mark.parametrize("rows", [5000, 1_000_000])
def test_a_fill_value_is_one_change_however_many_the_rows(rng, rows):
    before, after = rng.lognormal(size=(2, rows))
    after[: rows // 100] = -9999
    assert list(map(str, changes(before, after))) == ["-9999 went from no rows to 1.0%"]


def test_a_stuck_value_and_a_cap_are_found(rng):
    before, after = rng.lognormal(size=(2, 5000))
    stuck, *_ = changes(before, np.append(after[50:], [1.0] * 50))
    assert (stuck.low, stuck.high, stuck.after) == (1, 1, 0.01)
    found = changes(before, after.clip(max=10))
    assert any(change.low == change.high == 10 for change in found)
    assert any(change.low > 10 and change.after == 0 for change in found)


def test_a_shift_of_many_rows_takes_few_sentences(rng):
    found = changes(rng.normal(0, 1, 10**6), rng.normal(0.2, 1, 10**6))
    assert len(found) <= 4
    assert all((change.after > change.before) == (change.high > 0.3) for change in found)


def test_a_rare_flag_and_a_few_rows_are_evidence(rng):
    (flag,) = changes(np.arange(20_000) < 40, np.arange(20_000) < 400)
    assert str(flag) == "True went from 0.2% to 2.0%"
    few, *_ = changes(rng.normal(size=100_000), [1e6] * 4)
    assert str(few) == "1,000,000 went from no rows to 100%"


def test_times_change_in_their_own_zone():
    times = pd.Series(pd.date_range("2024-01-01", periods=2000, freq="h", tz="Asia/Tokyo"))
    epoch = pd.Timestamp("1970-01-01 09:00", tz="Asia/Tokyo")
    (change,) = changes(times, times.mask(times.index % 20 == 0, epoch))
    assert (change.low, str(change.low.tz), change.after) == (epoch, "Asia/Tokyo", 0.05)


def test_missing_and_infinite_rows_are_changes_of_their_own(rng):
    before, after = rng.normal(size=(2, 5000))
    gaps = compare({"x": before}, {"x": np.where(np.arange(5000) < 200, np.nan, after)})
    assert [(c.kind, c.before, c.after) for c in gaps.changes["x"]] == [("missing", 0, 0.04)]
    assert gaps.drifted(0.01) == ["x"]
    assert kinds(before, np.where(np.arange(5000) < 1500, -np.inf, after)) == ["infinite"]


def test_codes_in_capitals_are_one_change(rng):
    before, after = rng.choice(CODES, (2, 5000))
    (change,) = changes(before, np.char.upper(after))
    assert set(change.values) == set(np.char.upper(CODES))
    assert (set(change.replaced), change.before, change.after) == (set(CODES), 0, 1)
    assert "and 47 more went from no rows to 100%, in place of 'code" in str(change)


def test_a_code_that_gains_rows_is_named_alone(rng):
    before, after = rng.choice(CODES, (2, 50_000))
    after[:2500] = CODES[7]
    (change,) = changes(before, after)
    assert (change.values, change.after) == ([CODES[7]], (after == CODES[7]).mean())


def test_the_error_of_a_sketch_is_no_change(rng):
    before, after = (rng.zipf(1.1, rows).astype(str) for rows in (400_000, 100_000))
    assert not profile(pa.table({"x": before})).text["x"].exact
    assert changes(before, after) == changes(after, before) == []
    after[:1000] = "N/A"
    assert changes(before, after)[0].values == ["N/A"]


@pytest.mark.parametrize("rows", [(100, 100), (30, 3000), (5000, 5000)])
def test_two_samples_of_one_distribution_seldom_change(rng, rows):
    def draw(n):
        columns = {f"normal {i}": rng.normal(size=n) for i in range(40)}
        columns |= {f"counts {i}": rng.poisson(3, n) for i in range(40)}
        columns |= {f"words {i}": rng.zipf(1.3, n).astype(str) for i in range(40)}
        return columns

    assert len(compare(*map(draw, rows)).changes) <= 1


def test_columns_that_empty_go_or_change_type():
    rows = range(1000)
    before = {
        "word": ["a", "b"] * 500,
        "tags": [[1]] * 1000,
        "code": ["a", "b"] * 500,
        "list": [[1]] * 1000,
        "map": pa.array([[("k", 1)]] * 1000, pa.map_(pa.string(), pa.int64())),
        "bytes": [b"\xff"] * 1000,
        "uuid": pa.array([uuid.UUID(int=row).bytes for row in rows], pa.uuid()),
    }
    after = {"word": pa.nulls(1000, pa.string()), "tags": [[1]] + [None] * 999, "code": list(rows)}
    found = compare(before, after)
    gone = ["list", "map", "bytes", "uuid"]
    assert {name: [c.kind for c in listed] for name, listed in found.changes.items()} == {
        "word": ["missing"],
        "tags": ["missing"],
        "code": ["type"],
    } | {name: ["removed"] for name in gone}
    assert (found.added, found.removed) == ([], gone)
    assert str(found.changes["code"][0]) == "the type went from text to int"
    assert set(found.drifted(0.5)) == set(before)


@pytest.mark.parametrize("max_cells", [2**18, 100])
def test_float32_is_no_change(rng, max_cells):
    tenths = rng.integers(0, 3000, 20_000) / 10
    for sides in itertools.permutations([tenths, tenths.astype(np.float32)]):
        found = compare(*({"x": side} for side in sides), max_cells=max_cells)
        assert (found.changes, found.distances) == ({}, {"x": 0})


def test_a_name_in_another_case_is_one_column():
    found = compare({"amount": [1, 2] * 50}, {"AMOUNT": [1, 2] * 50})
    assert (found.changes, found.distances, found.drifted(0)) == ({}, {"amount": 0}, [])
    assert compare({"a": [1], "A": [1]}, {"A": [1]}).removed == ["a"]


def test_two_values_that_go_are_chance():
    found = compare({"x": [1, 2] + [None] * 1998}, {"x": pa.nulls(2000, pa.int64())})
    assert (found.changes, found.drifted(0)) == ({}, [])
    assert compare({"x": [1, 2] * 1000}, {"x": pa.nulls(2000)}).distances == {"x": 1}


def test_every_output_leads_with_the_strongest_change(rng):
    x = rng.normal(size=4000)
    before = {"same": x, "weak": x, "strong": x}
    found = compare(before, before | {"weak": x.clip(max=2), "strong": x + 3})
    sentence = str(found.changes["strong"][0])
    assert list(found.changes) == ["strong", "weak"]
    assert str(found).splitlines()[1].startswith(f"  strong: {sentence}")
    assert found.to_pandas().change.iloc[0].startswith(sentence)
    assert json.loads(found.to_json())["changes"]["strong"][0]["sentence"] == sentence


def test_a_named_column_that_is_dropped_is_drift_and_no_mistake(tmp_path, capsys):
    old = write_parquet(tmp_path / "old.parquet", x=[1, 2], y=[1, 2], word=["a", "b"])
    new = write_parquet(tmp_path / "new.parquet", X=[1, 2])
    codes = {
        names: main(["compare", str(old), str(new), "--fail-above", "0.1", "--columns", names])
        for names in ("x", "x,y", "word", "z")
    }
    assert codes == {"x": 0, "x,y": 1, "word": 1, "z": 2}
    assert "no column 'z'" in capsys.readouterr().err


@pytest.mark.parametrize("rows", [1000, 20_000])
def test_a_spike_brings_no_false_change_with_it(rows):
    found = []
    for seed in range(100):
        before, after = np.random.default_rng(seed).normal(size=(2, rows))
        after[: rows // 10] = 0
        found.append([(change.low, change.high) for change in changes(before, after)])
    assert sum(each != [(0, 0)] for each in found) <= 1


@pytest.mark.parametrize("share", [0.2, 0.7])
@pytest.mark.parametrize("fill", [0, 3, "unknown"])
def test_filled_gaps_take_no_rows_from_other_values(rng, share, fill):
    values = rng.choice(CODES, (2, 20_000)) if fill == "unknown" else rng.poisson(3, (2, 20_000))
    before, after = (pd.Series(side).mask(rng.random(20_000) < share) for side in values)
    found = {c.kind: (c.low, c.high, c.values) for c in changes(before, after.fillna(fill))}
    named = (None, None, [fill]) if fill == "unknown" else (fill, fill, [])
    assert found == {"missing": (None, None, []), "values": named}
    assert len(changes(before, after.fillna(fill))) == 2


@pytest.mark.parametrize(
    ("spike", "label"),
    [(123_456.25, "123,456.25"), (1e9 + 0.125, "1,000,000,000.125"), (1.0000005, "1.0000005")],
)
def test_a_spike_has_digits_enough_to_tell_it_apart(rng, spike, label):
    before, after = rng.uniform(spike - 0.2, spike + 0.2, (2, 5000))
    after[:500] = spike
    assert str(changes(before, after)[0]).startswith(f"{label} went from no rows")


def test_a_value_whose_share_stood_still_is_not_named_beside_a_new_one():
    before = profile(pa.table({"x": ["", "Paris", "Paris"] * 1000}))
    after = profile(pa.table({"x": ["", "Paris", "Paris "] * 1000}))
    assert [change.values for change in before.compare(after).changes["x"]] == [
        ["Paris "],
        ["Paris"],
    ]
