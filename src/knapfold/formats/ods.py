"""The survey of the sheets in an OpenDocument workbook."""

from __future__ import annotations

import re
from zipfile import ZipFile

from knapfold.formats.survey import Area, Survey, Walk, is_zero, local_name

_CELLS = ("table-cell", "covered-table-cell")
_ERROR = re.compile(r"#[¡¿]?[^\W\d_].*|Err:\d+")
"""In any language. Some writers give an error the value 0, and show it only in the text."""

_ROW_END, _CELL_END = b"</table:table-row>", b"</table:table-cell>"
_PLAIN_ROWS = re.compile(
    rb"""(?:<table:table-row(?:\ table:style-name="[^"]*+")?+>
        (?:<table:table-cell
            (?:\ table:(?:style-name|formula)="[^"]*+")*+
            \ office:value-type="(?:float|string|percentage|currency|date|time|boolean)"
            (?:\ (?:office:[a-z-]++|table:style-name|calcext:value-type)="(?!error)[^"&]++")*+
            ><text:p>(?!\#|Err:|&\#)[^<]++</text:p></table:table-cell>
        )++
        (?:<table:table-cell(?:\ table:(?:style-name|number-columns-repeated)="[^"]*+")*+/>)*+
    </table:table-row>){1,1000}+""",
    re.VERBOSE,
)
"""Rows of cells that show a value, with no gap between them and no repeat."""


def survey_ods(archive: ZipFile) -> list[Survey]:
    """No sheets if the archive is no OpenDocument workbook."""
    if "content.xml" not in archive.namelist():
        return []
    xml = archive.read("content.xml")
    walk = _BookWalk()
    walk.parse(_PLAIN_ROWS.sub(_one_row, xml))
    for sheet in walk.sheets:
        sheet.size = len(xml) // len(walk.sheets)
    return walk.sheets


def _one_row(match: re.Match[bytes]) -> bytes:
    rows = match[0].split(_ROW_END)[:-1]
    return (
        b'<table:table-row table:number-rows-repeated="%d"><table:table-cell '
        b'table:number-columns-repeated="%d" office:value-type="float"/></table:table-row>'
    ) % (len(rows), max(row.count(_CELL_END) for row in rows))


class _BookWalk(Walk):
    """A row or a cell stands for as many as its count of repeats."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[Survey] = []
        self._rows = self._columns = range(0)
        self._cell: dict[str, str] = {}
        self._depth = 0
        """How far within a cell. Its own text is at depth 2; that of a comment on it is deeper."""
        self._shown: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth:
            self._depth += 1
            if self._depth == 2:
                self.text.clear()
            return
        named = {local_name(name): value for name, value in attributes.items()}
        if tag in _CELLS:
            self._columns = _following(self._columns, named.get("number-columns-repeated"))
            self._cell, self._depth, self._shown = named, 1, None
            # LibreOffice gives two types, and only that in its own namespace tells an error.
            types = [value for name, value in attributes.items() if name.endswith("value-type")]
            if "error" in types:
                named["value-type"] = "error"
        elif tag == "table-row":
            self._rows = _following(self._rows, named.get("number-rows-repeated"))
            self._columns = range(0)
        elif tag == "table":
            self.sheets.append(Survey(named.get("name", ""), 0))
            self._rows = range(0)

    def end(self, tag: str) -> None:
        if self._depth == 2 and tag == "p":
            self._shown = "".join(self.text).strip()
        elif self._depth == 1:
            self._end_cell()
        self._depth = max(self._depth - 1, 0)

    def _end_cell(self) -> None:
        if text := _valueless(self._cell, self._shown):
            self.sheets[-1].mark(Area(self._rows, self._columns), text)
        elif any(name.endswith(("value", "value-type")) for name in self._cell):
            self.sheets[-1].reach(self._rows.stop, self._columns.stop)


def _following(before: range, repeats: str | None) -> range:
    return range(before.stop, before.stop + max(int(repeats or 1), 0))


def _valueless(cell: dict[str, str], shown: str | None) -> str | None:
    """The text of an error, or of a formula that was never computed."""
    if cell.get("value-type") == "error":
        return shown or "#VALUE!"
    if "formula" not in cell or not is_zero(cell.get("value", "")):
        return None
    if shown is not None:
        return shown if _ERROR.fullmatch(shown) else None
    if any(name.endswith("-value") for name in cell):
        return None
    return "=" + cell["formula"].partition("=")[2]
