"""From a circuit to its chart, node by node: laying a table out, pruning it, and giving it a slot.

A *piece* is an arc that has no place in a table yet, with the totals of its first cell.
"""

from __future__ import annotations

from typing import Any

import cython

from knapfold.arrays import NONE, SOMETHING, UNBOUNDED, Integers
from knapfold.kernels.semirings import Inside
from knapfold.kernels.view import Arcs, ChartView, CircuitView

ARC_STEPS = 40
"""Making an arc takes as long as filling this many cells does."""
MOST_CELLS = 2**30
"""In one table, since arcs hold positions in 32 bits."""

_IN_USE = -2
_ARCS, _RUNS, _PIECES, _CELLS = 0, 1, 2, 3


class Pieces:
    """Those of one node: its edges applied to the runs of their tails."""

    def __init__(self, circuit: CircuitView, chart: ChartView, ranges: Any, pieces: Any) -> None:
        self.circuit, self.chart = circuit, chart
        self.low, self.high = ranges.window
        self.floor, self.ceiling = ranges.safe
        self.arcs, self.totals = Arcs(pieces), pieces["totals"]
        self.runs, self.last = self.chart.runs, self.circuit.counters - 1
        self.node = self.count = 0

    def most(self, node: int) -> int:
        """More than there can be. The safe range divides a run in three at most."""
        most = 0.0
        for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
            source, factor = self._tails(edge)
            runs = self.runs.stop[source] - self.runs.start[source]
            most += 1.0 * min(3 * runs, self.chart.size[source]) * self.chart.size[factor]
        count: int = cython.cast(cython.longlong, min(most, 1e15))
        return count + 1

    def gather(self, node: int) -> None:
        self.node, self.count = node, 0
        for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
            source, factor = self._tails(edge)
            for other in range(self.runs.start[factor], self.runs.stop[factor]):
                for k in range(self.runs.length[other]):
                    self._add_runs(edge, source, factor, other, k)

    def precedes(self, first: int, second: int) -> bool:
        k = 0
        while k < self.last and self.totals[first, k] == self.totals[second, k]:
            k += 1
        return bool(self.totals[first, k] < self.totals[second, k])

    def _tails(self, edge: int) -> tuple[int, int]:
        """The source and the factor. The factor is the smaller, as each of its cells needs arcs."""
        left, right = self.circuit.left[edge], self.circuit.right[edge]
        if self.chart.size[left] >= self.chart.size[right]:
            return left, right
        return right, left

    def _add_runs(self, edge: int, source: int, factor: int, other: int, k: int) -> None:
        """The pieces of each run of the source, times cell `k` of the factor's run `other`."""
        low, high = self._window(edge, self.last)
        shift = self.circuit.steps[edge, self.last] + self.runs.totals[other, self.last] + k
        for run in range(self.runs.start[source], self.runs.stop[source]):
            origin = self.runs.totals[run, self.last] + shift
            start, end = max(origin, low), min(origin + self.runs.length[run] - 1, high)
            while start <= end and self._add_totals(edge, run, other):
                piece = self.count
                self.arcs.edge[piece] = edge
                self.arcs.source[piece], self.arcs.factor[piece] = source, factor
                self.arcs.source_at[piece] = self.runs.at[run] + (start - origin)
                self.arcs.factor_at[piece] = self.runs.at[other] + k
                start = self._add_stretch(start, end)

    def _add_totals(self, edge: int, run: int, other: int) -> bool:
        """Give the next piece its totals but the last, and say whether they can still be valid."""
        for k in range(self.last):
            total = self.runs.totals[run, k] + self.runs.totals[other, k]
            total += self.circuit.steps[edge, k]
            low, high = self._window(edge, k)
            if not low <= total <= high:
                return False
            if self.floor[self.node, k] <= total <= self.ceiling[self.node, k]:
                total = self.floor[self.node, k]
            self.totals[self.count, k] = total
        return True

    def _add_stretch(self, start: int, end: int) -> int:
        """Finish the piece at `end`, or at a border of the safe range. Returns the next total."""
        floor, ceiling = self.floor[self.node, self.last], self.ceiling[self.node, self.last]
        is_safe = floor <= start <= ceiling
        if is_safe:
            end = min(end, ceiling)
        elif start < floor <= ceiling:
            end = min(end, floor - 1)
        self.arcs.length[self.count] = end - start + 1
        self.arcs.stride[self.count] = 0 if is_safe else 1
        self.totals[self.count, self.last] = floor if is_safe else start
        self.count += 1
        return end + 1

    def _window(self, edge: int, k: int) -> tuple[int, int]:
        """The totals in the node's window that the guard of one of its edges lets through."""
        low, high, guard = self.low[self.node, k], self.high[self.node, k], self.circuit.guard[edge]
        if guard == NONE:
            return low, high
        return max(low, self.circuit.floors[guard, k]), min(high, self.circuit.ceilings[guard, k])


class Merger:
    """Sorts a node's pieces by their totals, lays them out in runs, and enters them as its arcs."""

    def __init__(self, pieces: Pieces, orders: Integers, bridged_gap: int) -> None:
        self.pieces, self.bridged_gap = pieces, bridged_gap
        self.chart, self.runs = self.pieces.chart, self.pieces.runs
        self.orders, self.row = orders, 0
        """Two rows, which the rounds of the sort write in turn, and the one written last."""

    def sort(self) -> None:
        """Each edge gives its pieces nearly in order, so merging the rises takes few rounds."""
        for piece in range(self.pieces.count):
            self.orders[self.row, piece] = piece
        while self._merge_rises() > 1:
            pass

    def lay_out(self, node: int) -> None:
        run, first_arc, size, longest = self.runs.start[node] - 1, self.chart.arc_start[node], 0, 0
        for place in range(self.pieces.count):
            piece = self.orders[self.row, place]
            if size == 0 or not self._extends(run, piece):
                run += 1
                self._start_run(run, piece, size)
            at = self.runs.at[run] + self._offset(run, piece)
            cells = self.pieces.arcs.length[piece] if self.pieces.arcs.stride[piece] else 1
            size, longest = max(size, at + cells), max(longest, cells)
            self.runs.length[run] = size - self.runs.at[run]
            _copy_arc(self.pieces.arcs, piece, self.chart.arcs, first_arc + place, at)
        self.runs.stop[node] = run + 1
        self.chart.arc_start[node + 1] = first_arc + self.pieces.count
        self.chart.size[node], self.chart.longest[node] = size, longest

    def _merge_rises(self) -> int:
        """Merge the rising stretches in pairs, and return how many that makes."""
        start = merges = 0
        while start < self.pieces.count:
            middle = self._end_of_rise(start)
            stop = self._end_of_rise(middle)
            self._merge(start, middle, stop)
            start, merges = stop, merges + 1
        self.row = 1 - self.row
        return merges

    def _end_of_rise(self, start: int) -> int:
        stop = min(start + 1, self.pieces.count)
        while stop < self.pieces.count and not self._precedes(stop, stop - 1):
            stop += 1
        return stop

    def _merge(self, start: int, middle: int, stop: int) -> None:
        i, j = start, middle
        for place in range(start, stop):
            if i == middle or (j < stop and self._precedes(j, i)):
                self.orders[1 - self.row, place], j = self.orders[self.row, j], j + 1
            else:
                self.orders[1 - self.row, place], i = self.orders[self.row, i], i + 1

    def _precedes(self, place: int, other: int) -> bool:
        return self.pieces.precedes(self.orders[self.row, place], self.orders[self.row, other])

    def _extends(self, run: int, piece: int) -> bool:
        for k in range(self.pieces.last):
            if self.runs.totals[run, k] != self.pieces.totals[piece, k]:
                return False
        return bool(self._offset(run, piece) <= self.runs.length[run] + self.bridged_gap)

    def _offset(self, run: int, piece: int) -> int:
        last = self.pieces.last
        return int(self.pieces.totals[piece, last] - self.runs.totals[run, last])

    def _start_run(self, run: int, piece: int, at: int) -> None:
        self.runs.at[run] = at
        for k in range(self.pieces.last + 1):
            self.runs.totals[run, k] = self.pieces.totals[piece, k]


def _copy_arc(pieces: Arcs, piece: int, arcs: Arcs, arc: int, head_at: int) -> None:
    arcs.edge[arc], arcs.length[arc] = pieces.edge[piece], pieces.length[piece]
    arcs.source[arc], arcs.source_at[arc] = pieces.source[piece], pieces.source_at[piece]
    arcs.factor[arc], arcs.factor_at[arc] = pieces.factor[piece], pieces.factor_at[piece]
    arcs.stride[arc] = pieces.stride[piece]
    arcs.head_at[arc] = min(head_at, MOST_CELLS)  # A larger table is refused a slot.


class Sifter:
    """Prunes tables by a `Sieve`. Runs are trimmed from their ends, and so stay dense."""

    def __init__(self, tables: Inside, sieve: Any, floor: Integers) -> None:
        self.tables, self.floor = tables, floor
        self.prices, self.completion, self.target, self.lag = sieve
        self.runs, self.last = self.tables.chart.runs, len(self.prices) - 1
        self.record = SOMETHING
        """The best value at a lower last total, the rest equal."""
        self.missed = float("-inf")
        """A bound on the derivations that were lost."""

    def sift(self, node: int) -> None:
        kept, self.record = self.runs.start[node], SOMETHING
        for run in range(self.runs.start[node], self.runs.stop[node]):
            origin = self.tables.base[node] + self.runs.at[run]
            start, stop = self._undominated(node, run, origin)
            if stop - start < self.runs.length[run]:
                self.missed = max(self.missed, self.target)
            if run + 1 < self.runs.stop[node] and not self._share_row(run, run + 1):
                self.record = SOMETHING
            allowance = self._allowance(node, run)
            while start < stop and self._falls_short(origin, start, allowance):
                start += 1
            while start < stop and self._falls_short(origin, stop - 1, allowance):
                stop -= 1
            if start < stop:
                self._keep(run, start, stop, kept)
                kept += 1
        self.runs.stop[node] = kept

    def _undominated(self, node: int, run: int, origin: int) -> tuple[int, int]:
        """What is left of a run. A cell under the safe range stays, and sets no record."""
        start, stop = 0, self.runs.length[run]
        free = min(max(self.floor[node, self.last] - self.runs.totals[run, self.last], 0), stop)
        peak, least = self.tables.peak(origin + free, stop - free), self.record - self.lag
        if free == stop or peak < least:
            return 0, free
        while free == 0 and self.tables.cells[origin + start] < least:
            start += 1
        self.record = max(self.record, peak)
        while self.tables.cells[origin + stop - 1] < self.record - max(self.lag, 0):
            stop -= 1
        return start, stop

    def _share_row(self, run: int, other: int) -> bool:
        k = 0
        while k < self.last and self.runs.totals[run, k] == self.runs.totals[other, k]:
            k += 1
        return k == self.last

    def _allowance(self, node: int, run: int) -> float:
        """How far the bound of a run's first cell lies above its value."""
        allowance = self.completion[node]
        for k in range(self.last + 1):
            allowance -= self.prices[k] * self.runs.totals[run, k]
        return float(allowance)

    def _falls_short(self, origin: int, k: int, allowance: float) -> bool:
        value = self.tables.cells[origin + k]
        if value > SOMETHING:
            bound = value + allowance - self.prices[self.last] * k
            if bound >= self.target:
                return False
            self.missed = max(self.missed, bound)
        return True

    def _keep(self, run: int, start: int, stop: int, kept: int) -> None:
        for k in range(self.last + 1):
            self.runs.totals[kept, k] = self.runs.totals[run, k]
        self.runs.totals[kept, self.last] += start
        self.runs.at[kept], self.runs.length[kept] = self.runs.at[run] + start, stop - start


class Slots:
    """Addresses for tables. A slot has a power of two of cells, and is used again once free."""

    def __init__(self, chart: Any, vacant: Integers, next_vacant: Integers) -> None:
        self.size, self.last_use, self.slot = chart.size, chart.last_use, chart.slot
        self.vacant, self.next_vacant = vacant, next_vacant
        """By power of two, a node whose slot is free again; and by node, the next such node."""
        self.top = 1
        """Past the last slot. The first cell is that of NONE."""

    def top_with(self, node: int) -> int:
        if self.size[node] > MOST_CELLS:
            return UNBOUNDED
        power = _power(self.size[node])
        return self.top + (1 << power if self.vacant[power] == NONE else 0)

    def take(self, node: int) -> None:
        power = _power(self.size[node])
        donor, self.next_vacant[node] = self.vacant[power], _IN_USE
        if donor == NONE:
            self.slot[node], self.top = self.top, self.top_with(node)
        else:
            self.slot[node], self.vacant[power] = self.slot[donor], self.next_vacant[donor]

    def release(self, node: int, now: int) -> None:
        if self.last_use[node] == now and self.next_vacant[node] == _IN_USE:
            power = _power(self.size[node])
            self.next_vacant[node], self.vacant[power] = self.vacant[power], node


def _power(size: int) -> int:
    power = 0
    while 1 << power < size:
        power += 1
    return power


class Unfolding:
    """Works for as long as there is room. The arrays must not grow while it lives."""

    def __init__(
        self, merger: Merger, slots: Slots, sifter: Any, room: Integers, wanted: Integers
    ) -> None:
        self.merger, self.slots, self.sifter = merger, slots, sifter
        """Without a sifter, no values are worked out."""
        self.pieces = self.merger.pieces
        self.circuit, self.chart = self.pieces.circuit, self.pieces.chart
        self.room, self.wanted = room, wanted
        """How many arcs, runs, pieces and cells there is room for, and the next node needs."""

    def advance(self, node: int, steps: int) -> tuple[int, bool]:
        """Unfold from this node on, until the steps are spent or room runs out.

        Returns the next node, and whether it is laid out but too large to be filled in one call.
        """
        spent, is_huge = 0, False
        with cython.nogil:
            while node < self.circuit.nodes and spent < steps and self._lay_out(node):
                work = self._work(node)
                is_huge = self.sifter is not None and work > steps
                if is_huge:
                    break
                if self.sifter is not None:
                    start, end = self.chart.arc_start[node], self.chart.arc_start[node + 1]
                    self.sifter.tables.fill_node(node, start, end)
                self.finish(node)
                node, spent = node + 1, spent + work
        return node, is_huge

    def finish(self, node: int) -> None:
        """Prune a node's table, and free the slots of the tables that it was the last to read."""
        if self.sifter is not None:
            self.sifter.sift(node)
        for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
            self.slots.release(self.circuit.left[edge], node)
            self.slots.release(self.circuit.right[edge], node)
        self.slots.release(node, node)

    def _lay_out(self, node: int) -> bool:
        """Give a node its arcs, runs and slot, unless there is no room."""
        if not self._fits(_PIECES, self.pieces.most(node)):
            return False
        self.pieces.gather(node)
        self.chart.runs.start[node] = self.chart.runs.stop[node - 1]
        arcs_fit = self._fits(_ARCS, self.chart.arc_start[node] + self.pieces.count)
        if not (self._fits(_RUNS, self.chart.runs.start[node] + self.pieces.count) and arcs_fit):
            return False
        self.merger.sort()
        self.merger.lay_out(node)
        if not self._fits(_CELLS, self.slots.top_with(node)):
            return False
        self.slots.take(node)
        return True

    def _fits(self, kind: int, amount: int) -> bool:
        self.wanted[kind] = amount
        return bool(amount <= self.room[kind])

    def _work(self, node: int) -> int:
        work = 0
        for arc in range(self.chart.arc_start[node], self.chart.arc_start[node + 1]):
            length = int(self.chart.arcs.length[arc])
            work += ARC_STEPS + length
        return work
