"""Drop the states from which nothing is accepted, and merge those that are alike."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from knapfold.automata.skeleton import Skeleton, scan
from knapfold.automata.tables import Numbering, Row, Table, Unrolled
from knapfold.budget import Budget

Renaming = tuple[int, ...]
"""The new number of each state of a layer, as far as the last live one. -1 is dead."""


def reduce(unrolled: Unrolled, skeleton: Skeleton, budget: Budget) -> Unrolled:
    """A state of the last layer is dead if it has no endings. Works from there to the leaves."""
    endings = Numbering(each for each in unrolled.endings if each)
    last = tuple(endings(each) if each else -1 for each in unrolled.endings)
    renamings: Numbering[tuple[Renaming, Renaming]] = Numbering()
    tables: Numbering[Table] = Numbering()
    labels, readers = _top_down(unrolled, skeleton)

    def compute(index: int, above: int | None, _: None) -> tuple[int, int]:
        budget.check()
        table, side = divmod(labels[index], 2)
        renaming = last if above is None else renamings[above][side]
        reduced, operands = _reduce_table(unrolled.tables[table], renaming)
        return renamings(operands), tables(reduced)

    table_of, _ = scan(labels, readers, [-1] * len(labels), compute)
    return Unrolled(tables.values, table_of[::-1], endings.values)


def merge_by_past(unrolled: Unrolled, skeleton: Skeleton) -> Unrolled:
    """Merge states that hold the same markings, as the answers to different questions often do.

    The last layer is left alone, since its states have endings.
    """
    labels = [*unrolled.table_of[:-1], -1]
    renamings: Numbering[Renaming] = Numbering()
    tables: Numbering[Table] = Numbering()

    def compute(layer: int, left: int | None, right: int | None) -> tuple[int, int]:
        table = unrolled.tables[unrolled.table_of[layer]]
        lefts, rights = ((0,) if each is None else renamings[each] for each in (left, right))
        rows = [(row[0], lefts[row[1]], rights[row[2]], *row[3:]) for row in table.rows]
        targets = _by_uses((row[0], row[1:] if labels[layer] >= 0 else row) for row in rows)
        merged = _table(targets, ((targets[row[0]], *row[1:]) for row in rows))
        return renamings(targets), tables(merged)

    table_of, _ = scan(labels, *skeleton.operands, compute)
    return Unrolled(tables.values, table_of, unrolled.endings)


def _top_down(unrolled: Unrolled, skeleton: Skeleton) -> tuple[list[int], list[int]]:
    """For the layers from last to first: their table and side, and the layer that reads them."""
    count = len(skeleton)
    reader = np.full(count + 1, -1)
    reader[skeleton.left] = reader[skeleton.right] = np.arange(count)[::-1]
    labels = 2 * np.array([*unrolled.table_of, 0])
    labels[skeleton.right] += 1
    return labels[-2::-1].tolist(), reader[-2::-1].tolist()


def _reduce_table(table: Table, renaming: Renaming) -> tuple[Table, tuple[Renaming, Renaming]]:
    """Rename the targets, and work out how the operands' states can then be renamed."""
    rows: list[Row] = [
        (renaming[row[0]], *row[1:])
        for row in table.rows
        if row[0] < len(renaming) and renaming[row[0]] >= 0
    ]
    lefts = _by_uses((row[1], (row[0], *row[2:])) for row in rows)
    rows = [(row[0], lefts[row[1]], *row[2:]) for row in rows]
    if not any(row[2] for row in rows):
        return _table(renaming, rows), (lefts, (0,) if rows else ())
    rights = _by_uses((row[2], (*row[:2], *row[3:])) for row in rows)
    return _table(renaming, ((*row[:2], rights[row[2]], *row[3:]) for row in rows)), (lefts, rights)


def _table(renaming: Renaming, rows: Iterable[Row]) -> Table:
    ordered = sorted(dict.fromkeys(rows), key=lambda row: row[:4])
    return Table(max(renaming, default=-1) + 1, tuple(ordered))


def _by_uses(uses: Iterable[tuple[int, Hashable]]) -> Renaming:
    """Give states one number if they are used in the same ways."""
    ways: dict[int, set[Hashable]] = {}
    for state, use in uses:
        ways.setdefault(state, set()).add(use)
    number: Numbering[frozenset[Hashable]] = Numbering()
    states = range(max(ways, default=-1) + 1)
    return tuple(number(frozenset(ways[each])) if each in ways else -1 for each in states)
