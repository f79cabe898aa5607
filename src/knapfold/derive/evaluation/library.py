"""The built-in and standard functions that may be given abstract values.

A handler that returns NotImplemented leaves the call to the real function.
"""

from __future__ import annotations

import ast
import bisect
import functools
import heapq
import itertools
import math
import operator
import statistics
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from knapfold.derive.arithmetic import ARITHMETIC, is_number
from knapfold.derive.evaluation import (
    access,
    calls,
    constants,
    items,
    operators,
    prelude,
    sequences,
    tallied,
)
from knapfold.derive.evaluation.columns import COMPARISONS, Abstract, Column
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.prelude import NOTHING
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    NUMBERS,
    Children,
    Closure,
    Counted,
    Extreme,
    Indexed,
    Item,
    Method,
    Node,
    Once,
    Position,
    Raised,
    Ratio,
    Series,
    Stream,
    View,
)
from knapfold.derive.plain import exact_version
from knapfold.derive.reading.syntax import SOURCE
from knapfold.derive.records import PlainTree

Handler = Callable[..., Any]
HANDLERS: dict[int, Handler] = {}


def _handles(*functions: Any) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS.update({id(each): handler for each in functions})
        return handler

    return register


def _is_plain(run: Run, *values: Any) -> bool:
    """Whether the real function can take these: no iterator hides an abstract value in them."""
    if any(isinstance(x, Iterator) and type(x) is not constants.Known for x in values):
        return False
    return not operators.holds_abstract(run, tuple(x for x in values if type(x) is not Column))


def _through_prelude(function: Any) -> Handler:
    def handler(run: Run, *arguments: Any, **keywords: Any) -> Any:
        calls_back = any(map(callable, (*arguments, *keywords.values())))
        if not calls_back and _is_plain(run, *arguments, *keywords.values()):
            return NotImplemented
        return calls.call(run, function, list(arguments), keywords)

    return handler


for _real, _written_out in {
    math.fsum: prelude.total,
    math.prod: prelude.product,
    all: prelude.every,
    any: prelude.some,
    statistics.mean: prelude.mean,
    statistics.fmean: prelude.mean,
    functools.reduce: prelude.reduced,
    filter: prelude.filtered,
    itertools.starmap: prelude.star_mapped,
    itertools.takewhile: prelude.taken_while,
    itertools.dropwhile: prelude.dropped_while,
    itertools.accumulate: prelude.accumulated,
}.items():
    HANDLERS[id(_real)] = _through_prelude(_written_out)


def _operator(operation: Any, run: Run, left: Any, right: Any) -> Any:
    apply = operators.compare if operation in COMPARISONS else operators.binary
    return apply(run, operation, left, right)


for _real in (*ARITHMETIC.values(), operator.and_, operator.or_, operator.xor, *COMPARISONS):
    HANDLERS[id(_real)] = functools.partial(_operator, _real)


def _is_direct(run: Run) -> bool:
    """Whether the user's own call is to this function, rather than to one that it was given to."""
    return (
        getattr(getattr(run.node, "func", None), "id", "") in ("max", "min")
        and not run.stack[-1].site
    )


def _extreme(
    greatest: bool, run: Run, *values: Any, key: Any = None, default: Any = NOTHING
) -> Any:
    if not values or (key is None and len(values) == 1 and _is_plain(run, *values, default)):
        return NotImplemented
    if key is not None:
        among = values[0] if len(values) == 1 else values
        return sequences.helper(run, prelude.extreme_by, among, key, greatest, default)
    if len(values) == 1:
        if isinstance(values[0], Series) and run.node in run.syntax.compared and _is_direct(run):
            return Extreme(values[0], greatest, default)
        return sequences.helper(run, prelude.extreme, values[0], greatest, default)
    best = values[0]
    for value in values[1:]:
        if operators.holds(run, operator.gt if greatest else operator.lt, value, best):
            best = value
    return best


HANDLERS[id(max)] = functools.partial(_extreme, True)
HANDLERS[id(min)] = functools.partial(_extreme, False)


@_handles(sum)
def _sum(run: Run, values: Any, start: Any = 0) -> Any:
    if type(values) is Stream and type(group := dict(values.call.arguments).get(SOURCE)) is Once:
        clauses: Any = getattr(values.call.function.syntax.node, "generators", ())
        each = getattr(values.call.function.syntax.node, "elt", None)
        if (
            type(group.base) is Counted
            and isinstance(each, ast.Constant)
            and len(clauses) == 1
            and not clauses[0].ifs
        ):
            total = operators.binary(
                run, operator.mul, sequences.use_up(run, group).count, each.value
            )
            return operators.binary(run, operator.add, start, total)
    return HANDLERS[id(math.fsum)](run, values, start)


@_handles(itertools.groupby)
def _groupby(run: Run, iterable: Any, key: Any = None) -> Any:
    if not isinstance(iterable, Series) or run.plan.has("whole groups", None):
        return sequences.helper(run, prelude.grouped, iterable, key)
    return sequences.helper(run, prelude.group_sizes, iterable, key, Counted)


@_handles(Counted)
def _counted(run: Run, count: Any) -> Once:
    return Once(Counted(count))


@_handles(prelude.verdict)
def verdict(run: Run, result: Any) -> Any:
    """Python would take a function or a generator as true, whatever the selection."""
    name = run.exploration.place.syntax.name
    if isinstance(result, (Closure, Method)) or callable(result):
        run.refuse(
            f"`{name}` returns a function, not a result.",
            f"If it makes rules, call it with their arguments: {name}(...).",
        )
    if sequences.is_iterator(result) or isinstance(result, Iterator):
        run.refuse(
            f"`{name}` returns a generator, not a result.",
            "Put all(...), any(...) or sum(...) around it.",
        )
    return result


@_handles(len)
def _length(run: Run, values: Any) -> Any:
    return NotImplemented if type(values) is Column else sequences.length(run, values)


@_handles(abs, math.fabs)
def _absolute(run: Run, value: Any) -> Any:
    if not (isinstance(value, Abstract) or is_number(value)):
        return NotImplemented
    if type(value) is Column and value.numbers is None:
        return NotImplemented
    is_negative = operators.holds(run, operator.lt, value, 0)
    return operators.binary(run, operator.mul, value, -1 if is_negative else 1)


@_handles(bool, operator.truth)
def _truth(run: Run, value: Any = False) -> bool:
    return operators.truth(run, value)


@_handles(float, Fraction)
def _same_number(run: Run, value: Any) -> Any:
    if type(value) not in (Linear, Ratio):
        return NotImplemented
    return operators.binary(run, operator.mul, value, 1.0)


@_handles(range)
def _range(run: Run, *bounds: Any) -> Any:
    """Positions near the current one stay relative to it."""
    if len(bounds) != 2 or not any(type(each) is Position for each in bounds):
        return _fixed_range(run, bounds)
    start, stop = (x if type(x) is Position else operators.definite(run, x) for x in bounds)
    count = stop - start if operators.holds(run, operator.lt, start, stop) else 0
    return View(NUMBERS, start, 1, count)


def _fixed_range(run: Run, bounds: tuple[Any, ...]) -> Any:
    return operators.natively(run, range, *items.concrete(run, bounds))


@_handles(list)
def _list(run: Run, values: Any = ()) -> Any:
    if isinstance(values, Series) and sequences.draws_on_structure(run, values):
        return sequences.reusable(run, values)
    return sequences.listed(run, values)


@_handles(tuple)
def _tuple(run: Run, values: Any = ()) -> Any:
    if isinstance(values, Indexed) and not run.fold:
        return values
    return NotImplemented if type(values) is Column else tuple(sequences.listed(run, values))


@_handles(set)
def _set(run: Run, values: Any) -> Any:
    return (
        sequences.helper(run, prelude.to_set, values)
        if isinstance(values, Series)
        else NotImplemented
    )


@_handles(frozenset)
def _frozenset(run: Run, values: Series) -> Any:
    found = _set(run, values)
    return found if found is NotImplemented else frozenset(found)


@_handles(dict)
def _dict(run: Run, pairs: Any = (), **entries: Any) -> Any:
    if type(pairs) is Column:
        return NotImplemented
    pairs = pairs if isinstance(pairs, Series) else operators.definite(run, pairs)
    made = dict(pairs) if hasattr(pairs, "keys") else sequences.helper(run, prelude.to_dict, pairs)
    return run.own(made | entries)


@_handles(Counter)
def _counter(run: Run, values: Any = ()) -> Any:
    if not isinstance(values, Series):
        return tallied.made(run, Counter()) if values == () else NotImplemented
    return sequences.helper(run, prelude.tally, values, tallied.made(run, Counter()))


@_handles(defaultdict)
def _defaultdict(run: Run, factory: Any) -> Any:
    made: defaultdict[Any, Any] = defaultdict()
    made.default_factory = factory
    return tallied.made(run, made)


@_handles(deque)
def _deque(run: Run, iterable: Any = (), maxlen: Any = None) -> Any:
    values = sequences.listed(run, iterable)
    return run.own(operators.natively(run, deque, values, operators.definite(run, maxlen)))


@_handles(sorted)
def _sorted(run: Run, values: Any, *, key: Any = None, reverse: Any = False) -> Any:
    if key is None or _is_plain(run, values, key):
        return NotImplemented
    found = sequences.listed(run, values)
    keys = [items.concrete(run, calls.call(run, key, [each], {})) for each in found]
    order = operators.natively(
        run,
        exact_version(sorted),
        range(len(keys)),
        key=keys.__getitem__,
        reverse=operators.truth(run, reverse),
    )
    return run.own([found[index] for index in order])


@_handles(iter)
def _iter(run: Run, values: Any) -> Any:
    if not isinstance(values, Series):
        return run.own(operators.natively(run, iter, operators.definite(run, values)))
    return values if sequences.is_iterator(values) else Once(values)


@_handles(next)
def _next(run: Run, values: Any, default: Any = NOTHING) -> Any:
    return sequences.helper(run, prelude.first, values, default)


@_handles(reversed)
def _reversed(run: Run, values: Any) -> Any:
    values = operators.definite(run, values)
    if type(values) is range and run.layout.is_list:
        return values[::-1]
    if not isinstance(values, Series):
        return run.own(operators.natively(run, reversed, values))
    return _iter(run, sequences.index_into(run, values, slice(None, None, -1)))


@_handles(zip)
def _zip(run: Run, *parts: Any, strict: Any = False) -> Any:
    parts = tuple(operators.definite(run, each) for each in parts)
    if not any(isinstance(each, Series) for each in parts):
        return run.own(operators.natively(run, zip, *parts, strict=strict))
    reusable = [sequences.reusable(run, each) for each in parts]
    if strict:
        sizes = [sequences.length(run, each) for each in reusable]
        if any(operators.holds(run, operator.ne, each, sizes[0]) for each in sizes[1:]):
            run.fail(ValueError("zip() is strict, and its arguments differ in length"))
    return sequences.zipped(run, reusable)


@_handles(enumerate)
def _enumerate(run: Run, iterable: Any, start: Any = 0) -> Any:
    values = sequences.reusable(run, operators.definite(run, iterable))
    if isinstance(values, Indexed) and type(start) in (int, Position):
        numbers = View(NUMBERS, start, 1, sequences.length(run, values))
        return sequences.zipped(run, [numbers, values])
    return sequences.helper(run, prelude.numbered, values, start)


@_handles(itertools.pairwise)
def _pairwise(run: Run, values: Any) -> Any:
    values = sequences.reusable(run, values)
    if isinstance(values, Indexed):
        return sequences.zipped(run, [values, sequences.sliced(run, values, slice(1, None))])
    return sequences.helper(run, prelude.pairs, values)


@_handles(map)
def _map(run: Run, function: Any, *parts: Any) -> Any:
    if len(parts) == 1:
        return sequences.helper(run, prelude.mapped, function, parts[0])
    return sequences.helper(run, prelude.star_mapped, function, _zip(run, *parts))


@_handles(itertools.chain)
def _chain(run: Run, *parts: Any) -> Any:
    return sequences.helper(run, prelude.chained, parts)


@_handles(itertools.islice)
def _islice(run: Run, values: Any, first: Any, stop: Any = NOTHING) -> Any:
    start, stop = (0, first) if stop is NOTHING else (first or 0, stop)
    if isinstance(values, Indexed):
        return Once(sequences.sliced(run, values, slice(start, stop)))
    if not isinstance(values, Series):
        return NotImplemented
    return sequences.helper(run, prelude.between, values, start, stop)


@_handles(getattr)
def _getattr(run: Run, holder: Any, name: Any, default: Any = NOTHING) -> Any:
    try:
        return access.attribute(run, holder, operators.definite(run, name))
    except Raised as raised:
        if default is NOTHING or not isinstance(raised.fault.exception, AttributeError):
            raise
        return default


@_handles(hasattr)
def _hasattr(run: Run, holder: Any, name: Any) -> bool:
    return _getattr(run, holder, name, run) is not run


@_handles(type)
def class_of(run: Run, value: Any) -> Any:
    if type(value) is Node:
        return items.node_class(run, value) or PlainTree
    if isinstance(value, Series) and not sequences.is_iterator(value):
        if isinstance(value, Children) and run.layout.structure.kind == "term":
            return tuple if sequences.is_like(run, value, ()) else list
        return list
    if isinstance(value, (Closure, Method, Series)):
        return object
    return type(items.concrete(run, value) if isinstance(value, Abstract) else value)


@_handles(isinstance)
def is_instance(run: Run, value: Any, classes: Any) -> Any:
    if type(value) in (Column, Item):
        return calls.for_each_item(run, isinstance, [value, classes], {})
    return operators.natively(run, issubclass, class_of(run, value), classes)


@_handles(functools.partial)
def _partial(run: Run, function: Any, *arguments: Any) -> Any:
    for argument in arguments:
        function = Method(function, argument)
    return function


def _in_place(function: Any) -> Handler:
    def handler(run: Run, holder: Sequence[Any], *arguments: Any) -> Any:
        access.require_own(run, holder)
        access.make_concrete(run, holder)
        return operators.natively(run, function, holder, *items.concrete(run, arguments))

    return handler


for _real in (
    *(heapq.heappush, heapq.heappop, heapq.heapify, heapq.heappushpop, heapq.heapreplace),
    *(bisect.insort_left, bisect.insort_right),
):
    HANDLERS[id(_real)] = _in_place(_real)
