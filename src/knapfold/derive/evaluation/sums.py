"""Arithmetic on sums that are kept out of the state. It stays symbolic while it is linear."""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from typing import Any

from knapfold.derive import arithmetic
from knapfold.derive.arithmetic import Operator, is_finite, is_number, kind_of, rational
from knapfold.derive.evaluation import signs
from knapfold.derive.evaluation.columns import Abstract, Column, elementwise
from knapfold.derive.evaluation.linear import Copies, Linear, Vague, add_terms
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Position, Ratio, Rounded
from knapfold.structures.marks import NeedsEveryLevel

ADDITIVE = {operator.add: 1, operator.sub: -1}


def numeric(run: Run, value: Any) -> Any:
    """A finite number as a counter takes it. Anything else raises, as adding it would."""
    if type(value) is Position:
        return value
    if type(value) is Column and (value.is_text or value.numbers is None):
        if numeric not in value.derived:
            value.derived[numeric] = elementwise(_added_to_zero, [value])
        value = run.checked(value.derived[numeric])
        value = value if value.numbers else run.value_of(value)
    if type(value) is Column:
        assert value.numbers
        run.exploration.kind = max(run.exploration.kind, value.numbers.kind)
        return value
    if type(value) is int:
        return value
    value = run.natively(_added_to_zero, run.concrete(value))
    run.exploration.kind = max(run.exploration.kind, kind_of(value))
    return rational(value)


def _added_to_zero(value: Any) -> Any:
    total = arithmetic.calculate(operator.add, 0, value)
    if not is_finite(total):
        raise ValueError(f"{total} cannot be part of an exact total")
    return total


def as_linear(run: Run, value: Any) -> Linear:
    return value if type(value) is Linear else Linear({}, numeric(run, value))


def linear(terms: dict[Any, Any], offset: Any) -> Any:
    return Linear(terms, offset) if terms else offset


def on_linear(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    total, other = (left, right) if type(left) is Linear else (right, left)
    if type(other) is Column and other.numbers is None and operation in ADDITIVE:
        other = _without_infinity(run, other)
        left, right = (total, other) if total is left else (other, total)
    if is_number(other) and not is_finite(other) and operation in ADDITIVE:
        return operation(0 if total is left else left, 0 if total is right else right)
    if operation in ADDITIVE:
        left, right = as_linear(run, left), as_linear(run, right)
        terms = dict(left.terms)
        add_terms(terms, ADDITIVE[operation], right.terms)
        return linear(terms, _offset(run, operation, left.offset, right.offset))
    if operation is operator.mul:
        return _product(run, total, other)
    if operation is operator.truediv:
        return _quotient(run, left, right)
    if operation is operator.floordiv and total is left and is_finite(right) and rational(right):
        return Rounded(math.floor, _product(run, left, 1 / Fraction(rational(right))), Fraction(1))
    if operation is operator.mod and total is left and is_finite(right) and rational(right):
        # Scaled so that the divisor is whole and positive.
        divisor = Fraction(rational(right))
        factor = divisor.denominator if divisor > 0 else -divisor.denominator
        rest = _remainder(run, _product(run, left, factor), abs(divisor.numerator))
        return run.binary(operator.mul if factor in (1, -1) else operator.truediv, rest, factor)
    signs.pin_down(run, total)


def _without_infinity(run: Run, column: Column) -> Any:
    """Infinite cells go their own way, as plain numbers."""
    if math.isinf not in column.derived:
        endless = elementwise(lambda cell: is_number(cell) and not is_finite(cell), [column])
        column.derived[math.isinf] = endless
    return run.value_of(column) if run.value_of(column.derived[math.isinf]) else column


def _offset(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if type(right) is int and right == 0 and operation in ADDITIVE:
        return left
    if type(left) is int and left == 0 and operation is operator.add:
        return right
    result = run.binary(operation, left, right)
    return result if isinstance(result, Abstract) else rational(result)


def _product(run: Run, total: Linear, factor: Any) -> Any:
    if type(factor) is Linear:
        # Holding one of the two is enough, and best one that the state partly holds already.
        signs.pin_down(run, max(factor, total, key=_is_vague))
    if isinstance(factor, (list, tuple, str)) and not is_number(factor):
        signs.pin_down(run, total)
    factor = numeric(run, run.lowered(factor))
    if type(factor) is Column and list(total.terms) == [Copies()]:
        offset = _offset(run, operator.mul, total.offset, factor)
        return Linear({Copies(factor): total.terms[Copies()]}, offset)
    if type(factor) is Column:
        if not factor.is_truth:
            signs.pin_down(run, total)
        factor = int(run.value_of(factor))
    if not factor:
        return 0
    terms = {symbol: each * factor for symbol, each in total.terms.items()}
    return Linear(terms, _offset(run, operator.mul, total.offset, factor))


def _is_vague(value: Linear) -> bool:
    return any(type(symbol) is Vague for symbol in value.terms)


def _quotient(run: Run, left: Any, right: Any) -> Any:
    run.exploration.kind = max(run.exploration.kind, kind_of(0.5))
    if run.holds(operator.eq, right, 0):
        run.fail(ZeroDivisionError("division by zero"))
    if type(right) is Linear:
        return Ratio(left, right)
    return _product(run, left, run.binary(operator.truediv, Fraction(1), right))


def _remainder(run: Run, value: Linear, divisor: int) -> Any:
    if any(type(symbol) is Copies for symbol in value.terms):
        raise NeedsEveryLevel
    if any(type(x) is not int or getattr(y, "origin", None) for y, x in value.terms.items()):
        signs.pin_down(run, value)
    for symbol, factor in value.terms.items():
        if factor % divisor or not signs.is_whole(run, symbol):
            run.plan.divide(Linear({symbol: 1}).variables, divisor)
    return run.binary(operator.mod, value.offset, divisor)


def on_ratio(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    ratio, other = (left, right) if type(left) is Ratio else (right, left)
    if not is_finite(other):
        return run.binary(operation, run.definite(left), run.definite(right))
    if operation in ADDITIVE:
        scaled = run.binary(operator.mul, ratio.denominator, other)
        parts = (ratio.numerator, scaled) if ratio is left else (scaled, ratio.numerator)
        return Ratio(run.binary(operation, *parts), ratio.denominator)
    if operation is operator.mul or (operation is operator.truediv and ratio is left):
        return Ratio(run.binary(operation, ratio.numerator, other), ratio.denominator)
    return run.binary(operation, run.definite(left), run.definite(right))
