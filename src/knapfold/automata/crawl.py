"""The one exploration behind every automaton operation, under a limit on states."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from knapfold.automata.model import Ending, State
from knapfold.automata.scans import Labels, Leap, Stretch, scan, scan_path
from knapfold.automata.skeleton import Indices, Skeleton
from knapfold.automata.tables import Effect, Numbering, Row, Table, Unrolled
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget

STATE_LIMIT = 50_000
_ROW_LIMIT = 1_500_000
_ROWS_A_LAYER = 200
_EDGES_WHILE_GROWING = 30_000_000
"""States that still grow after so many edges are taken to have no bound."""

Transition = tuple[State, int, int, int, Effect]
"""A `Row` whose target is still a state and not yet a number."""

Members = tuple[int, ...]
"""The numbers of a layer's states, rising."""

Expand = Callable[[int, list[Any], list[Any]], Iterable[Transition]]
"""Takes a layer and the states of its operands."""


class Crawl:
    """Finds the states that each layer reaches, and the transitions into them."""

    def __init__(
        self, expand: Expand, too_many: Callable[[list[Any]], RuleError], budget: Budget
    ) -> None:
        self._expand, self._too_many, self._budget = expand, too_many, budget
        self._states: Numbering[State] = Numbering()
        self._sets: Numbering[Members] = Numbering()
        self._tables: Numbering[Table] = Numbering()
        self._rows = 0
        self._padded = False

    def run(
        self,
        labels: Labels,
        skeleton: Skeleton,
        finish: Callable[[Any], Iterable[Ending]],
        second: Indices | None = None,
    ) -> Unrolled:
        """Equal labels must expand alike. In a tree, `second` may replace the right operands."""
        if skeleton.is_path:
            table_of, last = scan_path(labels, self._compute, self._budget, self._leap)
        else:
            right = skeleton.right if second is None else second
            table_of, last = scan(labels, skeleton.left, right, self._compute, self._budget)
        endings = [tuple(finish(state)) for state in self._members(last)]
        return Unrolled(self._tables.values, table_of, endings, self._padded)

    def _compute(self, layer: int, one: int | None, other: int | None) -> tuple[int, int]:
        """Targets are put in one order for all layers, so that equal sets are seen to be equal."""
        rows, reached = self._rows_from(layer, self._members(one), self._members(other))
        members = tuple(sorted(reached))
        place = _places(members)
        placed = [(place[to], left, right, level, does) for to, left, right, level, does in rows]
        return self._sets(members), self._tables(Table(len(members), tuple(placed)))

    def _leap(self, stretch: Stretch) -> Leap | None:
        """Give the layers all the states that any of them has, if that is few more than one has.

        States that have only grown under a label go on so, and the last layer has them all.
        """
        sources = self._sets[stretch.carry]
        if not stretch.is_worth_a_leap(2 * len(sources)):
            return None
        grows = set(sources).issuperset(self._sets[stretch.earlier])
        if not grows and stretch.behind.bit_count() > 1:  # So that tries in vain are few.
            return None
        most = math.inf if grows else 2 * len(sources)
        if (closure := self._closure(sources, stretch.layers, most)) is None:
            return None
        self._padded = True
        rows, members = closure
        final = members if grows else self._after(sources, rows, len(stretch.layers))
        ends = (sources, members), (members, members), (members, final)
        return Leap(self._sets(final), *(self._table(rows, *each) for each in ends))

    def _closure(
        self, sources: Sequence[int], layers: range, most: float
    ) -> tuple[list[Row], Members] | None:
        """The rows in these layers, from state number to state number, and their states."""
        rows: list[Row] = []
        reached, edges = set(sources), 0
        for layer in layers:
            found, targets = self._rows_from(layer, [self._states[s] for s in sources], [None])
            rows += [(row[0], sources[row[1]], *row[2:]) for row in found]
            if not (sources := sorted(targets - reached)):
                break
            reached |= targets
            edges += len(rows)
            if len(reached) > most:
                return None
            if edges > _EDGES_WHILE_GROWING or len(reached) > STATE_LIMIT:
                raise self._refusal()
        return rows, tuple(sorted(reached))

    def _after(self, sources: Members, rows: list[Row], steps: int) -> Members:
        """The states that exactly so many steps reach."""
        targets, lefts = (np.array([row[end] for row in rows], np.int64) for end in (0, 1))
        flags = np.zeros(len(self._states), np.bool_)
        flags[list(sources)] = True
        for _ in self._budget.watch(range(steps)):
            before, flags = flags, np.zeros_like(flags)
            flags[targets[before[lefts]]] = True
            if np.array_equal(before, flags):
                break
        return tuple(np.flatnonzero(flags).tolist())

    def _table(self, rows: list[Row], sources: Members, members: Members) -> int:
        lefts, targets = _places(sources), _places(members)
        kept = (row for row in rows if row[1] in lefts and row[0] in targets)
        renamed = tuple((targets[row[0]], lefts[row[1]], *row[2:]) for row in kept)
        return self._tables(Table(len(members), renamed))

    def _members(self, state_set: int | None) -> list[Any]:
        if state_set is None:
            return [None]
        return [self._states[number] for number in self._sets[state_set]]

    def _rows_from(
        self, layer: int, lefts: list[Any], rights: list[Any]
    ) -> tuple[list[Row], set[int]]:
        """The rows, whose targets are state numbers, and the set of those."""
        rows: list[Row] = []
        reached: set[int] = set()
        for state, left, right, level, effect in self._expand(layer, lefts, rights):
            rows.append((target := self._states(state), left, right, level, effect))
            reached.add(target)
            self._rows += 1
            if self._rows % 256 == 0:
                self._keep_limits(layer, reached)
        return rows, reached

    def _keep_limits(self, layer: int, reached: Collection[int]) -> None:
        self._budget.check()
        self._budget.require(200 * self._rows + 300 * len(self._states), "Deriving the rules")
        if len(reached) > STATE_LIMIT or self._rows > _ROW_LIMIT + _ROWS_A_LAYER * layer:
            raise self._refusal()

    def _refusal(self) -> RuleError:
        return self._too_many(self._states.values[-1000:])


def _places(members: Iterable[int]) -> dict[int, int]:
    return {number: index for index, number in enumerate(members)}
