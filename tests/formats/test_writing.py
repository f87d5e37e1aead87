"""Stores that rename, list or write otherwise than a disk does."""

import errno
import os

import fsspec
import pyarrow as pa
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from genum_dask import Profile, profile

from ..nights import add_days, let_a_day_pass, night

OLD, NEW = pa.table({"x": [1]}), pa.table({"x": [1, 2]})


class Hadoop(MemoryFileSystem):
    """A rename onto a file does nothing, as on WebHDFS, or fails, as on some FTP servers."""

    protocol = "hadoop"
    is_silent, refused = True, None

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("hadoop://"))

    def mv(self, source, target, **_):
        if self.exists(target) and not self.is_silent:
            raise FileExistsError(target)
        if not self.exists(target) and self.cat_file(source) != self.refused:
            super().mv(source, target)


@pytest.fixture
def hadoop(tmp_path):
    fsspec.register_implementation("hadoop", Hadoop, clobber=True)
    return f"hadoop://{tmp_path.name}"


@pytest.mark.parametrize("name", ["p.gdp", "state/"])
@pytest.mark.parametrize("is_silent", [True, False])
def test_a_second_save_replaces_where_a_rename_does_not(hadoop, monkeypatch, name, is_silent):
    monkeypatch.setattr(Hadoop, "is_silent", is_silent)
    for table in (OLD, NEW):
        profile(table).save(f"{hadoop}/{name}")
    assert Profile.load(f"{hadoop}/{name}").rows == 2
    assert not [path for path in Hadoop().find(hadoop) if path.endswith(".tmp")]


def test_a_rename_that_is_refused_is_told_and_loses_nothing(hadoop, monkeypatch, tmp_path):
    profile(OLD).save(path := f"{hadoop}/p.gdp")
    profile(NEW).save(tmp_path / "new.gdp")
    monkeypatch.setattr(Hadoop, "refused", (tmp_path / "new.gdp").read_bytes())
    with pytest.raises(OSError, match=path):
        profile(NEW).save(path)
    assert Profile.load(path).rows == 1


def test_s3_with_the_right_to_put_but_not_to_list(s3):
    s3.fault = lambda method, path: None if method == "PUT" else 403
    profile(NEW).save(f"{s3.url}/out/p.gdp", storage_options=s3.options)
    profile(NEW).to_html(f"{s3.url}/out/p.html", storage_options=s3.options)
    s3.fault = None
    assert Profile.load(f"{s3.url}/out/p.gdp", storage_options=s3.options).rows == 2


@pytest.mark.parametrize("step", ["fsync", "replace", "makedirs"])
def test_a_write_that_fails_names_the_path(tmp_path, monkeypatch, step):
    def fail(*paths, **_):
        raise OSError(errno.EACCES, "Permission denied", paths[0])

    p = profile(NEW)
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(PermissionError) as raised:
        p.save(tmp_path / "p.gdp")
    assert raised.value.filename == str(tmp_path / "p.gdp")


@pytest.mark.parametrize("days", [[], [4]])
def test_a_later_run_removes_old_drafts_of_its_own(tmp_path, days):
    lake, out = add_days(tmp_path / "lake", range(4)), tmp_path / "out"
    night(lake, out / "p.gdp")
    old, checkpoint, foreign, young = (
        out / f".{name}.{digit * 32}.tmp"
        for name, digit in [("p.gdp", "0"), (".p.gdp.progress", "0"), ("q", "0"), ("p.gdp", "1")]
    )
    for path in (old, checkpoint, foreign):
        path.touch()
    let_a_day_pass(out)
    young.touch()
    night(add_days(lake, days), out / "p.gdp")
    assert set(out.iterdir()) == {out / "p.gdp", foreign, young}
