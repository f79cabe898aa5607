"""The values that stand for what depends on the marks, and for the function's own containers."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Set
from dataclasses import field
from enum import Enum
from types import FunctionType
from typing import Any, NamedTuple

from knapfold.derive.arithmetic import Numeral
from knapfold.derive.reading.syntax import Syntax
from knapfold.runtime.deferred import dataclass
from knapfold.steps.terms import Term


class Untraceable(BaseException):
    """The function does something that tracing has no form for.

    It must pass through real code that catches `Exception`.
    """


class Unreached(Enum):
    UNREACHED = "no marking gets here with this option"


class Missing(Enum):
    MISSING = "the name or key has no value"


UNREACHED, MISSING = Unreached.UNREACHED, Missing.MISSING


class Unknown:
    """A value that tracing has lost. It is refused only where something looks at it."""


UNMERGED = Unknown()
"""What is left where branches gave values that have no common form."""
UNTOLD = Unknown()
"""It may be kept in a list, like a message that spells a number whose type hangs on marks."""
FOUND = Unknown()
"""A match of a regular expression, of which nothing is known but that it is true."""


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
    implies: tuple[Choice, ...] = ()
    """For a truth value: others that hold wherever it does."""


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
    """None where it is still to be found from the row."""

    def __getattr__(self, name: str) -> Any:
        raise Untraceable("an item is passed to code that cannot be read")

    __getitem__ = __contains__ = __getattr__


@dataclass(slots=True, eq=False)
class Subtree:
    """In a recording, it stands for many subtrees, or for one child of each."""

    item: Item
    children: Series | None
    place: int | None
    """Among its siblings, if it is such a child. Nothing is known of what lies below that."""


@dataclass(slots=True, eq=False)
class Holder:
    """Something that the function made and can change. `birth` is a moment of the trace."""

    birth: int
    slots: Any
    changes: int = field(default=0, kw_only=True)
    superseded: Truth = field(default=False, kw_only=True)
    """The paths on which a merged copy has taken its place."""


@dataclass(slots=True, eq=False)
class Mapping(Holder):
    """A dict, `defaultdict`, `Counter` or set. A key that is absent holds `MISSING`."""

    kind: type
    default: Any = None
    is_ordered: bool = True
    """Whether its keys, and their order, are the same under every marking."""


KEY, VALUE = operator.itemgetter(0), operator.itemgetter(1)


@dataclass(slots=True, eq=False)
class View:
    """The keys, values or items of a mapping."""

    mapping: Mapping
    part: Callable[[tuple[Any, Any]], Any]


@dataclass(slots=True, eq=False)
class Box(Holder):
    """A deque, whose whole content is one value: a tuple, or a choice among lengths."""

    longest: int | None = None


@dataclass(slots=True, eq=False)
class Instance(Holder):
    """An object of one of the user's classes."""

    kind: type


class Cells(list[Any]):
    def get(self, index: int, _default: Any) -> Any:
        return self[index]


@dataclass(slots=True, eq=False, repr=False)
class Chain:
    """A sequence: the links before this one, and then what it does on the paths of its guard."""

    before: Chain | None
    guard: Truth
    values: tuple[Any, ...]
    clears: bool
    """Whether it drops all that came before. Then it has no values."""
    depth: int
    size: int
    """How many values all the links have."""
    is_fixed: bool
    """Whether it has those on every path."""
    is_cleared: bool
    is_ordered: bool
    """Whether its order is the one that Python has."""
    is_bare: bool
    root: Any = None
    was_read: bool = False
    is_reread: bool = False
    """Whether it extends a chain that a loop has gone through."""
    is_split: bool = False
    """Whether it is empty, or this link has its last element on every path that has one."""


@dataclass(slots=True, eq=False)
class Text:
    """A string, as a chain of characters."""

    chain: Chain


@dataclass(slots=True, eq=False)
class Series(Holder):
    """A list. Its slots are `Cells` while its length is the same on every path.

    After that its one slot holds the content: a chain, or an opaque tuple.
    """

    was_assigned: bool = False
    """Whether one of its cells may be in a journal."""


class Sink(NamedTuple):
    """What takes the elements of an iterable, each on the paths that have it."""

    put: Callable[[Any], None]
    commutes: Callable[[], Set[Holder] | None] | None = None
    """Warns that the order is not Python's. Gives all that `put` changes, or None to refuse."""
    adopt: Callable[[Chain | Opaque], bool] | None = None
    """Takes a whole sequence at once, if it can."""
    loop: Any = None
    """The `for` whose turn it takes, if all that `put` does goes through the run."""


@dataclass(slots=True, eq=False)
class Stream:
    """An iterator. It pushes its elements into a sink."""

    birth: int
    feed: Callable[[Sink], None]
    source: Iterator[Any] | Chain | Opaque | None = None
    """What it reads, where that can also be used directly."""
    reads: tuple[Any, ...] = ()
    """The values from which its elements will be worked out."""
    is_spent: bool = False
    check: Callable[[], None] | None = None
    """Refuses if what it has read ahead is out of date."""
    checked: Stream | None = None
    """The one whose elements it gives, as long as that check passes."""

    def spend(self, recorded_since: int) -> None:
        if self.check:
            self.check()
        if self.is_spent or self.birth < recorded_since:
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
    walk: Any = None
    """The run of the loops over an index that it is in."""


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


@dataclass(slots=True, eq=False)
class Builtin:
    """Takes the run, and then the arguments of the function that it stands in for."""

    function: Callable[..., Any]


SYMBOLS = frozenset([Number, Choice, Opaque])
OWN = SYMBOLS | {Item, Mapping, View, Box, Instance, Series, Chain, Text, Stream}
OWN |= {Closure, Bound, Builtin, Unknown, Subtree}
"""The types that real code cannot be given."""


def is_plain(value: Any) -> bool:
    kind = type(value)
    if isinstance(value, tuple):
        return _SCALARS.issuperset(map(type, value)) or all(map(is_plain, value))
    return is_plain(ends_of(value)) if kind is slice else kind not in OWN


_SCALARS = frozenset([bool, int, float, str, type(None), Unreached, Missing])
_BARE = _SCALARS | {Item, Number, Opaque, Text, Unknown}


def ends_of(part: slice) -> tuple[Any, ...]:
    return part.start, part.stop, part.step


def is_nested(value: Any) -> bool:
    """Whether it is a choice with options that real code cannot be given."""
    return type(value) is Choice and not is_plain(value.options)


def is_long_list_of(kinds: Set[type], value: Choice) -> bool:
    """Whether it has too many options to fork on, and they are all of these types."""
    return len(value.options) > _MOST_FORKS and {*map(type, value.options)} - {Unreached} <= kinds


_MOST_FORKS = 64


def is_bare(value: Any) -> bool:
    """Whether nothing that the function can change is reached through it."""
    parts = value.options if type(value) is Choice else value
    if isinstance(parts, tuple):
        return _BARE.issuperset(map(type, parts)) or all(map(is_bare, parts))
    return value.is_bare if type(value) is Chain else type(value) in _BARE or is_plain(value)


def may_be_missing(value: Any) -> bool:
    return type(value) is Choice and any(each is MISSING for each in value.options)


def is_same(one: Any, other: Any) -> bool:
    """Whether no code could tell two values apart, as far as that is cheap to see."""
    kind = type(one)
    return one is other or (kind is type(other) and kind in _BY_VALUE and one == other)


_BY_VALUE = frozenset([int, str, Numeral, float, frozenset])


def special(value: Any, name: str) -> Any:
    """A method of an object that the function made, such as `__len__`, if it has its own."""
    method = getattr(value.kind, name, None) if type(value) is Instance else None
    return Bound(method, value) if type(method) in (FunctionType, Builtin) else None


def rebuilt(like: tuple[Any, ...], values: Any) -> tuple[Any, ...]:
    """A tuple of the same class, named or not."""
    return tuple.__new__(type(like), values)


def node_of(symbol: Any) -> int:
    """The node on which a number, a choice or an opaque value depends."""
    kind = type(symbol)
    return symbol.term[0] if kind is Number else symbol.key if kind is Choice else symbol.node  # type: ignore[no-any-return]
