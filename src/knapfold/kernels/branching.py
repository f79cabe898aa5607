# cython: wraparound=False
"""Branch and bound on the flow of single edges, with a linear program for each branch.

A *branch* is the derivations of some edges. The simplex method only suggests multipliers and the
edge to branch on. A branch is closed, and an edge ruled out, by the Lagrangian bound alone.
"""

from __future__ import annotations

import math
from typing import Any

import cython
import numpy as np

from knapfold.arrays import NONE, Flags
from knapfold.kernels.scattered import Heap, Lines
from knapfold.kernels.simplex import Simplex
from knapfold.kernels.view import CircuitView

if not cython.compiled:
    from knapfold.kernels.max_plus import fill_inside, fill_reduced_costs, weigh_limits

BANNED = -1e200
"""The price of an edge that may not be used. Unlike infinity, it can be subtracted."""
ABSURD = 1e60
"""Only a breakdown gives such a multiplier, and the bound's sums must stay finite."""
INFINITE = float("inf")
WHOLE = 1e-6
"""A flow this near to 0 or 1 is taken for it."""


class Link:
    """Between a circuit's edges and counters, and the variables of its `Program`."""

    def __init__(self, simplex: Simplex, program: Any, to_multipliers: Any, scale: float) -> None:
        self.simplex, self.edges = simplex, program.edges
        self.bases, self.complements = program.complements
        self.to_multipliers, self.scale, self.offset = to_multipliers, scale, program.offset
        self.multipliers = np.zeros((1, len(to_multipliers)))

    def confine(self, keep: Flags) -> None:
        for variable in range(len(self.edges)):
            self.simplex.upper[variable] = keep[self.edges[variable]]
        for base in range(len(self.bases)):
            self.simplex.lower[self.complements[base]] = not keep[self.bases[base]]
        self.simplex.is_placed = False

    def run(self, cutoff: float, quota: int) -> bool:
        """As the simplex method's, with the cutoff in the circuit's units. Fills `multipliers`."""
        is_done = self.simplex.run((cutoff - self.offset) * self.scale, quota)
        first = len(self.simplex.x) - len(self.to_multipliers)
        for counter in range(len(self.to_multipliers)):
            along_ray = self.simplex.ray * self.simplex.row.values[first + counter]
            price = (self.simplex.reduced[first + counter] + along_ray) * self.to_multipliers[
                counter
            ]
            self.multipliers[0, counter] = price if math.fabs(price) < ABSURD else 0.0
        return is_done

    def is_fractional(self, variable: int) -> bool:
        return math.fabs(self.simplex.x[variable] - 0.5) < 0.5 - WHOLE


class Bound:
    """`Lagrangian` on the edges that are kept: the same passes, and the relaxation's own margin."""

    def __init__(self, circuit: CircuitView, counters: Lines, relaxation: Any) -> None:
        self.circuit, self.counters = circuit, counters
        self.low, self.high = relaxation.regions.low, relaxation.regions.high
        self.values, self.steps = relaxation.magnitudes
        self.rounding, self.refunds = relaxation.rounding(1.0), np.empty_like(self.low)
        self.prices, self.costs = np.empty((2, self.circuit.edges))
        self.inside, self.by_node = np.empty((2, self.circuit.nodes + 1))
        self.choice = np.empty(self.circuit.nodes, np.int32)
        self.margin, self.work = 0.0, 0

    def ceiling(self, keep: Flags, multipliers: Any) -> float:
        self.work += 12 * self.circuit.edges + 4 * self.counters.count
        for edge in range(self.circuit.edges):
            self.prices[edge] = self.circuit.value[edge] if keep[edge] else BANNED
        for counter in range(self.counters.count):
            if multipliers[0, counter] != 0.0:
                self._charge(counter, multipliers[0, counter])
        fill_inside(self.circuit, self.prices, self.inside, self.choice)
        refund, size, _ = weigh_limits(multipliers, self.low, self.high, self.steps, self.refunds)
        self.margin = (size + self.values) * self.rounding
        ceiling: float = self.inside[self.circuit.nodes - 1] + refund + self.margin
        return ceiling

    def _charge(self, counter: int, multiplier: float) -> None:
        self.work += self.counters.start[counter + 1] - self.counters.start[counter]
        for step in range(self.counters.start[counter], self.counters.start[counter + 1]):
            self.prices[self.counters.index[step]] -= multiplier * self.counters.entry[step]

    def rule_out(self, keep: Flags, room: float) -> None:
        """Drop the edges whose reduced cost, at the last multipliers, is above `room`."""
        self.work += 16 * self.circuit.edges
        for node in range(self.circuit.nodes + 1):
            self.by_node[node] = 0.0 if node == self.circuit.nodes - 1 else INFINITE
        fill_reduced_costs(self.circuit, self.prices, self.inside, self.by_node, self.costs)
        for edge in range(self.circuit.edges):
            keep[edge] = keep[edge] and self.costs[edge] <= room


class Waiting:
    """Branches, each in a slot: its edges as bits, and of its parent the ceiling and a flow."""

    def __init__(self, edges: int) -> None:
        self.bits = np.zeros((0, (edges >> 3) + 1), np.uint8)
        self.ceiling, self.flow = np.zeros((2, 0))
        self.variable, self.free = np.zeros((2, 0), np.int32)
        self.order, self.vacant, self.age, self.is_crowded = Heap(0), 0, 0, False
        self.newest = NONE

    def reserve(self, room: int) -> None:
        """Grow to this many slots, when none is vacant."""
        self.vacant, size = room - len(self.free), self.order.size
        self.bits = np.resize(self.bits, (room, self.bits.shape[1]))
        self.ceiling = np.append(self.ceiling, np.full(self.vacant, -INFINITE))
        self.flow, self.variable = np.resize(self.flow, room), np.resize(self.variable, room)
        self.free = np.arange(room - 1, -1, -1, dtype=np.int32)
        keys, numbers = np.resize(self.order.keys, room), np.resize(self.order.numbers, room)
        self.order = Heap(0)
        self.order.keys, self.order.numbers, self.order.size = keys, numbers, size

    def is_empty(self) -> bool:
        return self.newest == NONE and not self.order.size

    def put(self, keep: Flags, ceiling: float, variable: int, flow: float) -> None:
        if self.newest != NONE:
            key = BANNED * self.age if self.is_crowded else -self.ceiling[self.newest]
            self.order.push(key, self.newest)
        self.vacant, self.age = self.vacant - 1, self.age + 1
        slot = self.free[self.vacant]
        for byte in range(self.bits.shape[1]):
            self.bits[slot, byte] = 0
        for edge in range(len(keep)):
            if keep[edge]:
                self.bits[slot, edge >> 3] |= 1 << (edge & 7)
        self.ceiling[slot], self.variable[slot], self.flow[slot] = ceiling, variable, flow
        self.newest = slot

    def take(self) -> int:
        """What was just put, or else the highest ceiling. Its slot lasts until the next `put`.

        Once `is_crowded`, the latest come first, so that few more wait.
        """
        slot: int = self.order.pop() if self.newest == NONE else self.newest
        self.free[self.vacant], self.newest = slot, NONE
        self.vacant += 1
        return slot

    def unpack(self, slot: int, keep: Flags) -> None:
        for edge in range(len(keep)):
            keep[edge] = (self.bits[slot, edge >> 3] >> (edge & 7)) & 1


class Brancher:
    """It plunges, first the way that a flow leans, until both halves of a branch are closed."""

    def __init__(self, link: Link, bound: Bound, circuit: Any, policy: Any) -> None:
        self.link, self.bound, self.waiting = link, bound, Waiting(circuit.edges)
        self.layer, self.layer_start = circuit.edge_tier, circuit.edge_start[circuit.tier_start]
        self.prior, self.nudge = policy.prior_trials, policy.last_nudge
        self.notable, self.tilt = policy.notable_margin, policy.rounding_up
        self.most_iterations = policy.most_iterations * len(self.link.simplex.x)
        self.falls, self.trials = np.zeros((2, 2, len(self.link.edges) + 1))
        """By side and variable, and last for all: how far ceilings fell for a flow of 1."""
        (self.keep, self.others), self.branches = np.ones((2, circuit.edges), np.uint8), 0
        self._open(INFINITE, NONE, 0, 1.0)

    def work(self) -> int:
        return self.link.simplex.work() + self.bound.work

    def is_done(self) -> bool:
        return not self.is_open and self.waiting.is_empty()

    def is_blurred(self, wanted: float) -> bool:
        """Whether the open branch owes its ceiling to a margin that hides whole units."""
        margin: float = self.bound.margin
        return self.notable < margin and self.ceiling - wanted < 2 * margin

    def advance(self, wanted: float, quota: int) -> bool:
        """Look for derivations worth `wanted`, until the work reaches the quota or room runs out.

        True if there is one to check: the flows if a branch is open, and otherwise `keep`. It also
        stops so at a branch that `is_blurred`.
        """
        with cython.nogil:
            has_stopped = self._advance(wanted, quota)
        return has_stopped

    def _advance(self, wanted: float, quota: int) -> bool:
        while self.waiting.vacant and (self.is_open or self._take(wanted)):
            cutoff = wanted - 2 * self.bound.margin - self.nudge
            is_solved = self.link.run(cutoff, quota - self.bound.work)
            if not is_solved and self.link.simplex.iterations < self.last_iteration:
                break
            if self._settle(wanted):
                return True
            if self.work() >= quota:
                break
        return False

    def _take(self, wanted: float) -> bool:
        while not self.waiting.is_empty():
            slot = self.waiting.take()
            ceiling, self.waiting.ceiling[slot] = self.waiting.ceiling[slot], -INFINITE
            if ceiling >= wanted:
                self.waiting.unpack(slot, self.keep)
                flow = self.waiting.flow[slot]
                self._open(ceiling, self.waiting.variable[slot], flow <= self.tilt, flow)
                return True
        return False

    def _open(self, ceiling: float, variable: int, side: int, flow: float) -> None:
        """Start on `keep`, in which the parent's flow on a variable has been moved to `side`."""
        self.ceiling, self.variable, self.side = ceiling, variable, 1 if side else 0
        self.moved = math.fabs(side - flow)
        self.is_open, self.is_checked, self.branches = True, False, self.branches + 1
        self.last_iteration = self.link.simplex.iterations + self.most_iterations
        self.link.confine(self.keep)

    def _settle(self, wanted: float) -> bool:
        """Close or divide the open branch, unless its derivation has to be checked first."""
        ceiling = self.bound.ceiling(self.keep, self.link.multipliers)
        self._learn(max(ceiling, wanted - 1))
        self.ceiling = min(self.ceiling, ceiling)
        if self.ceiling < wanted:
            self.is_open = False
            return False
        self.bound.rule_out(self.keep, ceiling - wanted)
        variable = self._most_telling()
        if (variable == NONE or self.is_blurred(wanted)) and not self.is_checked:
            self.is_checked = True
            return True
        edge = self._any_open() if variable == NONE else self.link.edges[variable]
        if edge == NONE:
            self.is_open = False
            return True
        self._divide(edge, variable)
        return False

    def _learn(self, ceiling: float) -> None:
        if self.variable != NONE and self.ceiling < INFINITE:
            fall, everyone = max(self.ceiling - ceiling, 0.0) / self.moved, len(self.link.edges)
            self.falls[self.side, self.variable] += fall
            self.trials[self.side, self.variable] += 1
            self.falls[self.side, everyone] += fall
            self.trials[self.side, everyone] += 1
        self.variable = NONE

    def _most_telling(self) -> int:
        """The fractional variable for which both sides' ceilings should fall most, or NONE."""
        best, highest = NONE, -1.0
        for variable in range(len(self.link.edges)):
            if self.link.is_fractional(variable) and self._is_open(self.link.edges[variable]):
                flow = self.link.simplex.x[variable]
                score = flow * self._rate(0, variable) * (1 - flow) * self._rate(1, variable)
                if score > highest:
                    best, highest = variable, score
        return best

    def _rate(self, side: int, variable: int) -> float:
        everyone = len(self.link.edges)
        usual = (self.falls[side, everyone] + 1) / (self.trials[side, everyone] + 1)
        fall: float = self.falls[side, variable] + self.prior * usual
        trials: float = self.trials[side, variable] + self.prior
        return fall / trials

    def _is_open(self, edge: int) -> bool:
        """Whether it is kept, and so is another of its layer."""
        layer = self.layer[edge]
        if self.keep[edge]:
            for other in range(self.layer_start[layer], self.layer_start[layer + 1]):
                if self.keep[other] and other != edge:
                    return True
        return False

    def _any_open(self) -> int:
        for edge in range(len(self.keep)):
            if self._is_open(edge):
                return edge
        return NONE

    def _divide(self, edge: int, variable: int) -> None:
        flow, layer = 0.5 if variable == NONE else self.link.simplex.x[variable], self.layer[edge]
        first, stop, side = self.layer_start[layer], self.layer_start[layer + 1], flow > self.tilt
        for other in range(first, stop):
            self.others[other] = self.keep[other] and other != edge
            self.keep[other] = self.others[other] if side else other == edge
        self.waiting.put(self.keep, self.ceiling, variable, flow)
        for other in range(first, stop):
            self.keep[other] = other == edge if side else self.others[other]
        self._open(self.ceiling, variable, side, flow)
