"""The best value through an edge: from the tables that meet there, or the edges that it feeds."""

from __future__ import annotations

import cython

from knapfold.arrays import NOTHING, Flags, Integers
from knapfold.kernels.semirings import Inside
from knapfold.kernels.view import CircuitView

_PREFIXES, _SUFFIXES, _MOMENT, _ROOM = 0, 1, 2, 3


class Pairing:
    """Pairs the tables of a path with those of its reverse, which it fills as it goes.

    A row of `readings` names a node of each chart, the node of the second up to which that must be
    filled first, and the most that two totals may add up to.
    """

    def __init__(self, before: Inside, after: Inside, readings: Integers, best: Integers) -> None:
        self.before, self.after = before, after
        self.prefixes, self.suffixes = self.before.chart.runs, self.after.chart.runs
        self.readings, self.best, self.filled = readings, best, 0

    def read(self, first: int, stop: int) -> None:
        """Give each of these readings its best pair. All later ones must have theirs."""
        with cython.nogil:
            for reading in range(stop - 1, first - 1, -1):
                while self.filled <= self.readings[reading, _MOMENT]:
                    self._fill_rising(self.filled)
                    self.filled += 1
                is_new = reading + 1 == len(self.best) or self._differ(reading, reading + 1)
                self.best[reading] = self._best_pair(reading) if is_new else self.best[reading + 1]

    def _differ(self, reading: int, other: int) -> bool:
        return bool(
            self.readings[reading, _PREFIXES] != self.readings[other, _PREFIXES]
            or self.readings[reading, _SUFFIXES] != self.readings[other, _SUFFIXES]
            or self.readings[reading, _ROOM] != self.readings[other, _ROOM]
        )

    def _fill_rising(self, node: int) -> None:
        """Give each cell the best value of its total or a lower one."""
        first_arc, stop_arc = self.after.chart.arc_start[node], self.after.chart.arc_start[node + 1]
        self.after.fill_node(node, first_arc, stop_arc)
        best = NOTHING
        for run in range(self.suffixes.start[node], self.suffixes.stop[node]):
            start = self.after.base[node] + self.suffixes.at[run]
            for at in range(start, start + self.suffixes.length[run]):
                self.after.cells[at] = best = max(best, self.after.cells[at])

    def _best_pair(self, reading: int) -> int:
        """The best sum of two cells whose totals fit. As one total rises, the other falls."""
        one, two = self.readings[reading, _PREFIXES], self.readings[reading, _SUFFIXES]
        best, other = NOTHING, self.suffixes.stop[two] - 1
        for run in range(self.prefixes.start[one], self.prefixes.stop[one]):
            at, left = self.before.base[one] + self.prefixes.at[run], self.prefixes.length[run]
            room = self.readings[reading, _ROOM] - self.prefixes.totals[run, 0]
            while left and other >= self.suffixes.start[two]:
                if room < self.suffixes.totals[other, 0]:
                    other -= 1
                    continue
                value, length = self._best_against(at, left, two, other, room)
                best, at, left, room = max(best, value), at + length, left - length, room - length
        return best

    def _best_against(self, at: int, left: int, node: int, run: int, room: int) -> tuple[int, int]:
        """The best pair of a stretch of cells from `at` on with one run, and how long it is."""
        start = self.after.base[node] + self.suffixes.at[run]
        reach, last = room - self.suffixes.totals[run, 0], self.suffixes.length[run] - 1
        if reach > last:
            length = min(left, reach - last)
            return self.before.peak(at, length) + self.after.cells[start + last], length
        length = min(left, reach + 1)
        return self.before.best_opposite(at, self.after, start + reach, length), length


def pass_to_copies(circuit: CircuitView, kept: Flags, through: Integers, by_node: Integers) -> None:
    """An edge that is not `kept` is its head's only one, so it is used whenever its head is.

    `by_node` starts at NOTHING.
    """
    for node in range(circuit.nodes - 1, -1, -1):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            if not kept[edge]:
                through[edge] = by_node[node]
            left, right = circuit.left[edge], circuit.right[edge]
            by_node[left] = max(by_node[left], through[edge])
            by_node[right] = max(by_node[right], through[edge])
