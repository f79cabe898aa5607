"""Selections drawn exactly uniformly, without ever holding a long count.

The tables hold counts that are rounded up. A walk down them gives every derivation the same
chance, one in the root's ceiling. With the little chance that remains it fails, and is made again.
"""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit, Selection
from knapfold.questions.axes import Axes
from knapfold.questions.descent import descend
from knapfold.questions.halves import Halves, cheap_cut
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import CEILING, PRECISION, ceiling_value
from knapfold.questions.tables import Tables
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Sampling"
_MOST_AT_ONCE = 50_000


class _Urn(NamedTuple):
    """A draw gives each of a circuit's derivations a chance of `2**PRECISION` in `lots`."""

    lots: int
    draw: Callable[[int], Sequence[Selection | None]]


def sample(
    circuits: Sequence[Circuit], n: int, seed: int | None, budget: Budget
) -> list[Selection]:
    """`n` independent draws, or none if nothing is valid."""
    if not circuits or not n:
        return []
    require_room(n, circuits[0].items, budget)
    lottery = random.Random(seed)
    generator = np.random.default_rng(lottery.getrandbits(128))
    urns = [_urn(streamline(circuit, budget).circuit, generator, budget) for circuit in circuits]
    ends = list(accumulate(urn.lots for urn in urns))
    drawn: list[Selection] = []
    while ends[-1] and len(drawn) < n:
        size = min(n - len(drawn), _MOST_AT_ONCE)
        picks = [bisect_right(ends, lottery.randrange(ends[-1])) for _ in range(size)]
        draws = {case: iter(urns[case].draw(picks.count(case))) for case in sorted(set(picks))}
        drawn += filter(None, (next(draws[case]) for case in picks))
    return drawn


def _urn(circuit: Circuit, generator: np.random.Generator, budget: Budget) -> _Urn:
    axes = Axes.of(circuit, budget)
    if cut := cheap_cut(axes, budget):
        halves = Halves(cut, budget)
        return _Urn(
            halves.count << PRECISION,
            lambda size: halves.selections(generator.integers(halves.count, size=size)),
        )
    tables = Tables(Unfolder(axes, budget, _PURPOSE).unfold(), CEILING, budget, _PURPOSE)
    return _Urn(
        sum(map(ceiling_value, tables.root.tolist())),
        lambda size: descend(circuit, tables, np.zeros(size, np.int64), generator, budget),
    )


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
