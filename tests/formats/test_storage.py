"""What is stored opens whole, or is refused clearly."""

import json
import os
import zipfile
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from genum_dask import Histogram, Profile, Summary, histogram, profile, summarize
from genum_dask.pickling import hold, record_of
from genum_dask.tables.finish import finish

from ..support import posix_only, write_parquet

FIXTURES = Path(__file__).parents[1] / "fixtures"
# The rows behind the fixtures. They use no random generator, so they are the same everywhere.
ROWS = np.arange(600)
TABLE = pd.DataFrame(
    {
        "price": np.where(ROWS % 50, ROWS**2 / 4, np.nan),
        "at": pd.date_range("2024-01-01", periods=600, freq="h", tz="Europe/Paris", unit="us"),
        "id": ROWS.astype(np.uint64) + np.uint64(2**63),
        "shop": np.where(ROWS % 3, "north", "south"),
    }
)


def test_version_1_of_a_summary_opens():
    stored = Summary.load(FIXTURES / "v1/summary.gds")
    assert stored == summarize(TABLE.price, range=(1, 80_000), max_cells=64)
    assert (stored.name, stored.max_cells) == ("price", 64)


def test_version_1_of_a_profile_opens():
    stored = Profile.load(FIXTURES / "v1/profile.gdp")
    assert stored == profile(TABLE, by="shop", max_cells=64)
    assert stored["price"].histogram.n == 588
    assert stored["at"].max == TABLE["at"].max()


def test_version_1_of_a_histogram_opens():
    text = (FIXTURES / "v1/histogram.json").read_text()
    stored = Histogram.from_json(text)
    assert np.histogram(TABLE.price.dropna(), stored.edges)[0].tolist() == stored.counts.tolist()
    assert (stored.name, stored.n_missing) == ("price", 12)
    assert len(stored.levels) == len(json.loads(text)["levels"]) > 0


@pytest.mark.parametrize(
    "values",
    [[], [np.inf, None], [-1.7e308, 0, 1.7e308], [-(2**63), 2**63 - 1], [True], TABLE["at"]],
)
@pytest.mark.parametrize("folder", ["{}", "memory://{}"])
def test_a_summary_comes_back_whole(tmp_path, folder, values):
    path = f"{folder.format(tmp_path)}/new/summary.gds"
    summarize(values).save(path)
    assert Summary.load(path) == summarize(values)
    assert Summary.load(path).histogram() == histogram(values)


def test_a_profile_comes_back_whole(tmp_path):
    p = profile(TABLE, by="shop")
    p.save(tmp_path / "p.gdp")
    back = Profile.load(tmp_path / "p.gdp")
    assert (back, back.to_json()) == (p, p.to_json())


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    path = tmp_path / "profile.gdp"
    whole, expected = (
        (FIXTURES / "v1/profile.gdp").read_bytes(),
        profile(TABLE, by="shop", max_cells=64),
    )
    refusals = []
    for place in range(0, len(whole), 13):
        flipped = whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        for content in (whole[:place], flipped):
            path.write_bytes(content)
            try:
                assert Profile.load(path) == expected
            except ValueError as error:
                refusals.append(str(error))
    assert all("profile.gdp is damaged" in message for message in refusals)
    assert len(refusals) > len(whole) / 13


def test_a_newer_version_and_the_wrong_kind_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.gdp", "w") as archive:
        archive.writestr("manifest.json", '{"format": "genum_dask.profile", "version": 6}')
    with pytest.raises(ValueError, match=r"format version 6.*Upgrade"):
        Profile.load(tmp_path / "new.gdp")
    with pytest.raises(ValueError, match=r"it holds a genum_dask\.summary"):
        Profile.load(FIXTURES / "v1/summary.gds")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def disk_full(*args):
        raise OSError("no space left")

    path = tmp_path / "summary.gds"
    summarize([1]).save(path)
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        summarize([2]).save(path)
    assert Summary.load(path) == summarize([1])
    assert list(tmp_path.iterdir()) == [path]


@posix_only
def test_saving_keeps_a_mode_a_link_and_a_pipe(tmp_path):
    private, link, pipe = (tmp_path / name for name in ("private.gds", "link.gds", "pipe"))
    private.touch(0o600)
    link.symlink_to(private)
    summarize([1]).save(link)
    assert (link.is_symlink(), private.stat().st_mode & 0o777) == (True, 0o600)
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    summarize([1]).save(pipe)
    assert (os.read(reader, 10_000), pipe.is_fifo()) == (private.read_bytes(), True)


def test_a_store_that_can_move_but_not_copy(tmp_path):
    class Moving(MemoryFileSystem):
        protocol, store = "moving", {}

        def cp_file(self, *args, **kwargs):
            raise NotImplementedError

        def mv(self, old, new):
            self.store[self._strip_protocol(new)] = self.store.pop(self._strip_protocol(old))

    fsspec.register_implementation("moving", Moving, clobber=True)
    summarize([1]).save("moving://s.gds")
    assert (Summary.load("moving://s.gds"), len(Moving.store)) == (summarize([1]), 1)


def version_2_lake(folder):
    """The files behind the fixture of version 2."""
    for part in range(3):
        rows = TABLE[part::3].assign(tags=[[1], None] * 100)
        write_parquet(folder / f"day={part}/0.parquet", **rows)
    write_parquet(folder / "ids.parquet", word=[f"w{row}" for row in range(70_000)])
    return {"by": "shop", "max_cells": 64, "filters": [("day", "not in", [7])]}


def test_version_2_of_a_profile_opens_and_its_segments_add_up(tmp_path):
    stored = Profile.load(FIXTURES / "v2/profile.gdp")
    fresh = profile(tmp_path, **version_2_lake(tmp_path))
    table = record_of(stored)
    again = hold(Profile, finish([each.scan for each in table.segments], table.origin, map))
    for p in (stored, again):
        assert p == fresh
        assert (p.missing, p.text["shop"].top) == (fresh.missing, [("north", 400), ("south", 200)])
        assert (p["price"].distinct, p["price"].std) == (
            fresh["price"].distinct,
            fresh["price"].std,
        )
    assert len(table.segments) > 1


def version_3_lake(folder):
    """The files behind the fixture of version 3."""
    for part in range(3):
        rows = (f"0213{part},{part + row / 4},-999,NA" for row in range(50))
        (folder / f"{part}.csv").write_text("\n".join(["zip,x,y,land", *rows, "2134,1,5,FR"]))
    return {"missing": ["-999"], "quote": None}


def test_version_3_of_a_profile_opens_with_its_options(tmp_path):
    stored = Profile.load(FIXTURES / "v3/profile.gdp")
    assert stored == profile(tmp_path, **version_3_lake(tmp_path))
    assert (stored.text["zip"].distinct, stored.missing["y"]) == (4, 150)
    options = record_of(stored).origin.csv
    assert list(options.missing) == ["-999"]
