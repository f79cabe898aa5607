"""Workbooks (xlsx, xlsb, xls, ods), read by python-calamine."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from knapfold.errors import InputError, KnapfoldError, require_extra
from knapfold.formats.cells import Cells
from knapfold.formats.formulas import column_number, valueless_cells
from knapfold.formats.grid import HEAD_ROWS, find_header, notation_of, origin_of, to_table
from knapfold.formats.options import Options, choose, flag
from knapfold.formats.source import Source, check_size, damaged, warn
from knapfold.formats.spelling import Spelling, spell, trim
from knapfold.formats.text import Notation, TextColumn
from knapfold.structures.columns import Column, Positions, pick
from knapfold.structures.exact import shown
from knapfold.structures.numbers import Numbers
from knapfold.structures.table import Table

MAX_SHEET_CELLS = 200_000_000

_DIMENSION = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def read_excel(source: Source, options: Options) -> Table:
    name, rows = _load_sheet(source, options.sheet)
    file = f"{source.name} sheet {shown(name)}"
    head = rows[: max(HEAD_ROWS, options.header_row or 0)]
    header = find_header([list(map(_as_text, row)) for row in head], file, options.header_row)
    below = range(header + 1, len(rows))
    filled = [index for index in below if any(trim(str(cell)) for cell in rows[index])]
    notation = notation_of(options)
    names = list(map(_as_text, rows[header]))
    columns = [SheetColumn([rows[row][at] for row in filled], notation) for at in range(len(names))]
    numbers = np.array(filled, dtype=np.int64) + 1
    return to_table(names, columns, notation, origin_of(file, header, numbers))


def _load_sheet(source: Source, wanted: str | int | None) -> tuple[str, list[list[Any]]]:
    calamine = require_extra("python_calamine", "excel", f"Reading {source.name}")
    try:
        _check_archive(source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        if wanted is None:
            sheet = _only_sheet(book, calamine, source.name)
        else:
            sheet = book.get_sheet_by_index(choose(book.sheet_names, wanted, "sheet", source.name))
        rows = sheet.to_python(skip_empty_area=False)
        for (row, column), text in valueless_cells(source.data, sheet.name).items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text
        _spread_merged_text(rows, sheet.merged_cell_ranges or [])
    except (KnapfoldError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise damaged(source.name, "a workbook", error) from None
    return sheet.name, rows


def _check_archive(source: Source) -> None:
    """calamine holds a sheet as a full rectangle, and ends the process if that does not fit."""
    if not source.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), source.name)
        for member in archive.namelist():
            with archive.open(member) as stream:
                declared = _area(_DIMENSION.findall(stream.read(4096)))
            # Formatting alone may stretch the declared area, and costs nothing.
            filled = (
                _FILLED_CELL.findall(archive.read(member)) if declared > MAX_SHEET_CELLS else []
            )
            if _area(filled) > MAX_SHEET_CELLS:
                raise InputError(
                    f"{source.name} has a sheet that spans over {MAX_SHEET_CELLS:,} cells. Delete "
                    "the stray cells far from the table, or save the table as CSV."
                )


def _area(references: Sequence[tuple[bytes, bytes]]) -> int:
    letters = max(
        (column for column, _ in references), key=lambda each: (len(each), each), default=b""
    )
    return column_number(letters) * max((int(row) for _, row in references), default=0)


def _only_sheet(book: Any, calamine: Any, file: str) -> Any:
    usable = (calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible)
    names = [each.name for each in book.sheets_metadata if (each.typ, each.visible) == usable]
    sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    tables = [sheet for sheet in sheets if min(sheet.height, sheet.width) > 1]
    if len(sheets) > 1 and len(tables) == 1:
        warn(f"{file}: only the sheet {shown(tables[0].name)} holds a table, and it was read.")
        return tables[0]
    if len(sheets) > 1:
        listed = ", ".join(shown(sheet.name) for sheet in sheets)
        raise InputError(
            f"{file} has the sheets {listed}. Choose one with {flag('sheet', 'NAME')}."
        )
    return sheets[0] if sheets else book.get_sheet_by_index(0)


def _spread_merged_text(rows: list[list[Any]], merged: Sequence[Any]) -> None:
    """A name merged over several rows belongs to each. A number does not: it would count twice."""
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left] if any(cell != "" for cell in row) else ""


def _tidy(cell: Any) -> Any:
    """A sheet has no integers and no empty cells, only floats and empty text."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    return None if cell == "" else cell


def _as_text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    cell = _tidy(cell)
    return "" if cell is None else str(cell)


class SheetColumn(TextColumn):
    """Read as its text would be, except that a true number has no decimal mark to doubt."""

    def __init__(self, cells: list[Any], notation: Notation) -> None:
        # calamine gives midnight as a date, which would be spelled unlike the other hours.
        if datetime in set(map(type, cells)):
            cells = [
                datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells
            ]
        super().__init__(Cells.of([_as_text(cell) for cell in cells]), notation)
        self._given = cells

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_given": self._given}

    def texts(self) -> list[Any]:
        return [_tidy(cell) for cell in self._given]

    def take(self, positions: Positions) -> Column:
        return SheetColumn(pick(self._given, positions), self._settled)

    def _marked(self) -> Iterator[Spelling]:
        typed = (spell(cell) for cell in self._given if isinstance(cell, str))
        return (each for each in typed if each and ("." in each.digits or "," in each.digits))

    def numbers(self) -> Numbers:
        if self._mark == ".":
            return super().numbers()
        texts = [
            _markless(cell) if isinstance(cell, float) else _as_text(cell) for cell in self._given
        ]
        return TextColumn(Cells.of(texts), Notation(self._mark, usual="")).numbers()


def _markless(number: float) -> str:
    sign, digits, exponent = Decimal(_as_text(number)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}{f'e{exponent}' if exponent else ''}"
