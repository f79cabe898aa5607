"""One traversal of the chart, and the three semirings that it runs in. A cell is an int64."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.jit import inlined, kernel
from knapfold.questions.chart import (
    EDGE,
    FACTOR,
    FACTOR_AT,
    HEAD_AT,
    LENGTH,
    SOURCE,
    SOURCE_AT,
    STRIDE,
    Chart,
    Span,
)

Cells = NDArray[np.int64]

NOTHING = -(2**62)
"""The best value of a cell with no derivation. Adding values to it leaves it below `SOMETHING`."""
SOMETHING = -(2**61)

PRECISION = 30
"""The bits in a ceiling's fraction, few enough that a product of two mantissas is exact."""

_BEST, _RESIDUE, _CEILING = range(3)


class Semiring(NamedTuple):
    kind: int
    zero: int
    one: int
    modulus: int = 0


BEST = Semiring(_BEST, NOTHING, 0)
"""The best value of a derivation."""

CEILING = Semiring(_CEILING, 0, 1 << PRECISION)
"""The number of derivations, rounded up: a floating-point number whose exponent has 32 bits."""


def residues(modulus: int) -> Semiring:
    """The number of derivations, modulo a number under 2**62; under 2**31 if there are joins."""
    return Semiring(_RESIDUE, 0, 1, modulus)


@inlined
def unpack(ceiling: int) -> tuple[int, int]:
    """A ceiling other than zero stands for `mantissa * 2 ** (exponent - PRECISION)`."""
    one = 1 << PRECISION
    return ceiling & (one - 1) | one, (ceiling >> PRECISION) - 1


def ceiling_value(ceiling: int) -> int:
    """What a ceiling stands for, times `2 ** PRECISION`."""
    one = 1 << PRECISION
    return (ceiling % one + one) << (ceiling // one - 1) if ceiling else 0


@kernel
def _pack(mantissa: int, exponent: int) -> int:
    """Rounds down. Adding 1 to the result gives the next ceiling up."""
    carry = mantissa >> (PRECISION + 1)
    return ((exponent + carry) << PRECISION) + (mantissa >> carry)


@kernel
def _add_ceilings(first: int, second: int) -> int:
    """Exceeds the sum by a whole last place: room in which a sampler can round each term up."""
    larger, smaller = max(first, second), min(first, second)
    (mantissa, exponent), (extra, lower) = unpack(larger), unpack(smaller)
    total = _pack(mantissa + (extra >> min(exponent - lower, 62)), exponent) + 2
    return total if smaller else larger


@kernel
def _multiply_ceilings(first: int, second: int) -> int:
    (mantissa, exponent), (other, more) = unpack(first), unpack(second)
    return _pack(mantissa * other >> PRECISION, exponent + more) + 1 if first else 0


@kernel
def _add_product(ring: Semiring, total: int, source: int, factor: int) -> int:
    """`total + source * factor`, in any of the semirings."""
    if ring.kind == _BEST:
        return max(total, source + factor)
    if ring.kind == _CEILING:
        product = source if factor == ring.one else _multiply_ceilings(source, factor)
        return _add_ceilings(total, product)
    total += source if factor == 1 else source * factor % ring.modulus
    return total - ring.modulus if total >= ring.modulus else total


@inlined
def _add_products(
    ring: Semiring, cells: Cells, head: int, source: int, length: int, factor: int
) -> None:
    """The common cases have loops of their own, and unsigned indices, so that they vectorise."""
    if ring.kind == _BEST:
        for k in range(length):
            at = np.uint64(head + k)
            cells[at] = max(cells[at], cells[np.uint64(source + k)] + factor)
    elif ring.kind == _RESIDUE and factor == 1:
        for k in range(length):
            at = np.uint64(head + k)
            total = cells[at] + cells[np.uint64(source + k)]
            cells[at] = total - ring.modulus if total >= ring.modulus else total
    else:
        for k in range(length):
            at = np.uint64(head + k)
            cells[at] = _add_product(ring, cells[at], cells[np.uint64(source + k)], factor)


@kernel
def fill(chart: Chart, ring: Semiring, cells: Cells, base: Cells, nodes: Span, among: Span) -> None:
    """Apply the arcs of these nodes that are `among` those. Node `v`'s table is at `base[v]`."""
    arcs = chart.arcs
    for node in range(nodes[0], nodes[1]):
        table, start, stop = base[node], chart.arc_start[node], chart.arc_start[node + 1]
        for k in range(chart.size[node] if among[0] <= start else 0):
            cells[np.uint64(table + k)] = ring.zero
        for arc in range(max(start, among[0]), min(stop, among[1])):
            factor = cells[base[arcs[arc, FACTOR]] + arcs[arc, FACTOR_AT]]
            if factor == ring.zero:
                continue
            if ring.kind == _BEST:
                if factor < SOMETHING:
                    continue
                factor += chart.value[arcs[arc, EDGE]]
            head = table + arcs[arc, HEAD_AT]
            source = base[arcs[arc, SOURCE]] + arcs[arc, SOURCE_AT]
            if arcs[arc, STRIDE]:
                _add_products(ring, cells, head, source, arcs[arc, LENGTH], factor)
            else:
                for k in range(arcs[arc, LENGTH]):
                    cells[head] = _add_product(ring, cells[head], cells[source + k], factor)
