"""The lists of one sweep: the kernels run in slices, and are given room as they ask for it."""

from __future__ import annotations

import numpy as np

from knapfold import kernels
from knapfold.arrays import UNBOUNDED, Integers
from knapfold.circuit.model import Selection
from knapfold.circuit.passes.derivations import selection_of
from knapfold.engines.pareto.list_storage import Allowance, Storage
from knapfold.engines.pareto.outlook import Outlook
from knapfold.kernels.dominance import Beam
from knapfold.kernels.pareto_lists import Sweep


class Lists:
    """`widths` are by layer. Without a beam to narrow it, a longer list ends the sweep."""

    def __init__(
        self,
        outlook: Outlook,
        target: int,
        widths: Integers,
        beam: Beam | None,
        allowance: Allowance,
    ) -> None:
        self._circuit, self._may_narrow = outlook.lagrangian.circuit, beam is not None
        self._allowance, self.is_complete = allowance, False
        self.storage = storage = Storage(self._circuit, self._allowance)
        self.sweep = Sweep(outlook, target, widths, beam)
        self.sweep.use(storage.candidates, storage.pool, storage.trail)

    def fill(self, stop: int, most_work: int = UNBOUNDED) -> None:
        """Make the lists before node `stop`, unless one is too wide or the work runs out."""
        sweep, steps = self.sweep, kernels.slice_steps(self._allowance.policy.slice_work)
        while sweep.node < stop and sweep.work < most_work:
            self._allowance.budget.check()
            if sweep.advance(stop, min(sweep.work + steps, most_work)):
                continue
            if not sweep.exact and not self._may_narrow:
                return
            if sweep.wanted:
                self.storage.fit_candidates(sweep.wanted)
            else:
                self.storage.fit_list(sweep.node)
        if sweep.node == stop:
            self.is_complete = True
            self.storage.drop_candidates()

    def has_entries(self, first: int, stop: int) -> bool:
        """Whether any of these nodes does, which are the last that were swept."""
        return bool(self.storage.pool.start[first] < self.storage.pool.stop[stop - 1])

    def best(self) -> Selection | None:
        """That of the root's best entry. It may lie under the target by the margin for rounding."""
        pool, root = self.storage.pool, self._circuit.root
        values = np.asarray(pool.value)[pool.start[root] : pool.stop[root]]
        return self.selection(pool.start[root] + int(values.argmax())) if len(values) else None

    def selection(self, entry: int) -> Selection:
        """That of an entry's derivation, by traceback."""
        marks = selection_of(self._circuit, self.storage.trace_back(entry)).marks
        return Selection(int(self.storage.pool.value[entry]), marks)
