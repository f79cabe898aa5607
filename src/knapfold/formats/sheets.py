"""The cells of one sheet of a workbook (xlsx, xlsb, xls, ods), loaded by python-calamine."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from typing import Any
from zipfile import ZipFile

from knapfold.errors import InputError, KnapfoldError, require_extra
from knapfold.formats.ods import survey_ods
from knapfold.formats.options import choose, flag
from knapfold.formats.source import Source, check_size, damaged, warn
from knapfold.formats.survey import Survey
from knapfold.formats.xlsx import survey_xlsx
from knapfold.structures.exact import shown

MAX_SHEET_CELLS = 100_000_000
"""calamine's own limit."""

_MAX_SPARSE_CELLS = 4_000_000
_SPARSE_CELLS_PER_BYTE = 4
"""A cell takes some 25 bytes of XML, so past this, under one cell in a hundred is written out."""

_STRAY_CELLS = "Delete the stray cells far from the table, or save the table as CSV."

Rows = list[list[Any]]


def load_sheet(source: Source, wanted: str | int | None) -> tuple[str, Rows]:
    """The sheet's name, and its rows from A1 on. An empty cell is empty text."""
    calamine = require_extra("python_calamine", "excel", f"Reading {source.name}")
    try:
        book = _Workbook(source, calamine)
        sheet = book.only_sheet() if wanted is None else book.sheet(wanted)
        rows: Rows = sheet.to_python(skip_empty_area=False)
        if sheet.name in book.surveys:
            _write_valueless(rows, book.surveys[sheet.name])
        _spread_merged_text(rows, sheet.merged_cell_ranges or [])
    except (KnapfoldError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise damaged(source.name, "a workbook", error) from None
    return sheet.name, rows


class _Workbook:
    """calamine holds a sheet as a full rectangle, so each is measured before it is loaded."""

    def __init__(self, source: Source, calamine: Any) -> None:
        self._file, self._calamine = source.name, calamine
        self._archive = ZipFile(io.BytesIO(source.data)) if source.data[:2] == b"PK" else None
        self.surveys: dict[str, Survey] = {}
        if self._archive:
            check_size(sum(member.file_size for member in self._archive.infolist()), self._file)
            # All sheets of an ods file are loaded when it is opened.
            self._admit(survey_ods(self._archive))
        self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))

    def sheet(self, wanted: str | int) -> Any:
        names = self._book.sheet_names
        return self._load(names[choose(names, wanted, "sheet", self._file)])

    def only_sheet(self) -> Any:
        usable = (self._calamine.SheetTypeEnum.WorkSheet, self._calamine.SheetVisibleEnum.Visible)
        entries = self._book.sheets_metadata
        names = [each.name for each in entries if (each.typ, each.visible) == usable]
        sheets = [sheet for sheet in map(self._load, names) if sheet.height]
        tables = [sheet for sheet in sheets if min(sheet.height, sheet.width) > 1]
        if len(sheets) > 1 and len(tables) == 1:
            name = shown(tables[0].name)
            warn(f"{self._file}: only the sheet {name} holds a table, and it was read.")
            return tables[0]
        if len(sheets) > 1:
            listed = ", ".join(shown(sheet.name) for sheet in sheets)
            raise InputError(
                f"{self._file} has the sheets {listed}. Choose one with {flag('sheet', 'NAME')}."
            )
        return sheets[0] if sheets else self._load(entries[0].name)

    def _load(self, name: str) -> Any:
        archive = self._archive
        if archive and name not in self.surveys and (survey := survey_xlsx(archive, name)):
            self._admit([survey])
        return self._book.get_sheet_by_name(name)

    def _admit(self, surveys: Sequence[Survey]) -> None:
        _check_extent([*self.surveys.values(), *surveys], self._file)
        self.surveys |= {survey.name: survey for survey in surveys}


def _check_extent(surveys: Sequence[Survey], file: str) -> None:
    """The sheets are held together, so they count together."""
    if not surveys:
        return
    largest = max(surveys, key=_cells)
    place = (
        f"{file} sheet {shown(largest.name)} reaches down to row {largest.height:,} and across "
        f"to column {largest.width:,}"
    )
    allowed = _SPARSE_CELLS_PER_BYTE * sum(survey.size for survey in surveys)
    if _cells(largest) > MAX_SHEET_CELLS:
        raise InputError(f"{place}, which is over {MAX_SHEET_CELLS:,} cells. {_STRAY_CELLS}")
    if sum(map(_cells, surveys)) > max(allowed, _MAX_SPARSE_CELLS):
        raise InputError(f"{place}, and nearly all of that is empty or repeated. {_STRAY_CELLS}")


def _cells(survey: Survey) -> int:
    return survey.height * survey.width


def _write_valueless(rows: Rows, survey: Survey) -> None:
    """They may lie past the last cell that calamine counts."""
    if not survey.valueless:
        return
    width = max(survey.width, len(rows[0]) if rows else 0)
    rows += ([] for _ in range(survey.height - len(rows)))
    for row in rows:
        row += [""] * (width - len(row))
    for area, text in survey.valueless:
        for row in rows[area.rows.start : area.rows.stop]:
            for column in area.columns:
                row[column] = text
    _drop_spare_formulas(rows, {text for _, text in survey.valueless if text.startswith("=")})


def _drop_spare_formulas(rows: Rows, uncomputed: set[str]) -> None:
    """Below the last value, formulas that were filled down or stand beside the table are no items.

    Under a column that ends in anything else they may be, so they stay, and are refused if read.
    """
    blank = {"", *uncomputed}
    end = len(rows)
    while end and blank.issuperset(rows[end - 1]):
        end -= 1
    table, below = rows[:end], rows[end:]
    columns = {at for row in below for at, cell in enumerate(row) if cell}
    if table and all(
        table[-1][at] in uncomputed or all(row[at] == "" for row in table) for at in columns
    ):
        del rows[end:]


def _spread_merged_text(rows: Rows, merged: Iterable[Any]) -> None:
    """A name merged over several rows belongs to each. A number does not: it would count twice."""
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left] if any(cell != "" for cell in row) else ""
