"""Inside-outside over a chart, and the three semirings that the inside pass runs in.

A cell is an int64. The tables of all nodes lie in one array, that of node `v` from `base[v]` on.
"""

from __future__ import annotations

import cython

from knapfold.arrays import NOTHING, SOMETHING, Integers
from knapfold.kernels.view import ChartView

if not cython.compiled:
    from knapfold.kernels.bands import relax

PRECISION = 30
"""The bits in an overcount's fraction, few enough that a product of two mantissas is exact."""
ONE = 2**30

_BEST, _RESIDUE, _OVERCOUNT = 0, 1, 2


class Semiring:
    """What adding and multiplying mean, which decides the question that a pass answers."""

    def __init__(self, kind: int, zero: int, one: int, modulus: int) -> None:
        self.kind, self.zero, self.one, self.modulus = kind, zero, one, modulus

    def add_product(self, total: int, source: int, factor: int) -> int:
        """`total + source * factor`."""
        if self.kind == _BEST:
            return max(total, source + factor)
        if self.kind == _OVERCOUNT:
            return _add_up(total, source if factor == ONE else _multiply_up(source, factor))
        product = source if factor == 1 else source * factor % self.modulus
        return _add_modulo(total, product, self.modulus)


BEST = Semiring(_BEST, NOTHING, 0, 0)
"""The best value of a derivation."""

OVERCOUNT = Semiring(_OVERCOUNT, 0, ONE, 0)
"""The number of derivations, rounded up: a floating-point number whose exponent has 32 bits."""


def residues(modulus: int) -> Semiring:
    """The number of derivations, modulo a number under 2**62; under 2**31 if there are joins."""
    return Semiring(_RESIDUE, 0, 1, modulus)


def mantissa(overcount: int) -> int:
    """An overcount other than zero stands for `mantissa * 2 ** (exponent - PRECISION)`."""
    return overcount & (ONE - 1) | ONE


def exponent(overcount: int) -> int:
    return (overcount >> PRECISION) - 1


def _pack(digits: int, power: int) -> int:
    """Rounds down. Adding 1 to the result gives the next overcount up."""
    carry = digits >> (PRECISION + 1)
    return ((power + carry) << PRECISION) + (digits >> carry)


def _add_up(first: int, second: int) -> int:
    """Exceeds the sum by a whole last place: room in which a sampler can round each term up."""
    larger, smaller = max(first, second), min(first, second)
    extra = mantissa(smaller) >> min(exponent(larger) - exponent(smaller), 62)
    total = _pack(mantissa(larger) + extra, exponent(larger)) + 2
    return total if smaller else larger


def _multiply_up(first: int, second: int) -> int:
    """`second` is not zero."""
    digits = mantissa(first) * mantissa(second) >> PRECISION
    return _pack(digits, exponent(first) + exponent(second)) + 1 if first else 0


def _add_modulo(first: int, second: int, modulus: int) -> int:
    total = first + second
    return total - modulus if total >= modulus else total


def _add_residues(cells: Integers, head: int, source: int, length: int, modulus: int) -> None:
    for k in range(length):
        cells[head + k] = _add_modulo(cells[head + k], cells[source + k], modulus)


def _add_overcounts(cells: Integers, head: int, source: int, length: int, factor: int) -> None:
    for k in range(length):
        term = cells[source + k] if factor == ONE else _multiply_up(cells[source + k], factor)
        cells[head + k] = _add_up(cells[head + k], term)


def _clear(cells: Integers, start: int, length: int, zero: int) -> None:
    for k in range(length):
        cells[start + k] = zero


class Inside:
    """Gives each cell the sum, over its derivations, of the product of their edges."""

    def __init__(self, chart: ChartView, ring: Semiring, cells: Integers, base: Integers) -> None:
        self.chart, self.ring, self.cells, self.base = chart, ring, cells, base
        self.arcs = self.chart.arcs

    def fill(self, first: int, stop: int, first_arc: int, stop_arc: int) -> None:
        """Apply those arcs of the nodes `first:stop` that are among `first_arc:stop_arc`."""
        with cython.nogil:
            for node in range(first, stop):
                start, end = self.chart.arc_start[node], self.chart.arc_start[node + 1]
                self.fill_node(node, max(start, first_arc), min(end, stop_arc))

    def fill_node(self, node: int, first_arc: int, stop_arc: int) -> None:
        if first_arc == self.chart.arc_start[node]:
            _clear(self.cells, self.base[node], self.chart.size[node], self.ring.zero)
        for arc in range(first_arc, stop_arc):
            head, factor = self.base[node] + self.arcs.head_at[arc], self.cells[self.factor(arc)]
            if self.ring.kind == _BEST and factor > SOMETHING:
                self._apply(arc, head, factor + self.chart.value[self.arcs.edge[arc]])
            elif self.ring.kind != _BEST and factor:
                self._apply(arc, head, factor)

    def source(self, arc: int) -> int:
        """Where the first cell of an arc's source lies."""
        return int(self.base[self.arcs.source[arc]] + self.arcs.source_at[arc])

    def factor(self, arc: int) -> int:
        return int(self.base[self.arcs.factor[arc]] + self.arcs.factor_at[arc])

    def peak(self, start: int, length: int) -> int:
        """The best of some cells."""
        best = NOTHING
        for k in range(length):
            best = max(best, self.cells[start + k])
        return best

    def best_opposite(self, start: int, other: Inside, last: int, length: int) -> int:
        """The best sum of a cell from `start` up and one of `other` as far from `last` down."""
        best = NOTHING
        for k in range(length):
            best = max(best, self.cells[start + k] + other.cells[last - k])
        return best

    def _apply(self, arc: int, head: int, factor: int) -> None:
        """The common cases have loops of their own, so that they vectorise."""
        source, length, stride = self.source(arc), self.arcs.length[arc], self.arcs.stride[arc]
        is_stretch = stride != 0 and length > 1
        if is_stretch and self.ring.kind == _BEST:
            relax(self.cells, head, source, length, factor)
        elif is_stretch and self.ring.kind == _OVERCOUNT:
            _add_overcounts(self.cells, head, source, length, factor)
        elif is_stretch and factor == 1:
            _add_residues(self.cells, head, source, length, self.ring.modulus)
        else:
            for k in range(length):
                total, term = self.cells[head + k * stride], self.cells[source + k]
                self.cells[head + k * stride] = self.ring.add_product(total, term, factor)


class Outside:
    """Gives each cell its best completion, and each edge the best value of a derivation with it.

    The completions lie as the inside tables do, and a node's are wiped once they are used.
    """

    def __init__(self, inside: Inside, cells: Integers, through: Integers) -> None:
        self.inside, self.cells, self.through = inside, cells, through
        self.chart, self.arcs = self.inside.chart, self.inside.arcs

    def fill(self, first: int, stop: int, first_arc: int, stop_arc: int) -> None:
        """Apply those arcs of the nodes `first:stop` that are among `first_arc:stop_arc`."""
        with cython.nogil:
            for node in range(stop - 1, first - 1, -1):
                start, end = self.chart.arc_start[node], self.chart.arc_start[node + 1]
                for arc in range(max(start, first_arc), min(end, stop_arc)):
                    self._apply(arc, self.inside.base[node] + self.arcs.head_at[arc])
                if end <= stop_arc:
                    _clear(self.cells, self.inside.base[node], self.chart.size[node], NOTHING)

    def _apply(self, arc: int, head: int) -> None:
        """outside[tail] = max(outside[head] + value + inside[other tail])."""
        edge, factor = self.arcs.edge[arc], self.inside.factor(arc)
        if self.inside.cells[factor] < SOMETHING:
            return
        gain = self.chart.value[edge] + self.inside.cells[factor]
        best = self._complete(self.inside.cells, self.cells, arc, head, gain)
        if best > SOMETHING:
            self.cells[factor] = max(self.cells[factor], best + self.chart.value[edge])
            self.through[edge] = max(self.through[edge], best + gain)

    def _complete(self, inside: Integers, outside: Integers, arc: int, head: int, gain: int) -> int:
        """Complete the source's cells. Returns the best sum of one and its head's completion."""
        source, stride, best = self.inside.source(arc), self.arcs.stride[arc], NOTHING
        for k in range(self.arcs.length[arc]):
            completion = outside[head + k * stride]
            outside[source + k] = max(outside[source + k], completion + gain)
            best = max(best, completion + inside[source + k])
        return best
