"""Tables for every node of a path, of only the derivations within a gap of the node's best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Floats, Indices
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import Ranges, find_ranges
from knapfold.jit import kernel
from knapfold.questions.axes import Axes
from knapfold.questions.chart import Chart
from knapfold.questions.rewriting import Flags, heads, part
from knapfold.questions.semirings import Cells
from knapfold.questions.sieve import TIES_GO, Sieve
from knapfold.questions.solves import Priced
from knapfold.questions.unfolding import Unfolder


class Narrow(NamedTuple):
    """Most nodes have one edge within the gap, so they share the table of an earlier node."""

    chart: Chart
    table: Cells
    """By reading: the node of the chart whose table is read."""
    moment: Cells
    """By reading: the node of the chart at which that is done. The table lasts until then."""
    value: Cells
    total: Cells
    """By reading: what to add to each cell of the table."""


class Side:
    """A path with one counter, whose total must not pass `high`."""

    def __init__(self, path: Circuit, multiplier: Floats, budget: Budget, purpose: str) -> None:
        self._path, self._budget, self._purpose = path, budget, purpose
        self._priced = priced = Priced.at(path, multiplier)
        self._loss = priced.inside[heads(path)] - (priced.prices + priced.inside[path.left])
        self.ranges = find_ranges(path, budget)

    def within(self, gap: float, nodes: Indices, moments: Indices) -> Narrow:
        """Tables in which these nodes can be read when the pass has got to those."""
        path, priced, gap = self._path, self._priced, gap + self._priced.margin
        kept = self._loss <= gap
        table, value, total = np.zeros((3, len(path.edge_start)), np.int64)
        _share_tables(path, kept, table, value, total)
        own = table == np.arange(len(table))
        shifted = path._replace(
            left=table[path.left].astype(np.int32),
            value=path.value + value[path.left],
            steps=path.steps + total[path.left, None],
        )
        own[NONE] = True
        # The ranges are the whole path's, since the tables also serve the edges that are dropped.
        ranges = Ranges(*(each[own] for each in self.ranges))
        axes = Axes(part(shifted, kept), ranges, [0], np.ones(1, np.int64))
        unfolder = Unfolder(axes, self._budget, self._purpose)
        chart = unfolder.unfold(Sieve(priced.multipliers, -priced.inside[own], -gap, TIES_GO))
        renamed = np.cumsum(own) - 1
        read, moment = renamed[table[nodes]], renamed[moments].clip(0)
        np.maximum.at(chart.last_use, read, moment)
        return Narrow(chart, read, moment, value[nodes], total[nodes])


@kernel
def _share_tables(path: Circuit, kept: Flags, table: Cells, value: Cells, total: Cells) -> None:
    """A node with one kept edge drops it and takes its tail's table. The root never does."""
    table[NONE], root = NONE, len(table) - 2
    for node in range(root + 1):
        count = only = 0
        for edge in range(path.edge_start[node], path.edge_start[node + 1]):
            if kept[edge]:
                count, only = count + 1, edge
        table[node] = node
        if count == 1 and node < root:
            tail, kept[only] = path.left[only], False
            table[node] = table[tail]
            value[node] = value[tail] + path.value[only]
            total[node] = total[tail] + path.steps[only, 0]


def reversed_path(path: Circuit) -> Circuit:
    """The circuit of completions. Those of node `v` are the derivations of node `root - v`.

    Its root stands for the absent tail, and one new edge starts it at the old root.
    """
    root = len(path.edge_start) - 2
    new_heads = np.append(root - path.left, 0)
    order = np.argsort(new_heads, kind="stable")
    absent = np.full(len(order), NONE, np.int32)
    return path._replace(
        layer_start=np.arange(root + 3, dtype=np.int32),
        edge_start=np.searchsorted(new_heads[order], np.arange(root + 3)).astype(np.int32),
        left=np.append(root - heads(path), NONE)[order].astype(np.int32),
        right=absent,
        item=absent,
        guard=absent,
        mark=np.zeros(len(order), np.int64),
        value=np.append(path.value, 0)[order],
        steps=np.append(path.steps, 0)[order].reshape(-1, 1),
    )
