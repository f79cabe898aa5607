"""Presolve for a circuit whose counters are all sparse: it takes time by steps, not by counters."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from knapfold.arrays import (
    MAGNITUDE,
    NONE,
    UNBOUNDED,
    Flags,
    Floats,
    Indices,
    chain_ends,
    exact_dot,
    renumbered,
    starts,
    sums,
)
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.derivations import selection_of
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.circuit.passes.restrict import restrict, subcircuit
from knapfold.circuit.passes.sparsity import Visits
from knapfold.circuit.sparse import SparseCounters
from knapfold.kernels.trees import add_upward
from knapfold.runtime.limits import Budget

_PROGRESS = 64
"""Another round follows one that rules out more than one edge in so many."""


class Residue(NamedTuple):
    """What is still open of a circuit, and what the layers that have one edge left add to it.

    Each counter can bind, and both its limits lie within its reach.
    """

    circuit: LayeredCircuit
    base: Selection

    @classmethod
    def of(cls, circuit: LayeredCircuit, budget: Budget) -> Residue | None:
        """None if plainly nothing is valid."""
        coarse = circuit.replace(sparse=_in_coarsest_units(circuit.sparse))
        nothing = Selection(0, np.zeros(circuit.items, np.int64))
        return cls(coarse, nothing).restricted(np.ones(circuit.edges, np.bool_), budget)

    def expand(self, selection: Selection) -> Selection:
        return Selection(self.base.value + selection.value, self.base.marks + selection.marks)

    def with_counters(self, sparse: SparseCounters) -> Residue:
        return self._replace(circuit=self.circuit.replace(sparse=sparse))

    def recentred(self, keep: Flags, multipliers: Floats) -> Residue:
        """With only these edges, of which a derivation must be left, and with smaller values.

        A counter with one valid total adds the same to every valid derivation, at any price. So
        values can be priced, exactly, and then measured against each node's best derivation.
        """
        circuit = restrict(self.circuit, keep)
        assert circuit is not None
        sparse, unchanged = circuit.sparse, self._replace(circuit=circuit)
        rates = np.where(sparse.low == sparse.high, np.rint(multipliers), 0.0)
        rough = sums(sparse.edge, np.abs(rates[sparse.counter] * sparse.step), circuit.edges)
        if not rough.max() + np.abs(rates).max(initial=0) < MAGNITUDE:
            return unchanged
        whole = rates.astype(np.int64)
        prices = circuit.value - sums(
            sparse.edge, whole[sparse.counter] * sparse.step, circuit.edges
        )
        if circuit.magnitude_of(prices) >= MAGNITUDE:
            return unchanged
        inside, _ = best_inside(circuit, prices)
        value = prices + inside[circuit.left] + inside[circuit.right] - inside[circuit.head]
        if circuit.magnitude_of(value) >= circuit.magnitude_of(circuit.value):
            return unchanged
        shift = int(inside[circuit.root]) + exact_dot(whole, sparse.low)
        return Residue(
            circuit.replace(value=value), self.base._replace(value=self.base.value + shift)
        )

    def restricted(self, keep: Flags, budget: Budget) -> Residue | None:
        """With only these edges, less those that the limits then rule out."""
        residue = self
        while circuit := restrict(residue.circuit, keep):
            budget.check()
            circuit, settled = _without_settled(circuit)
            if (propagated := _propagate(circuit)) is None:
                break
            sparse, keep = propagated
            residue = Residue(circuit.replace(sparse=sparse), residue.expand(settled))
            if np.count_nonzero(~keep) * _PROGRESS <= len(keep):
                sparse = _without_twins(sparse)
                return None if (sparse.low > sparse.high).any() else residue.with_counters(sparse)
        return None


def _in_coarsest_units(sparse: SparseCounters) -> SparseCounters:
    units = np.zeros(len(sparse), np.int64)
    units[sparse.counter[np.abs(sparse.step) == 1]] = 1
    unknown = units[sparse.counter] == 0
    np.gcd.at(units, sparse.counter[unknown], sparse.step[unknown])
    units = np.maximum(units, 1)
    low = np.where(sparse.low > -UNBOUNDED, -(-sparse.low // units), sparse.low)
    high = np.where(sparse.high < UNBOUNDED, sparse.high // units, sparse.high)
    return replace(sparse, step=sparse.step // units[sparse.counter], low=low, high=high)


def _propagate(circuit: LayeredCircuit) -> tuple[SparseCounters, Flags] | None:
    """The counters that can bind, and the edges whose steps leave each of them a valid total."""
    sparse, visits = circuit.sparse, Visits.of(circuit)
    least, most = visits.reach(len(sparse))
    low, high = np.maximum(sparse.low, least), np.minimum(sparse.high, most)
    if (low > high).any():
        return None
    floor = visits.most - (most - low)[visits.counter]
    ceiling = visits.least + (high - least)[visits.counter]
    must_step = (floor > 0) | (ceiling < 0)
    made = np.bincount(sparse.edge[must_step[visits.of_step]], minlength=circuit.edges)
    keep = made == np.bincount(visits.layer[must_step], minlength=circuit.layers)[circuit.edge_tier]
    too_far = (sparse.step < floor[visits.of_step]) | (sparse.step > ceiling[visits.of_step])
    keep[sparse.edge[too_far]] = False
    return sparse.within(low, high).only((least < low) | (high < most)), keep


def _without_twins(sparse: SparseCounters) -> SparseCounters:
    """Counters with the same steps become one."""
    order, start = sparse.counter.argsort(kind="stable"), starts(sparse.counter, len(sparse))
    steps = np.column_stack([sparse.edge[order], sparse.step[order]]).tobytes()
    firsts: dict[bytes, int] = {}
    ranges = enumerate(pairwise((16 * start.astype(np.int64)).tolist()))
    twin = np.array(
        [firsts.setdefault(steps[a:b], counter) for counter, (a, b) in ranges], np.int64
    )
    low, high = sparse.low.copy(), sparse.high.copy()
    np.maximum.at(low, twin, sparse.low)
    np.minimum.at(high, twin, sparse.high)
    return sparse.within(low, high).only(twin == np.arange(len(twin)))


def _without_settled(circuit: LayeredCircuit) -> tuple[LayeredCircuit, Selection]:
    """Bypass the layers that have one edge, unless they join two that stay. And what they add."""
    stays, stand_in = _stand_ins(circuit)
    gone = ~stays[circuit.edge_tier]
    settled = selection_of(circuit, np.flatnonzero(gone).astype(np.int32))
    if stays.all():
        return circuit, settled
    # A layer with one edge has one node, and so has any layer that feeds it.
    tier = circuit.node_tier
    node = np.where(
        stays[tier], np.arange(len(tier)), renumbered(circuit.tier_start, stand_in[tier])
    )
    left, right = _left_first(renumbered(node, circuit.left), renumbered(node, circuit.right))
    sparse, added = circuit.sparse, circuit.sparse.totals(gone)
    sparse = sparse.within(sparse.low - added, sparse.high - added)
    rest = subcircuit(circuit.replace(left=left, right=right, sparse=sparse), ~gone)
    number = renumbered(stays.cumsum() - 1, stand_in)
    tails = (renumbered(number, each[stays]) for each in (circuit.layer_left, circuit.layer_right))
    layer_left, layer_right = _left_first(*tails)
    tier_start = rest.tier_start[np.append(stays, True)]
    return rest.replace(
        tier_start=tier_start, layer_left=layer_left, layer_right=layer_right
    ), settled


def _stand_ins(circuit: LayeredCircuit) -> tuple[Flags, Indices]:
    """By layer, whether it stays; and the highest at or under it that does, or NONE."""
    left, right, stays = circuit.layer_left, circuit.layer_right, circuit.layer_sizes > 1
    below = stays.astype(float)[:, None].copy()
    add_upward(below, circuit.layer_parent)
    is_open = np.append(below > 0, False)
    stays |= is_open[left] & is_open[right]
    stays[-1] = True
    successor = np.where(stays, np.arange(len(stays)), np.where(is_open[right], right, left))
    return stays, chain_ends(np.append(successor, NONE))[:-1]


def _left_first(left: Indices, right: Indices) -> tuple[Indices, Indices]:
    return np.where(left == NONE, right, left), np.where(left == NONE, left, right)
