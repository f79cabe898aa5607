"""Going through a container, and the methods of those that the function made."""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from knapfold.derive.reading.effects import CHANGING_METHODS
from knapfold.derive.tracing import spelled_out
from knapfold.derive.tracing.applying import binary, truth_of
from knapfold.derive.tracing.foreign import Run, apply, run_now
from knapfold.derive.tracing.members import assign_entry, by_key, look_up
from knapfold.derive.tracing.symbols import (
    OWN,
    Box,
    Cells,
    Choice,
    Item,
    Mapping,
    Series,
    Sink,
    Stream,
    Stretch,
    Truth,
    Untraceable,
    View,
    is_plain,
    usable,
)


def each(run: Run, values: Any, sink: Sink) -> None:
    """Give the sink every element, on the paths that have it."""
    kind = type(values)
    if kind is Stream:
        values.spend()
        values.feed(sink)
    elif kind is Series:
        _each_of_series(run, values, sink)
    elif kind is Choice:
        run.by_option(values, lambda option: each(run, option, sink))
    elif kind is Box:
        each(run, usable(values.slots[0]), sink)
    elif kind is Stretch:
        _each_of_stretch(run, values, sink)
    elif kind is View or kind is Mapping:
        _each_of_view(run, _as_view(values), sink)
    else:
        for value in _iterator(run, values):
            run.spend()
            sink(value)


def _iterator(run: Run, values: Any) -> Iterator[Any]:
    if type(values) in OWN or isinstance(values, Iterator):
        raise Untraceable("it loops over something whose length depends on marks")
    return run_now(run, iter, values).source  # type: ignore[no-any-return]


def _each_of_series(run: Run, series: Series, sink: Sink) -> None:
    size = len(series.slots)
    for at in range(size):
        run.spend()
        if (guard := series.guards.get(at)) is None:
            sink(usable(series.slots[at]))
        else:
            _guarded(run, guard, sink, usable(series.slots[at]))
        if len(series.slots) != size:
            raise Untraceable("a list changes while it is looped over")


def _each_of_stretch(run: Run, stretch: Stretch, sink: Sink) -> None:
    for at in range(stretch.stop):
        run.spend()
        is_in = truth_of(run, binary(run, operator.le, stretch.start, at))
        _guarded(run, is_in, sink, stretch.values[at])


def _each_of_view(run: Run, view: View, sink: Sink) -> None:
    def visit(key: Any, value: Any) -> None:
        sink(view.part((key, value)))

    mapping, keys = view.mapping, list(view.mapping.slots)
    if view.needs_order and not mapping.is_ordered:
        raise Untraceable("it loops over a dict whose keys depend on marks")
    for key in keys:
        run.spend()
        look_up(run, mapping, key, partial(visit, key), lambda: None)
        if len(mapping.slots) != len(keys):
            raise Untraceable("a dict grows while it is looped over")


def _as_view(values: View | Mapping) -> View:
    return values if isinstance(values, View) else View(values, operator.itemgetter(0))


def in_any_order(values: Any) -> Any:
    """For a reader to which the order of a dict makes no difference."""
    if type(values) is not View and type(values) is not Mapping:
        return values
    view = _as_view(values)
    return View(view.mapping, view.part, needs_order=False)


def _guarded(run: Run, guard: Truth, sink: Sink, value: Any) -> None:
    run.fork(guard, lambda: sink(value), lambda: None)


def listed(run: Run, values: Any) -> Series:
    series = Series(run.now(), Cells())
    each(run, values, partial(append, run, series))
    return series


def elements(run: Run, values: Any) -> list[Any] | tuple[Any, ...]:
    """The elements of something whose length is the same on every path."""
    if isinstance(values, tuple):
        return values
    return (values if type(values) is Series else listed(run, values)).plain()


def append(run: Run, series: Series, value: Any) -> None:
    if (truth := run.truth_since(series.birth)) is not False:
        if truth is not True:
            series.guards[len(series.slots)] = truth
        series.slots.append(value)
        run.note_added(series, value)


def contains(run: Run, holder: Any, value: Any) -> Any:
    kind = type(holder)
    if kind is Mapping:
        return by_key(run, value, lambda key: look_up(run, holder, key, lambda _: True, bool))
    if kind is Item:
        return by_key(run, value, run.subject.fields.table.has)
    if kind in (Series, Stream, Stretch, View) or (kind is tuple and not is_plain(holder)):
        return run.call(spelled_out.is_among, value, in_any_order(holder))
    if kind is Box:
        return contains(run, usable(holder.slots[0]), value)
    return truth_of(run, apply(run, operator.contains, holder, value))


def call_method(run: Run, holder: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
    if isinstance(holder, tuple) and name == "_replace":
        return run_now(run, partial(holder._replace, **keywords))  # type: ignore[attr-defined]
    if name == "count" and len(arguments) == 1:
        return run.call(spelled_out.count, holder, *arguments)
    kind = holder.kind if type(holder) is Box else type(holder)
    if method := _METHODS.get((kind, name)):
        return method(run, holder, *arguments, **keywords)
    if name in CHANGING_METHODS or keywords:
        raise Untraceable(f"it calls `{name}` on a container")
    return apply(run, lambda real, *values: getattr(real, name)(*values), holder, *arguments)


def _rearranging(name: str) -> Callable[..., Any]:
    """A method that moves a list's elements, which the journal could not undo."""

    def method(run: Run, series: Series, *arguments: Any) -> Any:
        is_sure = run.truth_since(series.birth) is True and not series.was_assigned
        if not is_sure or not is_plain(arguments[:1]):
            raise Untraceable(f"it calls `{name}` on a list, on some paths only")
        changed = Cells(series.plain())
        result = run_now(run, getattr(changed, name), *arguments)
        series.slots = changed
        run.note_added(series, arguments)
        run.spend(len(changed) // 64)
        return result

    return method


def _extending(add: Callable[..., Any]) -> Callable[..., None]:
    def method(run: Run, holder: Any, values: Any) -> None:
        each(run, listed(run, values), partial(add, run, holder))

    return method


def _view(part: Callable[[tuple[Any, Any]], Any]) -> Callable[..., View]:
    return lambda _, mapping: View(mapping, part)


def _copy(run: Run, mapping: Mapping) -> Mapping:
    run.spend(len(mapping.slots) // 16)
    slots = dict(mapping.slots)
    return Mapping(run.now(), slots, mapping.kind, mapping.default, mapping.is_ordered)


def _get(run: Run, mapping: Mapping, key: Any, default: Any = None) -> Any:
    return by_key(run, key, lambda each: look_up(run, mapping, each, usable, lambda: default))


def _set_default(run: Run, mapping: Mapping, key: Any, default: Any = None) -> Any:
    def insert(each: Any) -> Any:
        assign_entry(run, mapping, each, default)
        return default

    return by_key(run, key, lambda each: look_up(run, mapping, each, usable, partial(insert, each)))


def _on_deque(name: str) -> Callable[..., Any]:
    """The method runs on a real deque, which only moves its elements about."""

    def method(run: Run, box: Box, *arguments: Any) -> Any:
        def change(content: Any) -> Any:
            real = deque(content, box.longest)
            result = run_now(run, getattr(real, name), *arguments)
            run.write(box, 0, tuple(real))
            run.spend(len(real) // 16)
            return result

        content = usable(box.slots[0])
        if type(content) is not Choice and type(content) is not tuple:
            raise Untraceable("the length of a deque depends on many marks")
        return run.by_option(content, change) if type(content) is Choice else change(content)

    return method


def _on_set(operation: Callable[[frozenset[Any], Any], frozenset[Any]]) -> Callable[..., None]:
    def method(run: Run, box: Box, *value: Any) -> None:
        run.write(box, 0, apply(run, operation, usable(box.slots[0]), *value))

    return method


_add = _on_set(lambda content, value: content | {value})
_METHODS: dict[tuple[type, str], Callable[..., Any]] = {
    (Series, "append"): append,
    (Series, "extend"): _extending(append),
    (Series, "copy"): listed,
    **{(Series, name): _rearranging(name) for name in ("pop", "insert", "reverse", "clear")},
    (Mapping, "get"): _get,
    (Mapping, "copy"): _copy,
    (Mapping, "setdefault"): _set_default,
    (Mapping, "keys"): _view(operator.itemgetter(0)),
    (Mapping, "values"): _view(operator.itemgetter(1)),
    (Mapping, "items"): _view(tuple),
    **{(deque, x): _on_deque(x) for x in ("append", "appendleft", "pop", "popleft", "clear")},
    (deque, "extend"): _extending(_on_deque("append")),
    (set, "add"): _add,
    (set, "update"): _extending(_add),
    (set, "discard"): _on_set(lambda content, value: content - {value}),
    (set, "clear"): _on_set(lambda _: frozenset()),  # type: ignore[arg-type, misc]
}
