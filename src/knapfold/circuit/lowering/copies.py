"""Quantities at the cost of their digits: layers that choose the copies after the first.

Splitting a quantity into 1, 2, 4, ... and a remainder would reach some numbers twice. Instead a
number below `q` is a prefix of `q`'s binary digits, a 0 where `q` has a 1, and free digits below.
From the lowest digit up, a run is in one of three phases.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from knapfold.automata.skeleton import Indices, Role, Skeleton
from knapfold.automata.tables import NO_EFFECT, NO_LEVEL, Numbering, Row, Table, Unrolled
from knapfold.runtime.limits import Budget

DIGIT, PREFIX = -2, -3
"""In place of a level: the edge adds the layer's digit, or its prefix, to the copies."""

_UNCHOSEN, _FREE, _SETTLED = range(3)
_LAYERS_BETWEEN_CHECKS = 2000
_BYTES_A_LAYER = 300


class Copies(NamedTuple):
    """By layer."""

    digit: Indices
    prefix: Indices


def with_copies(
    unrolled: Unrolled, skeleton: Skeleton, quantities: Indices, budget: Budget
) -> tuple[Unrolled, Skeleton, Copies]:
    """Insert the digits before each layer that marks an item. Some new states are dead."""
    builder = _Builder(unrolled)
    counts = np.where(skeleton.sets_mark, np.append(quantities, 0)[skeleton.item], 0)
    columns = skeleton.role, skeleton.item, skeleton.left, skeleton.right, counts
    layers = np.column_stack(columns)
    _require_room(len(layers) + int(np.ceil(np.log2(counts[counts > 1])).sum()), budget)
    blocks = []
    for start in range(0, len(layers), _LAYERS_BETWEEN_CHECKS):
        budget.check()
        blocks.append(builder.extend(layers[start : start + _LAYERS_BETWEEN_CHECKS]))
    table_of, role, item, left, right, digit, prefix = np.concatenate(blocks).T.copy()
    return (
        Unrolled(builder.tables, table_of, unrolled.endings, unrolled.padded),
        Skeleton(role, item, left, right, skeleton.allowed),
        Copies(digit, prefix),
    )


def _require_room(layers: int, budget: Budget) -> None:
    budget.require(layers * _BYTES_A_LAYER, f"A circuit of {layers:,} layers")


class _Builder:
    def __init__(self, unrolled: Unrolled) -> None:
        self._unrolled = unrolled
        self.tables = list(unrolled.tables)
        self._table_of = unrolled.table_of.tolist()
        self._block: list[tuple[int, ...]] = []
        self._count = 0
        self._made: Numbering[tuple[int, ...]] = Numbering()
        self._moved = {-1: -1}

    def extend(self, layers: Indices) -> Indices:
        """What the next layers become."""
        self._block = []
        for fields in layers.tolist():
            self._add(len(self._moved) - 1, *fields)
        return np.array(self._block)

    def _append(self, *fields: int) -> int:
        self._block.append(fields)
        self._count += 1
        return self._count - 1

    def _add(self, layer: int, role: int, item: int, left: int, right: int, quantity: int) -> None:
        table, source = self._table_of[layer], self._moved[left]
        if quantity > 1:
            states = 1 if left < 0 else self.tables[self._table_of[left]].states
            for place in range(quantity.bit_length()):
                shape = (states, place == 0, quantity % 2**place > 0, quantity >> place & 1)
                prefix = quantity >> place + 1 << place + 1
                digits = self._table(shape, _digit_table)
                source = self._append(digits, Role.COPIES, item, source, -1, 2**place, prefix)
            table = self._table((table,), lambda table: _marking_table(self.tables[table]))
        self._moved[layer] = self._append(table, role, item, source, self._moved[right], 0, 0)

    def _table(self, key: tuple[int, ...], make: Callable[..., Table]) -> int:
        number = len(self._unrolled.tables) + self._made(key)
        if number == len(self.tables):
            self.tables.append(make(*key))
        return number


def _digit_table(states: int, first: bool, settled: bool, one: bool) -> Table:
    """State `3 * s + phase`. Before the first digit, `s` itself is both unchosen and free."""

    def rows(state: int) -> Iterator[Row]:
        moves = [(_UNCHOSEN, _UNCHOSEN, NO_LEVEL), (_FREE, _FREE, NO_LEVEL), (_FREE, _FREE, DIGIT)]
        moves += [(_SETTLED, _SETTLED, NO_LEVEL)] * settled + [(_SETTLED, _FREE, PREFIX)] * one
        for target, source, level in moves:
            yield 3 * state + target, state if first else 3 * state + source, 0, level, NO_EFFECT

    return Table(3 * states, tuple(row for state in range(states) for row in rows(state)))


def _marking_table(table: Table) -> Table:
    rows = (
        (target, 3 * left + (_SETTLED if level else _UNCHOSEN), right, level, effect)
        for target, left, right, level, effect in table.rows
    )
    return Table(table.states, tuple(rows))
