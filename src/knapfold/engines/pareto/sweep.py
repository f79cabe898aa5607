"""One sweep over a planned branch, exact or as a beam search."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Integers
from knapfold.circuit.model import Selection
from knapfold.engines.pareto.course import beam_widths, find_course
from knapfold.engines.pareto.list_storage import Allowance
from knapfold.engines.pareto.lists import Lists
from knapfold.engines.pareto.middle import meet
from knapfold.engines.pareto.outlook import look_ahead
from knapfold.engines.pareto.planning import Plan
from knapfold.kernels.dominance import Beam
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import OutOfMemory


class Narrowing(Enum):
    """Which entries a beam search keeps of a list that is too wide. An exact sweep gives up."""

    BEST = auto()
    SPREAD = auto()
    """The best of each stretch of totals."""


class SweepResult(NamedTuple):
    best: Selection | None
    exact: bool
    """If so, `best` is optimal or no selection reaches the target."""
    work: int
    """Unlike time, it is the same on every run."""
    out_of_room: bool = False


def sweep(
    plan: Plan, target: int, width: int, narrowing: Narrowing | None, allowance: Allowance
) -> SweepResult:
    """Look for the best selection worth `target` or more."""
    widths, beam = _beam(plan, width, narrowing, allowance.policy)
    lists = Lists(look_ahead(plan.branch), target, widths, beam, allowance)
    best, pairing_work = None, 0
    try:
        if lists.fill(plan.branch.circuit.nodes - plan.folded):
            if plan.folded:
                best, pairing_work = _best_pair(plan, lists, target, allowance)
            else:
                best = lists.best()
    except OutOfMemory:
        return SweepResult(None, False, int(lists.sweep.work), out_of_room=True)
    return SweepResult(best, lists.sweep.exact, int(lists.sweep.work + pairing_work))


def _best_pair(
    plan: Plan, lists: Lists, target: int, allowance: Allowance
) -> tuple[Selection | None, int]:
    """The best selection that the two halves make, and the work of finding it."""
    storage = lists.storage
    pairing = meet(plan.branch, storage.pool, target, allowance._replace(held=storage.held))
    best = lists.selection(pairing.entry, pairing.partner) if pairing.best >= target else None
    return best, pairing.work


def _beam(
    plan: Plan, width: int, narrowing: Narrowing | None, policy: ParetoPolicy
) -> tuple[Integers, Beam | None]:
    """The widths by layer, and what narrows a list to them."""
    if narrowing is None:
        return np.full(plan.branch.circuit.layers, width, np.int64), None
    spread = narrowing is Narrowing.SPREAD
    return beam_widths(plan, width, not spread, policy), Beam(find_course(plan, policy), spread)
