"""One sweep over a circuit: the kernels run in slices, and are given room as they ask for it."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from knapfold import kernels
from knapfold.arrays import Integers
from knapfold.circuit.model import Selection
from knapfold.circuit.passes.derivations import selection_of
from knapfold.engines.pareto.course import beam_widths, find_course
from knapfold.engines.pareto.list_storage import Allowance, Storage
from knapfold.engines.pareto.middle import meet
from knapfold.engines.pareto.outlook import look_ahead
from knapfold.engines.pareto.planning import Plan
from knapfold.kernels.dominance import Beam
from knapfold.kernels.pareto_lists import Sweep
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import OutOfMemory


class Narrowing(Enum):
    """Which entries a beam search keeps of a list that is too wide. An exact sweep gives up."""

    BEST = auto()
    SPREAD = auto()
    """The best of each stretch of totals."""


class SweepResult(NamedTuple):
    best: Selection | None
    exact: bool
    """If so, `best` is optimal or no selection reaches the target."""
    work: int
    """Unlike time, it is the same on every run."""
    out_of_room: bool = False


def sweep(
    plan: Plan, target: int, width: int, narrowing: Narrowing | None, allowance: Allowance
) -> SweepResult:
    """Look for the best selection worth `target` or more."""
    run = _Run(plan, target, *_beam(plan, width, narrowing, allowance.policy), allowance)
    try:
        best = run.best() if run.fill() else None
    except OutOfMemory:
        return SweepResult(None, False, run.work, out_of_room=True)
    return SweepResult(best, run.lists.exact, run.work)


def _beam(
    plan: Plan, width: int, narrowing: Narrowing | None, policy: ParetoPolicy
) -> tuple[Integers, Beam | None]:
    """The widths by layer, and what narrows a list to them."""
    if narrowing is None:
        return np.full(plan.branch.circuit.layers, width, np.int64), None
    spread = narrowing is Narrowing.SPREAD
    return beam_widths(plan, width, not spread, policy), Beam(find_course(plan, policy), spread)


class _Run:
    def __init__(
        self, plan: Plan, target: int, widths: Integers, beam: Beam | None, allowance: Allowance
    ) -> None:
        self._plan, self._circuit, self._target = plan, plan.branch.circuit, target
        outlook = look_ahead(plan.branch)
        self._allowance = allowance._replace(held=allowance.held + outlook.nbytes)
        self._storage = storage = Storage(self._circuit, self._allowance)
        self.lists = Sweep(self._circuit, outlook, target, widths, beam)
        self.lists.use(storage.candidates, storage.pool, storage.trail)
        self._may_narrow, self._pairing_work = beam is not None, 0

    @property
    def work(self) -> int:
        return int(self.lists.work + self._pairing_work)

    def fill(self) -> bool:
        """Make the lists. False if one was too wide for an exact sweep."""
        lists, stop = self.lists, self._circuit.nodes - self._plan.folded
        while lists.node < stop:
            self._allowance.budget.check()
            quota = lists.work + kernels.slice_steps(self._allowance.policy.slice_work)
            if lists.advance(stop, quota):
                continue
            if not lists.exact and not self._may_narrow:
                return False
            if lists.wanted:
                self._storage.fit_candidates(lists.wanted)
            else:
                self._storage.fit_list(lists.node)
        return True

    def best(self) -> Selection | None:
        """By traceback from the root's best entry, or from the best pair of the two halves."""
        entries = self._best_pair() if self._plan.folded else self._best_entry()
        if not entries:
            return None
        edges = np.concatenate([self._storage.trace_back(entry) for entry in entries])
        value = sum(int(self._storage.pool.value[entry]) for entry in entries)
        return Selection(value, selection_of(self._circuit, edges).marks)

    def _best_entry(self) -> list[int]:
        pool, root = self._storage.pool, self._circuit.root
        values = np.asarray(pool.value)[pool.start[root] : pool.stop[root]]
        return [pool.start[root] + int(values.argmax())] if len(values) else []

    def _best_pair(self) -> list[int]:
        allowance = self._allowance._replace(held=self._storage.held)
        pairing = meet(self._plan.branch, self._storage.pool, self._target, allowance)
        self._pairing_work = pairing.work
        return [pairing.entry, pairing.partner] if pairing.best >= self._target else []
