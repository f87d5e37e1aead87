"""How relations are stored, printed and drawn."""

import json
import pickle

import pandas as pd
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

from genum_dask import Relations, relate

from ..support import ROOT
from .tables import FEATURES, LOANS

FIXTURES = ROOT / "tests/fixtures/v1"
RESULTS = {name: relate(LOANS, name) for name in ("bad", "loss", "town", None)}
BAD = RESULTS["bad"]


@pytest.mark.parametrize("r", RESULTS.values(), ids=list(map(str, RESULTS)))
def test_json_and_pickles_give_it_back(r):
    for again in (Relations.from_json(r.to_json()), pickle.loads(pickle.dumps(r))):
        assert (again, hash(again), str(again)) == (r, hash(r), str(r))
    assert pickle.loads(pickle.dumps(dict(r))) == dict(r)


def test_the_stored_version_opens():
    bad, loss, pairs = (
        Relations.from_json(line)
        for line in (FIXTURES / "relations.jsonl").read_text().splitlines()
    )
    assert pickle.loads((FIXTURES / "relations.pickle").read_bytes()) == [bad, loss["age"], pairs]
    rows = pd.DataFrame({"debt": [1, None], "age": [50, 99], "town": ["Ely", "Oslo"], "noise": 0})
    assert bad.transform(rows).to_numpy().tolist() == [[0, 1, 1, 0], [2, 2, 2, 0]]
    assert (bad.classes, bad.rows, bad.ranking.index[0]) == (["no", "yes"], 3876, "debt")
    assert loss["noise"].to_pandas()["mean"][0] == pytest.approx(LOANS.loss.mean())
    assert pairs.pairs.a[0] == "loss"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "newer than version 1"),
        ('"rows": ', '"rows": -', "damaged"),
        ('"lows": [', '"lows": [0, ', "damaged.*one cut fewer"),
        ('"counts": [', '"counts": [[1, 2], ', "damaged.*counts do not match"),
        ('"pooled": ', '"pooled": 9', "damaged.*pooled group"),
        ('"float"', '"real"', "damaged.*unknown column type"),
        ('"names": [', '"names": ["x", ', "damaged.*do not match its names"),
    ],
)
def test_damage_is_reported(old, new, message):
    with pytest.raises(ValueError, match=message):
        Relations.from_json(BAD.to_json().replace(old, new))


def test_text_that_is_not_utf8_keeps_its_bin():
    words = pa.array([b"caf\xe9", b"caf\xe8"] * 100).view(pa.string())
    table = pa.table({"word": words, "y": [True, False] * 100})
    r = Relations.from_json(relate(table, "y").to_json())
    assert r.transform(table)["word"].to_pylist()[:2] == [1, 0]
    assert "caf" in str(r["word"]).encode().decode()


def test_the_printed_ranking_and_bins(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    lines = str(relate(LOANS, "bad", columns=FEATURES)).splitlines()
    assert lines[0] == "bad (2 classes) is related to 3 of 4 columns, in 3,876 rows"
    assert [line.split()[0] for line in lines[1:6]] == ["column", *FEATURES]
    assert lines[-1] == "left out 124 rows with no bad"
    first = BAD["age"].to_pandas().iloc[0]
    shown = f"{first.label} {first.rows} {first.share_yes:.1%} \u00b1 {100 * first.error_yes:.1f}"
    assert shown in " ".join(str(BAD["age"]).split())


def test_names_and_values_stay_text():
    words = ["<b>$x^$\x1b[31m", "[red]\u202e"]
    rows = pd.DataFrame({words[0]: words * 100, words[1]: words * 100})
    r = relate(rows, words[1])
    for result in (r, r[words[0]], relate(rows)):
        assert not {"\x1b", "\u202e"} & set(str(result) + repr(result) + result._repr_html_())
        assert "<b>$" not in result._repr_html_()
        figure = Figure()
        result.plot(figure.subplots())
        figure.draw_without_rendering()


def test_the_bars_are_the_shares():
    table = BAD["debt"].to_pandas()
    heights = BAD["debt"].plot(Figure().subplots()).patches[0].get_data().values
    assert heights[heights > 0].tolist() == pytest.approx((100 * table.share_yes).tolist())
    ax = BAD["town"].plot(Figure().subplots())
    lengths = [patch.get_data().edges[-1] for patch in ax.patches]
    assert lengths == pytest.approx((100 * BAD["town"].to_pandas().share_yes).tolist())
    assert ax.get_xlabel() == "share of bad = yes"


def test_a_groups_bar_starts_at_the_overall_mean_if_the_axis_does_not_start_at_zero():
    rows = LOANS.assign(loss=LOANS.loss - 950)
    town, overall = relate(rows, "loss")["town"], rows.loss.mean()
    bars = [patch.get_data().edges.tolist() for patch in town.plot(Figure().subplots()).patches]
    assert bars == [pytest.approx(sorted([overall, mean])) for mean in town.to_pandas()["mean"]]


@pytest.mark.parametrize("name", RESULTS)
def test_each_picture_names_its_columns(name):
    r = RESULTS[name]
    for result, column in [(r, "debt"), *((own, own.name) for own in r.values())]:
        figure = Figure()
        ax = result.plot(figure.subplots())
        figure.draw_without_rendering()
        texts = ax.get_xlabel(), ax.get_ylabel(), *(t.get_text() for t in ax.get_yticklabels())
        assert column in " ".join(texts)
        assert column in result._repr_html_()


def test_the_json_is_strict():
    assert json.loads(RESULTS["loss"].to_json(), parse_constant=pytest.fail)["target"]["mean"] > 0


def test_the_shares_of_a_rare_class_have_their_digits():
    rows = pd.DataFrame({"x": [0] * 10**5 + [1] * 10**5, "y": False})
    rows.loc[[*range(4), *range(10**5, 10**5 + 60)], "y"] = True
    r = relate(rows, "y")
    assert "0.004% \u00b1 0.002" in str(r["x"])
    assert "0.060% for 1" in str(r)
