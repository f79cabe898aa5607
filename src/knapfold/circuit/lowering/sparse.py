"""The counters that a circuit holds sparsely: those of a few items each, where there are many."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED, Integers
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Limit
from knapfold.automata.stacks import Stack
from knapfold.circuit.lowering.columns import Column, Edges
from knapfold.circuit.lowering.fitting import Fit, fit
from knapfold.circuit.lowering.frame import Frame
from knapfold.circuit.sparse import NO_COUNTERS, SparseCounters
from knapfold.runtime.limits import Budget

_FEW = 8
"""So few counters are no burden as columns."""
_STEP_BYTES = 80
_AS_IT_IS = Fit()


def find_sparse(edges: Edges, counters: Iterable[Counter]) -> list[Counter]:
    found = [
        each
        for each in counters
        if each.items is not None and len(each.items) and each.amounts is not None
        if each not in edges.guarded and edges.follows_from_levels(each)
    ]
    return found if len(found) > _FEW else []


class SparseSteps:
    """Counters with the same amounts on the same items become one."""

    def __init__(self, edges: Edges, counters: list[Counter], budget: Budget) -> None:
        self._edges, self._numbers, self._all = edges, {}, NO_COUNTERS
        self.fits: dict[Counter, Fit] = {}
        if not counters:
            return
        numbers: dict[tuple[bytes, bytes], int] = {}
        rows = []
        for counter in budget.watch(counters):
            assert counter.items is not None
            amounts, self.fits[counter] = _fitted(counter)
            key = counter.items.tobytes(), amounts.tobytes()
            self._numbers[counter] = numbers.setdefault(key, len(rows))
            if len(numbers) > len(rows):
                rows.append((counter.items, amounts))
        self._all = self._spread(Stack.of(*zip(*rows, strict=True)), budget)

    def _spread(self, stack: Stack, budget: Budget) -> SparseCounters:
        row, level = np.nonzero(stack.amounts)
        first, stop = self._edges.with_marks(stack.items[row], level)
        steps = int((stop - first).sum())
        budget.require(_STEP_BYTES * steps, f"A circuit whose counters take {steps:,} steps")
        pick, edge = self._edges.between(first, stop)
        unlimited = np.full(len(stack.start) - 1, UNBOUNDED)
        counter, step = stack.owner[row][pick], stack.amounts[row, level][pick]
        return SparseCounters.of(edge, counter, step, -unlimited, unlimited)

    def of_case(self, frame: Frame, limits: Iterable[Limit], widen: bool) -> SparseCounters:
        if not (sparse := self._all):
            return sparse
        if len(self._edges.frames) > 1:
            span = self._edges.span(frame)
            sparse = sparse.on_edges(np.arange(span.start, span.stop), self._edges.starts[-1])
        low, high = sparse.low.tolist(), sparse.high.tolist()
        for limit in limits:
            if (fitted := self.fits.get(limit.counter)) is not None:
                number, (least, most) = self._numbers[limit.counter], bounds(limit)
                low[number] = max(low[number], fitted.floor(least, widen))
                high[number] = min(high[number], fitted.ceiling(most, widen))
        return sparse.within(np.array(low, np.int64), np.array(high, np.int64))


def _fitted(counter: Counter) -> tuple[Integers, Fit]:
    amounts = counter.amounts
    assert amounts is not None
    if amounts.dtype == np.int64 and int(np.abs(amounts).max()) * len(amounts) < MAGNITUDE:
        return amounts, _AS_IT_IS
    rows = np.arange(0, amounts.size, amounts.shape[1])
    column, fitted = fit(Column(amounts.ravel(), rows), is_limited=True)
    return column.units.reshape(amounts.shape), fitted
