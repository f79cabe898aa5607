"""Reuse among many problems of one shape.

A user's function is shared only within a `shared_derivations` block, because its globals and
closures may change between one call and the next.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

Kept = TypeVar("Kept")

_MOST_ENTRIES = 64
_store: ContextVar[dict[Hashable, Any] | None] = ContextVar("store", default=None)


@contextmanager
def shared_derivations(store: dict[Hashable, Any] | None = None) -> Iterator[None]:
    """Blocks that are given the same `store` count as one."""
    token = _store.set({} if store is None else store)
    try:
        yield
    finally:
        _store.reset(token)


def shared(
    key: Callable[[], Hashable],
    make: Callable[[], Kept],
    keep: Callable[[Kept], bool] = lambda _: True,
) -> Kept:
    """What `make` gave for this key earlier in the block, else what it gives now."""
    if (store := _store.get()) is None:
        return make()
    try:
        known = store.get(name := key())
    except TypeError:  # A user's callable object need not have a hash.
        return make()
    if known is not None:
        return cast("Kept", known)
    if keep(made := make()):
        if len(store) >= _MOST_ENTRIES:
            store.clear()
        store[name] = made
    return made


def shape_key(structure: Structure, marks: Marks) -> Hashable:
    """Equal for structures that a rule cannot tell apart without reading a column."""
    if structure.kind == "term":
        return object()
    pairs = None if structure.adjacency is None else structure.adjacency.pairs
    arrays = (structure.parents, pairs, marks.quantities)
    contents = (None if array is None else array.tobytes() for array in arrays)
    return len(structure), structure.cyclic, repr(marks.labels), marks.pooled, *contents
