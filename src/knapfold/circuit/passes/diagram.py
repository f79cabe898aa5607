"""A path whose nodes carry the totals of the sparse counters that are alive: a decision diagram.

Totals that no completion can take past a limit are *safe*, and merge into one state. A layer may
be given a width. Its least promising states then become *wildcards*, which have forgotten the
totals that are alive, so that those limits no longer bind. Such a diagram is *relaxed* (Andersen,
Hadzic, Hooker and Tiedemann, 2007): it has every valid derivation, and some more.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from knapfold import kernels
from knapfold.arrays import NONE, UNBOUNDED, Flags, Floats, Indices, Integers, starts
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.restrict import subcircuit, take_edges, trim
from knapfold.circuit.passes.sparsity import Visits, densified
from knapfold.circuit.sparse import NO_COUNTERS
from knapfold.kernels.diagrams import Route, Weaver
from knapfold.runtime.limits import Budget

_EDGE_BYTES, _LITTLE = 200, 2**26
_SLICE_WORK = 50_000_000


class Schedule(NamedTuple):
    """What each layer does to the counters. Each must have a step, and a limit that can be met."""

    exit_start: Indices
    exits: Indices
    """The edges by tail, with NONE last."""
    head: Indices
    fans: Indices
    """By layer, the most edges that share a tail."""
    step_start: Indices
    step_slot: Indices
    step: Integers
    visit_start: Indices
    slot: Indices
    """By visit, in the order of the layers. Counters that are never alive together share one."""
    closes: Flags
    ranges: Integers
    """After the visit: the least and the greatest total that can be completed, and that is safe."""
    multiplier: Integers
    slots: int

    @classmethod
    def of(cls, circuit: LayeredCircuit, multipliers: Integers) -> Schedule:
        sparse, visits = circuit.sparse, Visits.of(circuit)
        first, last = visits.ends(len(sparse))
        slot = _slots(visits.layer[first], visits.layer[last])
        closes = last[visits.counter] == np.arange(len(visits.counter))
        order = visits.layer.argsort(kind="stable")
        tail = np.where(circuit.left == NONE, circuit.nodes, circuit.left)
        exit_start = starts(tail, circuit.nodes + 1)
        return cls(
            exit_start,
            tail.argsort(kind="stable").astype(np.int32),
            circuit.head,
            np.maximum.reduceat(np.diff(exit_start)[tail], circuit.first_edges),
            starts(sparse.edge, circuit.edges),
            slot[sparse.counter],
            sparse.step,
            starts(visits.layer, circuit.layers),
            slot[visits.counter[order]],
            closes[order],
            _ranges(circuit, visits, last)[order],
            multipliers[visits.counter[order]],
            int(slot.max(initial=0)),
        )


def _slots(opens: Indices, closes: Indices) -> Indices:
    """Counted from 1, as a state starts with its node."""
    slots, last = [0] * len(opens), closes.tolist()
    held: list[tuple[int, int]] = []
    order = opens.argsort(kind="stable")
    for counter, layer in zip(order.tolist(), opens[order].tolist(), strict=True):
        slots[counter] = heapq.heappop(held)[1] if held and held[0][0] < layer else len(held) + 1
        heapq.heappush(held, (last[counter], slots[counter]))
    return np.array(slots, np.int32)


def _ranges(circuit: LayeredCircuit, visits: Visits, last: Indices) -> Integers:
    # Sums over many counters may wrap around, but their differences within one are right.
    sparse, end = circuit.sparse, last[visits.counter]
    least, most = (each[end] - each for each in (visits.least.cumsum(), visits.most.cumsum()))
    lowest, highest = visits.reach(len(sparse))
    low = np.maximum(sparse.low, lowest)[visits.counter]
    high = np.minimum(sparse.high, highest)[visits.counter]
    return np.column_stack([low - most, high - least, low - least, high - most])


class Outlook(NamedTuple):
    """A state's promise is the sum of its edges' prices, less their charges, plus `outside`."""

    prices: Floats
    outside: Floats
    """By node."""
    target: float
    """States with less promise are dropped."""
    widths: Integers
    """By layer."""


class Diagram(NamedTuple):
    circuit: LayeredCircuit
    """It has no sparse counters. Each edge is a copy of its `origin`."""
    origin: Integers
    charge: Integers
    """By edge: the unused room under limits that it makes certain, times their multipliers."""
    forgets: Flags
    """By edge, whether it leads to a wildcard in place of its own state."""
    work: int


def spans_of(circuit: LayeredCircuit) -> Indices:
    """By sparse counter, in how many layers it is alive."""
    visits = Visits.of(circuit)
    first, last = visits.ends(len(circuit.sparse))
    return visits.layer[last] - visits.layer[first] + 1


def as_states(circuit: LayeredCircuit, budget: Budget) -> LayeredCircuit | None:
    """The same valid derivations, one to one, without sparse counters. None if there are none."""
    schedule = Schedule.of(circuit, np.zeros(len(circuit.sparse), np.int64))
    widths = np.full(circuit.layers, UNBOUNDED)
    outlook = Outlook(np.zeros(circuit.edges), np.zeros(circuit.nodes), 0.0, widths)
    diagram = weave(circuit, schedule, outlook, budget)
    return diagram and diagram.circuit


def local_as_states(
    circuit: LayeredCircuit, local_share: float, columns: int, budget: Budget
) -> LayeredCircuit | None:
    """The same, but so many counters that span the path may become columns, which are cheaper."""
    spanning = spans_of(circuit) > local_share * circuit.layers
    if spanning.sum() <= columns:
        circuit = densified(circuit, budget, spanning)
    return as_states(circuit, budget) if circuit.sparse else circuit


def weave(
    circuit: LayeredCircuit, schedule: Schedule, outlook: Outlook, budget: Budget
) -> Diagram | None:
    """None if no state gets to the root."""
    tier_start = np.zeros(circuit.layers + 1, np.int32)
    weaver, room, made = Weaver(Route(schedule), outlook, tier_start), 1, np.empty((0, 5), np.int64)
    while weaver.count and weaver.layer < circuit.layers:
        budget.check()
        kernels.expect(weaver.work)
        needed = weaver.needed()
        held = (weaver.edges + needed) * (_EDGE_BYTES + 16 * circuit.counters)
        if held > _LITTLE:  # At this rate, the whole would take so much.
            held = held * circuit.layers // (weaver.layer + 1)
        budget.require(held + needed * 48 * (schedule.slots + 5), "Making states of the limits")
        if needed > room:
            weaver.reserve(room := 2 * needed)
        if weaver.edges + needed > len(made):
            more = np.empty((weaver.edges + needed + circuit.edges, 5), np.int64)
            weaver.made = made = np.concatenate([made[: weaver.edges], more])
        weaver.advance(weaver.work + kernels.slice_steps(_SLICE_WORK))
    if not weaver.count:
        return None
    return _assemble(circuit, made[: weaver.edges], tier_start, int(weaver.work))


def _assemble(circuit: LayeredCircuit, made: Integers, tier_start: Indices, work: int) -> Diagram:
    head, tail, origin, charge, forgets = made.take(made[:, 0].argsort(kind="stable"), axis=0).T
    whole = take_edges(circuit.replace(sparse=NO_COUNTERS), origin).replace(
        tier_start=tier_start,
        edge_start=starts(head, int(tier_start[-1])),
        left=tail.astype(np.int32),
    )
    keep, _ = trim(whole, np.ones(whole.edges, np.bool_))
    return Diagram(subcircuit(whole, keep), origin[keep], charge[keep], forgets[keep] > 0, work)
