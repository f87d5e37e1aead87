import pickle
import pickletools
from pathlib import Path

import pytest

import genum_dask
from genum_dask import histogram, profile, summarize

from ..formats.test_storage import TABLE
from ..support import run_python

STORED = sorted((Path(__file__).parents[1] / "fixtures/pickles").iterdir())


@pytest.fixture(scope="module")
def results():
    p = profile(TABLE, by="shop", max_cells=64)
    doubled = profile(TABLE.assign(price=TABLE.price * 2)[["price"]], max_cells=64)
    return {
        "histogram": histogram(TABLE.price),
        "summary": summarize(TABLE.price, range=(1, 80_000), max_cells=64),
        "profile": p,
        "column": p["at"],
        "comparison": p.groups["north"].compare(doubled),
    }


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_pickles_load_whole(path, results):
    stored = pickle.loads(path.read_bytes())
    for name, result in results.items():
        assert type(stored[name]) is type(result)
        assert (stored[name], repr(stored[name])) == (result, repr(result))
    for member in ("levels", "cost", "epsilon", "name"):
        assert getattr(stored["histogram"], member) == getattr(results["histogram"], member)
    south = stored["profile"].groups["south"]["price"]
    assert south.max == TABLE.price[TABLE.shop == "south"].max()
    assert pickle.loads(pickle.dumps(stored)) == stored


def test_an_old_pickle_loads_before_the_package_is_imported():
    code = f"import pickle; print(pickle.load(open({str(STORED[-1])!r}, 'rb'))['profile'].rows)"
    assert run_python("-c", code).stdout == "600\n"


def test_a_pickle_names_one_function_alone(results):
    named = {
        arg for op, arg, _ in pickletools.genops(pickle.dumps(results, 3)) if op.name == "GLOBAL"
    }
    assert named == {"genum_dask.pickling blank"}
    assert pickle.loads(pickle.dumps(results["histogram"])).levels == results["histogram"].levels


def test_pickles_of_densities_and_text_load():
    stored = pickle.loads((STORED[0].parent / "by-format.pickle").read_bytes())
    assert stored["text"].top == [("north", 400), ("south", 200)]
    assert genum_dask.hellinger(stored["density"], genum_dask.density(TABLE.price)) < 0.01


def test_every_module_that_an_import_or_an_old_pickle_leaves_can_be_found():
    code = f"""import importlib.util, pickle, sys, genum_dask
assert "genum_dask.result" not in sys.modules
pickle.load(open({str(STORED[-1])!r}, "rb"))
print(all(importlib.util.find_spec(name) for name in [*sys.modules] if "genum_dask" in name))"""
    assert run_python("-c", code).stdout == "True\n"
