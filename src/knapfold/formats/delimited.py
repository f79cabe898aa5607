"""CSV and its relatives."""

from __future__ import annotations

import csv
import io
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.cells import Cells
from knapfold.formats.grid import (
    HEAD_ROWS,
    filled_rows,
    find_header,
    notation_of,
    origin_of,
    to_table,
)
from knapfold.formats.options import ReadOptions, flag
from knapfold.formats.scan import scan
from knapfold.formats.source import Source, warn
from knapfold.formats.spelling import is_note, is_number, trim
from knapfold.formats.text import TextColumn
from knapfold.runtime.deferred import pattern
from knapfold.structures.columns import Positions
from knapfold.structures.exact import shown
from knapfold.structures.table import Table

MAX_CELL = 2**24
MAX_COLUMNS = 100_000

_MOST_PADDING = 10**8
_DELIMITERS = "\t;,|"
_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_SEP_LINE = pattern(rb'\s*"?sep=([^\w\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)

Body = tuple[list[Cells], Positions]
"""The columns, and each row's index among the rows below the header."""


def read_delimited(source: Source, options: ReadOptions) -> Table:
    """`source` is UTF-8."""
    delimiter = _given_delimiter(options)
    if declared := _SEP_LINE.match(source.data):
        source = Source(source.name, source.data[declared.end() :])
        delimiter = delimiter or declared[1].decode()
    with _long_cells():
        text = _Text(source, delimiter or _find_delimiter(source))
        head = list(islice(text.rows(), max(HEAD_ROWS, options.header_row or 0)))
        header = find_header([row for row, _ in head], source.name, options.header_row)
        names, offset = head[header]
        if len(names) > MAX_COLUMNS:
            raise InputError(
                f"{source.name} has over {MAX_COLUMNS:,} columns. Give each item one row."
            )
        cells, rows = text.scan(offset, len(names)) or _split(text, offset, header, len(names))
    if (filled := filled_rows(cells)) is not None:
        cells, rows = [column.take(filled) for column in cells], rows[filled]
    rows += header + 2
    notation = notation_of(options, "," if text.delimiter == ";" else ".")
    columns = [TextColumn(column, notation) for column in cells]
    return to_table(names, columns, notation, origin_of(source.name, header, rows))


def _given_delimiter(options: ReadOptions) -> str | None:
    if options.delimiter is None:
        return "\t" if options.format == "tsv" else None
    delimiter = _NAMES.get(str(options.delimiter).casefold(), str(options.delimiter))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(
            f'{flag("delimiter")} is {shown(delimiter)}. Give one character, or "tab".'
        )
    return delimiter


_limit_lock = threading.RLock()
"""The `csv` module has one limit for the whole process."""


@contextmanager
def _long_cells() -> Iterator[None]:
    with _limit_lock:
        before = csv.field_size_limit(MAX_CELL)
        try:
            yield
        finally:
            csv.field_size_limit(before)


class _Text:
    def __init__(self, source: Source, delimiter: str) -> None:
        self.source, self.delimiter = source, delimiter

    def scan(self, offset: int, width: int) -> Body | None:
        if not self.delimiter.isascii() or self.delimiter == " ":
            return None
        return scan(self.source.data, offset, ord(self.delimiter), width, MAX_CELL)

    def rows(self, offset: int = 0, above: int = 0) -> Iterator[tuple[list[str], int]]:
        """Each row from `offset` on, and the offset at which it ends."""
        stream = io.BytesIO(self.source.data)
        stream.seek(offset)
        lines: list[str] = []
        feed = _noting(io.TextIOWrapper(stream, "utf-8", newline=""), lines)
        reader = csv.reader(feed, delimiter=self.delimiter, strict=True)
        while True:
            above += 1
            try:
                row = next(reader)
            except StopIteration:
                return
            except csv.Error as error:
                row = self._forgive(lines, error, above)
            if len(lines) == 1 and self._is_spaced(lines[0], row):
                row = self._leniently(lines[0].strip(" \r\n"))
            offset += len("".join(lines).encode())
            lines.clear()
            yield row, offset

    def _is_spaced(self, line: str, row: list[str]) -> bool:
        """Whether spaces align the cells, or stand between a delimiter and an opening quote."""
        if self.delimiter == " ":
            return True
        if ' "' not in line:
            return False
        openings = (cell for cell in row if cell[:1] == " " and cell.lstrip(" ")[:1] == '"')
        return any(cell.replace('"', '""') not in line for cell in openings)

    def _leniently(self, line: str) -> list[str]:
        return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])

    def _forgive(self, lines: list[str], error: csv.Error, number: int) -> list[str]:
        """Text after a closing quote is harmless within one line. Across lines it swallows rows."""
        place = f"{self.source.name} row {number}"
        if "field limit" in str(error):
            raise InputError(
                f"{place}: a cell is longer than {MAX_CELL:,} characters. Shorten it, or close "
                "the quote that begins it."
            )
        if len(lines) == 1 and lines[0].count('"') % 2 == 0 and "expected after" in str(error):
            return self._leniently(lines[0])
        raise InputError(
            f"{place}: a quote in {shown(lines[0].rstrip())} is not closed where its cell ends, or "
            'the file is truncated. Close it, and write a quote inside a cell as "".'
        )


def _noting(lines: Iterator[str], noted: list[str]) -> Iterator[str]:
    for line in lines:
        noted.append(line)
        yield line


def _find_delimiter(source: Source) -> str:
    """The one that cuts the most rows to one width. Of equals, the one least likely in a cell."""
    head = Source(source.name, source.data[: 2**18].decode(errors="ignore").encode())
    texts = [_Text(head, each) for each in _DELIMITERS if each.encode() in head.data]
    if not texts:
        return ","
    best = max(texts, key=_regularity) if len(texts) > 1 else texts[0]
    # One column, in which a comma is a decimal mark.
    return "\t" if best.delimiter == "," and _cuts_only_numbers(best) else best.delimiter


def _cut_rows(text: _Text) -> Iterator[list[str]]:
    """Those of the first rows that have several cells."""
    with suppress(InputError):
        yield from (row for row, _ in islice(text.rows(), HEAD_ROWS) if len(row) > 1)


def _cuts_only_numbers(text: _Text) -> bool:
    return all(is_number(text.delimiter.join(row)) for row in _cut_rows(text))


def _regularity(text: _Text) -> tuple[int, bool]:
    """How many rows have the usual width, and whether some cell of those is a number."""
    if _cuts_only_numbers(text):
        return 0, False
    rows = list(_cut_rows(text))
    width, count = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows[-10:] if len(row) == width for cell in row[:100]]
    return count, any(map(is_number, cells))


def _split(text: _Text, offset: int, header: int, width: int) -> Body:
    """Any CSV, a row at a time. Rows of another width are checked once all have been seen."""
    cells: list[str] = []
    indices: list[int] = []
    ragged: dict[int, list[str]] = {}
    has_empty_end = False
    for index, (row, _) in enumerate(text.rows(offset, header + 1)):
        if len(row) == width:
            has_empty_end = has_empty_end or (not trim(row[-1]) and any(map(trim, row)))
        elif any(map(trim, row)):
            ragged[index + header + 2] = row
            row = (row + [""] * width)[:width]
        else:
            continue
        cells += row
        indices.append(index)
        if len(cells) > _MOST_PADDING + len(text.source.data):
            raise InputError(
                f"{text.source.name}: most rows are far shorter than the header. "
                f"Give {flag('delimiter')} or {flag('header_row')}."
            )
    _check_long_rows(text, ragged, width, has_empty_end)
    short = {number: row for number, row in ragged.items() if len(row) < width}
    if short and not _are_notes(short, [index + header + 2 for index in indices]):
        _report_short_rows(text.source, short, width, indices[-1] + header + 2)
    return [Cells.of(cells[at::width]) for at in range(width)], np.array(indices, dtype=np.int64)


def _check_long_rows(
    text: _Text, ragged: dict[int, list[str]], width: int, has_empty_end: bool
) -> None:
    """Empty cells past the header are harmless, unless a stray delimiter may have pushed them."""
    for number, row in ragged.items():
        if len(row) > width and (has_empty_end or any(map(trim, row[width:]))):
            raise InputError(
                f"{text.source.name} row {number}: {shown(text.delimiter.join(row))} has "
                f"{len(row)} cells, and the header has {width}. Put quotes around a cell that "
                f"holds {shown(text.delimiter)}, or give {flag('delimiter')} or "
                f"{flag('header_row')}."
            )


def _are_notes(short: dict[int, list[str]], numbers: list[int]) -> bool:
    """Whether the short rows are lines of text that stand last, below a blank row."""
    above = numbers[: -len(short)]
    is_apart = len(above) > 1 and above[-2] + 1 == above[-1] < min(short) - 1
    return is_apart and all(len(row) == 1 and is_note(row[0]) for row in short.values())


def _report_short_rows(source: Source, short: dict[int, list[str]], width: int, last: int) -> None:
    first = min(short)
    complaint = f"{source.name} row {first} has {len(short[first])} of the header's {width} cells"
    if first == last and not source.data.endswith((b"\n", b"\r")):
        raise InputError(
            f"{complaint}, and the file ends there: it may be truncated. Copy it again, or "
            "complete or remove the row."
        )
    others = f", and {len(short) - 1:,} more are short" * (len(short) > 1)
    warn(f"{complaint}{others}. The last cells of such a row count as empty.")
