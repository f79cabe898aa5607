"""Branch and bound: replace a task whose lists are too wide by two, each priced anew.

Each function is given the target for which the task's last sweep `failed`.
"""

from __future__ import annotations

from knapfold.engines.pareto import dichotomies
from knapfold.engines.pareto.agenda import Agenda
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.dichotomies import Dichotomy
from knapfold.engines.pareto.task import Task

_METHOD = "branch and bound"


def at_choice(agenda: Agenda, task: Task, failed: int) -> list[Task]:
    agenda.note(_METHOD)
    if (branch := _promising(agenda, task)) is None:
        return []
    return _halves(agenda, task, failed, branch, dichotomies.on_choice(branch))


def at_lump(agenda: Agenda, task: Task, failed: int) -> list[Task] | None:
    """None if the task has no lump, or only one that makes little difference to the bound.

    Among ties, bounds fall only after several branchings. Those pay once lists are very wide.
    """
    policy, gap = agenda.policy, task.gap_to(failed)
    insisting = task.width >= policy.insistent_width and task.branch.circuit.counters > 1
    if task.width < policy.lump_width or (task.smooth and not insisting):
        return None
    if (branch := _promising(agenda, task)) is None:
        return []
    if dichotomy := dichotomies.on_lump(branch, gap, agenda.budget, policy):
        halves = _halves(agenda, task, failed, branch, dichotomy)
        if insisting or len(halves) < 2 or _fall(task, halves[0]) > policy.lump_fall * gap:
            agenda.note(_METHOD)
            agenda.work += policy.pricing_plans * agenda.planning_work(branch.circuit)
            return halves
    task.smooth = True
    return None


def if_telling(agenda: Agenda, task: Task, failed: int, work: int) -> list[Task]:
    """Branch if the bounds then fall by much of what a sweep of this much work failed to prove."""
    policy = agenda.policy
    if work < policy.trial_plans * agenda.planning_work(task.branch.circuit):
        return [task]
    if (branch := _promising(agenda, task)) is None:
        return []
    halves = _halves(agenda, task, failed, branch, dichotomies.on_choice(branch))
    fall = sum(_fall(task, half) for half in halves)
    if len(halves) == 2 and fall <= policy.telling_fall * task.gap_to(failed):
        return [task]
    agenda.note(_METHOD)
    return halves


def by_count(agenda: Agenda, task: Task, failed: int) -> list[Task]:
    """The two sides of a fractional number of items, if their bounds are much better. Else none.

    They must halve the gap to the incumbent, or lie far under the target.
    """
    policy, wanted = agenda.policy, agenda.wanted
    if task.width < policy.stubborn_width or task.depth:
        return []
    if task.by_count is None:
        sides = dichotomies.on_count(task.branch, policy)
        task.by_count = [side.cooled(wanted, agenda.budget, policy) for side in sides]
    enough = max((task.bound + wanted) // 2, failed - policy.count_fall * task.gap_to(failed))
    if not task.by_count or any(side.bound > enough for side in task.by_count):
        return []
    agenda.note("branching on the number of items")
    return [Task.first(side, side.bound, policy, task.depth + 1) for side in task.by_count]


def _promising(agenda: Agenda, task: Task) -> Branch | None:
    """The part of the task's branch that could still beat the incumbent."""
    if task.bound < agenda.wanted:
        return None
    return task.branch.reaching(agenda.wanted, agenda.budget)


def _halves(
    agenda: Agenda, task: Task, failed: int, branch: Branch, dichotomy: Dichotomy
) -> list[Task]:
    """The more promising half comes last."""
    gap = task.gap_to(failed)
    kept = (branch.restricted(keep, agenda.budget) for keep in dichotomy)
    halves = [
        half.cooled(agenda.wanted, agenda.budget, agenda.policy, gap)
        for half in kept
        if half is not None
    ]
    return [task.half(half, gap) for half in sorted(halves, key=lambda half: half.bound)]


def _fall(task: Task, half: Task) -> int:
    return task.branch.bound - half.branch.bound
