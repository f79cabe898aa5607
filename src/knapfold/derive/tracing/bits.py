"""Python's operators on bits, as arithmetic: a history of marks is often kept in a mask."""

from __future__ import annotations

import operator
import re

from knapfold.derive.arithmetic import Operator
from knapfold.steps.terms import ZERO, Term, Terms, constant, scaled

_SHARED_BITS = {operator.and_: (0, 1), operator.or_: (1, -1), operator.xor: (1, -2)}
"""Each is so many times the sum of its operands, and so many times the bits that both have."""
OPERATORS = frozenset([operator.lshift, operator.rshift, *_SHARED_BITS])

_LONGEST_SHIFT, _MOST_BITS = 256, 24


def calculate(terms: Terms, operation: Operator, one: Term, other: Term) -> Term | None:
    """On whole numbers. None where Python has to work it out."""
    if operation not in _SHARED_BITS:
        return _shifted(terms, operation, one, other)
    one, other = (one, other) if one[1] else (other, one)
    if (shared := _shared(terms, one, other) or _shared(terms, other, one)) is None:
        return None
    of_sum, of_shared = _SHARED_BITS[operation]
    return terms.add(terms.add(one, other) if of_sum else ZERO, scaled(shared, of_shared))


def _shifted(terms: Terms, operation: Operator, number: Term, places: Term) -> Term | None:
    if places[1] or not 0 <= places[2] <= _LONGEST_SHIFT:
        return None
    power = 1 << places[2]
    is_left = operation is operator.lshift
    return scaled(number, power) if is_left else terms.divide(number, constant(power))


def _shared(terms: Terms, number: Term, mask: Term) -> Term | None:
    """`number & mask`, for a mask that is constant or has few bits."""
    low, high = terms.bounds(mask)
    if low == high < 0:
        rest = _shared(terms, number, constant(~low))
        return rest and terms.add(number, scaled(rest, -1))
    if low < 0 or high.bit_length() > (_LONGEST_SHIFT if low == high else _MOST_BITS):
        return None
    total = ZERO
    if low == high:
        for ones in re.finditer("1+", f"{low:b}"[::-1]):
            total = terms.add(total, scaled(_field(terms, number, *ones.span()), 1 << ones.start()))
    else:
        for at in range(high.bit_length()):
            one, other = (_field(terms, each, at, at + 1) for each in (number, mask))
            total = terms.add(total, scaled(terms.extreme(one, other, is_least=True), 1 << at))
    return total


def _field(terms: Terms, number: Term, first: int, stop: int) -> Term:
    """The bits from the first to before the stop."""
    return terms.remainder(terms.divide(number, constant(1 << first)), constant(1 << stop - first))
