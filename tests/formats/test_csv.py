import gzip
import io
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

import knapfold as kf
from knapfold.formats import delimited, source
from knapfold.formats.read import read_groups
from knapfold.formats.source import ReadWarning
from knapfold.structures.structure import as_structure
from tests.formats.files import amounts, file, load

CLEAN = "id,weight,value\n007,1250.5,30\n008,-2.25,12\n009,3,45\n"
SAME = {
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "title": "Parts, March\n\n" + CLEAN,
    "title with separators": "(Draft),,\n,,\n" + CLEAN,
    "export details": "Exported:,2024-01-31\nRows,3\nBy,A,\n\n" + CLEAN,
    "comments": "# parts, weights, values, and, more\n" + CLEAN,
    "group names": ",Amounts,Amounts\n" + CLEAN,
    "a name above each name": "Part,Mass,Worth\n" + CLEAN,
    "header as a comment": "# " + CLEAN,
    "blank rows": CLEAN.replace("\n008", "\n\n  \n,,\n008") + ",,\n\n",
    "header case and spaces": CLEAN.replace("id,weight", " ID ,Weight\xa0"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "one trailing separator": CLEAN.replace("30\n", "30,\n"),
    "spaces and quotes": 'id, weight, value\n"007", "1,250.5", 30\n008, -2.25, 12\n"009" ,3,45\n',
    "currency": 'id,weight,value\n007,"$1,250.50",30\n008,($2.25),12\n009,$3,45\n',
    "German": "id;weight;value\n007;1.250,5 €;30\n008;\u22122,25 €;12\n009;3 €;45\n",
    "French": "id;weight;value\n007;1\u202f250,5;30\n008;2,25-;12\n009;3;45\n",
    "Swiss": "id;weight;value\n007;CHF 1'250.5;30\n008;-2.25;12\n009;\uff13;45\n",
    "exponents": "id,weight,value\n007,1.2505E+3,30\n008,-225e-2,12.0\n009,+3.,45\n",
    "an unused column": 'id,x,weight,value\n007,5" nail,1250.5,30\n008,1e999999999,-2.25,12\n'
    '009,"a;\n""b""",3,45\n',
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_an_ordinary_file_reads_as_the_clean_one(content):
    items = load(content)
    assert list(items.ids) == ["007", "008", "009"]
    assert amounts(items, "weight") == [Fraction("1250.5"), Fraction("-2.25"), 3]
    assert amounts(items, "value") == [30, 12, 45]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[(name, "cp1252") for name in ("Müller", "Café", "Größe", "5 €", "d\u2019été", "Ação")],
        *[(name, "cp932") for name in ("東京", "りんご", "ソース", "表", "山田 太郎", "鉛筆A")],
    ],
)
def test_a_code_page_is_recognised_and_reported(name, encoding):
    with pytest.warns(ReadWarning, match="--encoding"):
        assert list(load(f"id,value\n{name},1\nb,2\n".encode(encoding)).ids) == [name, "b"]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("value\n1.234\n", {}, "1.234"),
        ("value\n1,5\n2,5\n", {}, "1.5"),
        ("a;value\nx;1.234\n", {"decimal": ","}, "1234"),
        ("a;value\nx;1.234\n", {"decimal": "."}, "1.234"),
        ("a;value\n0,5;1.234\n", {}, "1234"),
        ("a;value\n0.5;1.234\n", {}, "1.234"),
        ("a;value\nx;1,234\ny;0,125\n", {}, "1.234"),
        ("a;value\nx;1,234\ny;1234,125\n", {}, "1.234"),
        ('a,value\n0.5,"1,234"\n', {}, "1234"),
        ('a,value\nx,"$1,234"\n', {}, "1234"),
        ('a,value\nx,"£1,234"\ny,"£2,5"\n', {}, "1.234"),
        ('a,value\nx,"12,34,567"\n', {}, "1234567"),
        ("a value\nx   4\n", {"delimiter": "space"}, "4"),
        ("value,2024\n4,5\n", {}, "4"),
        ("a,value\nx,123456789012345678901234567890.5\n", {}, "123456789012345678901234567890.5"),
    ],
)
def test_the_decimal_mark_comes_from_the_column_the_file_or_the_user(content, options, expected):
    assert amounts(load(content, **options), "value")[0] == Fraction(expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,value\nx,1\n\ny,n/a\n", 'items.csv row 4, column "value": "n/a" is not a number'),
        ("a,value\nx,\n", "row 2, .* empty.* --fill"),
        ("a,value\nx,NaN\n", '"NaN" is not a number'),
        ("a,value\nx,inf\n", '"inf" is not a number'),
        ("a,value\nx,12%\n", "without the % sign"),
        ("a,value\nx,5²\n", "is not a number"),
        ("a,value\nx,1e999999999\n", "more than 1,000 digits"),
        ("a,value\nx," + "9" * 10**6, "more than 1,000 digits"),
        ("a;value\nx;1.234\n", "may be 1.234 or 1234.* --decimal"),
        ('a,value\nx,"1,234"\n', "may be 1234 or 1.234.* --decimal"),
        ("id;value\n1.1;1.234\n", "--decimal"),
        ('needs,value\n"1,2",1.234\n', "--decimal"),
        ("a;value\nx;1,5\ny;2.5\n", 'row 3, .* where the decimal mark is ","'),
        ("a,value\nx,$5\ny,€5\n", "mixes the currencies"),
        ("a,weight\nx,1\n", 'items.csv has no column "value".* --header-row'),
        ("value,a,Value\n1,2,3\n", "repeated in the header"),
        ("id,value\n1,1\n2,1\n1,1\n", "row 4, .* id 1 is repeated from row 2"),
        ("id,parent,value\na,,1\nb,c,1\n", 'row 3, column "parent": the parent "c"'),
        ("id,parent,value\n1,2,1\n2,1,1\n", "cycle"),
        ("node,parent,value\n1,,1\n2,1,1\n3,2,5\n", '--id "node"'),
        ("name,parent,value\na,,1\nb,a,1\n", '--id "name"'),
        ("a,value\nx,1,234\ny,2\nz,3\n", "row 2: .* has 3 cells, and the header has 2"),
        ("a,value,note\nx,1,234,\ny,2,\n", "row 2: .* has 4 cells"),
        ("a,value,b\nx,1,2\ny,2", "row 3 .* truncated"),
        ('a,value\nx,1\n"y,2\nz,3\n', "row 3: .* not closed"),
        ('a,value\n"x,1\ny,2\n"z",3\n', "row 2: .* not closed"),
        ("x,1,2\ny,3,4\n", "looks like data"),
        ("", "is empty"),
        (bytes(range(256)), "binary"),
        (b"a,value\nx,1\n" * 900 + bytes(300), "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        ("a,value\né,1\nü,2\n".encode() + b"\xe9,3\n", "line 4: the byte 0xE9.* --encoding"),
        ("a,value\nДыни и финики,1\n".encode("cp1251"), "--encoding"),
        ("<html><table>", "web page"),
    ],
    ids=lambda each: ascii(each[:40]),
)
def test_bad_input_names_the_place_the_value_and_the_remedy(content, message):
    with pytest.raises(kf.InputError, match=message):
        load(content).table.numbers("value")


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand total", "Summe", "合計"])
def test_a_labelled_row_of_totals_is_left_out_with_a_warning(label):
    with pytest.warns(ReadWarning, match="row 4 totals the others"):
        assert list(load(f"id,weight,value\n1,1.5,3\n2,2,4\n{label},3.5,7\n").ids) == [1, 2]


@pytest.mark.parametrize("last", ["Total,9,9", ",6,15", ",,15", "All,6,15", "Total (3 parts),6,1"])
def test_a_doubtful_row_of_totals_is_for_the_user_to_settle(last):
    content = f"name,weight,value\na,1,4\nb,2,5\nc,3,6\n{last}\n"
    with pytest.raises(kf.InputError, match=r"row 5: .* totals.* --total-row"):
        load(content)
    assert [len(load(content, total_row=choice)) for choice in ("drop", "keep")] == [3, 4]


@pytest.mark.parametrize("labels", [("Subtotal", "Subtotal"), ("East total", "West total")])
def test_subtotals_are_refused_with_or_without_a_grand_total(labels):
    content = "name,value\na,1\nb,2\n{},3\nc,4\nd,5\n{},9\n".format(*labels)
    for text, choice in [(content, None), (content + "Grand total,12\n", "drop")]:
        with pytest.raises(kf.InputError, match=r"row 7, .* totals the rows since row 4"):
            load(text, total_row=choice)


@pytest.mark.parametrize(
    "content",
    [
        "name,weight,value\na,1,10\nb,2,20\nc,3,30\n",
        "id,weight,value\n1,1,1\n2,2,2\n3,3,3\n4,6,6\n",
        "name,weight,value\na,1,1\nb,2,5\nTotal Recall,4,2\n",
        "name,weight,value\nTotal,1,1\nShell,2,5\nTotal,4,2\n",
        "name,a,b,c,d,e,f\nx,0,0,0,0,0,0\ny,0,0,0,0,0,0\n",
        "name,a,b,c,d,e,f\nx,1,2,3,4,5,6\ny,1,2,3,4,5,6\n",
    ],
)
def test_an_item_that_only_resembles_a_total_is_kept(content):
    assert len(load(content)) == content.count("\n") - 1


def test_cells_mean_numbers_and_truths_but_stay_as_typed():
    content = 'zip,price,on,note\n01234,"$1,250.50",TRUE, Cafe\u0301\xa0x \n99999,3,false,\n'
    assert kf.read(file(content)) == [
        {"zip": "01234", "price": Decimal("1250.5"), "on": True, "note": "Café x"},
        {"zip": "99999", "price": 3, "on": False, "note": None},
    ]
    assert load(content).table.texts("price") == ["$1,250.50", "3"]


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (["3", " 1", "-2"], [3, 1, -2]),
        (["7", "007"], ["7", "007"]),
        (["0", "-0"], ["0", "-0"]),
        (["1.1", "1.10"], ["1.1", "1.10"]),
        (["9" * 30, "1"], [10**30 - 1, 1]),
        (["a", "b "], ["a", "b"]),
        (["2024-01-31", "NA"], ["2024-01-31", "NA"]),
    ],
)
def test_ids_stay_as_typed(cells, ids):
    assert list(load("id,value\n" + "".join(f"{cell},1\n" for cell in cells)).ids) == ids


def test_sections_that_are_equal_as_numbers_are_different_groups():
    assert load("part,value\n1.1,1\n1.10,1\n").table.codes("part")[1] == ["1.1", "1.10"]


@pytest.mark.parametrize("other", ["Red", "red.", "\uff52ed"])
def test_groups_that_look_like_one_are_pointed_out(other):
    with pytest.warns(ReadWarning, match="count as two groups"):
        assert len(load(f"team,value\nred,1\n{other},1\n").table.codes("team")[1]) == 2


def test_dates_work_as_ids_and_in_spacing():
    content = "id,value\n01/02/2024,5\n02/02/2024,6\n04/02/2024,5\n"
    rules = ["spacing('id', '3 days')"]
    with pytest.raises(kf.InputError, match="--dates"):
        kf.solve(kf.read(file(content)), maximize="value", subject_to=rules)
    best = kf.solve(kf.read(file(content), dates="dmy"), maximize="value", subject_to=rules)
    assert best.chosen == ["01/02/2024", "04/02/2024"]
    assert (
        kf.solve(kf.read(file(content), dates="mdy"), maximize="value", subject_to=rules).value
        == 16
    )


def test_a_short_row_is_reported():
    with pytest.warns(ReadWarning, match="row 2 has 2 of the header's 3 cells"):
        assert load("id,value,parent\n1,5\n2,6,1\n").parents.tolist() == [-1, 0]


def test_a_group_is_read_as_the_whole_file_is_and_fails_alone():
    content = "day;id;value\nmon;1;1.234\nmon;2;7\ntue;1;0,5\nwed;1;1\nwed;1;2\n"
    (_, monday), (_, tuesday), (label, error) = read_groups(file(content), "day")
    assert amounts(pickle.loads(pickle.dumps(monday)), "value") == [1234, 7]
    assert tuesday.table.place(0) == "items.csv row 4"
    assert (label, "repeated" in str(error)) == ("wed", True)


def test_a_group_does_not_carry_the_whole_file():
    content = "day,value\n" + "".join(f"{row // 10},{row % 7}\n" for row in range(20_000))
    assert len(pickle.dumps(read_groups(file(content), "day")[0])) < 3000


def test_standard_input_and_pipes_survive_a_look_at_their_format(monkeypatch):
    from knapfold.formats.problems import is_problem_file

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(file(CLEAN.encode("utf-16"))))
    reading, writing = os.pipe()
    os.write(writing, CLEAN.encode())
    os.close(writing)
    for path in ("-", f"/dev/fd/{reading}"):
        assert not is_problem_file(path)
        assert len(kf.read(path)) == 3
    os.close(reading)


def test_what_is_past_a_limit_or_no_file_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(source.MAX_FILE_BYTES + 1)
    for name, message in [("huge.csv", "4 GiB"), ("none.csv", "No such file"), (".", "directory")]:
        with pytest.raises(kf.InputError, match=message):
            kf.read(tmp_path / name)
    assert len(load(f"a,b\n1,{'x' * 10**6}\n")) == 1
    monkeypatch.setattr(delimited, "MAX_CELL", 10**5)
    with pytest.raises(kf.InputError, match="longer than 100,000"):
        load("a,b\n" + "1,x\n" * 200 + f"1,{'x' * 10**6}\n")


@pytest.mark.parametrize(
    "options",
    [
        *[{"format": "cvs"}, {"decimal": ";"}, {"delimiter": ";;"}, {"encoding": "klingon"}],
        *[{"header_row": 0}, {"header_row": 99}, {"fill": "value"}, {"fill": {"value": "x"}}],
        *[{"root": 0}, {"sheet": 1}, {"tree": 1}, {"children": "id"}],
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(kf.InputError, match="--" + next(iter(options)).replace("_", "-")):
        load(CLEAN, **options)


def test_a_small_file_imports_nothing_heavy():
    heavy = {"pandas", "pyarrow", "narwhals", "charset_normalizer", "python_calamine"}
    heavy |= {"json", "difflib", "pathlib", "gzip", "knapfold.structures.moments"}
    heavy |= {f"knapfold.formats.{name}" for name in ("excel", "json_text", "newick", "parquet")}
    script = (
        "import sys, numpy; before = set(sys.modules); import knapfold; knapfold.read('-')[0]; "
        f"print({heavy} & set(sys.modules) - before)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=CLEAN, capture_output=True, text=True
    )
    assert run.stdout == "set()\n"


def test_a_header_with_repeated_and_empty_names_is_not_taken_for_a_title(tmp_path):
    file = tmp_path / "items.csv"
    file.write_text("id,v,note,note,,mark\na,1,x,y,z,q\nb,-2,p,q,r,s\n")
    assert kf.solve(kf.read(file), maximize="v").chosen == ["a"]


def test_long_floats_stay_exact_when_they_are_made_whole_late():
    texts = ["999.1234567890123", "0.0012345678901234567", "", "1.5e-30", "-7"]
    rows = "".join(f"{row},{text}\n" for row, text in enumerate(texts))
    table = as_structure(kf.read(io.BytesIO(f"id,value\n{rows}".encode()))).table
    numbers = table.numbers("value", allow_missing=True)
    assert numbers.missing.tolist() == [not text for text in texts]
    for each in pickle.loads(pickle.dumps(numbers)), numbers, replace(numbers, missing=None):
        exact = [Fraction(units, each.scale) for units in each.units.tolist()]
        assert exact == [Fraction(text or 0) for text in texts]
