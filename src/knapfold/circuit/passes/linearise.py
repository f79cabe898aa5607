"""Linearising: instead of joining two tables, hand the table of one operand into the other.

At a join the heavy operand goes first. The light one is copied, and the leaves of the copy start
from the heavy operand's node. That is one copy for each heavy node, holding only what the parents
ask of it. Derivations stay one to one, with the same marks, values and totals. The method is from
Kumabe, Maehara and Sin'ya (arXiv:1807.04942).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, Indices
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import find_reach
from knapfold.circuit.passes.counter_edits import without_guards
from knapfold.kernels import joins
from knapfold.runtime.limits import Budget

_EDGE_BYTES = 100
_MOST_EDGES = 2**22
_GUARD_WEIGHT = 1e30
"""A guard must not see the totals of the other operand, so what holds one outweighs all else."""


def linearise(circuit: Circuit, budget: Budget, eagerness: float = 1.0) -> Circuit:
    """An equivalent circuit with few joins or none.

    A join stays if both operands hold guards, or if a copy of the light one would have more than
    `eagerness` times as many edges as its table has entries. More stay if the result would not
    fit in memory, or would have millions of edges.
    """
    circuit.require_dense()
    if not circuit.has_joins:
        return circuit
    edge_bytes = _EDGE_BYTES + 16 * circuit.counters
    budget.require(circuit.edges * edge_bytes, "Linearising the tree")
    most = min(budget.memory // edge_bytes, max(_MOST_EDGES, 16 * circuit.edges))
    eagerness = min(eagerness, _MOST_EDGES)
    while eagerness * _MOST_EDGES > 1:
        if linear := _unfold(circuit, _arrange(circuit, eagerness), most, budget):
            return linear
        eagerness /= 16
    return circuit


def _arrange(circuit: Circuit, eagerness: float) -> joins.Joins:
    """Which operand of each join goes first, and which joins stay as they are."""
    heavy, light = circuit.left.copy(), circuit.right.copy()
    weight, sweeps = np.zeros((2, circuit.nodes + 1))
    joins.orient(circuit.view, _GUARD_WEIGHT, weight, heavy, light)
    sizes, apart = np.ones(len(weight)), np.zeros(len(weight), np.bool_)
    joins.fill_table_sizes(circuit.view, find_reach(without_guards(circuit))[0].widths(), sizes)
    joins.weigh(circuit.view, heavy, light, sizes * eagerness, sweeps, apart)
    arranged = joins.Joins(circuit.view, heavy, light, apart | (weight >= _GUARD_WEIGHT))
    arranged.arrange()
    return arranged


def _unfold(circuit: Circuit, arranged: joins.Joins, most: int, budget: Budget) -> Circuit | None:
    """None if it has more than `most` edges."""
    room = 2 * arranged.edges
    while True:
        budget.check()
        room = min(4 * room, most)
        edge_start, origin = np.empty(room + 1, np.int32), np.empty(room, np.int32)
        tails = np.empty(2 * room, np.int32)
        draft = joins.Draft(arranged, edge_start, origin, tails)
        if draft.write():
            written = edge_start[: draft.nodes + 1], origin[: draft.edges], tails[: 2 * draft.edges]
            return _assemble(circuit, *(each[::-1] for each in written))
        if room == most:
            return None


def _assemble(circuit: Circuit, edge_end: Indices, origin: Indices, tails: Indices) -> Circuit:
    """From a draft's arrays in reverse, in which nodes and edges still count from the root."""
    nodes, added = len(edge_end) - 1, origin == NONE
    tails = np.where(tails == NONE, tails, nodes - 1 - tails)

    def effects(column: NDArray[Any], nothing: int) -> NDArray[Any]:
        taken = column.take(origin, axis=0)
        taken[added] = nothing
        return taken

    return circuit.without_layers().replace(
        tier_start=np.arange(nodes + 1, dtype=np.int32),
        edge_start=len(origin) - edge_end,
        left=tails[1::2].copy(),
        right=tails[::2].copy(),
        item=effects(circuit.item, NONE),
        mark=effects(circuit.mark, 0),
        value=effects(circuit.value, 0),
        steps=effects(circuit.steps, 0),
        guard=effects(circuit.guard, NONE),
    )
