import json
import socket

import numpy as np
import pyarrow.parquet as pq
import pytest

import genum_dask
from genum_dask import Histogram, Profile, histogram, profile
from genum_dask.cli import main

from ..support import run_python, write_parquet

X = np.random.default_rng(0).standard_normal(3000)


@pytest.fixture(autouse=True)
def lakes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, delay in (("old", X), ("new", X + 1)):
        columns = {"delay": delay, "[bold]": X > 0, "shop": np.where(X > 1, "north", "south")}
        write_parquet(tmp_path / name / "0.parquet", **columns)
    (tmp_path / "cut.parquet").write_bytes(b"PAR1 cut short")


@pytest.fixture
def run(capsys):
    def run(command):
        try:
            code = main(command.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_histogram_draws_or_prints_json(run):
    assert run("histogram old delay") == (0, f"{profile('old')['delay'].histogram}\n", "")
    assert Histogram.from_json(run("histogram old delay --json")[1]) == histogram(X)
    groups = json.loads(run("histogram old delay --json --by shop")[1])["groups"]
    assert sum(groups[0]["histogram"]["counts"]) == (X > 1).sum()


def test_histogram_by_a_column_gives_the_shared_edges_of_python(run):
    rows = pq.read_table("old").to_pandas()
    expected = histogram(rows.delay, by=rows.shop)
    assert run("histogram old delay --by shop") == (0, f"{expected}\n", "")
    record = json.loads(run("histogram old delay --json --by shop")[1])
    assert Histogram.from_json(json.dumps(record)) == expected.total
    found = {g["key"]: Histogram.from_json(json.dumps(g["histogram"])) for g in record["groups"]}
    assert found == dict(expected)


def test_profile_prints_a_table_and_writes_what_is_asked(run, tmp_path):
    code, out, _ = run("profile old --save p.gdp --html p.html")
    assert code == 0
    assert all(part in out for part in ("delay", "[bold]", "█", "shop    text"))
    assert Profile.load("p.gdp") == profile("old")
    assert "delay" in (tmp_path / "p.html").read_text()
    assert run("profile p.gdp")[1] == out
    assert list(json.loads(run("profile old --json --columns delay")[1])["columns"]) == ["delay"]


def test_update_adds_the_new_files(run):
    for command in ("profile old", "profile old new", "profile old new"):
        assert run(f"{command} --update p.gdp")[0] == 0
    assert Profile.load("p.gdp").rows == 6000


def test_compare_sets_the_exit_code(run):
    run("profile old --save old.gdp")
    assert run("compare old.gdp new")[0] == run("compare old.gdp new --fail-above 0.5")[0] == 0
    code, out, err = run("compare old.gdp new --fail-above 0.1 --json")
    assert (code, err) == (1, "genum-dask: drift above 0.1 in delay\n")
    assert json.loads(out)["distances"] == profile("old").compare(profile("new")).distances


def test_a_skipped_file_is_reported(run):
    code, _, err = run("profile old cut.parquet --skip-bad-files")
    assert code == 0
    assert "cut.parquet" in err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("histogram old dleay", "Did you mean 'delay'?"),
        ("histogram old shop", "holds text"),
        ("histogram old", "required: COLUMN"),
        ("profile nowhere", "Found no Parquet or CSV file at nowhere"),
        ("profile cut.parquet", "cut.parquet"),
        ("profile old --by delay", "limit on groups"),
        ("profile old --save old/0.parquet", "named like a data file"),
        ("profile old --update old/0.parquet", "is not a genum_dask.profile"),
        ("profile old --html new", "is a folder"),
        ("profile nosuch://bucket", "nosuch"),
        ("compare old new --fail-above much", "a number from 0 to 1"),
    ],
)
def test_a_mistake_gets_one_line(run, command, message):
    code, out, err = run(command)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_scheduler_that_does_not_answer_gets_one_line():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        code = (
            "import sys; from genum_dask.cli import commands, main\n"
            "commands._CONNECT_SECONDS = 0.5; sys.exit(main(sys.argv[1:]))"
        )
        result = run_python("-c", code, "profile", "old", "--scheduler", address)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "No Dask scheduler answers" in result.stderr


def test_help_and_version_import_nothing_heavy(run):
    assert run("--version")[:2] == (0, f"genum-dask {genum_dask.__version__}\n")
    result = run_python("-X", "importtime", "-m", "genum_dask", "--help")
    assert "compare" in result.stdout
    assert "argparse" in result.stderr
    assert "numpy" not in result.stderr


def test_relate_prints_json_or_a_page(run, tmp_path):
    expected = genum_dask.relate("old", "shop")
    assert run("relate old --target shop --html page.html") == (0, f"{expected}\n", "")
    assert "likely leak" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert genum_dask.Relations.from_json(run("relate old --json")[1]) == genum_dask.relate("old")
    chosen = json.loads(run("relate old --target shop --where delay>0 --omit delay --json")[1])
    assert (chosen["rows"], chosen["names"]) == ((X > 0).sum(), ["[bold]"])
    code, _, error = run("relate old --target shpo")
    assert (code, error) == (2, "genum-dask: There is no column 'shpo'. Did you mean 'shop'?\n")
