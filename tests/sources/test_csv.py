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
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")},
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
    "totals": text() + f"Total,{TABLE['count'].sum()},,\n",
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
    with pytest.raises(ValueError, match=re.escape("line 22 has 3 fields, and not the 2")):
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


def values(p):
    return {name: (column.min, column.max, column.n_missing) for name, column in p.items()}


@pytest.mark.parametrize("repeats", [1, 150_000])
@pytest.mark.parametrize(
    "quoted", [r'"{\"a\":1,\"b\":2}"', r'"5\", wide"', r'"C:\a,b\"', '"a"",b"']
)
def test_quotes_shift_no_column(tmp_path, quoted, repeats):
    with dask.config.set(num_workers=3):
        p = read(tmp_path, "x,note,k\n" + "1.5,plain,3\n" * repeats + f"2.5,{quoted},4\n" * repeats)
    assert values(p) == {"x": (1.5, 2.5, 0), "k": (3, 4, 0)}
    assert p.text["note"].distinct == 2


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a b\n1 101\n2 102\n", {"a": (1, 2, 0), "b": (101, 102, 0)}),
        ("  a    b\n  1  1.5\n 20  2.5\n", {"a": (1, 20, 0), "b": (1.5, 2.5, 0)}),
        ("price\n1 101\n2 102\n", {"price": (1101, 2102, 0)}),
        ("name,25%,50%\na,0.1,0.2\nb,0.3,0.4\n", {"25%": (0.1, 0.3, 0), "50%": (0.2, 0.4, 0)}),
        (
            "c,2020-01-01,2020-01-02\na,1,2\nb,3,4\n",
            {"2020-01-01": (1, 3, 0), "2020-01-02": (2, 4, 0)},
        ),
        ("1|name1|7\n2|name2|8\n", {"column_1": (1, 2, 0), "column_3": (7, 8, 0)}),
        ("a,b,c\n1,2,3\n4,5\n6\n7,8,9\n", {"a": (1, 7, 0), "b": (2, 8, 1), "c": (3, 9, 2)}),
        (
            'a,"b;c",d,e\n1,"x;y",3\n2,"x;z",4\n',
            {"a": (1, 2, 0), "d": (3, 4, 0), "e": (None, None, 2)},
        ),
        ('k,pay\n1,£584\n2,"£6,755"\n', {"k": (1, 2, 0), "pay": (584, 6755, 0)}),
        ("k,ok\n1,t\n2,f\n", {"k": (1, 2, 0), "ok": (False, True, 0)}),
        ("k,ip,v\n1,192.168.100.200,1.2.10\n2,192.168.100.201,1.3.11\n", {"k": (1, 2, 0)}),
        ("t,mass\ns,kg\n1,2\n3,4\n", {"t": (1, 3, 0), "mass": (2, 4, 0)}),
        ("k,x\na,1\nb,2\nGrand Total,3\nc,4\n", {"x": (1, 4, 0)}),
        ("k,x\na,1\nb,2\nTotal,3\nc,2\n", {"x": (1, 2, 0)}),
        ("k,x\nShell,1\nTotal,9\nBP,2\n", {"x": (1, 9, 0)}),
    ],
)
def test_awkward_files_read_right(tmp_path, content, expected):
    assert values(read(tmp_path, content)) == expected


@pytest.mark.parametrize("word", ["pending", "ND", "<5"])
@pytest.mark.parametrize("lines", ["id,x\nA,{}\nB,1\nC,2\nD,3\n", "x\n{}\n1\n2\n3\n"])
def test_a_word_in_the_first_row_is_no_unit(tmp_path, lines, word):
    p = read(tmp_path, lines.format(word))
    assert (p.rows, word in p.skipped["x"]) == (4, True)


@pytest.mark.parametrize(
    "content",
    ["n,0.25,0.5,0.75\na,0.3,0.1,0.9\nb,0.2,0.7,0.4\n", "1,pending,7\n2,5,8\n3,6,2\n4,7,1\n"],
)
def test_a_first_line_that_may_be_either_is_asked_about(tmp_path, content):
    with pytest.raises(ValueError, match="line 1 may be the header or a row"):
        read(tmp_path, content)


@pytest.mark.parametrize("rows", [5, 500_000])
@pytest.mark.parametrize("second", ["p,q,r\n7,8,9\n", "Returns\np,q\n7,8\n", "p,q,r,s\n6,7,8,9\n"])
def test_a_second_table_is_an_error_with_its_line(tmp_path, second, rows):
    with pytest.raises(ValueError, match=f"line {rows + 3}"):
        read(tmp_path, "a,b,c\n" + "1,2,3\n" * rows + "\n" + second)


@pytest.mark.parametrize("rows", [5, 500_000])
@pytest.mark.parametrize("header", ["p,q,r", '"Item","Unit price","SOLD"'])
def test_a_second_table_needs_no_blank_line_to_be_found(tmp_path, header, rows):
    with pytest.raises(ValueError, match=f"second table .* line {rows + 2}"):
        read(tmp_path, "a,b,c\n" + "1,2,3\n" * rows + f"{header}\n7,8,9\n")


@pytest.mark.parametrize("row", ["north,pending,pending", "north,ND,pending", "north,failed,8"])
def test_a_row_without_results_is_no_second_table(tmp_path, row):
    assert read(tmp_path, "k,x,y\n" + "south,2,3\n" * 40 + f"{row}\neast,8,9\n").rows == 42


def test_lines_that_are_left_out_are_told_of(tmp_path, caplog):
    p = read(tmp_path, "k,x\na,1\nb,2\nTotal,3\nSource: a survey\n")
    for reported in (caplog.text, str(p), p.to_json()):
        assert "left out what is labelled 'Total'" in reported
        assert "footnotes" in reported


def test_an_endless_line_is_refused_with_the_limit(tmp_path):
    with pytest.raises(ValueError, match="limit of 64 MiB"):
        read(tmp_path, b"x,y\n" + b"1,2\n" * 20 + b"7" * (70 * 2**20))


def test_a_late_line_settles_a_doubt_of_the_first_ones(tmp_path):
    with dask.config.set(num_workers=3):
        p = read(tmp_path, "day,x\n" + "01/02/2024,1\n" * 400_000 + "13/02/2024,1\n")
    assert p["day"].min == np.datetime64("2024-02-01")


@pytest.mark.parametrize("rest", ['c,3,"open\nd,4,5\n', "name,score\nx,5\n"])
def test_rows_are_never_swallowed_or_taken_from_another_table(tmp_path, rest):
    with pytest.raises(ValueError, match="line 4"):
        read(tmp_path, "k,v,w\na,1,2\nb,2,3\n" + rest)


@pytest.mark.parametrize("name", ["data.csv", "data.txt", "data.jsonl"])
@pytest.mark.parametrize(
    ("encoding", "city"),
    [("cp1252", "Köln"), ("cp1250", "Łódź"), ("shift_jis", "東京"), ("utf-16-be", "Омск")],
)
@pytest.mark.parametrize("rows", [3, 40_000])
def test_text_that_is_not_utf8_needs_its_encoding(tmp_path, name, encoding, city, rows):
    table = pd.DataFrame({"k": range(rows), "city": ["Paris"] * (rows - 1) + [city]})
    lines = table.to_json(orient="records", lines=True, force_ascii=False)
    content = (lines if name.endswith("jsonl") else text(table)).encode(encoding)
    with pytest.raises(ValueError, match=rf"{name}.*encoding=") as raised:
        read(tmp_path, content, name)
    assert city not in str(raised.value)
    assert read(tmp_path, content, name, encoding=encoding).text["city"].top[1] == (city, 1)


def test_a_file_in_another_encoding_is_not_taken_for_a_note_unless_it_is_named_so(tmp_path):
    (tmp_path / "a.csv").write_text("k,city\n1,Paris\n2,Lyon\n")
    (tmp_path / "README.txt").write_bytes("© Köln\n".encode("cp1252"))
    assert profile(tmp_path).rows == 2
    (tmp_path / "b.txt").write_bytes("k,city\n3,Köln\n".encode("cp1252"))
    with pytest.raises(ValueError, match=r"b\.txt.*encoding="):
        profile(tmp_path)
    assert profile(tmp_path, encoding="cp1252").rows == 3
