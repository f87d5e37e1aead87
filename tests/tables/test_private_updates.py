"""Private columns in stored profiles: their updates, their checkpoints and earlier versions."""

import json
import pickle
import shutil

import pandas as pd
import pytest

from genum_dask import Profile, check, profile, timeline
from genum_dask.cli import main
from genum_dask.engines import checkpoints
from genum_dask.formats.profile.containers import ProfileFolder
from genum_dask.sources.readers.registry import READER_VERSIONS
from tests.customers import PRIVATE, add_days, customers, days, lake_in_memory, leaked
from tests.formats.test_folders import copy_of
from tests.formats.test_storage import FIXTURES

from .test_privacy import PERIODS, outputs_of, private_of


@pytest.fixture(params=["p.gdp", "state/"])
def stored(request, tmp_path):
    (tmp_path / "store").mkdir()
    return f"{tmp_path}/store/{request.param}"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def lake(tmp_path):
    return add_days(tmp_path / "lake", range(4))


@pytest.fixture(params=["profile", "groups", "timeline"])
def update(request, stored, caplog):
    """Gives the stored profile, and how many files were read."""

    def run(lake, **options):
        caplog.clear()
        with caplog.at_level("INFO", "genum_dask"):
            if request.param == "timeline":
                timeline(lake, **PERIODS, update=stored, **options)
            else:
                by = "city" if request.param == "groups" else None
                profile(lake, by=by, update=stored, **options)
        reported = next(line for line in caplog.messages if " bytes), reused " in line)
        return Profile.load(stored), int(reported.split()[1])

    return run


@pytest.fixture
def always_due(monkeypatch):
    monkeypatch.setattr(checkpoints, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_CHECKPOINT_SHARE", 10**9)


def test_an_update_reads_only_the_new_file_and_equals_a_fresh_profile(lake, update, store):
    update(lake)
    for day in range(4, 13):
        p, read = update(add_days(lake, [day]))
        assert read == 1
    fresh = profile(lake)
    assert all(p.text[name] == fresh.text[name] for name in PRIVATE)
    assert p.text["key"].distinct == pytest.approx(1300, rel=0.02)
    assert leaked(days(range(13)), store) == []


def test_a_column_that_turns_private_loses_its_stored_values(tmp_path, update, store):
    lake = tmp_path / "lake"
    for day in range(3):
        p, _ = update(add_days(lake, [day], 6))
    assert (leaked(days(range(3), 6), store), p.text["name"].private) == (["name"], False)
    p, read = update(add_days(lake, [3], 6))
    assert (leaked(days(range(4), 6), store), p.text["name"].distinct, read) == ([], 24, 1)


def test_a_purge_that_is_cut_short_is_finished_by_the_next_run(tmp_path, monkeypatch):
    lake, state = add_days(tmp_path / "lake", [0], 10), tmp_path / "state"
    profile(lake, update=f"{state}/")
    with monkeypatch.context() as patch:
        patch.setattr(ProfileFolder, "tidy", lambda self: None)
        profile(add_days(lake, [1], 10), update=state)
    assert leaked(days(range(2), 10), state) == ["name"]
    assert profile(lake, update=state) == Profile.load(state) == profile(lake)
    assert (leaked(days(range(2), 10), state), (state / ".purge").exists()) == ([], False)


def test_a_private_column_stays_so_when_its_values_come_to_repeat(lake, update):
    update(lake)
    pd.concat([customers(3)] * 10).to_parquet(lake / "again.parquet")
    assert "name" not in private_of(profile(lake))
    assert "name" in private_of(update(lake)[0])


def test_a_placeholder_that_is_rare_by_now_goes(tmp_path):
    (lake := tmp_path / "lake").mkdir()
    first = customers(0)
    first.loc[:9, "name"] = first.name[0]
    first.to_parquet(lake / "first.parquet")
    assert profile(lake, update=(stored := tmp_path / "p.gdp")).text["name"].top
    assert profile(add_days(lake, [1], 1000), update=stored).text["name"].top == []
    assert leaked(first, stored) == []


@pytest.mark.parametrize("option", [{"text": False}, {"omit": ["name"]}])
def test_placeholders_go_with_their_column(lake, update, store, option):
    rows = customers(4).assign(name=["a guest"] * 20 + [*customers(4).name[20:]])
    rows.to_parquet(lake / "004.parquet")
    update(lake)
    assert leaked(rows[:1], store) == ["name"]
    for run in (lambda: update(lake, **option), lambda: update(add_days(lake, [5]))):
        run()
        assert leaked(rows[:1], store) == []


def test_a_steady_placeholder_is_counted_in_every_update(tmp_path, update):
    (lake := tmp_path / "lake").mkdir()
    for day in range(10):
        rows = customers(day)
        rows.loc[: 11 if day == 0 else 1, "name"] = "guest"
        rows.to_parquet(lake / f"{day}.parquet")
        p, _ = update(lake)
    assert p.text["name"].top == [("guest", 30)]


def test_reveal_reads_the_values_again_and_is_remembered(lake, update, store):
    update(lake)
    p, read = update(lake, reveal=["name", "pay"])
    assert (len(p.text["name"].top), p["pay"].rows, read) == (400, 400, 4)
    p, read = update(add_days(lake, [4]))
    assert (leaked(days(range(5)), store), len(p.text["name"].top), read) == (
        ["name", "pay"],
        500,
        1,
    )
    p, read = update(lake, reveal=[])
    assert (leaked(days(range(5)), store), read) == ([], 0)


def test_omit_removes_a_stored_column_and_is_remembered(lake, update, store):
    update(lake, reveal=["name"])
    assert update(lake, omit=["name"])[1] == 0
    assert leaked(days(range(4)), store) == []
    p, _ = update(add_days(lake, [4]), omit=["amount"])
    assert set(p.missing) == set(customers(0)) - {"name", "amount"}


def test_a_column_that_was_omitted_may_vanish(lake, update):
    update(lake, omit=["name"])
    for day in range(4):
        customers(day).drop(columns="name").to_parquet(lake / f"{day:03}.parquet")
    assert update(lake, omit=["name"])[0].rows == 400


def test_the_command_reveals_and_omits(lake, stored, capsys):
    def listed(*flags):
        assert main(["profile", str(lake), "--update", stored, "--json", *flags]) == 0
        text = json.loads(capsys.readouterr().out)["text"]
        return {name: own["private"] for name, own in text.items() if name in ("name", "key")}

    assert listed("--reveal", "name,contact", "--omit", "key") == listed() == {"name": False}
    assert listed("--reveal", "") == {"name": True}


@pytest.mark.parametrize("rows", [2, 100])
def test_a_checkpoint_has_no_private_value(tmp_path, update, store, always_due, rows):
    lake = add_days(tmp_path / "lake", range(20), rows)
    bad = lake / ("019.parquet" if rows > 2 else "008.parquet")
    content = bad.read_bytes()
    bad.write_bytes(b"PAR1".ljust(len(content)))
    with pytest.raises(ValueError, match="Cannot read"):
        update(lake)
    assert any("progress" in path.name or "checkpoint" in path.name for path in store.rglob("*"))
    assert leaked(days(range(20), rows), store) == []
    bad.write_bytes(content)
    p, read = update(lake)
    assert read < 20
    assert all(p.text[name] == profile(lake).text[name] for name in PRIVATE)


@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_column_that_only_starts_with_distinct_values_is_public(
    tmp_path, update, always_due, is_resumed
):
    (lake := tmp_path / "lake").mkdir()
    for day in range(20):
        customers(day).assign(shop=customers(day % 6).name.str.lower()).to_parquet(
            lake / f"{day:03}.parquet"
        )
    if is_resumed:
        content = (lake / "005.parquet").read_bytes()
        (lake / "005.parquet").write_bytes(b"PAR1".ljust(len(content)))
        with pytest.raises(ValueError, match="Cannot read"):
            update(lake)
        (lake / "005.parquet").write_bytes(content)
    assert update(lake)[0].text["shop"].top == profile(lake).text["shop"].top != []


@pytest.mark.parametrize("again", [28, 200])
def test_repeats_across_the_updates_of_one_period_alarm(tmp_path, stored, again):
    lake = add_days(tmp_path / "lake", range(6), 1000)
    assert check(lake, **PERIODS, update=stored)
    customers(5, 1000)[:again].to_parquet(lake / "again.parquet")
    for _ in range(2):
        verdict = check(lake, **PERIODS, update=stored)
        repeats = {
            a.column: c.after for a in verdict.alarms for c in a.changes if c.kind == "repeats"
        }
        assert repeats == pytest.approx(dict.fromkeys(PRIVATE, again), rel=0.15)


def test_a_column_that_turns_private_does_not_alarm_on_its_past(tmp_path, stored):
    lake = add_days(tmp_path / "lake", range(12))
    customers(5).assign(city="Bern").to_parquet(lake / "005.parquet")
    assert check(lake, **PERIODS, update=stored)
    night = customers(12)
    night.assign(city=night.contact).to_parquet(lake / "012.parquet")
    verdict = check(lake, **PERIODS, update=stored)
    assert [(alarm.period, alarm.column) for alarm in verdict.alarms] == [("2024-01-13", "city")]


OLD = days(range(6), 30)


@pytest.fixture
def reader_of_the_fixtures(monkeypatch):
    """With it, an update keeps their counts, and does not read their files again."""
    monkeypatch.setitem(READER_VERSIONS, "CSV", 3)


@pytest.mark.parametrize("name", ["v4/customers.gdp", "v4/customers"])
def test_an_earlier_profile_shows_no_value_unless_asked(tmp_path, capsys, name):
    assert leaked(OLD, FIXTURES / name) == PRIVATE
    p = Profile.load(FIXTURES / name)
    p.save(tmp_path / "new.gdp")
    assert main(["profile", str(FIXTURES / name)]) == 0
    outputs = *outputs_of(p, tmp_path), tmp_path / "new.gdp", capsys.readouterr()
    assert (leaked(OLD, *outputs), sorted(private_of(p))) == ([], sorted(PRIVATE))
    whole = Profile.load(FIXTURES / name, reveal=PRIVATE)
    assert (dict(whole.text["name"].top).keys(), whole["pay"].max) == ({*OLD.name}, OLD.pay.max())


@pytest.mark.parametrize("name", ["v4/customers.gdp", "v4/customers"])
@pytest.mark.parametrize("last", [6, 7])
@pytest.mark.usefixtures("reader_of_the_fixtures")
def test_an_update_removes_the_values_of_an_earlier_profile(tmp_path, caplog, name, last):
    stored, lake = copy_of(name, tmp_path), lake_in_memory(range(last))
    with caplog.at_level("INFO", "genum_dask"):
        p = profile(lake, update=stored)
    assert (leaked(days(range(7), 30), tmp_path), "reused 6 files" in caplog.text) == ([], True)
    assert p.text["key"] == Profile.load(stored).text["key"] == profile(lake).text["key"]


def test_an_update_of_an_earlier_profile_may_keep_its_values(tmp_path):
    stored = copy_of("v4/customers", tmp_path)
    profile(lake_in_memory(range(7)), update=stored, reveal=["name"])
    assert len(Profile.load(stored).text["name"].top) == 210


def test_saving_over_an_earlier_folder_removes_its_values(tmp_path):
    stored = shutil.copytree(FIXTURES / "v4/customers", tmp_path / "state")
    Profile.load(stored).save(stored)
    assert (leaked(OLD, stored), Profile.load(stored).rows) == ([], 180)


def test_an_earlier_pickle_follows_the_rule(tmp_path):
    p, text, column, by_contact = pickle.loads((FIXTURES / "v4/customers.pickle").read_bytes())
    assert leaked(OLD, *outputs_of(p, tmp_path), text.top) == []
    assert "(a row) does not have" in "".join(p.bad_files.values())
    assert (column.max, list(by_contact.groups)) == (OLD.pay.max(), sorted(OLD.contact[:3]))


@pytest.mark.parametrize("name", ["v5/customers.gdp", "v5/customers"])
@pytest.mark.usefixtures("reader_of_the_fixtures")
def test_version_5_opens_and_takes_an_update(tmp_path, caplog, name):
    stored, lake = copy_of(name, tmp_path), lake_in_memory(range(6))
    options = PERIODS if name == "v5/customers" else {"by": "city"}
    run = timeline if name == "v5/customers" else profile
    choices = {"reveal": ["name"], "omit": ["amount"]}
    loaded, fresh = Profile.load(stored), profile(lake, **choices)
    assert (loaded.text, loaded.missing) == (fresh.text, fresh.missing)
    assert leaked(OLD, tmp_path) == ["name"]
    lake = lake_in_memory(range(7))
    with caplog.at_level("INFO", "genum_dask"):
        assert run(lake, **options, update=stored) == run(lake, **options, **choices)
    assert "reused 6 files" in caplog.text
