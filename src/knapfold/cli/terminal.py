"""Text for a person. Users' text never acts as an escape sequence or as markup.

rich is imported late, as printing JSON needs none of it.
"""

from __future__ import annotations

import errno
import os
import sys
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TextIO

from knapfold.errors import InputError
from knapfold.report.output import number_text
from knapfold.structures.nesting import is_deep, text_of

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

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


def paragraph(text: str) -> str:
    """Several lines of text."""
    return "\n".join(map(printable, text.split("\n")))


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


def console(file: TextIO) -> Console:
    from rich.console import Console

    return Console(file=file, markup=False, emoji=False, highlight=False, soft_wrap=True)


def show(text: Text | str, file: TextIO | None = None) -> None:
    """Print. A reader that has left, as `head` does, is no error."""
    file = file or sys.stdout
    if not isinstance(text, str):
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
    from rich.text import Text

    show(Text.assemble((f"{heading}: " if heading else "", style), paragraph(message)), sys.stderr)


def _styled(text: Text, file: TextIO) -> str:
    terminal = console(file)
    if terminal.legacy_windows:  # It would show the escape codes as they are.
        return text.plain
    with terminal.capture() as captured:
        terminal.print(text, end="")
    return captured.get()
