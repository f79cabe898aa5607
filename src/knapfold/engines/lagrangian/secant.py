"""The best multiplier for a circuit's one counter, as a ratio of whole numbers."""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import UNBOUNDED, Indices
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.core import Core, shrink
from knapfold.circuit.passes.derivations import follow, is_valid, selection_of
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.kernels.max_plus import add_up, fill_priced_inside
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget


class Tangent(Lagrangian):
    """The bound with the one counter priced at `price / weight`, and the derivation that sets it.

    Attributes:
        value: The exact value of that derivation, as `total` is its total.
        rival: At the best multiplier, the choices of a derivation that ties, across the limit.
    """

    def __init__(self, relaxation: Relaxation, price: int, weight: int) -> None:
        common = math.gcd(price, weight)
        self.price = int(float(price // common))
        super().__init__(relaxation, np.array([[float(self.price)]]), int(float(weight // common)))
        circuit = self.circuit
        inside, choice = np.empty(circuit.nodes + 1), np.empty(circuit.nodes, np.int32)
        fill_priced_inside(circuit.view, float(self.weight), float(self.price), inside, choice)
        value, total = add_up(circuit.view, choice, np.empty_like(choice))
        self._best, self.value, self.total = (inside, choice), int(value), int(total)
        self.rival: Indices | None = None

    def on(self, circuit: Circuit) -> Tangent:
        """The same multiplier on another circuit."""
        return Tangent(Relaxation(circuit), self.price, self.weight)

    @property
    def multiplier(self) -> float:
        return self.price / self.weight if self.weight else math.copysign(math.inf, self.price)

    def limit_of(self, circuit: Circuit) -> int:
        """The limit that the price stands for, in this circuit or a core of it."""
        return int(circuit.high[0] if self.price > 0 else circuit.low[0])

    def totals_reaching(self, target: int) -> tuple[int, int]:
        """The grand totals that can reach `target`: what is left of a limit is a cost too."""
        low, high = int(self.circuit.low[0]), int(self.circuit.high[0])
        if not self.price:
            return low, high
        unused = max(math.floor(self.room(target)), -1) // abs(self.price)
        return (max(low, high - unused), high) if self.price > 0 else (low, min(high, low + unused))

    def core(self, cost: float) -> Core:
        """The core of the edges with at most this reduced cost."""
        return shrink(self.circuit, self.choice, self.reduced_costs <= max(cost, 0.0))

    def wanted(self, incumbent: Incumbent) -> int:
        """The least value that would be news."""
        unit, best = self.relaxation.unit, incumbent.best
        beaten = best.value if best else -math.ceil(self.relaxation.magnitudes.value * 1.001) - 1
        return (beaten // unit + 1) * unit


def relax(
    circuit: Circuit,
    budget: Budget,
    incumbent: Incumbent,
    policy: DensePolicy,
    near: Tangent | None = None,
) -> Tangent:
    """The least bound. It goes to the incumbent, as do the valid derivations met on the way.

    `near` is that of a similar circuit. If no total meets the limits, the bound is `-UNBOUNDED`.
    """
    secant = _Secant(circuit, budget, incumbent, policy)
    try:
        return secant.run(near)
    finally:
        secant.offer()


class _Secant:
    """Keeps a derivation on each side of the limit, and tries multipliers between theirs.

    If none beats the two at the multiplier where they tie, that one is the best.
    """

    def __init__(
        self, circuit: Circuit, budget: Budget, incumbent: Incumbent, policy: DensePolicy
    ) -> None:
        self.circuit, self.budget, self.incumbent, self.policy = circuit, budget, incumbent, policy
        self.relaxation = Relaxation(circuit)
        self.low, self.high = int(circuit.low[0]), int(circuit.high[0])
        self.tolerance = 0.0
        self.valid: Tangent | None = None
        """The best valid one that has not been offered. Reading off a selection takes a pass."""

    def run(self, near: Tangent | None) -> Tangent:
        free = self.visit(0, 1)
        if self.low <= free.total <= self.high:
            self.offer()
            if not self.incumbent.proved:  # A guard is in the way. An extreme total may pass it.
                self.visit(1, 0)
                self.visit(-1, 0)
            return free
        sign, limit = (1, self.high) if free.total > self.high else (-1, self.low)
        extreme = self.visit(sign, 0)
        if extreme.ceiling < 0:
            self.incumbent.tighten(-UNBOUNDED)
            return free
        if near is None:  # In a core, steps are too uneven to have a typical size.
            steps = self.relaxation.magnitudes.steps[0]
            self.tolerance = self.policy.tolerated_steps * steps // len(self.circuit.tier_start)
        return self.close_in(free, extreme, sign, limit, near.multiplier if near else None)

    def close_in(
        self, over: Tangent, under: Tangent, sign: int, limit: int, guess: float | None
    ) -> Tangent:
        latest, least = over, under.total
        for _ in range(self.policy.most_passes):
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
            guess = _extrapolate(previous, latest, least, limit) if is_new else None
            over, under = (latest, under) if excess > 0 else (over, latest)
        latest.rival = (under if excess > 0 else over).choice
        return latest

    def visit(self, price: int, weight: int) -> Tangent:
        self.budget.check()
        found = Tangent(self.relaxation, price, weight)
        best = self.valid or self.incumbent.best
        if (not best or found.value > best.value) and self.is_valid(found):
            self.valid = found
        if weight:
            self.incumbent.tighten(found.bound())
        return found

    def is_valid(self, found: Tangent) -> bool:
        circuit = self.circuit
        return self.low <= found.total <= self.high and (
            not circuit.has_guards or is_valid(circuit, follow(circuit, found.choice))
        )

    def offer(self) -> None:
        if self.valid:
            self.incumbent.offer(
                selection_of(self.circuit, follow(self.circuit, self.valid.choice))
            )
            self.valid = None


def _extrapolate(previous: Tangent, latest: Tangent, least: int, limit: int) -> float | None:
    """The multiplier that meets the limit, if the total above `least` follows a power law."""
    if least in (previous.total, latest.total, limit) or not previous.price or not latest.price:
        return None
    moved = math.log(abs((previous.total - least) / (latest.total - least)))
    if not moved:
        return None
    share = math.log(abs((limit - least) / (latest.total - least))) / moved
    change = share * math.log(previous.multiplier / latest.multiplier)
    return latest.multiplier * math.exp(min(max(change, -3.0), 3.0))
