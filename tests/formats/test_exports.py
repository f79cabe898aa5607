"""What spreadsheets, pandas and other tools export, where a misreading would pass unseen."""

import io
import json
import random
from fractions import Fraction

import pandas as pd
import pytest
import xlsxwriter

import knapfold as kf
from knapfold.formats.json_text import decode_deep
from knapfold.formats.read import read_groups
from knapfold.formats.source import ReadWarning
from tests.formats.files import amounts, file, load

ITEMS = "name,weight,value\na,31,40\nb,52,67\nc,27,19\n"


def column(cells, delimiter):
    rows = (f'{number}{delimiter}"{cell}"\n' for number, cell in enumerate(cells))
    return f"id{delimiter}price\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["12,-", "5,50", "1.200,-- €", "3,50-"], ";", ["12", "5.5", "1200", "-3.5"]),
        (["Fr. 5.\N{EN DASH}", "Fr. 2.50"], ";", ["5", "2.5"]),
        ([" $1,200.00 ", " $-   ", " $(5.00)"], ",", ["1200", "0", "-5"]),
        ([" 1.200,00 € ", " -   € "], ";", ["1200", "0"]),
        (["950", "1,200", "12,505"], ",", ["950", "1200", "12505"]),
        (["950", "1.200", "12.505"], ";", ["950", "1200", "12505"]),
        (["0", "1.200", "12.505"], ",", ["0", "1.2", "12.505"]),
        (["950", "1.234"], ",", ["950", "1.234"]),
        (["HK$5", "HK$1,200.50"], ",", ["5", "1200.5"]),
        (["1 200 Ft", "5 Ft"], ";", ["1200", "5"]),
        (["\\1,200", "\\500"], ",", ["1200", "500"]),
    ],
)
def test_amounts_are_read_as_their_authors_meant(cells, delimiter, expected):
    assert amounts(load(column(cells, delimiter)), "price") == list(map(Fraction, expected))


@pytest.mark.parametrize(
    "content",
    [
        column(["950", "1.200", "12.500"], ","),
        column(["950", "1.200"], "\t"),
        column(["1.234 €", "2.345 €"], ","),
        "section;price\n1.1;1.200\n1.2;800\n",
        "month;price\n01.2024;1.200\n02.2024;2.500\n",
        'needs,price\n"1,2","1,200"\n3,800\n',
    ],
)
def test_what_may_be_thousands_is_not_taken_for_decimals(content):
    with pytest.raises(kf.InputError, match=r"may be .* --decimal"):
        amounts(load(content), "price")


def test_codes_that_begin_like_a_currency_stay_text():
    assert load("team,size\nTL1,1\nTL2,5\n").table.values("team") == ["TL1", "TL2"]


@pytest.mark.parametrize(
    "content",
    [
        ITEMS + "Total,110,126\nBudget,70,\n",
        ITEMS + "Total,110,126\n,,\nCount,3,3\nLargest,52,67\n",
        ITEMS + "Total,110,126\nTotal budget,70,\n",
        "id,parent,weight\n1,,31\n2,1,52\n3,1,27\nTotal,,110\nBudget,,70\n",
        ITEMS + "Σ,110,1\n",
        ITEMS + "All,110,42\n",
        ITEMS + ",110,1\n",
        ITEMS.replace("\n", "\nTotal,110,42\n", 1),
        "id,weight,value\n1,31,40\n2,52,67\n3,27,19\n4,110,126\n",
        "name,weight,value,share\na,31,40,1\nb,52,67,5\nc,27,19,2\nPortfolio,110,126,3\n",
    ],
)
def test_a_total_raises_a_doubt_wherever_it_stands_and_whatever_its_name(content):
    with pytest.raises(kf.InputError, match="--total-row drop"):
        load(content)
    assert amounts(load(content, total_row="drop"), "weight") == [31, 52, 27]


@pytest.mark.parametrize(
    "content",
    [
        ITEMS.replace("\n", "\nTotal,110,126\n", 1),
        ITEMS + "\nSource: the census",
        ITEMS + ",,\nSource: the census,,\nAll in kg,,\n",
        ITEMS + "Total,110,126\nExported on Monday,,\n",
    ],
)
def test_a_total_on_top_and_notes_below_are_left_out_with_a_warning(content):
    with pytest.warns(ReadWarning, match="left out"):
        assert amounts(load(content), "weight") == [31, 52, 27]


def test_a_last_item_with_only_a_name_is_no_note():
    assert len(load(ITEMS + "spare wheel,,\n")) == 4


@pytest.mark.parametrize(
    "content",
    [
        "id,parent,size\na,Total,1\nb,Total,2\nTotal,,3\n",
        "id,name,parent,size\n1,Total,,3\n2,a,1,1\n3,b,1,2\n",
        "id,name,parent,size\n2,a,1.0,1\n3,b,1.0,2\n1,Total,,3\n",
    ],
)
def test_the_root_of_a_tree_may_be_called_total(content):
    assert len(load(content)) == 3


@pytest.mark.parametrize("label", ["Subtotal", "East total"])
def test_a_subtotal_is_refused_though_the_table_ends_in_an_item(label):
    content = ITEMS + f"{label},110,126\n" + "".join(f"x{each},1,2\n" for each in range(20))
    with pytest.raises(kf.InputError, match=r"row 5: .* Remove the subtotals"):
        load(content)


def test_a_group_that_cannot_be_read_keeps_its_rows():
    _, (label, error) = read_groups(file("day,id\nx,a\ny,a\ny,a\n"), "day")
    assert (label, error.table.texts("id")) == ("y", ["a", "a"])
    assert "repeated" in str(error)


def test_a_unit_in_brackets_may_be_left_out_of_a_name():
    table = load("Price (USD/MWh),Load [kW],Load [kVA],ID (old)\n1,2,3,4\n").table
    assert table.resolve("price") == "Price (USD/MWh)"
    assert not table.has("id")
    with pytest.raises(kf.InputError, match=r"Load \[kW\].* and .*Load \[kVA\]"):
        table.resolve("load")


@pytest.mark.parametrize(
    ("first", "second", "hours"),
    [
        ("08:00-09:00", "10:00-11:00", 2),
        ("00:00 - 01:00", "01:00 - 02:00", 1),
        ("31.01.2024 08:00-09:00", "31.01.2024 09:00-11:00", 1),
        ("2024-01-31 08:00-05:00", "2024-01-31 11:00-05:00", 3),
        ("2024. 1. 31.", "2024. 2. 1.", 24),
        ("01/2024", "02/2024", 744),
        ("29. Februar 2024", "1. März 2024", 24),
        ("30 juin 2024", "1 juil. 2024", 24),
        ("31 de enero de 2024", "1 de febrero de 2024", 24),
        ("2024年1月31日(水)", "2024年2月1日(木)", 24),
        ("0 days 01:00:00", "1 days 02:00:00", 25),
        ("13:30 Uhr", "14:30 Uhr", 1),
    ],
)
def test_times_lie_as_far_apart_as_they_say(first, second, hours):
    start, end = load(f"when;size\n{first};1\n{second};5\n").table.moments("when").units
    assert end - start == hours * 3600


def test_a_short_year_that_may_stand_first_is_a_doubt():
    content = "when,size\n24-01-30,1\n24-01-31,5\n"
    with pytest.raises(kf.InputError, match="year first or last"):
        load(content).table.moments("when")
    start, end = load(content, dates="dmy").table.moments("when").units
    assert end - start == 365 * 86400


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table"])
def test_json_from_pandas_is_read_in_each_orientation(orient):
    text = pd.DataFrame({"weight": [3, 4], "value": [5, 1]}).to_json(orient=orient)
    assert amounts(load(text, "items.json"), "weight") == [3, 4]


@pytest.mark.parametrize(
    "text",
    [
        '{"a": {"weight": 3}, "b": {"weight": 4}}',
        '[["id", "weight"], ["a", 3], ["b", 4]]',
        '{"data": {"items": [{"id": "a", "weight": 3}, {"id": "b", "weight": 4}]}}',
        '{"name":"kit","items":[{"id":"a","name":"x","weight":3},{"id":"b","weight":4}]}',
    ],
)
def test_json_items_may_be_keyed_in_rows_or_wrapped(text):
    items = load(text, "items.json")
    assert (list(items.ids), amounts(items, "weight")) == (["a", "b"], [3, 4])


@pytest.mark.parametrize(
    "text",
    [
        '{"size": 1, "left": {"size": 2}, "right": {"size": 3}}',
        '{"size": 1, "children": {"a": {"size": 2}}}',
        '{"size": 1, "Children": [{"size": 2, "children": [{"size": 3}]}]}',
    ],
)
def test_no_part_of_a_nested_tree_is_lost(text):
    with pytest.raises(kf.InputError, match="children"):
        load(text, "tree.json")


def outcome(decode, *arguments):
    try:
        return decode(*arguments)
    except json.JSONDecodeError:
        return "malformed"


@pytest.mark.parametrize("layer", [1, 2, 3])
def test_json_in_layers_is_json(layer):
    text = json.dumps([{"a": [[1, {"b": ['"]', {}]}], [[], [[2]]]], "c": {"d": "\\"}}, [[[3]]]])
    draw = random.Random(layer)
    for _ in range(500):
        at = draw.randrange(1, len(text))
        changed = text[:at] + draw.choice(["", "", *'[]{}",1']) + text[at + draw.randrange(2) :]
        expected = outcome(json.JSONDecoder().raw_decode, changed)
        assert outcome(decode_deep, changed, 0, layer) == expected


def test_a_fault_deep_in_json_has_its_place():
    with pytest.raises(kf.InputError, match=r"line 2, character 3: .x"):
        load("[" * 5000 + "]" * 2000 + "\n, x" + "]" * 3000, "tree.json")


def workbook(formula, result):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet("a & b")
        sheet.write_column("B2", ["id", "a", "b"])
        sheet.write_column("C2", ["weight", 1])
        sheet.write_formula("C4", formula, None, result)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("formula", "result", "complaint"), [("=2*3", 0, "never computed"), ("=1/0", "#DIV/0!", "#DIV")]
)
def test_a_formula_without_a_value_is_not_zero(formula, result, complaint):
    with pytest.raises(kf.InputError, match=rf'row 4, column "weight": .*{complaint}'):
        amounts(load(workbook(formula, result), "items.xlsx", fill={"weight": 0}), "weight")


def test_a_computed_formula_is_its_value():
    assert amounts(load(workbook("=2*3", 6), "items.xlsx"), "weight") == [1, 6]


def test_a_named_range_index_survives_parquet():
    frame = pd.DataFrame({"weight": [3, 4]}, index=pd.RangeIndex(1, 3, name="id"))
    assert list(load(frame.to_parquet(), "items.parquet").ids) == [1, 2]


def test_kanji_beside_a_letter_are_not_taken_for_western_signs():
    with pytest.warns(ReadWarning, match="Shift-JIS"):
        assert list(load("id,size\nA型,3\nB型,4\n".encode("cp932")).ids) == ["A型", "B型"]


def test_a_name_in_double_quotes_is_one_leaf():
    assert load('("a, b":1,c:2);', "tree.nwk").table.values("name") == [None, "a, b", "c"]
