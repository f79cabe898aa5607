"""Python's operators, made exact. A float stands for its shortest spelling.

A result stays a float where some float is spelled that way, so it still works as a key or in a
format. Otherwise it becomes a `Fraction`.
"""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_05UP, Context, Decimal
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from knapfold.structures.exact import text_ratio, to_fraction
from knapfold.structures.numbers import NumberKind

Operator = Callable[[Any, Any], Any]
Rational = int | Fraction

ARITHMETIC: dict[type[ast.AST], Operator] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
BINARY: dict[type[ast.AST], Operator] = {
    **ARITHMETIC,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.MatMult: operator.matmul,
}
ORDERS: dict[type[ast.AST], Operator] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
CONVERSIONS: dict[int, Callable[[Any], Any]] = {ord("r"): repr, ord("s"): str, ord("a"): ascii}
_ARITHMETIC = frozenset(ARITHMETIC.values())
_MOST_BITS = 1_000_000


class Numeral(str):
    """A cell of decimal text: a number in arithmetic and comparisons, and text elsewhere."""

    __slots__ = ()
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> Any:
        if isinstance(other, str):
            return str.__eq__(self, other)
        return compare(operator.eq, self, other) if is_finite(other) else False

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __neg__(self) -> Rational:
        return -rational(self)

    def __abs__(self) -> Rational:
        return magnitude(rational(self))


_NUMBERS = (int, float, Fraction, Decimal, Numeral, np.integer, np.floating, np.bool_)


def is_number(value: object) -> bool:
    return isinstance(value, _NUMBERS) and not isinstance(value, np.timedelta64)


def is_number_type(kind: type) -> bool:
    return issubclass(kind, _NUMBERS) and not issubclass(kind, np.timedelta64)


def is_finite(value: Any) -> bool:
    if isinstance(value, (float, np.floating)):
        return math.isfinite(value)
    return value.is_finite() if isinstance(value, Decimal) else is_number(value)


def is_infinity(value: Any, which: float | None) -> bool:
    return isinstance(value, float) and value == which


class Infinite(TypeError):
    """An objective's value is an infinity. The one that is worst rules its selection out."""


def not_finite(value: Any) -> TypeError:
    """For an objective that has returned this."""
    if isinstance(value, float) and math.isinf(value):
        return Infinite(f"the objective is {value}, not a finite number")
    kind = "None" if value is None else f"a {type(value).__name__}"
    return TypeError(f"the objective is {kind}, not a finite number")


def rational(value: Any) -> Rational:
    if type(value) is int:
        return value
    exact = value if type(value) is Fraction else _fraction(value)
    return exact.numerator if exact.denominator == 1 else exact


@lru_cache(maxsize=4096, typed=True)
def _fraction(value: Any) -> Fraction:
    if type(value) is float and math.isfinite(value):
        return Fraction(*_decimal(value).as_integer_ratio())
    return to_fraction(value)


def magnitude(exact: Rational) -> Rational:
    return exact if exact >= 0 else -exact


def kind_of(value: Any) -> NumberKind:
    if isinstance(value, (float, np.floating)):
        return NumberKind.FLOAT
    if isinstance(value, Numeral):
        return text_ratio(value)[2]
    return NumberKind.DECIMAL if isinstance(value, (Decimal, Fraction)) else NumberKind.INTEGER


def spelled(exact: Rational, kind: NumberKind) -> Any:
    """The number as a float, if floats went into it and one is spelled exactly so."""
    top, bottom = ratio = exact.as_integer_ratio()
    is_in_range = kind is NumberKind.FLOAT and top.bit_length() - bottom.bit_length() < 1000
    if is_in_range and _decimal(top / bottom).as_integer_ratio() == ratio:
        return top / bottom
    return rational(exact)


def calculate(operation: Operator, left: Any, right: Any) -> Any:
    kinds = type(left), type(right)
    if kinds in _WHOLE and operation in _CLOSED:
        result = operation(left, right)
        if result.bit_length() < _MOST_BITS - 1:
            return result
    if kinds in _WITH_A_FRACTION and operation in _IN_A_FIELD:
        return rational(operation(left, right))
    if kinds in _WITH_A_FLOAT and operation in _ON_DECIMALS:
        if left in _INFINITIES or right in _INFINITIES:
            return operation(float(left), float(right))
        if operation is not operator.mul and (short := _in_millionths(operation, left, right)):
            return short
        exact = _ON_DECIMALS[operation](_decimal(left), _decimal(right))
        if exact.is_finite():
            return _spelled_decimal(exact)
    if kinds == (Fraction, float) and operation in _ON_DECIMALS and math.isfinite(right):
        return spelled(operation(left, _fraction(right)), NumberKind.FLOAT)
    _refuse_huge(operation, left, right)
    if kinds == (Decimal, int) and operation is operator.pow and left == 10 and right < 0:
        return left**right  # It may be the unit for `quantize`.
    if operation not in _ARITHMETIC:
        return operation(left, right)
    if not (is_finite(left) and is_finite(right)):
        return operation(*_beside_infinity(left, right))
    kind = max(kind_of(left), kind_of(right))
    if operation is operator.truediv:
        kind = kind or NumberKind.FLOAT
        return spelled(Fraction(rational(left)) / rational(right), kind)
    base = Fraction(rational(left)) if operation is operator.pow else rational(left)
    result = operation(base, rational(right))
    return result if isinstance(result, (float, complex)) else spelled(result, kind)


def total(values: list[Any]) -> Any:
    """The sum of one value or more."""
    kinds = set(map(type, values))
    if kinds <= {int, bool}:
        return sum(values)
    if kinds <= {int, bool, float}:
        exact = reduce(_UNROUNDED.add, map(_decimal, values))
        if exact.is_finite():
            return _spelled_decimal(exact)
    return reduce(partial(calculate, operator.add), values)


def _in_millionths(operation: Operator, left: float, right: float) -> float | None:
    """A sum or difference of prices and the like. No two decimals of 15 digits are one float."""
    if not abs(left) < 1e8 > abs(right):
        return None
    one, other = round(left * 10**6), round(right * 10**6)
    is_short = one / 10**6 == left and other / 10**6 == right
    return operation(one, other) / 10**6 if is_short else None


def _decimal(value: float) -> Decimal:
    return Decimal(repr(value) if type(value) is float else value)


def _spelled_decimal(exact: Decimal) -> Any:
    """As `spelled`. Floats add and multiply several times as fast by way of `Decimal`."""
    nearest = float(exact) + 0.0
    return nearest if _decimal(nearest) == exact else rational(Fraction(exact))


_CLOSED = _ARITHMETIC - {operator.truediv, operator.pow}
_IN_A_FIELD = {operator.add, operator.sub, operator.mul, operator.truediv}
_INFINITIES = math.inf, -math.inf
_WHOLE = {(int, int), (int, bool), (bool, int), (bool, bool)}
_WITH_A_FRACTION = {(Fraction, Fraction), (Fraction, int), (int, Fraction)}
_WITH_A_FLOAT = {(float, float), (float, int), (int, float), (float, bool), (bool, float)}
_UNROUNDED = Context(MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
_STICKY = Context(200, ROUND_05UP)
_ON_DECIMALS: dict[Operator, Callable[[Decimal, Decimal], Decimal]] = {
    operator.add: _UNROUNDED.add,
    operator.sub: _UNROUNDED.subtract,
    operator.mul: _UNROUNDED.multiply,
}


def _refuse_huge(operation: Operator, left: Any, right: Any) -> None:
    """A number without end would hang the work long before any limit on steps is reached."""
    if operation is operator.pow and is_finite(left) and is_finite(right):
        base = Fraction(rational(left))
        bits = (max(abs(base.numerator), base.denominator).bit_length() - 1) * magnitude(
            rational(right)
        )
    elif operation is operator.lshift and isinstance(right, int):
        bits = right
    elif operation is operator.mul and type(left) is int and type(right) is int:
        bits = left.bit_length() + right.bit_length()
    else:
        return
    if bits > _MOST_BITS:
        raise OverflowError(f"the result has more than {_MOST_BITS:,} bits")


def _beside_infinity(left: Any, right: Any) -> tuple[Any, Any]:
    if is_number(left) and is_number(right):
        return float(left), float(right)
    return left, right


def compare(operation: Operator, left: Any, right: Any) -> Any:
    if type(left) is type(right) and type(left) is not Numeral:
        return operation(left, right)
    if (kinds := (type(left), type(right))) in _WITH_A_FRACTION or kinds in _WHOLE:
        return operation(left, right)
    if kinds in _WITH_A_FLOAT and abs(right if kinds[0] is float else left) < 2**53:
        return operation(left, right)  # No such integer lies between a float and its spelling.
    if isinstance(left, str) and isinstance(right, str) and operation in (operator.eq, operator.ne):
        return operation(left, right)
    if is_finite(left) and is_finite(right):
        return operation(rational(left), rational(right))
    return operation(*_beside_infinity(left, right))


def rounded(number: Any, ndigits: int | None = None) -> Any:
    if not is_finite(number):
        return round(number, ndigits)
    if ndigits is None:
        return round(rational(number))
    return spelled(round(Fraction(rational(number)), ndigits), kind_of(number))


def as_float(value: Any = 0) -> Any:
    """`float(x)` loses nothing either."""
    return spelled(rational(value), NumberKind.FLOAT) if is_finite(value) else float(value)


def attribute_of(value: Any, name: str) -> Any:
    """As `getattr`. Arithmetic on `Decimal`s gives other numbers, which get their methods back.

    Of endless digits, none is lost that rounding to fewer could tell.
    """
    is_lacking = type(value) in (int, float, Fraction) and not hasattr(value, name)
    if not is_lacking or not hasattr(Decimal, name) or not is_finite(value):
        return getattr(value, name)
    method = getattr(_STICKY.divide(*rational(value).as_integer_ratio()), name)
    if name != "quantize":
        return method
    return lambda exp, rounding=None, context=None: method(unit_of(exp), rounding, context)


def unit_of(exp: Any) -> Decimal:
    """What `quantize` rounds to. The zeros at the end of a sum or a product are lost."""
    if not isinstance(exp, Decimal):
        raise TypeError('quantize needs a Decimal that is written out, such as Decimal("0.01")')
    return Decimal(1).scaleb(exp.as_tuple().exponent)  # type: ignore[arg-type]


def as_decimal(value: Any = 0, context: Context | None = None) -> Any:
    return value if type(value) is Fraction else Decimal(value, context)


def as_integer(value: Any = 0, /, base: int | None = None) -> int:
    if base is not None:
        return int(value, base)
    return int(rational(value) if is_finite(value) else value)


def quotient_and_remainder(left: Any, right: Any) -> tuple[Any, Any]:
    return calculate(operator.floordiv, left, right), calculate(operator.mod, left, right)


def is_close(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0) -> bool:
    if not all(map(is_finite, (a, b, rel_tol, abs_tol))):
        return math.isclose(a, b, rel_tol=rel_tol, abs_tol=abs_tol)
    size = max(magnitude(rational(a)), magnitude(rational(b)))
    return magnitude(rational(a) - rational(b)) <= max(rational(rel_tol) * size, rational(abs_tol))


EXACT: dict[Any, Callable[..., Any]] = {
    round: rounded,
    float: as_float,
    int: as_integer,
    Decimal: as_decimal,
    math.isclose: is_close,
    divmod: quotient_and_remainder,
}
"""Stand-ins for the functions of numbers that would round, with the same keywords."""
