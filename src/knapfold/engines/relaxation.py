"""The Lagrangian relaxation of a circuit's one counter, and the search for its best multiplier."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines import pricing
from knapfold.engines.cores import Core, shrink
from knapfold.engines.ledger import Ledger
from knapfold.engines.pricing import Floats, Indices, Integers, unsigned
from knapfold.engines.simplify import common_factor
from knapfold.jit import kernel

_MOST_PASSES = 100
_NEAR_STEPS = 2
"""A total this many typical steps from the limit is as good as any: the first core spans it."""


class Magnitudes(NamedTuple):
    """Bounds on the sums of absolute values and steps in one derivation, and on its length."""

    value: float
    total: float
    length: int
    unit: int
    """Every value is a multiple of this."""

    @classmethod
    def of(cls, circuit: Circuit) -> Magnitudes:
        unit = int(common_factor(circuit.value))
        return cls(*_absolute_sums(circuit), len(circuit.layer_start), unit)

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
        for edge in unsigned(circuit.edge_start[first], circuit.edge_start[last]):
            value = max(value, abs(circuit.value[edge]))
            step = max(step, abs(circuit.steps[edge, 0]))
        values += value
        steps += step
    return values, steps


@dataclass
class Relaxation:
    """The circuit with its counter priced at `price / weight`, and its limit and guards dropped.

    For every valid derivation, `weight * value` is at most `ceiling` less the slack of any of its
    edges. Price and weight are whole numbers, so that ties are exact.
    """

    circuit: Circuit
    magnitudes: Magnitudes
    price: int
    weight: int
    inside: Floats
    choice: Indices
    value: int
    """The exact value of the best priced derivation."""
    total: int
    rival: Indices | None = None
    """At the best multiplier: the choices of a derivation that ties, across the limit."""

    @classmethod
    def at(
        cls, circuit: Circuit, magnitudes: Magnitudes, price: int, weight: int, scratch: Integers
    ) -> Relaxation:
        common = math.gcd(price, weight)
        price, weight = int(float(price // common)), int(float(weight // common))
        inside = np.empty(len(circuit.edge_start))
        choice = np.empty(len(inside) - 1, np.int32)
        value, total = _fill_priced(circuit, float(price), float(weight), inside, choice, scratch)
        return cls(circuit, magnitudes, price, weight, inside, choice, int(value), int(total))

    def on(self, circuit: Circuit) -> Relaxation:
        """The same multiplier on another circuit."""
        return self.at(circuit, Magnitudes.of(circuit), self.price, self.weight, _scratch(circuit))

    @property
    def multiplier(self) -> float:
        return self.price / self.weight if self.weight else math.copysign(math.inf, self.price)

    @property
    def limit(self) -> int:
        """The limit that the price stands for."""
        return self.limit_of(self.circuit)

    def limit_of(self, core: Circuit) -> int:
        return int(core.high[0] if self.price > 0 else core.low[0])

    @property
    def margin(self) -> int:
        return self.magnitudes.margin(self.weight, self.price)

    @cached_property
    def ceiling(self) -> int:
        return math.ceil(float(self.inside[-2])) + self.margin + self.price * self.limit

    @cached_property
    def prices(self) -> Floats:
        return pricing.edge_prices(self.circuit, [self.price], self.weight)

    @cached_property
    def slack(self) -> Floats:
        return pricing.edge_slack(self.circuit, self.prices, self.inside)

    def bound(self, slack: float = 0.0) -> int:
        """The most that a valid derivation with this much slack is worth."""
        unit = self.magnitudes.unit
        return (self.ceiling - math.floor(slack)) // (self.weight * unit) * unit

    def wanted(self, ledger: Ledger) -> int:
        """The least value that would be news."""
        unit = self.magnitudes.unit
        beaten = ledger.best.value if ledger.best else -math.ceil(self.magnitudes.value * 1.001) - 1
        return (beaten // unit + 1) * unit

    def room(self, target: int) -> float:
        """The most slack in a valid derivation that reaches `target`."""
        return (self.ceiling - target * self.weight) * (1 + 2.0**-50)

    def limits(self, target: int) -> tuple[int, int]:
        """The grand totals that can reach `target`: what is left unused of a limit is slack too."""
        low, high = int(self.circuit.low[0]), int(self.circuit.high[0])
        if not self.price:
            return low, high
        unused = max(self.ceiling - target * self.weight, -1) // abs(self.price)
        return (max(low, high - unused), high) if self.price > 0 else (low, min(high, low + unused))

    def core(self, slack: float) -> Core:
        """The core of the edges with at most this slack."""
        return shrink(self.circuit, self.choice, self.slack <= max(slack, 0.0))


def _scratch(circuit: Circuit) -> Integers:
    """Room for each node's exact value and total. Passes share it, as fresh pages are slow."""
    return np.empty((len(circuit.edge_start), 2), np.int64)


@kernel
def _fill_priced(
    circuit: Circuit, price: float, weight: float, inside: Floats, choice: Indices, sums: Integers
) -> tuple[int, int]:
    """`pricing.fill_inside` fused with the pricing and the exact sums, as it runs most often."""
    edge_start, left, right = circuit.edge_start, circuit.left, circuit.right
    values, steps = circuit.value, circuit.steps.reshape(len(left))
    inside[NONE] = sums[NONE, 0] = sums[NONE, 1] = 0
    for node in range(len(choice)):
        best, chosen = -np.inf, np.uint32(0)
        for edge in unsigned(edge_start[node], edge_start[node + 1]):
            priced = values[edge] * weight - steps[edge] * price
            priced = priced + inside[right[edge]] + inside[left[edge]]
            chosen = np.uint32(edge) if priced > best else chosen
            best = priced if priced > best else best
        inside[node], choice[node] = best, chosen
        first, second = left[chosen], right[chosen]
        sums[node, 0] = values[chosen] + sums[second, 0] + sums[first, 0]
        sums[node, 1] = steps[chosen] + sums[second, 1] + sums[first, 1]
    return sums[-2, 0], sums[-2, 1]


def relax(
    circuit: Circuit, budget: Budget, ledger: Ledger, near: Relaxation | None = None
) -> Relaxation:
    """The relaxation with the least bound. Bounds and valid derivations go to the ledger.

    `near` is that of a similar circuit. If no total meets the limits, the bound is `-UNBOUNDED`.
    """
    search = _Search(circuit, budget, ledger)
    try:
        return search.run(near)
    finally:
        search.offer()


class _Search:
    """Keeps a derivation on each side of the limit, and tries multipliers between theirs.

    If none beats the two at the multiplier where they tie, that one is the best.
    """

    def __init__(self, circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
        self.circuit, self.budget, self.ledger = circuit, budget, ledger
        self.magnitudes, self.scratch = Magnitudes.of(circuit), _scratch(circuit)
        self.low, self.high = int(circuit.low[0]), int(circuit.high[0])
        self.tolerance = 0.0
        self.unoffered: Relaxation | None = None

    def run(self, near: Relaxation | None) -> Relaxation:
        free = self.visit(0, 1)
        if self.low <= free.total <= self.high:
            self.offer()
            if not self.ledger.closed:  # A guard is in the way. An extreme total may get past it.
                self.visit(1, 0)
                self.visit(-1, 0)
            return free
        sign, limit = (1, self.high) if free.total > self.high else (-1, self.low)
        extreme = self.visit(sign, 0)
        if sign * (extreme.total - limit) > self.magnitudes.margin(0, 1):
            self.ledger.tighten(-UNBOUNDED)
            return free
        if near is None:  # In a core, steps are too uneven to have a typical size.
            self.tolerance = _NEAR_STEPS * self.magnitudes.total // self.magnitudes.length
        return self.close_in(free, extreme, sign, limit, near.multiplier if near else None)

    def close_in(
        self, over: Relaxation, under: Relaxation, sign: int, limit: int, guess: float | None
    ) -> Relaxation:
        latest, least = over, under.total
        for _ in range(_MOST_PASSES):
            price = sign * max(over.value - under.value, 0)
            weight = max(sign * (over.total - under.total), 1)
            guessing = guess and sign * over.multiplier < sign * guess < sign * under.multiplier
            ratio = guess.as_integer_ratio() if guess and guessing else (price, weight)
            previous, latest = latest, self.visit(*ratio)
            excess = sign * (latest.total - limit)
            if abs(excess) <= self.tolerance:
                return latest
            gain = weight * (latest.value - over.value) - price * (latest.total - over.total)
            if gain <= 0 and not guessing:
                break
            is_new = latest.total not in (over.total, under.total)
            guess = _secant(previous, latest, least, limit) if is_new else None
            over, under = (latest, under) if excess > 0 else (over, latest)
        latest.rival = (under if excess > 0 else over).choice
        return latest

    def visit(self, price: int, weight: int) -> Relaxation:
        self.budget.check()
        found = Relaxation.at(self.circuit, self.magnitudes, price, weight, self.scratch)
        rival = self.unoffered or self.ledger.best
        if self.low <= found.total <= self.high and (rival is None or found.value > rival.value):
            self.unoffered = found
            if len(self.circuit.floors):
                self.offer()
        if weight:
            self.ledger.tighten(found.bound())
        return found

    def offer(self) -> None:
        """Tracing a derivation costs as much as a pass, so it waits while better ones may come."""
        found, self.unoffered = self.unoffered, None
        if found is not None:
            edges = pricing.derivation(self.circuit, found.choice)
            if not len(self.circuit.floors) or pricing.is_valid(self.circuit, edges):
                self.ledger.offer(pricing.selection_of(self.circuit, edges))


def _secant(previous: Relaxation, latest: Relaxation, least: int, limit: int) -> float | None:
    """The multiplier that meets the limit, if the total above `least` follows a power law."""
    if least in (previous.total, latest.total, limit) or not previous.price or not latest.price:
        return None
    moved = math.log(abs((previous.total - least) / (latest.total - least)))
    if not moved:
        return None
    share = math.log(abs((limit - least) / (latest.total - least))) / moved
    change = share * math.log(previous.multiplier / latest.multiplier)
    return latest.multiplier * math.exp(min(max(change, -3.0), 3.0))
