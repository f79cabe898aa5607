"""Replace a task whose lists are too wide by two, each with multipliers of its own."""

from __future__ import annotations

from knapfold.engines.pareto.state import State, overhead
from knapfold.engines.pareto.task import Task


def split(state: State, task: Task, failed: int) -> list[Task]:
    state.note("branching")
    return _halves(state, task, failed)


def split_if_telling(state: State, task: Task, failed: int, work: int) -> list[Task]:
    """Split if the bounds then fall by half of what a sweep of this much work failed to prove."""
    if 3 * work < overhead(task.branch.circuit):
        return [task]
    halves = _halves(state, task, failed)
    fall = sum(task.branch.bound - half.branch.bound for half in halves)
    if len(halves) == 2 and 2 * fall <= task.branch.bound + 1 - failed:
        return [task]
    state.note("branching")
    return halves


def split_by_count(state: State, task: Task, width: int) -> list[Task]:
    """The two sides of a fractional number of items, if their bounds halve the gap. Else none."""
    if task.by_count is None:
        task.by_count = [side.cooled(state.floor, state.budget) for side in task.branch.by_count()]
    if not task.by_count or any(
        2 * side.bound > task.bound + state.floor for side in task.by_count
    ):
        return []
    state.note("a split on the number of items")
    return [Task(side, side.bound, side.heat, width, task.depth + 1) for side in task.by_count]


def _halves(state: State, task: Task, failed: int) -> list[Task]:
    """The more promising half comes last."""
    floor, gap = state.floor, task.branch.bound + 1 - failed
    branch = task.branch.reaching(floor, state.budget) if floor <= task.bound else None
    halves = branch.halves(floor, gap, state.budget) if branch else []
    return [
        Task(half, min(half.bound, task.bound), gap, task.width, task.depth + 1)
        for half in sorted(halves, key=lambda half: half.bound)
    ]
