"""Exact arithmetic on numbers that depend on marks. Dates and durations are numbers too."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import Numeral, Operator, is_finite, kind_of, rational, spelled
from knapfold.derive.tracing import bits
from knapfold.derive.tracing.symbols import (
    UNREACHED,
    Choice,
    Missing,
    Number,
    Truth,
    Unreached,
    Untraceable,
)
from knapfold.steps.terms import Term, Terms, constant, negation, scaled
from knapfold.structures.numbers import NumberKind

INTEGER, FLOAT = NumberKind.INTEGER, NumberKind.FLOAT
MOST_COMBINATIONS = 64
"""An operation on operands with no more values between them is listed beforehand."""
TICK = timedelta(microseconds=1)
DAY = timedelta(days=1) // TICK

_ZEROS: dict[type, Any] = {datetime: datetime.min, date: date.min, timedelta: timedelta()}
_TIMED = {
    (operator.add, datetime, timedelta): datetime,
    (operator.add, timedelta, datetime): datetime,
    (operator.add, timedelta, timedelta): timedelta,
    (operator.sub, datetime, timedelta): datetime,
    (operator.sub, datetime, datetime): timedelta,
    (operator.sub, date, date): timedelta,
    (operator.sub, timedelta, timedelta): timedelta,
    (operator.mul, timedelta, INTEGER): timedelta,
    (operator.mul, INTEGER, timedelta): timedelta,
}
_WHOLE = frozenset([int, bool])
_NO_NUMBERS = frozenset([str, tuple, type(None), Choice, Missing, Unreached])
_HIGHEST_POWER = 8
_MOST_DIVISORS, _MOST_SCALE = 512, 2**800


def sort_of(value: Any) -> Any:
    """`Number` for a finite number, the type for a time, and None for anything else."""
    kind = value.kind if type(value) is Number else type(value)
    if kind is int or kind is bool or type(kind) is NumberKind:
        return Number
    if kind in _NO_NUMBERS:
        return None
    if kind is float:
        return Number if math.isfinite(value) else None
    if kind in _ZEROS:
        return kind if type(value) is Number or getattr(value, "tzinfo", None) is None else None
    return Number if is_finite(value) else None


def merges(value: Any) -> bool:
    """Whether a number can stand for it. A member of an `IntEnum` is more than its value."""
    return sort_of(value) is not None and not isinstance(value, (Enum, np.bool_))


def as_number(terms: Terms, value: Any) -> Number | None:
    """None unless it is a finite number or a time, of one sort under every marking."""
    kind = type(value)
    if kind is Number:
        return value  # type: ignore[no-any-return]
    if kind is int:
        return Number((0, 0, value), 1, INTEGER)
    if kind is Choice:
        if len(value.options) == 2 and _WHOLE.issuperset(map(type, value.options)):
            first, second = map(int, value.options)
            return Number(scaled((value.key, 1, 0), second - first, first), 1, INTEGER)
        table = tabled(terms, value.options)
        return table and table(value.key)
    if sort_of(value) is None:
        return None
    exact, kind = _exact(value)
    return Number((0, 0, exact.numerator), exact.denominator, kind, type(value) is Numeral)


def whole_term(value: int | Number) -> Term | None:
    if type(value) is not Number:
        return 0, 0, value  # type: ignore[return-value]
    return value.term if value.kind is INTEGER and value.scale == 1 and not value.is_text else None


def tabled(terms: Terms, values: Sequence[Any]) -> Callable[[int], Number] | None:
    """From a node to `values[node]`, if those are plain numbers of one sort."""
    if (found := in_units(values)) is None:
        return None
    look_up = terms.looking_up(found[0])
    return lambda key: Number(look_up(key), *found[1:])


def in_units(values: Sequence[Any]) -> tuple[list[int], int, Any, bool] | None:
    """Plain numbers of one sort as whole ones, and what else a `Number` says of them."""
    reached = [value for value in values if value is not UNREACHED]
    types, scale, kind = set(map(type, reached)), 1, INTEGER
    if types <= _WHOLE:
        units = [int(reached[0] if value is UNREACHED else value) for value in values]
    elif Number in types or len(sorts := set(map(sort_of, reached))) > 1 or None in sorts:
        return None
    else:
        exact = [_exact(reached[0] if value is UNREACHED else value) for value in values]
        kinds = {each for _, each in exact}
        kind = max(kinds) if len(kinds) > 1 else kinds.pop()
        scale = math.lcm(*{number.denominator for number, _ in exact})
        units = [number.numerator * (scale // number.denominator) for number, _ in exact]
    return units, scale, kind, Numeral in types


def _exact(value: Any) -> tuple[Any, Any]:
    kind = type(value)
    if kind in _ZEROS:
        return (value - _ZEROS[kind]) // TICK, kind
    return rational(value), kind_of(value)


def reader(number: Number) -> Callable[[Any], Any]:
    """From the value of a number's node to the value that the function sees."""
    (_, factor, offset), scale, kind = number.term, number.scale, number.kind
    refuse_text(number)
    if kind in _ZEROS:
        return lambda node: _ZEROS[kind] + TICK * (factor * node + offset)
    if kind is INTEGER and scale == 1:
        # The node is a fraction where a library gave a float.
        return lambda node: x if type(x := factor * node + offset) is int else spelled(x, FLOAT)
    return lambda node: spelled(Fraction(factor * node + offset) / scale, kind)


def refuse_text(number: Number) -> None:
    if number.is_text:
        raise Untraceable("digits that depend on marks are used as text")


def one_of(term: Term, scale: int, one: Number, other: Number) -> Any:
    """The number that is the one on some paths, and the other on the rest."""
    number = made(term, scale, common_kind(one, other))
    return replace_text(number, True) if one.is_text or other.is_text else number


def replace_text(value: Any, is_text: bool) -> Any:
    return Number(value.term, value.scale, value.kind, is_text) if type(value) is Number else value


def made(term: Term, scale: int, kind: Any) -> Any:
    """The number in its lowest terms, or a plain one if it is the same under every marking."""
    if scale > 1 and (common := math.gcd(term[1], term[2], scale)) > 1:
        term, scale = (term[0], term[1] // common, term[2] // common), scale // common
    return simplest(Number(term, scale, kind))


def simplest(number: Number) -> Any:
    return number if number.term[1] else reader(replace_text(number, False))(0)


def aligned(one: Number, other: Number) -> tuple[Term, Term, int]:
    """The two terms over a common scale, and that scale."""
    if one.scale == other.scale:
        return one.term, other.term, one.scale
    scale = math.lcm(one.scale, other.scale)
    return scaled(one.term, scale // one.scale), scaled(other.term, scale // other.scale), scale


def common_kind(one: Number, other: Number) -> Any:
    """None if they are of different sorts."""
    if one.kind is other.kind:
        return one.kind
    return max(one.kind, other.kind) if sort_of(one) is sort_of(other) else None


def truth_from(terms: Terms, test: Term) -> Truth:
    node, factor, offset = test
    if not factor:
        return bool(offset)
    if terms.graph.low[node] != 0 or terms.graph.high[node] != 1:
        node, factor = terms.node_of(test), 1
    return Choice(node, (False, True) if factor > 0 else (True, False))


def test_of(terms: Terms, truth: Truth) -> Term:
    if not isinstance(truth, Choice):
        return constant(int(truth))
    if len(truth.options) == 2:
        first, second = int(truth.options[0] is True), int(truth.options[1] is True)
        return (truth.key, second - first, first) if first != second else constant(first)
    return terms.look_up(truth.key, [int(each is True) for each in truth.options])


def compare(terms: Terms, operation: Operator, one: Number, other: Number) -> Truth | None:
    if common_kind(one, other) is None:
        return None
    return ordered(terms, operation, *aligned(one, other)[:2])


def ordered(terms: Terms, operation: Operator, left: Term, right: Term) -> Truth:
    if operation in (operator.eq, operator.ne):
        test = terms.equal(left, right)
    elif operation in (operator.le, operator.gt):
        test = terms.at_most(left, right)
    else:
        test = terms.at_most(right, left)
    is_negated = operation in (operator.ne, operator.gt, operator.lt)
    return truth_from(terms, negation(test) if is_negated else test)


def calculate(terms: Terms, operation: Operator, one: Number, other: Number) -> Any:
    """None where the operation has no form in whole numbers. A divisor must not be zero."""
    is_timed = one.kind in _ZEROS or other.kind in _ZEROS
    kinds = one.kind, other.kind
    kind: Any = _TIMED.get((operation, *kinds)) if is_timed else max(kinds)
    if kind is None:
        return None
    if operation is operator.mul:
        return made(terms.multiply(one.term, other.term), one.scale * other.scale, kind)
    if operation is operator.truediv:
        return _quotient(terms, one, other, kind or FLOAT)
    if operation in bits.OPERATORS:
        return _on_bits(terms, operation, one, other)
    if operation is operator.pow:
        return _power(terms, one, other, kind)
    left, right, scale = aligned(one, other)
    if operation is operator.floordiv:
        return made(terms.divide(left, right), 1, kind)
    method = _METHODS.get(operation)
    return method and made(method(terms, left, right), scale, kind)


_METHODS = {operator.add: Terms.add, operator.sub: Terms.subtract, operator.mod: Terms.remainder}


def _on_bits(terms: Terms, operation: Operator, one: Number, other: Number) -> Any:
    if not all(whole_term(x) and x.term[0] not in terms.graph.loose for x in (one, other)):
        return None
    found = bits.calculate(terms, operation, one.term, other.term)
    return found and made(found, 1, INTEGER)


def _quotient(terms: Terms, one: Number, other: Number, kind: NumberKind) -> Any:
    node, varies, divisor = other.term
    if varies:
        # Few quotients are better listed.
        spans = [
            high - low + 1 for low, high in (terms.bounds((x.term[0], 1, 0)) for x in (one, other))
        ]
        if math.prod(spans) <= MOST_COMBINATIONS or node in terms.graph.loose:
            return None
        share, scale = _reciprocal(terms, other.term, _MOST_SCALE // one.scale)
        return made(terms.multiply(one.term, scaled(share, other.scale)), one.scale * scale, kind)
    factor = other.scale if divisor > 0 else -other.scale
    return made(scaled(one.term, factor), one.scale * abs(divisor), kind)


def _reciprocal(terms: Terms, term: Term, most_scale: int) -> tuple[Term, int]:
    """With its scale. That of a count is a whole number, which is far quicker than a fraction."""
    node, factor, offset = term
    low, high = terms.bounds((node, 1, 0))
    if high - low <= _MOST_DIVISORS and terms.bounds(term)[0] >= 0:
        divisors = [max(factor * each + offset, 1) for each in range(low, high + 1)]
        if (scale := math.lcm(*divisors)) <= most_scale:
            key = terms.node_of((node, 1, -low))
            return terms.look_up(key, [scale // each for each in divisors]), scale
    return (terms.reciprocal(term), 1, 0), 1


def _power(terms: Terms, base: Number, exponent: Number, kind: NumberKind) -> Any:
    _, varies, times = exponent.term
    if varies or exponent.scale > 1 or not 1 <= times <= _HIGHEST_POWER:
        return None
    term = base.term
    for _ in range(times - 1):
        term = terms.multiply(term, base.term)
    return made(term, base.scale**times, kind)


def extreme(terms: Terms, one: Number, other: Number, is_least: bool) -> Any:
    if common_kind(one, other) is None:
        return None
    left, right, scale = aligned(one, other)
    return one_of(terms.extreme(left, right, is_least), scale, one, other)


def absolute(terms: Terms, number: Number) -> Any:
    term = terms.extreme(number.term, scaled(number.term, -1), is_least=False)
    return made(term, number.scale, number.kind)


def floor(terms: Terms, number: Number) -> Term:
    return terms.divide(number.term, constant(number.scale))


def ceiling(terms: Terms, number: Number) -> Term:
    return scaled(terms.divide(scaled(number.term, -1), constant(number.scale)), -1)


def truncated(terms: Terms, number: Number) -> Term:
    is_positive = terms.at_most(constant(0), number.term)
    return terms.select(is_positive, floor(terms, number), ceiling(terms, number))


def nearest(terms: Terms, number: Number) -> Term:
    """A half goes to the even neighbour, as in Python."""
    doubled, scale = scaled(number.term, 2, number.scale), number.scale
    upward = terms.divide(doubled, constant(2 * scale))
    if scale % 2 and number.term[0] not in terms.graph.loose:
        return upward
    at_odd_half = terms.equal(terms.remainder(doubled, constant(4 * scale)), constant(2 * scale))
    return terms.add(upward, scaled(at_odd_half, -1))


def rounded(terms: Terms, number: Number, places: int) -> Any:
    up, down = 10 ** max(places, 0), 10 ** max(-places, 0)
    shifted = made(scaled(number.term, up), number.scale * down, number.kind)
    return made(scaled(nearest(terms, shifted), down), up, number.kind)
