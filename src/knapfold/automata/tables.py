"""An automaton unrolled along a skeleton: a table of transitions for each layer.

States are numbered within their layer, and layers with equal transitions share a table.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from knapfold.automata.model import Ending, Limit, Step

Value = TypeVar("Value", bound=Hashable)

NO_LEVEL = -1


class Effect(NamedTuple):
    steps: tuple[Step, ...] = ()
    guards: tuple[Limit, ...] = ()


NO_EFFECT = Effect()

Row = tuple[int, int, int, int, Effect]
"""Target state, left state, right state, level, effect. A missing operand has state 0."""


class Table(NamedTuple):
    states: int
    rows: tuple[Row, ...]


@dataclass(frozen=True, eq=False)
class Unrolled:
    tables: list[Table]
    table_of: list[int]
    """By layer."""
    endings: list[tuple[Ending, ...]]
    """By state of the last layer."""

    @property
    def width(self) -> int:
        """The most states in a layer."""
        return max(table.states for table in self.tables)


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

    def __len__(self) -> int:
        return len(self.values)
