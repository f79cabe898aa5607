"""The entries of dicts, counters and sets. Each key has a slot, and so a register, of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from knapfold.derive.tracing.foreign import Run, by_key, presence, run_now
from knapfold.derive.tracing.holding import are_alike
from knapfold.derive.tracing.symbols import (
    MISSING,
    Holder,
    Mapping,
    Series,
    Untraceable,
    may_be_missing,
    usable,
)
from knapfold.derive.tracing.texts import as_word
from knapfold.derive.tracing.truths import either
from knapfold.derive.tracing.turns import Keys


def if_present(
    run: Run, value: Any, present: Callable[[Any], Any], absent: Callable[[], Any]
) -> Any:
    """`present(value)` on the paths where an entry is there, and `absent()` on the others."""
    if not may_be_missing(value):
        return absent() if value is MISSING else present(value)
    is_there, value = presence(value)
    return run.fork(is_there, lambda: present(run.narrowed(value)), absent)


def held(run: Run, mapping: Mapping, key: Any) -> Any:
    slots = mapping.slots if type(key) is Keys else run.slots(mapping)
    return usable(run_now(run, slots.get, key, MISSING))


def _by_key(run: Run, mapping: Mapping, key: Any, action: Callable[[Any], Any]) -> Any:
    turns = run.subject.turns
    keys = turns and mapping.birth < run.recorded_since and turns.key_of(mapping, key)
    return action(keys) if keys else by_key(run, key, action)


def has(run: Run, mapping: Mapping, key: Any) -> Any:
    word = as_word(run, key, mapping.slots)
    return _by_key(
        run, mapping, word, lambda each: run.narrowed(presence(held(run, mapping, each))[0])
    )


def _found(run: Run, mapping: Mapping, key: Any, absent: Callable[[Any], Any]) -> Any:
    def look_up(each: Any) -> Any:
        return if_present(run, held(run, mapping, each), usable, partial(absent, each))

    return _by_key(run, mapping, key, look_up)


def get(run: Run, mapping: Mapping, key: Any, default: Any = None) -> Any:
    return _found(run, mapping, as_word(run, key, mapping.slots), lambda _: default)


def entry(run: Run, mapping: Mapping, key: Any) -> Any:
    """`mapping[key]`."""
    if mapping.default is not None:
        return _found(
            run, mapping, key, lambda x: _store(run, mapping, run.call(mapping.default), x)
        )
    if mapping.kind is Counter:
        return get(run, mapping, key, 0)
    return _found(run, mapping, as_word(run, key, mapping.slots), lambda x: run.fail(KeyError(x)))


def set_default(run: Run, mapping: Mapping, key: Any, default: Any = None) -> Any:
    return _found(run, mapping, key, partial(_store, run, mapping, default))


def assign(run: Run, mapping: Mapping, key: Any, value: Any) -> None:
    def store(each: Any) -> None:
        _store(run, mapping, value, each)

    _by_key(run, mapping, key, store)


def _store(run: Run, mapping: Mapping, value: Any, key: Any) -> Any:
    """The slots stay in Python's order unless a key may come in again behind a later one."""
    slots, old = mapping.slots, run.narrowed(held(run, mapping, key))
    if type(key) is Keys and isinstance(value, Holder):
        raise Untraceable("each turn would have a container of its own")
    if type(key) is not Keys and (old is MISSING or may_be_missing(old)):
        run.alter(mapping)
        if mapping.is_ordered and key in slots:
            mapping.is_ordered = next(reversed(slots)) in {key}
    if type(value) in (Series, Mapping) and old is MISSING and not run.slots(value):
        value = _blank(run, mapping, key, value)
    elif blanks := run.terms.remembered(_blank):
        blanks.pop((mapping, key), None)
    run.write(mapping, key, value)
    return value


def _blank(run: Run, mapping: Mapping, key: Any, fresh: Holder) -> Holder:
    """One empty container serves a key, wherever that comes in: it is still empty there."""
    blanks = run.terms.remembered(_blank)
    if (known := blanks.pop((mapping, key), None)) and are_alike([known, fresh]):
        fresh.superseded = either(run.terms, fresh.superseded, run.truth_since(fresh.birth))
        blanks[mapping, key] = known
        return known  # type: ignore[no-any-return]
    if key not in mapping.slots and run.truth_since(fresh.birth) is True:
        blanks[mapping, key], fresh.birth = fresh, min(fresh.birth, mapping.birth)
    return fresh


def discard(run: Run, mapping: Mapping, key: Any) -> None:
    def drop(each: Any) -> None:
        if held(run, mapping, each) is not MISSING:
            run.alter(mapping)
            run.terms.remembered(_blank).pop((mapping, each), None)
            run.write(mapping, each, MISSING)

    by_key(run, key, drop)


def clear(run: Run, mapping: Mapping) -> None:
    run.spend(len(mapping.slots))
    for key in list(run.slots(mapping)):
        discard(run, mapping, key)


def copy(run: Run, mapping: Mapping) -> Mapping:
    run.spend(len(mapping.slots) // 16)
    slots = dict(run.slots(mapping))
    return Mapping(run.now(), slots, mapping.kind, mapping.default, mapping.is_ordered)
