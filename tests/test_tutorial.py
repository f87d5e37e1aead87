"""The code of the tutorial and of the worked examples runs, and prints what the page shows."""

import doctest
import re
import shlex

import pytest
from matplotlib import pyplot

from .support import ROOT, run_python

BLOCKS = re.findall(r"```(pycon|console)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    assert {kind for kind, _ in BLOCKS} == {"pycon", "console"}
    for kind, block in BLOCKS:
        if kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, "tutorial", None, 0)
            assert not doctest.DocTestRunner(verbose=False).run(example, clear_globs=False).failed
            names = example.globs
        else:
            command, _, shown = block.partition("\n")
            arguments = shlex.split(command.removeprefix("$ genum-dask"))
            result = run_python("-m", "genum_dask", *arguments, cwd=tmp_path)
            assert doctest.OutputChecker().check_output(shown, result.stdout, doctest.ELLIPSIS)
            assert result.returncode == int("No alarm" not in shown)


@pytest.mark.parametrize("page", ["groups.md", "pairs.md", "bins.md", "tables.md", "relations.md"])
def test_the_worked_examples(page):
    failed, tried = doctest.testfile(
        str(ROOT / "docs" / page), module_relative=False, optionflags=doctest.ELLIPSIS
    )
    pyplot.close("all")
    assert tried > 0 == failed
