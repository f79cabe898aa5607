"""Tables as arrays, and the removal of the padding that a path's tables may hold."""

from __future__ import annotations

from functools import cached_property
from itertools import accumulate, chain, pairwise

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.scans import scan_path
from knapfold.automata.skeleton import Indices
from knapfold.automata.tables import Effect, Numbering, Unrolled
from knapfold.kernels.layers import flag_targets, keep_rows
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget


@dataclass(frozen=True, eq=False)
class Packed:
    """The tables of an `Unrolled`, end to end."""

    rows: NDArray[np.int32]
    """`rows[field, row]`, with a number for the effect."""
    sizes: Indices
    states: Indices
    """By table, as are `sizes`."""
    table_of: Indices

    @classmethod
    def of(cls, unrolled: Unrolled, effects: Numbering[Effect]) -> Packed:
        tables = unrolled.tables
        *fields, does = zip(*chain.from_iterable(table.rows for table in tables), strict=True)
        numbers = {effect: effects(effect) for effect in dict.fromkeys(does)}
        rows = np.array([*fields, [numbers[effect] for effect in does]], np.int32)
        sizes, states = np.array([(len(table.rows), table.states) for table in tables]).T
        return cls(rows, sizes, states, unrolled.table_of)

    @property
    def edges(self) -> int:
        return int(self.sizes @ self._uses)

    @property
    def nodes(self) -> int:
        return int(self.states @ self._uses)

    @cached_property
    def _uses(self) -> Indices:
        return np.bincount(self.table_of, minlength=len(self.sizes))


def trimmed(path: Packed, budget: Budget) -> Packed:
    """Only the states and rows that lie on some run from the start to the root."""
    trimmer = _Trimmer(path, budget)
    reached, _ = scan_path(path.table_of, trimmer.forward, budget)
    return trimmer.backward(reached)


class _Trimmer:
    """Carries are sets of a layer's states. Set 0 is the one state before and after the path."""

    def __init__(self, path: Packed, budget: Budget) -> None:
        self._path, self._budget = path, budget
        spans = pairwise([0, *accumulate(path.sizes.tolist())])
        self._tables = [path.rows[:, start:stop] for start, stop in spans]
        self._sets = Numbering([bytes([True])])

    def forward(self, layer: int, before: int | None, _: None) -> tuple[int, int]:
        """The states that a layer reaches, and those that its operand does."""
        self._budget.check()
        table = self._path.table_of.item(layer)
        reached = bytearray(self._path.states.item(table))
        flag_targets(self._tables[table], self._sets[before or 0], reached)
        return self._sets(bytes(reached)), before or 0

    def backward(self, reached: Indices) -> Packed:
        labels = (self._path.table_of * (sets := len(self._sets)) + reached)[::-1]
        tables: list[NDArray[np.int32]] = []
        states: list[int] = []

        def compute(index: int, after: int | None, _: None) -> tuple[int, int]:
            self._budget.check()
            table, before = divmod(labels.item(index), sets)
            rows, live, sources = self._tables[table], self._sets[after or 0], self._sets[before]
            used = bytearray(len(sources))
            kept = np.empty((6, max(rows.shape[1], len(used))), np.int32)
            tables.append(kept[:5, : keep_rows(rows, sources, live, used, kept)])
            states.append(live.count(True))
            return self._sets(bytes(used)), len(tables) - 1

        table_of, _ = scan_path(labels, compute, self._budget)
        sizes = np.array([each.shape[1] for each in tables])
        rows = np.ascontiguousarray(np.concatenate(tables, axis=1))
        return Packed(rows, sizes, np.array(states), table_of[::-1].copy())
