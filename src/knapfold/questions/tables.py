"""A chart's tables in one semiring: kept at checkpoints, and worked out again on the way back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from knapfold import jit
from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.questions.chart import LENGTH, Chart, Span, bytes_of, root_of, work_by_node
from knapfold.questions.semirings import Cells, Semiring, fill

_SLICE_STEPS = 50_000_000
_CELLS_KEPT_WHOLE = 2**20


class Layout(NamedTuple):
    """Blocks of nodes share their cells. Only a table that a later block reads has its own."""

    size: int
    base: Cells
    borders: list[int]
    """The nodes at which blocks start or end."""


class Tables:
    """The tables after a forward pass.

    Attributes:
        cells: The table of node `v` starts at `cells[base[v]]`.
    """

    def __init__(
        self, chart: Chart, ring: Semiring, budget: Budget, purpose: str, *, whole: bool = False
    ) -> None:
        self.chart, self.ring, self._budget = chart, ring, budget
        size, self.base, self._borders = arrange(chart, budget, whole=whole)
        budget.require(bytes_of(chart) + 8 * size, purpose)
        self.cells = np.empty(size, np.int64)
        self.cells[self.base[NONE]] = ring.one
        self._work = work_by_node(chart)
        self._fill(0, root_of(chart) + 1)

    @property
    def root(self) -> Cells:
        root = root_of(self.chart)
        return self.cells[self.base[root] :][: self.chart.size[root]]

    def backward(self, steps_by_node: int = 0) -> Iterator[tuple[int, int]]:
        """Slices `first, stop` of the nodes, last first, each with the tables that it reads."""
        work = self._work + steps_by_node * np.arange(len(self._work))
        for first, stop in reversed(list(pairwise(self._borders))):
            if len(self._borders) > 2:
                self._fill(first, stop)
            for piece in reversed(list(slices(work, first, stop))):
                self._budget.check()
                yield piece

    def _fill(self, first: int, stop: int) -> None:
        for nodes in slices(self._work, first, stop):
            fill_slice(self.chart, self.ring, self.cells, self.base, nodes, self._budget)


def fill_slice(
    chart: Chart, ring: Semiring, cells: Cells, base: Cells, nodes: Span, budget: Budget
) -> None:
    for arcs in arc_slices(chart, nodes, budget):
        fill(chart, ring, cells, base, nodes, arcs)


def arc_slices(chart: Chart, nodes: Span, budget: Budget) -> Iterator[Span]:
    """The arcs of a slice of nodes. Those of a lone node are cut up, as one join can take long."""
    start, stop = (int(chart.arc_start[node]) for node in nodes)
    parts: Iterable[Span] = [(0, stop - start)]
    if nodes[1] - nodes[0] == 1 and start < stop:
        work = np.append(0, np.cumsum(chart.arcs[start:stop, LENGTH], dtype=np.int64))
        parts = slices(work, 0, stop - start)
    for first, end in parts:
        budget.check()
        yield start + first, start + end


def slices(work: Cells, first: int, stop: int) -> Iterator[tuple[int, int]]:
    """Cut the nodes or arcs `first:stop` into pieces that each take a moment."""
    jit.expect(int(work[stop] - work[first]))
    while first < stop:
        end = int(np.searchsorted(work, work[first] + jit.slice_steps(_SLICE_STEPS)))
        end = min(max(end - 1, first + 1), stop)
        yield first, end
        first = end


def arrange(chart: Chart, budget: Budget, *, whole: bool = False) -> Layout:
    """The smallest of a few layouts, or one block if that is small anyway."""
    total = int(chart.size.sum())
    is_small = total <= min(_CELLS_KEPT_WHOLE, budget.memory // 32)
    choices = [1] if whole or is_small else [4**power for power in range(1, 6)]
    layouts = (_layout(chart, total // blocks + 1) for blocks in choices)
    return min(layouts, key=lambda layout: layout.size)


def _layout(chart: Chart, block_cells: int) -> Layout:
    offset = np.cumsum(chart.size) - chart.size
    block = offset // block_cells
    block[NONE] = block[-2] + 1
    borders = np.flatnonzero(np.diff(block, prepend=-1))
    is_kept = block[chart.last_use] != block
    is_kept[NONE] = True
    kept, shared = chart.size * is_kept, chart.size * ~is_kept
    kept_at, shared_at = np.cumsum(kept) - kept, np.cumsum(shared) - shared
    shared_at -= shared_at[borders[np.searchsorted(block[borders], block)]]
    base = np.where(is_kept, kept_at, shared_at + kept.sum())
    return Layout(int((base + chart.size).max()), base, borders.tolist())
