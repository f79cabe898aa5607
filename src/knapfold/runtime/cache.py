"""Reuse among many problems of one shape.

Nothing is kept outside a `shared_derivations` block, because a rule's globals and closures may
change between one call and the next.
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
def shared_derivations() -> Iterator[None]:
    token = _store.set({})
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
    store = _store.get()
    if store is None:
        return make()
    name = key()
    if (known := store.get(name)) is not None:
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
    return len(structure), repr(marks.labels), marks.pooled, *contents
