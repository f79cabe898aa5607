"""The values that stand for parts of the structure, and for the user's functions.

Most are relative to the *current item*, so that one evaluation serves every item.
"""

from __future__ import annotations

from fractions import Fraction
from operator import length_hint
from typing import Any, NamedTuple

from knapfold.derive.arithmetic import Rational, rational
from knapfold.derive.evaluation.columns import Abstract
from knapfold.derive.reading.syntax import Place, Syntax, Variable
from knapfold.runtime.deferred import dataclass

UP = -1
"""In a route, the step to the parent. Any other step is the number of a child."""

UNBOUND: Any = object()


@dataclass(frozen=True, slots=True)
class At:
    """The item in one row, wherever the current item is."""

    row: int


@dataclass(frozen=True, slots=True)
class Earlier:
    """Some item that was read a while ago. It is not known which."""

    variable: Variable
    direction: int
    distance: int
    """In a list, it is at least this far back."""
    fields: tuple[tuple[Any, Any], ...] = ()
    """The columns that are remembered of it, each with the value."""


Where = int | tuple[int, ...] | At | Earlier
"""An offset in a list or a route in a tree, from the current item, or else one of the above."""


@dataclass(frozen=True, slots=True)
class Item(Abstract):
    where: Where
    level: int | None = None
    """Its mark, where that had to be remembered."""


@dataclass(frozen=True, slots=True)
class Node(Abstract):
    """A subtree or a subterm."""

    where: Where
    level: int | None = None


@dataclass(frozen=True, slots=True)
class Position(Abstract):
    """`slope * p + offset`, where the current item of a list is number `p`."""

    slope: Rational
    offset: Rational = 0

    def __add__(self, other: Any) -> Any:
        if type(other) is not Position:
            return Position(self.slope, rational(self.offset + other))
        slope, offset = self.slope + other.slope, rational(self.offset + other.offset)
        return Position(slope, offset) if slope else offset

    def __mul__(self, factor: Rational) -> Any:
        slope, offset = rational(self.slope * factor), rational(self.offset * factor)
        return Position(slope, offset) if factor else 0

    def __sub__(self, other: Any) -> Any:
        return self + other * -1

    def __rsub__(self, other: Any) -> Any:
        return self * -1 + other

    __radd__ = __add__
    __rmul__ = __mul__


class Composite(Abstract):
    """A value that is rebuilt from its fields."""

    __slots__ = ()
    __match_args__: Any


class Series(Composite):
    """Something to iterate over that depends on the structure."""

    __slots__ = ()


ITEMS, NUMBERS = "items", "numbers"


@dataclass(frozen=True, eq=False, slots=True)
class View(Series):
    """Element `j` is the item at `start + step * j`, or else that number itself."""

    source: str
    """`ITEMS` or `NUMBERS`."""
    start: Any
    step: int
    length: Any


@dataclass(frozen=True, eq=False, slots=True)
class Mapped(Series):
    """What a comprehension with no condition makes of each element."""

    base: Any
    comprehension: Closure


@dataclass(frozen=True, eq=False, slots=True)
class Zipped(Series):
    parts: tuple[Any, ...]
    """Of one length. Each can be indexed, and may be a plain tuple."""


Indexed = View | Mapped | Zipped


@dataclass(frozen=True, eq=False, slots=True)
class Once(Series):
    """An iterator over a sequence: what `zip`, `enumerate` or `reversed` returns."""

    base: Any


@dataclass(frozen=True, eq=False, slots=True)
class Call(Composite):
    """A call that has yet to run."""

    function: Closure
    arguments: tuple[tuple[str, Any], ...]
    site: Place | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Children(Series):
    where: Where
    start: int = 0
    stop: int | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Stream(Series):
    """A call of a generator function, which runs when it is iterated over.

    A list made from the structure is a stream too. It is run again each time that it is read.
    """

    call: Call
    is_list: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Sliced(Series):
    """A list stream without some elements at its ends."""

    base: Stream
    head: int
    tail: int


@dataclass(frozen=True, eq=False, slots=True)
class Ratio(Composite):
    """A quotient of totals, such as an average. It is multiplied out when it is compared."""

    numerator: Any
    denominator: Any


@dataclass(frozen=True, eq=False, slots=True)
class Method(Composite):
    """A function with its first argument, or a method of a container by name."""

    function: Any
    receiver: Any


@dataclass(frozen=True, eq=False, slots=True)
class Closure(Composite):
    syntax: Syntax
    origin: Any
    """The real function whose globals and closure it sees."""
    cells: tuple[tuple[str, Cell], ...] = ()
    defaults: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True, eq=False, slots=True)
class Tallied(Composite):
    """A dict of totals that holds every key from the start. See `tallied`."""

    totals: dict[Any, Any]
    site: Place
    has_zeros: bool
    """Whether the real dict gives zero for a key that it lacks."""


@dataclass(frozen=True, eq=False, slots=True)
class TalliedEntries(Series):
    table: Tallied
    with_keys: bool


@dataclass(frozen=True, eq=False, slots=True)
class Members(Composite):
    """A set that is only asked whether it holds something."""

    values: Stream


@dataclass(frozen=True, eq=False, slots=True)
class Extreme(Composite):
    """A `max` or `min` that is about to be compared."""

    values: Any
    greatest: bool
    default: Any


@dataclass(frozen=True, eq=False, slots=True)
class Counted(Series):
    """The members of a group, of which only the number was kept."""

    count: Any


@dataclass(frozen=True, eq=False, slots=True)
class Rounded(Composite):
    """A total that `function` has rounded to a multiple of `unit`, times `factor`, plus `shift`."""

    function: Any
    value: Any
    unit: Fraction
    factor: Any = 1
    shift: Any = 0


class Known:
    """An iterator that is sure to hold nothing abstract."""

    def __init__(self, values: tuple[Any, ...], generator: Closure) -> None:
        self._values, self.generator = iter(values), generator

    def __iter__(self) -> Known:
        return self

    def __next__(self) -> Any:
        return next(self._values)

    def has_more(self) -> bool:
        return length_hint(self._values) > 0


class Cell:
    """Where a variable's value is kept."""

    __slots__ = ("value", "variable")

    def __init__(self, variable: Variable, value: Any = UNBOUND) -> None:
        self.variable, self.value = variable, value


class Fault(NamedTuple):
    """An exception of the user's function. It matters only if some marking leads to it."""

    exception: Exception
    place: Place
    row: int | None = None
    """An item on which it happens."""
    in_cell: bool = False
    """Whether that item's fields alone cause it."""
    readers: frozenset[Any] = frozenset()
    """The loops whose bodies it has left. A generator that feeds one of them cannot catch it."""


class Raised(Exception):
    def __init__(self, fault: Fault) -> None:
        self.fault = fault
