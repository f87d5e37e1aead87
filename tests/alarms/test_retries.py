"""A scheduler retries a check, and kills it. The verdict stays, and no alarm is lost."""

import errno
import io
import itertools
import json
import pickle
import shutil
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import Profile, check, profile, timeline
from genum_dask.cli import main
from genum_dask.formats.atomic import write_whole

from .. import nights
from ..formats.test_mishaps import place  # noqa: F401 - a fixture
from .test_nights import DAYS, day, job, key, reported, times_100  # noqa: F401 - a fixture

# ruff: noqa: F811 - the fixtures that are imported


def undated(frame):
    return frame.assign(at=frame["at"].mask(frame.index % 5 == 0))


def filled_with(number, rows):
    return day(number + 100, rows).assign(at=day(number, rows)["at"], amount=-9999.0)


# Each has the files of a broken night, its alarm, and the files that mend it.
FAULTS = {
    "values": ({35: times_100(day(35))}, (35, "amount", "values"), {35: day(35)}),
    "no rows": ({}, (35, None, "rows"), {35: day(35)}),
    "late rows": (
        {35: day(35), "late": filled_with(30, 20)},
        (30, "amount", "values"),
        {"late": None},
    ),
    "lost rows": ({35: day(35), 20: day(20)[:950]}, (20, None, "lost"), {20: day(20)}),
    "lost day": ({35: day(35), 0: day(0)[:0]}, (0, None, "lost"), {0: day(0)}),
    "no time": (
        {35: day(35), "odd": day(135, 200).assign(at=pd.NaT)},
        (35, None, "undated"),
        {"odd": None},
    ),
    "bad file": ({35: day(35), "zcut": b"PAR1"}, (35, None, "files"), {"zcut": day(35)[:0]}),
}


def run_in(job, night, clock, files=None, command="check"):
    for name, content in (files := dict(files or {})).copy().items():
        if isinstance(content, bytes):
            (job.lake / f"{name}.parquet").write_bytes(files.pop(name))
    flags = ["--as-of", key(night + 1)] if clock == "as_of" else []
    now = night if clock == "lags" else None
    return job.run(files, "--skip-bad-files", *flags, night=now, command=command)


@pytest.mark.parametrize(
    ("fault", "clock"),
    [
        *itertools.product(FAULTS, ["as_of"]),
        *itertools.product(["no rows", "no time"], ["lags"]),
        *itertools.product(["values", "lost day"], [None]),
    ],
)
def test_an_alarm_stands_until_the_next_period_is_due(job, fault, clock):
    files, (number, *finding), _ = FAULTS[fault]
    assert run_in(job, 34, clock) == []
    assert run_in(job, 35, clock, files) == [(key(number), *finding)]
    first = job.report | {"judged_at": None}
    for command in ("check", "timeline", "check"):
        assert (key(number), *finding) in run_in(job, 35, clock, command=command)
    assert job.report | {"judged_at": None} == first
    assert reported(check(job.state).alarms) == [(key(number), *finding)]
    assert (key(number), *finding) in reported(timeline(job.state).alarms)
    assert run_in(job, 36, clock, {36: day(36)}) == run_in(job, 36, clock) == []
    if clock == "as_of":
        assert run_in(job, 35, clock) == [(key(number), *finding)]
        assert run_in(job, 33, clock) == run_in(job, 36, clock) == []


@pytest.mark.parametrize("fault", FAULTS)
def test_an_alarm_goes_once_its_rows_are_mended(job, fault):
    files, _, mend = FAULTS[fault]
    run_in(job, 34, "as_of")
    assert run_in(job, 35, "as_of", files) != []
    assert run_in(job, 35, "as_of", mend) == run_in(job, 35, "as_of") == []


def test_an_alarm_keeps_its_id_and_stands_while_sound_rows_come(job):
    job.run({}, "--as-of", key(35))
    job.run({35: undated(day(35, 1250)), 20: day(20)[:950]}, "--as-of", key(36))
    ids = [alarm["id"] for alarm in job.report["alarms"]]
    late = day(120, 9).assign(at=day(20, 9)["at"])
    job.run({36: day(36)[:100], "late": late}, "--as-of", f"{key(36)} 09:00")
    assert [alarm["id"] for alarm in job.report["alarms"]] == ids != []


def test_a_second_loss_in_one_night_is_no_repair_of_the_first(job):
    job.run({"late": filled_with(20, 30)})
    assert job.run({20: day(20)[:950]}) == [(key(20), None, "lost")]
    assert job.run({"late": None}) == [(key(20), None, "lost")]


def test_rows_lost_from_a_day_whose_fault_stays_are_no_repair(job):
    job.run({20: times_100(day(20))})
    assert job.run({20: times_100(day(20))[:950]}) == [(key(20), None, "lost")]


def test_a_night_that_is_run_again_finds_the_fault_of_a_reload(job):
    for night in (34, 35, 36, 37):
        assert run_in(job, night, "as_of", {night: day(night)} if night > 34 else {}) == []
    assert run_in(job, 35, "as_of", {35: times_100(day(35)), 37: day(37)[:950]}) == [
        (key(35), "amount", "values")
    ]
    assert run_in(job, 37, "as_of") == [(key(37), None, "lost")]


def test_what_a_run_learns_of_the_lag_does_not_change_its_retry(job):
    for _ in range(2):
        job.run({}, "--strict", night=36)
        assert (job.code, job.reported("notices")) == (1, [(key(34), None, "stale")])


def test_a_timeline_before_the_first_check_hides_no_loss(job):
    job.run(command="timeline")
    for files, command in (({20: day(20)[:950]}, "timeline"), ({}, "timeline"), ({}, "check")):
        assert job.run(files, command=command) == [(key(20), None, "lost")]


class Killed(BaseException):
    pass


class Dying(io.StringIO):
    """A pipe: only what was flushed before the kill has reached the reader."""

    def __init__(self, watch):
        super().__init__()
        self.watch, self.delivered = watch, ""

    def write(self, text):
        self.watch()
        return super().write(text)

    def flush(self):
        if self.watch():
            raise Killed
        self.delivered = self.getvalue()


@pytest.mark.parametrize("next_run", ["retry", "next night"])
def test_a_kill_at_every_write_and_before_every_output(place, next_run, tmp_path, monkeypatch):
    """From the kill on, nothing is written or printed. The lake has lost rows, and has a fault."""
    options = ["--storage-options", json.dumps(place.options)] if place.s3 else []
    page = f"{place.s3.url if place.s3 else tmp_path}/page.html"
    monkeypatch.setattr(
        "genum_dask.show.pages.timeline_report.write_timeline",
        lambda _, path, options, past: write_whole(path, options, b"page"),
    )

    def run(night, watch=lambda: None):
        flags = f"check {place.lake} --by at --every day --history 3 --json".split()
        flags += ["--update", place.stored, "--html", page, "--as-of", nights.key(night + 1)]
        with monkeypatch.context() as patch, place.watching_writes(watch):
            patch.setattr(sys, "stdout", out := Dying(watch))
            try:
                code = main([*flags, *options])
            except Killed:
                code = None
        alarms = json.loads(out.delivered)["alarms"] if out.delivered else []
        return code, {(alarm["period"], alarm["column"]) for alarm in alarms}

    assert run(6) == (0, set())
    place.keep_as_model()
    nights.day(5)[:40].to_parquet(nights.path_of(place.lake, 5))
    nights.day(7).assign(price=-9999.0).to_parquet(nights.path_of(place.lake, 7))
    nights.day(8)[:0].to_parquet(nights.path_of(place.lake, 8))
    expected = {(nights.key(5), None), (nights.key(7), "price")}
    for moment in itertools.count():
        place.restore()
        steps = itertools.count()
        _, printed = run(7, lambda s=steps, m=moment: errno.EACCES if next(s) >= m else None)
        if next_run == "retry":
            assert run(7) == run(7) == (1, expected)
        else:
            assert expected <= printed | run(8)[1]
        if next(steps) <= moment:
            break
    assert moment > 4


@pytest.mark.parametrize("output", ["--html", "--save"])
def test_an_alarm_is_not_reported_until_all_the_output_is_written(job, output):
    job.run()
    job.write({35: times_100(day(35)), 20: day(20)[:950]})
    (job.lake.parent / "file").touch()
    flags = f"check {job.lake} --by at --every day --update {job.state}".split()
    assert main([*flags, output, f"{job.lake.parent}/file/out"]) == 2
    job.capsys.readouterr()
    assert job.run({36: day(36)}) == [(key(20), None, "lost"), (key(35), "amount", "values")]


def test_a_mistake_after_the_scan_costs_no_second_scan(job, caplog):
    options = {"by": "at", "every": "day", "update": job.state}
    with pytest.raises(ValueError, match="Cannot exclude"):
        check(job.lake, exclude="amuont", **options)
    with caplog.at_level("INFO", "genum_dask"):
        assert check(job.lake, exclude="amount", **options)
    assert f"resuming after {DAYS} files" in caplog.text


def test_check_in_python_is_the_command(job, caplog, tmp_path):
    options = {"by": "at", "every": "day", "update": tmp_path / "own.gdp"}
    job.run()
    sound = check(job.lake, **options)
    assert (bool(sound), reported(sound.notices)) == (True, [(key(34), None, "stale")])
    assert not check(job.lake, strict=True, **options)
    job.run({35: times_100(day(35)), 20: day(20)[:950]}, "--as-of", key(36))
    verdict = check(job.lake, as_of=key(36), **options)
    assert (bool(verdict), json.loads(verdict.to_json())) == (False, job.report)
    assert str(verdict.alarms[0]) in caplog.text
    copies = [check(options["update"], as_of=key(36)), pickle.loads(pickle.dumps(verdict))]
    copies.append(check(Profile.load(options["update"]), "at", as_of=key(36)))
    assert [str(copy) for copy in copies] == [str(verdict)] * 3
    assert reported(check(options["update"], columns=["at"]).alarms) == [(key(20), None, "lost")]


@pytest.mark.parametrize("call", [check, timeline])
def test_what_a_stored_profile_cannot_give_is_refused(job, call):
    job.run()
    with pytest.raises(ValueError, match="is a saved profile, but update, by, every"):
        call(job.state, every="week")
    with pytest.raises(ValueError, match="saved without by"):
        call(profile(job.lake))
    with pytest.raises(TypeError, match="needs by"):
        call(job.lake)


STEPS = st.tuples(
    st.sampled_from(["next", "next", "skip", "spoil", "shorten", "mend", "undated", "look"]),
    st.integers(1, 4),
)


@settings(max_examples=10)
@given(steps=st.lists(STEPS, min_size=3, max_size=8), keep=st.sampled_from([None, 5]))
def test_retries_change_no_verdict_of_any_night(tmp_path_factory, steps, keep):
    folder = tmp_path_factory.mktemp("retries")
    lake, days = nights.add_days(folder / "lake", range(8)), 8
    for turn, (step, age) in enumerate([("mend", 1), *steps]):
        rows, path = nights.day(days - age), nights.path_of(lake, days - age)
        if step in ("next", "skip"):
            nights.add_days(lake, [days] if step == "next" else [])
            days += 1
        elif step == "undated":
            rows.assign(at=rows["at"].mask(rows.index > 0)).to_parquet(lake / f"x{turn}.parquet")
        else:
            spoilt = {"spoil": rows.assign(price=-9999.0), "shorten": rows[:40]}
            spoilt.get(step, rows).to_parquet(path)
        options = nights.PERIODS | {"as_of": nights.key(days), "keep": keep}
        call = timeline if step == "look" else check
        stores = ["once", "often", "often"]
        assert len({str(call(lake, update=f"{folder}/{name}/", **options)) for name in stores}) == 1
    shutil.rmtree(folder)
