"""Drop the states from which nothing is accepted, and merge those that are alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from knapfold.automata.scans import Leap, Stretch, scan, scan_path
from knapfold.automata.skeleton import Indices, Skeleton
from knapfold.automata.tables import Numbering, Renaming, Row, Table, Unrolled
from knapfold.runtime.limits import Budget

_FIELDS = _TARGET, _LEFT, _RIGHT, _LEVEL, _EFFECT = range(5)
_ALL_BUT = [itemgetter(*(each for each in _FIELDS if each != field)) for field in _FIELDS]
"""For each field of a row, what gives the others."""


def reduce(unrolled: Unrolled, skeleton: Skeleton, budget: Budget) -> Unrolled:
    """A state of the last layer is dead if it has no endings. Works from there to the leaves."""
    return _Reducer(unrolled, skeleton, budget).run()


class _Reducer:
    """Layers come from last to first. Each carries the renamings of its two operands."""

    def __init__(self, unrolled: Unrolled, skeleton: Skeleton, budget: Budget) -> None:
        self._unrolled, self._skeleton, self._budget = unrolled, skeleton, budget
        self._endings = Numbering(each for each in unrolled.endings if each)
        self._renamings: Numbering[tuple[Renaming, Renaming]] = Numbering()
        self._tables: Numbering[Table] = Numbering()
        self._table_of = unrolled.table_of[::-1]
        self._is_right = np.zeros(len(skeleton) + 1, np.bool_)
        self._is_right[skeleton.right] = True
        self._padded = unrolled.padded
        self._known: dict[tuple[int, Renaming], tuple[int, int]] = {}
        """By table and renaming. Many carries differ only in that of the other operand."""

    def run(self) -> Unrolled:
        if self._skeleton.is_path:
            table_of, _ = scan_path(self._table_of, self._compute, self._budget, self._leap)
        else:
            labels = 2 * self._table_of + self._is_right[-2::-1]
            readers, none = _readers(self._skeleton), np.full(len(labels), -1)
            table_of, _ = scan(labels, readers, none, self._compute, self._budget)
        return Unrolled(self._tables.values, table_of[::-1], self._endings.values, self._padded)

    def _compute(self, index: int, above: int | None, _: None) -> tuple[int, int]:
        self._budget.check()
        if above is None:
            renaming = tuple(self._endings(e) if e else -1 for e in self._unrolled.endings)
        else:
            renaming = self._renamings[above][self._is_right.item(-2 - index)]
        table = self._table_of.item(index)
        if (known := self._known.get((table, renaming))) is None:
            reduced, operands = _reduce_table(self._unrolled.tables[table], renaming)
            known = self._known[table, renaming] = self._renamings(operands), self._tables(reduced)
        return known

    def _leap(self, stretch: Stretch) -> Leap | None:
        """Give all the layers one renaming, which merges only what stays alike throughout."""
        table = self._unrolled.tables[self._table_of[stretch.layers.start]]
        if not stretch.is_worth_a_leap(len(table.rows)):
            return None
        self._padded = True
        renaming = self._renamings[stretch.carry][0]
        from knapfold.automata.partition import stable_renaming

        stable = stable_renaming(table.rows, renaming, self._budget)

        def renamed(targets: Renaming) -> int:
            rows = ((row[0], stable[row[1]], *row[2:]) for row in _into(table.rows, targets))
            return self._tables(_table(targets, rows))

        rest = renamed(stable)
        return Leap(self._renamings((stable, (0,))), renamed(renaming), rest, rest)


def merge_by_past(unrolled: Unrolled, skeleton: Skeleton, budget: Budget) -> Unrolled:
    """Merge states that hold the same markings, as the answers to different questions often do.

    The last layer is left alone, since its states have endings.
    """
    if unrolled.padded:
        return unrolled
    labels = np.append(unrolled.table_of[:-1], -1)
    renamings: Numbering[Renaming] = Numbering()
    tables: Numbering[Table] = Numbering()

    def compute(layer: int, left: int | None, right: int | None) -> tuple[int, int]:
        budget.check()
        table = unrolled.tables[unrolled.table_of[layer]]
        lefts, rights = ((0,) if each is None else renamings[each] for each in (left, right))
        rows = [(to, lefts[x], rights[y], level, effect) for to, x, y, level, effect in table.rows]
        is_last = layer == len(labels) - 1
        targets = _by_uses(rows, _TARGET, tuple if is_last else _ALL_BUT[_TARGET])
        merged = _table(targets, _into(rows, targets))
        return renamings(targets), tables(merged)

    table_of, _ = scan(labels, skeleton.left, skeleton.right, compute, budget)
    return Unrolled(tables.values, table_of, unrolled.endings)


def _readers(skeleton: Skeleton) -> Indices:
    """The layer that reads each, with all layers taken from last to first."""
    count = len(skeleton)
    reader = np.full(count + 1, -1)
    reader[skeleton.left] = reader[skeleton.right] = np.arange(count)[::-1]
    return reader[-2::-1].copy()


def _into(rows: Sequence[Row], renaming: Renaming) -> list[Row]:
    """The rows into live states, with their targets renamed."""
    known = len(renaming)
    return [
        (renaming[to], left, right, level, effect)
        for to, left, right, level, effect in rows
        if to < known and renaming[to] >= 0
    ]


def _reduce_table(table: Table, renaming: Renaming) -> tuple[Table, tuple[Renaming, Renaming]]:
    """Rename the targets, and work out how the operands' states can then be renamed."""
    rows = _into(table.rows, renaming)
    lefts = _by_uses(rows, _LEFT, _ALL_BUT[_LEFT])
    rows = [(to, lefts[left], right, level, effect) for to, left, right, level, effect in rows]
    if not any(map(itemgetter(_RIGHT), rows)):
        return _table(renaming, rows), (lefts, (0,) if rows else ())
    rights = _by_uses(rows, _RIGHT, _ALL_BUT[_RIGHT])
    rows = [(to, left, rights[right], level, effect) for to, left, right, level, effect in rows]
    return _table(renaming, rows), (lefts, rights)


def _table(renaming: Renaming, rows: Iterable[Row]) -> Table:
    ordered = sorted(dict.fromkeys(rows), key=_ALL_BUT[_EFFECT])
    return Table(max(renaming, default=-1) + 1, tuple(ordered))


def _by_uses(rows: list[Row], field: int, use: Callable[[Row], Hashable]) -> Renaming:
    """Give the states in a field of the rows one number if they are used in the same ways."""
    ways: defaultdict[Any, list[Hashable]] = defaultdict(list)
    for row in rows:
        ways[row[field]].append(use(row))
    numbers: dict[frozenset[Hashable], int] = {}
    renaming = [-1] * (max(ways, default=-1) + 1)
    for state in sorted(ways):
        renaming[state] = numbers.setdefault(frozenset(ways[state]), len(numbers))
    return tuple(renaming)
