import io
import pickle
import sys
from datetime import date, datetime
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest

import knapfold as kf
from knapfold.formats.source import ReadWarning
from tests.formats.files import amounts, file, load

TABLE = [["id", "value"], ["007", 1.234], ["008", 2]]


def workbook(change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        change(sheet)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_a_sheet_may_have_a_title_a_margin_blank_rows_and_a_total():
    rows = [["Parts"], [], *([None, *row] for row in TABLE), [], [None, "Total", 3.234]]
    with pytest.warns(ReadWarning, match='sheet "a" row 7 totals'):
        items = pickle.loads(pickle.dumps(load(workbook(a=rows), "any.name")))
    assert (items.table.names, list(items.ids)) == (("id", "value"), ["007", "008"])
    assert amounts(items, "value") == [Fraction("1.234"), 2]
    assert items.table.texts("value") == [1.234, 2]


def test_one_of_several_sheets_is_chosen_by_the_user_unless_the_rest_are_notes():
    book = workbook(a=TABLE, b=TABLE[:2])
    assert [len(load(book, sheet=sheet)) for sheet in ("A", "b", 2, "1")] == [2, 1, 1, 2]
    with pytest.raises(kf.InputError, match=r'sheets "a", "b".* --sheet'):
        load(book)
    with pytest.warns(ReadWarning, match='only the sheet "b"'):
        assert len(load(workbook(a=[["Read me"], ["Prices of March"]], b=TABLE))) == 2


def test_numbers_typed_as_text_do_not_change_the_true_ones():
    rows = [["a", "value"], ["x", 1.234], ["y", "2,5"], ["z", "1.000"]]
    assert amounts(load(workbook(a=rows)), "value") == [Fraction("1.234"), 2.5, 1000]
    with pytest.raises(kf.InputError, match=r'row 3, .*"1,234" may be'):
        amounts(load(workbook(a=[rows[0], ["x", 1.5], ["y", "1,234"]])), "value")


def test_dates_truths_and_merged_names_are_read():
    rows = [
        ["id", "team", "on"],
        [date(2024, 1, 2), "x", True],
        [datetime(2024, 1, 2, 6), None, False],
    ]
    items = load(workbook(lambda sheet: sheet.merge_cells("B2:B3"), a=rows))
    assert list(items.ids) == ["2024-01-02 00:00:00", "2024-01-02 06:00:00"]
    assert items.table.moments("id").units.tolist() == [1704153600, 1704175200]
    assert (items.table.values("team"), items.table.values("on")) == (["x", "x"], [True, False])
    assert amounts(items, "on") == [1, 0]


def test_a_stray_cell_at_the_far_corner_is_refused_before_it_fills_the_memory():
    with pytest.raises(kf.InputError, match="stray cells"):
        load(workbook(lambda sheet: sheet.cell(1_048_576, 16_384, "x"), a=TABLE))


def test_parquet_is_a_table_or_a_tree_like_any_other():
    content = pd.DataFrame({"id": [1, 2], "parent": [None, 1], "value": [0.1, None]}).to_parquet()
    tree = kf.read(file(content, "a.parquet"), fill={"value": 2})
    assert (tree.parents, kf.solve(tree, maximize="value").value) == ([None, 1], 2.1)
    with pytest.raises(kf.InputError, match=r'a\.parquet row 2, column "value"'):
        amounts(pickle.loads(pickle.dumps(load(content, "a.parquet"))), "value")


@pytest.mark.parametrize(
    ("content", "module", "extra"),
    [
        (workbook(a=TABLE), "python_calamine", "excel"),
        (pd.DataFrame({"value": [1]}).to_parquet(), "pyarrow", "parquet"),
    ],
    ids=["excel", "parquet"],
)
def test_a_truncated_file_and_a_missing_extra_are_named(content, module, extra, monkeypatch):
    with pytest.raises(kf.InputError, match="truncated"):
        load(content[:-30])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(kf.InputError, match=rf"knapfold\[{extra}\]"):
        load(content)
