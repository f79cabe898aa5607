"""The survey of a sheet in an xlsx workbook."""

from __future__ import annotations

import posixpath
import re
from functools import lru_cache
from xml.etree import ElementTree
from zipfile import ZipFile

from knapfold.formats.survey import Area, Survey, Walk, is_zero

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]+)")
_FILLED_COLUMN = re.compile(rb'<c r="([A-Z]+)[^>/]*+>')
_FILLED_ROW = re.compile(rb'<row r="(\d++)"[^>/]*+>(?:<c [^>/]*+/>)*+<c ')


def _plain_rows(result: bytes) -> re.Pattern[bytes]:
    """Rows of numbered cells that hold a value, or a formula whose result begins so, or nothing."""
    formula = rb"<f(?: [^>/]*+)?(?:/>|>[^<]*+</f>)(?=<v>%b)" % result
    value = rb'<v>[^<]++</v>|<is><t(?: xml:space="preserve")?>[^<]*+</t></is>'
    cell = rb'<c r="[A-Z]{1,3}+\1"(?: s="\d++")?+(?: t="(?:[snbd]|str|inlineStr)")?+'
    cell += rb"(?:>(?:%b)?+(?:%b)</c>| ?/>)" % (formula, value)
    return re.compile(rb'(?:<row r="(\d++)"[^>/]*+>(?:%b)*+</row>){1,1000}+' % cell)


_PLAIN_ROWS = _plain_rows(rb"[^<\s]")
_PLAIN_ROWS_WITHOUT_ZERO_RESULTS = _plain_rows(rb"[-+.0]*+[^-+.0<\s]")


def survey_xlsx(archive: ZipFile, sheet: str) -> Survey | None:
    """None if the archive is no xlsx workbook."""
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}

    def read(path: str) -> bytes:
        return archive.read(members[path.lower()])

    def links(part: str) -> list[tuple[dict[str, str], str]]:
        folder, name = posixpath.split(part)
        path = posixpath.join(folder, "_rels", f"{name}.rels")
        if path.lower() not in members:
            return []
        found = ElementTree.fromstring(read(path))
        return [(link.attrib, _resolved(folder, link.get("Target", ""))) for link in found]

    mains = (path for link, path in links("") if link.get("Type", "").endswith("/officeDocument"))
    main = next(mains, "xl/workbook.xml")
    if main.endswith(".bin") or main.lower() not in members:
        return None
    book = ElementTree.fromstring(read(main))
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    xml = read(next(path for link, path in links(main) if link.get("Id") == key))
    is_stale = any(_asks_to_compute(each.attrib) for each in book.iterfind("{*}calcPr"))
    return _survey(sheet, xml, is_stale)


def _resolved(folder: str, target: str) -> str:
    """Some writers give the path from the root of the archive, and leave out its slash."""
    folder = "" if target.startswith(f"{folder}/") else folder
    return posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")


def _asks_to_compute(attributes: dict[str, str]) -> bool:
    """A script cannot compute a formula. It writes 0 or nothing as the result, and this flag."""
    return attributes.get("fullCalcOnLoad", "").strip() in ("1", "true")


def _survey(name: str, xml: bytes, is_stale: bool) -> Survey:
    doubts_zeros = is_stale or b"fullCalcOnLoad" in xml
    plain = _PLAIN_ROWS_WITHOUT_ZERO_RESULTS if doubts_zeros else _PLAIN_ROWS
    walk = _SheetWalk(Survey(name, len(xml)), is_stale)
    walk.parse(plain.sub(_one_row, xml))
    return walk.survey


def _one_row(match: re.Match[bytes]) -> bytes:
    """A row with the number of the last, and a cell at the far corner of their values."""
    rows = match[0]
    last = rows[rows.rindex(b"<row ") :].split(b'"', 2)[1]
    columns = set(_FILLED_COLUMN.findall(rows))
    if not columns:
        return b'<row r="%b"/>' % last
    column = max(columns, key=lambda letters: (len(letters), letters))
    lowest = max(map(int, _FILLED_ROW.findall(rows)))
    return b'<row r="%b"><c r="%b%d"><v>1</v></c></row>' % (last, column, lowest)


class _SheetWalk(Walk):
    """A row or a cell without a reference follows the one before it."""

    def __init__(self, survey: Survey, is_stale: bool) -> None:
        super().__init__()
        self.survey, self._is_stale = survey, is_stale
        self._is_in_data = False
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._parts: dict[str, str] = {}
        """The text of the cell's formula and value, by their tags."""
        self._array = ""
        """The cells that its formula fills, if it fills several."""
        self._zeros: list[tuple[Area, str]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text.clear()
        if tag == "c":
            self._cell, self._parts, self._array = attributes, {}, ""
        elif tag == "f" and attributes.get("t") == "array":
            self._array = attributes.get("ref", "")
        elif tag == "row" and self._is_in_data:
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "sheetData":
            self._is_in_data = True
        elif tag == "sheetCalcPr":
            self._is_stale |= _asks_to_compute(attributes)

    def end(self, tag: str) -> None:
        if tag in ("v", "f", "is"):
            self._parts[tag] = "".join(self.text).strip()
        elif tag == "c" and self._is_in_data:
            self._end_cell()
        elif tag == "sheetData":
            self._is_in_data = False
        elif tag == "worksheet" and self._is_stale:
            for area, text in self._zeros:
                self.survey.mark(area, text)

    def _end_cell(self) -> None:
        reference, parts = self._cell.get("r"), self._parts
        row, self._column = _position(reference) if reference else (self._row, self._column + 1)
        kind, value = self._cell.get("t"), parts.get("v")
        if kind == "e":
            self.survey.mark(self._area(row), value or "#VALUE!")
        elif value or "is" in parts:
            self.survey.reach(row, self._column)
        if "f" not in parts or "is" in parts or kind == "e" or not is_zero(value or ""):
            return
        # Only a formula of text can have nothing as its true result.
        if value or (value == "" and kind == "str"):
            self._zeros.append((self._area(row, self._array), f"={parts['f']}"))
        else:
            self.survey.mark(self._area(row, self._array), f"={parts['f']}")

    def _area(self, row: int, array: str = "") -> Area:
        bottom, right = _position(array.rpartition(":")[2]) if array else (row, self._column)
        return Area(range(row - 1, bottom), range(self._column - 1, right))


def _position(reference: str) -> tuple[int, int]:
    """The row and the column, from 1."""
    match = _REFERENCE.fullmatch(reference.strip())
    if match is None:
        raise ValueError(f"{reference} names no cell")
    return int(match[2]), _column_number(match[1])


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    digits = (ord(letter) - ord("A") + 1 for letter in reversed(letters.upper()))
    return int(sum(digit * 26**place for place, digit in enumerate(digits)))
