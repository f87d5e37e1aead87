"""CSV files as people save them."""

import gzip
import re

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from genum_dask import histogram, profile

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "größe": RNG.lognormal(6, 1.5, 200).round(2),
        "count": RNG.integers(-5, 50, 200),
        "day": pd.date_range("2024-01-01", periods=200).date,
        "note": RNG.choice(["plain", "a, b; c", 'say "x"', "two\nlines"], 200),
    }
)


def text(table=TABLE, **options):
    return table.to_csv(index=False, **options)


def dated(spelling):
    return text(TABLE.assign(day=[day.strftime(spelling) for day in TABLE.day]))


def priced(spell, **options):
    return text(TABLE.assign(größe=TABLE["größe"].map(spell)), **options)


def read(tmp_path, content, name="data.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return profile(tmp_path / name, **options)


SAVED = {
    "clean": text(),
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "tabs": text(sep="\t"),
    "pipes": text(sep="|"),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "declared separator": "sep=;\n" + text(sep=";"),
    "thousands": priced("${:,.2f}".format),
    "european thousands": priced(lambda x: f"{x:,.2f}".translate({44: 46, 46: 44}), sep=";"),
    "all quoted": text(quoting=1),
    "crlf": text(lineterminator="\r\n"),
    "bare cr": text(lineterminator="\r"),
    "closing separators": text(TABLE.assign(**{"": ""})),
    "title": "Sales report\nExported,2024-08-01\n\n" + text(),
    "padded title": "Sales report,,,\n,,,\n" + text(),
    "empty rows": text(TABLE[:90]) + "\n,,,\n" + text(TABLE[90:], header=False) + ",,,\n\n",
    "repeated header": text(TABLE[:90]) + text(TABLE[90:]),
    "totals": text() + "Total,4500,,\n",
    **{form: dated(form) for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y")},
    "gzip": gzip.compress(text().encode()),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_as_the_clean_table(tmp_path, how):
    assert read(tmp_path, SAVED[how]) == profile(TABLE)


@pytest.mark.parametrize("suffix", ["bz2", "xz", "zst", "zip"])
def test_a_compressed_file_reads_whole_or_is_named_as_cut_short(tmp_path, suffix):
    table = pd.DataFrame({"x": np.arange(100_000) * 7919 % 100_003})
    path = tmp_path / f"data.csv.{suffix}"
    if suffix == "zst":
        path.write_bytes(pa.compress(table.to_csv(index=False).encode(), "zstd", asbytes=True))
    else:
        table.to_csv(path, index=False)
    assert profile(tmp_path) == profile(table)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match=f"Cannot read .*{suffix}"):
        profile(tmp_path)


@pytest.mark.parametrize(
    ("content", "option", "setting", "greatest"),
    [
        ("x,y\n01/02/2024,1\n03/04/2024,2\n", "dayfirst", True, np.datetime64("2024-04-03")),
        ("x,y\n01/02/2024,1\n03/04/2024,2\n", "dayfirst", False, np.datetime64("2024-03-04")),
        ("x;y\n1,234;a\n2,500;b\n", "decimal", ",", 2.5),
        ("x;y\n1,234;a\n2,500;b\n", "decimal", ".", 2500),
        ("2023,2024\n5,6\n7,8\n", "header", 1, 7),
        ("цена,y\n5,6\n7,8\n".encode("cp1251"), "encoding", "cp1251", 7),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, content, option, setting, greatest):
    with pytest.raises(ValueError, match=rf"data\.csv.*{option}="):
        read(tmp_path, content)
    assert next(iter(read(tmp_path, content, **{option: setting}).values())).max == greatest


def test_another_file_of_the_lake_settles_a_doubt(tmp_path):
    (tmp_path / "a.csv").write_text("day,x\n01/02/2024,1\n")
    (tmp_path / "b.csv").write_text("day,x\n13/02/2024,1\n")
    assert profile(tmp_path)["day"].min == np.datetime64("2024-02-01")


def test_a_row_of_the_wrong_length_is_an_error(tmp_path):
    with pytest.raises(ValueError, match=re.escape("the row '1,2,3' does not have the 2 fields")):
        read(tmp_path, "x,y\n" + "1,2\n" * 20 + "1,2,3\n" + "1,2\n")


def test_stray_text_among_numbers_is_quoted_in_the_reason(tmp_path):
    p = read(tmp_path, "x,y\n" + "1,2\n" * 20 + "oops,3\n")
    assert "'oops'" in p.skipped["x"]
    assert p["y"].max == 3


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("note", ["plain", '"' + "7,7,7\n" * 9 + '"'])
def test_a_large_file_is_read_in_ranges_and_widened_near_its_end(tmp_path, end, note):
    rows = 7_000_000 // (len(note) + 12)
    lines = [f"{i},{i % 9},{note}" for i in range(rows)]
    with dask.config.set(num_workers=3):
        p = read(tmp_path, end.join(["x,y,note", *lines, "2.5,,last"]))
    assert p["x"].histogram == histogram(np.append(np.arange(rows), 2.5))
    assert (p.rows, p["y"].type, p["y"].n_missing) == (rows + 1, "int", 1)
