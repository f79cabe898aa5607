"""Going through a container or an iterator, and collecting what comes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

from knapfold.derive.tracing import chains, numeric
from knapfold.derive.tracing.foreign import Run, presence, run_now
from knapfold.derive.tracing.holding import Content
from knapfold.derive.tracing.symbols import (
    KEY,
    OWN,
    UNREACHED,
    Box,
    Cells,
    Chain,
    Choice,
    Holder,
    Mapping,
    Opaque,
    Series,
    Sink,
    Stream,
    Text,
    Truth,
    Untraceable,
    View,
    special,
    usable,
)
from knapfold.derive.tracing.truths import negated


def each(run: Run, values: Any, sink: Sink) -> None:
    """Give the sink every element, on the paths that have it."""
    match values:
        case Stream():
            values.spend(run.recorded_since)
            values.feed(sink)
        case Series():
            each_of_series(run, values, sink)
        case Text(chain) | (Chain() as chain):
            pour(run, chain, sink)
        case Choice():
            run.by_option(values, lambda option: each(run, option, sink))
        case Box():
            each(run, usable(run.slots(values)[0]), sink)
        case Mapping():
            _each_of_view(run, View(values, KEY), sink)
        case View():
            _each_of_view(run, values, sink)
        case Opaque():
            pour(run, values, sink)
        case _ if method := special(values, "__iter__"):
            each(run, run.call(method), sink)
        case _ if type(values) in (list, tuple, range):
            run.take_turns(values, sink)
        case _:
            for value in _iterator(run, values):
                run.spend()
                sink.put(value)


def pour(run: Run, content: Content, sink: Sink) -> None:
    if sink.adopt and sink.adopt(content):
        return
    if not isinstance(content, Chain):
        raise Untraceable("it loops over something that a library made")
    for link in chains.links(content):
        link.was_read = True
    with _in_order(run, sink, content.is_ordered):
        each_guarded(run, chains.guarded(run.terms, content), sink)


def each_guarded(run: Run, entries: Sequence[tuple[Truth, Any]], sink: Sink) -> None:
    run.take_turns(entries, sink._replace(put=lambda x: run.given(x[0], _put, run, sink, x[1])))


def _put(run: Run, sink: Sink, value: Any) -> None:
    sink.put(usable(run.narrowed(value)))


def _in_order(run: Run, sink: Sink, is_ordered: bool) -> AbstractContextManager[None]:
    return nullcontext() if is_ordered else _in_any_order(run, sink)


@contextmanager
def _in_any_order(run: Run, sink: Sink) -> Iterator[None]:
    """In Python's order, the loop may end before it comes to an element that raises."""
    if not sink.commutes or (changed := sink.commutes()) is None:
        raise Untraceable("it needs the order of keys that depend on marks")
    with run.changing_only(changed), run.unsure():
        yield


def _iterator(run: Run, values: Any) -> Iterator[Any]:
    if type(values) in OWN or isinstance(values, Iterator):
        raise Untraceable("it loops over something whose length depends on marks")
    return run_now(run, iter, values).source  # type: ignore[no-any-return]


def each_of_series(run: Run, series: Series, sink: Sink, start: int | None = None) -> None:
    """With a `start`, its cells are numbered from that.

    As in Python, a loop sees what it appends. It must do that on every path.
    """

    def put(value: Any) -> None:
        changes = series.changes
        usable(value if start is None else value[1])
        sink.put(value)
        now = run.slots(series)
        is_stale = series.birth < run.recorded_since and series.changes != changes
        if is_stale or (now if type(slots) is Cells else now[0]) is not content:
            raise Untraceable("a list changes while it is looped over")

    if type(slots := run.slots(series)) is Cells:
        content = slots
        run.take_turns(slots if start is None else _Numbered(slots, start), sink._replace(put=put))
    else:
        pour(run, content := usable(slots[0]), sink._replace(put=put))


class _Numbered(Sequence[Any]):
    def __init__(self, cells: Cells, start: int) -> None:
        self._cells, self._start = cells, start

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, at: Any) -> tuple[int, Any]:
        return self._start + at, self._cells[at]


def _each_of_view(run: Run, view: View, sink: Sink) -> None:
    def visit(key: Any, value: Any) -> None:
        sink.put(view.part((key, usable(run.narrowed(value)))))

    mapping, keys = view.mapping, list(run.slots(view.mapping))
    is_ordered, size = mapping.is_ordered, len(keys)
    if mapping.kind is set:
        is_ordered = all(each is True for each in mapping.slots.values())
        # Strings have another order in each process, so any one will do, and this one is steady.
        keys = list(set(keys)) if is_ordered and str not in map(type, keys) else keys
    with _in_order(run, sink, is_ordered or size < 2):
        for key in keys:
            run.spend()
            is_there, value = presence(usable(run.slots(mapping)[key]))
            if type(value) is Series:  # What has filled it has also brought its key in.
                run.terms.note_parts(numeric.test_of(run.terms, negated(is_there)))
            run.given(is_there, visit, key, value)
            if len(mapping.slots) != size:
                raise Untraceable("a dict grows while it is looped over")


def collected(run: Run, values: Any) -> Content | Cells:
    """The elements, as cells if every path has them all."""
    if type(values) is Choice and (chain := _of_any_list(run, values)):
        return chain
    collector = _Collector(run)
    each(run, values, Sink(collector.put, collector.commutes, collector.adopt))
    return collector.content  # type: ignore[no-any-return]


def _of_any_list(run: Run, value: Choice) -> Chain | None:
    """Taken one after the other, the lists would each bring all that they share."""
    if not all(type(each) is Series or each is UNREACHED for each in value.options):
        return None
    chain = run.by_option(value, run.content)
    return chain if type(chain) is Chain else None


class _Collector:
    def __init__(self, run: Run) -> None:
        self._run, self._birth = run, run.now()
        self.content: Any = Cells()

    def put(self, value: Any) -> None:
        truth = self._run.truth_since(self._birth)
        self._run.note_kept(self._birth, value)
        if truth is True and type(self.content) is Cells:
            self.content.append(value)
        else:
            self.content = chains.appended(self._chain(), truth, value)

    def commutes(self) -> frozenset[Holder]:
        self.content = chains.with_order(self._chain(), is_ordered=False)
        return frozenset()

    def adopt(self, content: Content) -> bool:
        if self.content != [] or self._run.truth_since(self._birth) is not True:
            return False
        self._run.note_kept(self._birth, content)
        self.content = content
        return True

    def _chain(self) -> Chain:
        if type(self.content) is Opaque:
            raise Untraceable("it loops over something that a library made")
        return chains.chain_of(self.content) if type(self.content) is Cells else self.content


def content_of(run: Run, values: Any) -> Content:
    if type(values) is Series:
        return run.content(values)
    content = collected(run, values)
    return chains.chain_of(content) if type(content) is Cells else content  # type: ignore[return-value]


def listed(run: Run, values: Any = ()) -> Series:
    content = collected(run, values)
    return Series(run.now(), content if type(content) is Cells else {0: content})


def elements(run: Run, values: Any) -> Sequence[Any]:
    """The elements of something whose length is the same on every path."""
    if isinstance(values, tuple):
        return values
    return run.cells(values if type(values) is Series else listed(run, values))


def stream_of(run: Run, content: Content) -> Stream:
    return Stream(run.now(), partial(pour, run, content), content)
