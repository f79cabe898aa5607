"""Sweep without the guards that seem to have room, and check the result against them afterwards.

A guard that could bind keeps its counter in every list below it, even if no good selection comes
near it. What no selection reaches without such guards, none reaches with them.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.derivations import checked
from knapfold.engines.pareto.agenda import Agenda
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.planning import Order
from knapfold.engines.pareto.sweep import SweepResult
from knapfold.engines.pareto.task import Task


def sweep_lazily(agenda: Agenda, task: Task, branch: Branch, target: int) -> SweepResult | None:
    """None if the task has no guards to spare. Each broken one makes it spare fewer."""
    while (circuit := _without_roomy_guards(branch, task.guard_room)) is not None:
        if (relaxed := branch.on(circuit).reaching(target, agenda.budget)) is None:
            return SweepResult(None, True, 0)
        plan = agenda.plan(relaxed, target, Order.FIRM_FIRST)
        outcome = agenda.try_sweep(plan, target, task.width)
        if outcome.best is None or outcome.best.value < target:
            return outcome._replace(best=None)
        if selection := checked(branch.circuit, np.flatnonzero(outcome.best.marks)):
            agenda.offer(selection)
            return outcome._replace(best=selection)
        task.guard_room *= agenda.policy.more_room
    return None


def _without_roomy_guards(branch: Branch, room: float) -> LayeredCircuit | None:
    """Without unpriced guards that have `room` steps to spare. Its items are the branch's edges."""
    circuit, regions = branch.circuit, branch.relaxation.regions
    if not regions.are_nested:
        return None
    totals = branch.mixture().totals
    spare = np.minimum(regions.high - totals, totals - regions.low)
    step = branch.relaxation.step_ranges.max(axis=0) + 1
    roomy = (spare > room * step) & (branch.multipliers == 0)
    dropped = np.isin(circuit.edge_tier, regions.top[roomy[:-1].all(axis=1)])
    if not dropped.any():
        return None
    return circuit.replace(
        items=circuit.edges,
        item=np.arange(circuit.edges, dtype=np.int32),
        mark=np.ones_like(circuit.mark),
        guard=np.where(dropped, NONE, circuit.guard),
    )
