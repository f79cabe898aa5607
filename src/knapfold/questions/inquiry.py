"""One question at work: the time and memory that it may use, and its calls on the engines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from knapfold import kernels
from knapfold.arrays import Integers
from knapfold.circuit.model import Circuit, LayeredCircuit, Selection
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.policy import Policy, QuestionPolicy
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget

Span = tuple[int, int]
"""The nodes, arcs or rows `first:stop`."""

_STEPS_A_SOLVE, _STEPS_A_COUNTER = 3000, 5


@dataclass(frozen=True)
class Inquiry:
    purpose: str
    """The start of a sentence that says that the work does not fit."""
    budget: Budget
    policy: Policy
    spend: Callable[[int], None] | None = None
    """Is told of work, in steps of about a microsecond, and may raise to end it."""

    @property
    def tuning(self) -> QuestionPolicy:
        return self.policy.questions

    def require(self, size: float) -> None:
        self.budget.require(size, self.purpose)

    def count(self, work: int) -> None:
        if self.spend:
            self.spend(work)

    def within(self, memory: int) -> Inquiry:
        """With at most this much memory."""
        return replace(self, budget=replace(self.budget, memory=min(self.budget.memory, memory)))

    def for_chart(self, circuit: Circuit) -> Inquiry:
        """With what a chart may take where solves could answer instead."""
        tuning = self.tuning
        return self.within(
            tuning.chart_bytes if circuit.counters <= 2 else tuning.crowded_chart_bytes
        )

    def slices(self, work: Integers, first: int, stop: int) -> list[Span]:
        """`first:stop` in parts that each take a moment. Getting to `k` takes `work[k]` steps."""
        kernels.expect(int(work[stop] - work[first]))
        steps, parts = kernels.slice_steps(self.tuning.slice_steps), []
        while first < stop:
            end = min(max(int(work.searchsorted(work[first] + steps)) - 1, first + 1), stop)
            parts.append((first, end))
            first = end
        return parts

    def backward(self, work: Integers, first: int, stop: int) -> Iterator[Span]:
        """The same slices, last first, with a look at the time limit before each."""
        return self.budget.watch(reversed(self.slices(work, first, stop)))

    def best_of(self, circuit: LayeredCircuit | None) -> Selection | None:
        if circuit is None or (circuit.low > circuit.high).any():
            return None
        steps = circuit.steps.size + len(circuit.sparse.step)
        self.count(_STEPS_A_SOLVE + circuit.edges + _STEPS_A_COUNTER * steps)
        incumbent = Incumbent()
        optimise(circuit, self.budget, incumbent, self.policy)
        return incumbent.best
