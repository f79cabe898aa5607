"""Look for good selections with narrowed lists. What they miss, exact sweeps find later."""

from __future__ import annotations

from knapfold.arrays import NONE
from knapfold.engines.pareto.branch import Order
from knapfold.engines.pareto.dive import dive
from knapfold.engines.pareto.lists import KEEP_BEST, KEEP_SPREAD
from knapfold.engines.pareto.state import State
from knapfold.engines.pareto.task import Task

WIDEST_LOOK = 2**18
_DIVE_WIDTHS = 256, 4096


def improve(state: State, task: Task, failed: int, width: int) -> None:
    """Look first near the target that `failed`, then more coarsely at everything."""
    floor, width = state.floor, min(max(width, 1), WIDEST_LOOK)
    gap = task.gap_to(failed)
    near = task.branch.bound - 4 * gap
    _look(state, task, near, Order.SHUFFLED, width, KEEP_BEST)
    if not task.depth or not state.has_selection:
        share = 16 if state.has_selection else 2
        _look(state, task, floor, Order.LARGE_FIRST, width // share + 1, KEEP_SPREAD)
    # Long lists so near the bound mean that nearly all selections tie.
    tied = gap <= 4 + 16 * task.branch.heat and task.width >= _DIVE_WIDTHS[0]
    has_joins = (task.branch.circuit.right != NONE).any()
    wanted = tied and has_joins and state.floor <= task.bound
    if wanted and (branch := dive(task.branch, state.floor, task.width, state.budget)):
        plan = branch.plan(near, Order.SHUFFLED)
        state.sweep(plan, state.floor, min(task.width, _DIVE_WIDTHS[1]), KEEP_BEST)
    task.improving = state.floor > floor


def _look(state: State, task: Task, reach: int, order: Order, width: int, narrowing: int) -> None:
    """Over the edges that can `reach` that value, for any selection that would be news."""
    reach = max(reach, state.floor)
    branch = task.branch.reaching(reach, state.budget) if state.floor <= task.bound else None
    if branch and state.sweep(branch.plan(reach, order), state.floor, width, narrowing).exact:
        task.bound = min(task.bound, reach - 1)
