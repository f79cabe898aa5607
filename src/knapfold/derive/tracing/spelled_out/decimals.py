"""The methods by which a `Decimal` is rounded."""

from __future__ import annotations

import decimal
import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

from knapfold.derive.arithmetic import unit_of

_HALF = Fraction(1, 2)


def quantize(number: Any, exp: Any, rounding: str | None = None, context: Any = None) -> Any:
    unit = unit_of(exp)
    return to_integral(number / unit, rounding, context) * unit


def to_integral(number: Any, rounding: str | None = None, context: Any = None) -> Any:
    return Decimal(_whole(number, rounding or (context or decimal.getcontext()).rounding))


def _whole(number: Any, rounding: str) -> Any:
    if rounding == decimal.ROUND_HALF_EVEN:
        return round(number)
    if rounding in (decimal.ROUND_FLOOR, decimal.ROUND_CEILING):
        return math.floor(number) if rounding == decimal.ROUND_FLOOR else math.ceil(number)
    return _of_size(number, rounding) if number >= 0 else -_of_size(-number, rounding)


def _of_size(size: Any, rounding: str) -> Any:
    if rounding == decimal.ROUND_HALF_UP:
        return math.floor(size + _HALF)
    if rounding == decimal.ROUND_HALF_DOWN:
        return math.ceil(size - _HALF)
    if rounding == decimal.ROUND_05UP:
        return math.floor(size) if math.floor(size) % 5 else math.ceil(size)
    if rounding not in (decimal.ROUND_UP, decimal.ROUND_DOWN):
        raise TypeError("the way of rounding is none of those that `decimal` names")
    return math.ceil(size) if rounding == decimal.ROUND_UP else math.floor(size)


METHODS = {"quantize": quantize, "to_integral": to_integral, "to_integral_value": to_integral}
