"""The state of one search: its incumbent, its waiting tasks, and the work and memory used."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import UNBOUNDED, size_in_bytes
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit, Selection
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.pareto.lists import GIVE_UP
from knapfold.engines.pareto.simplify import lowest_value
from knapfold.engines.pareto.sweep import Outcome, Plan, sweep
from knapfold.engines.pareto.task import Task

_MOST_WAITING = 2000
_MOST_SHORTAGES = 24
"""Branching trades time for memory, but at a rate that is soon not worth it."""


def working_memory(circuit: Circuit) -> int:
    """About the bytes of the pruned and rearranged copies of a circuit, with their tables."""
    return 10 * size_in_bytes(circuit)


def overhead(circuit: Circuit) -> int:
    """About the work of pruning a circuit and planning a sweep. Pricing it takes ten times that."""
    return 1_000_000 + len(circuit.left) * (200 + 30 * len(circuit.low))


class State:
    """Values here are in units of their greatest common divisor."""

    def __init__(self, circuit: Circuit, budget: Budget, incumbent: Incumbent) -> None:
        self.budget, self._incumbent = budget, incumbent
        self.waiting: list[Task] = []
        self.work = self._shortages = 0
        self._task_size = 3 * size_in_bytes(circuit) // 2 + 4096
        self._unit = max(int(np.gcd.reduce(circuit.value)), 1)
        self.circuit = circuit._replace(value=circuit.value // self._unit)
        self._lowest = lowest_value(self.circuit)

    @property
    def floor(self) -> int:
        """The least value that would be news."""
        best = self._incumbent.best
        return self._lowest if best is None else max(best.value // self._unit + 1, self._lowest)

    @property
    def bound(self) -> int:
        return self._incumbent.bound // self._unit

    @property
    def has_selection(self) -> bool:
        return self._incumbent.best is not None

    @property
    def settled(self) -> bool:
        return self.floor > self.bound

    @property
    def held(self) -> int:
        """About the bytes in use outside the lists."""
        return working_memory(self.circuit) + len(self.waiting) * self._task_size

    def next_task(self) -> Task | None:
        """The task with the best bound, as a rule.

        The newest among equals; once many wait, so that few more do; and while splitting on lumps
        has yet to lead to a first selection.
        """
        self.waiting = [task for task in self.waiting if task.bound >= self.floor]
        bounds = [task.bound for task in self.waiting]
        self.tighten(max(bounds, default=self.floor - 1))
        if self.settled:
            return None
        crowded = len(bounds) > min(self.budget.memory / 4 / self._task_size, _MOST_WAITING)
        plunging = not self.has_selection and not self.waiting[-1].smooth
        best = -1 - bounds[::-1].index(max(bounds))
        task = self.waiting.pop(-1 if crowded or plunging else best)
        for other in self.waiting:
            other.branch.shed_tables()
        self.budget.require(self.held, "Branching")
        return task

    def sweep(self, plan: Plan, target: int, width: int, narrowing: int) -> Outcome:
        outcome = self.try_sweep(plan, target, width, narrowing)
        self.offer(outcome.best)
        return outcome

    def try_sweep(self, plan: Plan, target: int, width: int, narrowing: int) -> Outcome:
        """A sweep whose selection is not offered to the incumbent."""
        outcome = sweep(plan, target, width, narrowing, self.budget, self.held)
        self.work += outcome.work + overhead(plan.circuit)
        if plan.folded:
            self.note("two halves that meet in the middle")
        self._shortages += outcome.out_of_room and narrowing == GIVE_UP
        if self._shortages > _MOST_SHORTAGES:
            raise OutOfMemory(
                f"The Pareto lists outgrew the memory limit of {self.budget.memory / 2**20:,.1f} "
                "MiB. Raise the limit, or use fewer items or coarser numbers."
            )
        return outcome

    def offer(self, selection: Selection | None) -> None:
        if selection is not None:
            self._incumbent.offer(Selection(selection.value * self._unit, selection.marks))

    def tighten(self, bound: int) -> None:
        self._incumbent.tighten(max(min(bound * self._unit, UNBOUNDED), -UNBOUNDED))

    def note(self, method: str) -> None:
        if method not in self._incumbent.methods:
            self._incumbent.methods.append(method)
