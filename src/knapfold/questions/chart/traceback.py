"""Many derivations read off the tables at once, from the root down: best ones, or random ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Flags, Integers
from knapfold.circuit.model import Circuit, Selection
from knapfold.kernels.terms import Lottery, Terms, Traceback
from knapfold.questions.chart.checkpoints import Tables

_STEPS_BY_VISIT = 30
_SPARE_WORDS = 64
"""More than one visit ever takes: each further word has a chance of one in eight at most."""


class _Walks(NamedTuple):
    marks: Integers
    values: Integers
    failed: Flags

    def selections(self) -> list[Selection | None]:
        found = zip(self.values.tolist(), self.marks, self.failed, strict=True)
        return [None if failed else Selection(value, marks) for value, marks, failed in found]


def trace_best(circuit: Circuit, tables: Tables, cells: Integers) -> list[Selection]:
    """From best values, a best derivation for each of these cells of the root, which have one."""
    walks, traceback = _start(circuit, tables, cells)
    for nodes in tables.backward(_STEPS_BY_VISIT * len(cells)):
        traceback.follow_best(*nodes)
    return list(filter(None, walks.selections()))


def trace_random(
    circuit: Circuit, tables: Tables, count: int, bits: np.random.PCG64
) -> list[Selection | None]:
    """From overcounts. Each derivation has one chance in the root's, and the rest gives None.

    Unused words go back to the generator, so the draws do not depend on how the work is sliced.
    """
    walks, traceback = _start(circuit, tables, np.zeros(count, np.int64))
    for first, stop in tables.backward(_STEPS_BY_VISIT * count):
        while stop > first:
            size = min(count * (stop - first), tables.inquiry.tuning.words_at_once) + _SPARE_WORDS
            lottery = Lottery(bits.random_raw(size).view(np.int64))
            stop = traceback.follow_lots(first, stop, lottery)
            bits.advance(lottery.used - size)
    return walks.selections()


def _start(circuit: Circuit, tables: Tables, cells: Integers) -> tuple[_Walks, Traceback]:
    count = len(cells)
    joins = int(np.logical_or.reduceat(circuit.right != NONE, circuit.edge_start[:-1]).sum())
    size = tables.nbytes + 8 * count * (circuit.items + 3 * (joins + 1))
    tables.inquiry.budget.require(size, f"Holding {count:,} selections")
    marks = np.zeros((count, circuit.items), np.int64)
    walks = _Walks(marks, np.zeros(count, np.int64), np.zeros(count, np.bool_))
    visits, waiting = np.empty((count * (joins + 1), 3), np.int64), np.full(circuit.nodes, NONE)
    traceback = Traceback(Terms(circuit.view, tables.inside), walks, visits, waiting)
    traceback.start(cells)
    return walks, traceback
