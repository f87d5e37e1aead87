"""Rows from the future, overwritten files, changes of clocks, and faults that fill no tail."""

import json

import numpy as np
import pandas as pd
import pytest

from genum_dask import Profile, check, profile, timeline
from genum_dask.cli import main

from .test_nights import DAY, DAYS, START, absent, day, job, key, reported, steady, times_100

# ruff: noqa: F401, F811 - `job` is a fixture

DAILY = {"by": "at", "every": "day"}


def ahead(numbers, rows=1):
    return pd.concat(day(number, rows) for number in numbers)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize(
    ("clock", "early"),
    [
        ("as_of", ahead(range(36, 61))),
        ("as_of", ahead(range(37, 80), 1000)),
        ("wall", ahead(range(37, 62), 200)),
        (None, ahead(range(36, 61))),
        (None, ahead(range(36, 120), 3)),
    ],
    ids=["as_of", "a backfill", "wall clock", "no clock", "most of the periods"],
)
def test_rows_from_the_future_push_out_no_history(job, stored, clock, early):
    flags = ["--keep", "30", *(["--as-of", key(36)] if clock == "as_of" else [])]
    job.run({}, "--keep", "30")
    files, night = {35: pd.concat([times_100(day(35)), early])}, 35 if clock == "wall" else None
    for given in (files, {}):
        found = job.run(given, *flags, night=night, stored=stored)
        assert (key(35), "amount", "values") in found
    assert job.run({35: day(35)}, *flags, night=night, stored=stored) == []


def test_a_backlog_keeps_the_history_that_it_is_judged_by(job):
    job.run({}, "--keep", "30")
    files = {number: day(number) for number in range(36, 75)} | {35: times_100(day(35))}
    assert job.run(files) == job.run({75: day(75)[:0]}) == [(key(35), "amount", "values")]
    for number in (76, 77):
        assert job.run({number: day(number - 1)}) == []
    assert len(Profile.load(job.state).groups) == 30


def test_that_history_yields_to_a_lifecycle_rule(job):
    job.run({}, "--keep", "30")
    files = {n: day(n) for n in range(36, 45)} | {35: times_100(day(35))} | dict.fromkeys(range(15))
    assert job.run(files) == [(key(35), "amount", "values")]


def hourly(rates, start=START):
    rng, hours = np.random.default_rng(0), pd.date_range(start, periods=len(rates), freq="h")
    at = hours.repeat(rng.poisson(rates))
    return pd.DataFrame({"at": at + pd.to_timedelta(rng.integers(0, 3600, len(at)), "s")})


@pytest.mark.parametrize("rate", [20, 1000])
@pytest.mark.parametrize("as_of", [None, key(10)])
@pytest.mark.parametrize("fast", [5, 24, 30])
def test_three_rows_of_an_hourly_feed_come_from_a_fast_clock(tmp_path, rate, as_of, fast):
    frame, options = hourly([rate] * 240), {"by": "at", "every": "hour"}
    last = frame["at"] >= START + 10 * DAY - DAY / 24
    frame[~last].to_parquet(tmp_path / "0.parquet")
    check(tmp_path, update=tmp_path / "_state.gdp", **options)
    pd.concat([frame[last], frame[-3:] + fast * DAY / 24]).to_parquet(tmp_path / "1.parquet")
    for update in (None, tmp_path / "_state.gdp"):
        found = check(tmp_path, as_of=as_of, update=update, **options)
        assert (found.alarms, found.periods[-1]) == ([], f"{key(9)} 23:00")


def test_one_server_in_ten_has_a_fast_clock(monkeypatch):
    now = (START + 10 * DAY).to_pydatetime().astimezone()
    monkeypatch.setattr("genum_dask.alarms.clock.now", lambda: now - DAY / 1000)
    found = check(hourly([1000] * 240 + [100] * 24), by="at", every="hour")
    assert (found.alarms, found.periods[-1]) == ([], f"{key(9)} 23:00")


def test_a_table_of_forecasts_is_judged(monkeypatch):
    now = (START + 10 * DAY).to_pydatetime().astimezone()
    monkeypatch.setattr("genum_dask.alarms.clock.now", lambda: now)
    assert reported(check(steady(d34=times_100), **DAILY).alarms) == [(key(34), "amount", "values")]


def test_the_day_that_as_of_starts_is_judged_as_one_that_is_filling():
    broken = check(steady(d34=times_100), as_of=key(34), **DAILY)
    assert (key(34), "amount", "values") in reported(broken.alarms)
    assert any("still filling" in note for note in broken.notes)
    for rows in (0, 100):
        assert check(steady(d33=lambda frame, rows=rows: frame[:rows]), as_of=key(33), **DAILY)


@pytest.mark.parametrize("name", ["035", "part-of-35"])
def test_a_bad_file_is_overwritten_under_any_name(job, name):
    job.run()
    assert job.run({35: times_100(day(35))}) != []
    assert job.run({35: None} | {name: day(35)}) == []
    assert Profile.load(job.state).groups == timeline(job.lake, **DAILY).profiles


def test_a_day_whose_files_are_gone_keeps_its_counts_until_a_rebuild(job):
    job.run()
    job.write(dict.fromkeys(range(DAYS)) | {35: day(35)})
    with pytest.raises(ValueError, match=r"000\.parquet has vanished .* so have 34 more"):
        check(job.lake, update=job.state, **DAILY)
    assert Profile.load(job.state).rows == 1000 * DAYS


def test_a_profile_reads_an_overwritten_partition_again_but_no_emptied_folder(tmp_path):
    def write(path, rows):
        for old in (tmp_path / "lake" / path).parent.glob("*.parquet"):
            old.unlink()
        (tmp_path / "lake" / path).parent.mkdir(parents=True, exist_ok=True)
        day(0, rows).to_parquet(tmp_path / "lake" / path)
        return profile(tmp_path / "lake", update=tmp_path / "p.gdp").rows

    steps = [("day=1/a.parquet", 5), ("day=2/a.parquet", 7), ("day=2/b.parquet", 3)]
    steps += [("day=2/b.parquet", 4), ("a.parquet", 1)]
    assert [write(*step) for step in steps] == [5, 12, 8, 9, 10]
    with pytest.raises(ValueError, match=r"a\.parquet has vanished"):
        write("b.parquet", 1)


def countries(rows, values, spell=str):
    frame, rng = steady(rows=rows), np.random.default_rng(1)
    shares = [0.02, *0.98 * rng.dirichlet(np.full(values - 1, 5))]
    return frame.assign(country=list(map(spell, rng.choice(values, len(frame), p=shares))))


@pytest.mark.parametrize(
    ("rows", "values", "spell"), [(1000, 6, str), (1000, 40, int), (5000, 40, str)]
)
def test_a_country_with_a_steady_share_has_no_rows(rows, values, spell):
    frame = countries(rows, values, spell)
    frame = frame[(frame.country != spell(0)) | (frame["at"] < key(30))]
    found = timeline(frame, as_of=key(DAYS), **DAILY)
    assert reported(found.alarms) == [(key(number), "country", "values") for number in (30, 31, 32)]
    (change,) = found.alarms[0].changes
    assert str(change).startswith(f"{spell(0)!r} went from")
    assert (change.before, change.after) == (pytest.approx(0.02, abs=0.003), 0)
    assert f"a change in country has lasted since {key(30)}" in str(found).splitlines()[0]


@pytest.mark.parametrize("away", [range(5, 70, 7), [3, 8, 11, 19, 24, 34]], ids=["weekly", "often"])
def test_a_country_may_stay_away_as_it_has_before(away):
    frame = countries(1000, 40)
    days = (frame["at"] - START).dt.days
    frame = frame[(frame.country != "0") | ~days.isin(away)]
    assert [a for a in timeline(frame, **DAILY).alarms if a.period > key(27)] == []


@pytest.mark.parametrize(("digits", "spread", "share"), [(0, 5, 1), (9, 5, 1), (1, 10, 0.98)])
def test_a_saturday_between_the_two_usual_levels(digits, spread, share):
    frame = steady(41, 2000)
    days = (frame["at"] - START).dt.days
    levels = np.select([days == 40, days % 7 > 4], [60, 100], 20)
    frame["amount"] = np.random.default_rng(0).normal(levels, spread).round(digits)
    (alarm,) = check(frame, **DAILY).alarms
    (change,) = alarm.changes
    assert change.low < 45 and change.high > 75
    assert change.rows == pytest.approx(2000 * share, abs=5)


@pytest.mark.parametrize("form", ["frame", "csv", "jsonl"])
@pytest.mark.parametrize(
    ("start", "night"), [("2024-03-10", 20), ("2024-10-06", 20), ("2024-10-06", 0)]
)
def test_a_change_of_clocks_in_text_times_is_no_alarm(tmp_path, form, start, night):
    hours = pd.date_range(start, periods=24 * 23, freq="h", tz="Europe/Paris")
    rates = np.where((hours.hour >= 8) & (hours.hour < 18), 150, night)
    rates[-10] = 0
    spelt = hourly(rates, hours[0])["at"].dt.strftime("%Y-%m-%d %H:%M:%S%z").str[:-2]
    source, options = spelt.to_frame(), {"by": "at", "every": "hour"}
    if form != "frame":
        path = tmp_path / f"0.{form}"
        source.to_csv(path, index=False) if form == "csv" else source.to_json(
            path, orient="records", lines=True
        )
        timeline(path, update=(source := tmp_path / "state.gdp"), **options)
    found = [alarm.period for alarm in timeline(source, **options).alarms]
    assert [each for each in found if each > str(hours[24 * 14])] == [
        hours[-10].tz_convert("UTC").isoformat(" ", "minutes")
    ]


def test_offsets_of_two_places_are_no_change_of_clocks():
    hours = np.arange(24 * 20)
    at = hourly(np.where(hours % 24 < 12, 150, 20))["at"].dt.tz_localize("UTC")
    ahead = np.random.default_rng(0).integers(0, 2, len(hours))[
        (at - at[0].floor("h")) // (DAY / 24)
    ]
    spelt = [at.dt.tz_convert(zone).dt.strftime("%F %T%z") for zone in ("+01:00", "+02:00")]
    frames = pd.DataFrame({"at": np.choose(ahead, spelt)}), at.to_frame()
    found = [timeline(frame, by="at", every="hour") for frame in frames]
    assert reported(found[0].alarms + found[0].notices) == reported(
        found[1].alarms + found[1].notices
    )


def test_a_dead_feed_is_one_line(job, tmp_path):
    def printed(command, night):
        flags = f"{command} {job.lake} --by at --every day --update {job.state}".split()
        main([*flags, "--as-of", key(night + 1), "--html", f"{tmp_path}/page.html"])
        return job.capsys.readouterr().out.splitlines()

    job.run()
    for night, alarms in ((362, "328 alarms"), (363, "1 alarm")):
        _, line, _ = printed("check", night)
        assert line == f"{key(night)}: no rows, where 1,000 are usual, since {key(35)}"
        assert (tmp_path / "page.html").read_text().count('class="finding"') == 1
        assert f"{alarms}</span>" in (tmp_path / "page.html").read_text()
    assert len(printed("timeline", 363)) < DAYS + 10
    assert job.run({}, "--as-of", key(364)) == absent(363)
    assert len({each["event"] for each in job.report["alarms"] + job.report["notices"]}) == 1


def test_the_first_line_tells_of_a_change_that_lasts():
    frame = steady(45, **{f"d{number}": times_100 for number in range(35, 45)})
    verdict = check(frame, as_of=key(45), **DAILY)
    line = f"No new alarm in {key(44)}, but a change in amount has lasted since {key(35)}."
    assert (bool(verdict), json.loads(verdict.to_json())["verdict"]) == (True, line)
