"""An automaton unrolled along a skeleton: a table of transitions for each layer.

States are numbered within their layer, and layers with equal transitions share a table.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Generic, TypeVar

from knapfold.arrays import Integers
from knapfold.automata.model import Counter, Ending, Limit, Step
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.named import NamedTuple

Value = TypeVar("Value", bound=Hashable)

NO_LEVEL = -1


class Effect(NamedTuple):
    steps: tuple[Step, ...] = ()
    guards: tuple[Limit, ...] = ()


NO_EFFECT = Effect()

Row = tuple[int, int, int, int, Effect]
"""Target state, left state, right state, level, effect. A missing operand has state 0."""

Renaming = tuple[int, ...]
"""The new number of each state of a layer, as far as the last live one. -1 is dead."""


class Table(NamedTuple):
    states: int
    rows: tuple[Row, ...]


@dataclass(frozen=True, eq=False)
class Unrolled:
    tables: list[Table]
    table_of: Integers
    """By layer."""
    endings: list[tuple[Ending, ...]]
    """By state of the last layer."""
    padded: bool = False
    """Whether layers of a path share a table at the price of states that lie on no run.

    The last layer has none. The others are dropped when the tables are written out.
    """

    @property
    def width(self) -> int:
        """The most states in a layer."""
        return max(table.states for table in self.tables)

    @cached_property
    def steps(self) -> set[Step]:
        final = {step for state in self.endings for each in state for step in each.steps}
        return final.union(*(effect.steps for effect in self._effects))

    @cached_property
    def stepped(self) -> set[Counter]:
        return {step.counter for step in self.steps}

    @cached_property
    def guarded(self) -> set[Counter]:
        return {guard.counter for effect in self._effects for guard in effect.guards}

    @cached_property
    def limits(self) -> list[Limit]:
        """Those of every ending."""
        return [limit for state in self.endings for each in state for limit in each.limits]

    @cached_property
    def _effects(self) -> set[Effect]:
        return {row[4] for table in self.tables for row in table.rows}


class Numbering(Generic[Value]):
    """Numbers distinct values in the order in which they are first seen."""

    def __init__(self, values: Iterable[Value] = ()) -> None:
        self.values: list[Value] = []
        self._numbers: dict[Value, int] = {}
        for value in values:
            self(value)

    def __call__(self, value: Value) -> int:
        number = self._numbers.setdefault(value, len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number

    def __getitem__(self, number: int) -> Value:
        return self.values[number]

    def __contains__(self, value: Value) -> bool:
        return value in self._numbers

    def __len__(self) -> int:
        return len(self.values)
