"""The counters that a circuit holds sparsely: those of a few items each, where there are many."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Limit
from knapfold.automata.stacks import Stack
from knapfold.circuit.lowering.columns import Column, Edges
from knapfold.circuit.lowering.fitting import AS_IT_IS, Fit, fit
from knapfold.circuit.lowering.frame import Frame
from knapfold.circuit.sparse import NO_COUNTERS, SparseCounters
from knapfold.runtime.limits import Budget

_FEW = 8
"""So few counters are no burden as columns."""
_STEP_BYTES = 80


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
        self._edges, self._all = edges, NO_COUNTERS
        self.fits: dict[Counter, Fit] = {}
        numbers: dict[object, int] = {}
        self._numbers = {
            each: numbers.setdefault(_content(each), len(numbers)) for each in counters
        }
        if counters:
            distinct = list({number: each for each, number in self._numbers.items()}.values())
            stack, fits = _fitted(Stack.of(distinct), budget)
            self.fits = {each: fits.get(number, AS_IT_IS) for each, number in self._numbers.items()}
            self._all = self._spread(stack, budget)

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


def _content(counter: Counter) -> object:
    items, amounts = counter.items, counter.amounts
    assert items is not None and amounts is not None
    return counter if amounts.dtype == object else (items.tobytes(), amounts.tobytes())


def _fitted(stack: Stack, budget: Budget) -> tuple[Stack, dict[int, Fit]]:
    """In int64. Also gives the fit of each counter whose numbers were too large as they were."""
    sizes = np.maximum(stack.across(np.maximum), -stack.across(np.minimum))
    is_large = stack.each(np.maximum, sizes) >= MAGNITUDE // np.diff(stack.start).astype(np.int64)
    fits = {}
    for number in budget.watch(np.flatnonzero(is_large).tolist()):
        amounts = stack.amounts[stack.start[number] : stack.start[number + 1]]
        rows = np.arange(0, amounts.size, amounts.shape[1])
        column, fits[number] = fit(Column(amounts.ravel(), rows), is_limited=True)
        amounts[:] = column.units.reshape(amounts.shape)
    return stack._replace(amounts=stack.amounts.astype(np.int64, copy=False)), fits
