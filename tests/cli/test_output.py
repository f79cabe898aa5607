import csv
import json
import os
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

from knapfold import InputError
from knapfold.report.output import replacing, to_json, write_rows

PACK = 'items.csv --maximize value --rule "weight <= 50"'
FORMULAS = ["=1+1", "+A1", "-A1*2", "@SUM(A1)", "\t=1", " =1", "-1+1", '=HYPERLINK("x","y")']


def rows(name):
    with Path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def sheet(name):
    return list(openpyxl.load_workbook(name).active.iter_rows())


def test_the_input_rows_come_back_with_their_marks(knapfold):
    for suffix in "csv", "json", "xlsx":
        assert knapfold(f"solve {PACK} --output plan.{suffix}").status == 0
    heading = ["id", "value", "weight", "mark"]
    assert rows("plan.csv")[:3] == [heading, ["tent", "60", "10", "0"], ["stove", "100", "20", "1"]]
    stove = ["stove", 100, 20, True]
    assert json.loads(Path("plan.json").read_text())[1] == dict(zip(heading, stove, strict=True))
    assert [cell.value for cell in sheet("plan.xlsx")[2]] == stove


def test_codes_keep_their_zeros_and_a_column_called_mark_is_kept(knapfold):
    Path("codes.csv").write_text("id,zip,mark\n007,01234,5\n008,99999,-1\n")
    knapfold("solve codes.csv --maximize mark --output plan.json")
    first = json.loads(Path("plan.json").read_text())[0]
    assert first == {"id": "007", "zip": "01234", "mark": 5, "new_mark": True}


def test_groups_keep_the_order_of_the_input(knapfold):
    knapfold('solve days.csv --by day --minimize price --rule "count == 2" --output plan.csv')
    assert [row[:-1] for row in rows("plan.csv")] == rows("days.csv")
    assert [row[-1] for row in rows("plan.csv")] == ["mark", "0", "1", "1", "0", "1", "1", ""]


def test_other_questions_add_their_own_columns(knapfold):
    knapfold(f"rank {PACK} --top 2 --output top.csv")
    assert [row[3:] for row in rows("top.csv")[:2]] == [["mark_1", "mark_2"], ["0", "1"]]
    knapfold(f"sensitivity {PACK} --output why.csv")
    assert [row[3:] for row in rows("why.csv")[:2]] == [
        ["value_with", "value_without"],
        ["180", "220"],
    ]


@pytest.mark.parametrize(
    "name", ["items.csv", "./items.csv", "soft.csv", "hard.csv", "absent/plan.csv", "plan.txt"]
)
def test_a_bad_destination_is_refused_before_the_work(knapfold, name):
    os.symlink("items.csv", "soft.csv")
    os.link("items.csv", "hard.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert knapfold(f"solve {PACK} --output {name}")[:2] == (2, "")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_infeasible_problem_leaves_an_earlier_output(knapfold):
    Path("plan.csv").write_text("earlier")
    assert knapfold(f'solve {PACK} --rule "count == 4" --output plan.csv').status == 1
    assert Path("plan.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    "line",
    [
        f"solve {PACK}",
        f'solve {PACK} --rule "count == 4"',
        f"rank {PACK}",
        f"sample {PACK}",
        f"frontier {PACK} --over weight",
        'solve days.csv --by day --minimize price --rule "count == 2"',
    ],
)
def test_a_report_is_written(knapfold, line):
    assert knapfold(f"{line} --report page.html").status in (0, 1)
    assert "</html>" in Path("page.html").read_text(encoding="utf-8")


def test_text_is_never_a_formula_in_csv(tmp_path):
    numbers = ["-3.5", "+2", "-1e-5", "-1,5", "-$4", "-"]
    write_rows(tmp_path / "out.csv", {"=name": [*FORMULAS, *numbers, -7]})
    expected = [*(f"'{text}" for text in ["=name", *FORMULAS]), *numbers, "-7"]
    assert rows(tmp_path / "out.csv") == [[text] for text in expected]


def test_text_is_text_and_no_digit_is_lost_in_excel(tmp_path):
    texts = [*FORMULAS, "{=A1}", "mailto:a", "007", "<r><t>x</t></r>"]
    write_rows(tmp_path / "out.xlsx", {"=name": [*texts, 2**60 + 1]})
    cells = [(cell.value, cell.data_type) for (cell,) in sheet(tmp_path / "out.xlsx")]
    assert cells == [(text, "s") for text in ["=name", *texts, str(2**60 + 1)]]


def test_dates_stay_dates_in_excel_unless_it_would_drop_their_zone(tmp_path):
    noon = datetime(2024, 1, 2, 12)
    write_rows(tmp_path / "out.xlsx", {"time": [noon, noon.replace(tzinfo=UTC)]})
    cells = [cell.value for (cell,) in sheet(tmp_path / "out.xlsx")]
    assert cells == ["time", noon, "2024-01-02 12:00:00+00:00"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.xlsx"
    path.write_text("old")
    with pytest.raises(InputError, match="more than Excel holds"):
        write_rows(path, {"text": ["x" * 40_000]})
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    path, link = tmp_path / "private.csv", tmp_path / "link.csv"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


def test_json_is_exact_and_valid():
    values = [Decimal("1E-7"), Fraction(1, 4), 0.1, float("nan"), "\x1bé", (True, None), [10**5000]]
    expected = f'[0.0000001, 0.25, 0.1, null, "\\u001b\\u00e9", [true, null], [1{"0" * 5000}]]'
    assert to_json(values) == expected


def test_truth_values_of_the_input_stay_so_and_marks_are_digits(knapfold):
    Path("flags.json").write_text('[{"value": 1, "new": true}, {"value": -1, "new": false}]')
    knapfold("solve flags.json --maximize value --output plan.csv")
    assert Path("plan.csv").read_text().split() == ["value,new,mark", "1,true,1", "-1,false,0"]


def test_an_empty_cell_is_null_among_padded_numbers_too(knapfold):
    Path("codes.csv").write_text("value,code\n1,007\n2,\n")
    knapfold("solve codes.csv --maximize value --output plan.json")
    assert [row["code"] for row in json.loads(Path("plan.json").read_text())] == ["007", None]
