"""What `check` and `compare` find in columns whose values they do not have."""

import duckdb
import pandas as pd
import pytest

from genum_dask import profile, timeline
from tests.customers import PRIVATE, customers, days

PAST, NIGHT = days(range(10), 300), customers(10, 300)
SOME = NIGHT.index % 5 == 0
FAULTS = {
    "cut short": (NIGHT.assign(contact=NIGHT.contact.str[:16]), {"contact": "shapes"}),
    "a key is cut short": (NIGHT.assign(key=NIGHT.key.str[:24]), {"key": "lengths"}),
    "a code is cut short": (NIGHT.assign(pay=NIGHT.pay // 10), {"pay": "lengths"}),
    "swapped": (
        NIGHT.assign(name=NIGHT.tax, tax=NIGHT.name),
        {"name": "shapes", "tax": "shapes"},
    ),
    "another case": (NIGHT.assign(name=NIGHT.name.str.upper()), {"name": "shapes"}),
    "stuck": (NIGHT.assign(key=NIGHT.key.mask(SOME, NIGHT.key[0])), {"key": "commonest"}),
    "filled": (NIGHT.assign(tax=NIGHT.tax.mask(SOME, "000-00-0000")), {"tax": "commonest"}),
    "a tenth twice": (pd.concat([NIGHT, NIGHT[:30]]), dict.fromkeys(PRIVATE, "repeats")),
    "sound": (NIGHT, {}),
}


@pytest.mark.parametrize(("night", "kinds"), FAULTS.values(), ids=FAULTS)
def test_a_check_finds_it_and_selects_its_rows(night, kinds):
    rows = pd.concat([PAST, night])
    alarms = timeline(rows, by="at", every="day").alarms
    assert {(alarm.period, alarm.column) for alarm in alarms} == {("2024-01-11", n) for n in kinds}
    for alarm in alarms:
        assert kinds[alarm.column] in [change.kind for change in alarm.changes]
        for change in alarm.changes:
            if change.where is None:
                assert (alarm.column, change.kind) in (("pay", "lengths"), ("key", "commonest"))
            else:
                assert len(duckdb.from_df(rows).filter(change.where).fetchall()) == change.rows


@pytest.mark.parametrize(("night", "kinds"), FAULTS.values(), ids=FAULTS)
def test_a_comparison_finds_it(night, kinds):
    comparison = profile(PAST, omit="at").compare(profile(night, omit="at"))
    assert comparison.changes.keys() == set(comparison.drifted(0.05)) == kinds.keys()
    for name, kind in kinds.items():
        assert kind in [change.kind for change in comparison.changes[name]]


@pytest.mark.parametrize(
    ("fault", "sentence"),
    [
        ("a key is cut short", "key: values of 24 characters went from no rows to 100%"),
        ("swapped", "name: values shaped like '999-99-9999' went from no rows to 100%"),
        ("filled", "the share of the commonest value, now '000-00-0000', went from 0.3% to 20.0%"),
    ],
)
def test_the_sentences(fault, sentence):
    assert sentence in str(timeline(pd.concat([PAST, FAULTS[fault][0]]), by="at", every="day"))


def test_a_copy_shows_in_private_columns_alone():
    rows = days(range(10), 300)[["at", "name", "ssn"]]
    rows["name"] = [name if n % 7 else "Guest User" for n, name in enumerate(rows.name)]
    again = rows[-300:].assign(at=rows["at"][-300:] + pd.Timedelta(days=1))
    (alarm,) = timeline(pd.concat([rows, again]), by="at", every="day").alarms
    assert "a copy of 2024-01-10" in str(alarm)
