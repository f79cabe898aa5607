"""Walks down a chart's tables from the root, which choose one term of each cell that they meet.

A cell is a sum, and each of its *terms* is an arc applied to one cell of that arc's source.
"""

from __future__ import annotations

from typing import Any

import cython

from knapfold.arrays import NONE, SOMETHING, Integers
from knapfold.kernels.semirings import Inside
from knapfold.kernels.view import CircuitView

if not cython.compiled:
    from knapfold.kernels.semirings import PRECISION, exponent, mantissa

_FEW_ARCS = 4
"""Looking at this many is quicker than a binary search."""
_ONE = 1
"""Unlike the literal, it has 64 bits to shift in."""
_WORD_BITS = 62
_WALK, _AT, _NEXT = 0, 1, 2


class Terms:
    """Goes through the terms of one cell.

    Attributes:
        total: What the cell holds.
        source: What the current term's cell of the source holds, as `factor` does of the factor.
    """

    def __init__(self, circuit: CircuitView, tables: Inside) -> None:
        self.circuit, self.tables = circuit, tables
        self.chart, self.arcs = self.tables.chart, self.tables.arcs
        self.at = self.next_arc = self.stop_arc = self.source_stop = 0
        self.total = self.arc = self.source_at = self.source = self.factor = 0

    def open(self, node: int, at: int) -> None:
        first, stop = self.chart.arc_start[node], self.chart.arc_start[node + 1]
        if stop - first > _FEW_ARCS:
            first = self._first_past(first, stop, at - self.chart.longest[node])
            stop = self._first_past(first, stop, at)
        self.at, self.total = at, self.tables.cells[self.tables.base[node] + at]
        self.next_arc, self.stop_arc, self.source_at, self.source_stop = first, stop, 0, 0

    def advance(self) -> bool:
        """Move to the next term, if there is one."""
        self.source_at += 1
        while self.source_at >= self.source_stop:
            if self.next_arc == self.stop_arc:
                return False
            self._enter(self.next_arc)
        table = self.tables.base[self.arcs.source[self.arc]]
        self.source = self.tables.cells[table + self.source_at]
        table = self.tables.base[self.arcs.factor[self.arc]]
        self.factor = self.tables.cells[table + self.arcs.factor_at[self.arc]]
        return True

    def loss(self) -> int:
        """Among best values, how far the term falls below the cell. NONE without a derivation."""
        if min(self.source, self.factor) < SOMETHING:
            return NONE
        value = self.chart.value[self.arcs.edge[self.arc]]
        return int(self.total - (self.source + self.factor + value))

    def find_best(self) -> bool:
        """Move to the first term that gives the cell its value."""
        while self.advance():
            if self.loss() == 0:
                return True
        return False

    def draw(self, lottery: Lottery) -> bool:
        """Move to each term with the exact share that it has of the cell's overcount, or fail.

        The overcount is made of lots. A term takes whole lots, and one more that may win.
        """
        lot = lottery.lot(mantissa(self.total))
        while self.advance():
            if self.source and self.factor:
                product = mantissa(self.source) * mantissa(self.factor)
                shift = exponent(self.total) - exponent(self.source) - exponent(self.factor)
                lots = product >> min(shift, _WORD_BITS)
                if lot <= lots:
                    return lot < lots or lottery.wins(product, shift)
                lot -= lots + 1
        return False

    def _first_past(self, low: int, high: int, at: int) -> int:
        while low < high:
            middle = (low + high) // 2
            if self.arcs.head_at[middle] <= at:
                low = middle + 1
            else:
                high = middle
        return low

    def _enter(self, arc: int) -> None:
        """Find the cells of an arc's source that it adds to this cell."""
        k, length = self.at - self.arcs.head_at[arc], self.arcs.length[arc]
        self.arc, self.next_arc, self.source_at = arc, arc + 1, self.arcs.source_at[arc] + k
        if self.arcs.stride[arc]:
            self.source_stop = self.source_at + (1 if 0 <= k < length else 0)
        else:
            self.source_stop = self.source_at + (length if k == 0 else 0)


class Lottery:
    """Exactly uniform draws, made from random words of 64 bits that were drawn ahead.

    A draw that takes `used` past the last word is void.
    """

    def __init__(self, words: Integers) -> None:
        self.words, self.used = words, 0

    def lot(self, digits: int) -> int:
        """A number under `digits << PRECISION`, for a mantissa, by Lemire's method.

        That is the top of `word * digits`, unless the bottom shows it to be one too many. NumPy's
        `integers` gives the same. The product is worked out by half words.
        """
        half, spare = (_ONE << 32) - 1, 32 - PRECISION
        while True:
            word = self._word()
            lower = (word & half) * digits
            upper = (word >> 32 & half) * digits + (lower >> 32)
            bottom = (upper & ((_ONE << spare) - 1)) << 32 | lower & half
            if bottom >= digits or bottom >= (_ONE << (32 + spare)) % digits:
                return upper >> spare

    def wins(self, number: int, shift: int) -> bool:
        """True with a chance of exactly the fractional part of `number / 2**shift`."""
        while shift > _WORD_BITS:
            bits = min(shift - _WORD_BITS, _WORD_BITS)
            if self._word() & ((_ONE << bits) - 1):
                return False
            shift -= bits
        fraction = (_ONE << shift) - 1
        return self._word() & fraction < number & fraction

    def _word(self) -> int:
        """Past the last one, all bits are set, which ends any draw."""
        self.used += 1
        return self.words[self.used - 1] if self.used <= len(self.words) else -1


class Traceback:
    """Many walks at once, node by node, so that each table is needed only once."""

    def __init__(self, terms: Terms, walks: Any, visits: Integers, waiting: Integers) -> None:
        self.terms = terms
        self.circuit, self.arcs = self.terms.circuit, self.terms.arcs
        self.marks, self.values, self.failed = walks
        self.visits = visits
        """Cells still to be visited: by which walk, where in the table, and the node's next one."""
        self.waiting = waiting
        """By node, its first visit. It starts as NONE."""
        self.free = 0
        """The first row of `visits` that was never used."""

    def start(self, cells: Integers) -> None:
        """A walk from each of these cells of the root."""
        for walk in range(len(cells)):
            self._wait(walk, walk, self.circuit.nodes - 1, cells[walk])
        self.free = len(cells)

    def follow_best(self, first: int, stop: int) -> None:
        """Take the walks through the nodes `first:stop`."""
        with cython.nogil:
            for node in range(stop - 1, first - 1, -1):
                while self.waiting[node] != NONE:
                    self.terms.open(node, self.visits[self.waiting[node], _AT])
                    self._leave(node, self.terms.find_best())

    def follow_lots(self, first: int, stop: int, lottery: Lottery) -> int:
        """The same at random, while the words last. Returns the stop of the nodes that are left."""
        with cython.nogil:
            while stop > first and self._draw_all(stop - 1, lottery):
                stop -= 1
        return stop

    def _draw_all(self, node: int, lottery: Lottery) -> bool:
        while self.waiting[node] != NONE:
            self.terms.open(node, self.visits[self.waiting[node], _AT])
            used = lottery.used
            is_found = self.terms.draw(lottery)
            if lottery.used > len(lottery.words):
                lottery.used = used
                return False
            self._leave(node, is_found)
        return True

    def _leave(self, node: int, is_found: bool) -> None:
        """End a node's first visit by the current term. Only a second tail takes a new row."""
        visit, arc = self.waiting[node], self.terms.arc
        walk, self.waiting[node] = self.visits[visit, _WALK], self.visits[visit, _NEXT]
        if not is_found:
            self.failed[walk] = True
            return
        edge, source, factor = self.arcs.edge[arc], self.arcs.source[arc], self.arcs.factor[arc]
        self.values[walk] += self.circuit.value[edge]
        if self.circuit.mark[edge]:
            self.marks[walk, self.circuit.item[edge]] += self.circuit.mark[edge]
        if source != NONE:
            self._wait(visit, walk, source, self.terms.source_at)
        if source != NONE and factor != NONE:
            visit, self.free = self.free, self.free + 1
        if factor != NONE:
            self._wait(visit, walk, factor, self.arcs.factor_at[arc])

    def _wait(self, visit: int, walk: int, node: int, at: int) -> None:
        self.visits[visit, _WALK], self.visits[visit, _AT] = walk, at
        self.visits[visit, _NEXT], self.waiting[node] = self.waiting[node], visit


class Sidetracks:
    """One walk at a time, which takes a best term at each cell except at the given sidetracks.

    A sidetrack's *place* is the number of terms that the walk has seen before it.
    """

    def __init__(self, terms: Terms, pending: Integers) -> None:
        self.terms = terms
        self.circuit, self.arcs = self.terms.circuit, self.terms.arcs
        self.pending, self.depth = pending, 0
        """A stack of the nodes and cells that are still to be visited."""
        self.seen = self.after_loss = self.after_place = self.loss = self.place = 0

    def walk(self, taken: Integers, loss: int, place: int, marks: Integers) -> tuple[int, int]:
        """Follow the sidetracks at these places, and add up the marks.

        Returns the least loss and place further on that exceed the given ones, or NONE for both.
        """
        self.after_loss, self.after_place, self.loss, self.place = loss, place, NONE, NONE
        self.seen = done = 0
        self._push(self.circuit.nodes - 1, 0)
        while self.depth:
            self.depth -= 1
            self.terms.open(self.pending[self.depth, 0], self.pending[self.depth, 1])
            due = taken[done] if done < len(taken) else NONE
            arc, source_at = self._choose(due)
            done += 1 if 0 <= due < self.seen else 0
            edge = self.arcs.edge[arc]
            if self.circuit.mark[edge]:
                marks[self.circuit.item[edge]] += self.circuit.mark[edge]
            self._push(self.arcs.source[arc], source_at)
            self._push(self.arcs.factor[arc], self.arcs.factor_at[arc])
        return self.loss, self.place

    def _choose(self, due: int) -> tuple[int, int]:
        """The arc and the source's cell of the term whose place is `due`, or else of a best one."""
        arc = source_at = NONE
        while self.terms.advance():
            loss = self.terms.loss()
            if loss == NONE:
                continue
            if self.seen == due or (loss == 0 and arc == NONE):
                arc, source_at = self.terms.arc, self.terms.source_at
            elif due == NONE and self._is_next(loss):
                self.loss, self.place = loss, self.seen
            self.seen += 1
        return arc, source_at

    def _is_next(self, loss: int) -> bool:
        if self.place != NONE and loss >= self.loss:
            return False
        return loss > self.after_loss or (loss == self.after_loss and self.seen > self.after_place)

    def _push(self, node: int, at: int) -> None:
        if node != NONE:
            self.pending[self.depth, 0], self.pending[self.depth, 1] = node, at
            self.depth += 1
