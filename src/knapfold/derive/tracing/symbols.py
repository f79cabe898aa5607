"""The values that stand for what depends on the marks, and for the function's own containers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import field
from enum import Enum
from typing import Any

from knapfold.derive.arithmetic import Numeral
from knapfold.derive.reading.syntax import Syntax
from knapfold.runtime.deferred import dataclass
from knapfold.steps.terms import Term


class Untraceable(BaseException):
    """The function does something that tracing has no form for.

    It must pass through real code that catches `Exception`.
    """


class Absent(Enum):
    UNREACHED = "no marking gets here with this option"
    MISSING = "the name or key has no value"


UNREACHED, MISSING = Absent


class Unmerged:
    """What is left where branches gave values that have no common form."""


UNMERGED = Unmerged()


def usable(value: Any) -> Any:
    if value is UNMERGED:
        raise Untraceable("a value has different forms on different paths")
    return value


@dataclass(slots=True, eq=False)
class Number:
    """`term / scale`. Its kind is a `NumberKind`, or a type of time, counted in microseconds."""

    term: Term
    scale: int
    kind: Any
    is_text: bool = False
    """Whether it may be a cell of digits, which is a number only in arithmetic."""


@dataclass(slots=True, eq=False)
class Choice:
    """`options[key]`, where `key` is a node. A mark is one, and so is an undecided truth value."""

    key: int
    options: tuple[Any, ...]


@dataclass(slots=True, eq=False)
class Opaque:
    """Any other value. Python works it out when the states are explored."""

    node: int


Truth = bool | Choice


@dataclass(slots=True, eq=False)
class Item:
    """An item of the structure. Which one may itself depend on marks."""

    row: Term
    level: Term | None
    """None where only its fields can be read."""

    def __getattr__(self, name: str) -> Any:
        raise Untraceable("an item is passed to code that cannot be read")

    __getitem__ = __contains__ = __getattr__


@dataclass(slots=True, eq=False)
class Holder:
    """Something that the function made and can change. `birth` is a moment of the trace."""

    birth: int
    slots: Any
    changes: int = field(default=0, kw_only=True)


@dataclass(slots=True, eq=False)
class Mapping(Holder):
    """A dict, `defaultdict` or `Counter`."""

    kind: type
    default: Any = None
    is_ordered: bool = True
    """Whether its keys, and their order, are the same under every marking."""


@dataclass(slots=True, eq=False)
class View:
    """The keys, values or items of a mapping."""

    mapping: Mapping
    part: Callable[[tuple[Any, Any]], Any]
    needs_order: bool = True


@dataclass(slots=True, eq=False)
class Box(Holder):
    """A set or a deque, whose whole content is one value: a frozenset, or a tuple."""

    kind: type
    longest: int | None = None


@dataclass(slots=True, eq=False)
class Instance(Holder):
    """An object of one of the user's classes."""

    kind: type


class Cells(list[Any]):
    def get(self, index: int, _default: Any) -> Any:
        return self[index]


@dataclass(slots=True, eq=False)
class Series(Holder):
    """A list. An element that was appended on some paths only has a guard that says on which."""

    guards: dict[int, Choice] = field(default_factory=dict)
    was_assigned: bool = False

    def plain(self) -> Cells:
        if self.guards:
            raise Untraceable("the length of a list depends on the marks")
        return self.slots  # type: ignore[no-any-return]


@dataclass(slots=True, eq=False)
class Stretch:
    """`values[start:stop]`, where only the start depends on marks: a group of `groupby`."""

    values: list[Any]
    start: Any
    stop: int


Sink = Callable[[Any], None]


@dataclass(slots=True, eq=False)
class Stream:
    """An iterator. It pushes its elements into a sink, each on the paths that have it."""

    feed: Callable[[Sink], None]
    source: Iterator[Any] | Stretch | None = None
    """What it reads, where that can also be used directly."""
    reads: tuple[Any, ...] = ()
    """The values from which its elements will be worked out."""
    is_spent: bool = False

    def spend(self) -> None:
        if self.is_spent:
            raise Untraceable("an iterator is read twice")
        self.is_spent = True


@dataclass(slots=True, eq=False)
class Frame(Holder):
    """One call of a function."""

    function: Closure
    sink: Sink | None = None
    finish: Callable[[Any], Any] | None = None
    """Applied to what it returns."""
    targets: dict[type, Any] = field(default_factory=dict)
    """The scope that each of `return`, `break` and `continue` leaves."""


@dataclass(slots=True, eq=False)
class Closure:
    """A function whose syntax is at hand."""

    syntax: Syntax
    outer: Any
    """The frame in which it was defined, or the real function that it is."""
    defaults: tuple[Any, ...] = ()
    keyword_defaults: dict[str, Any] = field(default_factory=dict)
    is_standard: bool = False
    """Whether it spells out one of Python's functions, and so is no place of the user's."""


@dataclass(slots=True, eq=False)
class Bound:
    """A function with its first argument."""

    function: Any
    receiver: Any


SYMBOLS = frozenset([Number, Choice, Opaque])
OWN = SYMBOLS | {Item, Mapping, View, Box, Instance, Series, Stretch, Stream}
OWN |= {Closure, Bound, Unmerged}
"""The types that real code cannot be given."""


def is_plain(value: Any) -> bool:
    kind = type(value)
    if isinstance(value, tuple):
        return all(map(is_plain, value))
    return is_plain(ends_of(value)) if kind is slice else kind not in OWN


def ends_of(part: slice) -> tuple[Any, ...]:
    return part.start, part.stop, part.step


def is_nested(value: Any) -> bool:
    """Whether it is a choice with options that real code cannot be given."""
    return type(value) is Choice and not is_plain(value.options)


def is_bare(value: Any) -> bool:
    """Whether nothing that the function can change is reached through it."""
    parts = value.options if type(value) is Choice else value
    if isinstance(parts, tuple):
        return all(map(is_bare, parts))
    return type(value) not in OWN or type(value) in (Item, Number, Opaque)


def may_be_missing(value: Any) -> bool:
    return type(value) is Choice and any(each is MISSING for each in value.options)


def is_same(one: Any, other: Any) -> bool:
    """Whether no code could tell two values apart, as far as that is cheap to see."""
    kind = type(one)
    return one is other or (kind is type(other) and kind in _BY_VALUE and one == other)


_BY_VALUE = frozenset([int, str, Numeral, float, frozenset])


def rebuilt(like: tuple[Any, ...], values: Any) -> tuple[Any, ...]:
    """A tuple of the same class, named or not."""
    return tuple.__new__(type(like), values)


def node_of(symbol: Any) -> int:
    """The node on which a number, a choice or an opaque value depends."""
    kind = type(symbol)
    return symbol.term[0] if kind is Number else symbol.key if kind is Choice else symbol.node  # type: ignore[no-any-return]
