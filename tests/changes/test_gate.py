"""What `drifted` and `--fail-above` count by default."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import profile
from genum_dask.cli import main

from ..lakes import Delta, Iceberg


def orders(rows, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": rng.choice(10**12, rows),
            "price": rng.lognormal(3, 1, rows).round(2),
            "score": rng.normal(size=rows).round(6),
            "shop": rng.choice(["north", "south", "west"], rows),
        }
    )


@pytest.fixture
def gate(tmp_path, capsys):
    def run(*sides, flags=()):
        for number, frame in enumerate(sides):
            frame.to_parquet(tmp_path / f"{number}.parquet", index=False)
        paths = [str(tmp_path / f"{number}.parquet") for number in range(len(sides))]
        code = main(["compare", *paths, "--fail-above", "0.1", *flags])
        return code, capsys.readouterr().out.splitlines()[0]

    return run


def test_a_text_column_became_one_value(gate):
    before, after = orders(2000), orders(2000, 1).assign(shop="north")
    assert (gate(before, after)[0], gate(before, after, flags=["--no-text"])[0]) == (1, 0)
    comparison = profile(before).compare(profile(after))
    assert (comparison.drifted(0.1), comparison.drifted(0.1, text=False)) == (["shop"], [])


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("columns", [["id", "shop"], ["price", "shop"]])
def test_every_row_is_there_twice(gate, columns, seed):
    code, line = gate(orders(2000)[columns], pd.concat([orders(2000, seed)[columns]] * 2))
    assert (code, line.startswith("The rows went from 2,000 to 4,000. ")) == (1, True)


@pytest.mark.parametrize("kind", [int, str])
def test_new_repeats_count_by_their_share(kind):
    before = orders(2000)[["id"]].astype(kind)
    comparison = profile(before).compare(profile(pd.concat([before, before[:400]])))
    assert str(comparison.changes["id"][0]).startswith("400 repeats among 2,400 rows")
    assert (comparison.drifted(0.15), comparison.drifted(0.25)) == (["id"], [])


@settings(max_examples=15)
@given(
    sizes=st.lists(st.sampled_from([30, 300, 3000, 60_000]), min_size=2, max_size=2),
    seed=st.integers(0, 99),
)
def test_samples_of_any_sizes_pass(sizes, seed):
    before, after = (profile(orders(rows, seed + side)) for side, rows in enumerate(sizes))
    comparison = before.compare(after)
    assert comparison.drifted(0.01) == []
    assert "repeats" not in [c.kind for own in comparison.changes.values() for c in own]


@pytest.mark.parametrize("kind", [Delta, Iceberg])
def test_a_later_snapshot_lost_half_its_rows(tmp_path, capsys, kind):
    rows = orders(4000)
    table = kind(tmp_path / "t", pa.Table.from_pandas(rows[:2000]))
    small = table.snapshot
    table.append(pa.Table.from_pandas(rows[2000:], preserve_index=False))
    full = table.snapshot
    table.overwrite(pa.Table.from_pandas(rows[::2], preserve_index=False))
    flags = ["compare", table.source, "--fail-above", "0.1", "--snapshot"]
    assert main([*flags, str(full)]) == 1
    assert capsys.readouterr().out.startswith("The rows went from 4,000 to 2,000. No change")
    assert main([*flags, f"{small},{full}"]) == 0
    assert main([*flags, f"{full},{small}"]) == (kind is Iceberg)  # Its ids tell no order.


def test_a_few_even_counts_show_no_copy():
    before, after = (profile(pa.table({"x": [1, 2, 2] * n})) for n in (100, 200))
    assert before.compare(after).drifted(0.1) == []


def test_a_lake_that_lost_rows_since_its_profile_was_stored(tmp_path):
    for number in range(2):
        orders(1000, number).to_parquet(tmp_path / f"{number}.parquet")
    before = profile(tmp_path)
    (tmp_path / "1.parquet").unlink()
    assert before.compare(profile(tmp_path)).drifted(0.1) == ["(rows)"]
    assert before.compare(profile(tmp_path / "0.parquet")).drifted(0.1) == []
