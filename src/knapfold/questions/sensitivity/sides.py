"""Tables for every node of a path, of only the derivations within a gap of the node's best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Floats, Indices, Integers, starts
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import Intervals, Ranges, find_ranges
from knapfold.circuit.passes.core import Core, shrink
from knapfold.engines.lagrangian.multipliers import priced_at
from knapfold.questions.chart.axes import Axes
from knapfold.questions.chart.chart import Chart
from knapfold.questions.chart.unfolder import TIES_GO, Sieve, unfold_through
from knapfold.questions.inquiry import Inquiry


class Readings(NamedTuple):
    """Most nodes have one edge within the gap, so they share the table of an earlier node."""

    chart: Chart
    table: Indices
    """By reading: the node of the chart whose table is read."""
    moment: Indices
    """By reading: the node of the chart at which that is done. The table lasts until then."""
    value: Integers
    total: Integers
    """By reading: what to add to each cell of the table."""


class Side:
    """A path with one counter, whose total must not pass `high`."""

    def __init__(self, path: Circuit, multiplier: Floats, inquiry: Inquiry) -> None:
        self._path, self._multiplier, self._inquiry = path, multiplier, inquiry
        self.priced = priced = priced_at(path, multiplier)
        self._loss = priced.inside[path.head] - (priced.prices + priced.inside[path.left])
        self.ranges = find_ranges(path)

    def within(self, gap: float, nodes: Indices, moments: Indices) -> Readings:
        """Tables in which these nodes can be read when the pass has got to those."""
        gap += self.priced.margin
        core = shrink(self._path, self.priced.choice, self._loss <= gap)
        latest = np.maximum.accumulate(core.image[:NONE])
        staying = latest.searchsorted(np.arange(core.circuit.nodes))
        # A core counts from each node's best derivation, so no completion enters the bound.
        sieve = Sieve(self._multiplier, np.zeros(len(staying)), -gap, TIES_GO)
        chart, _ = unfold_through(sieve, self._axes(core, staying), self._inquiry)
        table, moment = core.image[nodes], latest[moments].clip(0)
        np.maximum.at(chart.last_use, table, moment.astype(np.int64))
        return Readings(chart, table, moment, *core.defaults[nodes].T)

    def _axes(self, core: Core, staying: Integers) -> Axes:
        """The ranges are the whole path's, as the tables also serve the edges that are dropped."""
        rows = np.append(staying, NONE)
        totals = core.defaults[rows, 1:]
        moved = (Intervals(low[rows] - totals, high[rows] - totals) for low, high in self.ranges)
        return Axes(core.circuit, Ranges(*moved), [0], np.ones(1, np.int64))


def reversed_path(path: Circuit) -> Circuit:
    """The circuit of completions. Those of node `v` are the derivations of node `root - v`.

    Its root stands for the absent tail, and one new edge starts it at the old root.
    """
    heads = np.append(path.root - path.left, 0)
    order = np.argsort(heads, kind="stable")
    absent = np.full(len(order), NONE, np.int32)
    return path.without_layers().replace(
        tier_start=np.arange(path.nodes + 2, dtype=np.int32),
        edge_start=starts(heads, path.nodes + 1),
        left=np.append(path.root - path.head, NONE)[order].astype(np.int32),
        right=absent,
        item=absent,
        guard=absent,
        mark=np.zeros(len(order), np.int64),
        value=np.append(path.value, 0)[order],
        steps=np.append(path.steps, 0)[order].reshape(-1, 1),
    )
