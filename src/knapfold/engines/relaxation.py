"""The Lagrangian relaxation of a circuit's one counter, and the search for its best multiplier."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines import pricing
from knapfold.engines.cores import Core, shrink
from knapfold.engines.ledger import Ledger
from knapfold.engines.pricing import Floats, Indices
from knapfold.jit import kernel

_MOST_PASSES = 60


class Magnitudes(NamedTuple):
    """Bounds on the sums of absolute values and steps in one derivation, and on its length."""

    value: float
    total: float
    length: int

    @classmethod
    def of(cls, circuit: Circuit) -> Magnitudes:
        return cls(*_absolute_sums(circuit), len(circuit.layer_start))

    def rounding(self, weight: float, price: float) -> float:
        """More than the error of any priced pass in floats."""
        return (weight * self.value + abs(price) * self.total) * (self.length + 8) * 2.0**-50

    def margin(self, weight: int, price: int) -> int:
        """The same for whole prices, which floats add exactly while they are small."""
        exact = weight * self.value + abs(price) * self.total < 2.0**51
        return 0 if exact else math.ceil(self.rounding(weight, price))


@kernel
def _absolute_sums(circuit: Circuit) -> tuple[float, float]:
    """A derivation has at most one edge in each layer."""
    values = steps = 0.0
    for layer in range(len(circuit.layer_start) - 1):
        value = step = 0
        first, last = circuit.layer_start[layer], circuit.layer_start[layer + 1]
        for edge in range(circuit.edge_start[first], circuit.edge_start[last]):
            value = max(value, abs(circuit.value[edge]))
            step = max(step, abs(circuit.steps[edge, 0]))
        values += value
        steps += step
    return values, steps


@dataclass
class Relaxation:
    """The circuit with its counter priced at `price / weight`, and its limit and guards dropped.

    For every valid derivation, `weight * value` is at most `ceiling` less the slack of any of its
    edges. Both numbers are whole, so that ties are exact.
    """

    circuit: Circuit
    price: int
    weight: int
    margin: int
    prices: Floats
    inside: Floats
    choice: Indices

    @classmethod
    def at(cls, circuit: Circuit, price: int, weight: int, magnitudes: Magnitudes) -> Relaxation:
        common = math.gcd(price, weight)
        price, weight = int(float(price // common)), int(float(weight // common))
        prices = pricing.edge_prices(circuit, [price], weight)
        margin = magnitudes.margin(weight, price)
        return cls(circuit, price, weight, margin, prices, *pricing.best_inside(circuit, prices))

    @property
    def limit(self) -> int:
        """The limit that the price stands for."""
        return int(self.circuit.high[0] if self.price > 0 else self.circuit.low[0])

    @cached_property
    def ceiling(self) -> int:
        return math.ceil(self.inside[-2]) + self.margin + self.price * self.limit

    @cached_property
    def slack(self) -> Floats:
        return pricing.edge_slack(self.circuit, self.prices, self.inside)

    def bound(self, slack: float = 0.0) -> int:
        """The most that a valid derivation with this much slack is worth."""
        return (self.ceiling - math.floor(slack)) // self.weight

    def room(self, target: int) -> int:
        """The most slack in a valid derivation that reaches `target`."""
        return self.ceiling - target * self.weight

    def core(self, slack: float, target: int) -> Core:
        """The core of the edges with at most this slack. Unused capacity is slack too."""
        circuit = self.circuit
        if self.price:
            unused = self.room(target) // abs(self.price)
            low, high = int(circuit.low[0]), int(circuit.high[0])
            if self.price > 0:
                circuit = circuit._replace(low=np.array([max(low, high - unused, -UNBOUNDED)]))
            else:
                circuit = circuit._replace(high=np.array([min(high, low + unused, UNBOUNDED)]))
        return shrink(circuit, self.choice, self.slack <= slack)


class _Point(NamedTuple):
    """A derivation's value, and how far its total is past the limit that binds."""

    value: int
    excess: int


def relax(circuit: Circuit, budget: Budget, ledger: Ledger) -> Relaxation:
    """The relaxation with the least bound. Some total must lie on the right side of each limit.

    It keeps one derivation on each side of the limit, and prices the counter so that the two tie.
    When no other beats them there, the multiplier is the best. Valid ones go to the ledger.
    """
    magnitudes = Magnitudes.of(circuit)

    def visit(price: int, weight: int) -> tuple[Relaxation, int, int]:
        budget.check()
        found = Relaxation.at(circuit, price, weight, magnitudes)
        edges = pricing.derivation(circuit, found.choice)
        value, total = (int(each) for each in _sums(circuit, edges))
        better = ledger.best is None or value > ledger.best.value
        if better and circuit.low[0] <= total <= circuit.high[0]:
            _offer(circuit, edges, ledger)
        if weight:
            ledger.tighten(found.bound())
        return found, value, total

    best, value, total = visit(0, 1)
    low, high = int(circuit.low[0]), int(circuit.high[0])
    if low <= total <= high:
        if not ledger.closed:  # A guard is in the way, and an extreme total may get past it.
            visit(1, 0), visit(-1, 0)
        return best
    sign, limit = (1, high) if total > high else (-1, low)
    over = _Point(value, sign * (total - limit))
    _, value, total = visit(sign, 0)
    under = _Point(value, sign * (total - limit))
    for _ in range(_MOST_PASSES):
        price, weight = max(over.value - under.value, 0), max(over.excess - under.excess, 1)
        best, value, total = visit(sign * price, weight)
        point = _Point(value, sign * (total - limit))
        gain = weight * (point.value - over.value) - price * (point.excess - over.excess)
        if gain <= 0 or ledger.closed:
            break
        over, under = (point, under) if point.excess > 0 else (over, point)
    return best


def _offer(circuit: Circuit, edges: Indices, ledger: Ledger) -> None:
    if not len(circuit.floors) or pricing.is_valid(circuit, edges):
        ledger.offer(pricing.selection_of(circuit, edges))


@kernel
def _sums(circuit: Circuit, edges: Indices) -> tuple[int, int]:
    value = total = 0
    for edge in edges:
        value += circuit.value[edge]
        total += circuit.steps[edge, 0]
    return value, total
