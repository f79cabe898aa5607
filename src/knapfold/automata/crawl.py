"""The one exploration behind every automaton operation, under a limit on states."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from knapfold.automata.model import Ending, State
from knapfold.automata.skeleton import scan
from knapfold.automata.tables import Effect, Numbering, Row, Table, Unrolled
from knapfold.budget import Budget
from knapfold.errors import RuleError

STATE_LIMIT = 50_000
_ROW_LIMIT = 1_500_000
_ROWS_A_LAYER = 200

Transition = tuple[State, int, int, int, Effect]
"""A `Row` whose target is still a state and not yet a number."""

Expand = Callable[[int, list[Any], list[Any]], Iterable[Transition]]


class Crawl:
    """Finds the states that each layer reaches, and the transitions into them."""

    def __init__(self, budget: Budget, too_many: Callable[[list[Any]], RuleError]) -> None:
        self._budget, self._too_many = budget, too_many
        self._states: Numbering[State] = Numbering()
        self._sets: Numbering[tuple[int, ...]] = Numbering()
        self._tables: Numbering[Table] = Numbering()
        self._rows = 0

    def run(
        self,
        labels: Sequence[Hashable],
        operands: tuple[Sequence[int], Sequence[int]],
        expand: Expand,
        finish: Callable[[Any], Iterable[Ending]],
    ) -> Unrolled:
        """`expand` takes a layer and its operands' states. Equal labels must expand alike."""

        def compute(layer: int, one: int | None, other: int | None) -> tuple[int, int]:
            return self._number(layer, expand(layer, self._members(one), self._members(other)))

        table_of, last = scan(labels, *operands, compute)
        endings = [tuple(finish(state)) for state in self._members(last)]
        return Unrolled(self._tables.values, table_of, endings)

    def _members(self, state_set: int | None) -> list[Any]:
        if state_set is None:
            return [None]
        return [self._states[number] for number in self._sets[state_set]]

    def _number(self, layer: int, transitions: Iterable[Transition]) -> tuple[int, int]:
        """Targets are put in one order for all layers, so that equal sets are seen to be equal."""
        rows: list[Row] = []
        reached: set[int] = set()
        for state, left, right, level, effect in transitions:
            rows.append((target := self._states(state), left, right, level, effect))
            reached.add(target)
            self._rows += 1
            if self._rows % 256 == 0:
                self._keep_limits(layer, reached)
        members = tuple(sorted(reached))
        place = {number: index for index, number in enumerate(members)}
        table = Table(len(members), tuple((place[row[0]], *row[1:]) for row in rows))
        return self._sets(members), self._tables(table)

    def _keep_limits(self, layer: int, reached: set[int]) -> None:
        self._budget.check()
        self._budget.require(200 * self._rows + 300 * len(self._states), "Deriving the rules")
        if len(reached) > STATE_LIMIT or self._rows > _ROW_LIMIT + _ROWS_A_LAYER * layer:
            raise self._too_many(self._states.values[-1000:])
