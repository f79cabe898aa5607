"""The kernels that split and read cells, beside the `csv` module and Python's own numbers.

On the checked build, an index out of bounds shows as an unraisable exception.
"""

import csv
import io
import random
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import knapfold as kf
from knapfold.formats import delimited
from knapfold.formats.cells import Cells
from knapfold.formats.scan import scan
from knapfold.formats.spelling import trim
from knapfold.formats.text import Notation, TextColumn
from knapfold.kernels.cells import split
from tests.formats.files import amounts, load

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")

PIECES = ['"', '""', ",", ",", "\n", "\r\n", "\r", "a", "é", " ", "\0", '"a,\n"', "a,b\n"]


def rows_by_csv(text):
    rows = csv.reader(io.StringIO(text, newline=""), strict=True)
    return [(index, *row) for index, row in enumerate(rows) if row]


def rows_by_scan(text, width):
    scanned = scan(text.encode(), 0, ord(","), width, 100)
    return scanned and list(zip(scanned[1], *scanned[0], strict=True))


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.integers(1, 3))
def test_the_scan_agrees_with_the_csv_module_or_declines(text, width):
    rows = rows_by_scan(text, width)
    assert rows is None or rows == rows_by_csv(text)


@given(
    st.lists(st.lists(st.text('a,"\n é', max_size=3), min_size=2, max_size=2) | st.just([])),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
)
def test_the_scan_reads_what_the_csv_module_writes(rows, ending, quoting, is_ended):
    stream = io.StringIO()
    csv.writer(stream, lineterminator=ending, quoting=quoting).writerows(rows)
    text = stream.getvalue() if is_ended else stream.getvalue().removesuffix(ending)
    assert rows_by_scan(text, 2) == [(index, *row) for index, row in enumerate(rows) if row]


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_no_bytes_lead_a_kernel_out_of_bounds(dtype, rounds=2000):
    chance, regular = random.Random(1), 0
    for _ in range(rounds):
        alphabet = chance.choice([b'",\r\n', b'"",,\n\r -.09\0\xff', b"999999990.-,\n", b"a,\n"])
        data = bytes(chance.choices(alphabet, k=chance.choice([0, 1, 2, 3, 5, 8, 30, 60])))
        width, room = chance.randint(1, 3), chance.choice([0, 1, 2, 60])
        starts, ends = np.empty((2, width, room), dtype)
        at, lines = chance.randint(0, len(data) + 1), np.empty(room, np.int64)
        rows = split(data, at, ord(","), 50, starts, ends, lines)
        regular += rows > 0
        for start, end in zip(starts[:, : max(rows, 0)], ends[:, : max(rows, 0)], strict=True):
            assert ((at <= start) & (start <= end) & (end <= len(data))).all()
            cells = Cells(data, start, end)
            assert (np.abs(cells.digits().units) < 10**18).all()
            assert cells.may_be_blank()[start == end].all()
            assert not (cells.are_distinct_names() and (start == end).any())
    assert regular > rounds / 20


def test_a_scanned_file_reads_as_it_does_row_by_row(monkeypatch):
    chance = random.Random(1)
    notes = ["", "x", '"a,\n\nb"', '"5"" nail"', "é"]
    lines = [
        f"n{row},{chance.choice(notes)},{chance.randint(-9999, 9999) / 100}\n"
        + chance.choice(["", "", "", "\n", ",,\n"])
        for row in range(3000)
    ]
    text = "id,note,value\n" + "".join(lines)
    assert scan(text.encode(), 0, ord(","), 3, 1000) is not None
    scanned = load(text)
    monkeypatch.setattr(delimited, "scan", lambda *_: None)
    by_row = load(text)
    assert scanned.table.rows(range(3000)) == by_row.table.rows(range(3000))
    assert scanned.table.place(2999) == by_row.table.place(2999)
    assert amounts(scanned, "value") == list(map(Fraction, by_row.table.texts("value")))


@pytest.mark.parametrize("length", range(1, 22))
def test_each_length_of_number_with_the_point_at_each_place(length):
    for digits in ("123456789" * 3)[:length], "9" * length:
        for text in [digits, *(f"{digits[:at]}.{digits[at:]}" for at in range(1, length))]:
            items = kf.read(io.BytesIO(f"id,v\na,{text}\nb,-{text}\n".encode()), decimal=".")
            assert [item["v"] for item in items] == [Decimal(text), -Decimal(text)]


NUMBERS = st.from_regex(r" ?-?[0-9]{0,20}\.?0{0,25}[0-9]{1,20}(e-?[0-9])? ?", fullmatch=True)


@given(st.lists(NUMBERS, max_size=9))
def test_digits_read_at_once_are_those_that_python_reads(texts):
    numbers = TextColumn(Cells.of(texts), Notation(".")).numbers()
    found = [Fraction(each, numbers.scale) for each in numbers.units.tolist()]
    assert found == list(map(Fraction, texts))


@given(st.lists(st.text("-.,01x:/ ", max_size=5), max_size=5))
def test_only_plain_cells_are_read_at_once(texts):
    plain = [bool(re.fullmatch(r" *-?([01]+[.,]?[01]*|[.,][01]+) *", text)) for text in texts]
    assert Cells.of(texts).digits().is_plain.tolist() == plain


NAMES = st.builds(str.__add__, st.sampled_from(["", "y" * 70]), st.text("ab é", max_size=2))


@given(st.lists(NAMES, min_size=1, max_size=4))
def test_names_are_told_apart_by_their_hashes(names):
    are_tidy = all(name and name.isascii() and name == name.strip() for name in names)
    assert Cells.of(names).are_distinct_names() == (are_tidy and len(set(names)) == len(names))


def test_all_that_python_calls_white_space_is_trimmed():
    assert trim("".join(filter(str.isspace, map(chr, range(0x10000))))) == ""
