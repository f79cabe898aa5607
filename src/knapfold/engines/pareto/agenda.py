"""The record of one search: its incumbent, its waiting tasks, and the work and memory used."""

from __future__ import annotations

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.model import Circuit, LayeredCircuit, Selection
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.bound import Relaxation
from knapfold.engines.lagrangian.multipliers import lowest_value
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.list_storage import Allowance
from knapfold.engines.pareto.planning import Order, Plan, plan
from knapfold.engines.pareto.preparation import working_memory
from knapfold.engines.pareto.sweep import Narrowing, SweepResult, sweep
from knapfold.engines.pareto.task import Task
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import Budget, OutOfMemory

_TASK_BYTES = 4096
"""What a waiting task holds beside its arrays, which are half as large again as its circuit."""


class Agenda:
    """Values here are in units of their greatest common divisor."""

    def __init__(
        self, circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: ParetoPolicy
    ) -> None:
        self.budget, self.policy, self._incumbent = budget, policy, incumbent
        self.waiting: list[Task] = []
        self.work = self._shortages = 0
        self._unit = Relaxation(circuit).unit
        self.circuit = circuit.replace(value=circuit.value // self._unit)
        self._lowest = lowest_value(self.circuit)
        self._task_bytes = 3 * circuit.nbytes // 2 + _TASK_BYTES
        self._working_bytes = working_memory(circuit)

    @property
    def wanted(self) -> int:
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
        return self.wanted > self.bound

    @property
    def held(self) -> int:
        """About the bytes in use outside the lists."""
        return self._working_bytes + len(self.waiting) * self._task_bytes

    def planning_work(self, circuit: Circuit) -> int:
        """About the work of pruning a circuit and planning a sweep."""
        policy = self.policy
        by_edge = policy.edge_work + policy.step_work * circuit.counters
        return policy.plan_work + circuit.edges * by_edge

    def next_task(self) -> Task | None:
        """The task with the best bound, as a rule.

        The newest among equals; once many wait, so that few more do; and while branching on lumps
        has yet to lead to a first selection.
        """
        wanted, policy = self.wanted, self.policy
        self.waiting = [task for task in self.waiting if task.bound >= wanted]
        bounds = [task.bound for task in self.waiting]
        self.tighten(max(bounds, default=wanted - 1))
        if self.settled:
            return None
        affordable = policy.waiting_share * self.budget.memory / self._task_bytes
        crowded = len(bounds) > min(affordable, policy.most_waiting)
        plunging = not self.has_selection and not self.waiting[-1].smooth
        best = -1 - bounds[::-1].index(max(bounds))
        task = self.waiting.pop(-1 if crowded or plunging else best)
        for other in self.waiting:
            other.branch.shed_tables()
        self.budget.require(self.held, "Branch and bound")
        return task

    def plan(self, branch: Branch, target: int, order: Order) -> Plan:
        return plan(branch, target, order, self.policy)

    def sweep(
        self, plan: Plan, target: int, width: int, narrowing: Narrowing | None = None
    ) -> SweepResult:
        outcome = self.try_sweep(plan, target, width, narrowing)
        if outcome.best is not None:
            self.offer(outcome.best)
        return outcome

    def try_sweep(
        self, plan: Plan, target: int, width: int, narrowing: Narrowing | None = None
    ) -> SweepResult:
        """A sweep whose selection is not offered to the incumbent."""
        allowance = Allowance(self.budget, self.held, self.policy)
        outcome = sweep(plan, target, width, narrowing, allowance)
        self.work += outcome.work + self.planning_work(plan.branch.circuit)
        if plan.folded:
            self.note("two halves that meet in the middle")
        self._shortages += outcome.out_of_room and narrowing is None
        if self._shortages > self.policy.most_shortages:
            raise OutOfMemory(
                f"The Pareto lists outgrew the memory limit of {self.budget.memory / 2**20:,.1f} "
                "MiB. Raise the limit, or use fewer items or coarser numbers."
            )
        return outcome

    def offer(self, selection: Selection) -> None:
        self._incumbent.offer(Selection(selection.value * self._unit, selection.marks))

    def tighten(self, bound: int) -> None:
        self._incumbent.tighten(max(min(bound * self._unit, UNBOUNDED), -UNBOUNDED))

    def note(self, method: str) -> None:
        self._incumbent.note(method)
