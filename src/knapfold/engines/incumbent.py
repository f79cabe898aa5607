"""What a search has found and proved so far, kept where an interruption cannot lose it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import field

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.runtime.deferred import dataclass


@dataclass
class Incumbent:
    """Engines write here as they go. When one returns, `best` is optimal, or nothing is valid."""

    best: Selection | None = None
    bound: int = UNBOUNDED
    """No valid selection has a higher value."""
    methods: list[str] = field(default_factory=list)
    """The algorithms used, in words for `explain`."""

    def offer(self, selection: Selection) -> None:
        if self.best is None or selection.value > self.best.value:
            self.best = selection

    def tighten(self, bound: int) -> None:
        """Record that no selection beats both `bound` and the best one known."""
        if self.best is not None:
            bound = max(bound, self.best.value)
        self.bound = min(self.bound, bound)

    def learn_from(self, other: Incumbent) -> None:
        """Take on what another search of the same circuit has found and proved."""
        if other.best is not None:
            self.offer(other.best)
        self.tighten(other.bound)
        for method in other.methods:
            self.note(method)

    @contextmanager
    def for_a_part(self) -> Iterator[Incumbent]:
        """One for some of the selections. Its finds count here, come what may, but no bound."""
        own = Incumbent(self.best, methods=self.methods)
        try:
            yield own
        finally:
            if own.best is not None:
                self.offer(own.best)

    def note(self, method: str) -> None:
        if method not in self.methods:
            self.methods.append(method)

    @property
    def proved(self) -> bool:
        return self.best is not None and self.best.value >= self.bound


Optimise = Callable[[LayeredCircuit, Incumbent], None]
"""All the engines, for a simpler circuit that one of them makes."""
