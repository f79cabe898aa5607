"""The loops that linearise a circuit: arranging its joins, and then unfolding them."""

from __future__ import annotations

import cython
import numpy as np

from knapfold.arrays import NONE, Flags, Floats, Indices, Integers
from knapfold.kernels.view import CircuitView

JOIN_OVERHEAD = 4.0
NODE_BITS = 31
NODE_MASK = 2**31 - 1


def orient(
    circuit: CircuitView, guard_weight: float, weight: Floats, heavy: Indices, light: Indices
) -> None:
    """Put each edge's heavier tail in `heavy`. A node weighs as much as its largest derivation."""
    for node in range(circuit.nodes):
        first, stop = circuit.edge_start[node], circuit.edge_start[node + 1]
        for edge in range(first, stop):
            if weight[light[edge]] > weight[heavy[edge]]:
                heavy[edge], light[edge] = light[edge], heavy[edge]
            own = stop - first if circuit.guard[edge] == NONE else guard_weight
            weight[node] = max(weight[node], own + weight[heavy[edge]] + weight[light[edge]])


def fill_table_sizes(circuit: CircuitView, widths: Integers, sizes: Floats) -> None:
    """By node, at most how many different totals it has. `sizes` starts at one."""
    for node in range(circuit.nodes):
        derivations, box = 0.0, 1.0
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            derivations += sizes[circuit.left[edge]] * sizes[circuit.right[edge]]
        for counter in range(circuit.counters):
            box = min(box * widths[node, counter], 1e18)
        sizes[node] = min(derivations, box)


def weigh(
    circuit: CircuitView,
    heavy: Indices,
    light: Indices,
    tables: Floats,
    sweeps: Floats,
    apart: Flags,
) -> None:
    """Keep `apart` the nodes that cost more to copy than to join.

    The running table is swept once for each edge of a copy, or for each entry in a join.
    """
    for node in range(circuit.nodes):
        before, here = 0.0, 0.0
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            before = max(before, sweeps[heavy[edge]])
            here += 1.0
            if light[edge] != NONE:
                here += tables[light[edge]] if apart[light[edge]] else sweeps[light[edge]]
        sweeps[node] = before + here
        apart[node] = sweeps[node] > tables[node] + JOIN_OVERHEAD


class Joins:
    """A circuit's shape, with the tails of each edge in the order in which they are read.

    Where that makes no more copies, the edges that share a head and a light operand become one
    edge, from a new node that merges their heavy operands.
    """

    def __init__(self, circuit: CircuitView, heavy: Indices, light: Indices, apart: Flags) -> None:
        self.circuit, self.old_heavy, self.old_light, self.old_apart = circuit, heavy, light, apart
        slots, edges = self.circuit.nodes + 1, self.circuit.edges
        self.nodes = self.edges = 0
        self.edge_start = np.zeros(slots + edges, np.int32)
        self.heavy, self.light = np.empty((2, 2 * edges), np.int32)
        self.origin = np.empty(2 * edges, np.int32)
        """The circuit's edge whose effects this one has, or NONE."""
        self.tier = np.empty(slots + edges, np.int32)
        """By node, the first node of its tier."""
        self.apart = np.zeros(slots + edges, np.bool_)
        """By node: whether, as a light operand, it is computed by itself and then joined."""
        self.image = np.full(slots, NONE, np.int32)
        self.leader, self.members = np.zeros((2, edges), np.int32)
        """By old edge: the first of its group; and if it is that, the size of the group."""
        self.merged = np.full(edges, NONE, np.int32)
        self.seen = np.full((3, slots), NONE, np.int32)

    def arrange(self) -> None:
        for tier in range(len(self.circuit.tier_start) - 1):
            first, stop = self.circuit.tier_start[tier], self.circuit.tier_start[tier + 1]
            self._group(first, stop)
            if self._merging_pays(first, stop):
                self._add_merging_nodes(first, stop)
            self._add_nodes(first, stop)

    def _group(self, first: int, stop: int) -> None:
        """Group a tier's joins by head and light operand."""
        for node in range(first, stop):
            for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                self.leader[edge], light = edge, self.old_light[edge]
                if light != NONE and self.circuit.guard[edge] == NONE:
                    if self.seen[0, light] < self.circuit.edge_start[node]:
                        self.seen[0, light] = edge
                    self.leader[edge] = self.seen[0, light]
                self.members[self.leader[edge]] += 1

    def _merging_pays(self, first: int, stop: int) -> bool:
        saved = 0
        for edge in range(self.circuit.edge_start[first], self.circuit.edge_start[stop]):
            heavy = self.old_heavy[edge]
            if self.old_light[edge] == NONE:
                continue
            if self.seen[1, heavy] != first:
                self.seen[1, heavy], saved = first, saved + 1
            if self.members[edge] > 1:
                saved -= 1
            elif self.members[edge] == 1 and self.seen[2, heavy] != first:
                self.seen[2, heavy], saved = first, saved - 1
        return saved >= 0

    def _add_merging_nodes(self, first: int, stop: int) -> None:
        tier = self.nodes
        for node in range(first, stop):
            for group in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                if self.members[group] > 1:
                    for edge in range(group, self.circuit.edge_start[node + 1]):
                        if self.leader[edge] == group:
                            self._add_edge(self.image[self.old_heavy[edge]], NONE, edge)
                    self.merged[group] = self._end_node(tier)

    def _add_nodes(self, first: int, stop: int) -> None:
        tier = self.nodes
        for node in range(first, stop):
            for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                light = self.image[self.old_light[edge]]
                if self.merged[edge] != NONE:
                    self._add_edge(self.merged[edge], light, NONE)
                elif self.merged[self.leader[edge]] == NONE:
                    self._add_edge(self.image[self.old_heavy[edge]], light, edge)
            self.apart[self.nodes] = self.old_apart[node]
            self.image[node] = self._end_node(tier)

    def _add_edge(self, heavy: int, light: int, origin: int) -> None:
        self.heavy[self.edges], self.light[self.edges] = heavy, light
        self.origin[self.edges] = origin
        self.edges += 1

    def _end_node(self, tier: int) -> int:
        self.tier[self.nodes] = tier
        self.nodes += 1
        self.edge_start[self.nodes] = self.edges
        return self.nodes - 1


class Draft:
    """Writes the linearised circuit from the root down, so in reverse, into the caller's arrays.

    A *request* is `copy << NODE_BITS | node`. The newest copy is served first, and in it the last
    tier. So equal requests meet in the heap and share a node, and in the result a table is soon
    used for the last time.
    """

    def __init__(self, joins: Joins, edge_start: Indices, origin: Indices, tails: Indices) -> None:
        self.joins, self.edge_start, self.origin = joins, edge_start, origin
        self.tails = tails
        """The left tail of edge `e` at `2 * e`, and its right tail after it."""
        self.nodes = self.edges = self.waiting = 0
        self.copies = 1
        self.resume = np.empty(len(origin) + 1, np.int64)
        """By copy: the request that its leaves make."""
        self.copy_on = np.zeros(joins.nodes, np.int64)
        """By heavy node: the latest copy that starts from it."""
        self.heap = np.empty((len(tails) + 1, 2), np.int64)
        """Requests, the highest first, each with the slot in `tails` that waits for its node."""

    def write(self) -> bool:
        """False if the arrays are too short."""
        with cython.nogil:
            self.edge_start[0] = 0
            self._push(self.joins.nodes - 1, NONE)
            while self.waiting:
                copy, first_edge = self.heap[0, 0] >> NODE_BITS, self.edges
                tier = copy << NODE_BITS | self.joins.tier[self.heap[0, 0] & NODE_MASK]
                while self.waiting and self.heap[0, 0] >= tier:
                    if not self._serve(self.heap[0, 0]):
                        return False
                self._request_tails(copy, first_edge)
        return True

    def _serve(self, request: int) -> bool:
        while self.waiting and self.heap[0, 0] == request:
            slot = self._pop()
            if slot != NONE:
                self.tails[slot] = self.nodes
        node = request & NODE_MASK
        first, stop = self.joins.edge_start[node], self.joins.edge_start[node + 1]
        if self.edges + stop - first >= len(self.origin):
            return False
        for edge in range(first, stop):
            self.origin[self.edges] = edge
            self.edges += 1
        self.nodes += 1
        self.edge_start[self.nodes] = self.edges
        return True

    def _request_tails(self, copy: int, first_edge: int) -> None:
        """Ask for the tails of one tier's edges in one copy."""
        first_copy = self.copies
        for new in range(first_edge, self.edges):
            edge = self.origin[new]
            heavy, light = int(self.joins.heavy[edge]), int(self.joins.light[edge])
            self.origin[new] = self.joins.origin[edge]
            self.tails[2 * new] = self.tails[2 * new + 1] = NONE
            request = copy << NODE_BITS | heavy
            if heavy == NONE:
                request = self.resume[copy] if copy else NONE
            elif light != NONE and self.joins.apart[light]:
                self._push(light, 2 * new + 1)
            elif light != NONE:
                if self.copy_on[heavy] < first_copy:
                    self.copy_on[heavy], self.resume[self.copies] = self.copies, request
                    self.copies += 1
                request = self.copy_on[heavy] << NODE_BITS | light
            if request != NONE:
                self._push(request, 2 * new)

    def _push(self, request: int, slot: int) -> None:
        place = self.waiting
        self.waiting += 1
        while place and self.heap[(place - 1) // 2, 0] < request:
            self._move((place - 1) // 2, place)
            place = (place - 1) // 2
        self.heap[place, 0], self.heap[place, 1] = request, slot

    def _pop(self) -> int:
        """Take the highest request away, and return its slot."""
        self.waiting -= 1
        slot, last, place, child = self.heap[0, 1], self.waiting, 0, 1
        while child < last:
            if child + 1 < last and self.heap[child + 1, 0] > self.heap[child, 0]:
                child += 1
            if self.heap[child, 0] <= self.heap[last, 0]:
                break
            self._move(child, place)
            place, child = child, 2 * child + 1
        self._move(last, place)
        return int(slot)

    def _move(self, source: int, place: int) -> None:
        self.heap[place, 0], self.heap[place, 1] = self.heap[source, 0], self.heap[source, 1]
