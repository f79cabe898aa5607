"""The example tables, saved again as spreadsheets and Windows save them."""

import csv
import io
import re
from pathlib import Path

import pytest

import knapfold as kf
from tests.formats.files import file

TABLES = sorted((Path(__file__).parents[2] / "examples" / "data").glob("*.csv"))

# The delimiter, the decimal mark, the encoding, and what stands above the header.
SAVERS = {
    "Excel, CSV UTF-8": (",", ".", "utf-8-sig", ""),
    "Excel, Unicode text": ("\t", ".", "utf-16", ""),
    "Excel in Germany": (";", ",", "cp1252", "Übersicht;;\r\n;;\r\n"),
    "Excel in Japan": (",", ".", "cp932", "一覧表\r\n"),
    "Sheets in France": (",", ",", "utf-8", ""),
    "an export for Excel": (";", ".", "utf-8", "sep=;\r\n"),
}


@pytest.mark.filterwarnings("ignore::knapfold.formats.source.ReadWarning")
@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.name)
def test_an_example_saved_again_has_the_same_items(path, saver):
    delimiter, mark, encoding, title = SAVERS[saver]
    text = io.StringIO()
    for row in csv.reader(path.read_text(encoding="utf-8").splitlines()):
        cells = [re.sub(r"^(-?\d+)\.(\d+)$", rf"\1{mark}\2", cell) for cell in row]
        csv.writer(text, delimiter=delimiter).writerow(cells)
    again, clean = kf.read(file((title + text.getvalue()).encode(encoding))), kf.read(path)
    assert (type(again), list(again)) == (type(clean), list(clean))
