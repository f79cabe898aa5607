"""Text for a person. Users' text never acts as an escape sequence or as markup."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TextIO

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from knapfold.errors import InputError
from knapfold.report.output import number_text
from knapfold.structures.nesting import is_deep, text_of

if TYPE_CHECKING:
    from rich.console import Console

_WIDEST_TEXT = 40
_JOINERS = "\u200c\u200d"


class Figure(str):
    """A number's text. It is aligned to the right, and never shortened."""


def printable(text: str) -> str:
    """Text with control characters, and those that change direction, spelt out."""
    if text.isprintable():
        return text
    return "".join(each if _harmless(each) else ascii(each)[1:-1] for each in text)


def _harmless(character: str) -> bool:
    return character.isprintable() or character in _JOINERS or character in "\xa0\u202f\u3000"


def paragraph(text: str) -> Text:
    """Several lines of text."""
    return Text("\n".join(map(printable, text.split("\n"))))


def spell(value: Any) -> str:
    """A cell or a value on one line."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int() | float() | Decimal() | Fraction():
            return Figure(number_text(value))
        case tuple() | list() if not is_deep(value):
            return Figure(", ".join(map(spell, value)))
        case Figure():
            return Figure(printable(value))
    return printable(text_of(value))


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


def console(file: TextIO) -> Console:
    from rich.console import Console

    return Console(file=file, markup=False, emoji=False, highlight=False, soft_wrap=True)


def show(text: Text | str, file: TextIO | None = None) -> None:
    """Print. A reader that has left, as `head` does, is no error."""
    file = file or sys.stdout
    if isinstance(text, Text):
        text = _styled(text, file) if file.isatty() else text.plain
    try:
        print(text, file=file, flush=True)
    except OSError as error:
        abandon(file, error)


def abandon(file: TextIO, error: OSError) -> None:
    """Write no more to a stream that has failed, and raise unless its reader has only left."""
    # Python flushes again on its way out, and would complain.
    os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())
    is_closed_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
    if not isinstance(error, BrokenPipeError) and not is_closed_on_windows:
        raise InputError(f"The result cannot be printed: {error.strerror}.") from None


def tell(message: str, heading: str = "", style: str = "bold red") -> None:
    """Print to standard error."""
    show(Text.assemble((f"{heading}: " if heading else "", style), paragraph(message)), sys.stderr)


def _styled(text: Text, file: TextIO) -> str:
    terminal = console(file)
    if terminal.legacy_windows:  # It would show the escape codes as they are.
        return text.plain
    with terminal.capture() as captured:
        terminal.print(text, end="")
    return captured.get()
