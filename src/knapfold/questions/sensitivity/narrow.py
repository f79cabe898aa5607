"""The best value through each edge of a path, from narrow tables that meet there.

Forcing an edge may cost any amount, but what comes before it and what comes after are each nearly
the best of their kind. So the forward tables keep only what is within a *gap* of the best priced
value at its own node, and so do the tables of the reversed path. Every derivation whose value is
within that gap of its edge's bound is then found, or one as good.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, NOTHING, SOMETHING, UNBOUNDED, Floats, Integers
from knapfold.circuit.model import Circuit
from knapfold.kernels.pairing import Pairing
from knapfold.kernels.semirings import BEST, Inside
from knapfold.questions.chart.checkpoints import Blocks, Tables
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.sensitivity.forcing import Answers, forcings_of, highest_by_forcing
from knapfold.questions.sensitivity.sides import Readings, Side, reversed_path


class Meeting:
    """For a path whose only condition is one limit on one total.

    Attributes:
        ceiling: A bound on every value.
        bounds: By forcing, a bound on its best value.
        possible: By forcing, whether any valid selection obeys it.
    """

    def __init__(self, path: Circuit, multiplier: Floats, inquiry: Inquiry) -> None:
        if path.low[0] > -UNBOUNDED:
            path = path.replace(steps=-path.steps, low=-path.high, high=-path.low)
        self._path, self._inquiry, self._mirror = path, inquiry, path.root - path.head
        self._before = Side(path, np.abs(multiplier), inquiry)
        self._after = Side(reversed_path(path), np.abs(multiplier), inquiry)
        priced = self._before.priced
        self._edge_ceilings, self.ceiling = priced.edge_ceilings(), priced.ceiling
        self.bounds = highest_by_forcing(path, self._edge_ceilings, -np.inf)
        before, after = (side.ranges.reach.flat().low for side in (self._before, self._after))
        least = before[path.left] + path.steps[:, 0] + after[self._mirror]
        self.possible = highest_by_forcing(path, path.high[0] - least, NOTHING) >= 0

    def within(self, gap: float, answers: Answers) -> Integers:
        """By open forcing, a value that it can have: the best, if that is this near its bound."""
        path, obeyed = self._path, forcings_of(self._path)
        promising = self._edge_ceilings >= np.maximum(self.bounds - gap - 1, answers.best)[obeyed]
        edges = np.flatnonzero((path.item != NONE) & answers.open[obeyed] & promising)
        mirrors = self._mirror[edges]
        before = self._before.within(gap, path.left[edges], path.head[edges])
        after = self._after.within(gap, mirrors, mirrors)
        room = path.high[0] - path.steps[edges, 0] - before.total - after.total
        best, through = self._best_pairs(before, after, room), np.full_like(path.value, NOTHING)
        values = best + path.value[edges] + before.value + after.value
        through[edges] = np.where(best > SOMETHING, values, NOTHING)
        return highest_by_forcing(path, through, NOTHING)

    def _best_pairs(self, before: Readings, after: Readings, room: Integers) -> Integers:
        """For each reading of the two sides, the best sum of two cells whose totals fit."""
        inquiry = self._inquiry
        tables = Tables(before.chart, BEST, inquiry)
        blocks = Blocks.checkpointed(after.chart, inquiry)
        inquiry.require(tables.nbytes + after.chart.nbytes + 8 * blocks.size)
        suffixes = Inside(after.chart.view, BEST, np.zeros(blocks.size, np.int64), blocks.base)
        readings = np.column_stack([before.table, after.table, after.moment, room])
        pairing = Pairing(tables.inside, suffixes, readings, best := np.empty_like(room))
        cells = before.chart.size[before.table] + after.chart.size[after.table]
        work = np.append(0, np.cumsum(cells))
        for nodes in tables.backward():
            for first, stop in inquiry.backward(work, *before.moment.searchsorted(nodes).tolist()):
                pairing.read(first, stop)
        return best
