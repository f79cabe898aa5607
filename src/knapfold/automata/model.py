"""What a rule is derived into: machines with a few control states, and counters beside them.

A machine is *total and unambiguous*: every marking has exactly one run that reaches an ending
whose limits hold, and that ending's verdict is the rule's. A machine that has made up its mind
stays in a sink state. It may guess, if every wrong guess later finds no move. States, contexts
and answers are any hashable values. Each method is called once for the same arguments, and only
with states that some marking of this structure reaches, counters aside.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.errors import RuleError
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.named import NamedTuple
from knapfold.structures.marks import Marks
from knapfold.structures.numbers import NumberKind, Numbers

State = Hashable
Integers = NDArray[Any]
"""int64, or Python integers in an object array where some do not fit."""


@dataclass(frozen=True, eq=False)
class Counter:
    """A sum kept out of the state, in whole units of `1 / scale`.

    Its total is the `amounts` of the marks, plus the steps of the moves that a machine makes.
    """

    name: str
    amounts: Integers | None = None
    """`amounts[row, level]` is added whatever the state."""
    items: NDArray[np.int64] | None = None
    """The item of each row, rising. None where every item has a row."""
    per_copy: Integers | None = None
    """By row: what each copy after the first adds, where marks are pooled."""
    scale: int = 1
    kind: NumberKind = NumberKind.INTEGER

    @classmethod
    def total(
        cls, name: str, numbers: Numbers, marks: Marks, items: NDArray[np.int64] | None = None
    ) -> Counter:
        """The total of `numbers` over the chosen items, once for each copy."""
        units = numbers.units
        if marks.levels > 2 and np.abs(units.astype(float)).max(initial=0) * marks.levels > 2**62:
            units = units.astype(object)
        amounts = np.zeros((len(units), marks.levels), units.dtype)
        for level in range(1, marks.levels):
            amounts[:, level] = units if level == 1 or marks.quantities is None else level * units
        per_copy = units if marks.pooled else None
        return cls(name, amounts, items, per_copy, numbers.scale, numbers.kind)


@dataclass(frozen=True, eq=False)
class Term:
    """One integer for each item. Moves name it, so that items which differ only here share them."""

    units: Integers


class Step(NamedTuple):
    """Add `factor`, times the current item's `term` if there is one, to a counter."""

    counter: Counter
    factor: int
    term: Term | None = None


class Limit(NamedTuple):
    """`low <= total <= high`, in the counter's units. Only a guard's bound may be a `Term`."""

    counter: Counter
    low: int | Term | None = None
    high: int | Term | None = None


class Move(NamedTuple):
    """A transition, open only if its `guards` hold for the totals of the part read so far.

    That part is a list's prefix, or a node and the subtrees it has absorbed. It includes this
    move's item, amounts and steps.
    """

    state: State
    steps: tuple[Step, ...] = ()
    guards: tuple[Limit, ...] = ()


class Ending(NamedTuple):
    """The verdict, where the grand totals meet `limits` once `steps` (without terms) are added.

    A state's endings have disjoint limits.
    """

    verdict: bool
    limits: tuple[Limit, ...] = ()
    steps: tuple[Step, ...] = ()


class Machine(ABC):
    """The control part of an automaton, for one structure."""

    classes: NDArray[np.int64]
    """By item, in input order. Items of one class have the same moves."""
    sink: State = object()
    """A state that leads only to itself and to a false verdict, if it names one."""
    is_listed: bool = False
    """Whether all its moves were worked out beforehand, so that they are sure to come to an end."""

    @abstractmethod
    def start(self) -> State:
        """The state before the first item, or before the first tree of a forest."""

    @abstractmethod
    def finish(self, state: Any) -> Iterable[Ending]:
        """The endings after the last item or tree."""

    @abstractmethod
    def too_many_states(self, states: list[Any]) -> RuleError:
        """The error for a rule whose states pass the limit, given some of them."""

    def describe(self, state: Any) -> str:
        """A state in the user's words."""
        return str(state)


class ListMachine(Machine):
    """Reads a list item by item."""

    backward: bool = False
    """Whether it reads from the last item to the first. Then it has no guards."""

    @abstractmethod
    def step(self, state: Any, item_class: int, level: int) -> Iterable[Move]:
        """The moves on one item with a mark of this level."""


class TreeMachine(Machine):
    """Reads a tree, forest or term: a *context* goes down to each child, an *answer* comes back.

    The roots are absorbed into `start()` like children, with `last` never set and no current
    item. An item's class covers its constructor, if it has one.
    """

    is_deterministic: bool = False
    """Whether it has one context and never guesses, so that a marked subtree has one answer."""
    heeds_place: bool = True
    """Whether its moves may depend on the context, on `leaf` or on `last`."""

    @abstractmethod
    def ask(self, state: Any) -> State:
        """The context for the next child."""

    @abstractmethod
    def open(self, context: Any, item_class: int, level: int, leaf: bool) -> Iterable[Move]:
        """The moves on a node's own item. For a leaf, they lead to its answer."""

    @abstractmethod
    def absorb(self, state: Any, answer: Any, last: bool) -> Iterable[Move]:
        """The moves on a child's answer. After the last child, they lead to the node's answer.

        Terms are read at the parent's item.
        """


class Program(ABC):
    """A condition whose states are not listed beforehand, but explored during lowering.

    It can only be one of the parts of a conjunction.
    """

    @abstractmethod
    def skeleton(self, others: Sequence[Any], allowed: NDArray[np.bool_], budget: Any) -> Any:
        """The way through a list's items that suits this and the other programs best."""

    @abstractmethod
    def counted(self) -> tuple[Program, Condition]:
        """A program that always holds, and the limits on its counters under which this one does."""

    @abstractmethod
    def run(self, levels: Sequence[int]) -> tuple[bool, dict[Counter, Any]]:
        """Its verdict on one marking, and what it adds to counters."""


class Feature(Enum):
    """What can be counted in the shape that the chosen items make in a graph."""

    PIECES = "connected pieces"
    TOUCHING = "edges with both ends chosen"
    UNSERVED = "items that are neither chosen nor next to a chosen one"


@dataclass(frozen=True)
class Census:
    """`low <= number <= high` for a feature of a graph. All but pieces are only told from none.

    Its states are too many to list beforehand. Lowering finds them along an elimination forest.
    """

    feature: Feature
    low: int = 0
    high: int | None = 0

    def admits(self, number: int) -> bool:
        return self.low <= number and (self.high is None or number <= self.high)


@dataclass(frozen=True)
class AllOf:
    parts: tuple[Condition, ...] = ()


@dataclass(frozen=True)
class AnyOf:
    parts: tuple[Condition, ...] = ()


@dataclass(frozen=True)
class Not:
    part: Condition


Condition = Machine | Program | Census | Limit | AllOf | AnyOf | Not
"""`AllOf()` is true and `AnyOf()` is false. A bare `Limit` is on the grand total."""


@dataclass(frozen=True)
class Automaton:
    """A rule or an objective, derived for one structure."""

    condition: Condition = AllOf()
    value: Counter | None = None
    """An objective's total. Its condition supplies the steps, and holds wherever it is finite."""
    columns: tuple[str, ...] = ()
    """The columns that it is known to read."""
    notes: tuple[str, ...] = ()
    """The derivation, a line a step: functions, fusions and cuts."""
    otherwise: Callable[[], Automaton] | None = None
    """Derives it in another way, for when the states of this one prove too many."""
    refusal: RuleError | None = None
    """Why a function in it could not be derived. Then it has to be tried, and `condition` is only
    what is known to follow from it."""
    judges_itself: bool = False
    """Whether the function rounds when Python runs it, as NumPy's floats do, and this does not."""
    reads_items: bool = False
    """Whether a function in it reads more of the items than their marks: also ids or methods."""

    @property
    def is_of_shape_alone(self) -> bool:
        """Whether it serves any structure of the same shape and marks."""
        return not (self.columns or self.reads_items or self.refusal)
