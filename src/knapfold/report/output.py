"""Write rows as CSV, JSON or Excel: atomically, exactly, and with users' text kept as text."""

from __future__ import annotations

import csv
import json
import math
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from operator import add
from pathlib import Path
from typing import Any

from knapfold.errors import InputError, require_extra
from knapfold.runtime.deferred import pattern

Columns = Mapping[str, Sequence[Any]]
Nested = list[Any] | tuple[Any, ...] | Mapping[Any, Any]

_FORMULA = pattern(r"\s*[-+=@\uff0b\uff0d\uff1d\uff20]|[\t\r]")
_SIGNED_NUMBER = pattern(r" *[-+][$€£¥]?[\d.,' ]*([eE][-+]?\d+)? ?[$€£¥%]? *")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS, _EXCEL_DIGITS = 2**20, 2**14, 2**15 - 1, 15


def write_rows(path: Path, columns: Columns) -> None:
    """Write columns of equal length, in the format that the suffix names."""
    write = writer_for(path)
    with replacing(path) as temporary:
        write(temporary, columns)


def write_page(path: str | os.PathLike[str], page: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="backslashreplace")


def writer_for(path: Path) -> Callable[[Path, Columns], None]:
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"{path}: the name does not say which format to write. "
            f"End it in one of {', '.join(_WRITERS)}."
        )
    if suffix == ".xlsx":
        require_extra("xlsxwriter", "excel", "Writing an Excel file")
    return _WRITERS[suffix]


def keeps_types(path: Path) -> bool:
    """Whether the format tells numbers from text."""
    return path.suffix.lower() not in (".csv", ".tsv")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once the block has ended well."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".knapfold-{os.urandom(6).hex()}{target.suffix}")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not an ordinary file. Choose another name.")
        temporary.touch(exist_ok=False)
        with suppress(FileNotFoundError):
            temporary.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IWUSR)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Choose another place."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def number_text(number: int | float | Decimal | Fraction) -> str:
    """Every digit of a number. A fraction with no decimal spelling gets 28 significant ones."""
    if isinstance(number, float):
        return repr(float(number))
    if isinstance(number, int):
        # Unlike str, Decimal spells integers of any length.
        return str(number if number.bit_length() < 1000 else Decimal(number))
    if isinstance(number, Decimal):
        return f"{number:f}" if abs(number.adjusted()) < 10_000 else str(number)
    if number.denominator == 1:
        return number_text(number.numerator)
    return number_text(Context(prec=28).divide(number.numerator, number.denominator))


def to_json(value: Any) -> str:
    """JSON in ASCII with exact numbers, which the standard encoder cannot write."""
    match value:
        case str():
            return json.dumps(value)
        case bool():
            return "true" if value else "false"
        case int():
            return number_text(int(value))
        case float():
            return number_text(value) if math.isfinite(value) else "null"
        case Decimal():
            return number_text(value) if value.is_finite() else "null"
        case None:
            return "null"
        case list() | tuple() | Mapping():
            return "".join(_json_pieces(value))
    return number_text(value) if isinstance(value, Fraction) else json.dumps(str(value))


def _json_pieces(outermost: Nested) -> Iterator[str]:
    """Without recursion, as a cell may nest to any depth."""
    unfinished = [_json_level(outermost)]
    while unfinished:
        piece = next(unfinished[-1], None)
        if piece is None:
            unfinished.pop()
        elif isinstance(piece, str):
            yield piece
        else:
            unfinished.append(_json_level(piece))


def _json_level(nested: Nested) -> Iterator[str | Nested]:
    """The text of one array or object, with those within it left as they are."""
    members: Iterable[tuple[str, Any]]
    if isinstance(nested, Mapping):
        brackets = "{}"
        members = ((f"{json.dumps(str(name))}: ", each) for name, each in nested.items())
    else:
        if set(map(type, nested)) <= {bool, int, str}:
            with suppress(ValueError):  # An integer is too long for the standard encoder.
                yield json.dumps(nested)
                return
        brackets, members = "[]", (("", each) for each in nested)
    yield brackets[0]
    for at, (name, each) in enumerate(members):
        yield f", {name}" if at else name
        yield each if isinstance(each, list | tuple | Mapping) else to_json(each)
    yield brackets[1]


def _json_rows(columns: Columns) -> Iterator[str]:
    names = [f"{json.dumps(name)}: " for name in columns]
    return ("{" + ", ".join(map(add, names, map(to_json, row))) + "}" for row in _rows(columns))


def _write_json(path: Path, columns: Columns) -> None:
    with path.open("w", encoding="ascii") as file:
        file.write("[")
        file.writelines(f"{',' * (at > 0)}\n{row}" for at, row in enumerate(_json_rows(columns)))
        file.write("\n]\n")


def _write_json_lines(path: Path, columns: Columns) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{row}\n" for row in _json_rows(columns))


def _write_delimited(delimiter: str, path: Path, columns: Columns) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(map(_inert, columns))
        writer.writerows(map(_inert, row) for row in _rows(columns))


def _inert(cell: Any) -> str:
    """A cell's text, behind an apostrophe where a spreadsheet would take it for a formula."""
    text = _cell_text(cell)
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def _cell_text(cell: Any) -> str:
    match cell:
        case str():
            return cell
        case None:
            return ""
        case bool() | list() | Mapping():
            return to_json(cell)
        case int() | float() | Decimal() | Fraction():
            return number_text(cell)
    return str(cell)


def _write_excel(path: Path, columns: Columns) -> None:
    import xlsxwriter

    height = 1 + max(map(len, columns.values()), default=0)
    if height > _EXCEL_ROWS or len(columns) > _EXCEL_COLUMNS:
        raise InputError(
            f"{height:,} rows of {len(columns):,} columns do not fit in an Excel sheet. "
            "Write a .csv file instead."
        )
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as workbook:
        sheet = workbook.add_worksheet()
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(columns) - 1, width=19)  # A narrower one shows ### for a date.
        for column, (name, cells) in enumerate(columns.items()):
            for row, cell in enumerate([name, *cells]):
                _write_excel_cell(sheet, row, column, cell)


def _write_excel_cell(sheet: Any, row: int, column: int, cell: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif _excel_holds(cell):
        sheet.write_number(row, column, float(cell))
    elif isinstance(cell, date) and cell.year > 1900 and not getattr(cell, "tzinfo", None):
        sheet.write_datetime(row, column, cell)
    elif len(text := _cell_text(cell)) > _EXCEL_CHARACTERS:
        raise InputError(
            f"Row {row + 1} has a cell of {len(text):,} characters, more than Excel holds. "
            "Write a .csv file instead."
        )
    elif text.startswith("<r>") and text.endswith("</r>"):
        # write_string would paste such text into the workbook as XML.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    elif text:
        sheet.write_string(row, column, text.encode(errors="backslashreplace").decode())


def _excel_holds(cell: Any) -> bool:
    """Whether this is a number that Excel would not round."""
    if isinstance(cell, float):
        return math.isfinite(cell)
    if not isinstance(cell, int | Decimal):
        return False
    exact = Decimal(cell)
    digits = len(exact.as_tuple().digits)
    return exact.is_finite() and digits <= _EXCEL_DIGITS and abs(exact.adjusted()) < 300


def _rows(columns: Columns) -> Iterable[tuple[Any, ...]]:
    return zip(*columns.values(), strict=True)


_WRITERS: dict[str, Callable[[Path, Columns], None]] = {
    ".csv": partial(_write_delimited, ","),
    ".tsv": partial(_write_delimited, "\t"),
    ".json": _write_json,
    ".jsonl": _write_json_lines,
    ".xlsx": _write_excel,
}
