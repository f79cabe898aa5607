"""For two counters of which one has guards: bands keep that one exactly, and the other is priced.

Priced guards gain a fraction of an item each, and hundreds of them leave a gap that no list can
close. Bands leave none. Few of their cells are on a derivation that comes near the bound, and those
become the nodes of a circuit without guards, in which only the priced counter is left.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from knapfold.arrays import MAGNITUDE, NONE, UNBOUNDED, Integers, starts
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.counter_edits import take_counters, without_guards
from knapfold.circuit.passes.derivations import checked, marking_edges
from knapfold.circuit.passes.restrict import take_edges
from knapfold.engines.dense.arena import Arena
from knapfold.engines.dense.density import typical_step
from knapfold.engines.dense.guarded import table_reaching
from knapfold.engines.incumbent import Incumbent, Optimise
from knapfold.engines.lagrangian.multipliers import lowest_value
from knapfold.engines.lagrangian.secant import relax
from knapfold.engines.turns import Turns
from knapfold.policy import Policy
from knapfold.runtime.limits import Budget, OutOfMemory

_BYTES_AN_ARC = 400


class _Point(NamedTuple):
    """At a multiplier of `price / weight`: `weight` times the bound, and the priced total."""

    price: int
    ceiling: int
    total: int


class Decomposition:
    """Where its tables grow too large, it drops out of the turns as if memory had run out."""

    def __init__(
        self,
        circuit: LayeredCircuit,
        guarded: int,
        budget: Budget,
        incumbent: Incumbent,
        policy: Policy,
        optimise: Optimise,
    ) -> None:
        self._circuit, self._budget, self._incumbent = circuit, budget, incumbent
        self._policy, self._dense, self._optimise = policy.decomposition, policy.dense, optimise
        self._kept = marking_edges(take_counters(circuit, [guarded]))
        self._priced = priced = without_guards(take_counters(circuit, [1 - guarded]))
        self._limits = int(priced.low[0]), int(priced.high[0])
        values = circuit.magnitude_of(circuit.value) + 1
        steps = circuit.magnitude_of(priced.steps[:, 0]) + 1
        rate = abs(relax(priced, budget, Incumbent(), policy.dense).multiplier) or values / steps
        self._weight = math.ceil(self._policy.first_price / rate)
        self._first_price = math.ceil(rate * self._weight)
        self._most_price = int((MAGNITUDE / 2 - values * self._weight) / steps)

    def turns(self) -> Turns:
        if self._first_price > self._most_price:
            yield math.inf
        self._incumbent.note("bands for the guarded counter, and a multiplier on the other")
        if best := (yield from self._best_point()):
            yield from self._close_the_gap(best.price, best.ceiling // self._weight)

    def _close_the_gap(self, price: int, bound: int) -> Turns:
        """A table is far dearer than its arcs, so each one serves several falling targets."""
        incumbent, policy, circuit = self._incumbent, self._policy, self._circuit
        gap = 1 + int(policy.first_gap * circuit.magnitude_of(circuit.value) / circuit.layers**2)
        arena, deepest, lowest = None, bound, lowest_value(circuit)
        most_arcs = min(policy.most_arcs, self._budget.memory // 2 // _BYTES_AN_ARC)
        while (wanted := incumbent.best.value + 1 if incumbent.best else lowest) <= incumbent.bound:
            target = max(min(bound + 1 - gap, incumbent.bound), wanted)
            if arena is None or target < deepest:
                arena, deepest = None, max(target - policy.table_gaps * gap, wanted)
                arena = self._bands(price, deepest)
                yield policy.edge_work * circuit.edges
            arcs = arena.arcs(self._needed(price, target), most_arcs) if arena else None
            if arcs is None:
                raise OutOfMemory("Too many totals of the guarded counter come near the bound.")
            if len(arcs):
                with incumbent.for_a_part() as own:
                    self._optimise(_of_arcs(self._priced, arcs), own)
            incumbent.tighten(target - 1)
            gap = (bound + 1 - target) * policy.growth
            yield policy.arc_work * len(arcs)

    def _best_point(self) -> Generator[float, None, _Point | None]:
        """About the lowest bound, by false position. None if nothing keeps the guards."""
        (low, high), work = self._limits, self._policy.edge_work * self._circuit.edges
        if (best := self._visit(0)) is None or low <= best.total <= high:
            return best
        sign, limit = (1, high) if best.total > high else (-1, low)
        over, under, price = best, None, sign * self._first_price
        for _ in range(self._policy.most_prices):
            yield work
            point = self._visit(price)
            assert point is not None
            best = min(best, point, key=lambda each: each.ceiling)
            over, under = (point, under) if sign * (point.total - limit) > 0 else (over, point)
            if under is None:
                price = sign * min(4 * abs(price), self._most_price)
            else:
                share = (over.total - limit) / (over.total - under.total)
                price = over.price + round(share * (under.price - over.price))
            is_near = abs(point.total - limit) <= typical_step(self._priced)
            if is_near or price in (over.price, (under or over).price):
                break
        return best

    def _visit(self, price: int) -> _Point | None:
        """Its bound goes to the incumbent, and its selection if that is valid."""
        self._optimise(self._at(price), own := Incumbent())
        if own.best is None:
            return None
        edges = self._circuit.first_edges + own.best.marks
        if selection := checked(self._circuit, edges):
            self._incumbent.offer(selection)
        ceiling = own.best.value + self._refund(price)
        self._incumbent.tighten(max(min(ceiling // self._weight, UNBOUNDED), -UNBOUNDED))
        return _Point(price, ceiling, int(self._priced.steps[edges].sum()))

    def _bands(self, price: int, target: int) -> Arena | None:
        """Of all that may reach the target. None if they are too large."""
        budget = self._budget
        table = table_reaching(self._at(price), self._needed(price, target), budget, self._dense)
        most = min(self._policy.most_cells, budget.memory // 4 // table.dtype.itemsize)
        return table.filled(budget) if table.cells <= most else None

    def _at(self, price: int) -> LayeredCircuit:
        value = self._circuit.value * self._weight - price * self._priced.steps[:, 0]
        return self._kept.replace(value=value)

    def _needed(self, price: int, target: int) -> int:
        """The priced value that a valid derivation has if it reaches the target."""
        return target * self._weight - self._refund(price)

    def _refund(self, price: int) -> int:
        return price * self._limits[price > 0]


def _of_arcs(circuit: LayeredCircuit, arcs: Integers) -> LayeredCircuit:
    """With a node for each cell, but one for all those of the root."""
    edge, head, left, right = arcs.T
    head = np.minimum(head, head[circuit.head[edge].searchsorted(circuit.root)])
    cells, first = np.unique(head, return_index=True)
    left, right = (
        np.where(each, cells.searchsorted(each), NONE).astype(np.int32) for each in (left, right)
    )
    return take_edges(circuit, edge).replace(
        tier_start=starts(circuit.edge_tier[edge[first]], circuit.layers),
        edge_start=np.append(first, len(edge)).astype(np.int32),
        left=left,
        right=right,
    )
