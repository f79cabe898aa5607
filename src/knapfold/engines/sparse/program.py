"""A circuit with sparse counters as a linear program, in integers.

A derivation is a flow of 1 that takes one edge in each layer. One edge of a layer is its *base*,
whose flow is what the others leave. Each other edge is a variable, and is measured against the
base. So a plain list of items gives a variable for each item, and no rows but its counters'.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import Flags, Indices, Integers, gather, group, spread, starts, sums
from knapfold.circuit.model import LayeredCircuit


class Entries(NamedTuple):
    """Of a matrix."""

    row: NDArray[Any]
    column: NDArray[Any]
    amount: Integers

    @classmethod
    def joined(cls, *parts: Entries) -> Entries:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, places: NDArray[Any]) -> Entries:
        return Entries(self.row[places], self.column[places], self.amount[places])

    def merged(self) -> Entries:
        """By column and then row, with one entry for each pair, and no zeros."""
        order, first, _ = group((self.column.astype(np.int64) << 32) + self.row)
        amount = np.add.reduceat(self.amount[order], first)
        return self.at(order[first])._replace(amount=amount).at(amount != 0)


class Program:
    """Its rows are for nodes, for layers, and last for the counters. Each has a *slack*.

    Attributes:
        edges: By variable, its edge. The slacks follow these variables.
        entries: By column, those of the slacks too. Each row adds up to zero.
        bounds: The lower and the upper one, by variable.
    """

    def __init__(self, circuit: LayeredCircuit) -> None:
        self.circuit = circuit
        by_edge, low, high = _rows(circuit)
        self.bases = _least_entries(circuit, by_edge)
        self._is_base = np.zeros(circuit.edges, np.bool_)
        self._is_base[self.bases] = True
        self.edges = np.flatnonzero(~self._is_base)
        self.rows, self.variables = len(low), len(self.edges) + len(low)
        self.values = circuit.value[self.edges] - circuit.value[self.bases][self._layers]
        self.offset = int(circuit.value[self.bases].sum())
        entries, shifts = self._against_bases(by_edge)
        crowded = circuit.layer_sizes > 2
        self._layer_row = circuit.nodes - circuit.layers + crowded.cumsum() - 1
        shared, rows = np.flatnonzero(crowded[self._layers]), np.arange(self.rows)
        self.entries = Entries.joined(
            entries,
            Entries(self._layer_row[self._layers[shared]], shared, np.ones_like(shared)),
            Entries(rows, len(self.edges) + rows, np.full(self.rows, -1)),
        ).merged()
        slack_bounds = [low - shifts, high - shifts]
        self.bounds = np.hstack([np.repeat([[0], [1]], len(self.edges), axis=1), slack_bounds])

    @cached_property
    def _layers(self) -> Indices:
        return self.circuit.edge_tier[self.edges]

    @property
    def complements(self) -> tuple[Integers, Integers]:
        """The bases that have a choice, and for each the variable that is 1 less its flow."""
        sizes = self.circuit.layer_sizes
        other = (~self._is_base).cumsum()[self.circuit.first_edges + sizes - 1] - 1
        variable = np.where(sizes > 2, len(self.edges) + self._layer_row, other)
        return self.bases[sizes > 1], variable[sizes > 1]

    @cached_property
    def by_row(self) -> tuple[Indices, Entries]:
        """Where each row starts, and the entries in that order."""
        order = self.entries.row.argsort(kind="stable")
        return starts(self.entries.row, self.rows), self.entries.at(order)

    def mixed(self, weights: Entries) -> Entries:
        """Sums of rows. In both, `column` tells the sums apart; here `row` is a variable."""
        start, entries = self.by_row
        pick, places = gather(start, weights.row)
        amounts = weights.amount[pick] * entries.amount[places]
        return Entries(entries.column[places], weights.column[pick], amounts).merged()

    def derivation(self, is_one: Flags) -> Integers:
        """The edges of a point at which every variable is whole."""
        edges = self.bases.copy()
        edges[self._layers[is_one]] = self.edges[is_one]
        return edges

    def _against_bases(self, by_edge: Entries) -> tuple[Entries, Integers]:
        """The entries by variable, and by row what the bases add."""
        circuit, on_base = self.circuit, self._is_base[by_edge.column]
        bases, others = by_edge.at(on_base), by_edge.at(~on_base)
        first = circuit.edge_start[circuit.tier_start] - np.arange(circuit.layers + 1)
        layer = circuit.edge_tier[bases.column]
        pick, column = spread(first[layer], first[layer + 1])
        entries = Entries.joined(
            others._replace(column=(~self._is_base).cumsum()[others.column] - 1),
            Entries(bases.row[pick], column, -bases.amount[pick]),
        )
        return entries, sums(bases.row, bases.amount, self.rows)


def _rows(circuit: LayeredCircuit) -> tuple[Entries, Integers, Integers]:
    """The entries by edge, but for those of the layers' rows; and the limits of all rows.

    What enters a node leaves it. For one node of each layer, that follows from the others.
    """
    has_row = np.ones(circuit.nodes + 1, np.bool_)
    has_row[circuit.tier_start] = False
    row, sparse, parts = has_row.cumsum() - 1, circuit.sparse, []
    for node, amount in (circuit.head, 1), (circuit.left, -1), (circuit.right, -1):
        edges = np.flatnonzero(has_row[node])
        parts.append(Entries(row[node[edges]], edges, np.full(len(edges), amount)))
    sizes = circuit.nodes - circuit.layers, int(np.count_nonzero(circuit.layer_sizes > 2))
    entries = Entries.joined(*parts, Entries(sum(sizes) + sparse.counter, sparse.edge, sparse.step))
    low, high = np.repeat([0, 0], sizes), np.repeat([0, 1], sizes)
    return entries, np.append(low, sparse.low), np.append(high, sparse.high)


def _least_entries(circuit: LayeredCircuit, by_edge: Entries) -> Integers:
    """By layer, the first of its edges that has the fewest."""
    keys = (np.bincount(by_edge.column, minlength=circuit.edges) << 32) + np.arange(circuit.edges)
    return np.minimum.reduceat(keys, circuit.first_edges) & (2**32 - 1)
