"""Walks down a chart's tables from the root, which choose one term of each cell that they meet.

A cell is a sum, and each of its *terms* is an arc applied to one cell of that arc's source.
"""

from __future__ import annotations

from typing import Any

import cython

from knapfold.arrays import FAR, NONE, SOMETHING, Integers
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
_ARC, _LOSS, _REST, _LENGTH = 0, 2, 3, 4
_NODE, _LEAST = 0, 2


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


class Shortcuts:
    """Lets a walk leap along best terms that mark nothing, to the next cell that offers a choice.

    A row by cell holds the least loss of its other terms, and the first cell further on with less.
    Where the best term marks an item, joins, or ends the walk, that loss counts as 0.
    """

    def __init__(self, terms: Terms, rows: Integers) -> None:
        self.terms, self.rows = terms, rows
        self.circuit, self.arcs = self.terms.circuit, self.terms.arcs
        self.tables = self.terms.tables

    def fill(self, first: int, stop: int) -> None:
        """For the nodes `first:stop`."""
        with cython.nogil:
            for node in range(first, stop):
                for at in range(self.terms.chart.size[node]):
                    self._fill(node, at)

    def _fill(self, node: int, at: int) -> None:
        source = source_at = NONE
        least, has_best = FAR, False
        self.terms.open(node, at)
        while self.terms.advance():
            loss, arc = self.terms.loss(), self.terms.arc
            if loss == 0 and not has_best:
                has_best, source_at = True, self.terms.source_at
                if self.arcs.factor[arc] == NONE and not self.circuit.mark[self.arcs.edge[arc]]:
                    source = self.arcs.source[arc]
            elif loss != NONE:
                least = min(least, loss)
        least = 0 if source == NONE else least
        while least and self.rows[self.tables.base[source] + source_at, _LEAST] >= least:
            cell = self.tables.base[source] + source_at
            source, source_at = self.rows[cell, _NODE], self.rows[cell, _AT]
        cell = self.tables.base[node] + at
        self.rows[cell, _LEAST], self.rows[cell, _NODE] = least, source
        self.rows[cell, _AT] = source_at


class Overlaps:
    """A marking under way, and how many chosen items it shares with each of some earlier picks.

    Attributes:
        chosen: The first `size` are its chosen items.
        excesses: The picks with which it shares too many, whatever is added.
    """

    def __init__(self, picks: Any, differ_by: int, marks: Integers, chosen: Integers) -> None:
        self.holder_start, self.holders, self.sizes, self.spare, self.shared = picks
        """By item, the picks that hold it. By pick, its size, and what it may and does share."""
        self.differ_by, self.marks, self.chosen = differ_by, marks, chosen
        self.size = self.excesses = 0

    def add(self, item: int, mark: int) -> None:
        if not self.marks[item]:
            self.chosen[self.size] = item
            self.size += 1
            for place in range(self.holder_start[item], self.holder_start[item + 1]):
                pick = self.holders[place]
                self.excesses += self.shared[pick] == self.spare[pick]
                self.shared[pick] += 1
        self.marks[item] += mark

    def remove(self, item: int, mark: int) -> None:
        """Take back the last addition."""
        self.marks[item] -= mark
        if not self.marks[item]:
            self.size -= 1
            for place in range(self.holder_start[item], self.holder_start[item + 1]):
                pick = self.holders[place]
                self.shared[pick] -= 1
                self.excesses -= self.shared[pick] == self.spare[pick]

    def differs(self) -> bool:
        for pick in range(len(self.sizes)):
            if max(self.size, self.sizes[pick]) - self.shared[pick] < self.differ_by:
                return False
        return True


class DepthFirst:
    """Lists the walks with a loss in a range that differ enough from each pick.

    Attributes:
        found: How many rows of `losses`, `items` and `marks` it has filled.
        steps: How many terms it has taken.
        missed: The least loss of a term that it left for losing too much.
    """

    def __init__(
        self, terms: Terms, shortcuts: Integers, overlaps: Overlaps, room: Any, pool: Any
    ) -> None:
        self.terms, self.shortcuts, self.overlaps = terms, shortcuts, overlaps
        self.circuit, self.arcs = self.terms.circuit, self.terms.arcs
        self.tables = self.terms.tables
        self.open_terms, self.later, self.trail = room
        """A stack of terms that are still to be taken. By node, the cell of a factor that waits
        for its turn, and the factor after it. The edges of the walk that add to a mark."""
        self.losses, self.items, self.marks = pool
        self.height = self.length = self.steps = self.found = self.least_loss = self.most_loss = 0
        self.missed = FAR

    def start(self, least_loss: int, most_loss: int) -> None:
        self.least_loss, self.most_loss = least_loss, most_loss
        self._offer(self.circuit.nodes - 1, 0, 0, NONE)

    def advance(self, steps: int) -> None:
        """Until `height` is 0, the steps are used up, or the rows are full."""
        stop = self.steps + steps
        with cython.nogil:
            while self.height and self.steps < stop and self.found < len(self.losses):
                self.steps += 1
                self.height -= 1
                self._take(self.height)

    def _take(self, row: int) -> None:
        arc, loss = self.open_terms[row, _ARC], self.open_terms[row, _LOSS]
        while self.length > self.open_terms[row, _LENGTH]:
            self.length -= 1
            edge = self.trail[self.length]
            self.overlaps.remove(self.circuit.item[edge], self.circuit.mark[edge])
        edge, rest = self.arcs.edge[arc], self.open_terms[row, _REST]
        if self.circuit.mark[edge]:
            self.trail[self.length] = edge
            self.length += 1
            self.overlaps.add(self.circuit.item[edge], self.circuit.mark[edge])
        if self.overlaps.excesses or loss > self.most_loss:
            return
        node, factor = self.arcs.source[arc], self.arcs.factor[arc]
        if factor != NONE:
            self.later[factor, _AT], self.later[factor, _NEXT] = self.arcs.factor_at[arc], rest
            rest = factor
        if node != NONE:
            self._offer(node, self.open_terms[row, _AT], loss, rest)
        elif rest != NONE:
            self._offer(rest, self.later[rest, _AT], loss, self.later[rest, _NEXT])
        elif loss >= self.least_loss and self.overlaps.differs():
            self._record(loss)

    def _offer(self, node: int, at: int, lost: int, rest: int) -> None:
        cell = self.tables.base[node] + at
        while self.shortcuts[cell, _LEAST] > self.most_loss - lost:
            self.missed = min(self.missed, lost + self.shortcuts[cell, _LEAST])
            node, at = self.shortcuts[cell, _NODE], self.shortcuts[cell, _AT]
            cell = self.tables.base[node] + at
        self.terms.open(node, at)
        while self.terms.advance():
            loss = self.terms.loss()
            if loss != NONE and lost + loss <= self.most_loss:
                row = self.height
                self.height += 1
                self.open_terms[row, _ARC] = self.terms.arc
                self.open_terms[row, _AT] = self.terms.source_at
                self.open_terms[row, _LOSS], self.open_terms[row, _REST] = lost + loss, rest
                self.open_terms[row, _LENGTH] = self.length
            elif loss != NONE:
                self.missed = min(self.missed, lost + loss)

    def _record(self, loss: int) -> None:
        self.losses[self.found] = loss
        for place in range(self.items.shape[1]):
            item = self.overlaps.chosen[place] if place < self.overlaps.size else NONE
            self.items[self.found, place] = item
            self.marks[self.found, place] = 0 if item == NONE else self.overlaps.marks[item]
        self.found += 1
