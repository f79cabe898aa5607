"""The best value through each edge of a path, from narrow tables that meet there.

Forcing an edge may cost any amount, but what comes before it and what comes after are each nearly
the best of their kind. So the forward tables keep only what is within a *gap* of the best priced
value at its own node, and so do the tables of the reversed path. Every derivation whose value is
within that gap of its edge's bound is then found, or one as good.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Floats
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.jit import inlined, kernel
from knapfold.questions.chart import RUN_AT, RUN_LENGTH, RUN_TOTALS, Chart, arcs_of, bytes_of
from knapfold.questions.forcing import Answers, highest_by_question, questions_of
from knapfold.questions.ranges import LOW
from knapfold.questions.rewriting import heads
from knapfold.questions.semirings import BEST, NOTHING, SOMETHING, Cells, Semiring, fill
from knapfold.questions.sides import Narrow, Side, reversed_path
from knapfold.questions.solves import Priced
from knapfold.questions.tables import Tables, arrange, slices


class _Sweep(NamedTuple):
    before: Cells
    before_base: Cells
    after: Cells
    after_base: Cells
    room: Cells
    best: Cells


class Meeting:
    """For a path whose only condition is one limit on one total.

    Attributes:
        ceiling: A bound on every value.
        bounds: By question, a bound on its answer.
        possible: By question, whether any valid selection answers it.
    """

    def __init__(self, path: Circuit, multiplier: Floats, budget: Budget, purpose: str) -> None:
        if path.low[0] > -UNBOUNDED:
            path = path._replace(steps=-path.steps, low=-path.high, high=-path.low)
        self._path, self._budget, self._purpose = path, budget, purpose
        multiplier = np.abs(multiplier)
        priced = Priced.at(path, multiplier)
        self._edge_bounds, self.ceiling = priced.edge_bounds(), priced.ceiling
        self.bounds = highest_by_question(path, self._edge_bounds, -np.inf)
        self._sides = [
            Side(each, multiplier, budget, purpose) for each in (path, reversed_path(path))
        ]
        self._heads = heads(path).astype(np.int32)
        self._mirror = len(path.edge_start) - 2 - self._heads
        before, after = (side.ranges.reach[:, 0, LOW] for side in self._sides)
        least = before[path.left] + path.steps[:, 0] + after[self._mirror]
        self.possible = highest_by_question(path, path.high[0] - least, NOTHING) >= 0

    def within(self, gap: float, answers: Answers) -> Cells:
        """By open question, a value that it can have: the best, if that is this near its bound."""
        path, asked = self._path, questions_of(self._path)
        promising = self._edge_bounds >= np.maximum(self.bounds - gap - 1, answers.best)[asked]
        edges = np.flatnonzero((path.item != NONE) & answers.open[asked] & promising)
        mirrors = self._mirror[edges]
        before = self._sides[0].within(gap, path.left[edges], self._heads[edges])
        after = self._sides[1].within(gap, mirrors, mirrors)
        room = path.high[0] - path.steps[edges, 0] - before.total - after.total
        best, through = self._best_pairs(before, after, room), np.full_like(path.value, NOTHING)
        values = best + path.value[edges] + before.value + after.value
        through[edges] = np.where(best > SOMETHING, values, NOTHING)
        return highest_by_question(path, through, NOTHING)

    def _best_pairs(self, before: Narrow, after: Narrow, room: Cells) -> Cells:
        """For each reading of the two sides, the best sum of two cells whose totals fit."""
        tables = Tables(before.chart, BEST, self._budget, self._purpose)
        layout = arrange(after.chart, self._budget)
        held = bytes_of(before.chart) + bytes_of(after.chart) + tables.cells.nbytes
        self._budget.require(held + 8 * layout.size, self._purpose)
        sweep = _Sweep(
            tables.cells,
            tables.base,
            np.zeros(layout.size, np.int64),
            layout.base,
            room,
            room.copy(),
        )
        work = np.append(
            0, np.cumsum(before.chart.size[before.table] + after.chart.size[after.table])
        )
        filled = 0
        for nodes in tables.backward():
            readings = np.searchsorted(before.moment, nodes).tolist()
            for piece in reversed(list(slices(work, *readings))):
                self._budget.check()
                filled = _meet(before, after, BEST, sweep, filled, *piece)
        return sweep.best


@kernel
def _meet(
    before: Narrow, after: Narrow, ring: Semiring, sweep: _Sweep, filled: int, first: int, stop: int
) -> int:
    """Do these readings, last first, with the backward pass in step. Returns how far that got."""
    forward, backward, previous = before.chart, after.chart, (NONE, NONE, 0)
    for reading in range(stop - 1, first - 1, -1):
        while filled <= after.moment[reading]:
            nodes, arcs = (filled, filled + 1), arcs_of(backward, filled)
            fill(backward, ring, sweep.after, sweep.after_base, nodes, arcs)
            _make_rising(_runs(backward, filled), sweep.after[sweep.after_base[filled] :])
            filled += 1
        pair = one, other, room = before.table[reading], after.table[reading], sweep.room[reading]
        if pair == previous:
            sweep.best[reading] = sweep.best[reading + 1]
            continue
        prefixes, suffixes = _runs(forward, one), _runs(backward, other)
        tables = sweep.before[sweep.before_base[one] :], sweep.after[sweep.after_base[other] :]
        sweep.best[reading] = _best_pair(prefixes, tables[0], suffixes, tables[1], room)
        previous = pair
    return filled


@inlined
def _runs(chart: Chart, node: int) -> Cells:
    return chart.runs[chart.run_start[node] : chart.run_stop[node]]


@inlined
def _make_rising(runs: Cells, table: Cells) -> None:
    """Give each cell the best value of its total or a lower one."""
    best = NOTHING
    for run in range(len(runs)):
        start = runs[run, RUN_AT]
        for k in range(runs[run, RUN_LENGTH]):
            at = np.uint64(start + k)
            table[at] = best = max(best, table[at])


@inlined
def _best_pair(prefixes: Cells, before: Cells, suffixes: Cells, after: Cells, room: int) -> int:
    """The best sum of a cell of `before` and one of the rising `after` whose totals fit."""
    best, other = NOTHING, len(suffixes) - 1
    for run in range(len(prefixes)):
        at, left = prefixes[run, RUN_AT], prefixes[run, RUN_LENGTH]
        spare = room - prefixes[run, RUN_TOTALS]
        while left and other >= 0:
            reach, last = spare - suffixes[other, RUN_TOTALS], suffixes[other, RUN_LENGTH] - 1
            if reach < 0:
                other -= 1
                continue
            top = suffixes[other, RUN_AT] + min(reach, last)
            length = min(left, reach - last if reach > last else reach + 1)
            if reach > last:
                for k in range(length):
                    best = max(best, before[np.uint64(at + k)] + after[top])
            else:
                for k in range(length):
                    best = max(best, before[np.uint64(at + k)] + after[np.uint64(top - k)])
            at, left, spare = at + length, left - length, spare - length
    return best
