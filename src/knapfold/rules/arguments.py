"""Checks on the arguments of built-in rules. `place` reads like `runs(min=...)`."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from knapfold.errors import InputError
from knapfold.rules.wording import spell
from knapfold.structures.exact import to_fraction
from knapfold.structures.numbers import NumberKind


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal)


def kind_of(value: object) -> NumberKind:
    if isinstance(value, Integral):
        return NumberKind.INTEGER
    return NumberKind.DECIMAL if isinstance(value, Decimal | Fraction | str) else NumberKind.FLOAT


def number(value: Any, place: str) -> Fraction:
    if not is_number(value) and not isinstance(value, str):
        raise InputError(f"{place}: {value!r} is not a number. Give a number.")
    try:
        return to_fraction(value)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def lower_bound(value: Any, place: str) -> Fraction | None:
    return None if value is None or _is(value, -math.inf) else number(value, place)


def upper_bound(value: Any, place: str) -> Fraction | None:
    return None if value is None or _is(value, math.inf) else number(value, place)


def whole(value: Any, place: str, least: int = 0) -> int:
    exact = number(value, place)
    if exact.denominator != 1 or exact < least:
        raise InputError(f"{place}: {value} will not do. Give a whole number, {least} or more.")
    return int(exact)


def whole_range(name: str, low: Any, high: Any, default: int = 0) -> tuple[int, int | None]:
    """A range of counts. `max=0` does not clash with a `min` that was left at its default of 1."""
    least = default if low is None else whole(low, f"{name}(min=...)")
    place = f"{name}(max=...)"
    most = None if upper_bound(high, place) is None else whole(high, place)
    if least > default:
        in_order(name, least, most)
    return least, most


def in_order(name: str, low: object, high: object) -> None:
    if isinstance(low, int | Fraction) and isinstance(high, int | Fraction) and low > high:
        raise InputError(
            f"{name}: min={spell(low)} is above max={spell(high)}. Swap them, or change one."
        )


def column(value: object, place: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{place}: {value!r} is not a column name. Give the name as text.")
    return value


def _is(value: object, infinity: float) -> bool:
    if isinstance(value, Decimal):
        return value.is_infinite() and value == infinity
    return isinstance(value, Real) and bool(value == infinity)
