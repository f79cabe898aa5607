"""From tallies to counters in whole units. A step that no state affects becomes an amount."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from knapfold.arrays import FAR
from knapfold.automata.model import Counter, Integers, Limit, Step, Term
from knapfold.derive.building.graph import ABSORB, TOP, Graph
from knapfold.derive.building.tallies import Tally
from knapfold.derive.evaluation.columns import Column, Rows
from knapfold.derive.evaluation.linear import Linear, Offset, plus, times
from knapfold.structures.marks import NeedsEveryLevel
from knapfold.structures.numbers import NumberKind


def scale_of(offsets: Iterable[Offset]) -> int:
    return math.lcm(*set(map(_denominator, offsets)))


def _denominator(offset: Offset) -> int:
    if not isinstance(offset, Column):
        return offset.denominator
    assert offset.numbers
    return offset.numbers.scale


def in_units(offset: Offset, scale: int) -> Any:
    """An integer or an array of them, rounded down."""
    if not isinstance(offset, Column):
        return math.floor(offset * scale)
    assert offset.numbers
    factor = Fraction(scale, offset.numbers.scale)
    units = offset.units
    if max(offset.reach, 1) * factor.numerator >= FAR or factor.denominator >= FAR:
        units = units.astype(object)
    return units if factor == 1 else units * factor.numerator // factor.denominator


def per_copy(step: Linear) -> Offset:
    total: Offset = 0
    for symbol, factor in step.terms.items():
        total = plus(total, times(factor, symbol.weight))
    return total


class Units:
    """One counter, fed by tallies on one or more graphs."""

    def __init__(
        self,
        name: str,
        parts: Sequence[tuple[Graph, Tally]],
        constants: Iterable[Offset] = (),
        kind: NumberKind = NumberKind.INTEGER,
        may_be_sparse: bool = False,
    ) -> None:
        steps = [step for _, tally in parts for step in tally.steps.values()]
        offsets = {*(x.offset for x in steps), *(per_copy(x) for x in steps if x.terms), *constants}
        self.scale = scale_of(offsets)
        self._terms: dict[Column, Term] = {}
        tables = {tally: self._amounts(graph, tally) for graph, tally in parts}
        self.stepped = [tally for tally, table in tables.items() if table is None]
        """The tallies that need a machine."""
        copies = [
            self._copies(*each) for each in parts if any(x.terms for x in each[1].steps.values())
        ]
        amounts, each_copy, rows = _sum(tables.values()), _sum(copies), None
        if may_be_sparse and amounts is not None and each_copy is None and not self.stepped:
            adding = np.flatnonzero((amounts != 0).any(axis=1))
            if len(adding) * 4 < len(amounts):
                amounts, rows = amounts[adding], adding
        self.counter = Counter(name, amounts, rows, each_copy, self.scale, kind)

    def _amounts(self, graph: Graph, tally: Tally) -> Integers | None:
        if graph.contexts and any(not _is_final(graph.edges[index]) for index, _ in tally.guards):
            return None
        return self._table(graph, {index: step.offset for index, step in tally.steps.items()})

    def _copies(self, graph: Graph, tally: Tally) -> Integers:
        table = self._table(graph, {index: per_copy(step) for index, step in tally.steps.items()})
        is_early = graph.contexts and any(not _is_final(graph.edges[x]) for x, _ in tally.guards)
        if table is None or is_early:
            raise NeedsEveryLevel
        return table[:, 1]

    def _table(self, graph: Graph, steps: dict[int, Offset]) -> Integers | None:
        """By item and level, if all edges on that item and level add the same."""
        options: dict[Any, dict[Offset, None]] = defaultdict(dict)
        for index, offset in steps.items():
            edge = graph.edges[index]
            if edge.phase in (ABSORB, TOP) and offset != 0:
                return None
            for label in () if edge.phase in (ABSORB, TOP) else edge.labels:
                options[edge.phase, *label][offset] = None
        units = {x: in_units(x, self.scale) for found in options.values() for x in found}
        is_wide = any(
            np.max(np.abs(np.asarray(x, dtype=_dtype(x)))) >= FAR // 4 for x in units.values()
        )
        layout = graph.exploration.layout
        table = np.zeros((layout.size, layout.marks.levels), object if is_wide else np.int64)
        for (_, item_class, level), found in options.items():
            rows = graph.classes.rows[item_class]
            first, *others = (_on(units[each], rows) for each in found)
            if any(np.any(each != first) for each in others):
                return None
            table[rows, level] += first
        return table

    def steps(self, tally: Tally, index: int) -> tuple[Step, ...]:
        if tally not in self.stepped or index not in tally.steps:
            return ()
        return self.step(tally.steps[index].offset)

    def step(self, offset: Offset) -> tuple[Step, ...]:
        if not isinstance(offset, Column):
            return (Step(self.counter, in_units(offset, self.scale)),) if offset else ()
        return (Step(self.counter, 1, self._term(offset, in_units(offset, self.scale))),)

    def _term(self, key: Any, units: Integers) -> Term:
        return self._terms.setdefault(key, Term(units))

    def limit(self, bound: Offset, is_upper: bool, strict: bool) -> Limit:
        """The total is at most, or at least, `bound`."""
        if is_upper == strict:
            units = -in_units(times(-1, bound), self.scale) - strict
        else:
            units = in_units(bound, self.scale) + strict
        end = self._term((bound, is_upper, strict), units) if isinstance(bound, Column) else units
        return Limit(self.counter, None, end) if is_upper else Limit(self.counter, end, None)


def _is_final(edge: Any) -> bool:
    """Whether all of the node's own steps have been made by the end of this edge."""
    return edge.phase not in ("open", ABSORB)


def _dtype(units: Any) -> Any:
    return getattr(units, "dtype", object)


def _on(units: Any, rows: Rows) -> Any:
    return units[rows] if isinstance(units, np.ndarray) else units


def _sum(tables: Iterable[Integers | None]) -> Integers | None:
    present = [each for each in tables if each is not None]
    if len(present) > 2:
        reach = sum(int(np.abs(each).max(initial=0)) for each in present)
        present[0] = present[0].astype(object) if reach >= FAR else present[0]
    return sum(present[1:], present[0]) if present else None
