"""What befalls a pipeline, and what the nightly check says of it."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from genum_dask import timeline
from genum_dask.cli import main
from tests.formats.test_storage import FIXTURES

from ..lakes import Delta
from ..nights import lake_in_memory

START, DAY, DAYS = pd.Timestamp("2024-01-01"), pd.Timedelta(days=1), 35


def day(number, rows=1000):
    """Most rows come in the afternoon."""
    rng = np.random.default_rng(number)
    hours = np.sort(24 * rng.beta(3, 2, rows))
    return pd.DataFrame(
        {
            "at": START + number * DAY + pd.to_timedelta(hours, "h").floor("s"),
            "amount": rng.lognormal(3, 0.5, rows).round(2),
            "key": rng.choice(10**12, rows),
        }
    )


def key(number):
    return str((START + number * DAY).date())


def times_100(frame):
    return frame.assign(amount=100 * frame.amount)


def steady(days=DAYS, rows=1000, **special):
    return pd.concat(
        [special.get(f"d{n}", lambda frame: frame)(day(n, rows)) for n in range(days)],
        ignore_index=True,
    )


def reported(found):
    return [(alarm.period, alarm.column, alarm.changes[0].kind) for alarm in found]


def alarms(frame, **options):
    return reported(timeline(frame, **{"by": "at", "every": "day"} | options).alarms)


class Job:
    """The nightly check of a steady lake, on a clock that the test sets."""

    def __init__(self, folder, capsys, monkeypatch):
        self.lake, self.state = folder / "lake", f"{folder}/state/"
        self.capsys, self.monkeypatch = capsys, monkeypatch
        self.lake.mkdir()
        self.write({number: day(number) for number in range(DAYS)})

    def write(self, files):
        for name, frame in files.items():
            path = self.lake / f"{name:0>3}.parquet"
            path.unlink() if frame is None else frame.to_parquet(path, index=False)

    def run(self, files=None, *flags, night=None, stored=True, command="check"):
        """Gives the alarms. At `night`, the clock stands at 03:00 after that day."""
        self.write(files or {})
        if night is not None:
            now = (START + (night + 1.125) * DAY).to_pydatetime().astimezone()
            self.monkeypatch.setattr("genum_dask.alarms.clock.now", lambda: now)
        arguments = [command, str(self.lake), "--by", "at", "--every", "day", "--json", *flags]
        self.code = main([*arguments, "--update", self.state] if stored else arguments)
        self.report = json.loads(self.capsys.readouterr().out)
        found = self.reported("alarms")
        assert self.code == (command == "check" and bool(found)) or "--strict" in flags
        return found

    def reported(self, grade):
        return [(a["period"], a["column"], a["changes"][0]["kind"]) for a in self.report[grade]]


@pytest.fixture
def job(tmp_path, capsys, monkeypatch):
    return Job(tmp_path, capsys, monkeypatch)


def absent(*numbers):
    return [(key(number), None, "rows") for number in numbers]


def test_a_dead_feed_is_a_notice_with_no_clock_and_an_alarm_with_one(job):
    assert (job.run(stored=False), job.reported("notices")) == ([], [(key(34), None, "stale")])
    job.run({}, "--strict", stored=False)
    assert job.code == 1
    assert job.run({}, "--as-of", key(40), stored=False) == absent(*range(35, 40))
    assert job.report["judged_at"] == f"{key(40)}T00:00:00"
    assert job.run({}, "--as-of", key(35), "--strict", stored=False) == []
    assert job.code == 0


def test_a_stored_profile_knows_that_its_rows_used_to_be_fresh(job):
    assert job.run(night=34) == []
    assert job.run(night=39) == absent(*range(35, 40))
    assert job.run(night=40) == absent(40)
    assert job.reported("notices") == absent(*range(35, 40))
    assert job.run(night=100)[-1:] == absent(100)


def test_a_lake_that_always_lags_by_two_days_has_no_alarm(job):
    assert job.run(night=36) == []
    for night in range(37, 42):
        assert job.run({night - 2: day(night - 2)}, "--strict", night=night) == []
        assert job.code == 0
    assert job.run(night=42) == absent(40)


def test_a_profile_that_was_not_updated_is_no_dead_feed(job):
    job.run(night=34)
    job.run({35: day(35)}, night=40, stored=False)
    assert main(["check", job.state]) == 0


def test_a_small_table_that_stays_silent():
    frame = snapshots(np.random.default_rng(0).poisson(4, DAYS).tolist())
    assert alarms(frame, as_of=key(36)) == []
    assert alarms(frame, as_of=key(42))[-1:] == absent(41)


def test_an_archive_never_becomes_late(job):
    assert [job.run(night=night) for night in (100, 101, 130)] == [[], [], []]


def test_a_load_that_died_at_dawn(job):
    assert job.run(night=34) == []
    dawn = {35: day(35)[lambda frame: frame["at"].dt.hour < 6]}
    assert job.run(dawn, night=35, stored=False) == []
    assert job.reported("notices") == absent(35)
    assert job.run({}, "--as-of", key(36), stored=False)[:1] == absent(35)
    assert job.run(night=35)[:1] == absent(35)
    assert job.run({}, "--as-of", f"{key(35)} 06:00", stored=False) == []


@pytest.mark.parametrize("flags", [[], ["--as-of", key(36)]])
def test_a_row_from_the_future_hides_nothing(job, flags):
    files = {35: pd.concat([times_100(day(35)), day(38)[:1]])}
    assert job.run(files, *flags, stored=False) == [(key(35), "amount", "values")]
    assert job.report["periods"][-1]["period"] == key(35)


def test_late_rows_alarm_once_if_they_break_a_day(job):
    job.run()
    assert job.run({35: day(35), "sound": day(131, 30).assign(at=day(31, 30)["at"])}) == []
    late = day(132, 20).assign(at=day(32, 20)["at"], amount=-9999.0)
    assert job.run({36: day(36), "late": late}) == [(key(32), "amount", "values")]
    assert job.run({37: day(37), "later": day(133, 9).assign(at=day(32, 9)["at"])}) == []


def test_an_old_fault_is_no_news_when_sound_rows_join_it(job):
    job.run({20: times_100(day(20))})
    assert job.run({"late": day(120, 9).assign(at=day(20, 9)["at"])}) == []


SPOILS = {
    "times 100": times_100,
    "zeroed": lambda frame: frame.assign(amount=0.0),
    "gaps": lambda frame: frame.assign(amount=frame.amount.mask(frame.index % 2 == 0)),
}


@pytest.mark.parametrize("number", [20, 34])
@pytest.mark.parametrize("first, second", [("times 100", "zeroed"), ("zeroed", "gaps")])
def test_another_fault_in_a_column_that_had_an_alarm_is_a_new_alarm(job, number, first, second):
    job.run({number: SPOILS[first](day(number))})
    (alarm,) = job.run({number: SPOILS[second](day(number))})
    assert alarm[:2] == (key(number), "amount")
    late = day(120, 9).assign(at=day(number, 9)["at"])
    assert job.run({"late": late, 35: day(35)}) == []


def test_an_update_and_a_delete_of_old_days_alarm_for_one_night(tmp_path, capsys):
    table = Delta(tmp_path / "t", pa.Table.from_pandas(steady().astype({"at": "M8[us]"})), None)
    flags = f"check {table.source} --by at --every day --json --update {tmp_path}/state/".split()

    def check():
        main(flags)
        report = json.loads(capsys.readouterr().out)
        assert (report["snapshot"], report["source"]) == (table.snapshot, table.source)
        return [(a["period"], a["column"]) for a in report["alarms"]]

    assert check() == []
    table.table.update({"amount": "0"}, predicate=f"at >= '{key(25)}' AND at < '{key(28)}'")
    assert check() == check() == [(key(n), "amount") for n in (25, 26, 27)]
    table.append(pa.Table.from_pandas(day(35).astype({"at": "M8[us]"})))
    table.delete(f"at < '{key(11)}'")
    assert check() == check() == [(key(n), None) for n in range(11)]
    table.append(pa.Table.from_pandas(day(36).astype({"at": "M8[us]"})))
    assert check() == []


def test_periods_that_keep_drops_are_not_lost(job):
    job.run({}, "--keep", "35")
    assert job.run({0: None, 35: day(35)}) == []


def test_the_next_run_answers_for_a_night_that_had_none(job):
    job.run()
    files = {35: times_100(day(35)), 37: day(37), 38: day(38)}
    assert job.run(files) == [(key(35), "amount", "values"), *absent(36)]


def test_a_look_at_the_timeline_silences_no_alarm(job):
    job.run()
    late = day(132, 20).assign(at=day(32, 20)["at"], amount=-9999.0)
    found = job.run({35: times_100(day(35)), 36: day(36), "late": late}, command="timeline")
    assert job.run() == found == [(key(n), "amount", "values") for n in (32, 35)]


def test_an_alarm_on_a_day_that_was_filling_is_a_notice_once_it_is_whole(job):
    job.run()
    spoilt = times_100(day(35))
    assert job.run({35: spoilt[:300]}, "--as-of", f"{key(35)} 12:00") == [
        (key(35), "amount", "values")
    ]
    (alarm,) = job.report["alarms"]
    assert job.run({"rest": spoilt[300:]}, "--as-of", key(36)) == []
    assert [(each["id"], each["told_before"]) for each in job.report["notices"]] == [
        (alarm["id"], True)
    ]


def test_an_earlier_night_may_be_run_again(job):
    job.run({35: times_100(day(35))}, "--as-of", key(36))
    job.run({36: day(36)}, "--as-of", key(37))
    assert job.run({}, "--as-of", key(30)) == []
    assert job.run({37: day(37)}, "--as-of", key(38)) == []


def test_a_profile_of_an_earlier_release_does_not_alarm_on_its_past(tmp_path, capsys):
    stored = shutil.copy(FIXTURES / "v3/timeline.gdp", tmp_path)
    lake = lake_in_memory(range(9))
    assert main(["check", lake, "--by", "at", "--history", "3", "--json", "--update", stored]) == 0
    assert [p["period"] for p in json.loads(capsys.readouterr().out)["periods"]] == [key(8)]


@pytest.mark.parametrize("kind", [int, str])
def test_a_tenth_that_is_loaded_twice(kind):
    frame = steady(d34=lambda frame: pd.concat([frame, frame[:100]])).astype({"key": kind})
    (alarm,) = [a for a in timeline(frame, by="at", every="day").alarms if a.column == "key"]
    assert f"100 repeats among {200 if kind is int else '1,100'} rows" in str(alarm)


@pytest.mark.parametrize("number", [30, 34])
def test_the_repair_of_a_double_load_is_no_alarm(job, number):
    job.run({"again": day(number)})
    assert job.run({"again": None}) == []
    assert (key(number), None, "lost") in job.reported("notices")


def test_rows_lost_from_a_day_that_was_short_already_are_no_repair(job):
    def kinds():
        own = [alarm for alarm in job.report["alarms"] if alarm["period"] == key(30)]
        return {change["kind"] for alarm in own for change in alarm["changes"]}

    short = day(30)[::4]
    job.run({30: short[::2], "rest": short[1::2]})
    job.run(command="timeline")
    assert kinds() == {"rows"}
    quiet = {number: day(number, 125) for number in range(DAYS) if number != 30}
    job.run(quiet | {"rest": None}, "--rebuild")
    assert kinds() == {"lost"}


@pytest.mark.parametrize("keys", ["copied", "new"])
def test_a_copy_of_yesterday(keys):
    def copy(today):
        return day(33).assign(at=day(33)["at"] + DAY, **{"key": today.key} if keys == "new" else {})

    (alarm,) = timeline(steady(d34=copy), by="at", every="day").alarms
    assert str(alarm) == f"{key(34)}: its 1,000 rows are a copy of {key(33)}"


def test_a_snapshot_that_seldom_changes_is_no_copy():
    frame = pd.concat(day(n // 10).assign(at=START + n * DAY) for n in range(DAYS))
    assert "copy" not in [kind for _, _, kind in alarms(frame)]


def test_a_shifted_zone_alarms_and_a_change_of_clocks_does_not():
    def shifted(hours):
        return steady(rows=20_000).assign(
            at=lambda f: f["at"].mask(f["at"] >= key(33), f["at"] - pd.Timedelta(hours=hours))
        )

    assert (key(34), "at", "hours") in alarms(shifted(5), as_of=key(35))
    assert alarms(shifted(1), as_of=key(35)) == []
    assert (key(34), "at", "hours") not in alarms(shifted(5), as_of=key(35), exclude="at")


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("time", [None, "1970-01-01"])
def test_new_rows_with_no_usable_time(job, stored, time):
    job.run()
    spoilt = day(35, 1250).assign(at=lambda f: f["at"].mask(f.index % 5 == 0, pd.Timestamp(time)))
    assert job.run({35: spoilt}, stored=stored) == [(key(35), None, "undated")]
    assert job.run({36: day(36)}, stored=stored) == []


def test_a_usual_share_of_rows_with_no_time_is_no_alarm(job):
    def gappy(number):
        return day(number).assign(at=lambda f: f["at"].mask(f.index % 10 == 0))

    job.run({number: gappy(number) for number in range(DAYS)})
    assert job.run({35: gappy(35)}) == job.run(stored=False) == []


def snapshots(sizes):
    return pd.DataFrame({"at": pd.date_range(START, periods=len(sizes)).repeat(sizes)})


def test_a_steady_snapshot_may_not_lose_a_sixth():
    sizes = np.random.default_rng(0).normal(3100, 5, DAYS).round().astype(int).tolist()
    assert alarms(snapshots([*sizes, 2604])) == absent(DAYS)
    found = timeline(snapshots([5000] * DAYS + [5003]), by="at", every="day", as_of=key(36))
    assert found.alarms == found.notices == []


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("name", ["035.parquet", "035.avro", "000a.avro"])
def test_the_newest_files_are_left_out(job, stored, name):
    job.run()
    (job.lake / "README.md").write_text("About")
    assert job.run({}, stored=stored) == []
    (job.lake / name).write_bytes(b"PAR1")
    assert job.run({}, "--skip-bad-files", stored=stored) == [(key(34), None, "files")]
    assert job.run({36: day(35)}, "--skip-bad-files", stored=stored) == []


@pytest.mark.parametrize(
    ("spoil", "column"),
    [
        (lambda frame: frame.assign(amount=np.nan), "amount"),
        (times_100, "amount"),
        (lambda frame: frame.iloc[::3], None),
    ],
)
@pytest.mark.parametrize("nights", [10, 20])
def test_a_change_that_lasts_is_alarms_and_then_notices_and_its_repair_is_neither(
    spoil, column, nights
):
    frame = steady(65, **{f"d{n}": spoil for n in range(35, 35 + nights)})
    found = timeline(frame, by="at", every="day", as_of=key(65))
    assert [(a.period, a.column) for a in found.alarms] == [(key(n), column) for n in (35, 36, 37)]
    lasting = [a for a in found.notices if a.changes[0].since]
    assert [a.period for a in lasting[:7]] == list(map(key, range(38, 45)))
    assert all(f"since {key(35)}" in str(notice) for notice in lasting)
    assert lasting[-1].period < key(35 + nights)


def test_a_fault_that_comes_again_and_again_alarms_each_time():
    faults = {f"d{n}": times_100 for n in range(20, 32, 2)}
    assert alarms(steady(**faults)) == [(key(n), "amount", "values") for n in range(20, 32, 2)]


def test_on_many_rows_a_share_may_move_by_a_little_of_itself():
    ones = [50_000] * 9 + [52_000]
    frame = snapshots([200_000] * 10).assign(
        x=np.concatenate([np.arange(200_000) < n for n in ones])
    )
    assert alarms(frame) == []


def test_a_column_that_stays_away_is_a_notice_until_it_returns(job):
    files = {n: day(n).drop(columns="key") if n < 45 else day(n) for n in range(35, 48)}
    assert job.run(files, command="timeline") == [(key(n), "key", "removed") for n in (35, 36, 37)]
    assert job.reported("notices")[:-1] == [(key(n), "key", "removed") for n in range(38, 45)]


def test_one_law_of_uneven_values_has_no_alarm():
    rng, frame = np.random.default_rng(0), steady(120)[["at"]]
    for values in (4, 9, 20, 50):
        frame[str(values)] = rng.choice(values, len(frame), p=rng.dirichlet(np.full(values, 0.5)))
    assert alarms(frame) == []


@pytest.mark.parametrize("rows", [6, 1000])
def test_one_odd_row_is_at_most_a_notice(rows):
    def odd(frame):
        """The second row is a new greatest value, but an ordinary one."""
        return frame.assign(amount=[1e9, 1.05 * steady(30, rows).amount.max(), *frame.amount[2:]])

    found = timeline(steady(rows=rows, d30=odd), by="at", every="day")
    assert (found.alarms, (key(30), "amount", "values") in reported(found.notices)) == ([], True)


@pytest.mark.parametrize("spell", [lambda week: week, lambda week: "W" + week.astype(str)])
def test_a_week_number_that_rolls_over_in_the_middle_of_monday(spell):
    frame = steady(100, 300)
    frame["week"] = spell(17 + (frame["at"] - START - DAY / 2) // (7 * DAY))
    assert [alarm for alarm in alarms(frame) if alarm[0] > key(28)] == []


def test_what_comes_back_each_month_or_year_becomes_usual():
    dates = pd.date_range("2020-01-01", "2024-01-31")
    sizes = np.random.default_rng(0).poisson(np.where(dates.day == 1, 800, 200))
    sizes[(dates.month == 12) & (dates.day == 25)] = 0
    sizes[dates == "2023-11-02"] = 800
    found = [period for period, _, _ in alarms(pd.DataFrame({"at": dates.repeat(sizes)}))]
    assert found[-3:] == ["2020-12-25", "2021-12-25", "2023-11-02"]
    assert found[-4] < "2020-05"


def test_the_first_day_of_an_hourly_table_has_too_little_history():
    found = timeline(steady(1, 20_000), by="at", every="hour")
    assert (found.alarms, found.unjudged) == ([], found.periods)
    assert alarms(steady(5, 20_000), every="hour") == []


def test_findings_of_the_same_rows_are_one_event():
    def spoil(frame):
        return frame.assign(**frame[["amount", "key"]].mask(frame.index.to_series() % 4 == 0))

    found = timeline(steady(d34=spoil), by="at", every="day")
    assert str(found).splitlines()[2].startswith(f"  with it, {key(34)}: key: missing values")
    assert [alarm["event"] for alarm in json.loads(found.to_json())["alarms"]] == [
        found.alarms[0].id
    ] * 2


def test_findings_of_other_rows_are_other_events():
    def spoil(frame):
        return frame.assign(
            amount=frame.amount.mask(frame.index < 100), key=frame.key.mask(frame.index < 500)
        )

    assert "with it" not in str(timeline(steady(d34=spoil), by="at", every="day"))


def test_a_job_that_starts_a_little_sooner_still_misses_its_day(job):
    job.run(night=34)
    assert job.run(night=34.5) == []
    assert job.run(night=34.95) == absent(35)


def test_the_error_of_a_sketch_is_no_repeat():
    doubled = steady(12, 20_000, d11=lambda frame: pd.concat([frame, frame[:2000]]))
    keys = {f"key{n}": doubled.key * 7 + n * 10**13 for n in range(20)}
    found = alarms(doubled.assign(**keys), max_cells=1000)
    repeats = {(period, column) for period, column, kind in found if kind == "repeats"}
    assert repeats == {(key(11), name) for name in ("key", *keys)}


def test_rounding_is_told_as_fewer_values_and_more_rows_are_no_repeats():
    frame = steady(
        d33=lambda frame: frame.assign(key=frame.key.round(-10)), d30=lambda _: day(30, 4000)
    )
    found = timeline(frame.assign(key=frame.key // 10**8), by="at", every="day")
    assert [(a.period, a.column) for a in found.alarms] == [(key(30), None), (key(33), "key")]
    assert "distinct" in [change.kind for change in found.alarms[1].changes]


def test_a_few_far_values_alarm_in_a_column_whose_ends_are_restless():
    frame = steady(rows=200, d34=lambda f: f.assign(amount=f.amount.mask(f.index < 3, 10**5)))
    frame["amount"] *= np.random.default_rng(0).lognormal(0, 1, DAYS).repeat(200)
    assert alarms(frame) == [(key(34), "amount", "values")]


def test_only_the_text_values_that_moved_most_are_named():
    frame = steady().assign(shop=lambda f: "s" + (f.key % 10).astype(str))
    frame.loc[len(frame) - 300 :, "shop"] = ["s1"] * 260 + ["s2"] * 40
    (alarm,) = timeline(frame, by="at", every="day").alarms
    assert alarm.changes[0].values == ["s1"]


def test_a_pickle_keeps_its_clock():
    found = timeline(steady(), by="at", every="day", as_of=pd.Timestamp(key(37), tz="UTC"))
    assert pickle.loads(pickle.dumps(found)).alarms == found.alarms != []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"as_of": "yesterday"}, "as_of must be 'now' or a time"),
        ({"as_of": "2020-01-01"}, "the first period is 2024-01-01"),
        ({"as_of": "now", "by": "batch", "every": None}, "as_of needs periods that are dates"),
        ({"zone": "Mars/Olympus"}, "no time zone 'Mars/Olympus'"),
        ({"by": "key"}, "numbers that spell no date"),
        ({"by": ["at", "our"]}, "no column 'our'"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        alarms(steady(3, 10).assign(batch=1), **options)


def test_a_day_with_no_rows_alarms_in_a_table_of_few():
    sizes = np.random.default_rng(0).poisson(15, DAYS).tolist()
    assert alarms(snapshots([*sizes, 0, 15])) == absent(DAYS)


def test_a_few_more_rows_than_a_few_are_chance():
    sizes = np.random.default_rng(0).choice([1, 2, 3, 4], DAYS, p=[0.1, 0.7, 0.1, 0.1]).tolist()
    assert alarms(snapshots([*sizes, 7, 2])) == []


@pytest.mark.parametrize(("rows", "expected"), [(750, []), (450, absent(DAYS))])
def test_a_table_with_a_strong_week_has_holidays_but_may_not_lose_half(rows, expected):
    week = [1000, 2000, 4000, 8000, 3000, 500, 200]
    assert alarms(snapshots([*week * 5, rows, 2000])) == expected


def test_a_week_that_has_been_seen_once_is_no_alarm():
    week = [1000, 1000, 0, 0, 1000, 1000, 1000]
    assert alarms(snapshots(np.random.default_rng(0).poisson(week * 4)[:25].tolist())) == []


def test_the_rows_may_return_to_what_they_were_weeks_ago():
    sizes = np.random.default_rng(0).poisson([1000] * DAYS + [300] * 26 + [1000] * 4).tolist()
    assert alarms(snapshots(sizes)) == absent(DAYS, DAYS + 1, DAYS + 2)


@pytest.mark.parametrize(
    ("start", "sizes"),
    [("1970-01-01", [900]), ("2023-11-01", [3, 2, 4]), (key(DAYS + 2), [3]), ("2030-01-01", [900])],
)
def test_wrong_dates_are_neither_the_first_period_nor_the_latest(start, sizes):
    strays = pd.DataFrame({"at": pd.date_range(start, periods=len(sizes)).repeat(sizes)})
    found = timeline(pd.concat([snapshots([1000] * DAYS), strays]), by="at", every="day")
    assert found.periods == list(map(key, range(DAYS)))


def test_a_handful_of_rows_after_a_gap_is_a_period_where_the_clock_says_so():
    found = timeline(snapshots([1000] * DAYS + [0, 3]), by="at", every="day", as_of=key(DAYS + 2))
    assert reported(found.alarms) == absent(DAYS, DAYS + 1)
    assert not any("in no period" in note for note in found.notes)


@pytest.mark.parametrize(
    ("away", "expected"),
    [
        (range(6, 70, 7), []),
        ([n for n in range(70) if n % 5 in (1, 2)], []),
        (range(35, 58), [35, 36, 37]),
    ],
    ids=["on Sundays", "often", "for weeks"],
)
def test_a_column_may_come_and_go_as_it_has_before(tmp_path, away, expected):
    for n in range(63):
        day(n, 50).drop(columns=["key"] * (n in away)).to_parquet(tmp_path / f"{n}.parquet")
    found = [period for period, _, kind in alarms(tmp_path) if kind in ("added", "removed")]
    assert [period for period in found if period > key(28)] == list(map(key, expected))


@pytest.mark.parametrize(("share", "alarmed"), [(0.45, False), (0.95, True)])
def test_a_burst_of_gaps_in_a_column_that_has_them_is_a_notice_and_a_flood_an_alarm(share, alarmed):
    rng, frame = np.random.default_rng(0), steady()
    shares = np.append(rng.uniform(0.05, 0.15, DAYS - 1), share).repeat(1000)
    frame["amount"] = frame.amount.mask(rng.random(len(frame)) < shares)
    found = timeline(frame, by="at", every="day")
    assert (key(34), "amount", "missing") in reported(found.alarms if alarmed else found.notices)


def test_the_largest_doubles_do_not_overflow():
    frame = steady(12, 100).assign(amount=np.random.default_rng(0).uniform(-1, 1, 1200) * 1.7e308)
    assert alarms(frame) == []


def test_gaps_in_the_same_rows_are_one_event_whatever_else_changed():
    def spoil(frame):
        gaps = frame.index < 200
        return frame.assign(amount=(100 * frame.amount).mask(gaps), key=frame.key.mask(gaps))

    assert str(timeline(steady(d34=spoil), by="at", every="day")).count("with it") == 1
