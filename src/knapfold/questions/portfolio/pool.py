"""The best admitted selections of one chart, each held as a row of its chosen items."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from knapfold import kernels
from knapfold.arrays import FAR, NONE, SOMETHING, starts
from knapfold.circuit.model import Circuit, Selection
from knapfold.kernels.terms import DepthFirst, Overlaps, Shortcuts, Terms
from knapfold.questions.chart.checkpoints import Tables
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.portfolio.picks import Picks

_BY_CELL, _BY_TERM, _BY_NODE = 3, 5, 3
"""The widths of the kernels' tables."""


class Pool:
    """When its rows are full, the worse half goes.

    Attributes:
        floor: If any went, it still holds all that are worth more than this.
    """

    def __init__(self, rows: int, most_chosen: int, picks: Picks, inquiry: Inquiry) -> None:
        self._picks, self._most_chosen, self._inquiry = picks, most_chosen, inquiry
        self._size = 8 * (2 * most_chosen + 1)
        inquiry.require(rows * self._size)
        self._losses = np.empty(rows, np.int64)
        self._items, self._marks = np.empty((2, rows, most_chosen), np.int64)
        self._best = self._found = 0
        self.floor: int | None = None

    def fill(
        self, circuit: Circuit, tables: Tables, low: int, high: int, spend: Callable[[int], None]
    ) -> float:
        """With those worth `low..high`. Returns about the most that any under that is worth."""
        self._best = int(tables.root[0]) if len(tables.root) else SOMETHING - 1
        if self._best < low:
            return -math.inf if self._best < SOMETHING else self._best
        search = self._search(circuit, tables)
        search.start(self._best - high, self._best - low)
        while search.height:
            before = search.steps
            search.advance(kernels.slice_steps(self._inquiry.tuning.search_slice))
            spend(int(search.steps - before) + int(search.found - self._found) * self._size // 200)
            if search.found == len(self._losses):
                self._keep_best(search.found, kept := search.found // 2)
                self.floor = self._best - int(self._losses[kept - 1])
                search.found, search.most_loss = kept, self._losses[kept - 1] - 1
            self._found = int(search.found)
        self._keep_best(self._found, self._found)
        return -math.inf if search.missed >= FAR else self._best - int(search.missed)

    def __iter__(self) -> Iterator[Selection]:
        """Best first, without those that the picks made meanwhile rule out."""
        rows, known = np.arange(self._found), len(self._picks)
        while len(rows):
            self._inquiry.budget.check()
            marks = np.zeros(self._picks.items + 1, np.int64)
            marks[self._items[rows[0]]] = self._marks[rows[0]]
            yield Selection(self._best - int(self._losses[rows[0]]), marks[:NONE])
            rows = rows[1:]
            if known < len(self._picks):
                rows = rows[self._picks.admit_each(self._items[rows], since=known)]
                known = len(self._picks)

    def _keep_best(self, found: int, kept: int) -> None:
        order = self._losses[:found].argsort(kind="stable")[:kept]
        for column in self._losses, self._items, self._marks:
            column[:kept] = column[order]

    def _search(self, circuit: Circuit, tables: Tables) -> DepthFirst:
        chart, inquiry = tables.chart, self._inquiry
        terms = int(np.where(chart.arcs["stride"], 1, chart.arcs["length"]).sum())
        room = 8 * (_BY_CELL * len(tables.cells) + _BY_TERM * terms)
        inquiry.require(tables.nbytes + room + self._size * len(self._losses))
        by_cell = np.empty((len(tables.cells), _BY_CELL), np.int64)
        shortcuts = Shortcuts(walker := Terms(circuit.view, tables.inside), by_cell)
        for nodes in inquiry.budget.watch(inquiry.slices(8 * chart.work, 0, chart.nodes)):
            shortcuts.fill(*nodes)
        shapes = (terms, _BY_TERM), (circuit.nodes, _BY_NODE), circuit.nodes
        stacks = [np.empty(shape, np.int64) for shape in shapes]
        pool = self._losses, self._items, self._marks
        return DepthFirst(walker, by_cell, self._overlaps(), stacks, pool)

    def _overlaps(self) -> Overlaps:
        picks = self._picks
        items, holders = np.nonzero(picks.held)
        by_pick = picks.sizes, picks.spare(self._most_chosen), np.zeros_like(picks.sizes)
        held = [
            np.array(each, np.int64) for each in (starts(items, picks.items), holders, *by_pick)
        ]
        return Overlaps(held, picks.differ_by, *np.zeros((2, picks.items), np.int64))
