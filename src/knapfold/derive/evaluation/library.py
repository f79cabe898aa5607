"""The built-in and standard functions on numbers, containers and objects."""

from __future__ import annotations

import bisect
import functools
import heapq
import math
import operator
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from knapfold.derive.arithmetic import ARITHMETIC, is_finite, is_number
from knapfold.derive.evaluation import (
    access,
    items,
    laziness,
    native,
    operators,
    prelude,
    recipes,
    sequences,
    series,
    tallied,
)
from knapfold.derive.evaluation.columns import COMPARISONS, Abstract, Column
from knapfold.derive.evaluation.handlers import HANDLERS, Handler, handles
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.plan import Fallback, Seen
from knapfold.derive.evaluation.prelude import NOTHING
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    NUMBERS,
    Children,
    Closure,
    Item,
    Method,
    Node,
    Position,
    Raised,
    Ratio,
    Series,
    View,
)
from knapfold.derive.records import PlainTree


def _operator(operation: Any, run: Run, left: Any, right: Any) -> Any:
    apply = operators.compare if operation in COMPARISONS else operators.binary
    return apply(run, operation, left, right)


for _real in (*ARITHMETIC.values(), operator.and_, operator.or_, operator.xor, *COMPARISONS):
    HANDLERS[id(_real)] = functools.partial(_operator, _real)


@handles(prelude.verdict)
def verdict(run: Run, result: Any) -> Any:
    """Python would take a function or a generator as true, whatever the selection."""
    name = run.exploration.place.syntax.name
    if isinstance(result, (Closure, Method)) or callable(result):
        run.refuse(
            f"`{name}` returns a function, not a result.",
            f"If it makes rules, call it with their arguments: {name}(...).",
        )
    if series.is_iterator(result) or isinstance(result, Iterator):
        run.refuse(
            f"`{name}` returns a generator, not a result.",
            "Put all(...), any(...) or sum(...) around it.",
        )
    return result


@handles(len)
def _length(run: Run, values: Any) -> Any:
    return NotImplemented if type(values) is Column else sequences.length(run, values)


@handles(abs, math.fabs)
def _absolute(run: Run, value: Any) -> Any:
    if not (isinstance(value, Abstract) or is_number(value)):
        return NotImplemented
    if type(value) is Column and value.numbers is None:
        return NotImplemented
    is_negative = run.holds(operator.lt, value, 0)
    return run.binary(operator.mul, value, -1 if is_negative else 1)


@handles(math.isclose)
def _is_close(run: Run, a: Any, b: Any, **tolerances: Any) -> Any:
    if Linear not in (type(a), type(b)) or not all(
        type(x) is Linear or is_finite(x) for x in (a, b)
    ):
        return NotImplemented
    return run.call(prelude.is_close, [a, b], tolerances)


@handles(bool, operator.truth)
def _truth(run: Run, value: Any = False) -> bool:
    return run.truth(value)


@handles(float, Fraction)
def _same_number(run: Run, value: Any) -> Any:
    if type(value) not in (Linear, Ratio):
        return NotImplemented
    return run.binary(operator.mul, value, 1.0)


@handles(range)
def _range(run: Run, *bounds: Any) -> Any:
    """Positions near the current one stay relative to it."""
    if len(bounds) != 2 or not any(type(each) is Position for each in bounds):
        return _fixed_range(run, bounds)
    start, stop = (x if type(x) is Position else run.definite(x) for x in bounds)
    count = stop - start if run.holds(operator.lt, start, stop) else 0
    return View(NUMBERS, start, 1, count)


def _fixed_range(run: Run, bounds: tuple[Any, ...]) -> Any:
    return run.natively(range, *run.concrete(bounds))


@handles(list)
def _list(run: Run, values: Any = ()) -> Any:
    return recipes.as_list(run, values)


@handles(tuple)
def _tuple(run: Run, values: Any = ()) -> Any:
    if isinstance(values, Series) and not (run.fold or run.plan.has(Fallback.REAL_TUPLES)):
        run.plan.note(Seen.LAZY_TUPLES)
        made = recipes.as_list(run, values)
        return made if isinstance(made, Series) else tuple(made)
    return NotImplemented if type(values) is Column else tuple(run.listed(values))


@handles(set)
def _set(run: Run, values: Any) -> Any:
    return run.helper(prelude.to_set, values) if isinstance(values, Series) else NotImplemented


@handles(frozenset)
def _frozenset(run: Run, values: Series) -> Any:
    found = _set(run, values)
    return found if found is NotImplemented else frozenset(found)


@handles(dict)
def _dict(run: Run, pairs: Any = (), **entries: Any) -> Any:
    if type(pairs) is Column:
        return NotImplemented
    pairs = pairs if isinstance(pairs, Series) else run.definite(pairs)
    made = dict(pairs) if hasattr(pairs, "keys") else run.helper(prelude.to_dict, pairs)
    return run.own(made | entries)


@handles(Counter)
def _counter(run: Run, values: Any = ()) -> Any:
    if not isinstance(values, Series):
        return tallied.made(run, Counter()) if values == () else NotImplemented
    return run.helper(prelude.tally, values, tallied.made(run, Counter()))


@handles(defaultdict)
def _defaultdict(run: Run, factory: Any) -> Any:
    made: defaultdict[Any, Any] = defaultdict()
    made.default_factory = factory
    return tallied.made(run, made)


@handles(deque)
def _deque(run: Run, iterable: Any = (), maxlen: Any = None) -> Any:
    values = run.listed(iterable)
    return run.own(run.natively(deque, values, run.definite(maxlen)))


@handles(getattr)
def _getattr(run: Run, holder: Any, name: Any, default: Any = NOTHING) -> Any:
    try:
        return access.attribute(run, holder, run.definite(name))
    except Raised as raised:
        if default is NOTHING or not isinstance(raised.fault.exception, AttributeError):
            raise
        return default


@handles(hasattr)
def _hasattr(run: Run, holder: Any, name: Any) -> bool:
    return _getattr(run, holder, name, run) is not run


@handles(type)
def class_of(run: Run, value: Any) -> Any:
    if type(value) is Node:
        return items.node_class(run, value) or PlainTree
    if isinstance(value, Series) and not series.is_iterator(value):
        laziness.notice_type(run)
        if isinstance(value, Children) and run.layout.structure.kind == "term":
            return tuple if series.is_like(run, value, ()) else list
        return list
    if isinstance(value, (Closure, Method, Series)):
        return object
    return type(run.concrete(value) if isinstance(value, Abstract) else value)


@handles(isinstance)
def is_instance(run: Run, value: Any, classes: Any) -> Any:
    if type(value) in (Column, Item):
        return native.for_each_item(run, isinstance, [value, classes], {})
    return run.natively(issubclass, class_of(run, value), classes)


@handles(functools.partial)
def _partial(run: Run, function: Any, *arguments: Any) -> Any:
    for argument in arguments:
        function = Method(function, argument)
    return function


def _in_place(function: Any) -> Handler:
    def handler(run: Run, holder: Sequence[Any], *arguments: Any) -> Any:
        access.require_own(run, holder)
        access.make_concrete(run, holder)
        return run.natively(function, holder, *run.concrete(arguments))

    return handler


for _changing in (
    *(heapq.heappush, heapq.heappop, heapq.heapify, heapq.heappushpop, heapq.heapreplace),
    *(bisect.insort_left, bisect.insort_right),
):
    HANDLERS[id(_changing)] = _in_place(_changing)
