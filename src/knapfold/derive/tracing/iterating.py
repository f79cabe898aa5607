"""The built-in functions that take or give iterables."""

from __future__ import annotations

import functools
import heapq
import itertools
import operator
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from knapfold.derive.plain import exact_version
from knapfold.derive.tracing import (
    applying,
    chains,
    containers,
    folds,
    indexing,
    lists,
    methods,
    numeric,
    ranking,
    texts,
)
from knapfold.derive.tracing.foreign import (
    Run,
    apply,
    as_choice,
    listing,
    presence,
    reading_ahead,
    run_now,
    streamed,
    take_batches,
)
from knapfold.derive.tracing.merging import merge
from knapfold.derive.tracing.spelled_out import iterables, keyed
from knapfold.derive.tracing.symbols import (
    MISSING,
    OWN,
    UNREACHED,
    Box,
    Builtin,
    Cells,
    Chain,
    Choice,
    Mapping,
    Opaque,
    Series,
    Sink,
    Stream,
    Text,
    Truth,
    Untraceable,
    View,
    is_nested,
    is_plain,
    special,
    usable,
)
from knapfold.derive.tracing.truths import both, choice, negated
from knapfold.steps.terms import ZERO, scaled

_LONGEST = 2**40


def _len(run: Run, values: Any) -> Any:
    match values:
        case tuple():
            return len(values)
        case Series(slots=Cells()):
            return len(run.slots(values))
        case Series() | Box():
            return _len(run, usable(run.slots(values)[0]))
        case Text(chain) | (Chain() as chain):
            return indexing.size(run, chain)
        case View(mapping) | (Mapping() as mapping):
            run.spend(len(mapping.slots))
            tests = (presence(usable(each))[0] for each in run.slots(mapping).values())
            terms = map(partial(numeric.test_of, run.terms), tests)
            return indexing.number(functools.reduce(run.terms.add, terms, ZERO))
    if type(values) is Choice and all(type(x) is tuple or x is UNREACHED for x in values.options):
        return choice(values.key, [x if x is UNREACHED else len(x) for x in values.options])
    if is_nested(values):
        return run.by_option(values, partial(_len, run))
    method = special(values, "__len__")
    return run.call(method) if method else apply(run, len, values, most=_LONGEST)


def _extreme(is_least: bool) -> Callable[..., Any]:
    pick = Builtin(partial(applying.extreme, is_least=is_least))
    beats = operator.lt if is_least else operator.gt

    def function(run: Run, *values: Any, key: Any = None, default: Any = iterables.NOTHING) -> Any:
        given = values[0] if len(values) == 1 else values
        if key is not None:
            return run.call(iterables.extreme_by, beats, given, key, default)
        if len(values) > 1:
            return functools.reduce(partial(pick.function, run), values)
        content = run.as_a_whole(given) or containers.collected(run, given)
        if type(content) is Opaque:
            options = {} if default is iterables.NOTHING else {"default": default}
            return apply(run, partial(exact_version(min if is_least else max), **options), content)
        if type(content) is Cells and content:
            run.spend(len(content))
            return functools.reduce(partial(pick.function, run), content)
        if type(content) is Chain:
            content = chains.with_order(content, is_ordered=True)
            if found := _extreme_number(run, content, is_least, default):
                return found[0]
        return run.call(iterables.extreme, pick, content, default)

    return function


def _extreme_number(run: Run, chain: Chain, is_least: bool, default: Any) -> list[Any] | None:
    """As one long extreme, with no question of which element is the first."""
    if (
        chain.is_cleared
        or chain.is_reread
        or not (found := ranking.extremes(run, chain, 1, is_least))
    ):
        return None
    is_filled = folds.has_at_least(run, chain, 1)
    if default is iterables.NOTHING:
        run.raise_if(negated(is_filled), ValueError("it takes the min or max of nothing"))
        return found
    if numeric.sort_of(default) is numeric.sort_of(found[0]):
        is_worst = applying.binary(run, operator.ge if is_least else operator.le, default, found[0])
        if is_worst is True:
            return ranking.extremes(run, chain, 1, is_least, default)
    return [merge(run.terms, is_filled, found[0], default)]


def _tuple(run: Run, values: Any = ()) -> Any:
    if type(values) is Box:
        return usable(run.slots(values)[0])
    series = values if type(values) is Series else containers.listed(run, values)
    return apply(run, tuple, series) if (cells := run.fixed(series)) is None else tuple(cells)


def _deque(run: Run, values: Any = (), maxlen: int | None = None) -> Box:
    if not is_plain(maxlen):
        raise Untraceable("the limit of a deque depends on marks")
    real = run_now(run, deque, containers.elements(run, values), maxlen)
    run.has_deques |= maxlen is None
    return Box(run.now(), {0: tuple(real)}, maxlen)


def _mapping(kind: type, fill: Callable[..., None]) -> Callable[..., Mapping]:
    def function(run: Run, /, *given: Any, **named: Any) -> Mapping:
        default, *others = (given or (None,)) if kind is defaultdict else (None, *given)
        fill(run, mapping := Mapping(run.now(), {}, kind, default), *others, **named)
        return mapping

    return function


def _counter(run: Run, counts: Mapping, values: Any = (), /, **named: Any) -> None:
    for each in (values, named):
        methods.tally(run, counts, each)


def _from_keys(run: Run, keys: Any, value: Any = None) -> Mapping:
    pairs = run.call(iterables.with_value, keys, value)
    return _mapping(dict, methods.update)(run, pairs)


def _iter(run: Run, values: Any) -> Any:
    if type(values) is Stream:
        return values
    if type(values) is Chain:
        return containers.stream_of(run, values)
    if values is run.subject.series or type(values) in (tuple, list, range):
        return reading_ahead(run, (values,), lambda: streamed(run, iter(_pulled(run, values))))
    return Stream(run.now(), partial(containers.each, run, values), None, (values,))


def _next(run: Run, stream: Any, *default: Any) -> Any:
    """A real iterator can give one element and go on, if every path takes it."""
    source = None
    if type(stream) is Stream and not stream.is_spent:
        source = (stream.checked or stream).source
        if stream.check:
            stream.check()
    is_own = isinstance(source, Iterator) and stream.birth >= run.recorded_since
    if not is_own or run.truth_since(stream.birth) is not True:
        return run.call(iterables.next_, stream, *default)
    value = run_now(run, next, source, MISSING)
    return run.call(iterables.next_, (), *default) if value is MISSING else value


def _enumerate(run: Run, values: Any, start: Any = 0) -> Any:
    def feed(sink: Sink) -> None:
        if type(values.slots) is not Cells:
            raise Untraceable("a list changes while an iterator holds it")
        containers.each_of_series(run, values, Sink(sink.put, loop=sink.loop), start)

    if type(start) is int and type(values) in (Series, Text):
        content = values.chain if type(values) is Text else run.slots(values)
        if type(content) is Cells:
            return Stream(run.now(), feed, None, (values,))
        if type(chain := content[0] if type(content) is dict else content) is Chain:
            pairs = indexing.enumerated(run, ranking.spelled_out(run, chain), start)
            return reading_ahead(run, (values,), lambda: containers.stream_of(run, pairs))
    return run.call(iterables.enumerate_, values, start)


def _range(run: Run, *ends: Any) -> Any:
    start, stop, step = (0, *ends, 1) if len(ends) == 1 else (*ends, 1)[:3]
    first, last = indexing.whole(run, start), indexing.whole(run, stop)
    if is_plain(ends) or not first or not last or type(step) is not int or not step:
        return apply(run, range, *ends)
    if step < 0:
        first, last = scaled(last, 1, 1), scaled(first, 1, 1)
    return run.series(indexing.every(run, indexing.numbers(run, first, last), step))


def _pulled(run: Run, values: Any) -> Any:
    """Something that real code can take elements from without looking at them; or a content."""
    if type(values) is Stream and isinstance(values.source, Iterator):
        values.spend(run.recorded_since)
        return values.source
    if type(values) not in OWN:
        return values
    content: Any = run.fixed(values) if type(values) is Series else None
    content = containers.collected(run, values) if content is None else content
    if type(content) is Chain:
        content = folds.in_order(ranking.spelled_out(run, content))
        return tuple(chains.cells(content)) if content.is_fixed else content
    return content if type(content) is Opaque else tuple(content)


def _moving(real: Any, count: int | None, on_chains: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only hands on the elements of its first `count` arguments."""

    def function(run: Run, *values: Any, **options: Any) -> Any:
        def make() -> Any:
            given, call = [_pulled(run, each) for each in pulled], partial(real, **options)
            if {Chain, Opaque}.isdisjoint(map(type, given)):
                return run_now(run, call, *given, *others)
            if Opaque not in map(type, given) and (found := on_chains(run, call, given, *others)):
                return found if type(found) is Stream else containers.stream_of(run, found)
            with run.unsure():
                rows = apply(run, lambda *each: tuple(call(*each)), *given, *others)
            return containers.stream_of(run, run.content(listing(run, rows)))

        pulled, others = values[:count], values[len(values[:count]) :]
        if not is_plain((*others, *options.values())):
            raise Untraceable(f"an option of `{real.__name__}` depends on marks")
        return reading_ahead(run, pulled, make)

    return function


def _zipped(run: Run, call: Any, given: list[Any]) -> Chain | None:
    if any(type(each) is Chain and each.is_cleared for each in given):
        return None
    most = 1 + min(each.size for each in given if type(each) is Chain)
    lists_ = [x if type(x) is Chain else chains.chain_of(itertools.islice(x, most)) for x in given]
    for other in lists_[1:] if call.keywords.get("strict") else ():
        sizes = (indexing.size(run, each) for each in (lists_[0], other))
        differ = applying.truth_of(run, applying.binary(run, operator.ne, *sizes))
        run.refuse_if(differ, "the lists of a strict `zip` differ in length")
    return indexing.zipped(run, lists_)


def _combined(run: Run, call: Any, given: list[Any], *others: Any) -> Stream | None:
    """Each tuple is there where all its elements are. None if their number is the list's."""
    if call.func is itertools.permutations and (*others, call.keywords.get("r"))[0] is None:
        return None

    def feed(sink: Sink) -> None:
        take_batches(run, rows, Sink(partial(put, sink), loop=sink.loop))

    def put(sink: Sink, row: tuple[Any, ...]) -> None:
        guard = functools.reduce(partial(both, run.terms), (x for x, _ in row), always)
        run.given(guard, sink.put, tuple([x for _, x in row]))

    pools = (
        chains.guarded(run.terms, x) if type(x) is Chain else [(True, y) for y in x] for x in given
    )
    rows = call(*pools, *others)
    always: Truth = True
    return Stream(run.now(), feed)


def _sliced(run: Run, _: Any, given: list[Any], *ends: Any) -> Any:
    part = lists.of_chain(run, given[0], slice(*ends))
    return part if type(part) is Chain else None


def _groupby(run: Run, values: Any, key: Any = None) -> Any:
    return reading_ahead(run, (values, key), lambda: run.call(iterables.groupby, values, key))


def _grown(_: Run, group: Chain | None, *values: Any) -> Chain:
    return chains.link(group, True, values) if group else chains.chain_of(values)


def _expire(_: Run, stream: Stream) -> None:
    stream.is_spent = True


def _top(is_least: bool) -> Callable[..., Any]:
    def function(run: Run, count: Any, values: Any, key: Any = None) -> Any:
        ordered = lists.in_order(run, values, key=key, reverse=not is_least)
        return lists.subscript(run, ordered, slice(0, applying.extreme(run, count, 0, False)))

    return function


def _changing(real: Callable[..., Any]) -> Callable[..., Any]:
    def function(run: Run, series: Any, *values: Any) -> Any:
        if type(series) is not Series:
            raise Untraceable("it changes an object that it did not make")
        return lists.change(run, series, real, *values)

    return function


def _join(run: Run, separator: str, values: Any) -> Any:
    if type(values) not in OWN and is_plain(values):
        return run_now(run, separator.join, values)
    content = run.as_a_whole(values) or containers.content_of(run, values)
    if type(content) is Chain and not (content.is_fixed and is_plain(tuple(chains.cells(content)))):
        try:
            return texts.joined(run, separator, content)
        except texts.NoAutomaton:
            pass
    return apply(run, separator.join, content)


def _get(run: Run, table: dict[Any, Any], key: Any, default: Any = None) -> Any:
    if type(key) is Text or (not is_plain(default) and (is_plain(key) or as_choice(run, key))):
        return run.call(keyed.get, table, key, default)
    return apply(run, table.get, key, default)


_COMBINING = itertools.combinations, itertools.combinations_with_replacement, itertools.permutations
_HEAPS = heapq.heappush, heapq.heappop, heapq.heapify, heapq.heapreplace, heapq.heappushpop
FUNCTIONS: dict[Any, Callable[..., Any]] = {
    len: _len,
    min: _extreme(is_least=True),
    max: _extreme(is_least=False),
    list: containers.listed,
    tuple: _tuple,
    deque: _deque,
    set: _mapping(set, methods.add_all),
    dict: _mapping(dict, methods.update),
    defaultdict: _mapping(defaultdict, methods.update),
    Counter: _mapping(Counter, _counter),
    sorted: lists.in_order,
    iter: _iter,
    next: _next,
    enumerate: _enumerate,
    range: _range,
    zip: _moving(zip, None, _zipped),
    reversed: _moving(reversed, 1, lambda run, _, given: indexing.backward(run, given[0])),
    itertools.islice: _moving(itertools.islice, 1, _sliced),
    itertools.product: _moving(itertools.product, None, _combined),
    **{each: _moving(each, 1, _combined) for each in _COMBINING},
    itertools.groupby: _groupby,
    heapq.nsmallest: _top(is_least=True),
    heapq.nlargest: _top(is_least=False),
    **{each: _changing(each) for each in _HEAPS},
    iterables.blank: lambda _: Text(chains.chain_of()),
    iterables.grown: _grown,
    iterables.expire: _expire,
    iterables.is_one_nan: lambda _, one, other: type(one) is float and one is other,
}
METHODS: dict[tuple[Any, str], Callable[..., Any]] = {
    (str, "join"): _join,
    (dict, "get"): _get,
}
"""Of real objects, by their type. Each takes the receiver after the run."""
CLASS_METHODS: dict[tuple[Any, str], Callable[..., Any]] = {
    (dict, "fromkeys"): _from_keys,
    (itertools.chain, "from_iterable"): lambda run, parts: run.call(iterables.flattened, parts),
}
