"""A chart's tables in one semiring: kept at checkpoints, and worked out again on the way back."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels.semirings import OVERCOUNT, Inside, Semiring
from knapfold.questions.chart.chart import Chart, cells_before
from knapfold.questions.inquiry import Inquiry, Span


class Blocks(NamedTuple):
    """Where tables lie. Blocks of nodes share cells, but for those that a later block reads."""

    size: int
    base: Integers
    """The table of node `v` starts at cell `base[v]`."""
    borders: list[int]
    """The nodes at which blocks start or end."""

    @classmethod
    def whole(cls, chart: Chart) -> Blocks:
        return cls._of(chart, 1)

    @classmethod
    def checkpointed(cls, chart: Chart, inquiry: Inquiry) -> Blocks:
        """The smallest of a few ways, or one block if that is small anyway."""
        if chart.size.sum() <= min(inquiry.tuning.whole_cells, inquiry.budget.memory // 32):
            return cls.whole(chart)
        options = (cls._of(chart, count) for count in inquiry.tuning.block_counts)
        return min(options, key=lambda blocks: blocks.size)

    @classmethod
    def forward_only(cls, chart: Chart) -> Blocks:
        """Each table lasts until its last use, so there is no way back."""
        return cls(int((chart.slot + chart.size).max()), chart.slot, [])

    @classmethod
    def _of(cls, chart: Chart, count: int) -> Blocks:
        block = (np.cumsum(chart.size) - chart.size) // (int(chart.size.sum()) // count + 1)
        block[NONE] = block[chart.root] + 1
        borders = np.flatnonzero(np.diff(block, prepend=-1))
        is_kept = block[chart.last_use] != block
        is_kept[NONE] = True
        kept, shared = chart.size * is_kept, chart.size * ~is_kept
        kept_at, shared_at = np.cumsum(kept) - kept, np.cumsum(shared) - shared
        shared_at -= shared_at[borders[np.searchsorted(block[borders], block)]]
        base = np.where(is_kept, kept_at, shared_at + kept.sum())
        return cls(int((base + chart.size).max()), base, borders.tolist())


class Tables:
    """The tables after a forward pass. By default they are checkpointed."""

    def __init__(
        self, chart: Chart, ring: Semiring, inquiry: Inquiry, blocks: Blocks | None = None
    ) -> None:
        self.chart, self.inquiry = chart, inquiry
        size, self.base, self._borders = blocks or Blocks.checkpointed(chart, inquiry)
        inquiry.require(chart.nbytes + 8 * size)
        self.cells = np.empty(size, np.int64)
        self.cells[self.base[NONE]] = ring.one
        self.inside = Inside(chart.view, ring, self.cells, self.base)
        self._fill(0, chart.nodes)

    @property
    def root(self) -> Integers:
        """Unless a counter is traded, all valid totals are safe there: it has one cell, or none."""
        return self.cells[self.base[self.chart.root] :][: self.chart.size[self.chart.root]]

    @property
    def nbytes(self) -> int:
        return self.chart.nbytes + self.cells.nbytes

    def backward(self, steps_by_node: int = 0) -> Iterator[Span]:
        """Slices of the nodes, last first, each with the tables that it reads."""
        work = self.chart.work + steps_by_node * np.arange(self.chart.nodes + 1)
        for first, stop in reversed(list(pairwise(self._borders))):
            if len(self._borders) > 2:
                self._fill(first, stop)
            yield from self.inquiry.backward(work, first, stop)

    def _fill(self, first: int, stop: int) -> None:
        for nodes in self.inquiry.slices(self.chart.work, first, stop):
            for arcs in arc_slices(self.chart, nodes, self.inquiry):
                self.inside.fill(*nodes, *arcs)


def arc_slices(chart: Chart, nodes: Span, inquiry: Inquiry) -> Iterator[Span]:
    """The arcs of a slice of nodes. Those of a lone node come in parts, as a join can take long."""
    start, stop = (int(chart.arc_start[node]) for node in nodes)
    parts = [(0, stop - start)]
    if nodes[1] - nodes[0] == 1 and start < stop:
        parts = inquiry.slices(cells_before(chart.arcs[start:stop]), 0, stop - start)
    return inquiry.budget.watch((start + first, start + end) for first, end in parts)


def lots_in(tables: Tables) -> int:
    """The number that the root's overcount stands for, times `OVERCOUNT.one`."""
    parts = (divmod(each, OVERCOUNT.one) for each in tables.root.tolist() if each)
    return sum((fraction + OVERCOUNT.one) << (power - 1) for power, fraction in parts)
