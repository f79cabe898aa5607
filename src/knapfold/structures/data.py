"""Recursive types that users declare, and their terms as arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.runtime.named import NamedTuple
from knapfold.structures.columns import Positions
from knapfold.structures.exact import shown
from knapfold.structures.shape import flatten


class Data:
    """The base of a recursive type of your own.

    Declare one dataclass for each constructor. Its first field is the item. Each other field
    holds a subterm, a list or tuple of subterms, or nothing: `None`, or a constructor with no
    fields. The items of a term are numbered in preorder.

    Example:
        ```python
        class Shape(kf.Data): ...

        @dataclass(frozen=True)
        class Leaf(Shape):
            item: Any

        @dataclass(frozen=True)
        class Fork(Shape):
            item: Any
            left: Shape
            right: Shape
        ```
    """

    __slots__ = ()

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Pickle and copy a term flat, as its depth may be far past Python's recursion limit."""
        try:
            terms = flatten_terms([self])
        except InputError:
            return super().__reduce_ex__(protocol)
        return _rebuild, (terms.items, terms.constructor, terms.constructors)


class Slot(NamedTuple):
    """A field after the item."""

    name: str
    size: int
    """How many of the node's children it holds."""
    container: type | None = None
    """`list` or `tuple` for a sequence of subterms."""
    filler: type | None = None
    """For a field with no subterm: its constructor with no fields, or None for `None`."""


class Constructor(NamedTuple):
    """A class, and how one node of it spreads its children over its fields."""

    cls: type
    item_field: str
    slots: tuple[Slot, ...]

    @property
    def arity(self) -> int:
        return sum(slot.size for slot in self.slots)

    def arrange(self, item: Any, children: Sequence[Any]) -> dict[str, Any]:
        """The value of each field, in order."""
        fields = {self.item_field: item}
        start = 0
        for name, size, container, filler in self.slots:
            if container:
                fields[name] = container(children[start : start + size])
            else:
                fields[name] = children[start] if size else filler and filler()
            start += size
        return fields

    def build(self, item: Any, children: Sequence[Any]) -> Any:
        """A node of the class. Its `__init__` is not run again, so any value may stand in."""
        node: Any = object.__new__(self.cls)
        for name, value in self.arrange(item, children).items():
            object.__setattr__(node, name, value)
        return node


class FlatTerms(NamedTuple):
    """Terms in preorder."""

    items: list[Any]
    parents: Positions
    constructor: Positions
    constructors: tuple[Constructor, ...]


def flatten_terms(roots: Sequence[Any]) -> FlatTerms:
    items: list[Any] = []
    codes: list[int] = []
    known: dict[Constructor, int] = {}

    def children_of(node: Any) -> list[Any]:
        names = _field_names(node)
        if not names:
            raise InputError(
                f"Node {len(items)} (from 0, in preorder) is {shown(node)}, which holds no item. "
                "Each constructor is a dataclass that derives from kf.Data, with the item first."
            )
        children: list[Any] = []
        slots = tuple([_slot(node, name, children) for name in names[1:]])
        codes.append(known.setdefault(Constructor(type(node), names[0], slots), len(known)))
        items.append(getattr(node, names[0]))
        if isinstance(items[-1], Data):
            raise InputError(
                f"The first field of {type(node).__name__}, {shown(names[0])}, holds a subterm. "
                "Put the item first."
            )
        return children

    _, parents = flatten(roots, children_of)
    return FlatTerms(items, parents, np.array(codes, dtype=np.int64), tuple(known))


def _field_names(node: object) -> tuple[str, ...] | None:
    cls: Any = type(node)
    return _declared(cls) if isinstance(node, Data) else None


@lru_cache(maxsize=256)
def _declared(cls: type) -> tuple[str, ...] | None:
    if dataclasses.is_dataclass(cls):
        return tuple(field.name for field in dataclasses.fields(cls))
    return None


def _slot(node: Any, name: str, children: list[Any]) -> Slot:
    """Describe a field, and add its subterms to `children`."""
    value = getattr(node, name)
    if value is None or _field_names(value) == ():
        return Slot(name, 0, filler=None if value is None else type(value))
    if isinstance(value, Data):
        children.append(value)
        return Slot(name, 1)
    if isinstance(value, list | tuple):
        children += value
        return Slot(name, len(value), list if isinstance(value, list) else tuple)
    raise InputError(
        f"The field {shown(name)} of {type(node).__name__} holds {shown(value)}, which is neither "
        "a subterm nor a sequence of them. Move it into the item, the first field."
    )


def _rebuild(items: list[Any], codes: Positions, constructors: tuple[Constructor, ...]) -> Any:
    built: list[Any] = []
    for item, code in zip(reversed(items), reversed(codes.tolist()), strict=True):
        constructor = constructors[code]
        built.append(constructor.build(item, [built.pop() for _ in range(constructor.arity)]))
    return built[0]
