"""From the digits of a column to exact numbers, and from those to the values that rules see."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from knapfold.formats.cells import Bytes, Digits, Mask
from knapfold.structures.columns import Positions
from knapfold.structures.exact import integer_array, mask_or_none
from knapfold.structures.numbers import NumberKind, Numbers, largest


def combine(digits: Digits, is_plain: Mask, rows: Positions, rest: Numbers) -> Numbers:
    """The plain cells, and the numbers of the other rows, over one power of ten."""
    places = digits.places * is_plain
    most = int(places.max(initial=0))
    scale = max(10**most, rest.scale)
    units = digits.units * is_plain if len(rows) else digits.units
    if scale > 1:
        units = _scaled(units, places, [scale // 10**each for each in range(most + 1)])
    if len(rows):
        others = integer_array(rest.units.astype(object) * (scale // rest.scale))
        units = units.astype(np.result_type(units, others), copy=False)
        units[rows] = others
    missing = digits.is_empty
    if rest.missing is not None:
        missing[rows[rest.missing]] = True
    return Numbers(units, scale, NumberKind.DECIMAL if most else rest.kind, mask_or_none(missing))


def _scaled(units: Positions, places: Bytes, factors: list[int]) -> Any:
    """Each of the units times the factor for its number of places."""
    if largest(units) * factors[0] >= 2**63:
        limits = np.array([(2**63 - 1) // factor for factor in factors])
        if (np.abs(units) > limits[places]).any():
            return units * np.array(factors, dtype=object)[places]
    # A factor too large for 64 bits can only meet zeros here.
    scaled = np.array([factor if factor < 2**63 else 0 for factor in factors]).take(places)
    scaled *= units
    return scaled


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
