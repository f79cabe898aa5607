"""The chosen sets of a portfolio so far, and what they ask of later ones."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, Flags, Integers
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.restrict import restrict


class Picks:
    """A set A differs from a pick B by `max(len(A), len(B)) - len(A & B)`."""

    def __init__(self, items: int, differ_by: int, most_uses: int) -> None:
        self.items, self.differ_by, self._most_uses = items, differ_by, most_uses
        self._table = np.zeros((items + 1, 1), np.bool_)
        self._uses = np.zeros(items + 1, np.int64)
        """Both have a last row for NONE."""
        self.sizes = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def held(self) -> Flags:
        """`held[item, pick]`."""
        return self._table[:NONE, : len(self)]

    def add(self, marks: Integers) -> None:
        if len(self) == self._table.shape[1]:
            self._table = np.hstack([self._table, np.zeros_like(self._table)])
        chosen = np.flatnonzero(marks)
        self._table[chosen, len(self)] = True
        self._uses[chosen] += 1
        self.sizes = np.append(self.sizes, len(chosen))

    def admit(self, marks: Integers) -> bool:
        return bool(self.admit_each(np.flatnonzero(marks)[None])[0])

    def admit_each(self, chosen: Integers, since: int = 0) -> Flags:
        """For rows of items, padded with NONE. The picks before `since` are known to be far."""
        shared = self._table[:, since : len(self)][chosen].sum(axis=1)
        sizes = np.maximum(self.sizes[since:], (chosen != NONE).sum(axis=1)[:, None])
        is_apart = (sizes - shared >= self.differ_by).all(axis=1)
        admitted: Flags = is_apart & (self._uses[chosen] < self._most_uses).all(axis=1)
        return admitted

    def spare(self, most_chosen: int) -> Integers:
        """By pick, the most items that a set of up to this size may share with it."""
        return np.maximum(self.sizes, most_chosen) - self.differ_by

    def left_of(self, circuit: LayeredCircuit, most_chosen: int) -> LayeredCircuit | None:
        """Without the items that no later set of up to this size may have."""
        if ((spare := self.spare(most_chosen)) < 0).any():
            return None
        is_barred = self._uses >= self._most_uses
        is_barred[:NONE] |= self.held[:, spare == 0].any(axis=1)
        return restrict(circuit, ~is_barred[circuit.item] | (circuit.mark == 0))
