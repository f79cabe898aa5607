"""Loops over the layers of a skeleton: finding those that repeat, and writing out their tables."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, Indices, Integers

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


def flag_targets(rows: Indices, sources: bytes, reached: bytearray) -> None:
    """Flag the states to which a path's table leads from `sources`."""
    for row in range(rows.shape[1]):
        reached[rows[0, row]] |= sources[rows[1, row]]


def keep_rows(rows: Indices, sources: bytes, live: bytes, used: bytearray, kept: Indices) -> int:
    """Copy the rows that lead from `sources` to `live` states. Returns how many.

    Their sources are flagged as `used`, and states get new numbers among the flagged ones. For
    that, `kept` has a sixth field, with a place for each source.
    """
    count, target, previous = 0, NONE, NONE
    for row in range(rows.shape[1]):
        if live[rows[0, row]] and sources[rows[1, row]]:
            for field in range(5):
                kept[field, count] = rows[field, row]
            target += 1 if rows[0, row] != previous else 0
            kept[0, count], previous, used[rows[1, row]] = target, rows[0, row], True
            count += 1
    number = 0
    for state in range(len(used)):
        kept[5, state] = number
        number += 1 if used[state] else 0
    for row in range(count):
        kept[1, row] = kept[5, kept[1, row]]
    return count


def write_edges(
    rows: Indices,
    table_start: Indices,
    table_of: Integers,
    reads: Indices,
    layer_start: Indices,
    edge_start: Indices,
    by_edge: Indices,
) -> None:
    """Copy out each layer's table, with nodes for its states. The starts must begin with a zero.

    A table's `rows` have the fields target, left, right, level and effect, and rise by target.
    `reads` has each layer's item, and its left and right layer. `by_edge` gets the fields of
    `rows`, with that item in the place of the target.
    """
    edge = head = 0
    for layer in range(len(table_of)):
        table, item, heads = table_of[layer], reads[0, layer], layer_start[layer]
        # A missing operand has state 0, so its layer's start may stand for its node.
        layer_start[NONE] = NONE
        lefts, rights = layer_start[reads[1, layer]], layer_start[reads[2, layer]]
        for row in range(table_start[table], table_start[table + 1]):
            by_edge[0, edge] = item
            by_edge[1, edge], by_edge[2, edge] = lefts + rows[1, row], rights + rows[2, row]
            by_edge[3, edge], by_edge[4, edge] = rows[3, row], rows[4, row]
            edge += 1
            head = heads + rows[0, row]
            edge_start[head + 1] = edge
        layer_start[layer + 1] = head + 1


def read_by_level(
    units: Integers, levels: int, item: Indices, level: Indices, by_edge: Integers
) -> None:
    """`units` are by item and level. An edge that sets no level gets the last of them."""
    last = len(units) - 1
    for edge in range(len(by_edge)):
        slot = item[edge] * levels + level[edge]
        slot = slot if level[edge] >= 0 else last
        by_edge[edge] = units[slot]
