"""Python's operators, on values that may depend on marks."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import partial
from typing import Any

from knapfold.derive import arithmetic
from knapfold.derive.arithmetic import Operator
from knapfold.derive.records import PlainItem
from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.foreign import Run, apply
from knapfold.derive.tracing.merging import choice, either, has_parts, is_truth, negated
from knapfold.derive.tracing.symbols import (
    MISSING,
    OWN,
    SYMBOLS,
    UNREACHED,
    Bound,
    Box,
    Cells,
    Choice,
    Closure,
    Instance,
    Item,
    Mapping,
    Number,
    Opaque,
    Series,
    Stretch,
    Truth,
    Untraceable,
    is_nested,
    is_plain,
    may_be_missing,
    usable,
)
from knapfold.steps.graph import HUGE
from knapfold.steps.terms import ZERO, negation

ORDERS = frozenset(arithmetic.ORDERS.values())

NO_NUMBER = "a library gives it something other than a finite number to add"
"""In place of an exception: here the trace ends, though Python might go on."""

_TOTAL = ORDERS | {operator.add, operator.sub}
"""These never raise on integers, and never give a huge one."""
_DIVIDING = frozenset([operator.truediv, operator.floordiv, operator.mod])


def truth_of(run: Run, value: Any) -> Truth:
    kind = type(value)
    if is_truth(value):
        return value  # type: ignore[no-any-return]
    if kind is Choice:
        return _each(run, value, partial(truth_of, run))  # type: ignore[no-any-return]
    if kind is Number:
        numeric.refuse_text(value)
        is_zero = ZERO if value.kind in (date, datetime) else run.terms.equal(value.term, ZERO)
        return numeric.truth_from(run.terms, negation(is_zero))
    if kind is Opaque:
        return truth_of(run, apply(run, lambda each: int(bool(each)), value, most=1))
    if kind is Series:
        return len(value.slots) > len(value.guards) or _is_any(run, value.guards.values())
    if kind is Mapping:
        return _is_any(run, map(partial(_is_present, run), value.slots.values()))
    if kind is Box:
        return truth_of(run, value.slots[0])
    if isinstance(value, tuple) or kind in (Item, Stretch, Closure, Bound):
        return not isinstance(value, tuple) or len(value) > 0
    if kind is Instance and not {"__len__", "__bool__"} & {*dir(value.kind)}:
        return True
    return apply(run, bool, value)  # type: ignore[no-any-return]


def _is_any(run: Run, truths: Iterable[Truth]) -> Truth:
    found: Truth = False
    for truth in truths:
        run.spend()
        if (found := either(run.terms, found, truth)) is True:
            break
    return found


def _is_present(run: Run, value: Any) -> Any:
    if may_be_missing(value):
        return run.by_option(value, lambda each: each is not MISSING)
    return usable(value) is not MISSING


def _each(run: Run, value: Choice, action: Callable[[Any], Any]) -> Any:
    """An action that cannot fail on a plain option, and so needs no fork for it."""
    if all(type(each) in _SIMPLE for each in value.options):
        return choice(value.key, [x if x is UNREACHED else action(x) for x in value.options])
    return run.by_option(value, action)


_SIMPLE = frozenset([bool, int, float, str, type(None), type(UNREACHED)])


def binary(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    """Arithmetic, or a comparison of order or equality."""
    one, other = type(left), type(right)
    if one is int and other is int and operation in _TOTAL:
        return operation(left, right)
    if one in SYMBOLS or other in SYMBOLS:
        return _on_symbols(run, operation, run.narrowed(left), run.narrowed(right))
    is_compound = one in OWN or other in OWN or one is tuple
    if is_compound and (made := _on_own(run, operation, left, right)):
        return made[0]
    return apply(run, exactly(operation), left, right)


def exactly(operation: Operator) -> Operator:
    return partial(arithmetic.compare if operation in ORDERS else arithmetic.calculate, operation)


def _on_own(run: Run, operation: Operator, left: Any, right: Any) -> list[Any]:
    """The result in a list, where the operation only rearranges what its operands hold."""
    kinds = type(left), type(right)
    if kinds == (Item, Item) and operation in (operator.eq, operator.ne):
        same = is_identical(run, left, right)
        return [same if operation is operator.eq else negated(same)]
    if operation is operator.add and kinds == (tuple, tuple):
        return [left + right]
    if operation is operator.add and {*kinds} <= {Series, list}:
        return [joined(run, left, right)]
    if operation is operator.mul and kinds == (int, Series):
        return _on_own(run, operation, right, left)
    if operation is operator.mul and kinds == (Series, int):
        run.spend(len(left.slots) * max(right, 0))
        return [Series(run.now(), Cells(left.plain() * right))]
    return []


def joined(run: Run, *lists: Any) -> Series:
    whole = Series(run.now(), Cells())
    for each in lists:
        guards, values = (each.guards, each.slots) if type(each) is Series else ({}, each)
        whole.guards.update({at + len(whole.slots): guard for at, guard in guards.items()})
        whole.slots += values
    run.spend(len(whole.slots) // 16)
    return whole


def _on_symbols(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    kinds = type(left), type(right)
    if kinds[0] not in SYMBOLS and kinds[1] not in SYMBOLS:
        return binary(run, operation, left, right)
    if Opaque in kinds:
        return _on_opaque(run, operation, left, right)
    if Number in kinds or (kinds == (Choice, Choice) and left.key != right.key):
        one, other = numeric.as_number(run.terms, left), numeric.as_number(run.terms, right)
        if one and other and (result := _on_numbers(run, operation, one, other)) is not None:
            return result
        if Number in kinds and not (one and other):
            return _beside_a_number(run, operation, left, right, bool(one))
        if operation in arithmetic.ARITHMETIC.values():
            left, right = numeric.replace_text(left, False), numeric.replace_text(right, False)
    return _over_options(run, operation, left, right)


def _over_options(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if is_nested(left):
        return run.by_option(left, lambda each: binary(run, operation, each, right))
    if is_nested(right):
        return run.by_option(right, lambda each: binary(run, operation, left, each))
    if operation is operator.eq and type(left) is Choice and type(right) is str:
        return _each(run, left, lambda each: each == right)  # By far the commonest test of a mark.
    return apply(run, exactly(operation), left, right)


def _on_numbers(run: Run, operation: Operator, one: Number, other: Number) -> Any:
    if operation in ORDERS:
        is_textual = one.is_text and other.is_text and operation in (operator.eq, operator.ne)
        if is_textual and run.subject.has_two_spellings():
            numeric.refuse_text(one)
        return numeric.compare(run.terms, operation, one, other)
    result = numeric.calculate(run.terms, operation, one, other) if other.term != ZERO else None
    if result is not None and operation in _DIVIDING:
        is_zero = numeric.truth_from(run.terms, run.terms.equal(other.term, ZERO))
        run.raise_if(is_zero, ZeroDivisionError("division by zero"))
    if result is None and operation not in _DIVIDING:
        return numeric.calculate(run.terms, operation, one, other)
    return result


def _beside_a_number(run: Run, operation: Operator, left: Any, right: Any, is_left: bool) -> Any:
    """One operand is a finite number. The other is a choice of several sorts, or is no number."""
    number, other = (left, right) if is_left else (right, left)

    def on(stand_in: Any, each: Any) -> Any:
        return binary(run, operation, *((stand_in, each) if is_left else (each, stand_in)))

    if type(other) is Choice:
        return run.by_option(other, partial(on, number))
    is_unequal = operation in (operator.eq, operator.ne) and type(other) in (str, type(None))
    if type(number) is Number and type(other) is str:
        numeric.refuse_text(number)
    is_infinite = type(other) is float and operation in _TOTAL
    if type(number) is Number and numeric.sort_of(number) is Number and (is_unequal or is_infinite):
        return on(0, other)
    return operation is operator.ne if is_unequal else _over_options(run, operation, left, right)


def _on_opaque(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    """What is added to a number must be one, and then the sum can become a counter."""
    other = numeric.as_number(run.terms, right if type(left) is Opaque else left)
    if operation in (operator.add, operator.sub) and other and numeric.sort_of(other) is Number:
        return binary(run, operation, to_number(run, left), to_number(run, right))
    if operation is operator.add and str in (type(left), type(right)):
        return apply(run, operation, left, right)
    return apply(run, exactly(operation), left, right)


def to_number(run: Run, value: Any) -> Any:
    if type(value) is not Opaque:
        return value
    terms = run.terms
    node = terms.call(_rational, [value.node])
    run.raise_if(numeric.truth_from(terms, terms.failed(node)), NO_NUMBER)
    return Number((terms.or_zero(node), 1, 0), 1, numeric.INTEGER)


def _rational(value: Any) -> Any:
    if type(value) is int and -HUGE < value < HUGE:
        return value
    if not arithmetic.is_finite(value) or not -HUGE < (exact := arithmetic.rational(value)) < HUGE:
        raise TypeError(f"{value!r} is not a finite number")
    return exact


def extreme(run: Run, left: Any, right: Any, is_least: bool) -> Any:
    """`min(left, right)` or `max(left, right)`."""
    left, right = run.narrowed(left), run.narrowed(right)
    kinds = type(left), type(right)
    is_apart = kinds == (Choice, Choice) and left.key != right.key
    if Number in kinds or (is_apart and _are_numbers(left.options + right.options)):
        one, other = numeric.as_number(run.terms, left), numeric.as_number(run.terms, right)
        found = one and other and numeric.extreme(run.terms, one, other, is_least)
        if found is not None:
            return found
    if kinds[0] is Choice and (Number in kinds or not is_plain(left.options)):
        return run.by_option(left, lambda each: extreme(run, each, right, is_least))
    if kinds[1] is Choice and (Number in kinds or not is_plain(right.options)):
        return run.by_option(right, lambda each: extreme(run, left, each, is_least))
    replaces = truth_of(run, binary(run, operator.lt if is_least else operator.gt, right, left))
    return run.fork(replaces, lambda: run.narrowed(right), lambda: run.narrowed(left))


def _are_numbers(options: tuple[Any, ...]) -> bool:
    """The greater of two truth values, or of two members of an enum, is one too."""
    return any(type(each) is not bool and numeric.merges(each) for each in options)


def is_identical(run: Run, left: Any, right: Any) -> Any:
    kinds = type(left), type(right)
    if kinds[0] is Choice and right is None:
        options = [x if x is UNREACHED else x is None for x in left.options]
        if not any(type(each) in (Choice, Opaque) for each in left.options):
            return choice(left.key, options)
    if Choice in kinds:
        chosen, other = (left, right) if kinds[0] is Choice else (right, left)
        return run.by_option(chosen, lambda each: is_identical(run, each, other))
    if kinds == (Item, Item):
        return numeric.truth_from(run.terms, run.terms.equal(left.row, right.row))
    if Opaque in kinds or {*kinds} == {Item, PlainItem}:
        return truth_of(run, apply(run, operator.is_, left, right))
    if Number in kinds and all(map(numeric.sort_of, (left, right))):
        raise Untraceable("`is` compares numbers")
    if usable(left) is not usable(right) and kinds[0] is kinds[1] and has_parts(left):
        raise Untraceable("`is` compares records")
    return left is right
