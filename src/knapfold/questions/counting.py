"""How many selections are valid, exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.questions.axes import Axes
from knapfold.questions.chart import FACTOR, LENGTH, SOURCE, Chart, bytes_of, root_of, work_by_node
from knapfold.questions.halves import Halves, cheap_cut
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import CEILING, PRECISION, Semiring, ceiling_value, residues
from knapfold.questions.tables import fill_slice, slices
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Counting"
_PYTHON_SLOWDOWN = 400
"""How many steps of a kernel take as long as adding two of Python's integers in a loop."""


def count(circuits: Sequence[Circuit], budget: Budget) -> int:
    """The number of valid derivations. Its size is estimated, and then residues pin it down."""
    return sum(_count(streamline(circuit, budget).circuit, budget) for circuit in circuits)


def _count(circuit: Circuit, budget: Budget) -> int:
    axes = Axes.of(circuit, budget)
    if cut := cheap_cut(axes, budget):
        return Halves(cut, budget).count
    chart = Unfolder(axes, budget, _PURPOSE).unfold()
    ceiling = ceiling_value(_at_root(chart, CEILING, budget)) >> PRECISION
    has_joins = (np.minimum(chart.arcs[:, SOURCE], chart.arcs[:, FACTOR]) != NONE).any()
    bits = 31 if has_joins else 62
    passes, additions = ceiling.bit_length() // bits + 1, int(chart.arcs[:, LENGTH].sum())
    if additions * (_PYTHON_SLOWDOWN + 2 * passes) < passes * int(work_by_node(chart)[-1]):
        return _in_integers(chart, budget)
    total, product = 0, 1
    for modulus in _coprime_moduli(bits, ceiling):
        residue = _at_root(chart, residues(modulus), budget)
        total += product * ((residue - total) * pow(product, -1, modulus) % modulus)
        product *= modulus
    return total


def _at_root(chart: Chart, ring: Semiring, budget: Budget) -> int:
    """The root has one cell, as all its valid totals are safe; or none."""
    size, root = int((chart.slot + chart.size).max()), root_of(chart)
    budget.require(bytes_of(chart) + 8 * size, _PURPOSE)
    cells = np.full(size, ring.one, np.int64)
    for nodes in slices(work_by_node(chart), 0, root + 1):
        fill_slice(chart, ring, cells, chart.slot, nodes, budget)
    return int(cells[chart.slot[root]]) if chart.size[root] else 0


def _coprime_moduli(bits: int, ceiling: int) -> Iterator[int]:
    """Moduli under `2**bits`, until their product passes the ceiling."""
    product, modulus = 1, 2**bits - 1
    while product <= ceiling:
        if math.gcd(product, modulus) == 1:
            product *= modulus
            yield modulus
        modulus -= 2


def _in_integers(chart: Chart, budget: Budget) -> int:
    """The same pass in Python's integers, which beat thousands of residues on small tables."""
    slot, size = chart.slot.tolist(), chart.size.tolist()
    cells = [1] * int((chart.slot + chart.size).max())
    for node, (start, stop) in enumerate(pairwise(chart.arc_start.tolist())):
        table = [0] * size[node]
        for arc in chart.arcs[start:stop].tolist():
            budget.check()
            _, length, stride, head_at, source, source_at, factor, factor_at = arc
            times = cells[slot[factor] + factor_at]
            for k in range(length):
                term, at = cells[slot[source] + source_at + k], head_at + k * stride
                term = term if times == 1 else term * times
                table[at] = table[at] + term if table[at] else term
        cells[slot[node] : slot[node] + size[node]] = table
    return int(cells[slot[root_of(chart)]]) if size[root_of(chart)] else 0
