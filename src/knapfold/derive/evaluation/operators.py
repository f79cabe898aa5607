"""Python's operators on values that may be abstract."""

from __future__ import annotations

import operator
from collections import deque
from enum import Enum
from typing import Any

from knapfold.derive import arithmetic
from knapfold.derive.arithmetic import Operator, is_finite, is_number
from knapfold.derive.evaluation import (
    combining,
    extremes,
    items,
    laziness,
    rounding,
    sequences,
    signs,
    special,
    sums,
    tallied,
)
from knapfold.derive.evaluation.columns import Abstract, Column, combine
from knapfold.derive.evaluation.contents import SCALARS
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    Composite,
    Extreme,
    Item,
    Members,
    Node,
    Position,
    Ratio,
    Rounded,
    Series,
    Tallied,
)

_EQUALITIES = operator.eq, operator.ne
_SUMS = Linear, Position, Rounded


def truth(run: Run, value: Any) -> bool:
    if value is True or value is False:
        return value
    if not isinstance(value, Abstract):
        return bool(run.natively(bool, definite(run, value)))
    if type(value) is Column:
        return bool(run.value_of(run.checked(value.truth)))
    if isinstance(value, Series):
        return sequences.is_filled(run, value)
    if type(value) is Linear and run.plan.has(Fallback.ZERO_AS_TEXT):
        signs.pin_down(run, value)
    if isinstance(value, (Linear, Position, Ratio, Rounded)):
        return run.holds(operator.ne, value, 0)
    if isinstance(value, Members):
        return sequences.is_filled(run, value.values)
    return definite(run, value) is not None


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
        is_special = type(value) in run.exploration.special_classes
        return special.plain(run, value) if is_special else value
    value = lowered(run, value)
    if type(value) is Column:
        return run.value_of(value)
    if type(value) is Linear:
        signs.pin_down(run, value)
    if type(value) is Tallied:
        tallied.give_up(run, value)
    if type(value) is Members:
        run.plan.fall_back(Fallback.EAGER, value.values.call.function.syntax)
    if type(value) is Rounded:
        return rounding.worked_out(run, value)
    if type(value) is Ratio:
        parts = definite(run, value.numerator), definite(run, value.denominator)
        return binary(run, operator.truediv, *parts)
    return value


def binary(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if type(left) is float or type(right) is float or operation is operator.truediv:
        run.exploration.has_floats = True
    if not (isinstance(left, Abstract) or isinstance(right, Abstract)):
        if not _is_blind(operation, left, right):
            left, right = run.concrete(left), run.concrete(right)
        result = run.natively(arithmetic.calculate, operation, left, right)
        return run.own(result) if isinstance(result, (list, set, dict)) else result
    run.steps += 1
    kinds = type(left), type(right)
    if Rounded in kinds:
        return rounding.binary(run, operation, left, right)
    if isinstance(left, Series) or isinstance(right, Series):
        return combining.joined(run, operation, left, right)
    if Ratio in kinds:
        return sums.on_ratio(run, operation, left, right)
    if Linear in kinds:
        return sums.on_linear(run, operation, left, right)
    if Position in kinds:
        whole = all(each in (int, bool, Position) for each in kinds)
        if whole and (operation in sums.ADDITIVE or (operation is operator.mul and int in kinds)):
            return operation(left, right)
        # An index that may wrap round stays relative wherever it does not.
        wraps = operation is operator.mod and type(right) is int and right == run.layout.size
        if wraps and run.holds(operator.ge, left, 0) and run.holds(operator.lt, left, right):
            return left
        return binary(run, operation, lowered(run, left), lowered(run, right))
    return _on_columns(run, operation, left, right)


def _is_blind(operation: Operator, left: Any, right: Any) -> bool:
    """Whether the real operator looks at no element, which may then be abstract."""
    if type(left) in SCALARS and type(right) in SCALARS:
        return True
    are_sequences = [isinstance(each, (list, tuple, deque)) for each in (left, right)]
    if operation is operator.add:
        return all(are_sequences)
    has_count = isinstance(left, int) or isinstance(right, int)
    return operation is operator.mul and any(are_sequences) and has_count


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
        run.exploration.spend_on_column(first, column.is_from_cells)
    return run.checked(column)


def compare(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if not (isinstance(left, Abstract) or isinstance(right, Abstract)):
        if isinstance(left, (tuple, list, deque, dict)) and type(left) is type(right):
            return _compare_containers(run, operation, left, right)
        if (
            (type(left) not in SCALARS and type(right) not in SCALARS)
            or id(left) in run.owned
            or id(right) in run.owned
        ):
            left, right = run.concrete(left), run.concrete(right)
        return run.natively(arithmetic.compare, operation, left, right)
    run.steps += 1
    kinds = type(left), type(right)
    if Rounded in kinds and Extreme not in kinds:
        return rounding.compare(run, operation, left, right)
    if Extreme in kinds:
        return extremes.compare(run, operation, left, right)
    if isinstance(left, Series) or isinstance(right, Series):
        return combining.compared(run, operation, left, right)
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
        return run.natively(operation, run.concrete(left), run.concrete(right))
    if operation not in _EQUALITIES or len(left) == len(right):
        for one, other in zip(left, right, strict=False):
            if not run.holds(operator.eq, one, other):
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
    if operation in _EQUALITIES or run.holds(operator.gt, difference.denominator, 0):
        return compare(run, operation, difference.numerator, 0)
    return compare(run, operation, 0, difference.numerator)


def _compare_linear(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    other = right if type(left) is Linear else left
    is_text = isinstance(other, str) or (type(other) is Column and other.is_text)
    if is_text and operation in _EQUALITIES:
        # A counter may have started as decimal text, which is equal to text by its spelling.
        signs.pin_down(run, left if other is right else right)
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
    total, other = (left, right) if isinstance(left, _SUMS) else (right, left)
    if isinstance(total, _SUMS) and type(other) in (int, Linear, Position):
        return run.holds(operator.eq, left, right)
    if isinstance(total, _SUMS) and isinstance(other, Enum):
        return definite(run, total) is other
    if _is_remade(run, left) and _is_remade(run, right) and type(left) is type(right):
        run.refuse(
            f"{run.place} tests with `is` two values whose identity is not kept.",
            "Compare them with `==`, or keep a flag that says whether the value was replaced.",
        )
    if type(left) is type(right):
        for each in (left, right):
            laziness.require_original(run, each)
            run.require_no_snapshot(each)
    return left is right


def _is_remade(run: Run, value: Any) -> bool:
    """Whether a state holds it by its content, so that an equal one may take its place."""
    if isinstance(value, (tuple, Composite)):
        return True
    cls: Any = type(value)
    if cls in SCALARS or id(value) in run.owned or isinstance(value, (Enum, type)):
        return False
    return cls.__hash__ is not None and cls.__eq__ is not object.__eq__
