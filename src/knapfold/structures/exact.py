"""Python's and NumPy's numbers as exact integers over one scale.

A float stands for its shortest spelling, so 0.1 is one tenth.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.errors import InputError
from knapfold.kernels.objects import read_integers
from knapfold.runtime.deferred import pattern
from knapfold.structures.floats import shortest, spelled
from knapfold.structures.nesting import text_of
from knapfold.structures.numbers import NumberKind, Numbers

MAX_DIGITS = 1000
"""The most digits that a number may have before the decimal point, and after it."""

DECIMAL_TEXT = pattern(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")

# No two decimals of up to 15 digits round to the same double, and powers of ten up to this one
# are doubles themselves.
_UNIQUE_BELOW = 1e15
_EXACT_PLACES = 22
_POWERS = [10**places for places in range(_EXACT_PLACES + 1)]

Ratio = tuple[int, int, NumberKind]
"""A numerator, a denominator, and how the number came in."""


class BadCell(InputError):
    """A value that cannot be used. A table adds the place."""

    def __init__(self, complaint: str, remedy: str = "", row: int = 0) -> None:
        super().__init__(complaint, remedy, row)
        self.complaint, self.remedy, self.row = complaint, remedy, row

    def __str__(self) -> str:
        return f"{self.complaint}. {self.remedy}".rstrip()


def shown(value: object) -> str:
    """A value as a message quotes it: short, on one line, and with no control character."""
    if isinstance(value, int) and value.bit_length() > 200:
        return f"a number of about {int(value.bit_length() * math.log10(2)) + 1:,} digits"
    if isinstance(value, list | dict | set):
        return f"a {type(value).__name__}"
    text = text_of(value)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    text = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
    return f'"{text}"' if isinstance(value, str) else text


def is_empty(value: Any) -> bool:
    """Whether this is None, or what NumPy and pandas put in its place."""
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    if isinstance(value, Decimal):
        return value.is_nan()
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def to_fraction(value: object) -> Fraction:
    """The exact value of a number, or of decimal text."""
    numerator, denominator, _ = to_ratio(value)
    return Fraction(numerator, denominator)


def to_ratio(value: Any) -> Ratio:
    if isinstance(value, str):
        return text_ratio(value)
    if isinstance(value, float | np.floating | Decimal):
        if not (value.is_finite() if isinstance(value, Decimal) else np.isfinite(value)):
            raise BadCell(f"{value} is not a finite number")
        numerator, denominator, _ = text_ratio(str(value))
        kind = NumberKind.DECIMAL if isinstance(value, Decimal) else NumberKind.FLOAT
        return numerator, denominator, kind
    if isinstance(value, Integral | np.bool_) and not isinstance(value, np.timedelta64):
        return int(value), 1, NumberKind.INTEGER
    if isinstance(value, Rational) and not isinstance(value, np.timedelta64):
        return int(value.numerator), int(value.denominator), NumberKind.DECIMAL
    raise BadCell(f"{shown(value)} is not a number")


def text_ratio(text: str) -> Ratio:
    match = DECIMAL_TEXT.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise BadCell(f"{shown(text)} is not a number")
    sign, whole, fraction, exponent = match.groups("")
    if len(exponent) > 8:
        raise _too_long(text)
    places = len(fraction) - int(exponent or 0)
    digits = whole + fraction
    if places > MAX_DIGITS or len(digits) - places > MAX_DIGITS:
        raise _too_long(text)
    kind = NumberKind.DECIMAL if fraction or exponent else NumberKind.INTEGER
    units = int(sign + digits)
    return (units, 10**places, kind) if places >= 0 else (units * 10**-places, 1, kind)


def _too_long(text: str) -> BadCell:
    return BadCell(
        f"{shown(text)} has more than {MAX_DIGITS:,} digits before or after the decimal point",
        "Round it, or use another unit.",
    )


def to_numbers(cells: Sequence[Any] | NDArray[Any], allow_missing: bool = False) -> Numbers:
    """A sequence of numbers or decimal text, exactly. `BadCell` has the row of any other value."""
    numbers = _from_array(cells) if isinstance(cells, np.ndarray) else _from_objects(cells)
    if numbers.missing is not None and not allow_missing:
        row = int(numbers.missing.argmax())
        raise empty_cell(cells[row], row)
    return numbers


def empty_cell(cell: object, row: int) -> BadCell:
    if cell is None or not str(cell).strip():
        return BadCell("the cell is empty, and a number is needed", row=row)
    return BadCell(f"{shown(cell)} is not a number", row=row)


def _from_array(cells: NDArray[Any]) -> Numbers:
    if cells.dtype.kind in "bi" or (
        cells.dtype.kind == "u" and cells.max(initial=0).item() < 2**63
    ):
        return Numbers(integer_array(cells))
    if cells.dtype.kind == "f" and cells.dtype.itemsize <= 8:
        doubles = as_doubles(cells)
        return _short_floats(doubles) or _long_floats(doubles) or _one_by_one(doubles.tolist())
    return _from_objects(cells.tolist() if cells.dtype.kind in "uUOT" else list(cells))


def as_doubles(floats: NDArray[Any]) -> NDArray[np.float64]:
    """Doubles that are spelled as these floats are, so that a float32 0.1 stays one tenth."""
    if floats.dtype.itemsize >= 8:
        return floats.astype(np.float64, copy=False)
    distinct, where = np.unique(floats, return_inverse=True)
    return distinct.astype(str).astype(np.float64)[where]


def _from_objects(cells: Sequence[Any]) -> Numbers:
    if integers := plain_integers(cells):
        return integers
    types = set(map(type, cells))
    if types <= {int, bool}:
        return Numbers(integer_array(cells))
    if len(types) == 1 and issubclass(next(iter(types)), np.integer | np.float32 | np.bool_):
        return _from_array(np.array(cells))
    if types <= {int, float, np.float64, type(None)}:
        kind = NumberKind.INTEGER if types <= {int, type(None)} else NumberKind.FLOAT
        with suppress(OverflowError):
            floats = np.array(cells, dtype=np.float64)
            if numbers := _short_floats(floats, kind):
                return numbers
            is_exact = int not in types or not (np.abs(floats) >= 2**53).any()
            if is_exact and kind is NumberKind.FLOAT and (numbers := _long_floats(floats)):
                return numbers
    return _one_by_one(cells)


def plain_integers(cells: Sequence[Any]) -> Numbers | None:
    """The numbers, if each cell is None or an `int`, and int64 holds them and their negatives."""
    listed = cells if type(cells) is list else list(cells)
    units, missing = np.empty(len(listed), np.int64), np.zeros(len(listed), np.bool_)
    try:
        empty = read_integers(listed, units, missing)
    except OverflowError:
        return None
    return Numbers(units, missing=missing if empty else None) if empty >= 0 else None


def _short_floats(
    floats: NDArray[np.float64], kind: NumberKind = NumberKind.FLOAT
) -> Numbers | None:
    """The floats, if all are decimals of at most 15 digits over one power of ten.

    Division rounds correctly, so `units / scale == float` shows that this decimal reads back as
    that float. No other decimal so short does, hence it is the shortest spelling.
    """
    if (missing := mask_or_none(np.isnan(floats))) is not None:
        floats = np.where(missing, 0.0, floats)
    largest = float(np.abs(floats).max(initial=0))
    places = max(map(_places, floats[:3].tolist()), default=0)
    while places <= _EXACT_PLACES and largest * 10**places < _UNIQUE_BELOW:
        scale = float(10**places)
        units = np.rint(floats * scale)
        wrong = units / scale != floats
        if not wrong.any():
            return Numbers(units.astype(np.int64), 10**places, kind, missing)
        places = max(places + 1, _places(floats.item(wrong.argmax())))
    return None


def _places(number: float) -> int:
    """How many digits its shortest spelling needs after the point."""
    return max(spelled(number)[1], 0) if math.isfinite(number) else 0


def _long_floats(floats: NDArray[np.float64]) -> Numbers | None:
    """Those of any length. None if one is infinite."""
    if np.isinf(floats).any():
        return None
    missing = np.isnan(floats)
    digits, places = shortest(floats := np.where(missing, 0.0, floats))
    most = int(places.max(initial=0))
    shifts = (most - places) * (digits != 0)
    factors = [10**shift for shift in range(shifts.max(initial=0) + 1)]
    fits = Fraction(np.abs(floats).max(initial=0)) * 10**most < 9 * 10**18
    units = np.array(factors, np.int64 if fits else object).take(shifts) * digits
    return Numbers(units, 10**most, NumberKind.FLOAT, mask_or_none(missing))


def _one_by_one(cells: Sequence[Any]) -> Numbers:
    ratios: list[Ratio | None] = []
    try:
        for cell in cells:
            ratios.append(_cell_ratio(cell))
    except BadCell as error:
        raise BadCell(error.complaint, error.remedy, len(ratios)) from None
    return over_one_scale(ratios)


def _cell_ratio(cell: Any) -> Ratio | None:
    # In this range a float is spelled with a point and no exponent, and needs no checks.
    if type(cell) is float and 1e-4 <= abs(cell) < 1e16:
        whole, _, fraction = repr(cell).partition(".")
        return int(whole + fraction), _POWERS[len(fraction)], NumberKind.FLOAT
    is_blank = not cell.strip() if isinstance(cell, str) else is_empty(cell)
    return None if is_blank else to_ratio(cell)


def over_one_scale(ratios: Sequence[Ratio | None]) -> Numbers:
    """The ratios as a column, in which None is an empty cell."""
    denominators = {ratio[1] for ratio in ratios if ratio}
    scale = 1
    for denominator in denominators:
        scale = math.lcm(scale, denominator)
        if scale.bit_length() > 16 * MAX_DIGITS:
            row = next(row for row, each in enumerate(ratios) if each and each[1] == denominator)
            complaint = "the fractions have no common denominator of a workable size"
            raise BadCell(complaint, "Round them to decimals.", row)
    factors = {denominator: scale // denominator for denominator in denominators}
    units = [ratio[0] * factors[ratio[1]] if ratio else 0 for ratio in ratios]
    kind = max({ratio[2] for ratio in ratios if ratio}, default=NumberKind.INTEGER)
    missing = np.array([ratio is None for ratio in ratios], dtype=np.bool_)
    return Numbers(integer_array(units), scale, kind, mask_or_none(missing))


def integer_array(integers: Sequence[int] | NDArray[Any]) -> NDArray[Any]:
    """int64 where that holds the integers and their negatives, else Python's own."""
    with suppress(OverflowError):
        array = np.array(integers, dtype=np.int64)
        if array.min(initial=0) > -(2**63):
            return array
    return np.array(list(map(int, integers)), dtype=object)


def mask_or_none(mask: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    return mask if mask.any() else None
