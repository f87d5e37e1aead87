"""A lazy result is a collection of its input's kind."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from genum_dask import density, histogram, summarize

VALUES = np.random.default_rng(0).standard_normal(3000)
COLUMNS = {
    "series": lambda: dd.from_pandas(pd.Series(VALUES), npartitions=11),
    "array": lambda: da.from_array(VALUES, 250),
    "xarray": lambda: xr.DataArray(da.from_array(VALUES, 250)),
}


@pytest.fixture(params=COLUMNS)
def column(request):
    return COLUMNS[request.param]()


def test_it_keeps_its_place_among_other_results(column):
    mean, h, greatest = dask.compute(column.mean(), histogram(column, compute=False), column.max())
    assert float(mean) == pytest.approx(VALUES.mean())
    assert h == histogram(VALUES)
    assert float(greatest) == VALUES.max()


@pytest.mark.parametrize("call", [histogram, summarize, density])
def test_it_shows_what_it_will_give(column, call):
    lazy = call(column, compute=False)
    result = lazy.compute()
    assert type(result) is type(call(VALUES))
    assert repr(lazy) == f"<Lazy {type(result).__name__}: call compute() to get it>"
    assert lazy._repr_html_() is None


def test_the_attributes_of_an_arrays_result_are_lazy_too():
    lazy = histogram(COLUMNS["array"](), compute=False)
    assert lazy.counts.compute().tolist() == histogram(VALUES).counts.tolist()
    assert lazy.quantile(0.5).compute() == histogram(VALUES).quantile(0.5)


def test_it_can_be_persisted_and_handed_to_a_delayed_function(column):
    lazy = histogram(column, compute=False)
    assert lazy.persist().compute() == histogram(VALUES)
    assert dask.delayed(len)(lazy).compute() == len(histogram(VALUES))


def test_an_array_of_no_dimension_is_one_row():
    assert histogram(da.from_array(VALUES, 250).max(), compute=False).compute().n == 1
