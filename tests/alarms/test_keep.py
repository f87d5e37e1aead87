"""`keep` drops a timeline's old periods, and lets their files go."""

import json

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import Profile, profile, timeline
from genum_dask.cli import main

from ..lakes import Delta
from ..nights import add_days, day, files_in, key, night, path_of


@pytest.fixture
def lake(tmp_path):
    return add_days(tmp_path / "lake", range(10))


@pytest.fixture(params=["state/", "state.gdp"])
def stored(request, tmp_path):
    return f"{tmp_path}/{request.param}"


def test_it_keeps_the_last_periods_of_any_source(lake):
    frame = pd.concat(map(day, range(10)))
    for source in (lake, frame):
        assert night(source, keep=4) == night(frame[-4 * 48 :])
    batches = pd.DataFrame({"batch": [f"b-{n}" for n in range(12)], "x": 1})
    assert timeline(batches, by="batch", history=3, keep=4).periods[0] == "b-8"


def test_a_lifecycle_rule_of_the_same_length_costs_no_reading(lake, stored, caplog):
    night(lake, stored, keep=10)
    for number in range(10, 22):
        path_of(add_days(lake, [number]), number - 10).unlink()
        caplog.clear()
        with caplog.at_level("INFO", "genum_dask"):
            updated = night(lake, stored)
        assert "reused 9 files" in caplog.text
        assert "vanished" not in caplog.text
        assert updated == night(lake)
    assert Profile.load(stored)["price"] == profile(lake)["price"]


def test_the_files_of_dropped_periods_are_not_read_again(lake, stored, caplog):
    night(lake, stored, keep=4)
    with caplog.at_level("INFO", "genum_dask"):
        assert night(add_days(lake, [10]), stored).periods == list(map(key, range(7, 11)))
    assert "reused 10 files" in caplog.text
    assert profile(lake, update=stored).rows == 4 * 48


def test_a_file_of_a_kept_period_may_not_vanish(lake, stored):
    before = night(lake, stored, keep=4)
    for number in (0, 8):
        path_of(lake, number).unlink()
    with pytest.raises(ValueError, match=r"008\.parquet has vanished since \S+ counted it\. Pass"):
        night(lake, stored)
    assert Profile.load(stored).groups == before.profiles
    assert night(lake, stored, rebuild=True) == night(lake, keep=4)


def test_a_file_that_straddles_the_limit_vanishes_with_a_warning(lake, stored, caplog):
    pd.concat([day(1), day(8)]).to_parquet(lake / "late.parquet")
    night(lake, stored, keep=4)
    (lake / "late.parquet").unlink()
    assert night(lake, stored) == night(lake, keep=4)
    assert "late.parquet has vanished" in caplog.text


def test_a_wrong_date_pushes_out_no_period(lake, stored):
    day(9000, rows=1).to_parquet(lake / "wrong.parquet")
    kept = night(lake, stored, keep=4)
    assert kept.periods == list(map(key, range(6, 10)))
    assert any("far from the others" in note for note in kept.notes)


def test_too_few_periods_are_refused_before_anything_is_written(lake, tmp_path, capsys):
    flags = f"check {lake} --by at --every day --update {tmp_path}/state/".split()
    assert main([*flags, "--keep", "28"]) == 2
    assert "Give a keep (--keep) of 29 or more" in capsys.readouterr().err
    assert not (tmp_path / "state").exists()
    assert main([*flags, "--keep", "29"]) == 0
    before = files_in(tmp_path / "state")
    assert main([*flags, "--history", "40"]) == 2
    assert main(["check", f"{tmp_path}/state", "--keep", "50"]) == 2
    assert files_in(tmp_path / "state") == before
    for wrong in (0, -1, 4.5, "9", True):
        with pytest.raises((TypeError, ValueError), match="keep must be a whole number"):
            night(lake, keep=wrong)


def test_a_table_with_a_log_may_be_compacted(tmp_path, stored):
    def rows(number):
        frame = day(number)
        return pa.Table.from_pandas(frame.assign(at=frame["at"].mask(frame.index == 0)))

    table = Delta(tmp_path / "t", rows(0), None)
    for number in range(1, 8):
        table.append(rows(number))
        if number == 6:
            table.compact()
        updated, fresh = night(table.source, stored, keep=4), night(table.source, keep=4)
        assert updated == fresh
        undated = [json.loads(each.to_json())["rows_without_period"] for each in (updated, fresh)]
        assert undated[0] == undated[1]


STEPS = st.tuples(
    st.sampled_from(["day", "day", "day", "late", "undated", "expire", "rewrite", "keep"]),
    st.integers(0, 9),
)


@settings(max_examples=12)
@given(steps=st.lists(STEPS, min_size=4, max_size=12))
def test_any_history_of_nights_equals_a_fresh_timeline(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("nights")
    lake, days, keep = add_days(folder / "lake", range(8)), 8, 5
    night(lake, f"{folder}/state/", keep=keep)
    for turn, (step, number) in enumerate(steps):
        files = sorted(lake.iterdir())
        if step == "day":
            add_days(lake, [days])
            days += 1
        elif step == "late":
            pd.concat([day(number, 5), day(days - 1, 5)]).to_parquet(lake / f"000-{turn}.parquet")
        elif step == "undated":
            frame = day(number, 6)
            frame.assign(at=frame["at"].mask(frame.index < 2)).to_parquet(
                lake / f"0-{turn}.parquet"
            )
        elif step == "expire" and len(files) > 1:
            files[number % 3 * (len(files) - 1) // 2].unlink()
        elif step == "rewrite":
            day(number, 7 + turn).to_parquet(files[number % len(files)])
        elif step == "keep":
            keep = 4 + number
        updated = night(lake, f"{folder}/state/", keep=keep, rebuild=step in ("expire", "rewrite"))
        fresh = night(lake, keep=keep)
        assert updated == fresh
        undated = [json.loads(each.to_json())["rows_without_period"] for each in (updated, fresh)]
        assert undated[0] == undated[1]
