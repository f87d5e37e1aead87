"""What an editor, `help()` and a first attempt see of the public names."""

import inspect
import pickle
import typing

import pandas as pd
import pytest

import genum_dask
from genum_dask.fit.criteria import CRITERIA
from genum_dask.fit.options import FitMethod
from genum_dask.pickling import hold, record_of

PUBLIC = {name: getattr(genum_dask, name) for name in genum_dask.__all__}
CLASSES = {name: item for name, item in PUBLIC.items() if inspect.isclass(item)}
RESULTS = CLASSES.keys() - {"Alarm", "Change"}
FRAME = pd.DataFrame({"shop": ["a", "b", "a"], "price": [1.0, None, 3.0]})


class OwnSummary(genum_dask.Summary):
    pass


@pytest.mark.parametrize("name", PUBLIC)
def test_a_name_has_its_source_and_its_help(name):
    assert f" {name}" in inspect.getsource(PUBLIC[name])
    assert PUBLIC[name].__doc__


@pytest.mark.parametrize("name", sorted(RESULTS))
def test_every_member_has_a_docstring_and_no_hidden_options(name):
    members = {key: item for key, item in vars(CLASSES[name]).items() if not key.startswith("_")}
    assert [key for key, item in members.items() if not item.__doc__] == []
    for key, item in members.items():
        if inspect.isfunction(item) and key != "plot":  # whose style goes to matplotlib
            assert not inspect.getfullargspec(item).varkw, key


def test_the_methods_in_the_signature_are_those_that_exist():
    assert set(typing.get_args(FitMethod)) == set(CRITERIA)


@pytest.mark.parametrize("name", sorted(RESULTS))
@pytest.mark.parametrize("options", [{}, {"title": "Sales"}])
def test_calling_a_class_on_data_names_the_function(name, options):
    with pytest.raises(TypeError, match=r"is a result\. To get one, call genum_dask\.[a-z2_]+\("):
        CLASSES[name](FRAME, **options)


def test_a_subclass_pickles_as_itself():
    own = hold(OwnSummary, record_of(genum_dask.summarize([1])))
    assert type(pickle.loads(pickle.dumps(own))) is OwnSummary


def test_text_columns_join_the_frame_on_request():
    p = genum_dask.profile(FRAME)
    table = p.to_pandas(text=True)
    assert (list(p.to_pandas().index), list(table.index)) == (["price"], ["shop", "price"])
    assert table.loc["shop", ["type", "distinct", "top"]].tolist() == [
        "text",
        2,
        [("a", 2), ("b", 1)],
    ]
    assert table.loc["price", ["missing", "max"]].tolist() == [1, 3.0]
