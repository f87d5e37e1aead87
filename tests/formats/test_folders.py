"""A profile in a folder or a file: what is read and written, and what is left alone."""

import json
import pickle
import shutil
import zipfile

import pandas as pd
import pyarrow.dataset as ds
import pytest

from genum_dask import Profile, profile
from genum_dask.cli import main
from genum_dask.formats.profile.manifest import PendingWrite

from ..nights import add_days, files_in, key, lake_in_memory, let_a_day_pass, night, path_of, whole
from .test_storage import FIXTURES

MEMBERS = "_genum_dask_members"


@pytest.fixture
def lake(tmp_path):
    return add_days(tmp_path / "lake", range(6))


@pytest.fixture
def state(tmp_path):
    (tmp_path / "state").mkdir()
    return tmp_path / "state"


def copy_of(fixture, folder):
    copy = shutil.copytree if (FIXTURES / fixture).is_dir() else shutil.copy
    return copy(FIXTURES / fixture, folder / fixture.replace("/", "-"))


def version(stored):
    with zipfile.ZipFile(stored) as archive:
        return json.loads(archive.read("manifest.json"))["version"]


@pytest.mark.parametrize("name", ["v4/profile", "v4/profile.gdp"])
def test_version_4_of_a_profile_opens_and_takes_an_update(tmp_path, name):
    options, stored = {"by": "shop", "max_cells": 16}, copy_of(name, tmp_path)
    loaded, fresh = Profile.load(stored), profile(lake_in_memory(range(2)), **options)
    assert (loaded, loaded.skipped) == (fresh, fresh.skipped)
    assert loaded["price"].std == fresh["price"].std
    lake = lake_in_memory(range(3))
    assert profile(lake, update=stored) == profile(lake, **options)


@pytest.mark.parametrize(
    ("name", "keep"), [("v3/timeline.gdp", None), ("v4/timeline.gdp", 6), ("v4/timeline", 6)]
)
def test_a_stored_timeline_opens_and_takes_an_update(tmp_path, caplog, name, keep):
    stored, lake = copy_of(name, tmp_path), lake_in_memory(range(8))
    assert Profile.load(stored).groups == night(lake, keep=keep).profiles
    assert "such as 'A7'" in Profile.load(stored).skipped["code"]
    lake = lake_in_memory(range(9))
    with caplog.at_level("INFO", "genum_dask"):
        assert night(lake, stored) == night(lake, keep=keep)
    assert "reading again 8 files that an earlier reader counted" in caplog.text


def test_an_update_with_nothing_new_migrates_too(tmp_path):
    stored = copy_of("v3/timeline.gdp", tmp_path)
    before = Profile.load(stored)
    night(lake_in_memory(range(8)), stored)
    assert (version(stored), Profile.load(stored)) == (5, before)


def test_the_files_of_a_migrated_timeline_may_vanish(tmp_path):
    stored = copy_of("v3/timeline.gdp", tmp_path)
    for first in range(3, 7):
        lake = lake_in_memory(range(first, first + 6))
        assert night(lake, stored, keep=6) == night(lake)


@pytest.mark.parametrize("name", ["v1/profile", "v2/profile", "v3/profile", "v3/timeline"])
def test_save_converts_every_version_to_a_folder_and_back(tmp_path, name):
    old = Profile.load(FIXTURES / f"{name}.gdp")
    old.save(f"{tmp_path}/new/")
    Profile.load(tmp_path / "new").save(tmp_path / "new.gdp")
    with zipfile.ZipFile(tmp_path / "new.gdp") as archive:
        archive.extractall(tmp_path / "unzipped")
    for stored in ("new", "new.gdp", "unzipped"):
        new = Profile.load(tmp_path / stored)
        assert (new, new.skipped, new.missing) == (old, old.skipped, old.missing)
        assert [column.histogram.n for column in new.values()] == [
            c.histogram.n for c in old.values()
        ]


def test_the_totals_of_a_timeline_are_those_of_a_profile(lake, state):
    night(add_days(lake, range(40)), state, max_cells=64)
    stored, fresh = Profile.load(state), profile(lake, max_cells=64)
    pd.testing.assert_frame_equal(stored.to_pandas(text=True), fresh.to_pandas(text=True))
    assert stored["price"].histogram == fresh["price"].histogram
    assert pickle.loads(pickle.dumps(stored)) == stored


def test_a_night_adds_to_the_folder_and_reads_only_the_history(lake, state):
    night(add_days(lake, range(30)), state)
    before = files_in(state / MEMBERS)
    for path, content in before.items():  # A period's counts are not needed to carry it along.
        if not content.startswith(b"\x1f\x8b") and content:
            path.write_bytes(b"never read")
    spoilt = files_in(state / MEMBERS)
    profile(add_days(lake, range(30, 130)), update=state)
    flags = f"check {add_days(lake, [130])} --by at --every day --history 3".split()
    assert main([*flags, "--update", str(state)]) == 0
    assert spoilt.items() <= files_in(state / MEMBERS).items()
    with pytest.raises(ValueError, match="is not as it was written"):
        whole(state)


def test_a_night_on_s3_moves_little_of_the_store(lake, s3):
    stored, options = f"{s3.url}/state/", json.dumps(s3.options)
    flags = f"check {lake} --by at --every day --history 3 --update {stored}".split()
    for days in (range(80), [80]):
        add_days(lake, days)
        s3.requests.clear()
        assert main([*flags, "--storage-options", options]) == 0
    members = [method for method, path, _ in s3.requests if MEMBERS in path]
    assert members.count("PUT") <= 8
    assert len(members) <= 80  # The store has 180 members.
    assert Profile.load(stored[:-1], storage_options=s3.options).groups == night(lake).profiles


@pytest.mark.parametrize(
    "command",
    ["profile {}", "histogram {} price", "compare {} {}", "check {} --history 3", "timeline {}"],
)
def test_every_command_takes_either_container(lake, tmp_path, capsys, command):
    night(lake, f"{tmp_path}/state/")
    assert main(["profile", f"{tmp_path}/state", "--save", f"{tmp_path}/p.gdp"]) == 0
    capsys.readouterr()
    printed = set()
    for stored in ("p.gdp", "state", "state/"):
        assert main(command.replace("{}", f"{tmp_path}/{stored}").split()) == 0
        printed.add(capsys.readouterr().out)
    assert len(printed) == 1


def test_some_columns_of_a_stored_timeline_are_saved_and_updated(lake, state, tmp_path):
    night(lake, state)
    flags = f"timeline {state} --columns at,shop --no-text --save {tmp_path}/some/".split()
    assert main(flags) == 0
    updated = night(add_days(lake, [6]), tmp_path / "some")
    assert updated == night(lake, columns=["at", "shop"], text=False)
    assert not any(b"north" in content for content in files_in(tmp_path / "some").values())


def test_a_store_inside_the_lake_is_never_data(lake, tmp_path):
    (tmp_path / "events").mkdir()
    (tmp_path / "events/0.json").write_text('{"x": 1}\n')
    for source, rows in ((lake, 288), (tmp_path / "events", 1)):
        for _ in range(2):
            updated = profile(source, update=f"{source}/state/")
            assert (updated.rows, updated.ignored) == (rows, {})
        for other in (source, f"{source}/**/*", f"{source}/*"):
            assert profile(other) == updated
    with pytest.raises(FileNotFoundError, match="is a stored profile"):
        profile(lake / "state")


def test_other_readers_pass_over_a_store_whose_name_is_hidden(lake):
    night(lake, f"{lake}/_state/")
    assert ds.dataset(lake).count_rows() == 288


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json", ".git/HEAD", f"{MEMBERS}/mine"])
def test_a_folder_that_holds_other_things_is_refused_and_left_alone(lake, state, name):
    (state / name).parent.mkdir(exist_ok=True)
    (state / name).write_text("{}")
    let_a_day_pass(state)
    before = files_in(state)
    for write in (lambda: night(lake, state, rebuild=True), lambda: profile(lake).save(state)):
        with pytest.raises(FileExistsError, match=f"holds {name.removesuffix('/HEAD')}"):
            write()
    assert files_in(state) == before


def test_a_prefix_that_holds_other_things_is_refused(lake, s3):
    s3.put({"state/data/0.csv": b"x\n1\n"})
    with pytest.raises(FileExistsError, match="holds data"):
        night(lake, f"{s3.url}/state/", storage_options=s3.options)
    assert {method for method, _, _ in s3.requests} <= {"GET", "HEAD"}


def test_the_litter_of_a_system_is_no_obstacle(lake, state):
    (state / ".DS_Store").touch()
    let_a_day_pass(state)
    assert night(lake, state) == night(lake)
    assert (state / ".DS_Store").exists()


def test_a_member_stays_for_a_day_after_it_was_last_named(lake, state):
    night(lake, state, keep=6)
    let_a_day_pass(state)
    early, late = Profile.load(state), Profile.load(state)
    for number in (6, 7):
        night(add_days(lake, [number]), state)
    assert early.groups[key(0)]["price"].rows == 48
    (state / MEMBERS / f".{'0' * 32}.{'1' * 32}.tmp").touch()
    (state / MEMBERS / ("f" * 32)).touch()
    let_a_day_pass(state)
    expected = night(lake, state)
    with pytest.raises(ValueError, match="is missing"):
        late.groups[key(0)]["price"]
    Profile.load(state).save(f"{state}-copy/")
    names = [{path.name for path in files_in(at)} for at in (state, state.with_name("state-copy"))]
    assert names[0] == names[1]
    assert Profile.load(state).groups == expected.profiles


def test_saving_again_and_again_leaves_nothing_behind(lake, state):
    sizes = []
    for number in range(5):
        profile(path_of(lake, number)).save(state)
        let_a_day_pass(state)
        sizes.append(len(files_in(state)))
    assert sizes[1] == sizes[4]


def test_a_copy_that_is_saved_over_a_damaged_folder_mends_it(lake, state):
    (copy := profile(lake)).save(state)
    for path in files_in(state / MEMBERS):
        path.write_bytes(b"damaged")
    copy.save(state)
    assert Profile.load(state) == copy


def test_old_members_are_removed_from_s3(lake, s3, monkeypatch):
    def members():
        return s3.system.ls(f"{s3.name}/state/{MEMBERS}", refresh=True)

    stored, options = f"{s3.url}/state/", {"storage_options": s3.options, "keep": 4}
    night(lake, stored, **options)
    night(add_days(lake, [6, 7]), stored, **options)
    before = members()
    monkeypatch.setattr("genum_dask.formats.atomic._GRACE", -5)
    expected = night(lake, stored, **options)
    assert len(members()) < len(before)
    assert not [name for name in members() if name.endswith(".retired")]
    assert Profile.load(stored, storage_options=s3.options).groups == expected.profiles


@pytest.mark.parametrize("fate", ["missing", "damaged"])
@pytest.mark.parametrize("options", [{}, {"by": "shop"}])
def test_a_lost_member_is_named_and_a_rebuild_makes_it_again(tmp_path, state, fate, options):
    """The profile without options stands for a timeline, which reads all its members."""
    lake = add_days(tmp_path / "lake", range(2))

    def update(**more):
        return (
            profile(lake, update=state, **options, **more)
            if options
            else night(lake, state, **more)
        )

    expected, reported, refusals = update(), whole(state), []
    members = {path: content for path, content in files_in(state / MEMBERS).items() if content}
    for path, content in members.items():
        if fate == "missing":
            path.unlink()
        else:
            path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
        try:
            assert whole(state) == reported
        except ValueError as error:
            refusals.append((path.name, str(error)))
        assert (update(rebuild=True), whole(state)) == (expected, reported)
        shutil.rmtree(state)
        state.mkdir()
        update()
    assert all(name in error and "rebuild" in error for name, error in refusals)
    assert len(refusals) == len(members) if fate == "missing" else len(refusals) > len(members) / 3


def test_a_rebuild_mends_a_file_and_reads_only_the_damaged_segment(lake, tmp_path, caplog):
    stored = tmp_path / "p.gdp"
    expected = night(lake, stored)
    with zipfile.ZipFile(stored) as archive:
        largest = max(archive.infolist()[1:], key=lambda member: member.file_size)
        content = archive.read(largest)
    stored.write_bytes(stored.read_bytes().replace(content, content[::-1]))
    with pytest.raises(ValueError, match=rf"{largest.filename} is not as .*rebuild"):
        night(lake, stored)
    with caplog.at_level("INFO", "genum_dask"):
        assert night(lake, stored, rebuild=True) == expected
    assert "reused 5 files" in caplog.text


def test_a_damaged_manifest_is_refused_and_never_data(lake, state, capsys):
    night(lake, state)
    manifest = state / "manifest.json"
    for content in (manifest.read_text().replace('"day"', '"week"'), '{"x": 1}', ""):
        manifest.write_text(content)
        assert main(["profile", str(state)]) == 2
        assert "genum_dask.profile" in capsys.readouterr().err


@pytest.mark.parametrize("target", ["../../outside", "{}/outside", "file://{}/outside", 7])
def test_a_manifest_cannot_reach_outside_its_folder(lake, state, tmp_path, target):
    night(lake, state)
    record = json.loads((state / "manifest.json").read_text())
    outside = shutil.move(state / MEMBERS / record["segments"][0], tmp_path / "outside")
    record["segments"][0] = target.format(tmp_path) if isinstance(target, str) else target
    del record["checksum"]
    (state / "manifest.json").write_bytes(PendingWrite(record, {}).manifest())
    let_a_day_pass(tmp_path)
    for use in (lambda: whole(state), lambda: night(lake, state, rebuild=True)):
        with pytest.raises(ValueError, match=r"is not the name of a member|Expected `str`"):
            use()
    profile(lake).save(state)
    assert outside.exists()


def test_a_file_that_was_loaded_may_be_removed(lake, tmp_path):
    expected = night(lake, tmp_path / "p.gdp")
    loaded = Profile.load(tmp_path / "p.gdp")
    (tmp_path / "p.gdp").unlink()
    path_of(lake, 0).unlink()
    assert loaded.groups == expected.profiles
