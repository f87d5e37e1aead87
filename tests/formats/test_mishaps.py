"""Whatever befalls an update, the store opens, and the next run equals a fresh timeline."""

import contextlib
import errno
import itertools
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pytest

from genum_dask import Profile

from ..nights import add_days, let_a_day_pass, night
from ..support import run_python


class Place(NamedTuple):
    """A lake with two new days, and its stored timeline, which has yet to read them."""

    lake: Any
    stored: str
    options: Any
    s3: Any
    restore: Any  # puts the store back as it was
    keep_as_model: Any  # makes that the store as it is now
    before: dict
    after: dict

    def update(self):
        return night(self.lake, self.stored, storage_options=self.options).profiles

    def load(self):
        return Profile.load(self.stored, storage_options=self.options).groups

    @contextlib.contextmanager
    def watching_writes(self, watch):
        """`watch` comes before each write or removal, and may give an errno to fail it with."""

        def fault(method, _):
            failure = None if method in ("GET", "HEAD") else watch()
            return {None: None, errno.ENOSPC: 507, errno.EIO: 503, errno.EACCES: 403}[failure]

        def watched(real):
            def call(*args):
                if failure := watch():
                    raise OSError(failure, os.strerror(failure))
                return real(*args)

            return call

        with pytest.MonkeyPatch.context() as patch:
            if self.s3:
                patch.setattr(self.s3, "fault", fault)
            else:
                for name in ("replace", "remove"):
                    patch.setattr(os, name, watched(getattr(os, name)))
            yield


@pytest.fixture(params=["disk state/", "disk state.gdp", "s3 state/", "s3 state.gdp"])
def place(request, tmp_path, monkeypatch):
    """Every segment gets a checkpoint, and the update has old members to remove."""
    monkeypatch.setattr("genum_dask.engines.checkpoints._CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr("genum_dask.engines.checkpoints._CHECKPOINT_SHARE", 1e9)
    monkeypatch.setattr("genum_dask.sources.storage.requests._WAITS", (0,) * 5)
    where, name = request.param.split()
    s3 = request.getfixturevalue("s3") if where == "s3" else None
    lake, model, root = tmp_path / "lake", tmp_path / "model", tmp_path / "store"
    for days in (range(4), [4]):
        before = night(add_days(lake, days), f"{model}/{name}", keep=4).profiles
    let_a_day_pass(model)

    def restore():
        if s3:
            s3.empty()
            paths = [path for path in model.rglob("*") if path.is_file()]
            s3.put({path.relative_to(model).as_posix(): path.read_bytes() for path in paths})
        else:
            shutil.rmtree(root, ignore_errors=True)
            shutil.copytree(model, root)

    def keep_as_model():
        shutil.rmtree(model)
        if s3:
            s3.system.invalidate_cache()
            s3.system.get(f"{s3.name}/", str(model), recursive=True)
        else:
            shutil.copytree(root, model)

    restore()
    after = night(add_days(lake, [5, 6]), keep=4).profiles
    stored = f"{s3.url if s3 else root}/{name}"
    return Place(lake, stored, s3 and s3.options, s3, restore, keep_as_model, before, after)


def test_a_kill_at_every_write(place):
    """A dead job can do nothing more, so every write from that one on fails."""
    for moment in itertools.count():
        place.restore()
        writes = itertools.count()

        def watch(writes=writes, moment=moment):
            return errno.EACCES if next(writes) >= moment else None

        with place.watching_writes(watch), contextlib.suppress(PermissionError):
            place.update()
        assert place.load() in (place.before, place.after)
        assert place.update() == place.load() == place.after
        if next(writes) <= moment:
            break
    assert moment > 2


def test_a_second_update_and_a_reader_in_the_middle_of_one(place):
    for moment in itertools.count(0, 3):
        place.restore()
        writes, turn, seen = itertools.count(), threading.Lock(), []
        opened_before = place.load()

        def watch(writes=writes, moment=moment, turn=turn, seen=seen):
            if next(writes) == moment and turn.acquire(blocking=False):
                seen += [place.load(), place.update()]

        with place.watching_writes(watch):
            assert place.update() == place.after
        assert opened_before == place.before
        assert place.load() == place.update() == place.after
        if not seen:
            break
        assert seen in ([place.before, place.after], [place.after, place.after])
    assert moment > 0


def test_updates_and_readers_that_race(place):
    def read():
        return all(place.load() in (place.before, place.after) for _ in range(4))

    with ThreadPoolExecutor(4) as threads:
        jobs = [threads.submit(job) for job in (place.update, read, place.update, read)]
    assert [job.result() for job in jobs] == [place.after, True, place.after, True]
    assert place.load() == place.update() == place.after


def test_a_store_that_fails_now_and_then(place):
    """An object store's errors are retried, and a disk's end the job."""
    turns = itertools.count(1)
    if place.s3:
        place.s3.fault = lambda *_: None if next(turns) % 7 else 503
        assert place.update() == place.after
    else:
        for _ in range(5):
            failing = place.watching_writes(lambda: None if next(turns) % 5 else errno.EIO)
            with failing, contextlib.suppress(OSError):
                place.update()
            assert place.load() in (place.before, place.after)
    assert place.update() == place.load() == place.after


def test_a_full_disk(place):
    with (
        place.watching_writes(lambda: errno.ENOSPC),
        pytest.raises(OSError, match=r"(?i)space|storage"),
    ):
        place.update()
    assert place.load() == place.before
    assert place.update() == place.load() == place.after


def test_a_job_that_is_really_killed_goes_on_from_its_checkpoint(tmp_path, caplog):
    lake, state = add_days(tmp_path / "lake", range(20)), f"{tmp_path}/state/"
    code = (
        "import os, sys, genum_dask, pyarrow as pa\n"
        "from genum_dask.engines import checkpoints as c\n"
        "c._CHECKPOINT_SECONDS, c._CHECKPOINT_SHARE, real = 0, 1e9, pa.OSFile\n"
        "class Dying(real):\n"
        "    def __init__(self, path): '016' in path[-11:] and os.kill(os.getpid(), 9)\n"
        "pa.OSFile = Dying\n"
        "genum_dask.timeline(sys.argv[1], by='at', every='day', update=sys.argv[2])"
    )
    assert run_python("-c", code, lake, state).returncode == (9 if os.name == "nt" else -9)
    with pytest.raises(FileNotFoundError, match="no finished profile"):
        Profile.load(state)
    let_a_day_pass(tmp_path / "state")
    with caplog.at_level("INFO", "genum_dask"):
        assert night(lake, state) == night(lake)
    assert "resuming after 16 files" in caplog.text
    assert Profile.load(state).groups == night(lake).profiles
    assert sorted(os.listdir(state)) == ["_genum_dask_members", "manifest.json"]


def test_a_job_whose_members_were_removed_meanwhile_leaves_the_later_profile(tmp_path):
    lake, state = add_days(tmp_path / "lake", range(6)), tmp_path / "state"
    night(lake, f"{state}/")
    add_days(lake, [6])
    real, slow = os.replace, threading.Lock()

    def dawdle(*paths):
        if slow.acquire(blocking=False):
            for _ in range(2):
                night(lake, state, keep=4)
                let_a_day_pass(state / "_genum_dask_members")
        if os.path.exists(paths[0]):
            real(*paths)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", dawdle)
        with pytest.raises(OSError, match="Run the job again"):
            night(lake, state)
    assert Profile.load(state).groups == night(lake, keep=4).profiles
