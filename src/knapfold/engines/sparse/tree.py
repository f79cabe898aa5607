"""Branch and bound on one residue: the kernel runs in slices, and its derivations are checked."""

from __future__ import annotations

import numpy as np

from knapfold import kernels
from knapfold.arrays import starts
from knapfold.circuit.passes.restrict import restrict
from knapfold.circuit.passes.tightening import Residue
from knapfold.engines.lagrangian.bound import Lagrangian, SparseRelaxation
from knapfold.engines.sparse.relaxed import Relaxed, within
from knapfold.kernels.branching import Bound, Brancher
from knapfold.kernels.scattered import Lines

_BRANCH_BYTES = 40
_FIRST_BRANCHES = 256


class Tree:
    """It takes over the relaxation's solver."""

    def __init__(self, relaxed: Relaxed) -> None:
        self._relaxed, circuit, sparse = relaxed, relaxed.circuit, relaxed.circuit.sparse
        order = sparse.counter.argsort(kind="stable")
        steps = sparse.edge[order], sparse.step[order].astype(float)
        bound = Bound(
            circuit.view, Lines(starts(sparse.counter, len(sparse)), *steps), relaxed.relaxation
        )
        self._brancher = Brancher(relaxed.solver.link, bound, circuit, relaxed.effort.policy)
        self._room, self._branch_bytes = 0, _BRANCH_BYTES + circuit.edges // 8
        self._has_stopped = False

    @property
    def is_done(self) -> bool:
        return bool(self._brancher.is_done())

    @property
    def ceiling(self) -> float:
        """No derivation that is still to be looked at is worth more."""
        brancher = self._brancher
        waiting = np.asarray(brancher.waiting.ceiling).max(initial=-np.inf)
        highest = max(waiting, brancher.ceiling) if brancher.is_open else waiting
        return float(min(highest, self._relaxed.root.ceiling))

    def advance(self) -> int:
        """For a moment, or up to the next derivation. Returns the work."""
        relaxed, brancher, policy = self._relaxed, self._brancher, self._relaxed.effort.policy
        work, self._has_stopped = brancher.work(), False
        quota = work + min(policy.slice_work, policy.first_slice + work)
        # Uncompiled, a turn takes several slices, so that it ends where it would otherwise.
        while not (self._has_stopped or self.is_done or brancher.work() > quota):
            relaxed.solver.make_room()
            if not brancher.waiting.vacant:
                self._grow()
            pause = brancher.work() + kernels.slice_steps(policy.slice_work)
            self._has_stopped = brancher.advance(relaxed.wanted, min(pause, quota + 1))
        if self._has_stopped:
            if brancher.is_open:
                relaxed.offer_flows()
            else:
                relaxed.offer(np.flatnonzero(brancher.keep))
        return int(brancher.work() - work) + policy.call_work

    def hand_over(self) -> Residue | None:
        """Close the open branch if only the margin for rounding keeps it open. Returns its residue.

        Recentred, that has smaller values, and so a search of its own has a smaller margin.
        """
        relaxed, brancher, policy = self._relaxed, self._brancher, self._relaxed.effort.policy
        if not (self._has_stopped and brancher.is_open and brancher.is_blurred(relaxed.wanted)):
            return None
        circuit = restrict(relaxed.circuit, np.asarray(brancher.keep) > 0)
        assert circuit is not None
        priced = Lagrangian(SparseRelaxation(circuit), np.array(relaxed.solver.link.multipliers))
        branch = relaxed.residue._replace(circuit=circuit)
        part = within(branch, priced, priced.room(relaxed.wanted), relaxed.effort)
        size = part.circuit.magnitude_of(part.circuit.value) if part else 0.0
        brancher.is_open = size >= policy.blurred_share * relaxed.relaxation.magnitudes.value
        return None if brancher.is_open else part

    def _grow(self) -> None:
        budget, policy = self._relaxed.effort.budget, self._relaxed.effort.policy
        waiting, size = self._brancher.waiting, self._room * self._branch_bytes
        waiting.is_crowded = 2 * size >= policy.waiting_share * budget.memory
        self._room += max(self._room // 8 if waiting.is_crowded else self._room, _FIRST_BRANCHES)
        budget.require(size + self._room * self._branch_bytes, "Branch and bound")
        waiting.reserve(self._room)
