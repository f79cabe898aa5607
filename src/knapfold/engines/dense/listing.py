"""Pareto lists in place of the bands of a core's table, where its totals lie far apart."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from knapfold.circuit.model import Selection
from knapfold.circuit.passes.bounds import Intervals
from knapfold.circuit.passes.counter_edits import facing_up
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.engines.pareto.list_storage import Allowance
from knapfold.engines.pareto.lists import Lists
from knapfold.engines.pareto.outlook import look_within
from knapfold.policy import DEFAULT
from knapfold.runtime.limits import Budget, OutOfMemory
from knapfold.runtime.named import NamedTuple


class Listing(NamedTuple):
    best: Selection | None
    is_complete: bool
    """If so, `best` is what the bands would give. If not, the work or the memory ran out."""


def list_table(
    table: BandTable, multiplier: float, target: int, most_work: int, budget: Budget
) -> Listing:
    """The best derivation inside the table's windows, if it reaches `target`.

    The windows must hold every valid derivation that does, or one might dominate from outside.
    """
    (circuit, (negated,)), (low, high) = facing_up(table.circuit), table.windows
    windows = Intervals(-high, -low) if negated else table.windows
    prices = np.array([[-multiplier if negated else multiplier]])
    outlook = look_within(Lagrangian(Relaxation(circuit), prices), windows)
    allowance = Allowance(budget, outlook.nbytes, DEFAULT.pareto)
    lists = Lists(outlook, target, np.full(1, allowance.policy.widest, np.int64), None, allowance)
    with suppress(OutOfMemory):
        lists.fill(circuit.nodes, most_work)
    best = lists.best() if lists.is_complete else None
    return Listing(best if best and best.value >= target else None, lists.is_complete)
