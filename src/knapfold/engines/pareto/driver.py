"""The search: price the limits, sweep for ever lower targets, and branch if lists grow too wide.

Every decision follows from counted work, never from the clock, so each run gives one selection.
"""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from knapfold import jit
from knapfold.budget import Budget
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines.ledger import Ledger, Selection
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.shape import Flags, size_in_bytes
from knapfold.engines.pareto.simplify import lowest_value, normalise, tidy
from knapfold.engines.pareto.sweep import Outcome, Plan, sweep

_GLANCE = 1500
"""The candidates that the first, unpriced sweep may try."""
_FIRST_WIDTH = 64
_WIDEST_MERGING, _WIDEST_PLAIN = 2**24, 2**16
_COPIES = 12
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
        _Search(tidied[0], budget, ledger, held).run()
    if ledger.best is not None:
        ledger.tighten(ledger.best.value)


class _Search:
    """Values here are in units of their greatest common divisor."""

    def __init__(self, circuit: Circuit, budget: Budget, ledger: Ledger, held: int) -> None:
        self._unit = max(int(np.gcd.reduce(circuit.value)), 1)
        self._circuit = circuit._replace(value=circuit.value // self._unit)
        self._budget, self._ledger, self._held = budget, ledger, held
        self._lowest = lowest_value(self._circuit)
        self._work = 0

    @property
    def _floor(self) -> int:
        """The least value that would be news."""
        best = self._ledger.best
        return self._lowest if best is None else max(best.value // self._unit + 1, self._lowest)

    @property
    def _bound(self) -> int:
        return self._ledger.bound // self._unit

    def run(self) -> None:
        self._note("Pareto lists")
        root = Branch.unpriced(self._circuit)
        self._tighten(root.bound)
        if self._glance(root):
            return
        self._note("a multiplier for each limit")
        tolerance = max(0.02, 1e-7 * root.heat)
        root = root.priced(root.heat, tolerance, self._floor, self._budget)
        self._tighten(root.bound)
        width = self._widen(root)
        if self._floor <= self._bound:
            self._note("branching")
            self._branch(root, width)

    def _glance(self, root: Branch) -> bool:
        """A narrow sweep settles a small problem, and gives a large one its first selection."""
        width = max(_GLANCE // len(self._circuit.left), 1)
        outcome = self._sweep(root.plan(self._floor, rearranged=False), self._floor, width)
        return outcome.exact or self._floor > self._bound

    def _widen(self, root: Branch) -> int:
        """Lower the target, and widen the lists, until the gap is closed or they are too wide."""
        top, width, growth, last_work = self._bound, _FIRST_WIDTH, 2.0, 0
        gap = max(root.heat, 1.0)
        while self._floor <= self._bound:
            target = max(min(top + 1 - math.ceil(gap), self._bound), self._floor)
            branch = root.reaching(target, self._budget)
            plan = branch and branch.plan(target)
            outcome = self._sweep(plan, target, width) if plan else Outcome(None, True, 0)
            while plan and not outcome.exact and self._floor <= self._bound:
                self._improve(root, target, width)
                if outcome.out_of_room or width >= self._widest(plan):
                    return width // 4 if outcome.out_of_room else width
                width *= 4
                if self._floor > target:
                    break
                outcome = self._sweep(plan, target, width)
            if outcome.exact:
                self._tighten(target - 1)
                growth = _next_growth(growth, outcome.work / max(last_work, 1))
                gap, last_work = gap * growth, outcome.work
        return width

    def _widest(self, plan: Plan) -> int:
        return _WIDEST_MERGING if plan.folded or len(plan.circuit.low) <= 2 else _WIDEST_PLAIN

    def _improve(self, root: Branch, failed: int, width: int) -> None:
        """Look below a target that was too hard to settle, with lists narrowed to `width`."""
        gap = root.bound + 1 - failed
        while failed > self._floor:
            gap *= 4
            failed = max(root.bound + 1 - gap, self._floor)
            branch = root.reaching(failed, self._budget)
            if branch is None or self._sweep(branch.plan(failed), failed, width).exact:
                self._tighten(failed - 1)

    def _branch(self, root: Branch, width: int) -> None:
        """Split the circuit until each part, priced anew, can be swept. Best bound first."""
        serial = itertools.count()
        waiting = [(-self._bound, 0, root)]
        while waiting and -waiting[0][0] >= self._floor:
            self._tighten(-waiting[0][0])
            bound, _, branch = heapq.heappop(waiting)
            for child in self._split(branch, width):
                heapq.heappush(waiting, (max(bound, -child.bound), -next(serial), child))

    def _split(self, wide: Branch, width: int) -> list[Branch]:
        floor = self._floor
        branch = wide.reaching(floor, self._budget)
        if branch is None or self._sweep(branch.plan(floor), floor, width, strict=True).exact:
            return []
        children = []
        for keep in branch.halves(floor):
            if child := branch.restricted(keep, self._budget):
                gap = max(branch.bound - floor, 1)
                children.append(child.priced(gap / 8, gap / 50, floor, self._budget))
        return children

    def _sweep(self, plan: Plan, target: int, width: int, strict: bool = False) -> Outcome:
        import time

        t = time.process_time()
        outcome = sweep(plan, target, width, strict, self._budget, self._held)
        if TRACE:
            print(
                f"  {t:.2f} +{time.process_time() - t:.3f} bound {self._bound} target {target - self._bound} floor {self._floor - self._bound} width {width} edges {len(plan.circuit.left)} layers {len(plan.circuit.layer_left)} K {len(plan.circuit.low)} fold {plan.folded} exact {outcome.exact} work {outcome.work} found {outcome.best and outcome.best.value - self._bound}"
            )
        self._work += outcome.work
        if plan.folded:
            self._note("two halves that meet in the middle")
        if outcome.best is not None:
            self._ledger.offer(Selection(outcome.best.value * self._unit, outcome.best.marks))
        return outcome

    def _tighten(self, bound: int) -> None:
        self._ledger.tighten(max(min(bound * self._unit, UNBOUNDED), -UNBOUNDED))

    def _note(self, method: str) -> None:
        if method not in self._ledger.methods:
            self._ledger.methods.append(method)


def _next_growth(growth: float, work_ratio: float) -> float:
    """The factor by which to widen the gap, so that each sweep does a few times the last's work."""
    power = math.log(4.0) / math.log(max(work_ratio, 2.0))
    return min(max(float(growth**power), 1.1), 8.0)
