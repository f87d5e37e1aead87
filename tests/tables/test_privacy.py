"""Which columns are private, and that none of their values gets out."""

import json
import pickle
import traceback

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import Profile, check, profile, timeline
from genum_dask.cli import main
from genum_dask.count.sketch import count_shared, pack_registers
from genum_dask.kernels.sketches import REGISTERS, enter_hashes
from tests.customers import PRIVATE, add_days, customers, days, leaked, with_check_digit
from tests.support import in_pieces

ROWS = days(range(3))
PERIODS = {"by": "at", "every": "day", "history": 3}


def private_of(p):
    return [name for name, text in p.text.items() if text.private]


def one_column(values, name="x", **options):
    return profile(pa.table({name: values}), **options)


def outputs_of(result, folder):
    result.to_html(folder / "page.html")
    shown = str(result), repr(result), result._repr_html_(), result.to_json()
    return [*shown, result.to_pandas().to_csv(), pickle.dumps(result), folder / "page.html"]


def test_the_search_finds_what_is_revealed(tmp_path):
    p = profile(ROWS, reveal=PRIVATE)
    p.save(tmp_path / "p.gdp"), p.save(f"{tmp_path}/folder/")
    for output in (tmp_path / "p.gdp", tmp_path / "folder", pickle.dumps(p), p.to_json()):
        assert leaked(ROWS, output) == PRIVATE


@pytest.mark.parametrize("options", [{}, {"by": "city"}, {"text": False}, {"max_cells": 16}])
@pytest.mark.parametrize("source", ["frame", "csv", "jsonl", "floats", "stream"])
def test_no_output_of_a_profile_has_a_private_value(tmp_path, caplog, source, options):
    data = {
        "frame": lambda: ROWS,
        "csv": lambda: ROWS.to_csv(tmp_path / "a.csv", index=False) or tmp_path / "a.csv",
        "jsonl": lambda: (
            ROWS.drop(columns="at").to_json(tmp_path / "a.jsonl", orient="records", lines=True)
            or tmp_path / "a.jsonl"
        ),
        "floats": lambda: ROWS.astype({"ssn": float, "pay": float}),
        "stream": lambda: pa.table(ROWS).to_reader(64),
    }
    with caplog.at_level("INFO", "genum_dask"):
        p = profile(data[source](), **options)
    p.save(tmp_path / "p.gdp")
    texts = [(t.top, t.shapes, t._repr_html_(), pickle.dumps(t)) for t in p.text.values()]
    outputs = [*outputs_of(p, tmp_path), p.to_pandas(text=True).to_csv(), tmp_path / "p.gdp"]
    assert leaked(ROWS, *outputs, *sum(texts, ()), caplog.text) == []
    assert private_of(p) == (PRIVATE if options.get("text", True) else [])
    assert p["amount"].max == ROWS.amount.max()


def test_what_is_kept_of_a_private_column():
    values = [*ROWS.tax, *ROWS.tax[:7], *["unknown"] * 10, None]
    text = pickle.loads(pickle.dumps(one_column(values).text["x"]))
    assert (text.rows, text.n_missing, text.distinct, text.exact) == (318, 1, 301, True)
    assert (text.top, text.shapes) == ([("unknown", 10)], [("999-99-9999", 307), ("aaaa", 10)])
    assert (text.lengths.n, text.flags) == (317, ["private"])


def test_the_pages_show_shapes_and_lengths_and_say_how_to_see_values(tmp_path):
    p, over_time = profile(ROWS), timeline(ROWS, **PERIODS)
    for result in (p, p.compare(p), over_time):
        result.to_html(tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text()
        assert all(words in page for words in ("999-99-9999", "--reveal"))
        assert ("length of tax" in page) == (result is not over_time)
    for shown in (str(p), p._repr_html_(), p.text["name"]._repr_html_()):
        assert all(words in shown for words in ("Aaaaa Aaaaa", "10 to 17", "--reveal"))


def test_past_the_exact_limit_too():
    values = [f"user{n}@example.org" if n % 4 else f"{n}-x" for n in range(1000, 201_000)]
    text = one_column(values + ["unknown"] * 5000).text["x"]
    assert (text.private, text.exact, [value for value, _ in text.top]) == (
        True,
        False,
        ["unknown"],
    )
    assert text.shapes == [("xxxx@aaaa.aaa", 150_000), ("9999-a", 50_000), ("aaaa", 5000)]


def test_a_sketch_that_lists_no_address_is_private():
    addresses = pa.array([f"u{n}@example.org" for n in range(70_000)])
    assert one_column(pa.chunked_array([addresses] * 3)).text["x"].private


@pytest.mark.parametrize(
    ("distinct", "rows", "is_private"),
    [(19, 19, False), (20, 39, True), (20, 40, False), (5001, 10_000, True), (5000, 10_000, False)],
)
def test_values_that_mostly_differ(distinct, rows, is_private):
    values = [f"v{row % distinct}" for row in range(rows)] + [None] * 50
    assert one_column(values).text["x"].private == is_private


@pytest.mark.parametrize(
    ("values", "is_private"),
    [
        ([*ROWS.contact[:5]] * 100, True),
        ([*ROWS.contact[:5]] + ["unknown"] * 1000, True),
        ([*ROWS.contact[:20]] + [f"v{n}" for n in range(500)] * 3, True),
        ([*ROWS.pay[:5].astype(str)] * 100, True),
        ([ROWS.contact[0]] + ["a", "b", "c"] * 100, False),
        (["000-00-0000", "a"] * 100, False),
    ],
)
def test_values_that_look_private(values, is_private):
    assert one_column(values).text["x"].private == is_private


@pytest.mark.parametrize(
    ("name", "values", "is_private"),
    [
        ("x", [int(with_check_digit(str(n))) for n in range(10**8, 10**8 + 20)] + [0] * 500, True),
        ("x", [4111111111111111], True),
        ("phone", [4155550123, 4155550124], True),
        ("account", [10_000_000 + n for n in range(50)], True),
        ("x", [10_000_000 + n for n in range(50)], False),
        ("x", [int(with_check_digit("2024010"))] * 100, False),
        ("x", [int(with_check_digit(str(n))) for n in range(10_000, 10_050)], False),
        ("phone", [0, 1] * 20, False),
    ],
)
def test_whole_numbers_that_are_codes(name, values, is_private):
    p = one_column(values, name)
    assert (name in p.text, name in p) == (is_private, not is_private)
    assert one_column(values, name, reveal=name)[name].max == max(values)


@pytest.mark.parametrize("rows", [30, 20_000])
def test_phone_numbers_in_csv_are_private_though_they_parse_as_numbers(tmp_path, rows):
    lines = (f"+1415555{row % 10:04},{row / 4},{row - 7:+}" for row in range(rows))
    (tmp_path / "a.csv").write_text("\n".join(["reach,x,delta", *lines]))
    p = profile(tmp_path)
    assert (private_of(p), list(p), p.text["reach"].distinct) == (["reach"], ["x", "delta"], 10)


def test_codes_keep_their_leading_zeros_and_say_how_to_bin_them(tmp_path):
    (tmp_path / "a.csv").write_text("ssn,n\n012345678,1\n712345678,2\n")
    p = profile(tmp_path)
    assert json.loads(p.text["ssn"].lengths.to_json())["extremes"] == [9, 9]
    with pytest.raises(KeyError, match=r"private codes.*reveal=\['ssn'\]"):
        p["ssn"]


@pytest.mark.parametrize(
    ("value", "rows", "others", "is_kept"),
    [
        ("guest", 10, 990, True),
        ("guest", 9, 100, False),
        ("guest", 10, 991, False),
        ("000-00-0000", 10, 100, True),
        ("boss@example.org", 50, 100, False),
        ("A12345678", 50, 100, False),
    ],
)
def test_placeholders(value, rows, others, is_kept):
    top = one_column([value] * rows + [f"v{n}" for n in range(others)]).text["x"].top
    assert top == [(value, rows)] * is_kept


def test_a_value_that_is_common_in_one_group_is_no_placeholder():
    rows = days(range(15))
    rows.loc[:11, ["name", "city"]] = rows.name[0], "Bern"
    p = profile(rows, by="city")
    assert (p.groups["Bern"].text["name"].distinct, leaked(rows, pickle.dumps(p))) == (1, [])


def test_a_stray_word_is_not_quoted_from_a_private_column(tmp_path):
    (tmp_path / "a.csv").write_text("x\n" + "\n".join([*map(str, range(100)), "Mallory", "7"]))
    p = profile(tmp_path)
    assert p.skipped == {"x": "mixes text with numbers or dates"}


@given(st.lists(st.integers(0, 300), max_size=4).map(sorted), st.randoms(use_true_random=True))
def test_the_choice_is_the_same_for_any_order_and_partitioning(cuts, random):
    rows = ROWS.assign(shop=[f"s{n % 140}" for n in range(300)])
    rows.loc[:20, "name"] = "guest"
    shuffled = rows.iloc[random.sample(range(300), 300)].reset_index(drop=True)
    p, whole = profile(in_pieces(shuffled, cuts)), profile(rows)
    assert (private_of(p), p.text["name"].top) == (PRIVATE, [("guest", 21)])
    assert json.loads(p.to_json())["text"] == json.loads(whole.to_json())["text"]


def test_reveal_and_omit_name_columns_in_any_case_or_by_their_struct():
    table = pa.table({"user": ROWS[["name", "contact"]].to_dict("records"), "Key": ROWS.key})
    assert private_of(profile(table, reveal="user")) == ["Key"]
    assert list(profile(table, omit=["key", "user.name"]).missing) == ["user.contact"]
    assert list(profile(dd.from_pandas(ROWS, 3), columns=["ssn", "city"], omit="ssn").missing) == [
        "city"
    ]


@pytest.mark.parametrize("option", ["omit", "reveal"])
def test_a_misspelt_name_is_refused_before_anything_is_written(tmp_path, option):
    lake = add_days(tmp_path / "lake", range(2))
    for source, more in ((ROWS, {}), (lake, {}), (lake, {"update": tmp_path / "p.gdp"})):
        with pytest.raises(ValueError, match=f"Cannot {option} 'contcat'.*contact"):
            profile(source, **{option: ["contcat"]}, **more)
    assert [path.name for path in tmp_path.iterdir()] == ["lake"]


@pytest.mark.parametrize("by", PRIVATE)
def test_groups_are_not_named_after_private_values(by):
    with pytest.raises(ValueError, match=rf"private.*reveal=\['{by}'\]") as error:
        profile(ROWS, by=by, columns=["amount"])
    assert leaked(ROWS, error.value) == []
    assert ROWS[by][0] in profile(ROWS, by=by, columns=["amount"], reveal=[by]).groups
    with pytest.raises(ValueError, match="Cannot omit"):
        profile(ROWS, by=by, omit=[by])


def test_times_as_text_give_periods_and_groups():
    rows = ROWS.astype({"at": str})
    assert len(timeline(rows, **PERIODS).periods) == 3
    assert len(profile(rows[:30], by="at").groups) == 30


@pytest.mark.parametrize("name", PRIVATE)
def test_a_filter_does_not_give_its_value_away(tmp_path, name):
    lake, filters = add_days(tmp_path / "lake", range(3)), [(name, "!=", ROWS[name].tolist()[0])]
    p = profile(lake, filters=filters)
    assert (p.rows, leaked(ROWS, *outputs_of(p, tmp_path))) == (299, [])
    with pytest.raises(ValueError, match="stores its filters"):
        profile(lake, filters=filters, update=tmp_path / "p.gdp")
    assert profile(lake, filters=filters, update=tmp_path / "p.gdp", reveal=name).rows == 299


def test_a_filter_on_a_filler_is_kept(tmp_path):
    lake, filters = add_days(tmp_path / "lake", [0]), [("contact", "not in", ["", "unknown"])]
    assert "unknown" in str(profile(lake, filters=filters, update=tmp_path / "p.gdp"))


def test_a_sum_is_private_where_either_part_is_or_the_whole_becomes_so(tmp_path):
    small, revealed = profile(ROWS[:15]), profile(ROWS[15:], reveal=PRIVATE)
    assert "name" not in private_of(small)
    for total in (small + profile(ROWS[15:30]), small + revealed, profile(ROWS[:99]) + revealed):
        assert (sorted(private_of(total)), leaked(ROWS, pickle.dumps(total))) == (
            sorted(PRIVATE),
            [],
        )
    assert private_of(profile(ROWS[:15], reveal=PRIVATE) + revealed) == []
    assert profile(ROWS[:99]) + profile(ROWS[99:]) == profile(ROWS)


def test_a_comparison_withholds_what_either_side_does(tmp_path):
    for other in (profile(ROWS[:15]), profile(ROWS[:200], reveal=PRIVATE)):
        for comparison in (profile(ROWS).compare(other), other.compare(profile(ROWS))):
            assert leaked(ROWS, *outputs_of(comparison, tmp_path)) == []
            assert comparison.changes.keys() <= {"at"}


def test_no_output_of_a_check_has_a_private_value(tmp_path, caplog, capsys):
    lake, state = add_days(tmp_path / "lake", range(5)), f"{tmp_path}/state/"
    check(lake, **PERIODS, update=state)
    night = customers(5).rename(columns={"name": "contact", "contact": "name"})
    pd.concat([night, night[:30]]).to_parquet(lake / "005.parquet")
    verdict = check(lake, **PERIODS, update=state)
    assert {alarm.column for alarm in verdict.alarms} >= set(PRIVATE)
    for command in (f"check {lake} --update {state} --history 3 --verbose", f"profile {state}"):
        main(command.split()), main([*command.split(), "--json"])
    alarms = [(vars(change), alarm.where) for alarm in verdict.alarms for change in alarm.changes]
    outputs = *outputs_of(verdict, tmp_path), alarms, caplog.text, capsys.readouterr()
    assert leaked(days(range(6)), *outputs, tmp_path / "state") == []


@pytest.mark.parametrize("update", [False, True])
@pytest.mark.parametrize("private", ["name", "contact", "key", "pay"])
@pytest.mark.parametrize("public", ["city", "amount"])
def test_a_swap_with_a_public_column_gives_no_value_away(tmp_path, private, public, update):
    lake, state = add_days(tmp_path / "lake", range(12)), tmp_path / "p.gdp" if update else None
    check(lake, **PERIODS, update=state)
    night = customers(12).rename(columns={private: public, public: private})
    night.to_parquet(lake / "012.parquet")
    verdict = check(lake, **PERIODS, update=state)
    assert {alarm.column for alarm in verdict.alarms} >= {private, public}
    assert leaked(days(range(13)), *outputs_of(verdict, tmp_path)) == []


def test_a_stray_word_in_one_period_leaves_the_numbers_of_the_others(tmp_path):
    rows = days(range(5)).astype({"amount": str})
    rows.loc[450, "amount"] = "pending"
    rows.to_csv(tmp_path / "a.csv", index=False)
    (alarm,) = timeline(tmp_path, **PERIODS).alarms
    assert "because of 'pending'" in str(alarm)


def test_a_comparison_refuses_a_misspelt_omission(tmp_path, capsys):
    lake = str(add_days(tmp_path, [0]))
    assert main(["compare", lake, lake, "--omit", "cty"]) == 2
    assert "Cannot omit 'cty'" in capsys.readouterr().err


def test_a_saved_profile_cannot_reveal_but_can_omit(tmp_path, capsys):
    profile(ROWS).save(stored := tmp_path / "p.gdp")
    with pytest.raises(ValueError, match="no values of the private column 'name'"):
        Profile.load(stored, reveal=["name"])
    assert main(["profile", str(stored), "--omit", "city,name", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["text"]) == PRIVATE[1:]


SECRET = "zq.secret@example.org"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", f"n,x\n1,a\n2,b\n3,{SECRET},c\n4,d\n", "line 4 has 3 fields"),
        ("a.csv", f'n,x\n1,a\n2,b\n3,"{SECRET}\n4,d\n', "line 4 is never closed"),
        ("a.csv", f"n,x\n1,a\n2,b\n\nwho,{SECRET}\n3,c\n4,d\n", "line 5"),
        ("a.csv", f"n,x\n1,a\n2,{SECRET}\\,b\n3,c\n", "backslash in line 3"),
        ("a.csv", "n,x\n" + "1,a\n" * 50_000 + f"2,{SECRET}\\,b\n", "backslash in line 50002"),
        ("a.csv", f'n,x,y\n1,a"b,c\n2,a,b\n3,a,b\n4,"{SECRET},c\n', "line 5 is never closed"),
        ("a.csv", f"Ann,{SECRET}\nBob,b@example.org\n", "line 1 may be the header"),
        ("a.jsonl", f'{{"x": 1}}\n{{"x": "{SECRET}",}}\n{{"x": 2}}\n', "line 2 is not JSON"),
        ("a.jsonl", '{"x": 1}\n' * 2_000_000 + f'{{"x": "{SECRET}\n', "line 2000001 is not JSON"),
        ("a.json", f'[\n{{"x": "{SECRET}"}},\n{{x}}\n]', "line 3 is not JSON"),
    ],
    ids=range(10),
)
def test_an_error_gives_the_line_and_not_the_row(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=message) as error:
        profile(tmp_path / name)
    assert "secret@" not in "".join(traceback.format_exception(error.value))


def test_an_error_on_a_column_of_objects_does_not_quote_it():
    rows = pd.DataFrame({"x": np.arange(3), "k": pd.Series([1, SECRET, 2.5], dtype=object)})
    for options in ({"by": "k"}, {"filters": [("k", "==", 1)]}):
        with pytest.raises((TypeError, ValueError)) as error:
            profile(rows, **options)
        assert "secret@" not in "".join(traceback.format_exception(error.value))


@pytest.mark.parametrize("sizes", [(30, 30), (1000, 20), (1000,) * 7, (200_000, 50_000)])
def test_parts_that_share_no_value_seem_to_share_none(sizes):
    rng = np.random.default_rng(0)

    def registers(size):
        enter_hashes(rng.integers(-(2**63), 2**63, size), own := np.zeros(REGISTERS, np.uint8))
        return pack_registers(own)

    assert [count_shared(list(map(registers, sizes))) for _ in range(100)] == [0] * 100
