"""Beam search: sweeps with narrowed lists find good selections. Exact ones find what they miss."""

from __future__ import annotations

from knapfold.engines.pareto.agenda import Agenda
from knapfold.engines.pareto.dive import dive
from knapfold.engines.pareto.planning import Order
from knapfold.engines.pareto.sweep import Narrowing
from knapfold.engines.pareto.task import Task


def improve(agenda: Agenda, task: Task, failed: int, width: int) -> None:
    """Search first near the target that `failed`, then more coarsely everywhere."""
    policy, wanted, gap = agenda.policy, agenda.wanted, task.gap_to(failed)
    width, near = min(max(width, 1), policy.widest_beam), task.branch.bound - policy.near_gaps * gap
    _search(agenda, task, near, Order.SHUFFLED, width, Narrowing.BEST)
    if not task.depth or not agenda.has_selection:
        coarse = width // (policy.coarse_beam if agenda.has_selection else policy.first_beam) + 1
        _search(agenda, task, wanted, Order.LARGE_FIRST, coarse, Narrowing.SPREAD)
    # Long lists so near the bound mean that nearly all selections tie.
    is_tied = gap <= policy.tied_gap + policy.tied_heats * task.branch.heat
    if is_tied and task.width >= policy.dive_width and task.branch.circuit.has_joins:
        _search_a_dive(agenda, task, near)
    task.improving = agenda.wanted > wanted


def _search(
    agenda: Agenda, task: Task, reach: int, order: Order, width: int, narrowing: Narrowing
) -> None:
    """Over the edges that can `reach` that value, for any selection that beats the incumbent."""
    reach = max(reach, agenda.wanted)
    if task.bound >= agenda.wanted and (branch := task.branch.reaching(reach, agenda.budget)):
        plan = agenda.plan(branch, reach, order)
        if agenda.sweep(plan, agenda.wanted, width, narrowing).exact:
            task.bound = min(task.bound, reach - 1)


def _search_a_dive(agenda: Agenda, task: Task, near: int) -> None:
    policy, wanted = agenda.policy, agenda.wanted
    if task.bound < wanted:
        return
    if branch := dive(task.branch, wanted, task.width, agenda.budget, policy):
        plan = agenda.plan(branch, near, Order.SHUFFLED)
        agenda.sweep(plan, wanted, min(task.width, policy.widest_dive), Narrowing.BEST)
