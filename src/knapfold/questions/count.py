"""How many selections are valid, exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from knapfold.arrays import NONE
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.kernels.semirings import OVERCOUNT, residues
from knapfold.policy import DEFAULT, Policy
from knapfold.questions.chart.axes import Axes
from knapfold.questions.chart.chart import Chart
from knapfold.questions.chart.checkpoints import Blocks, Tables, lots_in
from knapfold.questions.chart.streamline import streamline
from knapfold.questions.chart.unfolder import unfold
from knapfold.questions.columns import for_counting
from knapfold.questions.halves import Halves, cheap_halving
from knapfold.questions.inquiry import Inquiry
from knapfold.runtime.limits import Budget


def count(circuits: Sequence[LayeredCircuit], budget: Budget, policy: Policy = DEFAULT) -> int:
    """The number of valid derivations. Its size is estimated, and then residues pin it down."""
    inquiry = Inquiry("Counting", budget, policy)
    circuits = for_counting(circuits, inquiry)
    return sum(_count(streamline(circuit, budget).circuit, inquiry) for circuit in circuits)


def _count(circuit: Circuit, inquiry: Inquiry) -> int:
    axes = Axes.of(circuit, inquiry.budget)
    if halving := cheap_halving(axes, inquiry):
        return Halves(halving, inquiry.budget).count
    chart = unfold(axes, inquiry)
    blocks = Blocks.forward_only(chart)
    most = lots_in(Tables(chart, OVERCOUNT, inquiry, blocks)) // OVERCOUNT.one
    has_joins = (np.minimum(chart.arcs["source"], chart.arcs["factor"]) != NONE).any()
    bits = 31 if has_joins else 62
    passes, additions = most.bit_length() // bits + 1, int(chart.arcs["length"].sum())
    if additions * (inquiry.tuning.python_slowdown + 2 * passes) < passes * int(chart.work[-1]):
        return _in_integers(chart, blocks, inquiry.budget)
    total, product = 0, 1
    for modulus in _coprime_moduli(bits, most):
        residue = int(Tables(chart, residues(modulus), inquiry, blocks).root.sum())
        total += product * ((residue - total) * pow(product, -1, modulus) % modulus)
        product *= modulus
    return total


def _coprime_moduli(bits: int, most: int) -> Iterator[int]:
    """Moduli under `2**bits`, until their product passes `most`."""
    product, modulus = 1, 2**bits - 1
    while product <= most:
        if math.gcd(product, modulus) == 1:
            product *= modulus
            yield modulus
        modulus -= 2


def _in_integers(chart: Chart, blocks: Blocks, budget: Budget) -> int:
    """The same pass in Python's integers, which beat thousands of residues on small tables."""
    base, size, cells = blocks.base.tolist(), chart.size.tolist(), [1] * blocks.size
    for node, (start, stop) in enumerate(pairwise(chart.arc_start.tolist())):
        table = [0] * size[node]
        for arc in chart.arcs[start:stop].tolist():
            budget.check()
            _, length, stride, head_at, source, source_at, factor, factor_at = arc
            times = cells[base[factor] + factor_at]
            for k in range(length):
                term, at = cells[base[source] + source_at + k], head_at + k * stride
                term = term if times == 1 else term * times
                table[at] = table[at] + term if table[at] else term
        cells[base[node] : base[node] + size[node]] = table
    return int(cells[base[chart.root]]) if size[chart.root] else 0
