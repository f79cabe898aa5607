"""Tables as arrays, and the removal of the padding that a path's tables may hold."""

from __future__ import annotations

from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.scans import scan_path
from knapfold.automata.skeleton import Indices
from knapfold.automata.tables import Effect, Numbering, Unrolled
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget

_TARGET, _LEFT = range(2)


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
        self._tables = np.split(path.rows, np.cumsum(path.sizes[:-1]), axis=1)
        self._sets = Numbering([np.ones(1, np.bool_).tobytes()])

    def forward(self, layer: int, before: int | None, _: None) -> tuple[int, int]:
        """The states that a layer reaches, and those that its operand does."""
        table = self._path.table_of[layer]
        rows = self._tables[table]
        targets = rows[_TARGET][self._flags(before)[rows[_LEFT]]]
        return self._number(targets, self._path.states[table]), before or 0

    def backward(self, reached: Indices) -> Packed:
        labels = (self._path.table_of * (sets := len(self._sets)) + reached)[::-1]
        tables: list[NDArray[np.int32]] = []
        states: list[int] = []

        def compute(index: int, after: int | None, _: None) -> tuple[int, int]:
            table, before = divmod(labels.item(index), sets)
            rows, live, sources = self._tables[table], self._flags(after), self._flags(before)
            rows = rows.compress(live[rows[_TARGET]] & sources[rows[_LEFT]], axis=1)
            used = self._number(rows[_LEFT], len(sources))
            for field, kept in ((_TARGET, live), (_LEFT, self._flags(used))):
                rows[field] = np.cumsum(kept)[rows[field]] - 1
            tables.append(rows)
            states.append(int(np.count_nonzero(live)))
            return used, len(tables) - 1

        table_of, _ = scan_path(labels, compute, self._budget)
        sizes = np.array([each.shape[1] for each in tables])
        rows = np.ascontiguousarray(np.hstack(tables))
        return Packed(rows, sizes, np.array(states), table_of[::-1].copy())

    def _flags(self, number: int | None) -> NDArray[np.bool_]:
        return np.frombuffer(self._sets[number or 0], np.bool_)

    def _number(self, members: NDArray[np.int32], states: int) -> int:
        self._budget.check()
        flags = np.zeros(states, np.bool_)
        flags[members] = True
        return self._sets(flags.tobytes())
