import copy
import pickle

from genum_dask import Change, timeline

from ..alarms.test_timeline import days, some
from ..formats.test_storage import FIXTURES


def test_alarms_that_were_pickled_with_one_class_of_change_load_as_their_kinds():
    alarms = pickle.loads((FIXTURES / "v5/alarms.pickle").read_bytes())
    changes = [change for alarm in alarms for change in alarm.changes]
    assert len({change.kind for change in changes}) == len(set(map(type, changes))) > 4
    assert "-9999 went from no rows to 2.0%" in map(str, changes)


def test_a_change_pickles_and_copies_without_the_name_of_its_class():
    (alarm,) = timeline(days(d30=some("price", -9999, 50)), by="at", every="day").alarms
    change = alarm.changes[0]
    assert isinstance(change, Change)
    assert type(change).__name__.encode() not in pickle.dumps(change)
    for other in (pickle.loads(pickle.dumps(change)), copy.deepcopy(change)):
        assert (other, other.kind, other.where) == (change, "values", change.where)
