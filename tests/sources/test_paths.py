"""Paths as Windows spells them, links on disk, and stores with habits of their own."""

import json
import ntpath
import os
import re
import shutil
import time
import types

import fsspec
import pandas as pd
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from genum_dask import Profile, profile
from genum_dask.formats import atomic
from genum_dask.formats.profile.containers import ProfileFile
from genum_dask.sources.logs import delta
from genum_dask.sources.logs.table_finder import TableFinder
from genum_dask.sources.read_request import ReadRequest
from genum_dask.sources.storage import store
from genum_dask.sources.storage.store import Store

from ..nights import add_days, files_in, let_a_day_pass, night
from ..support import posix_only

MEMBERS = "_genum_dask_members"


def write(path, rows=3):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"x": range(rows)}).to_parquet(path)
    return path


def link(path, target):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(target)


def altered(module, **members):
    return types.SimpleNamespace(**vars(module) | members)


@pytest.fixture
def windows(monkeypatch):
    """The system gives paths with backslashes, and fsspec knows that. The files stay in place."""

    def spelt(path):
        return os.fspath(path).replace("/", "\\")

    class Item:
        def __init__(self, item):
            self.name, self.is_dir, self.is_symlink = item.name, item.is_dir, item.is_symlink
            self.path = self.name.join([spelt(os.path.dirname(item.path)) + "\\", ""])

    class Scan(list):
        def __enter__(self):
            return self

        def __exit__(self, *_):
            return None

    path = altered(ntpath, realpath=spelt, islink=os.path.islink)
    system = altered(os, sep="\\", path=path, scandir=lambda at: Scan(map(Item, os.scandir(at))))
    for module in (store, atomic):
        monkeypatch.setattr(module, "os", system)
    monkeypatch.setattr("fsspec.implementations.local.os", altered(os, sep="\\"))


def test_a_lake_is_listed_alike_where_the_system_spells_paths_with_backslashes(tmp_path, windows):
    for path in ("day=1/0.parquet", "day=2/0.parquet", "_temporary/0/0.parquet"):
        write(tmp_path / "lake" / path)
    write(tmp_path / "lake/day=2/part-0-tid-7-a.parquet")
    (tmp_path / "lake/day=2/_started_7").touch()
    for source in (tmp_path / "lake", f"{tmp_path}/lake/*/*.parquet"):
        found = profile(source, by="day")
        assert {day: group.rows for day, group in found.groups.items()} == {1: 3, 2: 3}
        assert list(found.ignored) == [f"{tmp_path.as_posix()}/lake/day=2/part-0-tid-7-a.parquet"]


@pytest.mark.parametrize("name", ["state/", "state.gdp"])
def test_a_profile_is_stored_where_the_system_spells_paths_with_backslashes(
    tmp_path, windows, name
):
    lake, stored = tmp_path / "lake", f"{tmp_path}/new/{name}"
    for days in (range(4), [4]):
        assert night(add_days(lake, days), stored) == night(lake)
    Profile.load(stored).to_html(tmp_path / "report.html")
    assert sorted(os.listdir(tmp_path)) == ["lake", "new", "report.html"]


@pytest.mark.parametrize(
    ("path", "checkpoint"),
    [
        ("C:\\lake\\p.gdp", "C:/lake/.p.gdp.progress"),
        ("\\\\host\\share\\p.gdp", "//host/share/.p.gdp.progress"),
        ("s3://bucket/a/p.gdp", "s3://bucket/a/.p.gdp.progress"),
    ],
)
def test_a_checkpoint_lies_beside_its_profile(windows, path, checkpoint):
    assert ProfileFile(path, None).checkpoint == checkpoint


def test_a_log_may_name_a_file_by_a_url_with_a_drive(windows):
    disk = Store("C:\\lake", {})
    assert disk.path == "C:/lake"
    assert delta._locate(disk, disk.path, "file:///D:/other/0.parquet") == "D:/other/0.parquet"


@pytest.mark.parametrize("folder", ["C:/lake/sales", "C:/", "//host/share/sales"])
def test_the_search_for_a_table_above_ends_at_the_top(folder):
    store = types.SimpleNamespace(web=False, chained=False, has_folder=lambda _: False)
    assert TableFinder(None, ReadRequest()).above(store, folder) is None


@posix_only
@pytest.mark.parametrize("linked", ["file", "folder", "first day", "first day's folder"])
def test_two_days_that_link_to_one_file_both_count(tmp_path, linked):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    target = write(lake / "day=1/0.parquet" if "day" in linked else tmp_path / "cache/0.parquet")
    for day in (1, 2):
        if "folder" in linked and not (lake / f"day={day}").exists():
            link(lake / f"day={day}", target.parent)
        elif not (lake / f"day={day}").exists():
            link(lake / f"day={day}/0.parquet", target)
        assert profile(lake, by="day", update=stored).rows == 3 * day
    link(lake / "latest", lake / "day=2")
    for found in (profile(lake, by="day"), profile(lake, update=stored)):
        assert {day: group.rows for day, group in found.groups.items()} == {1: 3, 2: 3}


@posix_only
def test_each_link_into_a_cache_counts_and_another_name_for_a_file_does_not(tmp_path):
    lake, cached = tmp_path / "lake", write(tmp_path / "lake/.dvc/cache/0a1b")
    for name in ("a", "b"):
        link(lake / f"{name}.parquet", cached)
    link(lake / "latest.parquet", "b.parquet")
    link(lake / "other.parquet", write(lake / "c.parquet", 10))
    link(tmp_path / "alias", lake)
    assert profile(lake).rows == profile([lake, tmp_path / "alias"]).rows == 16


@posix_only
def test_a_profile_that_knew_a_link_by_its_target_takes_an_update(tmp_path, caplog):
    lake, stored = tmp_path / "lake", f"{tmp_path}/state/"
    night(cache := add_days(tmp_path / "cache", range(5)), stored, keep=4)
    for file in add_days(cache, [5]).iterdir():
        link(lake / file.name, file)
    with caplog.at_level("INFO", "genum_dask"):
        assert night(lake, stored) == night(cache, keep=4)
    assert "reused 5 files" in caplog.text


@pytest.mark.parametrize(
    "name",
    [".ipynb_checkpoints/manifest-checkpoint.json", ".gitignore", "desktop.ini", "_SUCCESS.crc"],
)
@pytest.mark.parametrize("folder", ["state", f"state/{MEMBERS}", "lake"])
def test_what_tools_leave_in_a_folder_is_passed_over_and_left_alone(tmp_path, folder, name):
    lake, stored = add_days(tmp_path / "lake", range(5)), f"{tmp_path}/state/"
    litter = tmp_path / folder / name
    litter.parent.mkdir(parents=True, exist_ok=True)
    litter.write_text("[.ShellClassInfo]\n")
    for number in (5, 6):
        found = night(add_days(lake, [number]), stored, keep=4)
        let_a_day_pass(tmp_path / "state")
        assert (found.alarms, json.loads(found.to_json())["ignored"]) == ([], {})
    assert litter.exists()


def test_a_profile_is_replaced_once_a_reader_on_windows_has_closed_it(tmp_path, monkeypatch):
    busy, replace = [PermissionError(13, "Access is denied")], os.replace
    busy[0].winerror = 5

    def replace_unless_busy(*paths):
        if busy:
            raise busy.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", replace_unless_busy)
    profile(write(tmp_path / "0.parquet")).save(tmp_path / "p.gdp")
    assert Profile.load(tmp_path / "p.gdp").rows == 3


def test_a_mount_that_refuses_chmod(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    lake, stored = add_days(tmp_path / "lake", range(5)), tmp_path / "p.gdp"
    night(lake, stored)
    stored.chmod(0o600)
    mode = stored.stat().st_mode
    monkeypatch.setattr(os, "chmod", refuse)
    assert night(add_days(lake, [5]), stored).profiles == Profile.load(stored).groups
    assert stored.stat().st_mode == mode


class Habits(MemoryFileSystem):
    """It keeps no times, and denies as gcsfs does whatever is not under `granted`."""

    protocol, granted, denied = "habits", "/", None

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(re.sub("^habits:/", "", path))

    def info(self, path, **options):
        if not self._strip_protocol(path).startswith(self.granted):
            self.denied.append(path)
            raise OSError(f"Forbidden: b/{path}/o\nThe caller does not have access.")
        return super().info(path, **options)

    def modified(self, path):
        raise NotImplementedError


@pytest.fixture
def habits(monkeypatch):
    for name, value in {"store": {}, "pseudo_dirs": [""], "denied": []}.items():
        monkeypatch.setattr(Habits, name, value)
    fsspec.register_implementation("habits", Habits, clobber=True)
    return fsspec.filesystem("habits")


def test_a_denial_above_the_lake_is_no_obstacle_and_is_not_retried(habits, monkeypatch):
    habits.pipe("/bucket/team/lake/0.csv", b"x\n1\n2\n")
    monkeypatch.setattr(Habits, "granted", "/bucket/team/lake")
    assert profile("habits://bucket/team/lake").rows == 2
    assert len(habits.denied) == len(set(habits.denied)) > 0
    with pytest.raises(PermissionError, match="denied access"):
        profile("habits://bucket/other")


def test_retired_members_go_from_a_store_that_keeps_no_times(habits, tmp_path, monkeypatch):
    def members():
        return {path.rpartition("/")[2] for path in habits.ls(f"/state/{MEMBERS}", detail=False)}

    lake, stored, start = tmp_path / "lake", "habits://state/", time.time()
    night(add_days(lake, range(6)), stored, keep=4)
    early = Profile.load(stored)
    habits.pipe({f"/state/{MEMBERS}/{name}": b"" for name in ("e" * 32, "f" * 32 + ".retired")})
    for _ in range(2):
        expected = night(add_days(lake, [6] if len(os.listdir(lake)) == 6 else []), stored)
    assert [group["price"].rows for group in early.groups.values()] == [48] * 4
    monkeypatch.setattr(atomic, "time", altered(time, time=lambda: start + 25 * 3600))
    night(lake, stored)
    Profile.load(stored).save(f"{tmp_path}/copy/")
    assert members() == {path.name for path in files_in(tmp_path / "copy" / MEMBERS)}
    assert Profile.load(stored).groups == expected.profiles


@pytest.mark.parametrize("started", [True, False])
def test_a_vacuum_takes_a_marker_of_databricks_after_the_listing(tmp_path, monkeypatch, started):
    old, new = (write(tmp_path / f"part-0-tid-{n}-a.parquet", rows=n) for n in (1, 2))
    marker = tmp_path / "_committed_2"
    marker.write_text(json.dumps({"added": [new.name], "removed": [old.name]}))
    if started:
        shutil.copy(marker, tmp_path / "_started_2")
    read = Store.read

    def after_a_vacuum(store, path):
        old.unlink()
        marker.unlink()
        return read(store, path)

    monkeypatch.setattr(Store, "read", after_a_vacuum)
    assert profile(tmp_path).rows == 2
