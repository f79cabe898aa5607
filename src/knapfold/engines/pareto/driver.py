"""The search: price the limits, sweep for ever lower targets, and branch if lists grow too wide.

Every decision follows from counted work, never from the clock, so each run gives one selection.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from knapfold import jit
from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.engines import mip
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.rational import exact_bound
from knapfold.engines.pareto.branch import MOST_TO_MEET, Branch, Order
from knapfold.engines.pareto.improving import WIDEST_LOOK, improve
from knapfold.engines.pareto.lazy import sweep_lazily
from knapfold.engines.pareto.lists import GIVE_UP, KEEP_BEST
from knapfold.engines.pareto.simplify import normalise, tidy
from knapfold.engines.pareto.splitting import split, split_at_lump, split_by_count, split_if_telling
from knapfold.engines.pareto.state import State, overhead, working_memory
from knapfold.engines.pareto.task import Task
from knapfold.engines.pareto.unfold import unfold

_GLANCE = 1500
"""About how many candidates the first, unpriced sweep may try."""
_FIRST_WIDTH, _WIDEST = 64, 2**23
"""Sorting a list cannot be paused, and a longer one would take over a second."""
_LUMP_WIDTH = 256
"""From this width on, lists may be long because the prices hang on a lump."""
_STUBBORN_WIDTH = 1024
"""From this width on, a sweep costs enough to be worth a try at a better bound."""
_PATIENCE = 6e8
"""The work after which HiGHS is consulted. On a path with few counters, ten times that."""
_LEAST_WORK = 30
"""By edge: the work of a sweep in which lists hold one entry each."""
_FEWEST_TO_UNFOLD, _MOST_UNFOLDED = 100, 2_000_000


def search(circuit: Circuit, budget: Budget, incumbent: Incumbent) -> None:
    """Leave an optimal selection in the incumbent, or none if none is valid."""
    if incumbent.proved:
        return
    jit.expect(len(circuit.left) * (300 + 20 * len(circuit.low)))
    budget.require(working_memory(circuit), "The search by Pareto lists")
    if simplified := _simplified(circuit, budget):
        _search(State(simplified, budget, incumbent))
    if incumbent.best is not None:
        incumbent.tighten(incumbent.best.value)


def _simplified(circuit: Circuit, budget: Budget) -> Circuit | None:
    """None if plainly nothing is valid."""
    tidied = tidy(normalise(circuit), np.ones(len(circuit.left), np.bool_), budget)
    if tidied is not None and len(circuit.left) > _FEWEST_TO_UNFOLD:
        affordable = budget.memory // 2 * len(circuit.left) // working_memory(circuit)
        if unfolded := unfold(tidied[0], min(_MOST_UNFOLDED, affordable)):
            jit.expect(len(unfolded[1]) * 300)
            tidied = tidy(*unfolded, budget)
    return None if tidied is None else tidied[0]


def _search(state: State) -> None:
    state.note("Pareto lists")
    root = Branch.unpriced(state.circuit)
    state.tighten(root.bound)
    # A narrow sweep settles a small problem, and gives a large one its first selection.
    plan, width = root.plan(state.floor, Order.GIVEN), _GLANCE // len(root.circuit.left) + 1
    if state.sweep(plan, state.floor, width, KEEP_BEST).exact or state.settled:
        return
    del plan
    state.note("a multiplier for each limit")
    for priced in root.cooling(state.floor, state.budget):
        state.tighten(priced.bound)
    state.waiting.append(Task(priced, state.bound, priced.heat, _FIRST_WIDTH))
    if len(state.circuit.low) > 1:
        _work_until(state, _patience(state.circuit))
        if not state.settled and mip.available():
            _consult_highs(state, priced)
    _work_until(state, math.inf)


def _work_until(state: State, patience: float) -> None:
    while state.work <= patience and (task := state.next_task()):
        state.waiting += _attempt(state, task)


def _attempt(state: State, task: Task) -> list[Task]:
    """One exact sweep for the task's next target. Returns what is then left to do."""
    target = task.target(state.floor)
    branch = task.branch.reaching(target, state.budget)
    if branch is None:
        task.lower(target, 0)
        return [task]
    outcome = sweep_lazily(state, task, branch, target) if task.width >= _STUBBORN_WIDTH else None
    if outcome is None:
        outcome = state.sweep(branch.plan(target, Order.FIRM_FIRST), target, task.width, GIVE_UP)
    if outcome.exact:
        task.lower(target, max(outcome.work - _LEAST_WORK * len(branch.circuit.left), 1))
        return [task]
    if task.width >= _LUMP_WIDTH and (halves := split_at_lump(state, task, target)) is not None:
        return halves
    if outcome.out_of_room or task.width >= _widest(branch.circuit):
        improve(state, task, target, task.width // 16)
        return split(state, task, target)
    improve(state, task, target, task.width if task.improving else task.width // 8)
    return _widen(state, task, target, outcome.work)


def _widen(state: State, task: Task, failed: int, work: int) -> list[Task]:
    """Allow wider lists, unless a better bound or a split does more."""
    width, branch = task.width, task.branch
    if width == _STUBBORN_WIDTH and branch.margin > 0.01 and state.floor <= task.bound:
        bound = exact_bound(branch.circuit, branch.multipliers[-1], state.budget)
        task.bound = min(task.bound, bound)
    if task.bound < state.floor:
        return []
    counting = width >= _STUBBORN_WIDTH and not task.depth
    if counting and (sides := split_by_count(state, task, failed, _FIRST_WIDTH)):
        return sides
    # Past the widest look for a selection, a pause in the proof would serve nothing.
    task.width = width * 4 if width <= WIDEST_LOOK else _WIDEST
    task.retreat(failed)
    return split_if_telling(state, task, failed, work)


def _consult_highs(state: State, root: Branch) -> None:
    """The best selection so far stays in its circuit, so that a bound under it shows a fault."""
    floor, known = state.floor, state.floor - 1 if state.has_selection else -math.inf
    if branch := root.reaching(floor - state.has_selection, state.budget):
        state.note("HiGHS, as a last resort, with its answers checked exactly")
        budget = replace(state.budget, memory=state.budget.memory - state.held)
        with closing(mip.consult(branch.circuit, budget, known)) as findings:
            for selection, bound in findings:
                state.offer(selection)
                if bound < math.inf:
                    state.tighten(math.floor(bound) if bound >= floor else floor - 1)


def _patience(circuit: Circuit) -> float:
    is_path = not len(circuit.floors) and (circuit.right == NONE).all()
    at_their_best = is_path and len(circuit.low) <= MOST_TO_MEET
    return _PATIENCE * (10 if at_their_best else 1) + 20 * overhead(circuit)


def _widest(circuit: Circuit) -> int:
    """With many counters entries seldom merge, so wide lists gain less than new multipliers do."""
    counters = len(circuit.low)
    return _WIDEST if counters == 1 else max(_WIDEST // 4 // counters**2, 1)
