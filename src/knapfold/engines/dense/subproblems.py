"""Branch and bound for one counter: always work on the subproblem with the highest bound."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.core import Core, expand_through
from knapfold.engines.dense.cardinality import CountBound
from knapfold.engines.dense.pivots import branch_at, find_pivot
from knapfold.engines.dense.rounds import Rounds
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent, relax
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget

_BRANCHING_BYTES = 2**29
_BYTES_A_NODE, _BYTES_AN_EDGE, _BYTES_A_COPIED_EDGE = 64, 24, 48


def search(circuit: Circuit, budget: Budget, incumbent: Incumbent, policy: DensePolicy) -> None:
    """Leave the optimum with the incumbent. Raises `Sparse` or `OutOfMemory` if bands won't do."""
    held = _footprint(circuit)
    budget.require(held, "Pricing the limit")
    most = held + min((budget.memory - held) // 2, _BRANCHING_BYTES)
    incumbent.note("a multiplier on the limit")
    whole = _Subproblem(circuit, budget, incumbent, policy)
    whole.price_the_count(budget.after(held))
    waiting, made = [(-whole.bound, 0, whole)], 1
    while waiting and not incumbent.proved:
        _, serial, current = heapq.heappop(waiting)
        may_branch = made < policy.most_subproblems and held + 2 * current.nbytes <= most
        for successor in current.advance(budget.after(held), may_branch):
            if successor is not current:
                serial, made, held = made, made + 1, held + successor.nbytes
            heapq.heappush(waiting, (-successor.bound, serial, successor))
        if waiting:
            incumbent.tighten(-waiting[0][0])


def _footprint(circuit: Circuit) -> int:
    """The bytes that pricing a circuit holds."""
    return _BYTES_A_NODE * circuit.nodes + _BYTES_AN_EDGE * circuit.edges


class _Subproblem:
    """Some of the derivations, as a core of a core of the circuit, with their own multiplier."""

    def __init__(
        self,
        circuit: Circuit,
        budget: Budget,
        incumbent: Incumbent,
        policy: DensePolicy,
        cores: Sequence[Core] = (),
        near: Tangent | None = None,
    ) -> None:
        self._incumbent, self._policy, self._cores = incumbent, policy, cores
        self._offset = sum(core.value for core in cores)
        self._own = Incumbent(methods=incumbent.methods) if cores else incumbent
        self._rounds: Rounds | None = None
        self._worth_branching = True
        self._count: CountBound | None = None
        self.nbytes = _footprint(circuit) + _BYTES_A_COPIED_EDGE * circuit.edges
        with self._sharing():
            self._tangent = relax(circuit, budget, self._own, self._policy, near)
        self._first_bound = self.bound

    @property
    def bound(self) -> int:
        return self._own.bound + self._offset

    @property
    def _is_open(self) -> bool:
        best = self._incumbent.best
        return self._own.bound > -UNBOUNDED and (best is None or self.bound > best.value)

    def advance(self, budget: Budget, may_branch: bool) -> list[_Subproblem]:
        """Branch, or run a round. Returns the subproblems that may still hold something better."""
        if not self._is_open:
            return []
        with self._sharing():
            fresh = may_branch and self._worth_branching and self._rounds is None
            pivot = find_pivot(self._tangent, self._policy.least_lump) if fresh else None
            if pivot is None:
                self._run_a_round(budget)
        successors = [self] if pivot is None else self._branch(pivot, budget)
        return [each for each in successors if each._is_open]

    def _run_a_round(self, budget: Budget) -> None:
        self._rounds = self._rounds or Rounds(self._tangent, self._own, self._policy)
        self._rounds.advance(budget)
        is_dear = self._rounds.spent > self._policy.counting_cells * self._tangent.circuit.edges
        if self._count and is_dear:
            self._count.search()

    def price_the_count(self, budget: Budget) -> None:
        """Try a second multiplier. Only for the whole circuit: a core has lost the items' marks."""
        common = self._tangent, budget, self._incumbent, self._policy
        self._count = CountBound(*common)
        self._count.guess()
        if self.bound < self._first_bound:
            self._incumbent.note("a multiplier on the number of items")
            self._count.search()
        if self.bound < self._first_bound and self._is_open:
            from knapfold.engines.dense.exchanges import try_exchanges

            try_exchanges(*common)

    def _branch(self, pivot: int, budget: Budget) -> list[_Subproblem]:
        self._incumbent.note("branching at a lump")
        near, common = self._tangent, (budget, self._incumbent, self._policy)
        halves = [
            _Subproblem(core.circuit, *common, [*self._cores, core], near)
            for core in branch_at(near, pivot, near.wanted(self._own))
        ]
        for half in halves:
            # A bound that stands is held up by ties, which no amount of branching would end.
            half._worth_branching = half.bound < self._first_bound
        return halves

    @contextmanager
    def _sharing(self) -> Iterator[None]:
        """Tell its own incumbent what to beat, and pass on what it finds, whatever happens."""
        best = self._incumbent.best
        if self._cores and best is not None:
            self._own.best = Selection(best.value - self._offset, np.empty(0, np.int64))
        known = self._own.best
        try:
            yield
        finally:
            if self._cores and self._own.best is not None and self._own.best is not known:
                self._incumbent.offer(expand_through(self._cores, self._own.best))
