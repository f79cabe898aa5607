"""The built-in and standard functions that the tracer has its own version of."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import math
import operator
from collections import Counter, abc, defaultdict, deque
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from types import SimpleNamespace
from typing import Any

from knapfold.derive.arithmetic import ARITHMETIC
from knapfold.derive.plain import exact_version
from knapfold.derive.tracing import applying, containers, members, numeric, spelled_out
from knapfold.derive.tracing.foreign import Run, apply, reading_ahead, run_now, streamed
from knapfold.derive.tracing.symbols import (
    OWN,
    Box,
    Cells,
    Choice,
    Instance,
    Mapping,
    Number,
    Series,
    Stream,
    Stretch,
    Untraceable,
    View,
    is_nested,
    is_plain,
    usable,
)
from knapfold.runtime.deferred import dataclass
from knapfold.steps.terms import Term, Terms
from knapfold.structures.numbers import NumberKind


@dataclass(frozen=True)
class Builtin:
    """Takes the run, and then the arguments of the function that it stands in for."""

    function: Callable[..., Any]


_LONGEST = 2**40


def _len(run: Run, values: Any) -> Any:
    kind = type(values)
    if kind is Series:
        return run.call(spelled_out.len_, values) if values.guards else len(values.slots)
    if kind is Stretch:
        return applying.binary(run, operator.sub, values.stop, values.start)
    if kind is Box:
        return _len(run, usable(values.slots[0]))
    if is_nested(values):
        return run.by_option(values, partial(_len, run))
    if kind is Mapping or kind is View:
        return run.call(spelled_out.len_, containers.in_any_order(values))
    return len(values) if isinstance(values, tuple) else apply(run, len, values, most=_LONGEST)


def _on_number(real: Any, own: Callable[..., Any]) -> Callable[..., Any]:
    """`own` serves where the first argument is a number that depends on marks."""

    def function(run: Run, *values: Any) -> Any:
        first, *others = values or (None,)
        if is_nested(first):
            return run.by_option(first, lambda each: function(run, each, *others))
        is_own = type(first) is Number and numeric.sort_of(first) is Number
        if is_own and all(type(each) is int for each in others):
            with contextlib.suppress(NotImplementedError):
                return own(run.terms, first, *others)
        return apply(run, exact_version(real), *values)

    return function


def _whole(rounding: Callable[[Terms, Number], Term]) -> Callable[..., Any]:
    def own(terms: Terms, number: Number, *others: int) -> Any:
        if others:
            raise NotImplementedError
        return numeric.made(rounding(terms, number), 1, NumberKind.INTEGER)

    return own


def _round(terms: Terms, number: Number, *places: int) -> Any:
    return (numeric.rounded if places else _whole(numeric.nearest))(terms, number, *places)


def _as_float(_: Terms, number: Number) -> Number:
    return Number(number.term, number.scale, NumberKind.FLOAT)


def _as_fraction(_: Terms, number: Number, divisor: int = 1) -> Any:
    if number.kind is NumberKind.FLOAT or divisor <= 0:
        raise NotImplementedError
    return numeric.made(number.term, number.scale * divisor, NumberKind.DECIMAL)


def _as_text(terms: Terms, number: Number) -> Any:
    if number.kind is not NumberKind.INTEGER or number.term[0] in terms.graph.loose:
        raise Untraceable("it spells out a number whose type depends on marks")
    raise NotImplementedError


def _extreme(is_least: bool) -> Callable[..., Any]:
    pick = Builtin(partial(applying.extreme, is_least=is_least))
    by_key = spelled_out.least_by if is_least else spelled_out.greatest_by

    def function(
        run: Run, *values: Any, key: Any = None, default: Any = spelled_out.NOTHING
    ) -> Any:
        given = values[0] if len(values) == 1 else values
        if key is not None:
            return run.call(by_key, given, key, default)
        if len(values) > 1:
            return functools.reduce(partial(pick.function, run), values)
        return run.call(spelled_out.extreme, pick, given, default)

    return function


def _list(run: Run, values: Any = ()) -> Any:
    if type(values) is Stream and type(values.source) is Stretch:
        values.spend()
        return values.source
    return containers.listed(run, values)


def _tuple(run: Run, values: Any = ()) -> Any:
    if type(values) is Box and values.kind is deque:
        return usable(values.slots[0])
    return tuple(containers.elements(run, values))


def _set(run: Run, values: Any = ()) -> Box:
    box = Box(run.now(), {0: frozenset()}, set)
    containers.call_method(run, box, "update", values)
    return box


def _deque(run: Run, values: Any = (), maxlen: int | None = None) -> Box:
    if not is_plain(maxlen):
        raise Untraceable("the limit of a deque depends on marks")
    real = run_now(run, deque, containers.elements(run, values), maxlen)
    return Box(run.now(), {0: tuple(real)}, deque, maxlen)


def _filled(run: Run, mapping: Mapping, given: Any = (), **named: Any) -> Mapping:
    if type(given) is Choice:
        return run.by_option(given, lambda each: _filled(run, mapping, each, **named))  # type: ignore[no-any-return]
    if isinstance(given, Mapping | abc.Mapping):
        given = run.call(members.attribute(run, given, "items"))

    def store(pair: Any) -> None:
        members.assign_subscript(run, mapping, *containers.elements(run, pair))

    for pairs in given, named.items():
        containers.each(run, pairs, store)
    return mapping


def _dict(run: Run, /, *given: Any, **named: Any) -> Mapping:
    return _filled(run, Mapping(run.now(), {}, dict), *given, **named)


def _defaultdict(run: Run, default: Any = None, /, *given: Any) -> Mapping:
    return _filled(run, Mapping(run.now(), {}, defaultdict, default), *given)


def _counter(run: Run, values: Any = (), /) -> Any:
    if type(values) is Choice:
        return run.by_option(values, partial(_counter, run))
    counts = Mapping(run.now(), {}, Counter)
    if isinstance(values, Mapping | abc.Mapping):
        return _filled(run, counts, values)
    return run.call(spelled_out.counted, counts, values)


def _pulled(run: Run, values: Any) -> Any:
    """Something that real code can take elements from, without looking at them."""
    if type(values) is Stream and values.source is not None and type(values.source) is not Stretch:
        values.spend()
        return values.source
    return tuple(containers.elements(run, values)) if type(values) in OWN else values


def _moving(real: Any, iterables: int | None = None) -> Callable[..., Any]:
    """A function that only hands on the elements of its first arguments."""

    def function(run: Run, *values: Any, **options: Any) -> Any:
        pulled, others = values[:iterables], values[len(values[:iterables]) :]
        if not is_plain((*others, *options.values())):
            raise Untraceable(f"an option of `{real.__name__}` depends on marks")
        call, given = partial(real, **options), map(partial(_pulled, run), pulled)
        return reading_ahead(run, pulled, lambda: run_now(run, call, *given, *others))

    return function


def _sorted(run: Run, values: Any, /, key: Any = None, reverse: Any = False) -> Series:
    given = containers.elements(run, values)
    keys = tuple(given if key is None else [run.call(key, each) for each in given])
    if not is_plain((keys, reverse)):
        raise Untraceable("the order of a sort depends on marks")
    ordering = partial(exact_version(sorted), key=keys.__getitem__, reverse=reverse)
    return Series(run.now(), Cells(given[at] for at in run_now(run, ordering, range(len(given)))))


def _type(run: Run, value: Any) -> Any:
    kind = type(value)
    if kind is Choice:
        return run.by_option(value, partial(_type, run))
    if kind in (Instance, Mapping, Box):
        return value.kind
    if kind is Series or kind not in OWN:
        return list if kind is Series else kind
    raise Untraceable("it asks for the type of a value that depends on marks")


def _isinstance(run: Run, value: Any, kinds: Any) -> Any:
    return apply(run, issubclass, _type(run, value), kinds)


def _replace(run: Run, instance: Any, /, **changes: Any) -> Any:
    if type(instance) is not Instance:
        raise Untraceable("it copies an object that it did not make")
    fields = {each.name: instance.slots[each.name] for each in dataclasses.fields(instance.kind)}
    return run.call(instance.kind, **(fields | changes))


def _stretch(run: Run, values: Series, start: Any, stop: int) -> Stream:
    if type(start) is int:
        return streamed(run, iter(values.plain()[start:stop]))
    stretch = Stretch(values.plain(), start, stop)
    return Stream(partial(containers.each, run, stretch), stretch)


def _groupby(run: Run, values: Any, key: Any = None) -> Any:
    return reading_ahead(run, (values, key), lambda: run.call(spelled_out.groupby, values, key))


def _expire(_: Run, stream: Stream) -> None:
    stream.is_spent = True


def _divmod(run: Run, left: Any, right: Any) -> tuple[Any, ...]:
    return tuple(
        applying.binary(run, each, left, right) for each in (operator.floordiv, operator.mod)
    )


def _operator(operation: Any) -> Callable[..., Any]:
    return lambda run, left, right: applying.binary(run, operation, left, right)


def _getattr(run: Run, holder: Any, name: Any) -> Any:
    return members.by_key(run, name, partial(members.attribute, run, holder))


_BUILTINS: dict[Any, Callable[..., Any]] = {
    len: _len,
    bool: lambda run, value=False: applying.truth_of(run, value),
    abs: _on_number(abs, numeric.absolute),
    int: _on_number(int, _whole(numeric.truncated)),
    float: _on_number(float, _as_float),
    round: _on_number(round, _round),
    Fraction: _on_number(Fraction, _as_fraction),
    math.floor: _on_number(math.floor, _whole(numeric.floor)),
    math.ceil: _on_number(math.ceil, _whole(numeric.ceiling)),
    operator.pos: _on_number(operator.pos, lambda _, number: numeric.replace_text(number, False)),
    **{each: _on_number(each, _as_text) for each in (str, repr, ascii, format)},
    divmod: _divmod,
    min: _extreme(is_least=True),
    max: _extreme(is_least=False),
    **{each: _operator(each) for each in (*ARITHMETIC.values(), *applying.ORDERS)},
    list: _list,
    tuple: _tuple,
    set: _set,
    deque: _deque,
    dict: _dict,
    defaultdict: _defaultdict,
    Counter: _counter,
    sorted: _sorted,
    zip: _moving(zip),
    itertools.product: _moving(itertools.product),
    **{x: _moving(x, 1) for x in (reversed, itertools.islice, itertools.combinations)},
    itertools.groupby: _groupby,
    SimpleNamespace: lambda run, /, **slots: Instance(run.now(), slots, SimpleNamespace),
    type: _type,
    isinstance: _isinstance,
    getattr: _getattr,
    dataclasses.replace: _replace,
    spelled_out.stretch: _stretch,
    spelled_out.expire: _expire,
}
_LOOPS: dict[Any, Callable[..., Any]] = {
    sum: spelled_out.sum_,
    math.fsum: spelled_out.sum_,
    math.prod: spelled_out.prod,
    all: spelled_out.all_,
    any: spelled_out.any_,
    next: spelled_out.next_,
    iter: spelled_out.iter_,
    enumerate: spelled_out.enumerate_,
    map: spelled_out.map_,
    filter: spelled_out.filter_,
    functools.reduce: spelled_out.reduce,
    itertools.accumulate: spelled_out.accumulate,
    itertools.chain: spelled_out.chain,
    itertools.pairwise: spelled_out.pairwise,
    itertools.takewhile: spelled_out.takewhile,
}
STAND_INS: dict[int, Any] = {id(real): Builtin(own) for real, own in _BUILTINS.items()}
"""By the identity of the real function, as not every callable can be hashed."""
STAND_INS |= {id(real): own for real, own in _LOOPS.items()}
