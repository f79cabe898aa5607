"""Numbers, errors, formulas and far cells in workbooks."""

import io
import random
import re
from fractions import Fraction

import openpyxl
import pytest
import xlsxwriter

import knapfold as kf
from tests.formats.books import ods, ods_cell, ods_number, ods_row, xls, xlsx
from tests.formats.files import amounts, load

TO_COMPUTE = '<calcPr fullCalcOnLoad="1"/>'
ONE = '<row r="2"><c r="A2"><v>1</v></c></row>'


def costs(book):
    return load(book).table.texts("cost")


@pytest.mark.parametrize(
    "book",
    [
        lambda number: xlsx(f'<row r="2"><c r="A2"><v>{number}</v></c></row>'),
        lambda number: ods(ods_row(ods_number(number))),
        xls,
    ],
    ids=["xlsx", "ods", "xls"],
)
@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (3 * 1.1, "3.3"),
        (0.7 + 0.1 + 0.2, "1"),
        (-1 / 3, "-0.333333333333333"),
        (1.1e-20 * 3, "3.3e-20"),
        (1.1e20 * 3 + 2**16, "3.3e20"),
        (1234567890123456.0, "1234567890123456"),
    ],
)
def test_a_number_has_the_digits_that_a_spreadsheet_shows(book, stored, shown):
    assert amounts(load(book(stored)), "cost") == [Fraction(shown)]


RESPELLINGS = {
    "as Excel does": lambda xml: xml,
    "single quotes": lambda xml: xml.replace('"', "'"),
    "a prefix": lambda xml: re.sub(r"<(/?)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "indented": lambda xml: re.sub(r"><(?!/[vf]>)", ">\n  <", xml),
    "type first": lambda xml: re.sub(r'(r="\w+") (t="\w+")', r"\2 \1", xml),
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
    "comments": lambda xml: xml.replace("</c>", '</c><!-- <c r="A2" t="e"><v>#N/A</v></c> -->'),
}


@pytest.mark.parametrize("respell", RESPELLINGS.values(), ids=RESPELLINGS)
@pytest.mark.parametrize(
    ("cell", "calculation", "read"),
    [
        (' t="e"><v>#DIV/0!</v>', "", "#DIV/0!"),
        (' t="e"><f>NA()</f><v>#N/A</v>', "", "#N/A"),
        ("><f>A2&lt;2</f>", "", "=A2<2"),
        ("><f>A2*2</f><v></v>", "", "=A2*2"),
        ("><f>A2*2</f><v>0</v>", TO_COMPUTE, "=A2*2"),
        ("><f>A2*2</f><v>0.0</v>", "<calcPr fullCalcOnLoad='true'/>", "=A2*2"),
        ("><f>A2-1</f><v>0</v>", "", 0),
        ("><f>A2/2</f><v>0.5</v>", TO_COMPUTE, 0.5),
        ("><v>0</v>", TO_COMPUTE, 0),
    ],
)
def test_errors_and_formulas_never_computed_are_text_in_any_xml(cell, calculation, read, respell):
    book = xlsx(f'{ONE}<row r="3"><c r="A3"{cell}</c></row>', calculation, respell)
    assert costs(book) == [1, read]


def test_a_formula_that_gave_empty_text_is_an_empty_cell():
    row = '<row r="3"><c r="A3" t="str"><f>""</f><v></v></c><c r="B3"><v>1</v></c></row>'
    assert load(xlsx(ONE + row), header_row=1).table.texts("cost") == [1, None]


def test_the_formulas_of_a_script_count_only_where_it_gave_their_result():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["cost", "=2*10"])
        sheet.write_formula("A3", "=2*5", None, 10)
        sheet.write_array_formula("A4:A5", "{=A2:A3*2}")
    assert costs(stream.getvalue()) == ["=2*10", 10, "=A2:A3*2", "=A2:A3*2"]
    with pytest.raises(kf.InputError, match=r"row 2, .* never computed"):
        amounts(load(stream.getvalue(), fill={"cost": 0}), "cost")


@pytest.mark.parametrize(
    ("formulas", "read"),
    [
        (["C2", "C3", "C4", "C5"], [1, 2]),
        (["F9"], [1, 2]),
        (["C2", "C3", "B4", "C4"], [1, 2, "=1+1"]),
        (["C2", "C4"], [1, 2, None]),
    ],
    ids=["filled down", "beside", "under a value", "under a gap"],
)
def test_formulas_below_the_table_are_items_only_where_they_go_on_with_its_values(formulas, read):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in ["name", "cost", "double"], ["a", 1], ["b", 2]:
        book.active.append(row)
    for place in formulas:
        book.active[place] = "=1+1"
    book.save(stream)
    assert load(stream.getvalue(), total_row="keep").table.texts("cost") == read


@pytest.mark.parametrize("seed", range(20))
def test_plain_rows_and_others_are_placed_alike(seed):
    draw = random.Random(seed)
    cells = [1, 2.5, "x", None] * 4 + ["#REF!", "=1+1"]
    rows = [draw.choices(cells, k=3) for _ in range(30)]
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [list("abc"), *rows]:
        book.active.append(row)
    book.save(stream)
    table = load(stream.getvalue(), header_row=1, total_row="keep").table
    assert [list(row) for row in zip(*map(table.texts, "abc"), strict=True)] == [*filter(any, rows)]


FORMULA = 'table:formula="of:=[.A2]*2"'
ZERO = f'{FORMULA} office:value-type="float" office:value="0"'
NO_TEXT = f'{FORMULA} office:value-type="string" office:string-value=""'


@pytest.mark.parametrize("quote", "\"'")
@pytest.mark.parametrize(
    ("cell", "read"),
    [
        (ods_cell(f'{NO_TEXT} calcext:value-type="error"', "#DIV/0!"), "#DIV/0!"),
        (ods_cell(ZERO, "#WERT!"), "#WERT!"),
        (ods_cell(ZERO, "Err:502"), "Err:502"),
        (ods_cell(FORMULA), "=[.A2]*2"),
        (ods_cell(ZERO), "=[.A2]*2"),
        (ods_cell(ZERO, "0"), 0),
    ],
)
def test_errors_and_formulas_never_computed_are_text_in_ods(cell, read, quote):
    rows = ods_row(ods_number(1)) * 2 + ods_row("<table:table-cell/>", 3)
    rows += ods_row(ods_number(2), 2) + ods_row(cell, 2) + ods_row(ods_number(3))
    assert costs(ods(rows.replace('"', quote))) == [1, 1, 2, 2, read, read, 3]


def far(column, row, cell="<v>1</v>"):
    return f'<row r="{row}"><c r="{column}{row}">{cell}</c></row>'


GAP = '<table:table-cell table:number-columns-repeated="25"/>'
WIDE = 'table:number-columns-repeated="26" office:value-type="float" office:value="1"'


@pytest.mark.parametrize(
    "book",
    [
        xlsx(ONE + far("Z", 2**20)),
        xlsx(ONE + far("Z", 2**20), respell=RESPELLINGS["a prefix"]),
        xlsx(far("Z", 2) + far("A", 2**20)),
        xlsx(far("Z", 2**20) + ONE),
        xlsx(ONE.replace("<c ", '<c r="Z1048576"><v>1</v></c><c ')),
        xlsx(far("A", 2, '<f t="array" ref="A2:Z1048576">1</f>')),
        ods(ods_row(GAP, 2**20 - 2) + ods_row(GAP + ods_number(1))),
        ods(ods_row(ods_cell(WIDE), 2**20 - 1)),
    ],
    ids=range(8),
)
def test_a_small_file_that_spans_a_vast_sheet_is_refused_with_its_corner(book):
    with pytest.raises(kf.InputError, match=r'"S" .* row 1,048,576 .* column 26, and .* stray'):
        load(book)


def test_the_limit_of_a_sheet_is_that_of_calamine():
    with pytest.raises(kf.InputError, match="over 100,000,000 cells"):
        load(xlsx(ONE + far("GH", 2**20)))


def test_formatting_far_from_the_table_costs_nothing():
    assert costs(xlsx(ONE + '<row r="1048576"><c r="XFD1048576" s="0"/></row>')) == [1]
    assert costs(ods(ods_row(ods_number(1) + GAP) + ods_row(GAP, 2**20 - 2))) == [1]


def test_a_far_cell_on_another_sheet_is_no_obstacle():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["cost"])
    book.active.append([1])
    book.create_sheet()["XFD1048576"] = 1
    book.save(stream)
    assert len(load(stream.getvalue(), sheet=1)) == 1
