"""The counters of a circuit: their steps, guards and final limits, in fitted units."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Limit, Term
from knapfold.automata.skeleton import Indices
from knapfold.circuit.lowering.columns import Edges
from knapfold.circuit.lowering.fitting import Fit, fit, noise_of
from knapfold.circuit.lowering.frame import Frame
from knapfold.circuit.lowering.sparse import SparseSteps
from knapfold.circuit.model import LayeredCircuit
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple

_SUMS = 256


class _Place(NamedTuple):
    """A counter's column in the circuit, which may hold it negated."""

    column: int
    negated: bool
    fit: Fit


class _Columns:
    """Distinct steps by edge. They are told apart by a few sums, as hashing them all is slow."""

    def __init__(self) -> None:
        self._steps: list[Indices] = []
        self._by_sums: dict[bytes, list[int]] = {}

    def place(self, steps: Indices) -> tuple[int, bool]:
        """The column that holds these, and whether it holds them negated."""
        sums = np.add.reduceat(steps, np.arange(0, len(steps), len(steps) // _SUMS + 1))
        alike = self._by_sums.setdefault(np.abs(sums).tobytes(), [])
        for negated, index in product((True, False), alike):
            if np.array_equal(self._steps[index], -steps if negated else steps):
                return index, negated
        alike.append(len(self._steps))
        return self.add(steps)

    def add(self, steps: Indices) -> tuple[int, bool]:
        """As `place`, for steps that are known to be new."""
        self._steps.append(steps)
        return len(self._steps) - 1, False

    def side_by_side(self, edges: int, budget: Budget) -> Indices:
        if len(self._steps) == 1:
            return self._steps[0].reshape(edges, 1)
        table = np.empty((edges, len(self._steps)), np.int64)
        for index, steps in enumerate(budget.watch(self._steps)):
            table[:, index] = steps
        return table


class Counters:
    """Counters with equal or opposite steps share a column, as in `a <= total` and `total <= b`."""

    def __init__(
        self, edges: Edges, dense: list[Counter], sparse: list[Counter], budget: Budget
    ) -> None:
        self._places: dict[Counter, _Place] = {}
        self._edges, self._sparse = edges, SparseSteps(edges, sparse, budget)
        columns = _Columns()
        for counter in budget.watch(dense):
            column, fitted = fit(edges.column(counter), is_limited=True)
            place = columns.place if len(dense) > 1 else columns.add
            self._places[counter] = _Place(*place(column.by_edge()), fitted)
        self._steps = columns.side_by_side(edges.starts[-1], budget)
        fits = *(place.fit for place in self._places.values()), *self._sparse.fits.values()
        self.rounded = any(each.rounded for each in fits)

    def circuit(self, frame: Frame, limits: tuple[Limit, ...], widen: bool) -> LayeredCircuit:
        """The frame with its counters, and as yet no values."""
        guard, floors, ceilings = self._guards(frame, widen)
        low, high = self._final(limits, widen)
        return LayeredCircuit(
            items=self._edges.items,
            tier_start=frame.layer_start,
            layer_left=frame.layer_left,
            layer_right=frame.layer_right,
            edge_start=frame.edge_start,
            left=frame.left,
            right=frame.right,
            item=frame.item,
            mark=frame.mark,
            value=np.zeros(0, np.int64),
            steps=self._steps[self._edges.span(frame)],
            guard=guard,
            floors=floors,
            ceilings=ceilings,
            low=low,
            high=high,
            sparse=self._sparse.of_case(frame, limits, widen),
        )

    def is_dense(self, counter: Counter) -> bool:
        return counter in self._places

    def fit_of(self, counter: Counter) -> Fit:
        return self._places[counter].fit

    def column_of(self, counter: Counter) -> tuple[int, int]:
        """Its column in the circuit, and the sign with which that holds it."""
        place = self._places[counter]
        return place.column, -1 if place.negated else 1

    def noise(self, counter: Counter, case: int) -> tuple[Indices, Fit]:
        """For each edge of one case, what rounding has left out of its step."""
        edges = self._edges
        column, fitted = fit(noise_of(edges.column(counter), self.fit_of(counter)))
        return column.by_edge()[edges.span(edges.frames[case])], fitted

    def coarse_total(self, counter: Counter, sign: int, marking: Indices) -> int | None:
        """A marking's rounded total times `sign`, where that follows from the marks alone."""
        if counter.amounts is None or not self._edges.follows_from_levels(counter):
            return None
        levels = marking if counter.items is None else marking[counter.items]
        levels = np.minimum(levels, counter.amounts.shape[1] - 1)
        amounts = counter.amounts[np.arange(len(levels)), levels].tolist()
        return sign * sum(map(self.fit_of(counter).coarse, amounts))

    def _final(self, limits: tuple[Limit, ...], widen: bool) -> tuple[Indices, Indices]:
        columns = self._steps.shape[1]
        floors, ceilings = [-UNBOUNDED] * columns, [UNBOUNDED] * columns
        for limit in (each for each in limits if self.is_dense(each.counter)):
            (column, negated, fitted), (low, high) = self._places[limit.counter], bounds(limit)
            floor, ceiling = fitted.floor(low, widen), fitted.ceiling(high, widen)
            floors[column] = max(floors[column], -ceiling if negated else floor)
            ceilings[column] = min(ceilings[column], -floor if negated else ceiling)
        return np.array(floors, np.int64), np.array(ceilings, np.int64)

    def _guards(self, frame: Frame, widen: bool) -> tuple[NDArray[np.int32], Indices, Indices]:
        """Each edge's row, and the rows' floors and ceilings."""
        guard = np.full(len(frame.left), NONE, np.int32)
        if not any(effect.guards for effect in frame.effects):
            return guard, *self._open(0)
        edges = np.flatnonzero(
            np.array([bool(each.guards) for each in frame.effects])[frame.effect]
        )
        edges = edges[np.argsort(frame.effect[edges], kind="stable")]
        guard[edges] = np.arange(len(edges))
        floors, ceilings = self._open(len(edges))
        starts = np.searchsorted(frame.effect[edges], np.arange(len(frame.effects) + 1))
        for effect, rows in zip(frame.effects, map(slice, starts, starts[1:]), strict=True):
            for counter, low, high in effect.guards:
                place, items = self._places[counter], frame.current[edges[rows]]
                floor = _bound(low, items, place.fit.floor, widen)
                ceiling = _bound(high, items, place.fit.ceiling, widen)
                _tighten(floors, ceilings, rows, place, floor, ceiling)
        return guard, floors, ceilings

    def _open(self, rows: int) -> tuple[Indices, Indices]:
        shape = rows, self._steps.shape[1]
        return np.full(shape, -UNBOUNDED, np.int64), np.full(shape, UNBOUNDED, np.int64)


def _bound(
    bound: int | Term | None,
    items: NDArray[np.int32],
    convert: Callable[[int | None, bool], int],
    widen: bool,
) -> int | Indices:
    if not isinstance(bound, Term):
        return convert(bound, widen)
    distinct, places = np.unique(bound.units[items], return_inverse=True)
    return np.array([convert(each, widen) for each in distinct.tolist()], np.int64)[places]


def _tighten(
    floors: Indices,
    ceilings: Indices,
    rows: slice,
    place: _Place,
    floor: int | Indices,
    ceiling: int | Indices,
) -> None:
    if place.negated:
        floor, ceiling = -ceiling, -floor
    floors[rows, place.column] = np.maximum(floors[rows, place.column], floor)
    ceilings[rows, place.column] = np.minimum(ceilings[rows, place.column], ceiling)
