"""Every painter takes every layout's drawing, and no text covers other text."""

import itertools
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from genum_dask import histogram, histogram2d, timeline
from genum_dask.pickling import record_of
from genum_dask.show.layouts import groups, pair
from genum_dask.show.layouts import histogram as one
from genum_dask.show.layouts import timeline as over_time
from genum_dask.show.painters import characters, matplotlib_marks, script, svg

from ..alarms.test_timeline import days, some

RNG = np.random.default_rng(0)
TAILED = np.append(RNG.normal(size=20_000), RNG.pareto(0.5, 60) + 9)
KEYS = RNG.integers(0, 900, len(TAILED))
DIGITS, HEADS = RNG.integers(0, 10, 5000), RNG.binomial(9, 0.5, 5000)
RESULTS = {
    "ten bars": lambda: histogram(DIGITS),
    "uneven bars": lambda: histogram(HEADS),
    "spikes": lambda: histogram(np.concatenate([TAILED, [0.5] * 3000, [0.6] * 3000])),
    "few rows": lambda: histogram(TAILED[:200]),
    "lines": lambda: histogram(TAILED, by=KEYS % 3),
    "rows": lambda: histogram(TAILED, by=KEYS % 10),
    "heat map": lambda: histogram(TAILED, by=KEYS),
    "pair": lambda: histogram2d(TAILED, TAILED[::-1]),
}


def days_with_an_alarm():
    frame = days(d30=some("price", -9999, 50), d33=lambda frame: frame[:0])
    return timeline(frame, by="at", every="day")


DRAWINGS = {
    "histogram": lambda: one.alone(record_of(RESULTS["spikes"]())),
    "pale bars": lambda: one.alone(record_of(RESULTS["few rows"]())),
    "lines": lambda: groups.alone(record_of(RESULTS["lines"]())),
    "rows": lambda: groups.alone(record_of(RESULTS["rows"]())),
    "heat map": lambda: groups.alone(record_of(RESULTS["heat map"]())),
    "pair": lambda: pair.drawing_of(record_of(RESULTS["pair"]())),
    "timeline": lambda: over_time.alone(record_of(days_with_an_alarm()), "price"),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_every_painter_says_the_notes_of_any_drawing(name):
    drawing = DRAWINGS[name]()
    ax = matplotlib_marks.paint(Figure().subplots(), drawing)
    ax.figure.draw_without_rendering()
    painted = [
        " ".join(text.get_text() for text in ax.texts),
        " ".join(ElementTree.fromstring(svg.paint(drawing)).itertext()),
        characters.paint(drawing),
        json.dumps(script.to_data(drawing), allow_nan=False),
    ]
    assert drawing.notes
    for note, text in itertools.product(drawing.notes, painted):
        assert note.text in " ".join(text.split())


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("size", [(3.2, 2.4), (6.4, 4.8)])
@pytest.mark.parametrize("name", [*RESULTS, "timeline"])
def test_no_text_covers_the_title_or_other_text_or_leaves_the_frame(name, size, layout):
    ax = Figure(size, layout=layout).subplots()
    days_with_an_alarm().plot("price", ax) if name == "timeline" else RESULTS[name]().plot(ax)
    ax.set_title("A title as wide as the axes")
    ax.figure.draw_without_rendering()
    own = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert own
    for box in own:
        assert ax.bbox.contains(*box.min)
        assert ax.bbox.contains(*box.max)
    others = [each.get_window_extent() for each in (ax.title, ax.get_legend()) if each]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(own + others, 2))
