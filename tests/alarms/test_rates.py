"""The real flights: few sound nights have an alarm, and most planted faults do."""

import numpy as np
import pytest

from benchmarks.faults import plant, tuning_cases
from benchmarks.verdicts import flights, night_rates, our_verdicts
from genum_dask import timeline


def test_few_untouched_nights_have_an_alarm():
    alarmed, reported, nights = night_rates(flights())
    assert (nights, alarmed <= 0.03, reported <= 0.12) == (337, True, True)


def test_a_temperature_may_leave_last_seasons_values():
    case = tuning_cases()[2]
    found = timeline(case.frame, by="period", every=case.every, history=case.history)
    assert [alarm for alarm in found.alarms if alarm.column == "temp"] == []


def test_most_faults_alarm_and_all_gross_ones_do():
    case = tuning_cases()[0]
    planted = list(plant(case, repeats=4, seed=1))
    _, caught, reported = map(np.array, our_verdicts(case, planted))
    gross = np.isin([each.fault for each in planted], ["times 100", "fill value"])
    assert (caught.mean() >= 0.83, reported.mean() >= 0.89) == (True, True)
    assert caught[gross].mean() == pytest.approx(1, abs=0.02)
