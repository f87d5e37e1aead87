import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import Profile, profile, timeline
from genum_dask.cli import main
from genum_dask.kernels.dispersion import usual_shares

START = pd.Timestamp("2024-01-01")  # a Monday


def day(number, rows=500):
    rng = np.random.default_rng(number)
    return pd.DataFrame(
        {
            "at": START + pd.to_timedelta(number + np.sort(rng.random(rows)), "D").round("s"),
            "price": rng.lognormal(3, 0.5, rows).round(2),
            "shop": rng.choice(["north", "south", "east"], rows),
        }
    )


def days(count=40, **special):
    """`special` maps names such as d30 to what becomes of that day."""
    frames = [special.get(f"d{n}", lambda frame: frame)(day(n)) for n in range(count)]
    return pd.concat(frames, ignore_index=True)


def key(number):
    return str((START + pd.Timedelta(days=number)).date())


def alarms(source, by="at", every="day", **options):
    found = timeline(source, by=by, every=every, **options).alarms
    return [(alarm.period, alarm.column, alarm.changes[0].kind) for alarm in found]


def some(column, value, step):
    return lambda frame: frame.assign(
        **{column: frame[column].mask(frame.index % step == 0, value)}
    )


def doubled(frame):
    return frame.assign(price=2 * frame.price)


def write_lake(folder, frames):
    folder.mkdir(exist_ok=True)
    for number, frame in frames.items():
        frame.to_parquet(folder / f"{number:03}.parquet")
    return folder


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=1, max_size=12))
def test_the_usual_share_is_that_of_the_periods_that_are_no_outliers(periods):
    counts, rows = np.array([(inside, inside + outside) for inside, outside in periods]).T
    found = usual_shares(counts[:, None].copy(), rows[:, None].copy())
    counts, rows = counts[rows > 0], rows[rows > 0]
    expected = [0, 0, 0]
    if len(rows):
        errors = np.arcsin(np.sqrt(counts / rows))
        errors -= np.median(errors)
        kept = errors**2 <= (10 * 1.4826 * np.median(abs(errors))) ** 2 + 4 / rows
        excess = max((errors**2 - 0.25 / rows)[kept].sum(), 0) / max(kept.sum() - 1, 1)
        expected = [counts[kept].sum() / rows[kept].sum(), rows[kept].sum(), excess]
    assert np.ravel(found) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fault", "column", "kind", "sentence"),
    [
        (some("price", -9999, 100), "price", "values", "-9999 went from no rows to 1.0%"),
        (some("price", 20.0, 10), "price", "values", "20 went from"),
        (lambda f: f.assign(price=f.price.clip(upper=40)), "price", "values", "40 went from"),
        (doubled, "price", "values", "values between"),
        (some("price", np.nan, 5), "price", "missing", "missing values went from no rows to 20.0%"),
        (some("price", np.inf, 20), "price", "infinite", "infinite values went from no rows"),
        (some("shop", "N/A", 20), "shop", "values", "'N/A' went from no rows to 5.0%"),
        (
            lambda f: f.assign(shop=f.shop.str.upper()),
            "shop",
            "values",
            "went from no rows to 100%",
        ),
        (lambda f: f.assign(shop=None), "shop", "missing", "went from no rows to 100%"),
        (lambda f: pd.concat([f, f]), None, "rows", "1,000 rows, where 500 are usual"),
        (lambda f: f[::50], None, "rows", "10 rows, where 500 are usual"),
        (lambda f: f[:0], None, "rows", "no rows, where 500 are usual"),
    ],
)
def test_a_fault_alarms_each_time_and_nothing_else_does(fault, column, kind, sentence):
    found = timeline(days(d30=fault, d32=fault, d33=fault), by="at", every="day")
    assert [(a.period, a.column) for a in found.alarms] == [(key(n), column) for n in (30, 32, 33)]
    for alarm in found.alarms:
        assert alarm.changes[0].kind == kind
        assert sentence in str(alarm)


@pytest.mark.parametrize(
    ("change", "column"),
    [
        (doubled, "price"),
        (lambda f: f.assign(price=100 * f.price), "price"),
        (some("price", np.nan, 3), "price"),
        (lambda f: f.assign(shop=f.shop.str.upper()), "shop"),
        (lambda f: day((f["at"][0] - START).days, 1200), None),
    ],
)
def test_a_lasting_change_becomes_the_new_normal(change, column):
    special = {f"d{n}": change for n in range(30, 70)}
    special["d37"] = lambda frame: some("price", -99_999, 50)(change(frame))
    found = [alarm[:2] for alarm in alarms(days(70, **special))]
    assert found == [*((key(n), column) for n in (30, 31, 32)), (key(37), "price")]


def test_types_and_columns_that_come_or_go_alarm_in_their_period_alone(tmp_path):
    frames = {n: day(n) for n in range(20)}
    frames[10] = frames[10].astype({"price": str})
    frames[12] = frames[12].drop(columns="shop")
    frames[13] = frames[13].assign(extra=1)
    frames[14] = frames[14].astype({"price": "float32"}).rename(columns={"shop": "SHOP"})
    frames[16] = some("price", -9999, 50)(frames[16])
    assert alarms(write_lake(tmp_path, frames)) == [
        (key(10), "price", "type"),
        (key(12), "SHOP", "removed"),
        (key(13), "extra", "added"),
        (key(16), "price", "values"),
    ]


@pytest.mark.parametrize("weekend", [0, 150])
def test_quiet_weekends_are_no_alarm_but_one_loaded_twice_is(weekend):
    sizes = [weekend if n % 7 > 4 else 500 for n in range(50)]
    sizes[40] = 500
    frame = pd.concat(day(n, rows) for n, rows in enumerate(sizes))
    assert alarms(frame) == [(key(40), None, "rows")]


@pytest.mark.parametrize("every", ["hour", "day"])
def test_what_always_grows_is_quiet(every):
    frame = pd.concat(day(n, 300 * (1 + n % 3)) for n in range(25, 70))
    if every == "hour":
        frame = pd.concat(day(n, 2400) for n in range(28, 34))
    at = frame["at"]
    frame = frame.assign(
        id=2**60 + np.arange(len(frame)),
        seen=at + pd.Timedelta("90s"),
        date=at.dt.date,
        text_date=at.dt.strftime("%Y-%m-%d"),
        month=at.dt.month,
        number=at.dt.day,
        batch=1000 + pd.factorize(at.dt.floor(every[0].replace("d", "D")))[0],
        token=[f"order-{row}" for row in range(len(frame))],
        customer=(np.arange(len(frame)) * np.random.default_rng(0).random(len(frame))).round(),
    )
    found = timeline(frame, by="at", every=every)
    assert [alarm for alarm in found.alarms if alarm.column] == []
    assert [notice for notice in found.notices if notice.column in ("id", "seen", "batch")] == []
    frame["id"] = frame.id.mask(np.arange(len(frame)) > len(frame) - 10, -1)
    assert [alarm[1] for alarm in alarms(frame, every=every) if alarm[1]] == ["id"]


def test_too_little_history_is_said(caplog):
    found = timeline(days(5, d4=doubled), by="at", every="day")
    assert (found.alarms, found.unjudged) == ([], found.periods)
    for said in (str(found), repr(found), found.to_json(), caplog.text):
        assert "too little history" in said.lower()
        assert "No alarm" not in said


def test_periods_follow_the_zone_and_an_hour_that_repeats_is_two():
    times = pd.date_range("2024-10-26", "2024-10-29", freq="15min", tz="Europe/Paris")[:-1]
    frame = pd.DataFrame({"at": times})
    by_day = timeline(frame, by="at", every="day")
    assert {k: p.rows for k, p in by_day.profiles.items()} == {
        "2024-10-26": 96,
        "2024-10-27": 100,
        "2024-10-28": 96,
    }
    by_hour = timeline(frame.drop(range(108, 112)), by="at", every="hour")
    assert by_hour.periods[26:29] == [
        f"2024-10-27 0{h}" for h in ("2:00+02:00", "2:00+01:00", "3:00+01:00")
    ]
    assert [(a.period, a.column) for a in by_hour.alarms] == [("2024-10-27 02:00+01:00", None)]
    assert timeline(frame, by="at", every="week").periods == ["2024-10-21", "2024-10-28"]
    assert timeline(frame, by="at", every="month").periods == ["2024-10-01"]


def test_rows_with_no_period_or_a_stray_date_are_counted_and_named():
    frame = days(10).astype({"at": "M8[s]"})
    frame.loc[:5, "at"] = np.array(
        ["NaT"] * 3 + ["1970-01-01", "2031-05-05", "9999-12-31"], "M8[s]"
    )
    found = timeline(frame, by="at", every="day")
    assert found.periods == [key(n) for n in range(10)]
    assert "4 rows in no period, with no usable at" in found.notes
    assert "2 rows in no period, dated far from the others: 1970-01-01 to 2031-05-05" in found.notes
    assert json.loads(found.to_json())["rows_without_period"] == 6


def test_each_value_is_a_period_in_order():
    frame = days(12, d11=doubled)
    numbers = (frame["at"] - START).dt.days
    assert alarms(frame.assign(k=numbers), "k", None) == [(11, "price", "values")]
    assert alarms(frame.assign(k="b" + numbers.astype(str)), "k", None) == [
        ("b11", "price", "values")
    ]


def test_text_files_and_folders_give_periods(tmp_path):
    for n in range(12):
        folder = tmp_path / f"day={key(n)}"
        folder.mkdir()
        frame = doubled(day(n)) if n == 11 else day(n)
        frame.to_csv(folder / "0.csv", index=False, date_format="%d %b %Y %H:%M")
    for by, every in (("at", "day"), ("day", "day"), ("day", None)):
        assert alarms(tmp_path, by, every) == [(key(11), "price", "values")]


def test_more_hours_than_the_limit_on_groups():
    frame = pd.DataFrame({"at": pd.date_range("2024-01-01", periods=1500, freq="h")})
    assert len(timeline(frame, by="at", every="hour").periods) == 1500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "price", "every": "day"}, "needs dates or times"),
        ({"by": "shop", "every": "day"}, "needs dates or times"),
        ({"by": "at", "every": "daily"}, "every must be one of"),
        ({"by": "ta", "every": "day"}, "no column 'ta'"),
        ({"by": "at", "every": "day", "history": 1}, "history must be"),
        ({"by": "at", "every": "day", "exclude": ["prize"]}, "Did you mean 'price'"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        timeline(days(2), **options)


def test_an_update_equals_a_fresh_timeline(tmp_path):
    lake, stored = tmp_path / "lake", tmp_path / "lake.gdp"
    for number in range(12):
        late = day(100 + number, 5).assign(at=day(max(number - 2, 0), 5)["at"])
        frame = pd.concat([day(number), late]).assign(
            price=lambda f, n=number: f.price * (1 + n // 11)
        )
        updated = timeline(write_lake(lake, {number: frame}), by="at", every="day", update=stored)
    fresh = timeline(lake, by="at", every="day")
    assert updated == fresh == pickle.loads(pickle.dumps(fresh))
    assert fresh.to_pandas().column.unique().tolist() == ["price"]
    assert Profile.load(stored)["price"] == profile(lake)["price"]
    with pytest.raises(ValueError, match="every='day', not 'week'"):
        timeline(lake, by="at", every="week", update=stored)


def test_a_grouped_profile_can_become_a_timeline(tmp_path):
    lake = write_lake(tmp_path / "lake", {n: day(n).assign(batch=n) for n in range(9)})
    profile(lake, by="batch", update=tmp_path / "p.gdp")
    write_lake(lake, {9: day(9).assign(batch=9).drop(columns="shop")})
    assert alarms(lake, "batch", None, update=tmp_path / "p.gdp") == [(9, "shop", "removed")]


@pytest.fixture
def check(tmp_path, capsys):
    write_lake(tmp_path / "lake", {n: day(n) for n in range(14)})

    def run(frames, *flags, command="check"):
        lake, stored = write_lake(tmp_path / "lake", frames), tmp_path / "lake.gdp"
        periods = ["--by", "at", "--every", "day", "--update", str(stored)]
        return main([command, str(lake), *periods, *flags]), *capsys.readouterr()

    return run


def test_the_check_answers_for_the_latest_period_alone(check, tmp_path):
    assert check({})[0] == 0
    code, out, err = check({14: doubled(day(14))}, "--verbose")
    assert (code, out.splitlines()[0]) == (1, f"1 alarm in {key(14)}.")
    assert "read 1 file " in err
    assert check({}, "--exclude", "price")[0] == 0
    code, out, _ = check({}, "--json", "--html", str(tmp_path / "page.html"))
    assert (code, json.loads(out)["alarms"][0]["column"]) == (1, "price")
    assert "1 alarm in" in (tmp_path / "page.html").read_text()
    assert check({15: day(15)})[0] == 0
    code, out, _ = check({}, command="timeline")
    assert f"{key(14)}  500 rows  alarm: price\n{key(15)}  500 rows\n" in out
    assert main(["check", str(tmp_path / "lake.gdp")]) == 0
    assert check({}, "--exclude", "nothing")[0] == 2


def test_a_period_that_is_still_filling_lacks_nothing_but_can_be_broken(check):
    morning = day(14)[:150]
    code, out, _ = check({14: morning})
    assert (code, "still filling" in out) == (0, True)
    assert check({15: some("price", -9999, 1)(day(14)[150:160])})[0] == 1


def test_the_check_does_not_pass_over_a_period(check):
    code, out, _ = check({14: doubled(day(14)), 15: day(15)[:20]})
    assert (code, f"{key(14)}: price" in out) == (1, True)
    code, out, _ = check({16: day(15)[20:], 17: day(17)})
    assert (code, f"{key(16)}: no rows" in out) == (1, True)


def test_today_is_filling_by_the_clock():
    today = pd.Timestamp.now().normalize()
    dates = pd.date_range(end=today, periods=15).repeat([500] * 14 + [50])
    assert alarms(pd.DataFrame({"at": dates})) == []
    assert len(alarms(pd.DataFrame({"at": dates - pd.Timedelta(days=3)}))) == 1
