"""The methods of the containers that a function made, and of strings that depend on marks."""

from __future__ import annotations

import re
from collections import Counter, abc, defaultdict, deque
from collections.abc import Callable
from functools import partial
from typing import Any

from knapfold.derive.reading.effects import CHANGING_METHODS
from knapfold.derive.tracing import chains, containers, lists, mappings, members, ranking, texts
from knapfold.derive.tracing.foreign import (
    Run,
    apply,
    apply_surely,
    as_content,
    run_now,
    with_real_items,
)
from knapfold.derive.tracing.snapshots import Snapshot
from knapfold.derive.tracing.spelled_out import iterables, keyed, strings
from knapfold.derive.tracing.symbols import (
    KEY,
    UNTOLD,
    VALUE,
    Box,
    Choice,
    Item,
    Mapping,
    Opaque,
    Series,
    Sink,
    Text,
    Untraceable,
    View,
    is_bare,
    usable,
)

Method = Callable[..., Any]
"""Takes the run, the receiver and the arguments."""

_MOST_LENGTHS = 8


def call_method(run: Run, holder: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
    if isinstance(holder, tuple) and name == "_replace":
        return run_now(run, partial(holder._replace, **keywords))  # type: ignore[attr-defined]
    kind = holder.kind if type(holder) is Mapping else type(holder)
    if kind is Text and arguments and type(words := run.narrowed(arguments[0])) is Choice:
        call = partial(call_method, run, holder, name)
        return run.by_option(words, lambda each: call(each, *arguments[1:], **keywords))
    if method := _METHODS.get(tuple if isinstance(holder, tuple) else kind, {}).get(name):
        try:
            return method(run, holder, *arguments, **keywords)
        except texts.NoAutomaton:
            pass
    if name in CHANGING_METHODS or keywords:
        raise Untraceable(f"it calls `{name}` on a container")
    return apply(run, lambda real, *values: getattr(real, name)(*values), holder, *arguments)


def _traced(function: Callable[..., Any]) -> Method:
    return lambda run, *values: run.call(function, *values)


def _changing(method: Callable[..., Any]) -> Method:
    return lambda run, series, *values: lists.change(run, series, method, *values)


def _view(part: Callable[[tuple[Any, Any]], Any]) -> Method:
    return lambda _, mapping: View(mapping, part)


def update(run: Run, mapping: Mapping, given: Any = (), /, **named: Any) -> None:
    """Pairs may come in any order, as long as no key comes twice."""
    is_shuffled = False

    def store(pair: Any) -> None:
        key, value = containers.elements(run, pair)
        if is_shuffled and mappings.has(run, mapping, key) is not False:
            raise Untraceable("it needs the order of keys that depend on marks")
        mappings.assign(run, mapping, key, value)

    def shuffle() -> set[Mapping] | None:
        nonlocal is_shuffled
        is_shuffled, mapping.is_ordered = True, False
        return _unless_read(mapping, given)

    if type(given) is Choice:
        return run.by_option(given, lambda each: update(run, mapping, each, **named))  # type: ignore[no-any-return]
    if _is_dict(given):
        given = run.call(members.attribute(run, given, "items"))
    for pairs in given, named.items():
        containers.each(run, pairs, Sink(store, shuffle))
        is_shuffled = False


def _is_dict(value: Any) -> bool:
    return isinstance(value, abc.Mapping) or (type(value) is Mapping and value.kind is not set)


def tally(run: Run, counts: Mapping, values: Any = (), /, *, sign: int = 1) -> None:
    """`Counter.update`, or with a sign `subtract`."""
    if type(values) is Choice:
        run.by_option(values, partial(tally, run, counts, sign=sign))
    else:
        run.call(keyed.added if _is_dict(values) else keyed.counted, counts, values, sign)


def add_all(run: Run, members_: Mapping, *others: Any) -> None:
    put = partial(mappings.assign, run, members_, value=True)
    for other in others:
        containers.each(run, other, Sink(put, partial(_unless_read, members_, other)))


def _unless_read(mapping: Mapping, source: Any) -> set[Mapping] | None:
    """A mapping can be filled in any order, unless what fills it also looks at it."""
    return None if mapping in Snapshot([source]) else {mapping}


def _most_common(run: Run, counts: Mapping, most: Any = None) -> Any:
    """Which key has a count would take the order of the keys to tell, so the keys are lost."""
    if counts.is_ordered and all(type(each) is int for each in run.slots(counts).values()):
        return containers.listed(run, run_now(run, Counter(counts.slots).most_common, most))
    values = containers.content_of(run, View(counts, VALUE))
    if type(most) is not int or most < 0 or not (top := ranking.in_order(run, values, False)):  # type: ignore[arg-type]
        raise Untraceable("it needs the order of keys that depend on marks")
    top = lists.of_chain(run, top, slice(0, most))
    pairs = ((guard, (UNTOLD, count)) for guard, count in chains.guarded(run.terms, top))
    return run.series(chains.from_guarded(pairs))


def _on_deque(name: str) -> Method:
    """The method runs on a real deque, which only moves its elements about."""

    def on_copy(longest: int | None, content: Any, *arguments: Any) -> tuple[Any, Any]:
        result = getattr(real := deque(content, longest), name)(*arguments)
        return tuple(real), result

    def change(run: Run, box: Box, arguments: tuple[Any, ...], content: Any) -> Any:
        changed, result = run_now(run, on_copy, box.longest, content, *arguments)
        run.write(box, 0, changed)
        run.spend(len(changed) // 16)
        return result

    def method(run: Run, box: Box, *arguments: Any) -> Any:
        content = usable(run.slots(box)[0])
        if type(content) is not Opaque and not _is_unbounded(box, content):
            action = partial(change, run, box, _as_kept(run, box, arguments))
            return run.by_option(content, action) if type(content) is Choice else action(content)
        if not is_bare((content, *arguments)):
            raise Untraceable("the length of a deque of containers depends on many marks")
        pair = apply(run, partial(on_copy, box.longest), as_content(run, content), *arguments)
        run.write(box, 0, apply_surely(run, KEY, pair))
        return apply_surely(run, VALUE, pair)

    return method


def _is_unbounded(box: Box, content: Any) -> bool:
    """It has had so many lengths that it is better left to Python."""
    return box.longest is None and type(content) is Choice and len(content.options) > _MOST_LENGTHS


def _as_kept(run: Run, box: Box, values: tuple[Any, ...]) -> Any:
    """A deque that may be left to Python must hold real items."""
    may_vary = box.longest is None and run.truth_since(box.birth) is not True
    is_fixed = all(type(each) is Item and not each.row[1] for each in values)
    return with_real_items(run, values, with_marks=True) if may_vary and is_fixed else values


def _extend_deque(run: Run, box: Box, values: Any) -> None:
    sink = Sink(partial(_on_deque("append"), run, box))
    containers.each(run, containers.listed(run, values), sink)


def _words(*values: Any) -> tuple[str, ...]:
    """A method has an automaton only for plain strings."""
    if not values or not all(type(each) is str for each in values):
        raise texts.NoAutomaton
    return values


def _one_word(values: tuple[Any, ...], longest: int | None = None) -> str:
    [word, *others] = _words(*values)
    if others or not 0 < len(word) <= (longest or len(word)):
        raise texts.NoAutomaton
    return word


def _ending(template: str, how: str) -> Method:
    def method(run: Run, text: Text, words: Any, *others: Any) -> Any:
        words = _words(*words) if type(words) is tuple else _words(words)
        if others:
            raise texts.NoAutomaton
        pattern = re.compile(template.format("|".join(map(re.escape, words))))
        return texts.matches(run, text, pattern, how)

    return method


def _split(run: Run, text: Text, *separator: Any) -> Any:
    if not separator:
        return run.call(strings.runs, text, {*filter(str.isspace, texts.alphabet(run, text))}, 1)
    return run.call(strings.split, text, _one_word(separator, 1))


def _replace(run: Run, text: Text, *words: Any) -> Any:
    _one_word(words[:1], 1), _words(*words)
    return run.call(strings.replace, text, *words)


_SEARCHES: dict[str, Method] = {
    "count": _traced(iterables.count),
    "index": _traced(iterables.index),
}
_OF_DICTS: dict[str, Method] = {
    "get": mappings.get,
    "copy": mappings.copy,
    "clear": mappings.clear,
    "setdefault": mappings.set_default,
    "pop": _traced(keyed.pop),
    "update": update,
    "keys": _view(KEY),
    "values": _view(VALUE),
    "items": _view(tuple),
}
_OF_SETS = (
    "union intersection difference symmetric_difference issubset issuperset isdisjoint remove"
)
_METHODS: dict[type, dict[str, Method]] = {
    tuple: _SEARCHES,
    Series: {
        **_SEARCHES,
        "append": lists.append,
        "extend": lists.extend,
        "pop": lists.pop,
        "clear": lists.clear,
        "sort": lists.sort,
        "copy": containers.listed,
        **{name: _changing(getattr(list, name)) for name in ("insert", "reverse", "remove")},
    },
    dict: _OF_DICTS,
    defaultdict: _OF_DICTS,
    Counter: {
        **_OF_DICTS,
        "update": tally,
        "subtract": partial(tally, sign=-1),
        "total": _traced(keyed.total),
        "most_common": _most_common,
    },
    set: {
        "add": lambda run, members_, member: mappings.assign(run, members_, member, True),
        "discard": mappings.discard,
        "clear": mappings.clear,
        "copy": mappings.copy,
        "update": add_all,
        "difference_update": _traced(keyed.discard_all),
        "intersection_update": _traced(keyed.keep_only),
        **{name: _traced(getattr(keyed, name)) for name in _OF_SETS.split()},
    },
    Box: {
        **_SEARCHES,
        **{name: _on_deque(name) for name in ("append", "appendleft", "pop", "popleft", "clear")},
        "extend": _extend_deque,
    },
    Text: {
        "count": lambda run, text, *word: texts.occurrences(run, text, _one_word(word)),
        "startswith": _ending("{}", "match"),
        "endswith": _ending(r"(?:{})\Z", "search"),
        "split": _split,
        "replace": _replace,
        "lstrip": lambda run, text, *chars: run.call(strings.lstrip, text, _one_word(chars)),
    },
}
