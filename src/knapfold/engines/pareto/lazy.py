"""Sweep without the guards that seem to have room, and check the result against them afterwards.

A guard that could bind keeps its counter in every list below it, even if no good selection comes
near it. What no selection reaches without such guards, none reaches with them.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE
from knapfold.circuit.model import Circuit
from knapfold.engines.mip.program import checked
from knapfold.engines.pareto.branch import Branch, Order
from knapfold.engines.pareto.lists import GIVE_UP
from knapfold.engines.pareto.relaxation import Relaxation
from knapfold.engines.pareto.state import State
from knapfold.engines.pareto.sweep import Outcome
from knapfold.engines.pareto.task import Task

_MORE_ROOM = 4.0


def sweep_lazily(state: State, task: Task, branch: Branch, target: int) -> Outcome | None:
    """None if the task has no guards to spare. Each broken one makes it spare fewer."""
    while (circuit := _without_roomy_guards(branch, task.room)) is not None:
        relaxed = Branch(
            Relaxation(circuit, branch.relaxation.limits), branch.multipliers, branch.heat
        )
        tidied = relaxed.reaching(target, state.budget)
        if tidied is None:
            return Outcome(None, True, 0)
        outcome = state.try_sweep(
            tidied.plan(target, Order.FIRM_FIRST), target, task.width, GIVE_UP
        )
        if outcome.best is None or outcome.best.value < target:
            return outcome._replace(best=None)
        if selection := checked(branch.circuit, np.flatnonzero(outcome.best.marks)):
            state.offer(selection)
            return outcome._replace(best=selection)
        task.room *= _MORE_ROOM
    return None


def _without_roomy_guards(branch: Branch, room: float) -> Circuit | None:
    """Without unpriced guards that have `room` steps to spare. Its items are the branch's edges."""
    relaxation, circuit, limits = branch.relaxation, branch.circuit, branch.relaxation.limits
    if not len(limits.top):
        return None
    totals = relaxation.mixture(branch.multipliers, branch.heat).totals
    spare = np.minimum(limits.high - totals, totals - limits.low)
    roomy = (spare > room * (relaxation.step_ranges.max(axis=0) + 1)) & (branch.multipliers == 0)
    dropped = np.isin(relaxation.layer, limits.top[roomy[:-1].all(axis=1)])
    if not dropped.any():
        return None
    edges = np.arange(len(dropped), dtype=np.int32)
    guard = np.where(dropped, NONE, circuit.guard)
    return circuit._replace(
        items=len(edges), item=edges, mark=np.ones_like(circuit.mark), guard=guard
    )
