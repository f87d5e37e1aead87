"""Segments that an earlier reader counted: read again, or kept where their files are gone."""

import dataclasses
import json

import pandas as pd
import pytest

from genum_dask import Profile, profile, timeline
from genum_dask.formats.legacy.versions import whole_segment
from genum_dask.pickling import record_of
from genum_dask.sources.readers.registry import READER_VERSIONS
from genum_dask.tables.origin import Segment
from tests.lakes import Delta
from tests.nights import PERIODS, add_days, day, path_of


@pytest.fixture
def lake(tmp_path):
    return add_days(tmp_path / "lake", range(4))


@pytest.fixture(params=["p.gdp", "state/"])
def stored(request, tmp_path):
    return f"{tmp_path}/{request.param}"


@pytest.fixture(params=[profile, timeline])
def update(request, lake, stored, caplog):
    def run(**options):
        caplog.clear()
        with caplog.at_level("INFO", "genum_dask"):
            periods = PERIODS if request.param is timeline else {}
            request.param(lake, update=stored, **periods, **options)
        return Profile.load(stored)

    return run


@pytest.fixture
def mend(monkeypatch):
    return lambda name: monkeypatch.setitem(READER_VERSIONS, name, READER_VERSIONS[name] + 1)


def test_only_the_files_of_a_newer_reader_are_read_again(lake, update, mend, caplog):
    day(4).to_csv(lake / "004.csv", index=False)
    update()
    mend("CSV")
    assert update().rows == 240
    assert "reading again 1 file that an earlier reader counted" in caplog.text
    assert "reused 4 files" in caplog.text
    update()
    assert "reused 5 files" in caplog.text


def test_what_an_earlier_reader_got_wrong_is_mended(tmp_path, stored, mend, monkeypatch):
    (tmp_path / "a.csv").write_text("n,note\n1,a\n\\N,b\n")
    with monkeypatch.context() as patch:
        patch.setattr("genum_dask.sources.readers.csv.dialect.missing_words", lambda options: [""])
        assert "n" in profile(tmp_path / "a.csv", update=stored).text
    mend("CSV")
    assert profile(tmp_path / "a.csv", update=stored)["n"].n_missing == 1


def test_counts_whose_files_are_gone_are_kept_with_a_note(lake, update, mend):
    update()
    mend("Parquet")
    path_of(lake, 0).unlink()
    for last in range(4, 14):
        add_days(lake, [last])
        p = update()
        assert p.rows == 48 * (last + 1)
        assert "it is gone" in json.loads(p.to_json())["notes"][str(path_of(lake, 0))]
    day(5, 24).to_parquet(path_of(lake, 5))
    assert update().rows == 48 * 14 - 24
    rebuilt = update(rebuild=True)
    assert (rebuilt.rows, "is gone" in rebuilt.to_json()) == (48 * 13 - 24, False)


def test_a_partition_that_was_written_anew_is_not_counted_twice(lake, update, mend):
    (lake / "more").mkdir()
    day(4).to_parquet(lake / "more/old.parquet")
    update()
    mend("Parquet")
    (lake / "more/old.parquet").rename(lake / "more/new.parquet")
    assert update().rows == 240


def test_a_table_with_a_log_is_read_again(tmp_path, stored, mend, caplog):
    Delta(tmp_path / "table", day(0))
    profile(tmp_path / "table", update=stored)
    mend("log")
    assert profile(tmp_path / "table", update=stored).rows == 48
    assert "reading again 1 file" in caplog.text


@pytest.mark.parametrize(
    ("name", "is_outdated"), [("a.parquet", False), ("a.csv.gz", True), ("000000_0", True)]
)
def test_an_earlier_formats_one_version_holds_only_for_the_readers_of_its_files(name, is_outdated):
    table = record_of(profile(pd.DataFrame({"x": [1]})))
    table = dataclasses.replace(table, segments=(Segment({name: (1, "", None)}, table.scan()),))
    (segment,) = whole_segment(table, reader_version=3)
    assert segment.is_outdated == is_outdated
