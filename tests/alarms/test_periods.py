"""Where periods come from: numbers, the parts of a date, zones, and text files."""

import datetime
import json
import zoneinfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import timeline
from genum_dask.cli import main
from genum_dask.values.zones import wall_clock

from .test_nights import alarms, key, steady, times_100


def sizes(found):
    return {period: profile.rows for period, profile in found.profiles.items()}


def with_parts(frame):
    at = frame["at"].dt
    parts = {name: getattr(at, name) for name in ("year", "month", "day", "hour")}
    number = (at.year * 10_000 + at.month * 100 + at.day).astype(int)
    return frame.assign(**parts, dt=number, date=at.date.astype(str))


@pytest.mark.parametrize(
    "by", ["dt", "year,month,day", "dt,hour", "date,hour", "year,month,day,hour"]
)
def test_numbers_and_parts_give_the_periods_of_the_times(by):
    frame = with_parts(steady(45, 40))
    for every in ("day", "week", "month", *(["hour"] if "hour" in by else [])):
        expected = sizes(timeline(frame[["at"]], by="at", every=every))
        assert sizes(timeline(frame[by.split(",")], by=by.split(","), every=every)) == expected


@pytest.mark.parametrize("by", [["dt"], ["year,month,day"], ["year", "month", "day"]])
@pytest.mark.parametrize("every", [[], ["--every", "day"]])
def test_folders_of_numbers_give_periods(tmp_path, capsys, by, every):
    for date, rows in steady(33, 200, d32=times_100).groupby(pd.Grouper(key="at", freq="D")):
        folder = f"dt={date:%Y%m%d}" if by == ["dt"] else f"{date:year=%Y/month=%m/day=%d}"
        (tmp_path / folder).mkdir(parents=True)
        rows[["amount", "key"]].to_parquet(tmp_path / folder / "0.parquet", index=False)
    flags = [*(f"--by={name}" for name in by), *every, "--json", "--columns", "amount"]
    assert main(["check", str(tmp_path), *flags, "--as-of", key(34)]) == 1
    report = json.loads(capsys.readouterr().out)
    found = [(str(alarm["period"]).replace("-", ""), alarm["column"]) for alarm in report["alarms"]]
    assert (found, report["columns"]) == ([("20240202", "amount"), ("20240203", None)], ["amount"])


def test_a_repeated_by_is_never_dropped(tmp_path, capsys):
    pd.DataFrame({"a": [1], "b": [2], "a,b": [3]}).to_parquet(tmp_path / "t.parquet")
    assert main(["profile", str(tmp_path), "--by", "a", "--by", "b"]) == 2
    assert "takes one --by" in capsys.readouterr().err
    assert timeline(tmp_path, by="a,b").periods == [3]


def test_numbers_that_spell_no_date_have_no_period():
    found = timeline(pd.DataFrame({"dt": [20240228, 20240230, 0, None]}), by="dt", every="day")
    assert (found.periods, found.notes[0][:19]) == (["2024-02-28"], "3 rows in no period")


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_text_with_offsets_is_in_utc_with_a_note_or_in_the_zone_that_is_given(tmp_path, name):
    times = pd.date_range("2024-03-30", periods=71, freq="h", tz="Europe/Paris")
    frame = pd.DataFrame({"at": times.map(pd.Timestamp.isoformat), "x": 1})
    frame.to_csv(tmp_path / name, index=False)
    if name == "t.jsonl":
        frame.to_json(tmp_path / name, orient="records", lines=True)
    assert any("--zone" in note for note in timeline(tmp_path, by="at", every="day").notes)
    local = timeline(tmp_path, by="at", every="day", zone="Europe/Paris")
    assert sizes(local) == {"2024-03-30": 24, "2024-03-31": 23, "2024-04-01": 24}
    assert not any("--zone" in note for note in local.notes)


def test_a_zone_serves_times_that_have_none_and_is_remembered(tmp_path):
    frame = pd.DataFrame({"at": pd.to_datetime(["2024-01-02 07:00", "2024-01-02 09:00"])})
    frame.to_parquet(lake := tmp_path / "t.parquet")
    options = {"by": "at", "every": "day", "update": tmp_path / "p.gdp"}
    for zone in ("-08:00", None):
        assert timeline(lake, zone=zone, **options).periods == ["2024-01-01", "2024-01-02"]
    with pytest.raises(ValueError, match="made with zone='-08:00', not 'UTC'"):
        timeline(lake, zone="UTC", **options)


@pytest.mark.parametrize("every", ["day", "hour"])
@pytest.mark.parametrize("other", ["UTC", None])
def test_files_in_different_zones_get_periods_in_one(tmp_path, every, other):
    times = pd.Series(pd.date_range("2024-01-01", periods=96, freq="h", tz="Asia/Tokyo"), name="at")
    (lake := tmp_path / "lake").mkdir()
    options = {"by": "at", "every": every}
    for name, part in (("a", times[:60]), ("b", times[60:].dt.tz_convert(other))):
        part.to_frame().to_parquet(lake / f"{name}.parquet", index=False)
        updated = timeline(lake, update=tmp_path / "p.gdp", **options)
    assert (
        sizes(updated)
        == sizes(timeline(lake, **options))
        == sizes(timeline(times.to_frame(), **options))
    )


def test_a_zone_keeps_its_last_rule():
    at = pd.to_datetime(["2040-07-02 04:30"], utc=True).tz_convert("America/New_York")
    assert timeline(pd.DataFrame({"at": at}), by="at", every="day").periods == ["2040-07-02"]


@given(
    st.integers(0, 3 * 10**9),
    st.sampled_from(["America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu", "Europe/Dublin"]),
)
def test_the_wall_clock_is_that_of_zoneinfo(start, zone):
    seconds = start + 50_021 * np.arange(400)
    moments = (
        datetime.datetime.fromtimestamp(at, zoneinfo.ZoneInfo(zone)) for at in seconds.tolist()
    )
    expected = [moment.replace(tzinfo=datetime.UTC).timestamp() for moment in moments]
    assert wall_clock(seconds, zone).tolist() == expected


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_a_word_among_numbers_is_told_of_its_own_period(tmp_path, name):
    frame = steady(20, 200, d17=times_100).astype({"amount": object})
    frame.loc[12 * 200 + 5, "amount"] = "oops"
    frame.to_csv(tmp_path / name, index=False)
    if name == "t.jsonl":
        frame.to_json(tmp_path / name, orient="records", lines=True, date_format="iso")
    expected = [(key(12), "amount", "type"), (key(17), "amount", "values")]
    assert alarms(tmp_path) == alarms(tmp_path, text=False) == expected
    assert "because of 'oops'" in str(timeline(tmp_path, by="at", every="day"))
    assert "oops" not in timeline(tmp_path, by="at", every="day", text=False).to_json()


def test_numbers_in_quotes_get_a_note(tmp_path):
    frame = steady(10, 50).astype({"amount": str})
    frame.to_json(tmp_path / "t.jsonl", orient="records", lines=True, date_format="iso")
    notes = timeline(tmp_path, by="at", every="day").notes
    assert any("stored as text" in note and note.endswith("amount") for note in notes)
