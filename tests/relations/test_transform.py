"""`Relations.transform`, and `TargetBinner`."""

import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from genum_dask import relate
from genum_dask.sklearn import TargetBinner

from ..support import refuse_to_compute, run_python
from .tables import FEATURES, LOANS, loans

BAD = relate(LOANS, "bad", columns=FEATURES)
NEW = loans(300, seed=1).set_index(np.arange(300) * 2)
LABELLED = LOANS.dropna(subset="bad")


@pytest.mark.parametrize("to", ["bin", "mean", "woe"])
def test_every_kind_of_frame_with_and_without_the_target(to):
    expected = BAD.transform(NEW, to)
    assert (list(expected), expected.index.tolist()) == (FEATURES, NEW.index.tolist())
    for rows in (NEW, NEW[FEATURES[::-1]], NEW.astype({"town": "category", "age": float})):
        with dask.config.set(scheduler=refuse_to_compute):
            lazy = BAD.transform(dd.from_pandas(rows, npartitions=3), to)
        assert lazy.dtypes.equals(expected.dtypes)
        assert lazy.compute().equals(expected)
        polars = pl.from_pandas(rows)
        in_arrow = BAD.transform(polars.to_arrow(), to)
        for own in (
            BAD.transform(polars, to),
            BAD.transform(polars.lazy(), to).collect(),
            in_arrow,
        ):
            assert own.to_pandas().equals(expected.reset_index(drop=True))


def test_polars_filters_the_codes_and_not_the_values():
    lazy = BAD.transform(pl.from_pandas(NEW).lazy()).filter(pl.col("age") == 1).select("debt")
    assert len(lazy.collect()) == (BAD.transform(NEW).age == 1).sum() > 0


def test_means_and_weights_are_those_of_the_table():
    codes, means, weights = (BAD.transform(NEW, to) for to in ("bin", "mean", "woe"))
    for name in FEATURES:
        table = BAD[name].to_pandas().loc[codes[name]]
        assert means[name].tolist() == table.share_yes.tolist()
        assert weights[name].tolist() == table.woe.tolist()


def test_new_values_go_to_the_outer_bins_and_to_the_pool():
    rows = pd.DataFrame({"age": [-np.inf, -5, 28.5, 1e300, np.inf, np.nan], "town": "Oslo"})
    rows = rows.assign(debt=None, noise=0)
    assert BAD.transform(rows).age.tolist() == [0, 0, 0, 2, 2, 3]
    assert BAD.transform(rows, "woe").iloc[-1][["age", "town"]].tolist() == [0, 0]
    assert BAD.transform(rows, "mean").town[0] == (LABELLED.bad == "yes").mean()

    rare = LOANS.assign(town=LOANS.town.mask(LOANS.index < 200, LOANS.noise.astype(str)))
    r = relate(rare, "bad", columns=["town"])
    assert r.transform(rows).town[0] == r.transform(rare).town[0]
    assert r["town"].to_pandas().label[r.transform(rows).town[0]].endswith("(other)")


def test_a_pure_bin_has_a_finite_weight():
    rows = pd.DataFrame({"x": [0, 1] * 500, "y": [False, True] * 500})
    weights = relate(rows, "y").transform(rows[:2], "woe").x
    assert weights.tolist() == pytest.approx([-np.log(1001), np.log(1001)])


def test_several_classes_get_a_column_each():
    r = relate(LOANS, "town", columns=["loss"])
    shares = r.transform(NEW, "mean")
    assert list(shares) == [f"loss_{town}" for town in r.classes]
    assert shares.sum(axis=1).to_numpy() == pytest.approx(1)
    assert list(r.transform(NEW)) == ["loss"]


def test_narrow_floats_and_other_units_fall_in_the_same_bins():
    x = np.arange(1000) % 10 / 10
    at = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(x * 10, "D")
    rows = pd.DataFrame({0: x, "at": at, "y": x >= 0.7})
    r = relate(rows, "y")
    other = rows.astype({0: "f4"}).assign(at=at.as_unit("s").tz_convert("Asia/Tokyo"))
    assert r.transform(other).to_dict("list") == dict.fromkeys([0, "at"], (1 * rows.y).tolist())
    with pytest.raises(TypeError, match="with a time zone only if it has one"):
        r.transform(rows.assign(at=at.tz_localize(None)))


@pytest.mark.parametrize(
    ("rows", "to", "message"),
    [
        (NEW.drop(columns="age"), "bin", "no column 'age'"),
        (dd.from_pandas(NEW.drop(columns="age")), "bin", "no column 'age'"),
        (NEW.assign(age="old"), "bin", "'age' holds text, but its bins are of int values"),
        (NEW.assign(age=pd.Timestamp(0)), "bin", "'age' holds timestamp"),
        (NEW.assign(town=7), "bin", "'town' is not text here"),
        (NEW.to_numpy(), "bin", "takes a pandas, Polars or Dask DataFrame"),
        (NEW, "rank", "to must be one of 'bin', 'mean', 'woe'"),
    ],
)
def test_bad_input_is_refused(rows, to, message):
    with pytest.raises((ValueError, TypeError), match=message):
        BAD.transform(rows, to)


def test_a_number_has_no_weight_of_evidence():
    with pytest.raises(ValueError, match="needs classes, but the target 'loss' is a number"):
        relate(LOANS, "loss").transform(NEW, "woe")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("to", ["mean", "bin"])
def test_scikit_learns_own_checks(to):
    statuses = [check["status"] for check in check_estimator(TargetBinner(to))]
    assert statuses.count("passed") > 40


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_pipeline(library):
    rows, y = LABELLED[FEATURES], LABELLED.bad
    given = rows if library == "pandas" else pl.from_pandas(rows)
    pipeline = make_pipeline(TargetBinner("woe"), LogisticRegression())
    pipeline.set_output(transform=library)
    assert cross_val_score(pipeline, given, y, scoring="roc_auc", cv=3).min() > 0.75
    encoded = pickle.loads(pickle.dumps(pipeline.fit(given, y)))[0].transform(given)
    assert (type(encoded), list(encoded.columns)) == (type(given), FEATURES)
    assert encoded.to_numpy().tolist() == BAD.transform(rows, "woe").to_numpy().tolist()


def test_rows_are_paired_by_position_and_a_column_may_have_the_targets_name():
    rows = LABELLED[FEATURES].rename(columns={"age": "bad"}).rename_axis("row")[::-1]
    binner = TargetBinner().set_output(transform="pandas").fit(rows, LABELLED.bad[::-1])
    assert binner.relations_.ranking.tolist() == BAD.ranking.tolist()
    assert binner.transform(rows).index.equals(rows.index)


@pytest.mark.parametrize(
    ("y", "target_type", "names"),
    [
        (LOANS.age // 30, "auto", ["x0_0", "x0_1", "x0_2"]),
        (LOANS.age // 30, "continuous", ["x0"]),
        (LOANS.age // 40 + 0.5, "classes", ["x0"]),
        (LOANS.age / 30, "auto", ["x0"]),
        (np.arange(len(LOANS)), "auto", ["x0"]),
    ],
)
def test_the_type_of_the_target(y, target_type, names):
    binner = TargetBinner(target_type=target_type).fit(LOANS[["debt"]].to_numpy(), y)
    assert binner.get_feature_names_out().tolist() == names
    assert binner.transform([[1.0]]).shape == (1, len(names))


def test_without_scikit_learn_the_error_names_the_extra():
    code = "import sys; sys.modules['sklearn'] = None; import genum_dask.sklearn"
    assert "pip install 'genum-dask[sklearn]'" in run_python("-c", code).stderr


def test_a_private_column_is_named_and_can_be_revealed(caplog):
    rows = pd.DataFrame({"first_name": ["Ann", "Bob"] * 100})
    y = rows.first_name == "Ann"
    assert TargetBinner().fit_transform(rows, y)[:2].tolist() == [[0.5], [0.5]]
    assert "private columns ['first_name']. Pass reveal=" in caplog.text
    assert TargetBinner(reveal=["first_name"]).fit_transform(rows, y)[:2].tolist() == [[1], [0]]
