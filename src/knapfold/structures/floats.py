"""The shortest decimal that reads back as a float, as `repr` finds it, for a whole array."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Flags, Floats, Integers

_POWERS = np.array([float(10**places) for places in range(23)])
"""Those that are doubles themselves."""
_LEAST, _MOST = 1e-5, 1e15
_TOO_NEAR = 1e-9


def shortest(floats: Floats) -> tuple[Integers, Integers]:
    """Each is spelled as `digits / 10**places`, with the fewest places. All must be finite."""
    sizes = np.abs(floats)
    is_usual = (sizes >= _LEAST) & (sizes < _MOST)
    digits, places, is_sure = _by_arithmetic(np.where(is_usual, sizes, 1.5))
    digits *= np.sign(floats).astype(np.int64)
    for row in np.flatnonzero(~(is_usual & is_sure) & (sizes > 0)).tolist():
        digits[row], places[row] = spelled(floats.item(row))
    for zeros in 16, 8, 4, 2, 1:
        fewer = digits // 10**zeros
        ends_so = fewer * 10**zeros == digits
        digits, places = np.where(ends_so, fewer, digits), places - zeros * ends_so
    return digits, places * (digits != 0)


def spelled(number: float) -> tuple[int, int]:
    """The digits and places of one."""
    mantissa, _, exponent = repr(number).partition("e")
    whole, _, fraction = mantissa.removesuffix(".0").partition(".")
    return int(whole + fraction), len(fraction) - int(exponent or 0)


def _by_arithmetic(sizes: Floats) -> tuple[Integers, Integers, Flags]:
    """The nearest decimal of 15, 16 or 17 digits, whichever is first within half a gap of the size.

    The gap between floats holds at most one of 15 digits, so no shorter one is missed. It is not
    sure at a tie, nor at a power of two, where the gaps on the two sides differ.
    """
    places = 16 - np.floor(np.log10(sizes)).astype(np.int64)
    scaled, error = _exact_product(sizes, power := _POWERS[places])
    carry = np.rint(error)
    whole, rest = scaled.astype(np.int64) + carry.astype(np.int64), error - carry
    half_gap = np.spacing(sizes) * power / 2
    digits, is_sure = whole, np.abs(rest) < 0.5
    for unit in 10, 100:
        below = whole // unit * unit
        above = whole - below + rest
        distance = np.minimum(np.abs(above), unit - above)
        is_near = distance < half_gap
        digits = np.where(is_near, below + unit * (2 * above > unit), digits)
        is_sure = np.where(is_near, unit / 2 - distance > _TOO_NEAR, is_sure)
        is_sure &= np.abs(distance - half_gap) > _TOO_NEAR
    is_sure &= (whole > 10**16) & (whole < 10**17) & (np.frexp(sizes)[0] != 0.5)
    return digits, places, is_sure


def _exact_product(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The rounded product, and exactly what rounding took from it. The method is Dekker's."""
    (a, b), (c, d), product = _halves(one), _halves(other), one * other
    return product, a * c - product + a * d + b * c + b * d


def _halves(floats: Floats) -> tuple[Floats, Floats]:
    """Two of 26 bits each, whose products are exact."""
    spread = floats * (2**27 + 1)
    high = spread - (spread - floats)
    return high, floats - high
