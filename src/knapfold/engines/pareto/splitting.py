"""Replace a task whose lists are too wide by two, each with multipliers of its own."""

from __future__ import annotations

from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.forks import Fork
from knapfold.engines.pareto.state import State, overhead
from knapfold.engines.pareto.task import Task

_INSISTENT_WIDTH = 4096


def split(state: State, task: Task, failed: int) -> list[Task]:
    state.note("branching")
    branch = _promising(state, task)
    return _halves(state, task, failed, branch, branch.choice()) if branch else []


def split_at_lump(state: State, task: Task, failed: int) -> list[Task] | None:
    """None if the task has no lump, or only one that makes little difference to the bound.

    Among ties, bounds fall only after several splits. Those are worth it once lists are very wide.
    """
    insisting = task.width >= _INSISTENT_WIDTH and len(task.branch.circuit.low) > 1
    if task.smooth and not insisting:
        return None
    if (branch := _promising(state, task)) is None:
        return []
    gap = task.gap_to(failed)
    if fork := branch.lump(gap, state.budget):
        halves = _halves(state, task, failed, branch, fork)
        if insisting or len(halves) < 2 or 8 * (task.branch.bound - halves[0].branch.bound) > gap:
            state.note("branching")
            state.work += 10 * overhead(branch.circuit)
            return halves
    task.smooth = True
    return None


def split_if_telling(state: State, task: Task, failed: int, work: int) -> list[Task]:
    """Split if the bounds then fall by half of what a sweep of this much work failed to prove."""
    if 3 * work < overhead(task.branch.circuit):
        return [task]
    if (branch := _promising(state, task)) is None:
        return []
    halves = _halves(state, task, failed, branch, branch.choice())
    fall = sum(task.branch.bound - half.branch.bound for half in halves)
    if len(halves) == 2 and 2 * fall <= task.gap_to(failed):
        return [task]
    state.note("branching")
    return halves


def split_by_count(state: State, task: Task, failed: int, width: int) -> list[Task]:
    """The two sides of a fractional number of items, if their bounds are much better. Else none.

    They must halve the gap to the best selection, or lie far under the target that `failed`.
    """
    if task.by_count is None:
        task.by_count = [side.cooled(state.floor, state.budget) for side in task.branch.by_count()]
    enough = max((task.bound + state.floor) // 2, failed - 2 * task.gap_to(failed))
    if not task.by_count or any(side.bound > enough for side in task.by_count):
        return []
    state.note("a split on the number of items")
    return [Task(side, side.bound, side.heat, width, task.depth + 1) for side in task.by_count]


def _promising(state: State, task: Task) -> Branch | None:
    """The part of the task's branch that could still bring news."""
    return task.branch.reaching(state.floor, state.budget) if state.floor <= task.bound else None


def _halves(state: State, task: Task, failed: int, branch: Branch, fork: Fork) -> list[Task]:
    """The more promising half comes last."""
    gap = task.gap_to(failed)
    kept = (branch.restricted(keep, state.budget) for keep in fork)
    halves = [half.cooled(state.floor, state.budget, gap) for half in kept if half is not None]
    return [
        Task(half, min(half.bound, task.bound), gap, task.width, task.depth + 1)
        for half in sorted(halves, key=lambda half: half.bound)
    ]
