"""The kernels that count, sketch and weigh evidence, beside slow and obvious versions."""

import ast
import math
import statistics
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.kernels.cells import (
    EXACT,
    FLOAT,
    SIGNED,
    UNSIGNED,
    coalesce,
    finer_cells,
    float_keys,
    to_bits,
)
from genum_dask.kernels.counting import (
    clear_dense,
    count_dense,
    count_hashed,
    keep_valid,
    occupied_cells,
)
from genum_dask.kernels.cuts import Atoms, free_cuts
from genum_dask.kernels.dispersion import usual_value
from genum_dask.kernels.evidence import split_evidence
from genum_dask.kernels.fingerprints import fingerprint
from genum_dask.kernels.locating import rows_within
from genum_dask.kernels.sketches import sketch_numbers
from genum_dask.kernels.text_tables import Strings, TextTable, count_strings
from genum_dask.values.arrow_text import text_buffers

from .. import oracles
from ..support import ROOT

NONE, WORD = np.empty(0, np.int64), 2**64
finite = st.floats(allow_nan=False, allow_infinity=False).map(lambda value: value + 0.0)
floats = st.lists(finite | st.integers(-9, 9).map(float), min_size=1, max_size=40)
integers = st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1, max_size=20)


def bits_of(values):
    return np.array(values, float).view(np.int64)


def keys_of(values):
    return np.array(list(map(oracles.float_key, values)))


def by_cell(values, weights, shift):
    """The least key, the greatest key and the rows of each cell."""
    cells = defaultdict(list)
    for key, weight in zip(keys_of(values).tolist(), weights, strict=True):
        cells[key >> max(shift, 0)] += [key] * weight
    return sorted([min(keys), max(keys), len(keys)] for keys in cells.values())


def mixed(word):
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        word = (word % WORD ^ word % WORD >> 32) * factor % WORD
    return word


@given(floats, integers)
def test_keys_and_bits(values, whole):
    assert to_bits(keys_of(values), FLOAT).view(float).tolist() == values
    keys = np.array(whole)
    assert to_bits(keys, UNSIGNED).view(np.uint64).tolist() == [key + 2**63 for key in whole]
    assert (
        float_keys(keys, SIGNED, 1000.0).tolist() == keys_of([k * 1000.0 for k in whole]).tolist()
    )
    assert float_keys(keys, UNSIGNED, 1.0).tolist() == keys_of([k + 2**63 for k in whole]).tolist()


@given(floats, st.integers(2, 12))
def test_rows_coalesce_into_the_finest_cells_that_fit(values, most):
    keys = np.sort(keys_of(values))
    table = np.column_stack([keys, keys, np.ones_like(keys)])
    size, _ = coalesce(table, FLOAT, 1.0, EXACT, most)
    expected = [[*keys_of(ends), count] for *ends, count in oracles.cells(values, most)]
    assert table[:size].tolist() == expected


@given(floats, st.integers(1, 60))
def test_the_finer_cells_are_those_of_one_bit_more(values, shift):
    ones = [1] * len(values)
    table = np.array(by_cell(values, ones, shift))
    assert finer_cells(table, FLOAT, 1.0, shift) == len(by_cell(values, ones, shift - 1))


@given(st.lists(st.tuples(st.integers(-9, 9), st.booleans())))
def test_the_valid_rows_are_kept(rows):
    bits, valid = np.array(rows, np.int64).reshape(-1, 2).T
    assert keep_valid(bits.copy(), valid.astype(np.uint8)).tolist() == [b for b, v in rows if v]


@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_dense_table_counts_its_windows_and_gives_back_the_rest(is_weighted):
    rng, shift = np.random.default_rng(0), 48
    values = rng.normal(size=3000)
    weights = rng.integers(1, 4, 3000) if is_weighted else np.ones(3000, int)
    windows = np.array([[oracles.float_key(start) >> shift, 30] for start in (-2.0, 0.5)])
    table, found = np.empty((61, 3), np.int64), np.empty((61, 3), np.int64)
    clear_dense(table)
    given = weights if is_weighted else NONE
    strays = count_dense(bits_of(values), given, FLOAT, 1.0, shift, windows, table)
    cells = keys_of(values) >> shift
    inside = np.array([any(0 <= cell - first < size for first, size in windows) for cell in cells])
    assert strays.tolist() == np.flatnonzero(~inside).tolist()
    size = occupied_cells(table[1:], 0, 1, 2, found)
    assert found[:size].tolist() == by_cell(values[inside], weights[inside], shift)


@given(floats, st.sampled_from([EXACT, 30, 52]))
def test_a_hash_table_counts_until_it_is_half_full(values, shift):
    table, weights = np.zeros((16, 4), np.int64), np.arange(len(values)) + 1
    size, strays = count_hashed(bits_of(values), weights, FLOAT, 1.0, shift, 0, table)
    cells = (keys_of(values) >> max(shift, 0)).tolist()
    inside = np.isin(cells, list(dict.fromkeys(cells))[:8])
    assert strays.tolist() == np.flatnonzero(~inside).tolist()
    found = table[table[:, 1] > 0][:, [0, 0, 1] if shift == EXACT else [2, 3, 1]]
    expected = by_cell(np.array(values)[inside], weights[inside], shift)
    assert (size, sorted(found.tolist())) == (len(expected), expected)


@given(st.lists(st.tuples(st.sampled_from([1, 2, 50, 900]), st.integers(1, 5)), min_size=2))
def test_a_gap_has_one_free_cut_or_one_at_each_reach(atoms):
    spaces, rows = zip(*atoms, strict=True)
    start, below = np.cumsum(np.add(spaces, 1.0)), np.cumsum([0, *rows])
    gaps = [spaces[1], *spaces[1:], spaces[-1]]
    expected = [(start[0], 0)]
    for atom in range(1, len(rows)):
        end, gap = start[atom - 1] + 1, gaps[atom]
        left = 8 * gaps[atom - 1] if rows[atom - 1] < 4 else 0
        right = 8 * gaps[atom + 1] if rows[atom] < 4 else 0
        if left + right < gap:
            expected += [(end + left, below[atom]), (start[atom] - right, below[atom])]
        else:
            expected.append((end + statistics.median([gap - right, gap / 2, left]), below[atom]))
    found = free_cuts(Atoms(start, start + 1, below, 0.0), 4)
    assert list(zip(*found, strict=True)) == [*expected, (start[-1] + 1, below[-1])]


@given(st.lists(st.integers(-5, 5) | st.integers(-999, 999), min_size=1, max_size=20))
def test_the_usual_value_leaves_outliers_out_of_its_deviation(values):
    middle = statistics.median(values)
    spread = 1.4826 * statistics.median(abs(value - middle) for value in values)
    sound = [(value - middle) ** 2 <= (10 * spread) ** 2 + (4 * 0.3) ** 2 for value in values]
    excess = sum((v - middle) ** 2 - 0.09 for v, kept in zip(values, sound, strict=True) if kept)
    deviation = math.sqrt(max(excess, 0) / max(sum(sound) - 1, 1) + 0.09)
    found = usual_value(np.array(values, float), 0.3)
    assert (found[:2], found[2].tolist()) == (pytest.approx((middle, deviation)), sound)


@given(st.tuples(*[st.integers(0, 60)] * 4))
def test_the_evidence_of_a_split_is_what_it_saves(counts):
    def cost(a, b):
        return math.log((a + b + 1) * math.comb(a + b, a))

    a, b, c, d = counts
    (found,) = split_evidence(*np.array([[a], [b], [a + c], [b + d]], float))
    assert found == pytest.approx(cost(a + c, b + d) - cost(a, b) - cost(c, d), abs=1e-9)


@given(st.lists(st.tuples(st.integers(-(2**52), 2**52), st.integers(0, 9))), st.booleans())
def test_a_fingerprint_is_the_sum_of_the_rows_hashes(rows, is_paired):
    """A whole number has one hash, as an integer and as a float."""
    first, second = np.array(rows, np.int64).reshape(-1, 2).T.copy()
    others = second if is_paired else NONE
    each = [
        fingerprint(first[at : at + 1], False, others[at : at + 1], False)
        for at in range(len(rows))
    ]
    assert len(set(each)) == len(set(rows) if is_paired else set(first))
    assert fingerprint(first, False, others, False) % WORD == sum(each) % WORD
    assert fingerprint(bits_of(first), True, others, False) % WORD == sum(each) % WORD


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 1))), st.integers(1, 4), st.data())
def test_the_rows_within_their_groups_intervals_are_found(rows, width, data):
    ends = st.lists(st.integers(-9, 9), min_size=2 * width, max_size=2 * width, unique=True)
    intervals = np.array([sorted(data.draw(ends)) for _ in range(2)]).reshape(-1, 2)
    values, groups = np.array(rows, np.int64).reshape(-1, 2).T.copy()
    offsets = np.array([width, 0])
    found = rows_within(values, SIGNED, groups, offsets, width, *intervals.T.copy())
    assert list(zip(*found, strict=True)) == [
        (row, at)
        for row, (value, group) in enumerate(rows)
        for at in range(offsets[group], offsets[group] + width)
        if intervals[at, 0] <= value <= intervals[at, 1]
    ]


def test_a_sketch_has_the_sums_and_the_greatest_rank_of_each_register():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=1300), rng.integers(1, 4, 1300)
    registers, expected = np.zeros(2**16, np.uint8), np.zeros(2**16, np.uint8)
    sums = sketch_numbers(bits_of(values), weights, FLOAT, 0, bits_of([2.0])[0], 0.5, registers)
    for key in keys_of(values).tolist():
        place, rest = divmod(mixed(key), 2**48)
        expected[place] = max(expected[place], 49 - rest.bit_length())
    assert sums == pytest.approx([weights @ ((values - 2) / 2) ** power for power in (1, 2)])
    assert (registers == expected).all()


@given(st.lists(st.text("ab", max_size=3), min_size=1, max_size=30))
def test_strings_are_counted_exactly_although_their_hashes_collide(words):
    hashes = np.array([len(word) % 2 for word in words])
    strings = Strings(*text_buffers(pa.array(words, pa.large_string())), hashes, NONE)
    offsets, held, counts, slots = (np.zeros(size, np.int64) for size in (33, 32, 32, 64))
    table = TextTable(offsets, data := np.zeros(99, np.uint8), held, counts, slots)
    size = count_strings(strings, np.arange(len(words)), 0, table)
    found = [
        (bytes(data[offsets[at] : offsets[at + 1]]).decode(), counts[at]) for at in range(size)
    ]
    assert found == list(Counter(words).items())


def test_some_test_calls_each_kernel_by_its_name():
    def nodes(folder):
        return [
            n
            for path in (ROOT / folder).rglob("*.py")
            for n in ast.walk(ast.parse(path.read_text()))
        ]

    functions = [node for node in nodes("genum_dask/kernels") if isinstance(node, ast.FunctionDef)]
    kernels = {f.name for f in functions if "kernel" in map(ast.unparse, f.decorator_list)}
    called = {ast.unparse(n.func).split(".")[-1] for n in nodes("tests") if isinstance(n, ast.Call)}
    assert len(kernels) > 50
    assert kernels - called == set()
