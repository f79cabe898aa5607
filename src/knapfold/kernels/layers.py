"""Loops over the layers of a skeleton: finding those that repeat, and writing out their tables."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Indices, Integers

LOW_BITS = 2**30 - 1
MIX_LABEL, MIX_FIRST, MIX_SECOND = 663_608_943, 829_348_951, 472_882_049


class Repeats:
    """A layer repeats an earlier one that has its label, and whose operands carry what its own do.

    `first` and `second` name each layer's operands, which are earlier layers or NONE.
    """

    def __init__(
        self,
        labels: Integers,
        first: Integers,
        second: Integers,
        carries: Integers,
        results: Integers,
    ) -> None:
        self.labels, self.first, self.second = labels, first, second
        self.carries, self.results = carries, results
        self.slots = np.zeros(2 << int(labels.shape[0]).bit_length(), np.int32)
        """A hash table of the layers that repeat none, each plus one."""

    def fill(self, start: int, stop: int) -> int:
        """Copy carries and results as far as the first layer that is new. Returns it, or `stop`."""
        for layer in range(start, stop):
            original = self._original(layer)
            if original == layer:
                return layer
            self.carries[layer] = self.carries[original]
            self.results[layer] = self.results[original]
        return stop

    def _original(self, layer: int) -> int:
        label = self.labels[layer]
        one, other = self.carries[self.first[layer]], self.carries[self.second[layer]]
        mixed = (label & LOW_BITS) * MIX_LABEL + one * MIX_FIRST + other * MIX_SECOND
        slot = (mixed ^ mixed >> 24) & (len(self.slots) - 1)
        while self.slots[slot]:
            known: int = self.slots[slot] - 1
            is_alike = self.labels[known] == label and self.carries[self.first[known]] == one
            if is_alike and self.carries[self.second[known]] == other:
                return known
            slot = (slot + 1) & (len(self.slots) - 1)
        self.slots[slot] = layer + 1
        return layer


def write_edges(
    rows: Indices,
    table_start: Indices,
    table_of: Integers,
    by_layer: Indices,
    by_edge: Indices,
    degrees: Indices,
) -> None:
    """Copy out each layer's table, with nodes for its states. `degrees` counts each node's edges.

    A table's `rows` have the fields target, left, right, level and effect. `by_layer` has the first
    node of the target's, the left and the right layer, and then the item. `by_edge` gets the fields
    of `rows`, with that item in the place of the target.
    """
    edge = 0
    for layer in range(len(table_of)):
        table, item = table_of[layer], by_layer[3, layer]
        heads, lefts, rights = by_layer[0, layer], by_layer[1, layer], by_layer[2, layer]
        for row in range(table_start[table], table_start[table + 1]):
            degrees[heads + rows[0, row]] += 1
            by_edge[0, edge] = item
            by_edge[1, edge], by_edge[2, edge] = lefts + rows[1, row], rights + rows[2, row]
            by_edge[3, edge], by_edge[4, edge] = rows[3, row], rows[4, row]
            edge += 1
