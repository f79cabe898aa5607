"""From the digits of a column to exact numbers, and from those to the values that rules see."""

from __future__ import annotations

from decimal import Decimal
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from knapfold.formats.cells import Bytes, Digits, Mask
from knapfold.structures.columns import Positions
from knapfold.structures.exact import integer_array, mask_or_none
from knapfold.structures.numbers import NumberKind, Numbers, WideNumbers, largest

_ROWS_AT_ONCE = 2**16


def combine(digits: Digits, is_plain: Mask, rows: Positions, rest: Numbers) -> Numbers:
    """The plain cells, and the numbers of the other rows, over one power of ten."""
    places = digits.places * is_plain
    most = int(places.max(initial=0))
    scale = max(10**most, rest.scale)
    plain = digits.units * is_plain if len(rows) else digits.units
    factors = [scale // 10**each for each in range(most + 1)]
    others = integer_array(rest.units.astype(object) * (scale // rest.scale))
    missing = digits.is_empty
    if rest.missing is not None:
        missing[rows[rest.missing]] = True
    about = scale, NumberKind.DECIMAL if most else rest.kind, mask_or_none(missing)
    units = partial(_units, plain, places, factors, rows, others)
    if others.dtype == object or _overflows(plain, places, factors):
        return WideNumbers(cast("Any", partial(units, object)), *about)
    return Numbers(units(np.int64), *about)


def _overflows(plain: Positions, places: Bytes, factors: list[int]) -> bool:
    if largest(plain) * factors[0] < 2**63:
        return False
    limits = np.array([(2**63 - 1) // factor for factor in factors])
    parts = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(plain), _ROWS_AT_ONCE))
    return any((np.abs(plain[part]) > limits.take(places[part])).any() for part in parts)


def _units(
    plain: Positions,
    places: Bytes,
    factors: list[int],
    rows: Positions,
    others: NDArray[Any],
    dtype: type,
) -> NDArray[Any]:
    """Each plain cell's digits times the factor for its number of places, and the others."""
    if dtype is not object:  # A factor too large for 64 bits can only meet zeros then.
        factors = [factor if factor < 2**63 else 0 for factor in factors]
    units: NDArray[Any] = np.array(factors, dtype).take(places)
    units *= plain
    units[rows] = others
    return units


def as_values(numbers: Numbers) -> list[Any]:
    values = numbers.units.tolist()
    if numbers.scale > 1:
        decimals = {units: _decimal(units, numbers.scale) for units in set(values)}
        values = [decimals[units] for units in values]
    if numbers.missing is not None:
        for row in np.flatnonzero(numbers.missing).tolist():
            values[row] = None
    return list(values)


def _decimal(units: int, scale: int) -> int | Decimal:
    whole, fraction = divmod(abs(units), scale)
    if not fraction:
        return units // scale
    return Decimal(f"{'-' * (units < 0)}{whole}.{str(scale + fraction)[1:].rstrip('0')}")
