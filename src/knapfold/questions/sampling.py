"""Selections drawn exactly uniformly, without ever holding a long count.

The tables hold counts that are rounded up. A walk down them gives every derivation the same
chance, one in the root's ceiling. With the little chance that remains it fails, and is made again.
"""

from __future__ import annotations

import random
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit
from knapfold.engines.ledger import Selection
from knapfold.questions.axes import Axes
from knapfold.questions.descent import descend
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import CEILING, ceiling_value
from knapfold.questions.tables import Tables
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Sampling"
_BYTES_BY_SAMPLE = 300


def sample(
    circuits: Sequence[Circuit], n: int, seed: int | None, budget: Budget
) -> list[Selection]:
    """`n` independent draws, or none if nothing is valid."""
    if not circuits or not n:
        return []
    _require_room(n, circuits[0].items, budget)
    cases = [_tabulate(streamline(circuit, budget).circuit, budget) for circuit in circuits]
    ends = list(accumulate(sum(map(ceiling_value, tables.root.tolist())) for _, tables in cases))
    lottery = random.Random(seed)
    generator = np.random.default_rng(lottery.getrandbits(128))
    drawn: list[Selection] = []
    while ends[-1] and len(drawn) < n:
        picks = [bisect_right(ends, lottery.randrange(ends[-1])) for _ in range(n - len(drawn))]
        walks = {
            case: descend(*cases[case], np.zeros(picks.count(case), np.int64), generator, budget)
            for case in sorted(set(picks))
        }
        drawn += filter(None, (walks[case].pop() for case in picks))
    return drawn


def _tabulate(circuit: Circuit, budget: Budget) -> tuple[Circuit, Tables]:
    chart = Unfolder(Axes.of(circuit, budget), budget, _PURPOSE).unfold()
    return circuit, Tables(chart, CEILING, budget, _PURPOSE)


def _require_room(n: int, items: int, budget: Budget) -> None:
    most = int(budget.memory) // (8 * items + _BYTES_BY_SAMPLE)
    if n > most:
        raise OutOfMemory(
            f"{n:,} samples of {items:,} items do not fit in the memory limit of "
            f"{budget.memory / 2**20:,.1f} MiB. At most {most:,} would fit: draw fewer at a time, "
            "or raise the limit."
        )
