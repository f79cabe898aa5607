"""Tables for a person."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from knapfold.cli.terminal import Figure, printable, spell

_WIDEST_TEXT = 40


def grid(headings: Sequence[str], rows: Iterable[Sequence[Any]], footer: bool = False) -> Text:
    """Aligned columns. A rich table would cut digits to fit, and takes a second for 500 rows."""
    cells = [[printable(each) for each in headings], *([*map(spell, row)] for row in rows)]
    columns = [list(column) for column in zip(*cells, strict=True)]
    aligned = [_align(column, last=column is columns[-1]) for column in columns]
    heading, *lines = ("  ".join(line).rstrip() for line in zip(*aligned, strict=True))
    last = f"\n{lines.pop()}" if footer else ""
    body = "".join(f"\n{line}" for line in lines)
    return Text.assemble((heading, "bold underline"), body, (last, "bold"))


def _align(column: list[str], last: bool) -> list[str]:
    body = [cell for cell in column[1:] if cell]
    if 2 * sum(isinstance(cell, Figure) for cell in body) > len(body):
        width = max(map(cell_len, column))
        return [" " * (width - cell_len(cell)) + cell for cell in column]
    if last:
        return column
    column = [_shorten(cell) for cell in column]
    width = max(map(cell_len, column))
    return [set_cell_size(cell, width) for cell in column]


def _shorten(cell: str) -> str:
    fits = isinstance(cell, Figure) or cell_len(cell) <= _WIDEST_TEXT
    return cell if fits else set_cell_size(cell, _WIDEST_TEXT - 3) + "..."
