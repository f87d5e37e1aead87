import os

import numpy as np
import pytest

from genum_dask import Profile, profile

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


@pytest.mark.parametrize("fate", ["changed", "vanished"])
def test_a_file_that_changed_or_vanished_is_noticed(lake, stored, fate):
    first = profile(lake, update=stored)
    path = add_day(lake, 1, shift=5)
    if fate == "vanished":
        path.unlink()
    with pytest.raises(ValueError, match=rf"day=1/0\.parquet has {fate}.*rebuild"):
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


def test_the_nightly_job_fails_on_drift_and_keeps_failing(lake, stored):
    def night():
        return run_python("examples/nightly.py", lake, stored)

    assert night().returncode == 0
    add_day(lake, 3)
    assert night().returncode == 0
    assert Profile.load(stored).rows == 6000
    add_day(lake, 4, shift=1)
    for result in (night(), night()):
        assert result.returncode == 1
        assert "Drift in day 4: x" in result.stderr
    assert Profile.load(stored) == profile(lake, by="day")
