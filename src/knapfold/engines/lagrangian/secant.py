"""The best multiplier for a circuit's one counter, as a ratio of whole numbers."""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import UNBOUNDED, Floats, Indices
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.core import Core, shrink
from knapfold.circuit.passes.derivations import follow, is_valid, selection_by
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.kernels.max_plus import add_up, fill_priced_inside
from knapfold.kernels.walks import list_departures
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple

_SMOOTH = 0.8
"""The most of its side's distance to the limit that a pass may leave, to be extrapolated from."""


class _Probe(NamedTuple):
    """The best derivation with the counter priced at `price / weight`. Its sums are exact."""

    price: int
    weight: int
    value: int
    total: int
    choice: Indices
    typical_step: float

    @classmethod
    def at(cls, circuit: Circuit, price: int, weight: int, room: Floats) -> _Probe:
        """`room` gets the priced value of each node, from its second slot on."""
        common, view = math.gcd(price, weight), circuit.view
        cost, scale = float(price // common), float(weight // common)
        choice = np.empty(circuit.nodes, np.int32)
        fill_priced_inside(view, circuit.has_joins, scale, cost, room, choice)
        value, total, step = add_up(view, choice, np.empty_like(choice))
        return cls(int(cost), int(scale), int(value), int(total), choice, float(step))

    @property
    def multiplier(self) -> float:
        return self.price / self.weight if self.weight else math.copysign(math.inf, self.price)


class Tangent(Lagrangian):
    """The bound with the one counter priced at `price / weight`, and the derivation that sets it.

    Attributes:
        value: The exact value of that derivation, as `total` is its total.
        rival: At the best multiplier, the choices of a derivation that ties, across the limit.
        tolerance: How far from the limit a total could be and still end the search for it.
    """

    def __init__(self, relaxation: Relaxation, probe: _Probe, room: Floats) -> None:
        super().__init__(relaxation, np.array([[float(probe.price)]]), probe.weight)
        self.price, self.value, self.total = probe.price, probe.value, probe.total
        self.multiplier, self._best = probe.multiplier, (room[1:], probe.choice)
        self.rival: Indices | None = None
        self.tolerance = 0.0

    @classmethod
    def at(cls, circuit: Circuit, price: int, weight: int) -> Tangent:
        room = np.empty(circuit.nodes + 2)
        return cls(Relaxation(circuit), _Probe.at(circuit, price, weight, room), room)

    def on(self, circuit: Circuit) -> Tangent:
        """The same multiplier on another circuit."""
        return Tangent.at(circuit, self.price, self.weight)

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

    def departure_costs(self, most: float) -> Floats:
        """The reduced costs up to `most` of the edges that are no default."""
        listed = np.empty(self.circuit.edges - self.circuit.nodes)
        return listed[: list_departures(self.choice, self.reduced_costs, most, listed)].copy()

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
        self.room = np.empty(circuit.nodes + 2)
        """For each pass in turn, so only the latest can become a tangent."""
        self.valid: _Probe | None = None
        """The best valid one that has not been offered. Reading off a selection takes a pass."""

    def run(self, near: Tangent | None) -> Tangent:
        first = self.visit(near.price, near.weight) if near else self.visit(*self.typical_rate())
        # A limit that is passed in spite of its price is passed without one too.
        is_over = self.side(first) * first.price > 0
        over = first if is_over or not first.price else self.visit(0, 1)
        if not (sign := self.side(over)):
            return self.unpriced(over)
        if near is None:  # Otherwise a better bound is known, should time run out.
            self.tangent(over)
        extreme = self.visit(sign, 0)
        if self.side(extreme) == sign and self.tangent(extreme).ceiling < 0:
            self.incumbent.tighten(-UNBOUNDED)
            return Tangent.at(self.circuit, 0, 1)
        under = first if not is_over and sign * first.price > 0 else extreme
        least = extreme.total
        del first, extreme  # Each holds an array by node.
        return self.close_in(over, under, least, near)

    def typical_rate(self) -> tuple[int, int]:
        """Of value to step, as a price and a weight. With two limits, there is no telling."""
        value, (steps,) = self.relaxation.magnitudes
        sign = (self.high < UNBOUNDED) - (self.low > -UNBOUNDED)
        return sign * int(value), max(int(steps), 1)

    def side(self, found: _Probe) -> int:
        """1 above the limits, -1 below them, and else 0."""
        return (found.total > self.high) - (found.total < self.low)

    def unpriced(self, free: _Probe) -> Tangent:
        """Where the best derivation of all keeps the limits."""
        tangent = self.tangent(free)
        self.offer()
        if not self.incumbent.proved:  # A guard is in the way. An extreme total may pass it.
            self.room = np.empty_like(self.room)
            self.visit(1, 0)
            self.visit(-1, 0)
        return tangent

    def close_in(self, over: _Probe, under: _Probe, least: int, near: Tangent | None) -> Tangent:
        """`least` is the total at the highest price."""
        sign = self.side(over)
        limit = self.high if sign > 0 else self.low
        latest, guess = under if under.weight else over, 0.0
        for _ in range(self.policy.most_passes):
            price = sign * max(over.value - under.value, 0)
            weight = max(sign * (over.total - under.total), 1)
            guessing = sign * over.multiplier < sign * guess < sign * under.multiplier
            ratio = guess.as_integer_ratio() if guessing else (price, weight)
            previous, latest = latest, self.visit(*ratio)
            excess = sign * (latest.total - limit)
            # In a core, steps are too uneven to have a typical size.
            steps = self.policy.tolerated_steps * latest.typical_step
            self.tolerance = near.tolerance if near else steps
            if abs(excess) <= self.tolerance:
                return self.tangent(latest)
            gain = weight * (latest.value - over.value) - price * (latest.total - over.total)
            if gain <= 0 and not guessing:
                break
            # Where the total hardly moved, a lump lies ahead, and no power law holds.
            before = (over if excess > 0 else under).total - limit
            is_smooth = abs(excess) < _SMOOTH * abs(before)
            guess = _extrapolate(previous, latest, least, limit) if is_smooth else 0.0
            over, under = (latest, under) if excess > 0 else (over, latest)
        tangent = self.tangent(latest)
        tangent.rival = (under if excess > 0 else over).choice
        return tangent

    def visit(self, price: int, weight: int) -> _Probe:
        self.budget.check()
        found = _Probe.at(self.circuit, price, weight, self.room)
        best = self.valid or self.incumbent.best
        if (not best or found.value > best.value) and self.is_valid(found):
            self.valid = found
        return found

    def tangent(self, latest: _Probe) -> Tangent:
        """Its bound goes to the incumbent."""
        found = Tangent(self.relaxation, latest, self.room)
        found.tolerance = self.tolerance
        if latest.weight:
            self.incumbent.tighten(found.bound())
        return found

    def is_valid(self, found: _Probe) -> bool:
        circuit = self.circuit
        return not self.side(found) and (
            not circuit.has_guards or is_valid(circuit, follow(circuit, found.choice))
        )

    def offer(self) -> None:
        if self.valid:
            self.incumbent.offer(selection_by(self.circuit, self.valid.choice))
            self.valid = None


def _extrapolate(previous: _Probe, latest: _Probe, least: int, limit: int) -> float:
    """The multiplier that meets the limit, if the total above `least` follows a power law.

    It is 0 where there is no telling.
    """
    if least in (previous.total, latest.total, limit) or not previous.price or not latest.price:
        return 0.0
    moved = math.log(abs((previous.total - least) / (latest.total - least)))
    if not moved:
        return 0.0
    share = math.log(abs((limit - least) / (latest.total - least))) / moved
    change = share * math.log(previous.multiplier / latest.multiplier)
    return latest.multiplier * math.exp(min(max(change, -3.0), 3.0))
