"""From the rows of a CSV file or a sheet to a table: find the header, and name the columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.cells import Cells
from knapfold.formats.options import ReadOptions, flag
from knapfold.formats.spelling import is_number, tidy, trim
from knapfold.formats.text import Notation, TextColumn
from knapfold.structures.columns import Positions
from knapfold.structures.exact import shown
from knapfold.structures.table import Origin, Table, folded

HEAD_ROWS = 100
"""How far down the header is looked for."""

Row = Sequence[str]


def find_header(head: Sequence[Row], file: str, given: int | None) -> int:
    """The index of the header: of the rows above the data, the one with the most names in it."""
    rows = {index: list(map(trim, row)) for index, row in enumerate(head)}
    rows = {index: row for index, row in rows.items() if any(row)}
    if not rows:
        extent = f" in its first {len(head):,} rows" * (len(head) >= HEAD_ROWS)
        raise InputError(f"{file} is empty{extent}. It needs a header row that names each column.")
    if given is not None:
        if given - 1 not in rows:
            raise InputError(f"{file} has nothing in row {given}. Correct {flag('header_row')}.")
        return given - 1
    candidates = _down_to_the_data(rows)
    header = max(candidates, key=lambda index: _likeness_to_header(rows[index]))
    below = [row for index, row in rows.items() if index > header]
    if not _is_like_the_data(rows[header], below):
        return header
    # Repeated and empty names can leave a header with fewer names than a row of data has.
    above = max((index for index in candidates if index < header), default=None)
    if above is not None and _names_the_numbers(rows[above], rows[header]):
        return above
    raise InputError(
        f"{file} row {header + 1}: {shown(', '.join(rows[header]))} looks like data, not like "
        "the names of columns. Add a header row, or say which row it is with "
        f"{flag('header_row', 'N')}."
    )


def _names_the_numbers(header: Row, row: Row) -> bool:
    if len(header) != len(row) or any(map(is_number, header)):
        return False
    named = (name for name, cell in zip(header, row, strict=True) if is_number(cell))
    return all(named) and 2 * _filled(header) > len(row)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _down_to_the_data(rows: dict[int, list[str]]) -> list[int]:
    lower_half = list(rows.values())[len(rows) // 2 :]
    usual = sorted(map(_filled, lower_half))[len(lower_half) // 2]
    widest = max(map(len, lower_half))
    candidates = []
    for index, row in rows.items():
        if not (_is_remark(row) and len(row) > widest):
            candidates.append(index)
        if _filled(row) >= usual and any(map(is_number, row)) and not _is_remark(row):
            break
    return candidates


def _is_remark(row: Row) -> bool:
    return (row[0].startswith("#") and len(row[0]) > 1) or row[0].endswith(":")


def _likeness_to_header(row: Row) -> tuple[int, bool, bool, int]:
    names = {cell for cell in row if cell and not is_number(cell)}
    # pandas and R leave the corner above their row labels empty.
    has_corner = len(row) > 2 and not row[0] and all(row[1:])
    return len(names) + has_corner, "id" in map(folded, names), not _is_remark(row), _filled(row)


def _is_like_the_data(header: Row, below: Sequence[Row]) -> bool:
    """Whether it has numbers, and has no name where the rows below have a number."""
    numeric = {column for row in below[:5] for column, cell in enumerate(row) if is_number(cell)}
    named = {column for column, cell in enumerate(header) if cell and not is_number(cell)}
    return any(map(is_number, header)) and not named & numeric


def notation_of(options: ReadOptions, usual: str = ".") -> Notation:
    day_first = None if options.dates is None else options.dates == "dmy"
    return Notation(options.decimal, day_first, usual)


def filled_rows(columns: Sequence[Cells]) -> Positions | None:
    """The rows in which some cell holds something. None if that is all of them."""
    blank = np.flatnonzero(columns[0].may_be_blank())
    for cells in columns[1:]:
        blank = blank[cells.take(blank).may_be_blank()]
    for cells in columns:
        blank = blank[np.array([not trim(text) for text in cells.take(blank)], dtype=np.bool_)]
    return np.delete(np.arange(len(columns[0])), blank) if len(blank) else None


def to_table(
    header: Row, columns: Sequence[TextColumn], notation: Notation, origin: Origin
) -> Table:
    """Name the columns. One without a name is "column 3", or is dropped if it is empty too."""
    names = list(map(tidy, header))
    names[0] = names[0].removeprefix("# ") if len(names) > 1 else names[0]
    named: dict[str, TextColumn] = {}
    for number, (name, column) in enumerate(zip(names, columns, strict=True), 1):
        if name or not column.is_blank():
            unique = name or f"column {number}"
            while unique in named:
                unique = f"{unique} ({number})"
            named[unique] = column
    # Section numbers such as 1.2 say nothing about the decimal mark.
    notation.witnesses = [named[name] for name in named if folded(name) not in ("id", "parent")]
    table = Table(named, len(columns[0]), origin)
    counts = Counter(map(folded, filter(None, names)))
    for name in filter(lambda name: counts[folded(name)] > 1, names):
        table.repeated[name] = (
            f"{origin.file}: the column {shown(name)} is repeated in the header. Rename or remove "
            "all but one."
        )
    return table


def origin_of(file: str, header: int, rows: Positions) -> Origin:
    doubt = f" Row {header + 1} was taken as the header; {flag('header_row', 'N')} names another."
    has_no_gaps = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
    numbers = range(rows[0], rows[-1] + 1) if has_no_gaps else rows
    return Origin(file, "row", numbers, doubt)
