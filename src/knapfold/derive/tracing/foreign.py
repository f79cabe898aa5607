"""Functions that are not traced, but run by Python.

On plain values such a function runs at once. On a few choices it runs for each combination. On
anything else it becomes a node, and runs when the states are explored.
"""

from __future__ import annotations

import itertools
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any

from knapfold.derive.tracing import chains, numeric
from knapfold.derive.tracing.control import Allowance
from knapfold.derive.tracing.curves import on_a_curve
from knapfold.derive.tracing.holding import Content, Heap
from knapfold.derive.tracing.merging import as_object, as_tuple
from knapfold.derive.tracing.snapshots import Snapshot, contents
from knapfold.derive.tracing.subject import Subject
from knapfold.derive.tracing.symbols import (
    MISSING,
    OWN,
    SYMBOLS,
    UNREACHED,
    Box,
    Chain,
    Choice,
    Holder,
    Instance,
    Item,
    Mapping,
    Number,
    Opaque,
    Series,
    Sink,
    Stream,
    Text,
    Truth,
    Untraceable,
    ends_of,
    is_nested,
    is_plain,
    may_be_missing,
    node_of,
    rebuilt,
    special,
)
from knapfold.derive.tracing.truths import choice, compacted, is_option, keyed
from knapfold.derive.tracing.turns import Turns
from knapfold.errors import KnapfoldError
from knapfold.runtime.limits import Budget
from knapfold.steps.terms import ZERO, scaled
from knapfold.structures.marks import Marks
from knapfold.structures.numbers import NumberKind
from knapfold.structures.structure import Structure

Builder = Callable[[Iterator[Any]], Any]
"""Makes a real value, taking the next from an iterator for each part that depends on marks."""

_FEW_LINKS = 8
_SPARE_SEARCH = 16
_FEW_OPTIONS = 8
_MOST_RECORDED = 4096
"""A recording serves many turns, so it can afford to list a function of so many values."""
_FIRST_BATCH, _BATCH = 16, 20_000
_ONLY_MOVING = frozenset([zip, reversed, type(iter(())), type(iter([])), type(reversed([]))])
_KEEPING = list, tuple, dict, deque


class Run(Heap):
    """One trace of a function over a structure."""

    def __init__(
        self, structure: Structure, marks: Marks, budget: Budget, allowance: Allowance
    ) -> None:
        super().__init__(budget, allowance)
        self.subject = Subject(structure, marks, self.terms)
        if self.subject.graph:
            self.longest_search = _SPARE_SEARCH + 2 * structure.edges.highest_degree
        self.lent: list[Snapshot] = []
        """Containers of which real code may have handed back copies. They must never change."""
        self.array_types: set[str] = set()
        """The kinds of NumPy's elements that it has worked with."""

    @abstractmethod
    def call(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """Any call that the function could make."""

    @abstractmethod
    def take_turns(self, values: Sequence[Any], sink: Sink) -> None:
        """Put each value into the sink."""

    @abstractmethod
    def as_a_whole(self, values: Any) -> Content | None:
        """The content of an iterable that is better not taken one element at a time."""


def apply(run: Run, function: Callable[..., Any], *values: Any, most: int | None = None) -> Any:
    """`function(*values)`, which must be pure. It may promise a whole number from 0 to `most`."""
    if all(map(is_plain, values)):
        return run_now(run, function, *values)
    values = tuple(map(run.narrowed, values))
    if nested := [at for at, x in enumerate(values) if is_nested(x)] or _beside_static(run, values):
        before, (value, *after) = values[: nested[0]], values[nested[0] :]
        return run.by_option(value, lambda x: apply(run, function, *before, x, *after, most=most))
    result = _on_copies(run, function, values, most)
    if any(
        isinstance(x, _KEEPING) for x in (result.options if type(result) is Choice else [result])
    ):
        inner = (
            contents(x) if isinstance(x, Holder) else x if isinstance(x, tuple) else ()
            for x in values
        )
        if lent := Snapshot(itertools.chain.from_iterable(inner)):
            run.lent.append(lent)
    return result


def _on_copies(
    run: Run, function: Callable[..., Any], values: tuple[Any, ...], most: int | None
) -> Any:
    parts: list[Any] = []
    build = _builder(run, values, parts)
    if not parts:
        return run_now(run, function, *build(iter(())))
    if (turns := run.subject.turns) and all(map(turns.is_static, parts)):
        return _for_each_turn(run, turns, function, values, parts, build)
    if turns and not turns.is_faithful:
        raise Untraceable("the type of a number differs between turns")
    most_options = _MOST_RECORDED if turns and len(parts) == 1 else numeric.MOST_COMBINATIONS
    choices = [as_choice(run, part, most_options) for part in parts]
    if len({each.key for each in choices if each}) > 1:
        # Else a state that is looked up by the one before would have ever more options.
        choices = [each and compacted(run.terms, each) for each in choices]
    sizes = {each.key: len(each.options) for each in choices if each}
    if all(choices) and (len(sizes) == 1 or math.prod(sizes.values()) <= numeric.MOST_COMBINATIONS):
        is_recast = any(map(_is_recast, parts)) and not any(each is None for each in values)
        return _tabulate(run, lambda x: function(*build(iter(x))), choices, sizes, is_recast)  # type: ignore[arg-type]
    if all(type(value) in SYMBOLS or is_plain(value) for value in values):
        return on_a_curve(run.terms, function, values) or _defer(run, function, values, most)
    return _defer(run, lambda *each: function(*build(iter(each))), parts, most)


def _beside_static(run: Run, values: tuple[Any, ...]) -> list[int]:
    """The places of the small choices but for which the function could be run for each turn."""
    if not (turns := run.subject.turns):
        return []
    symbols = [at for at, each in enumerate(values) if type(each) in SYMBOLS]
    others = [at for at in symbols if not turns.is_static(values[at])]
    is_small = all(
        type(values[x]) is Choice and len(values[x].options) <= _FEW_OPTIONS for x in others
    )
    return others if is_small and len(others) < len(symbols) else []


def _for_each_turn(
    run: Run,
    turns: Turns,
    function: Callable[..., Any],
    values: tuple[Any, ...],
    parts: list[Any],
    build: Builder,
) -> Any:
    """A turn in which it raises is left to be traced, if any path gets there.

    It is not run where the data rules the current paths out: there it might never end.
    """
    cells = {id(each): turns.cells(each) for each in parts}
    if all(id(each) in cells or is_plain(each) for each in values):
        rows = zip(*(cells.get(id(x)) or [x] * turns.count for x in values), strict=True)
    else:
        rows = map(_or_unreached(build), zip(*(cells[id(x)] for x in parts), strict=True))  # type: ignore[assignment]
    results, ruled_out = [], turns.ruled_out(run.possible)
    for turn, row in enumerate(rows):
        try:
            is_reached = turn not in ruled_out and not [x for x in row if x is UNREACHED]
            results.append(function(*row) if is_reached else UNREACHED)
        except (KnapfoldError, MemoryError, RecursionError):
            raise
        except Exception:
            results.append(UNREACHED)
    failed = [each is UNREACHED for each in results]
    if any(failed):
        run.refuse_if(turns.value(failed), "a library raises")
        filler = results[failed.index(False)]
        results = [filler if each is UNREACHED else each for each in results]
    return turns.value(results)


def _or_unreached(build: Builder) -> Callable[[tuple[Any, ...]], Any]:
    return lambda row: [UNREACHED] if any(x is UNREACHED for x in row) else build(iter(row))


def apply_surely(run: Run, function: Callable[..., Any], *values: Any) -> Any:
    """As `apply`, for a function that never raises. If nothing reads its result, it never runs."""
    known = len(run.raisings)
    result = apply(run, function, *values)
    del run.raisings[known:]
    return result


def by_key(run: Run, key: Any, action: Callable[[Any], Any]) -> Any:
    """Act on each plain value that a key may have. An item stands for itself."""
    if _is_key(key):
        return action(key)
    if (turns := run.subject.turns) and type(key) in SYMBOLS and turns.is_static(key):
        raise Untraceable("a key differs between turns")
    if type(key) is Item and not key.row[1]:
        return action(run.subject.items[key.row[2]])
    if isinstance(key, tuple) and _has_item(key):
        at = next(at for at, each in enumerate(key) if not _is_key((each,)))
        before, after = key[:at], key[at + 1 :]
        return by_key(
            run, key[at], lambda x: by_key(run, rebuilt(key, (*before, x, *after)), action)
        )
    spelled = as_choice(run, key) if type(key) in SYMBOLS else apply(run, lambda each: each, key)
    if type(spelled) is Choice:
        return run.by_option(spelled, lambda each: by_key(run, each, action))
    if spelled is None or not is_plain(spelled):
        raise Untraceable("a key depends on many marks")
    return action(spelled)


def _has_item(key: Any) -> bool:
    return any(map(_has_item, key)) if isinstance(key, tuple) else type(key) is Item


def _is_key(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(_is_key(x) or (type(x) is Item and not x.row[1]) for x in value)
    return is_plain(value)


def presence(value: Any) -> tuple[Truth, Any]:
    """Where an entry is there, and its value there."""
    if not may_be_missing(value):
        return value is not MISSING, value
    options = [UNREACHED if each is MISSING else each for each in value.options]
    return is_option(value, lambda each: each is not MISSING), choice(value.key, options)


def opaque(run: Run, chain: Chain, *, with_marks: bool = True) -> Opaque:
    """The elements as a real tuple."""

    def convert(value: Any) -> int | None:
        return as_object(run.terms, with_real_items(run, value, with_marks))

    run.spend()
    if not (
        node := as_tuple(run.terms, chain, convert, run.terms.remembered((opaque, with_marks)))
    ):
        raise Untraceable("a list whose length depends on marks goes to code that cannot be read")
    return Opaque(node)


def listing(run: Run, values: Any) -> Series:
    """A list of the function's, from a tuple that real code has made."""
    return run.series(as_content(run, values))


def as_content(run: Run, values: Any) -> Chain | Opaque:
    if isinstance(values, tuple):
        return chains.chain_of(values)
    if (node := as_object(run.terms, values)) is None:
        raise Untraceable("a list has different forms on different paths")
    return Opaque(node)


def with_real_items(run: Run, value: Any, with_marks: bool) -> Any:
    """For an item, or a tuple of them."""
    if isinstance(value, tuple):
        return rebuilt(value, [with_real_items(run, each, with_marks) for each in value])
    if type(value) is not Item:
        return value
    if with_marks:
        return run.subject.plain_item(value)
    if not value.row[1]:
        return run.subject.unmarked[value.row[2]]
    return Opaque(run.terms.call(run.subject.unmarked.__getitem__, [run.terms.node_of(value.row)]))


def run_now(run: Run, function: Callable[..., Any], *values: Any) -> Any:
    try:
        result = function(*values)
    except (KnapfoldError, MemoryError, RecursionError):
        raise
    except Exception as error:
        run.fail(error)
    return _adopted(run, result)


def as_choice(run: Run, value: Any, most: int = numeric.MOST_COMBINATIONS) -> Choice | None:
    """The value as a choice among a few, if it is."""
    if type(value) is not Number:
        return value if type(value) is Choice else None
    node, graph = value.term[0], run.terms.graph
    low, high = graph.low[node], graph.high[node]
    if high - low >= most:
        return None
    try:
        options = tuple(map(numeric.reader(value), range(low, high + 1)))
    except OverflowError:  # The bounds of a time may lie outside the calendar.
        return None
    return Choice(run.terms.node_of((node, 1, -low)), options)


def streamed(run: Run, iterator: Iterator[Any]) -> Stream:
    def feed(sink: Sink) -> None:
        if sink.loop and type(iterator) in _ONLY_MOVING:
            return take_batches(run, iterator, sink)
        while (value := run_now(run, next, iterator, MISSING)) is not MISSING:
            run.spend()
            sink.put(value)

    return Stream(run.now(), feed, iterator)


def take_batches(run: Run, iterator: Iterator[Any], sink: Sink) -> None:
    """Of an iterator that may be read ahead. If it raises, it does so after what it has given."""
    size = _FIRST_BATCH
    while True:
        batch: list[Any] = []
        try:
            batch.extend(itertools.islice(iterator, size))
        except (KnapfoldError, MemoryError, RecursionError):
            raise
        except Exception as error:
            run.take_turns(batch, sink)
            run.fail(error)
        run.take_turns(batch, sink)
        if len(batch) < size:
            return
        size = _BATCH


def reading_ahead(run: Run, values: Sequence[Any], make: Callable[[], Any]) -> Any:
    """`make()` reads the values at once. If it gives an iterator, Python would read them later."""
    lazy = [x for x in values if type(x) is not Series and not (type(x) is Stream and x.source)]
    snapshot, known = Snapshot(lazy, [x for x in values if type(x) is Series]), len(run.raisings)
    with run.unsure() if run.catch else nullcontext():
        result = make()
    if type(result) is not Stream or not any(type(each) in OWN for each in values):
        return result
    if not all(each.is_refusal for each in run.raisings[known:]):
        raise Untraceable("an iterator that may raise is read ahead")
    return unchanging(run, result, snapshot, tuple(values)) if snapshot else result


def unchanging(run: Run, stream: Stream, snapshot: Snapshot, reads: tuple[Any, ...]) -> Stream:
    """The same elements, but refused if the snapshot is out of date at any of them."""

    def feed(sink: Sink) -> None:
        def checked(value: Any) -> None:
            run.spend(len(snapshot) // 4)
            snapshot.check()
            sink.put(value)
            snapshot.check()

        stream.feed(sink._replace(put=checked))
        snapshot.check()

    source = None if isinstance(stream.source, Iterator) else stream.source
    return Stream(run.now(), feed, source, reads, check=snapshot.check, checked=stream)


def _adopted(run: Run, result: Any) -> Any:
    return streamed(run, result) if hasattr(type(result), "__next__") else result


def _builder(run: Run, value: Any, parts: list[Any]) -> Builder:
    kind = type(value)
    if is_plain(value):
        return lambda _: value
    if kind is Item:
        return _builder(run, run.subject.plain_item(value), parts)
    if is_nested(value):
        if (node := as_object(run.terms, value)) is None:
            raise Untraceable(
                "a value that differs by branch is passed to code that cannot be read"
            )
        value, kind = Opaque(node), Opaque
    if kind in (Number, Choice, Opaque):
        parts.append(value)
        return next
    make, inner = _contents(run, value)
    run.spend(len(inner))
    builders = [_builder(run, each, parts) for each in inner]
    return lambda given: make([build(given) for build in builders])


def _contents(run: Run, value: Any) -> tuple[Callable[[list[Any]], Any], Sequence[Any]]:
    """The parts of a container, and how to make a real one of them."""
    kind = type(value)
    if isinstance(value, tuple):
        return lambda parts: rebuilt(value, parts), value
    if kind is slice:
        return lambda parts: slice(*parts), ends_of(value)
    if kind is Series:
        cells = run.fixed(value)
        return (list, cells) if cells is not None else (lambda x: list(x[0]), [run.content(value)])
    if kind is Text:
        return lambda parts: "".join(parts[0]), [value.chain]
    if kind is Chain:
        if value.depth > _FEW_LINKS or not value.is_ordered:
            return lambda parts: parts[0], [opaque(run, value)]
        return _those_present, [_as_entry(*each) for each in chains.guarded(run.terms, value)]
    if kind is Box:
        return lambda parts: deque(parts[0], value.longest), [run.slots(value)[0]]
    if kind is Mapping and (value.kind is set or (value.kind is dict and value.is_ordered)):
        entries = [(key, *presence(each)) for key, each in run.slots(value).items()]
        pairs = [_as_entry(there, x if value.kind is set else (x, y)) for x, there, y in entries]
        return lambda parts: value.kind(_those_present(parts)), [x for x in pairs if x[0]]
    if kind is Instance and (as_real := special(value, "_as_real")):
        return run.call(as_real)  # type: ignore[no-any-return]
    raise Untraceable("an object of the function's is passed to code that cannot be read")


def _as_entry(guard: Truth, value: Any) -> tuple[Truth, Any]:
    """A value has to be there for every combination, also where its guard leaves it out."""
    if type(value) is tuple:
        return guard, tuple([_as_entry(guard, each)[1] for each in value])
    if type(value) is not Choice:
        return guard, value
    first = next(each for each in value.options if each is not UNREACHED)
    return guard, choice(value.key, [first if x is UNREACHED else x for x in value.options])


def _those_present(entries: list[tuple[bool, Any]]) -> tuple[Any, ...]:
    return tuple([value for is_there, value in entries if is_there])


def _is_recast(part: Any) -> bool:
    """A merged number has one type on all paths: it may be a float where Python has an int."""
    return type(part) is Number and part.kind in (NumberKind.FLOAT, NumberKind.DECIMAL)


def _tabulate(
    run: Run,
    function: Callable[[Sequence[Any]], Any],
    choices: list[Choice],
    sizes: dict[int, int],
    is_recast: bool,
) -> Any:
    key = ZERO
    for node, size in sizes.items():
        key = run.terms.add(scaled(key, size), (node, 1, 0))
    places = [list(sizes).index(each.key) for each in choices]
    results, errors = [], {}
    for picks in itertools.product(*map(range, sizes.values())):
        values = [each.options[picks[at]] for each, at in zip(choices, places, strict=True)]
        try:
            is_reached = all(value is not UNREACHED for value in values)
            results.append(_adopted(run, function(values)) if is_reached else UNREACHED)
        except (KnapfoldError, MemoryError, RecursionError):
            raise
        except Exception as error:
            if is_recast and isinstance(error, TypeError | AttributeError):
                raise Untraceable("the type of a number depends on marks") from None
            errors[len(results)] = error
            results.append(UNREACHED)
    for kind, first in {type(each): each for each in reversed(errors.values())}.items():
        raises = [type(errors.get(at)) is kind for at in range(len(results))]
        run.raise_if(keyed(run.terms, key, raises), first)
    run.spend(min(len(results), numeric.MOST_COMBINATIONS) if run.recorded_since else len(results))
    result = choice(key[0], results) if len(sizes) == 1 else keyed(run.terms, key, results)
    return run.fail(next(iter(errors.values()))) if result is UNREACHED and errors else result


def _defer(run: Run, function: Callable[..., Any], values: Sequence[Any], most: int | None) -> Any:
    """The call as a node. It may be made millions of times, so it is left little to do."""
    readers = {at: _reader(each) for at, each in enumerate(values) if type(each) in SYMBOLS}

    def call(*held: Any) -> Any:
        given = list(values)
        for (at, read), value in zip(readers.items(), held, strict=False):
            given[at] = read(value) if read else value
        return function(*given)

    is_direct = len(readers) == len(values) and not any(readers.values())
    node = run.terms.call(
        function if is_direct else call, [node_of(values[x]) for x in readers], most
    )
    run.raise_if(numeric.truth_from(run.terms, run.terms.failed(node)), "an exception")
    if most is None:
        return Opaque(node)
    return Number((run.terms.or_zero(node), 1, 0), 1, numeric.INTEGER)


def _reader(part: Any) -> Callable[[Any], Any] | None:
    """How to read a value from that of its node, unless they are the same."""
    if type(part) is Number:
        return numeric.reader(part)
    return part.options.__getitem__ if type(part) is Choice else None
