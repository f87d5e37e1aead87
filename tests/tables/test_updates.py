import json
import logging
import os
import re
import shutil
import zipfile

import dask
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from genum_dask import Profile, profile
from genum_dask.cli import main

from ..formats.test_storage import FIXTURES, TABLE
from ..support import run_python, write_parquet


def add_day(lake, day, shift=0, **more):
    x = np.random.default_rng(day).normal(shift, size=2000)
    return write_parquet(lake / f"day={day}/0.parquet", x=x, **more)


@pytest.fixture
def lake(tmp_path):
    for day in (1, 2):
        add_day(tmp_path / "lake", day)
    return tmp_path / "lake"


@pytest.fixture
def stored(tmp_path):
    return tmp_path / "lake.gdp"


@pytest.mark.parametrize("options", [{}, {"by": "day", "max_cells": 100}, {"columns": ["x"]}])
def test_an_updated_profile_equals_a_fresh_one(lake, stored, options):
    profile(lake, update=stored, **options)
    add_day(lake, 3, fresh=np.arange(2000), text=["a"] * 2000)
    updated, fresh = profile(lake, update=stored), profile(lake, **options)
    assert updated == Profile.load(stored) == fresh
    assert all(updated[name].histogram == fresh[name].histogram for name in fresh)


def test_old_files_are_not_read_and_a_second_run_writes_nothing(lake, stored):
    profile(lake, update=stored)
    old = lake / "day=1/0.parquet"
    before = old.stat()
    old.write_bytes(bytes(before.st_size))
    os.utime(old, ns=(before.st_atime_ns, before.st_mtime_ns))
    add_day(lake, 3)
    assert profile(lake, update=stored).rows == 6000
    saved = stored.stat()
    assert profile(os.path.relpath(lake), update=stored).rows == 6000
    assert (stored.stat().st_ino, stored.stat().st_mtime_ns) == (saved.st_ino, saved.st_mtime_ns)


def test_a_file_that_changed_is_read_again_and_one_that_vanished_is_refused(lake, stored):
    profile(lake, update=stored)
    path = add_day(lake, 1, shift=5)
    assert (first := profile(lake, update=stored)) == profile(lake)
    path.unlink()
    with pytest.raises(ValueError, match=r"day=1/0\.parquet has vanished.*rebuild"):
        profile(lake, update=stored)
    assert Profile.load(stored) == first
    assert profile(lake, update=stored, rebuild=True) == Profile.load(stored) == profile(lake)


def test_a_skipped_file_is_read_once_it_is_whole(lake, stored):
    add_day(lake, 3).write_bytes(b"PAR1")
    assert profile(lake, update=stored, skip_bad_files=True).rows == 4000
    add_day(lake, 3)
    updated = profile(lake, update=stored)
    assert (updated.rows, updated.bad_files) == (6000, {})


def test_an_update_refuses_other_options(lake, stored):
    profile(lake, update=stored)
    with pytest.raises(ValueError, match="made with by=None, not 'day'"):
        profile(lake, update=stored, by="day")


@pytest.mark.parametrize("moment", ["zipfile.ZipFile.close", "os.fsync", "os.replace"])
def test_a_job_killed_while_saving_leaves_the_old_profile(lake, stored, moment):
    first = profile(lake, update=stored)
    add_day(lake, 3)
    code = (
        "import os, sys, zipfile, genum_dask\n"
        "genum_dask.profile(sys.argv[1])\n"
        f"real = {moment}\n"
        "def die(*args):\n"
        "    if getattr(args[0], 'mode', 'w') == 'w': os.kill(os.getpid(), 9)\n"
        "    return real(*args)\n"
        f"{moment} = die\n"
        "genum_dask.profile(sys.argv[1], update=sys.argv[2])"
    )
    assert run_python("-c", code, lake, stored).returncode == -9
    assert Profile.load(stored) == first
    assert profile(lake, update=stored) == profile(lake)


@pytest.fixture
def reported(caplog):
    """The files that the last scan read and reused, as its log tells."""
    caplog.set_level(logging.INFO, "genum_dask")
    return lambda: tuple(map(int, re.findall(r"read (\d+) file.*reused (\d+)", caplog.text)[-1]))


@pytest.mark.parametrize("by", [None, "day"])
def test_a_rewrite_of_the_last_days_rereads_only_those(lake, stored, reported, by, tmp_path):
    for day in range(3, 31):
        add_day(lake, day, shop=[f"s{day % 4}"] * 2000)
        profile(lake, update=stored, by=by, max_cells=500)
    for day in (29, 30):
        add_day(lake, day, shift=3)
    updated = profile(lake, update=stored, rebuild=True)
    assert 2 <= reported()[0] <= 5
    fresh = profile(lake, by=by, max_cells=500)
    assert (updated, updated.to_json()) == (fresh, fresh.to_json())
    fresh.save(tmp_path / "fresh.gdp")
    assert stored.stat().st_size < 12 * (tmp_path / "fresh.gdp").stat().st_size


def test_a_killed_scan_goes_on_from_its_checkpoint(lake, stored, reported):
    first = profile(lake, update=stored)
    for day in range(10, 30):
        add_day(lake, day)
    code = (
        "import os, sys, genum_dask, pyarrow as pa\n"
        "from genum_dask.engines import checkpoints as c\n"
        "c._CHECKPOINT_SECONDS, c._CHECKPOINT_SHARE, real = 0, 1e9, pa.OSFile\n"
        "class Dying(real):\n"
        "    def __init__(self, path): 'day=26' in path and os.kill(os.getpid(), 9)\n"
        "pa.OSFile = Dying\n"
        "genum_dask.profile(sys.argv[1], update=sys.argv[2])"
    )
    assert run_python("-c", code, lake, stored).returncode == -9
    assert Profile.load(stored) == first
    (checkpoint,) = stored.parent.glob(".*")
    with pytest.raises(ValueError, match=r"not a genum_dask\.profile"):
        Profile.load(checkpoint)
    add_day(lake, 10, shift=9)  # what the checkpoint holds of it no longer counts
    updated = profile(lake, update=stored)
    assert reported() == (6, 16)
    assert (updated, checkpoint.exists()) == (profile(lake), False)


def test_a_scan_that_fails_keeps_its_progress_for_the_same_options(lake, stored, reported):
    for day in range(3, 10):
        add_day(lake, day)
    (lake / "day=9/0.parquet").write_bytes(b"PAR1")
    for options, reused in (({}, 8), ({"columns": ["x"]}, 0)):
        with pytest.raises(ValueError, match="Cannot read"):
            profile(lake, update=stored)
        assert not stored.exists()
        assert profile(lake, update=stored, skip_bad_files=True, **options).rows == 16_000
        assert reported()[1] == reused
        stored.unlink()


def test_a_profile_of_format_1_is_read_again_or_tells_that_it_lacks_text(tmp_path, caplog):
    lake, stored = tmp_path / "lake", tmp_path / "old.gdp"
    path = write_parquet(lake / "0.parquet", **TABLE)
    with zipfile.ZipFile(FIXTURES / "v1/profile.gdp") as old, zipfile.ZipFile(stored, "w") as new:
        manifest = json.loads(old.read("manifest.json"))
        manifest["files"] = {str(path): [path.stat().st_size, str(path.stat().st_mtime)]}
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == "manifest.json" else old.read(name))
    write_parquet(lake / "1.parquet", **TABLE[:100])
    fresh = profile(lake, by="shop", max_cells=64)
    assert (
        profile(lake, update=shutil.copy(stored, tmp_path / "copy.gdp")).to_json()
        == fresh.to_json()
    )
    path.unlink()
    updated = profile(lake, update=stored)
    assert (updated, updated.text, updated["price"].distinct) == (fresh, {}, None)
    for reported in (caplog.text, str(updated)):
        assert "needs a rebuild" in reported
    with pytest.raises(KeyError, match="needs a rebuild"):
        updated.text["shop"]
    assert profile(lake, update=stored, rebuild=True).text["shop"].rows == 100


def test_verbose_tells_what_was_done(lake, stored, capsys):
    profile(lake, update=stored)
    size = add_day(lake, 3).stat().st_size
    (lake / "notes.md").write_text("")
    assert main(["profile", str(lake), "--update", str(stored), "--verbose"]) == 0
    reported = f"read 1 file ({size:,} bytes), reused 2 files, retried 0 requests"
    assert f"{reported}; left out 0 bad, 1 ignored" in capsys.readouterr().err


@pytest.mark.parametrize(("columns", "row_group_size"), [(8, None), (1, 10_000)])
def test_the_log_counts_a_file_once_however_tasks_share_it(
    tmp_path, caplog, columns, row_group_size
):
    values = np.random.default_rng(0).random((columns, 1_000_001 // columns))
    table = pa.table({f"c{i}": column for i, column in enumerate(values)})
    pq.write_table(table, path := tmp_path / "x.parquet", row_group_size=row_group_size)
    with caplog.at_level(logging.INFO, "genum_dask"), dask.config.set(num_workers=4):
        profile(path)
    assert f"read 1 file ({path.stat().st_size:,} bytes)" in caplog.text
