"""The search: price the limits, sweep for ever lower targets, and branch if lists grow too wide.

Every decision follows from counted work, never from the clock, so each run gives one selection.
"""

from __future__ import annotations

import math
from contextlib import closing

import numpy as np

from knapfold import jit
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit
from knapfold.engines import mip
from knapfold.engines.ledger import Ledger
from knapfold.engines.pareto.branch import Branch, Order
from knapfold.engines.pareto.exact import exact_bound
from knapfold.engines.pareto.lists import GIVE_UP, KEEP_BEST, KEEP_SPREAD
from knapfold.engines.pareto.scribe import Scribe
from knapfold.engines.pareto.shape import size_in_bytes
from knapfold.engines.pareto.simplify import normalise, tidy
from knapfold.engines.pareto.sweep import Outcome, Plan, sweep
from knapfold.engines.pareto.task import Task

_GLANCE = 1500
"""About how many candidates the first, unpriced sweep may try."""
_FIRST_WIDTH, _COUNTING_WIDTH, _WIDEST_BEAM, _WIDEST = 64, 1024, 2**18, 2**24
_PATIENCE = 4e12
"""Divided by the cube of the number of counters, the work after which HiGHS is consulted."""
_LEAST_PATIENCE = 3e8
_SPLITS_FOR_ROOM = 24
_COPIES = 16
"""Pruned and rearranged copies, with their tables, take about this many times a circuit's bytes."""
TRACE = False


def search(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    """Leave an optimal selection in the ledger, or none if none is valid."""
    if ledger.closed:
        return
    jit.expect(len(circuit.left) * (300 + 20 * len(circuit.low)))
    held = _COPIES * size_in_bytes(circuit)
    budget.require(held, "The search by Pareto lists")
    tidied = tidy(normalise(circuit), np.ones(len(circuit.left), np.bool_), budget)
    if tidied is not None:
        _Search(Scribe(tidied[0], ledger), budget, held).run()
    if ledger.best is not None:
        ledger.tighten(ledger.best.value)


class _Search:
    def __init__(self, scribe: Scribe, budget: Budget, held: int) -> None:
        self._scribe, self._budget, self._held = scribe, budget, held
        self._waiting: list[Task] = []
        self._task_size = 4 * size_in_bytes(scribe.circuit) + 4096
        self._work = self._splits_for_room = 0

    def run(self) -> None:
        scribe = self._scribe
        scribe.note("Pareto lists")
        root = Branch.unpriced(scribe.circuit)
        scribe.tighten(root.bound)
        if self._glance(root):
            return
        scribe.note("a multiplier for each limit")
        for priced in root.cooling(scribe.floor, self._budget):
            scribe.tighten(priced.bound)
        self._waiting.append(Task(priced, scribe.bound, priced.heat, _FIRST_WIDTH))
        counters = len(scribe.circuit.low)
        if counters > 1 and mip.available():
            self._work_until(max(_PATIENCE / counters**3, _LEAST_PATIENCE))
            self._consult_highs(priced)
        self._work_until(math.inf)

    def _glance(self, root: Branch) -> bool:
        """A narrow sweep settles a small problem, and gives a large one its first selection."""
        floor, width = self._scribe.floor, max(_GLANCE // len(root.circuit.left), 1)
        outcome = self._sweep(root.plan(floor, Order.GIVEN), floor, width)
        return outcome.exact or self._scribe.settled

    def _work_until(self, patience: float) -> None:
        """Take the task with the best bound, or the newest once many wait, so that few more do."""
        while True:
            self._waiting = [task for task in self._waiting if task.bound >= self._scribe.floor]
            bounds = [task.bound for task in self._waiting]
            self._scribe.tighten(max(bounds, default=self._scribe.floor - 1))
            if self._scribe.settled or self._work > patience:
                return
            crowded = len(bounds) > min(self._budget.memory / 4 / self._task_size, 2000)
            self._waiting += self._step(self._waiting.pop(-1 if crowded else np.argmax(bounds)))

    def _step(self, task: Task) -> list[Task]:
        """One attempt at the task's next target. Returns what is then left to do."""
        target = task.target(self._scribe.floor)
        branch = task.branch.reaching(target, self._budget)
        if branch is None:
            task.lower(target, 0)
            return [task]
        plan = branch.plan(target, Order.FIRM_FIRST)
        outcome = self._sweep(plan, target, task.width, narrowing=GIVE_UP)
        if outcome.exact:
            task.lower(target, outcome.work)
            return [task]
        if outcome.out_of_room:
            self._run_out_of_room()
        if outcome.out_of_room or task.width >= _widest(plan):
            self._improve(task, target, task.width // 16)
            return self._split(task)
        self._improve(task, target, task.width if task.improving else task.width // 8)
        if task.width == _COUNTING_WIDTH and task.branch.margin > 0.01:
            multipliers = task.branch.multipliers[-1]
            task.bound = min(task.bound, exact_bound(task.branch.circuit, multipliers, self._budget))
        task.width *= 4
        return self._split_by_count(task) or [task]

    def _improve(self, task: Task, failed: int, width: int) -> None:
        """Look for a better selection with narrowed lists, first near the target that failed."""
        floor, width = self._scribe.floor, min(max(width, 1), _WIDEST_BEAM)
        near = task.branch.bound - 4 * (task.branch.bound + 1 - failed)
        self._narrow_sweep(task, near, Order.SHUFFLED, width)
        if not task.depth or self._scribe.floor == floor < near:
            self._narrow_sweep(task, floor, Order.LARGE_FIRST, width // 16 + 1)
        task.improving = self._scribe.floor > floor

    def _narrow_sweep(self, task: Task, reach: int, order: Order, width: int) -> None:
        floor = self._scribe.floor
        reach = max(reach, floor)
        if floor <= task.bound and (branch := task.branch.reaching(reach, self._budget)):
            narrowing = KEEP_SPREAD if order is Order.LARGE_FIRST and len(branch.circuit.low) == 1 else KEEP_BEST
            if self._sweep(branch.plan(reach, order), floor, width, narrowing).exact:
                task.bound = min(task.bound, reach - 1)

    def _split_by_count(self, task: Task) -> list[Task]:
        """The two sides of a fractional number of items, if their bounds halve the gap."""
        floor = self._scribe.floor
        if task.depth or task.width <= _COUNTING_WIDTH or task.bound < floor:
            return []
        if task.by_count is None:
            task.by_count = [side.cooled(floor, self._budget) for side in task.branch.by_count()]
        if not task.by_count or any(2 * side.bound > task.bound + floor for side in task.by_count):
            return []
        self._scribe.note("a split on the number of items")
        return [Task(side, side.bound, side.heat, _FIRST_WIDTH, 1) for side in task.by_count]

    def _split(self, task: Task) -> list[Task]:
        """Two tasks in place of one whose lists are too wide, each with multipliers of its own."""
        self._scribe.note("branching")
        floor = self._scribe.floor
        branch = task.branch.reaching(floor, self._budget)
        halves = branch.halves(floor, self._budget) if branch and floor <= task.bound else []
        return [
            Task(half, min(half.bound, task.bound), math.inf, task.width, task.depth + 1)
            for half in sorted(halves, key=lambda half: half.bound)
        ]

    def _run_out_of_room(self) -> None:
        """Branching trades time for memory, but at a rate that is soon not worth it."""
        self._splits_for_room += 1
        if self._splits_for_room > _SPLITS_FOR_ROOM:
            raise OutOfMemory(
                f"The Pareto lists outgrew the memory limit of {self._budget.memory / 2**20:,.1f} "
                "MiB. Raise the limit, or use fewer items or coarser numbers."
            )

    def _consult_highs(self, root: Branch) -> None:
        scribe, floor = self._scribe, self._scribe.floor
        if scribe.settled or (branch := root.reaching(floor, self._budget)) is None:
            return
        scribe.note("HiGHS, as a last resort, its answers checked exactly")
        with closing(mip.consult(branch.circuit, self._budget)) as findings:
            for selection, bound in findings:
                scribe.offer(selection)
                if bound < math.inf:
                    scribe.tighten(math.floor(bound) if bound >= floor else floor - 1)

    def _sweep(self, plan: Plan, target: int, width: int, narrowing: int = KEEP_BEST) -> Outcome:
        import time; t = time.process_time()
        held = self._held + len(self._waiting) * self._task_size
        outcome = sweep(plan, target, width, narrowing, self._budget, held)
        if TRACE: print(f"  {t:.2f} +{time.process_time()-t:.3f} bound {self._scribe.bound} target {target-self._scribe.bound} floor {self._scribe.floor-self._scribe.bound} width {width} edges {len(plan.circuit.left)} layers {len(plan.circuit.layer_left)} K {len(plan.circuit.low)} fold {plan.folded} {['strict','beam','spread'][narrowing]} exact {outcome.exact} work {outcome.work} found {outcome.best and outcome.best.value - self._scribe.bound}")
        # Pricing and planning cost about as much as a fixed part and a few passes.
        self._work += outcome.work + 1_000_000 + 50 * plan.circuit.steps.size
        self._scribe.offer(outcome.best)
        if plan.folded:
            self._scribe.note("two halves that meet in the middle")
        return outcome


def _widest(plan: Plan) -> int:
    """With many counters entries seldom merge, so wide lists gain less than new multipliers do."""
    return _WIDEST if plan.folded else max(_WIDEST // 8 // len(plan.circuit.low) ** 2, 1)
