"""Selections drawn exactly uniformly, without ever holding a long count.

The tables hold *overcounts*, which are counts rounded up. A walk down them gives every derivation
the same chance, one in the root's overcount. With the little chance that remains it fails, and is
made again.
"""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import Circuit, LayeredCircuit, Selection
from knapfold.kernels.semirings import OVERCOUNT
from knapfold.policy import DEFAULT, Policy
from knapfold.questions.chart.axes import Axes
from knapfold.questions.chart.checkpoints import Tables, lots_in
from knapfold.questions.chart.streamline import streamline
from knapfold.questions.chart.traceback import trace_random
from knapfold.questions.chart.unfolder import unfold
from knapfold.questions.columns import for_counting
from knapfold.questions.halves import Halves, cheap_halving
from knapfold.questions.inquiry import Inquiry
from knapfold.runtime.limits import Budget, OutOfMemory


class _Urn(NamedTuple):
    """A draw gives each of a circuit's derivations a chance of `OVERCOUNT.one` in `lots`."""

    lots: int
    draw: Callable[[int], Sequence[Selection | None]]


def sample(
    circuits: Sequence[LayeredCircuit],
    n: int,
    seed: int | None,
    budget: Budget,
    policy: Policy = DEFAULT,
) -> list[Selection]:
    """`n` independent draws, or none if nothing is valid."""
    if not circuits or not n:
        return []
    require_room(n, circuits[0].items, budget)
    inquiry, chance = Inquiry("Sampling", budget, policy), random.Random(seed)
    bits = np.random.PCG64(chance.getrandbits(128))
    circuits = for_counting(circuits, inquiry)
    if not circuits:
        return []
    urns = [_urn(streamline(circuit, budget).circuit, bits, inquiry) for circuit in circuits]
    ends = list(accumulate(urn.lots for urn in urns))
    drawn: list[Selection] = []
    while ends[-1] and len(drawn) < n:
        size = min(n - len(drawn), inquiry.tuning.draws_at_once)
        picks = [bisect_right(ends, chance.randrange(ends[-1])) for _ in range(size)]
        draws = {case: iter(urns[case].draw(picks.count(case))) for case in sorted(set(picks))}
        drawn += filter(None, (next(draws[case]) for case in picks))
    return drawn


def _urn(circuit: Circuit, bits: np.random.PCG64, inquiry: Inquiry) -> _Urn:
    axes = Axes.of(circuit, inquiry.budget)
    if halving := cheap_halving(axes, inquiry):
        halves, generator = Halves(halving, inquiry.budget), np.random.Generator(bits)
        return _Urn(
            halves.count * OVERCOUNT.one,
            lambda size: halves.selections(generator.integers(halves.count, size=size)),
        )
    tables = Tables(unfold(axes, inquiry), OVERCOUNT, inquiry)
    return _Urn(lots_in(tables), lambda size: trace_random(circuit, tables, size, bits))


def bytes_by_solution(items: int) -> int:
    """A solution holds each item's mark twice, and the ids of those that are chosen."""
    return 1000 + 40 * items


def require_room(n: int, items: int, budget: Budget) -> None:
    most = int(budget.memory) // bytes_by_solution(items)
    if n > most:
        raise OutOfMemory(
            f"{n:,} samples of {items:,} items do not fit in the memory limit of "
            f"{budget.memory / 2**20:,.1f} MiB. At most {most:,} would fit: draw fewer at a time, "
            "or raise the limit."
        )
