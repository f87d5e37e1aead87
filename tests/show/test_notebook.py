import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

from genum_dask import profile, timeline

from ..support import ROOT

MARKUP = "<img src=x onerror=alert(1)>"


def results(frame):
    before, after = profile(frame), profile(frame.iloc[::2].drop(columns="k"))
    shown = [before, before.compare(after), timeline(frame, by="k")]
    return shown + list(before.values())[:1] + list(before.text.values())[:1]


def test_names_and_values_stay_text():
    rows = np.arange(1000)
    frame = pd.DataFrame({MARKUP: np.where(rows < 900, 1, 50), "s": MARKUP, "k": rows // 100})
    for result in results(frame):
        page = result._repr_html_()
        assert "&lt;img" in page
        assert "<img" not in page


def test_a_wide_table_stays_small_and_says_what_it_leaves_out():
    frame = pd.DataFrame(np.arange(20_000).reshape(20, 1000) % 7).add_prefix("c")
    p = profile(frame)
    for result in (p, p.compare(p)):
        page = result._repr_html_()
        assert len(page) < 50_000
        assert "975" in page


@pytest.mark.parametrize("rows", [0, 3])
def test_a_table_without_values_shows_itself(rows):
    frame = pd.DataFrame({"x": [np.nan] * rows, "list": [[1]] * rows, "k": [1] * rows})
    assert all("genum-dask" in result._repr_html_() for result in results(frame))


def test_the_example_notebook_runs_and_shows_each_result():
    notebook = nbformat.read(ROOT / "examples/flights.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("<svg" in output.get("data", {}).get("text/html", "") for output in outputs) == 5
