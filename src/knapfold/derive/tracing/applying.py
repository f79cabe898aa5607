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
from knapfold.derive.tracing import bits, chains, folds, numeric, texts
from knapfold.derive.tracing.foreign import Run, apply, listing, presence
from knapfold.derive.tracing.merging import first_of, has_parts, merge
from knapfold.derive.tracing.spelled_out import iterables
from knapfold.derive.tracing.spelled_out import keyed as on_keys
from knapfold.derive.tracing.symbols import (
    FOUND,
    KEY,
    OWN,
    SYMBOLS,
    UNREACHED,
    Bound,
    Box,
    Cells,
    Chain,
    Choice,
    Closure,
    Holder,
    Instance,
    Item,
    Mapping,
    Number,
    Opaque,
    Series,
    Subtree,
    Text,
    Truth,
    Untraceable,
    View,
    is_nested,
    is_plain,
    special,
    usable,
)
from knapfold.derive.tracing.truths import choice, either, is_truth, negated
from knapfold.steps.terms import HUGE, ZERO, Terms, negation
from knapfold.structures.numbers import NumberKind

ORDERS = frozenset(arithmetic.ORDERS.values())

_TOTAL = ORDERS | {operator.add, operator.sub}
"""These never raise on integers, and never give a huge one."""
_DIVIDING = frozenset([operator.truediv, operator.floordiv, operator.mod])
_MOST_WORDS = 6
"""A sum of strings that can be more than this many is kept as its characters."""
_MIRRORED = {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le", "eq": "eq", "ne": "ne"}


def truth_of(run: Run, value: Any) -> Truth:
    if (kind := type(value)) is bool or is_truth(value):
        return value  # type: ignore[no-any-return]
    if kind is Choice:
        return _each(run, value, partial(truth_of, run))  # type: ignore[no-any-return]
    if kind is Number:
        numeric.refuse_text(value)
        is_zero = ZERO if value.kind in (date, datetime) else run.terms.equal(value.term, ZERO)
        return numeric.truth_from(run.terms, negation(is_zero))
    if kind is Opaque:
        if (known := run.terms.remembered(Opaque).get(value.node)) is not None:
            return known  # type: ignore[no-any-return]
        return truth_of(run, apply(run, lambda each: int(bool(each)), value, most=1))
    if isinstance(value, tuple) or kind in (Item, Closure, Bound) or value is FOUND:
        return not isinstance(value, tuple) or len(value) > 0
    return _is_filled(run, value) if kind in OWN else apply(run, bool, value)


def _is_filled(run: Run, value: Any) -> Truth:
    match value:
        case Series(slots=Cells()):
            return len(run.slots(value)) > 0
        case Series() | Box():
            return truth_of(run, usable(run.slots(value)[0]))
        case Text(chain) | (Chain() as chain):
            return folds.has_at_least(run, chain, 1)
        case View(mapping) | (Mapping() as mapping):
            return _is_any(run, (presence(usable(x))[0] for x in run.slots(mapping).values()))
        case Instance() if not {"__len__", "__bool__"} & {*dir(value.kind)}:
            return True
    if method := special(value, "__bool__") or special(value, "__len__"):
        return truth_of(run, run.call(method))
    raise Untraceable("it asks whether something is true that cannot be read")


def _is_any(run: Run, truths: Iterable[Truth]) -> Truth:
    found: Truth = False
    for truth in truths:
        run.spend()
        if (found := either(run.terms, found, truth)) is True:
            break
    return found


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
    if one in _ALIKE and one is other and operation in ORDERS:
        return operation(left, right)
    if one in _HANDY and other in _HANDY and (made := _on_whole(run, operation, left, right)):
        return made[0]
    if Instance in (one, other) and (made := _by_method(run, operation, left, right)):
        return made[0]
    if Text in (one, other) and (made := _on_text(run, operation, left, right)):
        return made[0]
    if one in SYMBOLS or other in SYMBOLS:
        return _on_symbols(run, operation, run.narrowed(left), run.narrowed(right))
    is_compound = one in OWN or other in OWN or one is tuple
    if is_compound and (made := _on_own(run, operation, left, right)):
        return made[0]
    return apply(run, exactly(operation), left, right)


def _on_whole(run: Run, operation: Operator, left: Any, right: Any) -> list[Any]:
    """A short way for the commonest case: sums, and tests, of whole numbers."""
    one, other = numeric.whole_term(left), numeric.whole_term(right)
    if one is None or other is None or not (one[1] or other[1]):
        return []
    if operation in ORDERS:
        return [numeric.ordered(run.terms, operation, one, other)]
    if (method := _CLOSED.get(operation)) is None:
        return []
    term = method(run.terms, one, other)
    return [Number(term, 1, numeric.INTEGER) if term[1] else term[2]]


_ALIKE = frozenset([str, bool, float, date])
"""Two of one of these types compare exactly, and without fail."""
_HANDY = frozenset([int, Number])
_CLOSED = {operator.add: Terms.add, operator.sub: Terms.subtract, operator.mul: Terms.multiply}


def _by_method(run: Run, operation: Operator, left: Any, right: Any) -> list[Any]:
    name = operation.__name__.rstrip("_")
    method, other = special(left, f"__{name}__"), right
    if not method and type(left) is not Instance and type(left) is not Choice:
        method, other = special(right, f"__{_MIRRORED.get(name, f'r{name}')}__"), left
    if not method:
        return []
    if (result := run.call(method, other)) is NotImplemented or NotImplemented in _options(result):
        raise Untraceable("an operator of the user's declines its operand")
    return [result]


def _options(value: Any) -> list[Any]:
    return [x for x in value.options if x is NotImplemented] if type(value) is Choice else []


def _on_text(run: Run, operation: Operator, left: Any, right: Any) -> list[Any]:
    if operation is operator.add:
        return [text] if (text := texts.concatenated(run, left, right)) else []
    text, word = (left, right) if type(left) is Text else (right, left)
    if operation not in (operator.eq, operator.ne) or type(word) is not str:
        return []
    try:
        differs = is_identical(run, texts.among(run, text, [word]), None)
    except texts.NoAutomaton:
        return []
    return [differs if operation is operator.ne else negated(differs)]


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
        return [_joined(run, left, right)]
    if (spelled := on_keys.operator_for(operation, *map(_keyed_kind, (left, right)))) is not None:
        return [run.call(spelled, left, right)]
    if operation is operator.mul and kinds == (int, Series):
        return _on_own(run, operation, right, left)
    if operation is operator.mul and kinds == (Series, int):
        run.spend(len(cells := run.cells(left)) * max(right, 0) // 16)
        return [Series(run.now(), Cells([*cells] * right))]
    if operation in (operator.eq, operator.ne) and Series in kinds and {*kinds} <= {Series, list}:
        same = run.call(iterables.equal, left, right)
        return [same if operation is operator.eq else negated(same)]
    return []


def _keyed_kind(value: Any) -> type:
    """The keys of a dict act as a set."""
    if type(value) is View and value.part is KEY:
        return set
    return value.kind if type(value) is Mapping else type(value)


def _joined(run: Run, *lists: Any) -> Series:
    """As a chain, which shares the first list's links with it."""
    one, other = (run.content(x) if type(x) is Series else chains.chain_of(x) for x in lists)
    if type(one) is Chain and type(other) is Chain:
        return run.series(folds.joined(run, one, other))
    return listing(run, apply(run, operator.add, one, other))


def _on_symbols(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    kinds = type(left), type(right)
    if kinds[0] not in SYMBOLS and kinds[1] not in SYMBOLS:
        return binary(run, operation, left, right)
    if Opaque in kinds:
        return _on_opaque(run, operation, left, right)
    if operation is operator.add and _words(left) and _words(left) * _words(right) > _MOST_WORDS:
        return texts.concatenated(run, left, right)
    is_logic = operation in bits.OPERATORS and is_truth(left) and is_truth(right)
    if Number in kinds or (kinds == (Choice, Choice) and left.key != right.key and not is_logic):
        one, other = numeric.as_number(run.terms, left), numeric.as_number(run.terms, right)
        if one and other and (result := _on_numbers(run, operation, one, other)) is not None:
            return result
        if Number in kinds and not (one and other):
            return _beside_a_number(run, operation, left, right, bool(one))
        if operation in arithmetic.ARITHMETIC.values():
            left, right = numeric.replace_text(left, False), numeric.replace_text(right, False)
    return _over_options(run, operation, left, right)


def _words(value: Any) -> int:
    """How many strings a value may be. Zero if it may be anything else."""
    options = value.options if type(value) is Choice else (value,)
    return len({*options}) if _WORDS.issuperset(map(type, options)) else 0


_WORDS = frozenset([str, type(UNREACHED)])


def _by_option(run: Run, value: Choice, other: Any, is_total: bool, action: Any) -> Any:
    """Where numbers, infinite or not, meet in an operation that cannot fail, no path need fork."""
    if not (is_total and _is_extended(value) and _is_extended(other)):
        return run.by_option(value, action)
    results = [x if x is UNREACHED else action(x) for x in value.options]
    if len(results) == 2:
        return merge(run.terms, Choice(value.key, (True, False)), *results)
    places = range(len(results))
    cases = [(Choice(value.key, tuple([x == y for y in places])), results[x]) for x in places]
    return first_of(run.terms, [x for x in cases if x[1] is not UNREACHED], UNREACHED)


def _is_extended(value: Any) -> bool:
    for each in value.options if type(value) is Choice else (value,):
        if type(each) not in _REAL and not (type(each) is Number and type(each.kind) is NumberKind):
            return False
    return True


_REAL = frozenset([int, float, type(UNREACHED)])


def _over_options(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    is_total = operation in _TOTAL
    if is_nested(left):
        return _by_option(run, left, right, is_total, lambda x: binary(run, operation, x, right))
    if is_nested(right):
        return _by_option(run, right, left, is_total, lambda x: binary(run, operation, left, x))
    if operation is operator.eq and type(left) is Choice and type(right) is str:
        return _each(run, left, lambda each: each == right)  # By far the commonest test of a mark.
    if is_total and _INTEGERS.issuperset(map(type, options := _both_options(left, right))):
        size = len(options) // 2
        pairs = zip(options[:size], options[size:], strict=True)
        results = [UNREACHED if UNREACHED in pair else operation(*pair) for pair in pairs]
        return run.narrowed(choice((left if type(left) is Choice else right).key, results))
    return apply(run, exactly(operation), left, right)


def _both_options(left: Any, right: Any) -> tuple[Any, ...]:
    """For each option of one key, the left operand; and then the right."""
    if type(left) is not Choice:
        return (left,) * len(right.options) + right.options if type(right) is Choice else (None,)
    if type(right) is not Choice:
        return left.options + (right,) * len(left.options)
    return left.options + right.options if left.key == right.key else (None,)


_INTEGERS = frozenset([int, bool, type(UNREACHED)])


def _on_numbers(run: Run, operation: Operator, one: Number, other: Number) -> Any:
    if operation in ORDERS:
        is_textual = one.is_text and other.is_text and operation in (operator.eq, operator.ne)
        if is_textual and run.subject.has_two_spellings():
            numeric.refuse_text(one)
        return numeric.compare(run.terms, operation, one, other)
    if operation is operator.truediv and other.term[1] and run.recorded_since:
        return None  # It may be one that the data alone decides, for each turn.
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
        return _by_option(run, other, number, operation in _TOTAL, partial(on, number))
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
    is_none = numeric.truth_from(terms, terms.failed(node))
    run.refuse_if(is_none, "a library gives it something other than a finite number to add")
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
        return _by_option(run, left, right, True, lambda x: extreme(run, x, right, is_least))
    if kinds[1] is Choice and (Number in kinds or not is_plain(right.options)):
        return _by_option(run, right, left, True, lambda x: extreme(run, left, x, is_least))
    replaces = truth_of(run, binary(run, operator.lt if is_least else operator.gt, right, left))
    if type(replaces) is bool:
        return right if replaces else left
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
    if Subtree in kinds:
        raise Untraceable("`is` compares subtrees")
    if kinds == (Item, Item):
        return numeric.truth_from(run.terms, run.terms.equal(left.row, right.row))
    if Opaque in kinds or {*kinds} == {Item, PlainItem}:
        return truth_of(run, apply(run, operator.is_, left, right))
    if Number in kinds and all(map(numeric.sort_of, (left, right))):
        raise Untraceable("`is` compares numbers")
    if kinds[0] is kinds[1] and isinstance(left, Holder):
        run.slots(left), run.slots(right)
    if Text in kinds and {*kinds} <= {Text, str}:
        raise Untraceable("`is` compares strings")
    if usable(left) is not usable(right) and kinds[0] is kinds[1] and has_parts(left):
        raise Untraceable("`is` compares records")
    return left is right
