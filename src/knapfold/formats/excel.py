"""A sheet of a workbook as a table."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from knapfold.formats.cells import Cells
from knapfold.formats.grid import HEAD_ROWS, find_header, notation_of, origin_of, to_table
from knapfold.formats.options import ReadOptions
from knapfold.formats.sheets import load_sheet
from knapfold.formats.source import Source
from knapfold.formats.spelling import Spelling, spell, trim
from knapfold.formats.text import Notation, TextColumn
from knapfold.structures.columns import Column, Positions, pick
from knapfold.structures.exact import shown
from knapfold.structures.numbers import Numbers
from knapfold.structures.table import Table


def read_excel(source: Source, options: ReadOptions) -> Table:
    name, rows = load_sheet(source, options.sheet)
    file = f"{source.name} sheet {shown(name)}"
    head = rows[: max(HEAD_ROWS, options.header_row or 0)]
    header = find_header(list(map(_as_texts, head)), file, options.header_row)
    below = range(header + 1, len(rows))
    filled = [index for index in below if _is_filled(rows[index])]
    notation = notation_of(options)
    names = _as_texts(_as_shown(rows[header]))
    cells = ([rows[row][at] for row in filled] for at in range(len(names)))
    columns = [SheetColumn(_as_shown(column), notation) for column in cells]
    numbers = np.array(filled, dtype=np.int64) + 1
    return to_table(names, columns, notation, origin_of(file, header, numbers))


def _is_filled(row: list[Any]) -> bool:
    first = next(filter(None, row), "")
    if not isinstance(first, str) or trim(first):
        return True
    return row.count("") < len(row) and any(trim(str(cell)) for cell in row)


def _as_shown(cells: list[Any]) -> list[Any]:
    """A spreadsheet stores =3*1.1 as 3.3000000000000003, but shows and compares 15 digits.

    A whole number that a float holds exactly has no such noise, and may be an id.
    """
    if set(map(type, cells)) == {str} or _as_integers(cells) is not None:
        return cells
    return [
        float(f"{cell:.15g}") if type(cell) is float and not _is_whole(cell) else cell
        for cell in cells
    ]


def _as_integers(cells: list[Any]) -> Positions | None:
    """A column of whole numbers, all at once."""
    if set(map(type, cells)) != {float}:
        return None
    numbers = np.array(cells)
    are_whole = (np.abs(numbers) < 2**53).all() and (numbers == np.rint(numbers)).all()
    return numbers.astype(np.int64) if are_whole else None


def _is_whole(number: float) -> bool:
    return number.is_integer() and abs(number) < 2**53


def _tidy(cell: Any) -> Any:
    """A sheet has no integers and no empty cells, only floats and empty text."""
    if isinstance(cell, float) and _is_whole(cell):
        return int(cell)
    return None if cell == "" else cell


def _as_texts(cells: list[Any]) -> list[str]:
    if (integers := _as_integers(cells)) is not None:
        return list(map(str, integers.tolist()))
    return [cell if type(cell) is str else _as_text(cell) for cell in cells]


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell) if _is_whole(cell) else cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


class SheetColumn(TextColumn):
    """Read as its text would be, except that a true number has no decimal mark to doubt."""

    def __init__(self, cells: list[Any], notation: Notation) -> None:
        # calamine gives midnight as a date, which would be spelled unlike the other hours.
        if datetime in set(map(type, cells)):
            cells = [
                datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells
            ]
        super().__init__(Cells.of(_as_texts(cells)), notation)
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
