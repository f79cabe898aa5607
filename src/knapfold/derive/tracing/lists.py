"""What a function does with a list: subscripts, changes and sorting."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from knapfold.derive.plain import exact_version
from knapfold.derive.tracing import chains, containers, folds, indexing, numeric, ranking
from knapfold.derive.tracing.applying import binary, extreme, truth_of
from knapfold.derive.tracing.foreign import (
    Run,
    apply,
    as_choice,
    as_content,
    by_key,
    listing,
    run_now,
)
from knapfold.derive.tracing.symbols import (
    Cells,
    Chain,
    Choice,
    Number,
    Opaque,
    Series,
    Sink,
    Text,
    Untraceable,
    ends_of,
    is_bare,
    is_plain,
    usable,
)
from knapfold.derive.tracing.truths import negated
from knapfold.steps.terms import ZERO, Term, constant, scaled

_NEAR_THE_END = 8


def subscript(run: Run, holder: Any, key: Any) -> Any:
    """Of a list or a tuple, the function's own or not."""
    if type(holder) is not Series:
        return _of_fixed(run, holder, holder, key)
    if type(slots := run.slots(holder)) is Cells:
        return _of_fixed(run, holder, slots, key)
    content = usable(slots[0])
    if type(key) is slice:
        part = of_chain(run, content, key)
        return run.series(part) if type(part) is Chain else listing(run, part)
    if type(key) is int and key == -1 and type(content) is Chain and not content.is_bare:
        return _last_container(run, holder, content)
    return of_chain(run, content, key)


def of_chain(run: Run, content: Any, key: Any) -> Any:
    """An element or a chain; or else what Python gives for the tuple."""
    if type(content) is Chain:
        is_near = type(key) is int and -_NEAR_THE_END <= key < 0
        if content.is_fixed and content.is_ordered and is_plain(key) and not is_near:
            run.spend(content.depth // 8)
            found = usable(run_now(run, operator.getitem, chains.cells(content), key))
            return chains.chain_of(found) if type(key) is slice else found
        if type(key) is slice:
            if part := _slice_of_chain(run, content, key):
                return part
        elif index := indexing.whole(run, key):
            return indexing.element(run, content, index)
        content = ranking.spelled_out(run, content)
    return apply(run, operator.getitem, content, key)


def of_text(run: Run, text: Text, key: Any) -> Any:
    part = of_chain(run, text.chain, key)
    if type(key) is not slice:
        return part
    return Text(part) if type(part) is Chain else apply(run, "".join, part)


def _slice_of_chain(run: Run, chain: Chain, part: slice) -> Chain | None:
    start, stop = (None if x is None else indexing.whole(run, x) for x in (part.start, part.stop))
    step = 1 if part.step is None else part.step
    if (start is None, stop is None) != (part.start is None, part.stop is None):
        return None
    if type(step) is not int or not step or (step < 0 and (start or stop)):
        return None
    found = indexing.sliced(run, chain, start, stop) if start or stop else chain
    return found and indexing.every(run, found, step)


def _last_container(run: Run, series: Series, chain: Chain) -> Any:
    """As in `groups[-1].append(x)`. One container takes the place of all that may be the last."""
    last = indexing.element(run, chain, constant(-1))
    if type(last) is Choice and (one := run.united(last, -1)) is not last:
        run.refill(series, folds.with_new_last(run, chain, one))
        return one
    return last


def _of_fixed(run: Run, holder: Any, values: Sequence[Any], key: Any) -> Any:
    if type(key) is slice:
        return _slice_of_fixed(run, holder, values, key)
    if type(key) is int and -len(values) <= key < len(values):
        return usable(values[key])
    if type(key) is Number and key.kind is numeric.INTEGER and not _is_one_of_few(run, key):
        if type(holder) is Series and holder.was_assigned:
            return of_chain(run, run.content(holder), key)
        return run.subject.pick(values, _in_range(run, key, len(values)).term)
    if type(key) is Opaque or (type(key) is Number and key.kind is not numeric.INTEGER):
        return apply(run, operator.getitem, holder, key)
    return by_key(run, key, lambda each: usable(run_now(run, operator.getitem, values, each)))


def _is_one_of_few(run: Run, number: Number) -> bool:
    """Then a path for each is cheaper than a table."""
    choices = as_choice(run, number)
    is_whole = number.term[0] not in run.terms.graph.loose
    if run.subject.turns and run.subject.turns.is_static(number):
        return False
    return choices is not None and is_whole and len(choices.options) <= 4


def _slice_of_fixed(run: Run, holder: Any, values: Sequence[Any], part: slice) -> Any:
    if is_plain(part):
        found = run_now(run, operator.getitem, values, part)
        run.spend(len(found) // 64)
        return found if isinstance(holder, tuple) else Series(run.now(), Cells(found))
    start = ZERO if part.start is None else indexing.whole(run, part.start)
    stop = constant(len(values)) if part.stop is None else indexing.whole(run, part.stop)
    if (
        start
        and stop
        and part.step is None
        and (window := _window(run, holder, values, start, stop))
    ):
        return tuple(window) if isinstance(holder, tuple) else Series(run.now(), Cells(window))
    if run.subject.turns:
        raise Untraceable("a recording cannot follow a position back through the turns")
    if not start or not stop or part.step is not None or isinstance(holder, tuple):
        return by_key(run, ends_of(part), lambda x: _of_fixed(run, holder, values, slice(*x)))
    start, stop = (
        constant(max(x[2] + len(values), 0)) if not x[1] and x[2] < 0 else x for x in (start, stop)
    )
    key = id(values), holder.changes if type(holder) is Series and holder.was_assigned else None
    return run.series(indexing.stretch(run, key, values, start, stop))


def _window(run: Run, holder: Any, values: Sequence[Any], start: Term, stop: Term) -> list[Any]:
    """In a recording, the elements of a slice that moves with the turns and keeps its length."""
    turns = run.subject.turns
    if not turns or not (starts := turns.numbers(start)) or not (stops := turns.numbers(stop)):
        return []
    sizes, is_inside = (
        {*map(operator.sub, stops, starts)},
        min(starts) >= 0 and max(stops) <= len(values),
    )
    if len(sizes) > 1 or not is_inside or getattr(holder, "was_assigned", False):
        raise Untraceable("the length of a slice differs between turns")
    run.spend(size := sizes.pop())
    return [run.subject.pick(values, scaled(start, 1, each)) for each in range(size)]


def _in_range(run: Run, index: Number, size: int) -> Number:
    if index.term[0] in run.terms.graph.loose or not size:
        raise Untraceable("an index comes from a library")
    for operation, limit in ((operator.lt, -size), (operator.ge, size)):
        run.raise_if(binary(run, operation, index, limit), IndexError("index out of range"))
    is_negative = truth_of(run, binary(run, operator.lt, index, 0))
    wrapped = run.fork(is_negative, lambda: binary(run, operator.add, index, size), lambda: index)
    clamped = extreme(run, extreme(run, wrapped, 0, is_least=False), size - 1, is_least=True)
    return numeric.as_number(run.terms, clamped)  # type: ignore[return-value]


def assign(run: Run, series: Series, key: Any, value: Any) -> None:
    """A list whose last element is assigned to is likely to grow too, so it becomes a chain."""
    is_last = type(key) is int and key == -1
    if type(run.slots(series)) is Cells and (series.was_assigned or not is_last):
        places, series.was_assigned = range(len(series.slots)), True
        by_key(run, key, lambda x: run.write(series, run_now(run, places.__getitem__, x), value))
    elif is_last and type(chain := run.content(series)) is Chain:
        run.raise_if(negated(folds.has_at_least(run, chain, 1)), IndexError("the list is empty"))
        run.refill(series, folds.with_new_last(run, chain, value))
    else:
        by_key(run, key, lambda each: change(run, series, operator.setitem, each, value))


def _is_sure(run: Run, series: Series) -> bool:
    """Whether every path that will see the list makes this change, which then needs no journal."""
    return type(run.slots(series)) is Cells and run.truth_since(series.birth) is True


def append(run: Run, series: Series, value: Any) -> None:
    if _is_sure(run, series):
        run.note_added(series, value)
        series.slots.append(value)
    elif type(content := run.content(series)) is Chain:
        run.refill(series, chains.link(content, True, (value,)))
    else:
        change(run, series, list.append, value)


def extend(run: Run, series: Series, values: Any) -> None:
    more = containers.collected(run, values)
    if type(more) is Cells and _is_sure(run, series):
        run.note_added(series, tuple(more))
        series.slots += more
        return
    more = chains.chain_of(more) if type(more) is Cells else more
    if type(content := run.content(series)) is Chain and type(more) is Chain:
        run.refill(series, folds.joined(run, content, more))
    else:
        change(run, series, list.extend, more)


def pop(run: Run, series: Series, *index: Any) -> Any:
    is_last = not index or (type(index[0]) is int and index[0] == -1)
    if not is_last or _is_sure(run, series) or type(run.content(series)) is not Chain:
        return change(run, series, list.pop, *index)
    last = subscript(run, series, -1)
    run.refill(series, folds.without_last(run, run.content(series)))  # type: ignore[arg-type]
    return last


def clear(run: Run, series: Series) -> None:
    if _is_sure(run, series):
        change(run, series, list.clear)
    else:
        run.refill(series, chains.chain_of())


_ONLY_MOVING = frozenset(
    [list.pop, list.insert, list.reverse, list.clear, operator.setitem, operator.delitem]
)


def change(run: Run, series: Series, method: Callable[..., Any], *values: Any) -> Any:
    """Python changes a copy, which then becomes the list's content."""

    def on_copy(content: Sequence[Any], *given: Any) -> tuple[Any, Any]:
        result = method(copy := list(content), *given)
        return tuple(copy), result

    cells = run.fixed(series)
    only_moves = method in _ONLY_MOVING and is_plain(values[:1])
    if cells is None or not (only_moves or is_plain((*cells, *values))):
        content = run.content(series)
        if not is_bare((content, *values)):
            raise Untraceable("it rearranges a list of containers, in a way that depends on marks")
        pair = apply(run, on_copy, content, *values)
        changed, result = (apply(run, operator.getitem, pair, at) for at in (0, 1))
        run.refill(series, as_content(run, changed))
        return result
    run.spend(len(cells) // 64)
    changed, result = run_now(run, on_copy, cells, *values)
    if _is_sure(run, series) and not series.was_assigned:
        run.note_added(series, values)
        series.slots = Cells(changed)
    else:
        run.refill(series, chains.chain_of(changed))
    return result


def sort(run: Run, series: Series, /, **options: Any) -> None:
    result = in_order(run, series, **options)
    if type(result.slots) is Cells and _is_sure(run, series) and not series.was_assigned:
        run.note_added(series, None)
        series.slots = result.slots
    else:
        run.refill(series, run.content(result))


def in_order(run: Run, values: Any, /, key: Any = None, reverse: Any = False) -> Series:
    """`sorted`. A key that reads no mark gives another order of the same guarded elements."""
    if not is_plain(reverse):
        raise Untraceable("the direction of a sort depends on marks")
    content = containers.content_of(run, values)
    if type(content) is Chain:
        kinds = {type(x) for link in chains.links(content) for x in link.values}
        may_rank = key is None and not kinds.isdisjoint((Number, Choice))
        ranked = ranking.in_order(run, content, not reverse) if may_rank else None
        if ranked and Number in kinds:
            return run.series(ranked)
        if (entries := _keyed_entries(run, content, key)) is not None:
            series = _by_plain_keys(run, entries, reverse, content.is_ordered)
            if ranked and type(series.slots) is not Cells:
                ranking.stand_for(run, ranked, series.slots[0])
            return series
    if key is not None:
        raise Untraceable("the order of a sort depends on marks")
    ordering = partial(exact_version(sorted), reverse=reverse)
    return listing(run, apply(run, lambda each: tuple(ordering(each)), content))


def _keyed_entries(run: Run, chain: Chain, key: Any) -> list[tuple[Any, Any, Any]] | None:
    """Key, guard and value. An element has an entry for each key that it may have."""

    def put(value: Any) -> None:
        own = value if key is None else run.call(key, value)
        options = own if is_plain(own) or type(own) is Choice else apply(run, lambda x: x, own)
        if type(options) is Choice and is_plain(options.options):
            run.by_option(options, partial(enter, value))
        else:
            enter(value, options)

    def enter(value: Any, own: Any) -> None:
        entries.append((own, run.truth_since(began), run.narrowed(value)))

    entries, began = list[tuple[Any, Any, Any]](), run.now()
    containers.each(run, chain, Sink(put, frozenset))
    return entries if is_plain(tuple([each[0] for each in entries])) else None


def _by_plain_keys(
    run: Run, entries: list[tuple[Any, Any, Any]], reverse: Any, is_ordered: bool
) -> Series:
    ordering = partial(exact_version(sorted), key=operator.itemgetter(0), reverse=reverse)
    if all(guard is True for _, guard, _ in entries) and is_ordered:
        return Series(run.now(), Cells(x for _, _, x in run_now(run, ordering, entries)))
    try:
        entries = ordering(entries)
    except TypeError:  # The two keys may never be there together.
        raise Untraceable("it sorts keys that cannot all be compared") from None
    pairs = itertools.pairwise(entries)
    has_ties = not is_ordered and any(x[0] == y[0] and x[0] is not x[2] for x, y in pairs)
    return run.series(chains.with_order(chains.from_guarded(x[1:] for x in entries), not has_ties))
