"""Threading: instead of joining two tables, hand the table of one operand into the other.

At a join the heavy operand goes first. The light one is copied, and the leaves of the copy start
from the heavy operand's node. That is one copy for each heavy node, holding only what the parents
ask of it. Derivations stay one to one, with the same marks, values and totals.
"""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold import jit
from knapfold.budget import Budget
from knapfold.circuit.model import NONE, Circuit
from knapfold.circuit.threading_joins import Joins, arrange_joins
from knapfold.jit import kernel

Indices = NDArray[np.int32]
Requests = list[tuple[int, int]]
"""A heap of negated requests, each with the slot in `_Draft.tails` that waits for its node."""

_NODE_BITS = 31
_NODE_MASK = 2**_NODE_BITS - 1
_EDGE_BYTES = 100
_MOST_EDGES = 2**22


class _Draft(NamedTuple):
    """The threaded circuit, written from the root down, so in reverse."""

    edge_start: Indices
    origin: Indices
    """The edge whose effects each one has."""
    tails: Indices
    """The left tail of edge `e` at `2 * e`, and its right tail after it."""
    resume: NDArray[np.int64]
    """By copy: the request that its leaves make. A request is `copy << _NODE_BITS | node`."""
    copy_on: NDArray[np.int64]
    """By heavy node: the latest copy that starts from it."""


def thread(circuit: Circuit, budget: Budget, eagerness: float = 1.0) -> Circuit:
    """An equivalent circuit with few joins or none. If it is a new one, a layer is one node.

    A join stays if both operands hold guards, or if a copy of the light one would have more than
    `eagerness` times as many edges as its table has entries. More stay if the result would not
    fit in memory, or would have millions of edges.
    """
    if circuit.right.max(initial=NONE) == NONE:
        return circuit
    edge_bytes = _EDGE_BYTES + 16 * len(circuit.low)
    budget.require(len(circuit.left) * edge_bytes, "Threading the tree")
    most = min(budget.memory // edge_bytes, max(_MOST_EDGES, 16 * len(circuit.left)))
    eagerness = min(eagerness, _MOST_EDGES)
    while eagerness * _MOST_EDGES > 1:
        if drafted := _draft(arrange_joins(circuit, eagerness), most, budget):
            return _assemble(circuit, *drafted)
        eagerness /= 16
    return circuit


def _draft(joins: Joins, most: int, budget: Budget) -> tuple[_Draft, int] | None:
    """The draft and its number of nodes, unless it has more than `most` edges."""
    room = 2 * len(joins.origin)
    while True:
        budget.check()
        room = min(4 * room, most)
        jit.expect(2 * room)
        edge_start, origin = np.empty((2, room + 1), np.int32)
        tails, resume = np.empty(2 * room, np.int32), np.empty(room, np.int64)
        draft = _Draft(edge_start, origin, tails, resume, np.zeros(len(joins.edge_start), np.int64))
        nodes = int(_unfold(joins, draft))
        if nodes != NONE:
            return draft, nodes
        if room == most:
            return None


@kernel
def _unfold(joins: Joins, draft: _Draft) -> int:
    """Serve requests from the root down. Returns the number of nodes, or NONE if out of room.

    The newest copy is served first, and in it the last layer. So equal requests meet in the heap
    and share a node, and in the result a table is soon used for the last time.
    """
    requests = [(-(len(joins.edge_start) - 2), NONE)]
    nodes, edges, copies = 0, 0, 1
    draft.edge_start[0] = 0
    while requests:
        copy, first_edge = -requests[0][0] >> _NODE_BITS, edges
        layer = copy << _NODE_BITS | int(joins.layer[-requests[0][0] & _NODE_MASK])
        while requests and -requests[0][0] >= layer:
            request = requests[0][0]
            while requests and requests[0][0] == request:
                slot = heapq.heappop(requests)[1]
                if slot != NONE:
                    draft.tails[slot] = nodes
            node = -request & _NODE_MASK
            if edges + joins.edge_start[node + 1] - joins.edge_start[node] >= len(draft.resume):
                return NONE
            for edge in range(joins.edge_start[node], joins.edge_start[node + 1]):
                draft.origin[edges] = edge
                edges += 1
            nodes += 1
            draft.edge_start[nodes] = edges
        copies = _request_tails(joins, draft, requests, copy, first_edge, edges, copies)
    return nodes


@kernel
def _request_tails(
    joins: Joins, draft: _Draft, requests: Requests, copy: int, start: int, stop: int, copies: int
) -> int:
    """Ask for the tails of one layer's edges in one copy. Returns the new number of copies."""
    here, first_copy = copy << _NODE_BITS, copies
    for new in range(start, stop):
        edge = draft.origin[new]
        heavy, light = int(joins.heavy[edge]), int(joins.light[edge])
        draft.origin[new] = joins.origin[edge]
        draft.tails[2 * new] = draft.tails[2 * new + 1] = NONE
        request = here | heavy
        if heavy == NONE:
            request = int(draft.resume[copy]) if copy else NONE
        elif light != NONE and joins.apart[light]:
            heapq.heappush(requests, (-light, 2 * new + 1))
        elif light != NONE:
            if draft.copy_on[heavy] < first_copy:
                draft.copy_on[heavy], draft.resume[copies] = copies, request
                copies += 1
            request = int(draft.copy_on[heavy]) << _NODE_BITS | light
        if request != NONE:
            heapq.heappush(requests, (-request, 2 * new))
    return copies


def _assemble(circuit: Circuit, draft: _Draft, nodes: int) -> Circuit:
    edges = int(draft.edge_start[nodes])
    origin = draft.origin[:edges][::-1]
    tails = draft.tails[: 2 * edges][::-1]
    tails = np.where(tails == NONE, tails, nodes - 1 - tails)
    added = origin == NONE

    def effects(column: NDArray[Any], nothing: int) -> NDArray[Any]:
        taken = column.take(origin, axis=0)
        taken[added] = nothing
        return taken

    unknown = np.full(nodes, NONE, np.int32)
    return circuit._replace(
        layer_start=np.arange(nodes + 1, dtype=np.int32),
        layer_left=unknown,
        layer_right=unknown,
        edge_start=edges - draft.edge_start[: nodes + 1][::-1],
        left=tails[1::2].copy(),
        right=tails[::2].copy(),
        item=effects(circuit.item, NONE),
        mark=effects(circuit.mark, 0),
        value=effects(circuit.value, 0),
        steps=effects(circuit.steps, 0),
        guard=effects(circuit.guard, NONE),
    )
