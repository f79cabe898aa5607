"""Python's operators on values that may be abstract."""

from __future__ import annotations

import math
import operator
from collections import deque
from fractions import Fraction
from typing import Any, NoReturn

from knapfold.derive import arithmetic
from knapfold.derive.arithmetic import Operator, is_finite, is_number, kind_of, rational
from knapfold.derive.evaluation import extremes, items, sequences, signs, tallied
from knapfold.derive.evaluation.columns import Abstract, Column, combine, elementwise
from knapfold.derive.evaluation.linear import Copies, Linear, Vague, add_terms
from knapfold.derive.evaluation.plan import EXACT
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    Extreme,
    Item,
    Members,
    Node,
    Position,
    Ratio,
    Series,
    Tallied,
)
from knapfold.errors import KnapfoldError
from knapfold.structures.marks import NeedsEveryLevel

_ADDITIVE = {operator.add: 1, operator.sub: -1}
_EQUALITIES = operator.eq, operator.ne
_ROWS_LIKE_A_RUN = 5000


def natively(run: Run, function: Any, *arguments: Any, **keywords: Any) -> Any:
    """Call real code. What it raises is raised inside the user's function."""
    try:
        return function(*arguments, **keywords)
    except (KnapfoldError, MemoryError):
        raise
    except Exception as error:
        run.fail(error)


def truth(run: Run, value: Any) -> bool:
    if value is True or value is False:
        return value
    if not isinstance(value, Abstract):
        return bool(natively(run, bool, value))
    if type(value) is Column:
        return bool(run.value_of(run.checked(value.truth)))
    if isinstance(value, Series):
        return sequences.is_filled(run, value)
    if isinstance(value, (Linear, Position, Ratio)):
        return holds(run, operator.ne, value, 0)
    if isinstance(value, Members):
        return sequences.is_filled(run, value.values)
    return definite(run, value) is not None


def holds(run: Run, operation: Operator, left: Any, right: Any) -> bool:
    return truth(run, compare(run, operation, left, right))


def lowered(run: Run, value: Any) -> Any:
    """A position as a column or a number."""
    if type(value) is not Position:
        return value
    index = run.read(run.layout.positions, 0) if run.group else run.row
    if value.slope != 1:
        index = binary(run, operator.mul, index, value.slope)
    return binary(run, operator.add, index, value.offset) if value.offset else index


def definite(run: Run, value: Any) -> Any:
    """One number or object, at the cost of a path for each that it may be."""
    if not isinstance(value, Abstract):
        return value
    value = lowered(run, value)
    if type(value) is Column:
        return run.value_of(value)
    if type(value) is Linear:
        pin_down(run, value)
    if type(value) is Tallied:
        tallied.give_up(run, value)
    if type(value) is Members:
        run.plan.flag("eager", value.values.call.function.syntax)
    if type(value) is Ratio:
        parts = definite(run, value.numerator), definite(run, value.denominator)
        return binary(run, operator.truediv, *parts)
    return value


def pin_down(run: Run, value: Linear) -> NoReturn:
    """The value itself is needed, so the state has to hold it."""
    for symbol in value.terms:
        if type(symbol) is Copies:
            raise NeedsEveryLevel
        if type(symbol) is Vague:
            run.plan.refine(symbol.variable, None)
    run.plan.weaken(value.variables, EXACT)


def holds_abstract(run: Run, value: Any) -> bool:
    """Containers from outside the function never do."""
    if isinstance(value, Abstract):
        return True
    if isinstance(value, tuple) or id(value) in run.owned:
        return any(holds_abstract(run, each) for each in elements_of(value))
    return False


def elements_of(container: Any) -> Any:
    if isinstance(container, (tuple, list, deque)):
        return container
    if isinstance(container, dict):
        return container.values()
    return getattr(container, "__dict__", {}).values()


def binary(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if not (isinstance(left, Abstract) or isinstance(right, Abstract)):
        if isinstance(left, str) and operation is operator.mod:
            right = items.concrete(run, right)
        elif isinstance(left, dict):
            left, right = items.concrete(run, left), items.concrete(run, right)
        result = natively(run, arithmetic.calculate, operation, left, right)
        return run.own(result) if isinstance(result, (list, set, dict)) else result
    kinds = type(left), type(right)
    if isinstance(left, Series) or isinstance(right, Series):
        return sequences.joined(run, operation, left, right)
    if Ratio in kinds:
        return _on_ratio(run, operation, left, right)
    if Linear in kinds:
        return _on_linear(run, operation, left, right)
    if Position in kinds:
        whole = all(each in (int, bool, Position) for each in kinds)
        if whole and (operation in _ADDITIVE or (operation is operator.mul and int in kinds)):
            return operation(left, right)
        if operation is operator.mod and type(right) is int and right == run.layout.size:
            # An index that wraps round stays relative wherever it does not.
            if holds(run, operator.ge, left, 0) and holds(run, operator.lt, left, right):
                return left
        return binary(run, operation, lowered(run, left), lowered(run, right))
    return _on_columns(run, operation, left, right)


def _on_columns(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    operands = [items.columnar(run, each) for each in (left, right)]
    if any(id(each) in run.owned for each in operands):
        operands = [definite(run, each) for each in operands]
    if not any(type(each) is Column for each in operands):
        is_test = operation in signs.ORDERS or operation in _EQUALITIES
        return (compare if is_test else binary)(run, operation, *operands)
    first = operands[0] if type(operands[0]) is Column else operands[1]
    known = len(first.derived)
    column = combine(operation, *operands)
    if len(first.derived) > known:
        run.exploration.spend(run.layout.size / _ROWS_LIKE_A_RUN * (known > 16))
    return run.checked(column)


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
    value = natively(run, _added_to_zero, items.concrete(run, value))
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


def _on_linear(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    total, other = (left, right) if type(left) is Linear else (right, left)
    if type(other) is Column and other.numbers is None and operation in _ADDITIVE:
        other = _without_infinity(run, other)
        left, right = (total, other) if total is left else (other, total)
    if is_number(other) and not is_finite(other) and operation in _ADDITIVE:
        return operation(0 if total is left else left, 0 if total is right else right)
    if operation in _ADDITIVE:
        left, right = as_linear(run, left), as_linear(run, right)
        terms = dict(left.terms)
        add_terms(terms, _ADDITIVE[operation], right.terms)
        return linear(terms, _offset(run, operation, left.offset, right.offset))
    if operation is operator.mul:
        return _product(run, total, other)
    if operation is operator.truediv:
        return _quotient(run, left, right)
    if operation is operator.mod and total is left and type(right) is int and right > 0:
        return _remainder(run, left, right)
    pin_down(run, total)


def _without_infinity(run: Run, column: Column) -> Any:
    """Infinite cells go their own way, as plain numbers."""
    if math.isinf not in column.derived:
        endless = elementwise(lambda cell: is_number(cell) and not is_finite(cell), [column])
        column.derived[math.isinf] = endless
    return run.value_of(column) if run.value_of(column.derived[math.isinf]) else column


def _offset(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if type(right) is int and right == 0 and operation in _ADDITIVE:
        return left
    if type(left) is int and left == 0 and operation is operator.add:
        return right
    result = binary(run, operation, left, right)
    return result if isinstance(result, Abstract) else rational(result)


def _product(run: Run, total: Linear, factor: Any) -> Any:
    if type(factor) is Linear:
        # In `count * total`, holding the count is enough. Try the one that is not a plain counter.
        pin_down(run, max(factor, total, key=lambda each: _holding_is_cheap(run, each)))
    if isinstance(factor, (list, tuple, str)) and not is_number(factor):
        pin_down(run, total)
    factor = numeric(run, lowered(run, factor))
    if type(factor) is Column and list(total.terms) == [Copies()]:
        offset = _offset(run, operator.mul, total.offset, factor)
        return Linear({Copies(factor): total.terms[Copies()]}, offset)
    if type(factor) is Column:
        if not factor.is_truth:
            pin_down(run, total)
        factor = int(run.value_of(factor))
    if not factor:
        return 0
    terms = {symbol: each * factor for symbol, each in total.terms.items()}
    return Linear(terms, _offset(run, operator.mul, total.offset, factor))


def _holding_is_cheap(run: Run, value: Linear) -> tuple[bool, bool]:
    is_vague = any(type(symbol) is Vague for symbol in value.terms)
    return is_vague, any(run.plan.has("counts", each) for each in value.variables)


def _quotient(run: Run, left: Any, right: Any) -> Any:
    run.exploration.kind = max(run.exploration.kind, kind_of(0.5))
    if not truth(run, right):
        run.fail(ZeroDivisionError("division by zero"))
    if type(right) is Linear:
        return Ratio(left, right)
    return _product(run, left, binary(run, operator.truediv, Fraction(1), right))


def _remainder(run: Run, value: Linear, divisor: int) -> Any:
    if any(type(symbol) is Copies for symbol in value.terms):
        raise NeedsEveryLevel
    if any(type(x) is not int or getattr(y, "origin", None) for y, x in value.terms.items()):
        pin_down(run, value)
    for symbol, factor in value.terms.items():
        if factor % divisor or not signs.is_whole(run, symbol):
            run.plan.divide(Linear({symbol: 1}).variables, divisor)
    return binary(run, operator.mod, value.offset, divisor)


def _on_ratio(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    ratio, other = (left, right) if type(left) is Ratio else (right, left)
    if not is_finite(other):
        return binary(run, operation, definite(run, left), definite(run, right))
    if operation in _ADDITIVE:
        scaled = binary(run, operator.mul, ratio.denominator, other)
        parts = (ratio.numerator, scaled) if ratio is left else (scaled, ratio.numerator)
        return Ratio(binary(run, operation, *parts), ratio.denominator)
    if operation is operator.mul or (operation is operator.truediv and ratio is left):
        return Ratio(binary(run, operation, ratio.numerator, other), ratio.denominator)
    return binary(run, operation, definite(run, left), definite(run, right))


def compare(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if not (isinstance(left, Abstract) or isinstance(right, Abstract)):
        if isinstance(left, (tuple, list, deque, dict)) and type(left) is type(right):
            return _compare_containers(run, operation, left, right)
        if id(left) in run.owned or id(right) in run.owned:
            left, right = items.concrete(run, left), items.concrete(run, right)
        return natively(run, arithmetic.compare, operation, left, right)
    kinds = type(left), type(right)
    if Extreme in kinds:
        return extremes.compare(run, operation, left, right)
    if isinstance(left, Series) or isinstance(right, Series):
        return sequences.compared(run, operation, left, right)
    if Ratio in kinds:
        return _compare_ratio(run, operation, left, right)
    if Linear in kinds:
        return _compare_linear(run, operation, left, right)
    if kinds == (Position, Position):
        return compare(run, operation, lowered(run, left - right), 0)
    if Position in kinds:
        return compare(run, operation, lowered(run, left), lowered(run, right))
    if operation in _EQUALITIES and (Item in kinds or Node in kinds):
        return identical(run, left, right) == (operation is operator.eq)
    return _on_columns(run, operation, left, right)


def _compare_containers(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if isinstance(left, dict):
        return natively(run, operation, items.concrete(run, left), items.concrete(run, right))
    if operation not in _EQUALITIES or len(left) == len(right):
        for one, other in zip(left, right, strict=False):
            if not holds(run, operator.eq, one, other):
                is_equality = operation in _EQUALITIES
                return (
                    operation is operator.ne if is_equality else compare(run, operation, one, other)
                )
    return operation(len(left), len(right))


def _compare_ratio(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if not all(is_finite(x) or isinstance(x, Abstract) for x in (left, right)):
        left, right = (0 if type(x) is Ratio else x for x in (left, right))
        return compare(run, operation, left, right)
    difference = binary(run, operator.sub, left, right)
    if type(difference) is not Ratio:
        return compare(run, operation, difference, 0)
    if operation in _EQUALITIES or holds(run, operator.gt, difference.denominator, 0):
        return compare(run, operation, difference.numerator, 0)
    return compare(run, operation, 0, difference.numerator)


def _compare_linear(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    other = right if type(left) is Linear else left
    if type(other) is Column and other.numbers is None and operation in _EQUALITIES:
        found = run.value_of(other)
        return compare(run, operation, left if other is right else right, found)
    if not (is_number(other) or type(other) in (Linear, Column, Position)):
        return compare(run, operation, *(0 if type(x) is Linear else x for x in (left, right)))
    difference = binary(run, operator.sub, left, right)
    if type(difference) is not Linear:
        return compare(run, operation, difference, 0)
    return signs.compare_with_zero(run, operation, difference)


def identical(run: Run, left: Any, right: Any) -> bool:
    if isinstance(left, (Item, Node)) or isinstance(right, (Item, Node)):
        return items.same_item(run, left, right)
    if type(left) is Column or type(right) is Column:
        return truth(run, _on_columns(run, operator.is_, left, right))
    if isinstance(left, (Linear, Position)) and type(right) in (int, Linear, Position):
        return holds(run, operator.eq, left, right)
    return left is right
